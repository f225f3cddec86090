"""The runbook's commands: why, what if, what next, and what happened."""

from typing import TYPE_CHECKING, Annotated

import typer

from faultwatch.cli.client import DEFAULT_URL, Url, call_api
from faultwatch.cli.printing.explanations import print_incident, print_no_incident, print_why
from faultwatch.cli.printing.scorecards import print_scorecard
from faultwatch.cli.printing.terminal import (
    AsJson,
    echo,
    print_facts,
    print_json,
    print_table,
    warn,
    warn_of_doubts,
)
from faultwatch.cli.trees import fetch_overview, fetch_tree, tree_path
from faultwatch.page.tables import risk
from faultwatch.presentation.content import TERMINAL, Column, Table
from faultwatch.presentation.tree_state import state_sentence
from faultwatch_models import InputError
from faultwatch_models.formatting import format_names, format_rough_duration
from faultwatch_models.risk.what_if import parse_assignments

if TYPE_CHECKING:
    from faultwatch.questions.history import HistoryReply
    from faultwatch.questions.incidents import IncidentsReply
    from faultwatch.questions.sections import TreeRowJson
    from faultwatch.questions.trees import AccuracyReply, ForecastReply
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
_MAX_STATES = 3


def _print_state(tree: "TreeRowJson", *, trusted: bool) -> None:
    echo(f"{tree['model']}/{tree['tree']} is {tree['level']} now. {state_sentence(tree, trusted=trusted)}")


def _explain_worst_incident(url: str, *, as_json: bool) -> None:
    reply: IncidentsReply = call_api(url, "GET", "/incidents", leave_alone=True)
    incident = next(iter(reply["incidents"]), None)
    worst = incident["trees"][0] if incident and incident["trees"] else fetch_tree(url, None)
    path = tree_path(worst["model"], worst["tree"], "why")
    if as_json:
        print_json({**call_api(url, "GET", path), "incident": incident})
        return
    warn_of_doubts(reply)
    is_explained = (incident and incident["trees"]) or worst["level"] != "green"
    answer: WhyReply | None = call_api(url, "GET", path) if is_explained else None
    if incident:
        print_incident(incident, reply["incidents"][1:], advise=not (answer and answer["repair"]))
    elif not answer:
        print_no_incident(fetch_overview(url))
    if answer:
        print_why(answer, incident)


@commands.command(epilog="Example: faultwatch why mail/mx1")
def why(
    tree: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="MODEL/TREE", help="Either half will do if it is unique. Default: the worst incident."
        ),
    ] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """What is out and why, what to restore first, what would come next, and what to leave alone."""
    if not tree:
        _explain_worst_incident(url, as_json=as_json)
        return
    found = fetch_tree(url, tree)
    answer: WhyReply = call_api(url, "GET", tree_path(found["model"], found["tree"], "why"))
    if as_json:
        print_json(answer)
    else:
        print_why(answer)


def _print_what_if(answer: "WhatIfReply") -> None:
    warn_of_doubts(answer)
    tables = risk.what_if(answer)
    if not any(table.rows for table in tables):
        echo("That touches no tree.")
    for row in answer["trees"][:_MAX_STATES]:
        state = state_sentence(row["after"], trusted=not answer["stale"])
        echo(f"{row['model']}/{row['tree']} would be {row['after']['level']}. {state}")
    if answer["trees"]:
        echo()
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
            echo(f"Yes: no tree that it touches would be above {gate['max_level']}.")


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
        str | None,
        typer.Option(metavar="LEVEL", help="Exit 1 if a tree that it touches would be above this level."),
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
        ["From", Column("Highest chance of being down", "percent"), ""],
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
    found = fetch_tree(url, tree)
    path = tree_path(found["model"], found["tree"], "forecast")
    answer: ForecastReply = call_api(url, "GET", path, horizon=horizon)
    if as_json:
        print_json(answer)
        return
    warn_of_doubts(answer)
    _print_state(found, trusted=not answer["stale"])
    length = format_rough_duration(answer["horizon_seconds"])
    echo(f"Its forecast, over the next {length}:")
    print_facts(risk.forecast_facts(answer, TERMINAL) | risk.budget_facts(answer, TERMINAL))
    print_table(_curve(answer))
    for note in risk.forecast_notes(answer):
        echo(f"note: {note}")


@commands.command(epilog="Example: faultwatch accuracy mail/mx1")
def accuracy(
    tree: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="MODEL/TREE", help="Either half will do if it is unique. Default: every tree."
        ),
    ] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Downtime and outages as they were predicted beforehand, and as they were observed."""
    every_tree = [] if tree else fetch_overview(url)["trees"]
    rows = every_tree or [fetch_tree(url, tree)]
    answers: list[AccuracyReply] = [
        call_api(url, "GET", tree_path(row["model"], row["tree"], "accuracy")) for row in rows
    ]
    if as_json:
        print_json(answers[0] if tree else {"trees": answers})
        return
    warn_of_doubts(answers[0])
    for answer in answers:
        print_scorecard(f"{answer['model']}/{answer['tree']}", answer)
        echo()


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
    found = fetch_tree(url, tree)
    path = tree_path(found["model"], found["tree"], "history")
    answer: HistoryReply = call_api(url, "GET", path, last=last, to=end, **{"from": start})
    if as_json:
        print_json(answer)
        return
    warn_of_doubts(answer)
    _print_state(found, trusted=not answer["stale"])
    echo("" if answer["steps"] else "There is nothing on record for that time.")
    print_table(risk.history(answer["steps"]), None)
