"""The command that ranks what to improve."""

import sys
from os.path import isfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple, cast

import typer

from faultwatch.cli.client import DEFAULT_URL, Url, call_api
from faultwatch.cli.flags import option
from faultwatch.cli.offline import tree_flags as flags
from faultwatch.cli.printing.progress import phases
from faultwatch.cli.printing.terminal import AsJson, echo, print_json, warn_of_doubts
from faultwatch.cli.trees import fetch_overview, find_tree, tree_path
from faultwatch_models import InputError, Model, Scenario, assess, compile_model, load
from faultwatch_models.errors import unknown
from faultwatch_models.formats.loading import MODEL_SUFFIXES, read_source
from faultwatch_models.formats.text import read_bytes
from faultwatch_models.formatting import format_names

if TYPE_CHECKING:
    from faultwatch.live.results.evaluation import Result
    from faultwatch.presentation.improvements import JudgedImprovementsJson
    from faultwatch.questions.improvements import ImprovementsReply, SearchingReply
    from faultwatch_models.improvements import Costs, ImprovementsJson

commands = typer.Typer()

_SECONDS = 25.0


class _History(NamedTuple):
    file: Path
    timezone: str | None
    date_order: str | None


@commands.command(epilog="Example: faultwatch improve example:shop --hour-down 5000")
def improve(
    subjects: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...|MODEL/TREE", help="Files that form one model, or a tree of a running service."
        ),
    ],
    tree: Annotated[
        str | None, option("--tree", "NAME", "Which tree of the files, if they have several.")
    ] = None,
    costs: flags.CostsFile = None,
    hour_down: flags.HourDown = None,
    exclude: flags.Exclude = None,
    limit: Annotated[int, typer.Option(metavar="N", min=1, max=20, help="List N changes and N wishes.")] = 5,
    apply: Annotated[
        str | None, option("--apply", "N|sequence", "Print the file with this edit made. It is not changed.")
    ] = None,
    history: Annotated[
        Path | None, option("--history", "FILE", "Learn rates and shared causes from these outages.")
    ] = None,
    timezone: Annotated[str | None, option("--timezone", "ZONE", "Of the history's times.")] = None,
    date_order: Annotated[
        str | None, option("--date-order", "dmy|mdy|ymd", "Of the history's dates.")
    ] = None,
    max_seconds: flags.SearchSeconds = None,
    others: flags.Others = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Rank the edits that would save most downtime, and find a few that reach the objective."""
    if (timezone or date_order) and not history:
        raise InputError("--timezone and --date-order say how to read a history; give --history")
    priced = flags.load_costs(costs, hour_down, exclude)
    if not any(map(_is_file, subjects)):
        local = {
            "--tree": tree,
            "--apply": apply,
            "--history": history,
            "--max-seconds": max_seconds,
            "--with": others,
        }
        for flag, value in local.items():
            if value:
                raise InputError(f"{flag} is for a model's file, and there is no file {subjects[0]!r}")
        reply = _ask_service(url, subjects, priced, limit)
        warn_of_doubts(reply)
        _show(reply, as_json=as_json)
        return
    if apply and (as_json or len(subjects) > 1):
        raise InputError("--apply prints one model file; give one, and leave out --json")
    learn_from = _History(history, timezone, date_order) if history else None
    found = _search(subjects, tree, others, learn_from, priced, limit, max_seconds or _SECONDS)
    if apply:
        sys.stdout.buffer.write(_applied(subjects[0], found, apply).encode())
    else:
        _show(found, as_json=as_json)


def _is_file(subject: str) -> bool:
    """A mistyped file name must not be sent to a service as a tree."""
    return subject.startswith("example:") or subject.lower().endswith(MODEL_SUFFIXES) or isfile(subject)  # noqa: PTH113


def _ask_service(url: str, words: list[str], costs: "Costs", limit: int) -> "ImprovementsReply":
    row = find_tree(fetch_overview(url), words)
    path = tree_path(row["model"], row["tree"], "improvements")
    given = costs.model_dump_json(exclude_defaults=True)
    with phases("Searching") as report:
        while "progress" in (reply := call_api(url, "GET", path, limit=limit, costs=given, wait="1s")):
            report(cast("SearchingReply", reply)["progress"])
    return cast("ImprovementsReply", reply)


def _learned(models: list[Model], tree: str, history: _History) -> "Result":
    from faultwatch.cli.offline.learned import result_after
    from faultwatch_models.formats.outages import ParseOptions, read_outages

    spelling = ParseOptions(timezone=history.timezone, date_order=history.date_order)
    outages = read_outages(read_bytes(history.file), str(history.file), spelling=spelling)
    for note in outages.notes:
        echo(f"note: {note}", stderr=True)
    return result_after(models, tree, outages)


def _search(
    files: list[str],
    tree: str | None,
    other_files: list[str] | None,
    history: _History | None,
    costs: "Costs",
    limit: int,
    seconds: float,
) -> "JudgedImprovementsJson":
    from faultwatch_models import improvements
    from faultwatch_models.analyses.fault_trees.design import judge_design

    model, others = load(*files), flags.load_others(other_files)
    with phases("Searching") as report:
        trees = compile_model(model, others).trees
        name = _chosen(list(trees), tree)
        learned = _learned([model, *others.values()], name, history) if history else None
        scenario = learned.scenario if learned else Scenario()
        found = improvements.improve(
            model,
            name,
            sources=[read_source(file) for file in files],
            others=others,
            scenario=scenario,
            estimates=learned.estimates if learned else None,
            costs=costs,
            limit=limit,
            seconds=seconds,
            progress=report,
        )
        return {**found, "design": judge_design(assess(trees[name], scenario), scenario), "achieved": None}


def _chosen(trees: list[str], tree: str | None) -> str:
    if not trees:
        raise InputError("this model has no fault tree to improve")
    if tree is None and len(trees) > 1:
        raise InputError(f"this model has several trees; give --tree with one of {format_names(trees)}")
    if tree is not None and tree not in trees:
        raise InputError(f"--tree: {unknown('tree', tree, trees)}")
    return tree or trees[0]


def _applied(file: str, found: "ImprovementsJson", choice: str) -> str:
    from faultwatch_models.improvements import apply_edit

    edits = {str(number): each["edit"] for number, each in enumerate(found["improvements"], 1)}
    if found["sequence"] and found["sequence"]["steps"]:
        edits["sequence"] = found["sequence"]["edit"]
    if choice not in edits:
        raise InputError(f"--apply: {unknown('improvement', choice, edits)}")
    if found["edits_apply_to"] != "file":
        raise InputError("--apply needs a model that is written in YAML or JSON; see `faultwatch convert`")
    return apply_edit(read_source(file), edits[choice])


def _show(found: "JudgedImprovementsJson", *, as_json: bool) -> None:
    from faultwatch.cli.printing.improvements import print_advice
    from faultwatch.presentation.improvements import advice, verdict

    if as_json:
        print_json(found)
    else:
        print_advice(f"{found['model']}/{found['tree']}", verdict(found), advice(found))
