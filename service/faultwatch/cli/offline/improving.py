"""The command that ranks what to improve."""

import sys
from math import inf
from os.path import isfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from faultwatch.cli import history_files
from faultwatch.cli.client import DEFAULT_URL, Url, call_api
from faultwatch.cli.flags import option
from faultwatch.cli.offline import tree_flags as flags
from faultwatch.cli.printing.progress import phases
from faultwatch.cli.printing.terminal import AsJson, print_json, warn_of_doubts
from faultwatch.cli.trees import fetch_tree, tree_path
from faultwatch_models import InputError, Model, Scenario, assess, compile_model, load
from faultwatch_models.errors import unknown
from faultwatch_models.formats.loading import MODEL_SUFFIXES, read_source
from faultwatch_models.formatting import format_names

if TYPE_CHECKING:
    from faultwatch.live.results.evaluation import Result
    from faultwatch.presentation.improvements import JudgedImprovementsJson
    from faultwatch.questions.improvements import ImprovementsReply, SearchingReply
    from faultwatch_models.formats.outages import OutageFile
    from faultwatch_models.improvements import Costs, ImprovementsJson

commands = typer.Typer()

_SECONDS = 25.0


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
    components: history_files.Components = None,
    start: history_files.Start = None,
    end: history_files.End = None,
    timezone: history_files.Zone = None,
    date_order: history_files.Order = None,
    time_unit: history_files.Unit = None,
    encoding: history_files.Encoding = None,
    columns: history_files.Columns = None,
    kinds: history_files.Kinds = None,
    renames: history_files.Renames = None,
    separator: history_files.Separator = None,
    duration_unit: history_files.DurationUnit = None,
    max_seconds: flags.SearchSeconds = None,
    others: flags.Others = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Rank the edits that would save most downtime, and find a few that reach the objective."""
    spelling = {"timezone": timezone, "date_order": date_order, "time_unit": time_unit, "encoding": encoding}
    layout = columns, kinds, renames, separator, duration_unit
    if not history and any([components, start, end, *spelling.values(), *layout]):
        raise InputError("some of these flags say how to read a history; give --history")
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
                raise InputError(
                    f"{flag} is for a model's file, and there is no file {subjects[0]!r}; "
                    "give the file, with --history FILE to use learned rates"
                )
        reply = _ask_service(url, subjects, priced, limit)
        warn_of_doubts(reply)
        _show(reply, as_json=as_json)
        return
    if apply and (as_json or len(subjects) > 1):
        raise InputError("--apply prints one model file; give one, and leave out --json")
    learn_from = None
    if history:
        from faultwatch_models.formats.outages import ParseOptions

        options = ParseOptions(**spelling), history_files.column_options(*layout)
        learn_from = history_files.read_history(history, components, start, end, *options, inf)
    found = _search(subjects, tree, others, learn_from, priced, limit, max_seconds or _SECONDS)
    if apply:
        sys.stdout.buffer.write(_applied(subjects[0], found, apply).encode())
    else:
        _show(found, as_json=as_json)


def _is_file(subject: str) -> bool:
    """A mistyped file name must not be sent to a service as a tree."""
    return subject.startswith("example:") or subject.lower().endswith(MODEL_SUFFIXES) or isfile(subject)  # noqa: PTH113


def _ask_service(url: str, words: list[str], costs: "Costs", limit: int) -> "ImprovementsReply":
    row = fetch_tree(url, words)
    path = tree_path(row["model"], row["tree"], "improvements")
    given = costs.model_dump_json(exclude_defaults=True)
    with phases("Searching") as report:
        while "progress" in (reply := call_api(url, "GET", path, limit=limit, costs=given, wait="1s")):
            report(cast("SearchingReply", reply)["progress"])
    return cast("ImprovementsReply", reply)


def _learned(models: list[Model], tree: str, history: "OutageFile") -> "Result":
    from faultwatch.cli.offline.learned import result_after

    return result_after(models, tree, history)


def _search(
    files: list[str],
    tree: str | None,
    other_files: list[str] | None,
    history: "OutageFile | None",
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
