"""Finds the tree of a running service that a command names."""

from contextlib import suppress
from typing import TYPE_CHECKING

from faultwatch.cli.client import ApiError, call_api, path_segment
from faultwatch.cli.printing.terminal import warn
from faultwatch_models import InputError
from faultwatch_models.errors import unknown
from faultwatch_models.formatting import format_names

if TYPE_CHECKING:
    from faultwatch.questions.overview import RiskReply
    from faultwatch.questions.sections import TreeRowJson


def fetch_overview(url: str) -> "RiskReply":
    overview: RiskReply = call_api(url, "GET", "/risk", all=True)
    return overview


def fetch_tree(url: str, words: list[str] | None) -> "TreeRowJson":
    """The tree that these words name, or with none the worst. A full name needs no list of all trees."""
    model, _, name = "/".join(words or ()).partition("/")
    if model and name:
        with suppress(ApiError):
            tree: TreeRowJson = call_api(
                url, "GET", f"/models/{path_segment(model)}/trees/{path_segment(name)}"
            )
            # A name that ends like a question, as in `web/why`, leads to another route.
            if tree.get("tree") == name:
                return tree
    return _find_tree(fetch_overview(url), words)


def _find_tree(overview: "RiskReply", words: list[str] | None) -> "TreeRowJson":
    trees = {f"{t['model']}/{t['tree']}": t for t in overview["trees"]}
    name = "/".join(words or ()) or next(iter(trees), "")
    found = [name] if name in trees else [key for key, t in trees.items() if name in (t["model"], t["tree"])]
    if not found:
        # The tree may be missing because its model is broken, or is still being compiled.
        for problem in overview["problems"]:
            warn(problem)
    if not trees and overview["problems"]:
        raise InputError("the service shows no trees, for the reasons above")
    if not trees:
        raise InputError("the service has no trees; start it with --config FILE or --models DIR")
    if len(found) != 1:
        raise InputError(
            f"{name!r} could be {format_names(found)}; give one" if found else unknown("tree", name, trees)
        )
    return trees[found[0]]


def tree_path(model: str, tree: str, question: str) -> str:
    return f"/models/{path_segment(model)}/trees/{path_segment(tree)}/{question}"
