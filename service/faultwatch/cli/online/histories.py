"""Commands that read outage history."""

import time
from collections.abc import Iterator, Mapping
from math import ceil, inf
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from faultwatch.cli.client import DEFAULT_URL, Url, call_api
from faultwatch.cli.flags import option, parse_flags
from faultwatch.cli.printing.progress import progress
from faultwatch.cli.printing.terminal import AsJson, echo, print_facts, print_json, print_table
from faultwatch.presentation.content import Cell, Column, Table
from faultwatch_models import InputError
from faultwatch_models.formats.text import read_bytes
from faultwatch_models.formatting import format_names, format_number, format_percent
from faultwatch_models.values import format_duration, format_time, parse_duration

if TYPE_CHECKING:
    from faultwatch.intake.observations import ImportReceiptJson
    from faultwatch_models.formats.outages import OutageFile
    from faultwatch_models.learning.backtest import ScoreJson
    from faultwatch_models.learning.shared_causes.scoring import ComparisonJson, RedundancyJson
    from faultwatch_models.status.imported import ImportedHistory

commands = typer.Typer()

# A request of this many rows is about a megabyte, and holds up the service only briefly.
_BATCH_ROWS = 10_000
_MOST_CROWDS = 8


File = Annotated[
    Path, typer.Argument(metavar="FILE", help="CSV or JSON Lines, with component, start, end and maybe kind.")
]
Components = Annotated[
    str | None,
    option("--components", "LIST", "All that were observed, failed or not: a file of names, or a,b,c."),
]
Start = Annotated[str | None, option("--from", "TIME", "When observation began. Default: the first row.")]
End = Annotated[str | None, option("--to", "TIME", "When it ended. Default: the last time in the file.")]
Zone = Annotated[str | None, option("--timezone", "ZONE", "Of times that give none: UTC, Europe/Berlin.")]
Order = Annotated[str | None, option("--date-order", "dmy|mdy|ymd", "How to read 01/02/2030.")]
Unit = Annotated[
    str | None, option("--time-unit", "s|ms|days", "Of times that are numbers; days are a spreadsheet's.")
]
Encoding = Annotated[
    str | None, option("--encoding", "NAME", "Of a file that is not Unicode or Windows-1252.")
]


def _component_names(components: str | None, encoding: str | None) -> list[str]:
    from os.path import exists

    from faultwatch_models.formats.outages import read_names

    if components is None:
        return []
    # A mistyped file name must not become a component.
    if exists(components) or ("," not in components and components.lower().endswith((".txt", ".csv"))):  # noqa: PTH110
        return read_names(read_bytes(Path(components)), components, encoding)
    return read_names(components.encode(errors="replace"), "--components")


def _read(
    file: Path, components: str | None, start: str | None, end: str | None, now: float, **options: str | None
) -> "OutageFile":
    from faultwatch_models.formats.outages import ParseOptions, read_outages

    spelling = ParseOptions(**options)
    listed = _component_names(components, spelling.encoding)
    history = read_outages(
        read_bytes(file), str(file), components=listed, start=start, end=end, spelling=spelling, now=now
    )
    for note in history.notes:
        echo(f"note: {note}", stderr=True)
    return history


@commands.command(
    "import", epilog="Example: faultwatch import outages.csv --components servers.txt --from 2025-01-01"
)
def import_history(
    file: File,
    components: Components = None,
    start: Start = None,
    end: End = None,
    timezone: Zone = None,
    date_order: Order = None,
    time_unit: Unit = None,
    encoding: Encoding = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Read and count, but send nothing.")] = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Add outage history to a running service, which learns rates from it. A repeat changes nothing."""
    from faultwatch_models.status.history import history_of

    spelling = {"timezone": timezone, "date_order": date_order, "time_unit": time_unit, "encoding": encoding}
    history = _read(file, components, start, end, time.time(), **spelling)
    records = history.components
    totals = [history_of([], 0.0, record).totals(inf) for record in records.values()]
    batches, changed, unused = [] if dry_run else list(_batches(records)), 0, set()
    with progress("Importing") as report:
        for done, batch in enumerate(batches):
            report(done, len(batches))
            receipt: ImportReceiptJson = call_api(url, "POST", "/history", {"components": batch})
            changed += receipt["changed"]
            unused.update(receipt["unused"])
    outages, downtime = sum(each.failures for each in totals), sum(each.downtime_seconds for each in totals)
    still_open = sorted(name for name, record in records.items() if record.open_outages)
    answer = {
        "components": len(records),
        "rows": history.rows,
        "outages": outages,
        "downtime_seconds": downtime,
        "from": format_time(history.start),
        "to": format_time(history.end),
        "open": still_open,
        "changed": None if dry_run else changed > 0,
        "unused": sorted(unused),
        "notes": list(history.notes),
    }
    if as_json:
        print_json(answer)
        return
    outcome = "Read, and not sent:" if dry_run else "Imported" if changed else "Nothing new in"
    echo(f"{outcome} {history.rows} rows of {len(records)} components, ", _period(history))
    print_facts(
        {
            "Outages": f"{outages}, with rows that overlap as one",
            "Down": format_duration(round(downtime)),
            "Still open, so out now": format_names(still_open),
            "Named by no model": format_names(sorted(unused)),
        }
    )


def _batches(records: Mapping[str, "ImportedHistory"]) -> Iterator[dict[str, object]]:
    """The service merges what it is sent, so even one component's rows may go in several requests."""
    batch: dict[str, object] = {}
    size = 0
    for name, record in records.items():
        for first in range(0, max(len(record.outages), 1), _BATCH_ROWS):
            rows = record.outages[first : first + _BATCH_ROWS]
            if batch and size + len(rows) >= _BATCH_ROWS:
                yield batch
                batch, size = {}, 0
            batch[name] = {"observed": record.observed, "outages": rows}
            size += len(rows) + 1
    yield batch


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
) -> None:
    """Replay a history a day at a time, and score what the learned rates would have predicted."""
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
    spelling = {"timezone": timezone, "date_order": date_order, "time_unit": time_unit, "encoding": encoding}
    history = _read(file, components, start, end, inf, **spelling)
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
    echo(f"{result['components']} components and {result['outages']} outages, ", _period(history), "\n")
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


def _period(history: "OutageFile") -> str:
    return f"from {format_time(history.start)} to {format_time(history.end)}"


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
