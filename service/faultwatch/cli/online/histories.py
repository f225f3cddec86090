"""The command that imports outage history."""

import time
from collections.abc import Iterator, Mapping
from math import inf
from typing import TYPE_CHECKING, Annotated, TypedDict
from urllib.parse import quote

import typer

from faultwatch.cli.client import DEFAULT_URL, Url, call_api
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
from faultwatch.cli.offline import backtesting
from faultwatch.cli.printing.progress import progress
from faultwatch.cli.printing.terminal import AsJson, echo, print_facts, print_json, print_table
from faultwatch.presentation.content import Cell, Table
from faultwatch_models.formatting import format_names
from faultwatch_models.values import format_duration, format_time, parse_time

if TYPE_CHECKING:
    from faultwatch.intake.importer import ImportReceiptJson
    from faultwatch.questions.components import ComponentReply
    from faultwatch_models.status.imported import ImportedHistory

commands = typer.Typer()
commands.add_typer(backtesting.commands)

# A request of this many rows is about a megabyte, and holds up the service only briefly.
_BATCH_ROWS = 10_000
_ROWS_SHOWN = 20


class RowJson(TypedDict):
    component: str
    start: str
    end: str | None
    kind: str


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
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would be imported, and send nothing.")
    ] = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
    column: Columns = None,
    kind: Kinds = None,
    rename: Renames = None,
    separator: Separator = None,
    duration_unit: DurationUnit = None,
    time_origin: Origin = None,
    today: Today = None,
) -> None:
    """Add outage history to a running service, which learns rates from it. A repeat changes nothing."""
    from faultwatch_models.formats.outages import ParseOptions
    from faultwatch_models.status.history import history_of

    spelling = ParseOptions(encoding, timezone, date_order, time_unit, time_origin, today)
    columns = column_options(column, kind, rename, separator, duration_unit)
    history = read_history(file, components, start, end, spelling, columns, time.time())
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
    contradictions = [] if dry_run else list(_seen_up_since(url, records))
    for note in contradictions:
        echo(f"note: {note}", stderr=True)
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
        "notes": [*history.notes, *contradictions],
        "layout": history.layout,
    }
    if as_json:
        print_json({**answer, "preview": _preview(records)} if dry_run else answer)
        return
    outcome = "Read, and not sent:" if dry_run else "Imported" if changed else "Nothing new in"
    echo(f"{outcome} {history.rows} rows of {len(records)} components, ", format_period(history))
    print_facts(
        {
            "Outages": f"{outages}, with rows that overlap as one",
            "Down": format_duration(round(downtime)),
            "Still open, so out now": format_names(still_open),
            "Named by no model": format_names(sorted(unused)),
        }
    )
    if dry_run:
        rows: list[list[Cell]] = [
            [row["component"], row["start"], row["end"] or "open", row["kind"]] for row in _preview(records)
        ]
        print_table(Table("Rows", ["Component", "Start", "End", "Kind"], rows), max_rows=_ROWS_SHOWN)


def _seen_up_since(url: str, records: Mapping[str, "ImportedHistory"]) -> Iterator[str]:
    """A note for each open row that a live source contradicts, since the row outweighs the source."""
    for name, record in records.items():
        if starts := [row.start for row in record.open_outages if row.kind != "maintenance"]:
            reply: ComponentReply = call_api(url, "GET", f"/components/{quote(name, safe='')}")
            ups = [each for each in reply["sources"] if each["status"] == "up"]
            later = [each for each in ups if parse_time(each["time"]) > starts[0]]
            if later and reply["status"] != "up":
                yield (
                    f"{name} is out by a row with no end, though {later[0]['source']} said up at "
                    f"{later[0]['time']}; if it is over, import the row again with its end"
                )


def _preview(records: Mapping[str, "ImportedHistory"]) -> list[RowJson]:
    return [
        {
            "component": name,
            "start": format_time(start),
            "end": None if end is None else format_time(end),
            "kind": kind,
        }
        for name, record in records.items()
        for start, end, kind in record.outages
    ]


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
