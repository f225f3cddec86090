"""The runbook's commands: why, what if, what next, and what happened."""

from typing import TYPE_CHECKING, Annotated

import typer

from faultwatch.cli.client import DEFAULT_URL, Url, call_api, path_segment
from faultwatch.cli.printing.terminal import (
    AsJson,
    echo,
    print_facts,
    print_json,
    print_table,
    warn,
    warn_of_doubts,
)
from faultwatch.logs import single_line
from faultwatch.page.tables import risk
from faultwatch.presentation.analyses import fault_trees
from faultwatch.presentation.content import TERMINAL, Column, Table
from faultwatch_models import InputError
from faultwatch_models.errors import unknown
from faultwatch_models.formatting import format_names, format_rough_duration
from faultwatch_models.risk.what_if import parse_assignments

if TYPE_CHECKING:
    from faultwatch.questions.history import HistoryReply
    from faultwatch.questions.overview import RiskReply
    from faultwatch.questions.trees import ForecastReply
    from faultwatch.questions.what_if import WhatIfReply
    from faultwatch.questions.why import WhyReply

commands = typer.Typer()

TreeName = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="MODEL/TREE", help="Either half will do if it is unique. Default: the worst tree."
    ),
]

_CURVE_ROWS = 12


def _tree_path(url: str, words: list[str] | None) -> str:
    overview: RiskReply = call_api(url, "GET", "/risk", all=True)
    trees = {f"{t['model']}/{t['tree']}": t for t in overview["trees"]}
    name = "/".join(words or ()) or next(iter(trees), "")
    found = [name] if name in trees else [key for key, t in trees.items() if name in (t["model"], t["tree"])]
    if not found:
        # The tree may be missing because its model is broken, or is still being compiled.
        for problem in overview["problems"]:
            warn(problem)
    if not trees:
        raise InputError("the service has no trees; start it with --config FILE or --models DIR")
    if len(found) != 1:
        raise InputError(
            f"{name!r} could be {format_names(found)}; give one" if found else unknown("tree", name, trees)
        )
    return f"/models/{path_segment(trees[found[0]]['model'])}/trees/{path_segment(trees[found[0]]['tree'])}"


@commands.command(epilog="Example: faultwatch why mail/mx1")
def why(tree: TreeName = None, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """What is out, what would come next, what to restore first, and what to leave alone."""
    answer: WhyReply = call_api(url, "GET", f"{_tree_path(url, tree)}/why")
    if as_json:
        print_json(answer)
        return
    for sentence in answer["sentences"]:
        echo(sentence)
    echo()
    print_table(risk.restore(answer))
    print_table(fault_trees.cut_sets(answer["cut_sets"]))
    if answer["runbook"]:
        echo(single_line(f"Runbook: {answer['runbook']}"))


def _print_what_if(answer: "WhatIfReply") -> None:
    warn_of_doubts(answer)
    tables = risk.what_if(answer)
    if not any(table.rows for table in tables):
        echo("That touches no tree.")
    for table in tables:
        print_table(table)
    if answer["stale_inputs"]:
        warn(f"stale, so the risk may be higher: {format_names(answer['stale_inputs'])}")
    if answer["unobserved_inputs"]:
        echo(f"Not observed, and taken at baseline: {format_names(answer['unobserved_inputs'])}")
    if gate := answer["gate"]:
        for reason in gate["reasons"]:
            echo(f"No: {reason}.")
        if gate["passed"]:
            echo(f"Yes: no tree would be above {gate['max_level']}.")


@commands.command("what-if", epilog="Example: faultwatch what-if db1=maintenance --max-level yellow")
def what_if(
    settings: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NAME=VALUE...", help="A status, a probability, or NAME.mtbf=30d, NAME.mttr=2h."
        ),
    ] = None,
    more: Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="The same.")] = None,
    model: Annotated[str | None, typer.Option(help="Numbers are for this model's events only.")] = None,
    max_level: Annotated[
        str | None, typer.Option(metavar="LEVEL", help="Exit 1 if a tree would be above this level.")
    ] = None,
    fail_on_stale: Annotated[
        bool, typer.Option("--fail-on-stale", help="With --max-level, exit 1 if an input is stale too.")
    ] = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Suppose a change, over the live state, and see every tree that it touches. Nothing is stored."""
    if fail_on_stale and max_level is None:
        raise InputError("--fail-on-stale needs --max-level, or nothing is checked")
    if not (settings or more):
        raise InputError("say what to suppose, for example: faultwatch what-if db1=down")
    question = {"set": parse_assignments([*(settings or ()), *(more or ())]), "model": model}
    gate = {
        "max_level": None if max_level is None else max_level.strip().lower(),
        "fail_on_stale": fail_on_stale,
    }
    answer: WhatIfReply = call_api(url, "POST", "/what-if", question | gate)
    if as_json:
        print_json(answer)
    else:
        _print_what_if(answer)
    if answer["gate"] and not answer["gate"]["passed"]:
        raise typer.Exit(1)


def _curve(forecast: "ForecastReply") -> Table:
    """Each row shows the worst of its stretch, so that a short window is not skipped."""
    horizon, peak = forecast["horizon_seconds"], forecast["peak"]["probability"] or 1
    highest: dict[int, float] = {}
    for point in forecast["points"]:
        row = min(int(point["seconds"] / horizon * _CURVE_ROWS), _CURVE_ROWS - 1)
        highest[row] = max(highest.get(row, 0.0), point["probability"])
    return Table(
        "Forecast",
        ["From", Column("Highest probability", "percent"), ""],
        (
            [
                f"+{format_rough_duration(row * horizon / _CURVE_ROWS)}",
                probability,
                "█" * round(30 * probability / peak),
            ]
            for row, probability in highest.items()
        ),
    )


@commands.command(epilog="Example: faultwatch forecast mail/mx1 --horizon 7d")
def forecast(
    tree: TreeName = None,
    horizon: Annotated[str, typer.Option(metavar="DURATION", help="How far to look ahead.")] = "24h",
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """The risk in the hours to come, with repair and scheduled maintenance; and the error budget."""
    answer: ForecastReply = call_api(url, "GET", f"{_tree_path(url, tree)}/forecast", horizon=horizon)
    if as_json:
        print_json(answer)
        return
    warn_of_doubts(answer)
    length = format_rough_duration(answer["horizon_seconds"])
    echo(f"{answer['model']}/{answer['tree']}, over the next {length}")
    print_facts(risk.forecast_facts(answer, TERMINAL) | risk.budget_facts(answer, TERMINAL))
    print_table(_curve(answer))
    for note in risk.forecast_notes(answer):
        echo(f"note: {note}")


@commands.command(epilog="Example: faultwatch history mail/mx1 --last 7d")
def history(
    tree: TreeName = None,
    last: Annotated[str | None, typer.Option(metavar="DURATION", help="Default: 24h.")] = None,
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help="In place of --last.")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="Default: now.")] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """A tree's risk over time, with the change that caused each step."""
    answer: HistoryReply = call_api(
        url, "GET", f"{_tree_path(url, tree)}/history", last=last, to=end, **{"from": start}
    )
    if as_json:
        print_json(answer)
        return
    warn_of_doubts(answer)
    echo(
        f"{answer['model']}/{answer['tree']}",
        "" if answer["steps"] else ": nothing is on record for that time",
    )
    print_table(risk.history(answer["steps"]), None)
