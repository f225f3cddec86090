"""Refuses a table whose meaning lies in a column that would not be read."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import product

from faultwatch_models.errors import InputError, Problem
from faultwatch_models.formats.outages.columns import ColumnOptions
from faultwatch_models.formats.outages.kinds import EVENT_WORDS
from faultwatch_models.formats.outages.layouts import PLAIN, Match
from faultwatch_models.formats.outages.rows import RawRow
from faultwatch_models.formats.outages.tables import Table, fold
from faultwatch_models.formats.outages.times import ParseOptions, TimeReader

_COLUMNS_TRIED, _CELLS_TRIED = 200, 50


def refuse_unread_columns(table: Table, match: Match, options: ColumnOptions, rows: Sequence[RawRow]) -> None:
    _refuse_unread_states(table, match, options)
    has_ends = any(row.end or row.duration for row in rows)
    if match.is_log:
        has_ends |= "up" in options.kinds.values() or any(
            EVENT_WORDS.get(row.kind.casefold()) != "down" for row in rows
        )
    if rows and not has_ends and "end" not in options.headers:
        _refuse_unread_ends(table, match)


def _unread(table: Table, match: Match, header: str) -> list[str]:
    """The texts of a column that no field is read from."""
    if header in match.headers:
        return []
    with suppress(InputError):
        return [cell for cell in table.column([header], header) if cell and isinstance(cell, str)]
    return []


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
        if cells and fold(header).startswith(("duration", "downtime")):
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
