"""The command that replays outage history, and scores what would have been predicted."""

import time
from math import ceil
from typing import TYPE_CHECKING, Annotated

import typer

from faultwatch.cli.flags import option, parse_flags
from faultwatch.cli.history_files import (
    Columns,
    Components,
    DurationUnit,
    Encoding,
    End,
    File,
    Kinds,
    Order,
    Origin,
    Renames,
    Separator,
    Start,
    Today,
    Unit,
    Zone,
    column_options,
    format_period,
    read_history,
)
from faultwatch.cli.printing.progress import progress
from faultwatch.cli.printing.terminal import AsJson, echo, print_facts, print_json, print_table
from faultwatch.presentation.content import Cell, Column, Table
from faultwatch_models import InputError
from faultwatch_models.formatting import format_names, format_number, format_percent
from faultwatch_models.values import DAY, format_duration, parse_duration

if TYPE_CHECKING:
    from faultwatch_models.learning.backtest import ScoreJson
    from faultwatch_models.learning.shared_causes.scoring import ComparisonJson, RedundancyJson

commands = typer.Typer()

_MOST_CROWDS = 8
# A simulated history may lie in the future, but a date far ahead stands for "never".
_FURTHEST_AHEAD = 10 * 365 * DAY


@commands.command(epilog="Example: faultwatch backtest outages.csv --components servers.txt --warm-up 30d")
def backtest(
    file: File,
    components: Components = None,
    start: Start = None,
    end: End = None,
    model: Annotated[
        list[str] | None,
        option("--model", "FILE", "Score this model's trees. Repeat it for models that it transfers to."),
    ] = None,
    warm_up: Annotated[str, typer.Option(metavar="DURATION", help="Learned from, but not scored.")] = "60d",
    period: Annotated[
        str | None,
        option("--period", "DURATION", "How far ahead redundancy is predicted. Default: 7d or more."),
    ] = None,
    half_life: Annotated[str | None, option("--half-life", "DURATION", "Default: 180d.")] = None,
    recent_half_life: Annotated[str | None, option("--recent-half-life", "DURATION", "Default: 14d.")] = None,
    relapse_window: Annotated[str | None, option("--relapse-window", "DURATION", "Default: 1d.")] = None,
    prior_weight: Annotated[float | None, option("--prior-weight", "N", "Default: 1.")] = None,
    flap_gap: Annotated[str | None, option("--flap-gap", "DURATION", "Default: 1m.")] = None,
    timezone: Zone = None,
    date_order: Order = None,
    time_unit: Unit = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
    column: Columns = None,
    kind: Kinds = None,
    rename: Renames = None,
    separator: Separator = None,
    duration_unit: DurationUnit = None,
    time_origin: Origin = None,
    today: Today = None,
) -> None:
    """Replay a history a day at a time, and score what the learned rates would have predicted."""
    from faultwatch_models.formats.outages import ParseOptions
    from faultwatch_models.learning.backtest import backtest as replay
    from faultwatch_models.learning.settings import Learning

    given = {
        "half_life": half_life,
        "recent_half_life": recent_half_life,
        "relapse_window": relapse_window,
        "prior_weight": prior_weight,
        "flap_gap": flap_gap,
    }
    settings = parse_flags(Learning, given)
    warm_up_seconds = _seconds("--warm-up", warm_up)
    period_seconds = None if period is None else _seconds("--period", period)
    spelling = ParseOptions(encoding, timezone, date_order, time_unit, time_origin, today)
    columns = column_options(column, kind, rename, separator, duration_unit)
    history = read_history(file, components, start, end, spelling, columns, time.time() + _FURTHEST_AHEAD)
    if model:
        from faultwatch.cli.offline.scoring import report_scorecards

        report_scorecards(model, history, settings, warm_up_seconds, period_seconds, as_json=as_json)
        return
    with progress("Replaying the history"):
        result = replay(
            history.components, history.start, history.end, settings, warm_up_seconds, period_seconds
        )
    if as_json:
        print_json({**result, "notes": list(history.notes)})
        return
    echo(f"{result['components']} components and {result['outages']} outages, ", format_period(history), "\n")
    _print_score("Will it fail within a day?", result["failure"])
    _print_score("Will it be repaired within a day?", result["repair"])
    if result["redundancy"]:
        _print_redundancy(result["redundancy"])
    echo("Joint failures" if result["joint_failures"] else "No joint failures were found.")
    for finding in result["joint_failures"]:
        beta = finding["suggested_common_cause"]["beta"]
        echo(f"  {finding['summary']}")
        echo(f"    suggested common cause, with beta {beta}: {format_names(finding['components'], most=6)}")


def _seconds(flag: str, duration: str) -> float:
    try:
        return parse_duration(duration)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def _print_redundancy(score: "RedundancyJson") -> None:
    def row(label: str, figures: "ComparisonJson", unit: float) -> list[Cell]:
        totals = figures["observed"], figures["predicted"], figures["independent_predicted"]
        return [label, *(total / unit for total in totals)]

    pairs, crowds = score["pairs"], score["k_of_n"]
    echo(f"How often will several be down together in the next {format_duration(score['period_seconds'])}?")
    rows = [row("Outages of pairs", pairs["outages"], 1), row("Hours of pairs", pairs["downtime"], 3600)]
    shown = crowds[:: ceil(len(crowds) / _MOST_CROWDS)]
    rows += [row(f"Hours with {each['k']} or more down", each["downtime"], 3600) for each in shown]
    totals = (Column(title, "number") for title in ("Observed", "Predicted", "If independent"))
    print_table(Table("Redundancy", ["In all", *totals], rows))


def _print_score(question: str, score: "ScoreJson") -> None:
    echo(question)
    if not score["forecasts"]:
        echo("  This never applied at the start of a day.\n")
        return
    predicted, observed = score["predicted"], score["observed"]
    ratio = f" = {format_number(predicted / observed)}" if observed else ""
    print_facts(
        {
            "Predicted / observed": f"{format_number(predicted, 4)} / {observed}{ratio}",
            "Log loss": f"{format_number(score['log_loss'], 5)} (lower is better)",
            "At a constant rate": format_number(score["constant_rate_log_loss"], 5),
        }
    )
    counts = (Column(title, "number") for title in ("Forecasts", "Predicted", "Observed"))
    bands: list[list[Cell]] = [
        [
            f"{format_percent(band['from'])} to {format_percent(band['to'])}",
            band["forecasts"],
            band["predicted"],
            band["observed"],
        ]
        for band in score["calibration"]
    ]
    print_table(Table("Calibration", ["Chance given", *counts], bands))
