"""From a history file to a record for each component."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from math import inf

from faultwatch_models.errors import InputError, Problem, unknown
from faultwatch_models.formats.outages.tables import RawRow, decode_text, read_rows
from faultwatch_models.formats.outages.times import ParseOptions, TimeReader
from faultwatch_models.status.imported import ImportedHistory, ImportedOutage, OutageKind
from faultwatch_models.values import format_time, parse_name

_KINDS: dict[str, OutageKind] = {
    "down": "down",
    "degraded": "degraded",
    "maintenance": "maintenance",
    "failure": "down",
    "outage": "down",
    "unplanned": "down",
    "planned": "maintenance",
}
_MAX_PROBLEMS = 10
_CLOCK_SKEW = 300.0


@dataclass(frozen=True)
class OutageFile:
    components: dict[str, ImportedHistory]
    start: float
    end: float
    """The period in which every component was observed."""
    rows: int
    notes: tuple[str, ...]
    """What was assumed or left out, for the user to check."""


def read_names(content: bytes, file: str, encoding: str | None = None) -> list[str]:
    """Components' names, one a line or with commas between."""
    names = []
    for line, text in enumerate(decode_text(content, file, encoding)[0].rstrip("\x1a").splitlines(), 1):
        cells = () if text.lstrip().startswith("#") else re.split("[,;\t]", text)
        try:
            names += [parse_name(name) for cell in cells if (name := cell.strip().strip('"'))]
        except ValueError as error:
            raise InputError(Problem(str(error), file=file, line=line)) from None
    return names[1:] if names and names[0].casefold() in ("component", "components") else names


def read_outages(
    content: bytes,
    file: str,
    *,
    components: Collection[str] = (),
    start: str | None = None,
    end: str | None = None,
    spelling: ParseOptions | None = None,
    now: float = inf,
) -> OutageFile:
    """Read a history. `components` adds those that never failed; `start` and `end` bound what was observed.

    They default to the file's first and last times. A time later than `now` is refused.
    """
    spelling = spelling or ParseOptions()
    text, code_page = decode_text(content, file, spelling.encoding)
    table = list(read_rows(text, file))
    times = TimeReader(spelling, (cell for cells in table for cell in (cells.start, cells.end)))
    rows = _rows(table, times, file, now)
    first, last = _period([row for _, row in rows], start, end, spelling, now)
    outages: dict[str, list[ImportedOutage]] = {name: [] for name in components}
    outside = 0
    for name, row in rows:
        own = outages.setdefault(name, [])
        if row.start > last or (row.end is not None and row.end < first):
            outside += 1
        else:
            own.append(row)
    if not outages:
        raise InputError(Problem("has no rows, and --components names none", file=file))
    notes = []
    if code_page and (accented := [name for name in outages if not name.isascii()]):
        notes.append(
            f"read as Windows-1252, with the name {accented[0]!r}; if that is wrong, give --encoding"
        )
    if times.repeated_hour:
        notes.append("some times fall in the hour that daylight saving repeats; the earlier was taken")
    if outside:
        notes.append(f"{outside} rows lie outside --from and --to, and were left out")
    if components and (extra := sorted(outages.keys() - set(components))):
        notes.append(f"{len(extra)} components have rows but are not in --components, such as {extra[0]!r}")
    return OutageFile(
        {
            name: ImportedHistory(observed=((first, last),), outages=tuple(own))
            for name, own in outages.items()
        },
        first,
        last,
        len(rows) - outside,
        tuple(notes),
    )


def _rows(table: list[RawRow], times: TimeReader, file: str, now: float) -> list[tuple[str, ImportedOutage]]:
    rows: list[tuple[str, ImportedOutage]] = []
    problems: list[Problem] = []
    options: set[str] = set()
    for cells in table:
        column = "component"
        try:
            name, column = parse_name(cells.component), "kind"
            if (kind := _KINDS.get(cells.kind.casefold() or "down")) is None:
                raise ValueError(unknown("kind", cells.kind, _KINDS))
            column = "start"
            start, column = _require_past(times.read(cells.start), now), "end"
            is_open = cells.end.casefold() in ("", "null", "\\n")
            end = None if is_open else _require_past(times.read(cells.end, not_before=start), now)
            if end is not None and end < start:
                raise ValueError(f"{cells.end!r} is before the start, {cells.start!r}")
            rows.append((name, ImportedOutage(start, end, kind)))
        except ValueError as error:
            # One option settles every row, so it is asked for once.
            asked = set(re.findall(r"give .*?(--[a-z-]+)", str(error)))
            if not asked & options:
                problems.append(Problem(str(error), (column,), file, cells.line))
            options |= asked
            if len(problems) == _MAX_PROBLEMS:
                break
    if problems:
        raise InputError(*problems)
    return rows


def _require_past(time: float, now: float) -> float:
    if time > now + _CLOCK_SKEW:
        raise ValueError(f"{format_time(time)} is in the future, and only the past can be imported")
    return time


def _period(
    rows: list[ImportedOutage], start: str | None, end: str | None, spelling: ParseOptions, now: float
) -> tuple[float, float]:
    # Whoever types a date on the command line knows that it is UTC unless --timezone says otherwise.
    reader = TimeReader(ParseOptions(timezone=spelling.timezone or "UTC", date_order=spelling.date_order), ())
    times = [time for row in rows for time in (row.start, row.end) if time is not None]
    edges = []
    for option, text, edge in (("--from", start, min), ("--to", end, max)):
        try:
            edges.append(edge(times) if text is None else _require_past(reader.read(text.strip()), now))
        except ValueError as error:
            raise InputError(
                f"{option}: {'is needed, as the file has no rows' if text is None else error}"
            ) from None
    first, last = edges
    if last < first or (last == first and start and end):
        raise InputError(
            f"--to must be after --from, but they are {format_time(last)} and {format_time(first)}"
        )
    return first, last
