"""The flags that say how to read a file of outage history, which `import` and `backtest` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from faultwatch.cli.flags import option, parse_pairs
from faultwatch.cli.printing.terminal import echo
from faultwatch_models.formats.text import read_bytes
from faultwatch_models.values import format_time

if TYPE_CHECKING:
    from faultwatch_models.formats.outages import ColumnOptions, OutageFile, ParseOptions

File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE", help="CSV or JSON: component, start, end and maybe kind, or another monitor's export."
    ),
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
    str | None,
    option("--time-unit", "s|ms|us|ns|days", "Of times that are numbers; days are a spreadsheet's."),
]
Encoding = Annotated[
    str | None, option("--encoding", "NAME", "Of a file that is not Unicode or Windows-1252.")
]
Origin = Annotated[str | None, option("--time-origin", "TIME", "From which times that are offsets count.")]
Today = Annotated[str | None, option("--today", "DATE", "Of times that give only the time of day.")]
Columns = Annotated[
    list[str] | None,
    option(
        "--column",
        "FIELD=HEADER",
        "The column of component, start, end, duration, kind, or an event's time. A+B joins two. Repeat it.",
    ),
]
Kinds = Annotated[
    list[str] | None,
    option("--kind", "WORD=KIND", "down, degraded, maintenance, up, unknown or ignore. * is any other word."),
]
Renames = Annotated[list[str] | None, option("--rename", "OLD=NEW", "Give a component another name.")]
Separator = Annotated[str | None, option("--separator", "TEXT", "Between several components in one cell.")]
DurationUnit = Annotated[
    str | None, option("--duration-unit", "ms|s|m|h|d", "Of durations that are numbers.")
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


def column_options(
    columns: Columns, kinds: Kinds, renames: Renames, separator: Separator, duration_unit: DurationUnit
) -> "ColumnOptions":
    from faultwatch_models.formats.outages import ColumnOptions

    return ColumnOptions(
        headers=parse_pairs("--column", "start=Opened", columns),
        kinds=parse_pairs("--kind", "Warning=degraded", kinds, free_keys=True),
        names=parse_pairs("--rename", "'Web shop=shop'", renames, free_keys=True),
        separator=separator,
        duration_unit=duration_unit,
    )


def read_history(
    file: Path,
    components: Components,
    start: Start,
    end: End,
    spelling: "ParseOptions",
    columns: "ColumnOptions",
    now: float,
) -> "OutageFile":
    """Read the file, and print what was assumed or left out."""
    from faultwatch_models.formats.outages import read_outages

    listed = _component_names(components, spelling.encoding)
    history = read_outages(
        read_bytes(file),
        str(file),
        components=listed,
        start=start,
        end=end,
        spelling=spelling,
        now=now,
        columns=columns,
    )
    for note in history.notes:
        echo(f"note: {note}", stderr=True)
    return history


def format_period(history: "OutageFile") -> str:
    return f"from {format_time(history.start)} to {format_time(history.end)}"
