"""Finds the tree of a running service that a command names."""

from typing import TYPE_CHECKING

from faultwatch.cli.client import call_api, path_segment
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


def find_tree(overview: "RiskReply", words: list[str] | None) -> "TreeRowJson":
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
