"""Refuses a table, or notes it, where some of its meaning lies in a column that would not be read."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import product

from faultwatch_models.errors import InputError, Problem
from faultwatch_models.formats.outages.columns import ColumnOptions
from faultwatch_models.formats.outages.durations import read_duration, unit_in
from faultwatch_models.formats.outages.kinds import EVENT_WORDS, OUTAGE_WORDS
from faultwatch_models.formats.outages.layouts import PLAIN, Match, duration_headers
from faultwatch_models.formats.outages.rows import RawRow
from faultwatch_models.formats.outages.tables import Table, fold
from faultwatch_models.formats.outages.times import ParseOptions, TimeReader

_COLUMNS_TRIED, _CELLS_TRIED = 200, 50
_OVER = frozenset(("resolved", "closed", "recovered", "restored", "completed", "fixed", "done"))
_NO_FAILURE = re.compile(r"(?:under.|scheduled.|planned.)?maintenance|scheduled|degraded.performance")


def refuse_unread_columns(table: Table, match: Match, options: ColumnOptions, rows: Sequence[RawRow]) -> None:
    _refuse_unread_states(table, match, options)
    has_ends = any(row.end or row.duration for row in rows)
    if match.is_log:
        has_ends |= "up" in options.kinds.values() or any(
            EVENT_WORDS.get(row.kind.casefold()) != "down" for row in rows
        )
    if rows and not has_ends and "end" not in options.headers:
        _refuse_unread_ends(table, match)


def note_unread_columns(
    table: Table, match: Match, options: ColumnOptions, rows: Sequence[RawRow]
) -> list[str]:
    """Our own layout keeps its meaning beside other columns, so what they say against it is pointed out."""
    notes = []
    still_open = [] if match.is_log else [row.number for row in rows if not (row.end or row.duration)]
    has_kinds = "kind" in match.sources or "kind" in options.headers
    for header in table.headers[:_COLUMNS_TRIED]:
        is_duration = bool(duration_headers([header]))
        if header in match.headers and not is_duration:
            continue
        cells = _texts(table, header)
        if is_duration and (count := sum(bool(cells[number]) for number in still_open)):
            notes.append(
                f"{count} rows have no end, so they are still open, and {header!r} was taken for the time "
                f"so far; if they are over, give --column {f'duration={header}'!r}"
            )
        elif count := sum(cells[number].casefold() in _OVER for number in still_open):
            notes.append(f"{count} rows are over by {header!r}, but stay open until they are given an end")
        if not has_kinds and (word := next(filter(_is_other_kind, dict.fromkeys(cells)), None)):
            notes.append(
                f"every row was read as down, though {header!r} holds {word!r}; "
                f"--column {f'kind={header}'!r} reads the kinds from it"
            )
    return notes


def stated_durations(table: Table, match: Match, options: ColumnOptions) -> list[float | None]:
    """Each row's duration, where it is clear. It is a check on the row's start and end."""
    headers = match.sources["duration"][0] if "duration" in match.sources else duration_headers(table.headers)
    found: list[float | None] = [None] * len(table.places)
    if len(headers) == 1 and "end" in match.sources:
        unit = options.duration_unit or unit_in(headers[0])
        for number, cell in enumerate(_texts(table, headers[0])):
            with suppress(ValueError):
                found[number] = read_duration(cell, unit)
    return found


def _is_other_kind(cell: str) -> bool:
    word = cell.casefold()
    return OUTAGE_WORDS.get(word, "down") != "down" or bool(_NO_FAILURE.fullmatch(word))


def _texts(table: Table, header: str) -> list[str]:
    """A column's cells, with those that are no text as empty."""
    with suppress(InputError):
        return [cell if isinstance(cell, str) else "" for cell in table.column([header], header)]
    return [""] * len(table.places)


def _unread(table: Table, match: Match, header: str) -> list[str]:
    """The texts of a column that no field is read from."""
    return [] if header in match.headers else list(filter(None, _texts(table, header)))


def _refuse_unread_ends(table: Table, match: Match) -> None:
    readers = [
        TimeReader(ParseOptions(timezone="UTC", date_order=order, today="2000-01-01"), ())
        for order in ("dmy", "mdy")
    ]

    def is_time(cell: str) -> bool:
        # A zone's name may be ambiguous, but what stands before it is a time all the same.
        for reader, text in product(readers, (cell, re.sub(r" (?![AP]M)[A-Z]{2,5}$", "", cell))):
            with suppress(ValueError):
                return bool(reader.read(text))
        return False

    flags = []
    for header in table.headers[:_COLUMNS_TRIED]:
        cells = _unread(table, match, header)[:_CELLS_TRIED]
        if cells and duration_headers([header]):
            flags.append(f"--column {f'duration={header}'!r}")
        elif 2 * sum(map(is_time, cells)) >= len(cells) > 0:
            flags.append(f"--column {f'end={header}'!r}")
    if flags:
        message = (
            f"no row has an end, but another column holds times; give {' or '.join(flags)}, "
            "or --column end= if every outage is still open"
        )
        raise InputError(Problem(message, file=table.file))


def _refuse_unread_states(table: Table, match: Match, options: ColumnOptions) -> None:
    """A table of periods with a duration may list those in which a component was up, too."""
    is_own = match.layout is PLAIN and "end" in match.sources and not options.headers
    if is_own or "kind" in match.sources or "kind" in options.headers:
        return
    for header in table.headers:
        is_state = fold(header) in ("status", "state", "event", "type")
        if is_state and "up" in map(str.casefold, _unread(table, match, header)):
            message = (
                f"the column {header!r} says that some rows are up; give --column {f'kind={header}'!r}, "
                "or --column kind= if every row is an outage"
            )
            raise InputError(Problem(message, file=table.file))
