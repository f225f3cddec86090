"""Takes the fields of each row from the columns that its layout names."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import product

from faultwatch_models.errors import InputError, Problem, unknown
from faultwatch_models.formats.outages.columns import ColumnOptions
from faultwatch_models.formats.outages.durations import unit_in
from faultwatch_models.formats.outages.json_tables import JsonTable, is_json
from faultwatch_models.formats.outages.layouts import (
    STATUSPAGE,
    UPTIMEROBOT_API,
    ZABBIX,
    Match,
    recognise,
)
from faultwatch_models.formats.outages.nested import statuspage_rows, uptimerobot_rows
from faultwatch_models.formats.outages.rows import RawFile, RawName, RawRow
from faultwatch_models.formats.outages.tables import Cell, CsvTable, Table, fold, read_csv
from faultwatch_models.formats.outages.unread import (
    note_unread_columns,
    refuse_unread_columns,
    stated_durations,
)
from faultwatch_models.values import tidy

_NO_VALUE = frozenset(("", "null", "\\n"))
_OPEN = ("open", "triggered", "acknowledged", "problem", "updating", "closing")
_OVER = ("resolved", "closed")
_ENDINGS = re.compile(r"end(?!point)|stop|finish|resolv|until|to$|duration|(clos|recover|restor)ed(at|on)")
_ZABBIX_LIMIT = 1000


def extract(text: str, file: str, options: ColumnOptions) -> RawFile:
    def is_header(cells: Sequence[str]) -> bool:
        with suppress(ValueError):
            return bool(recognise(cells, options, nested=False))
        return False

    text = text.rstrip("\x1a")
    table = JsonTable(text, file) if is_json(text) else read_csv(text, file, is_header)
    if not table.headers:
        found = "has no rows" if text.strip() else "is empty"
        raise InputError(
            Problem(f"needs rows with component, start and end, but the file {found}", file=file)
        )
    try:
        match = recognise(table.headers, options, nested=isinstance(table, JsonTable))
    except ValueError as error:
        raise InputError(Problem(str(error), file=file)) from None
    notes = _layout_notes(table, match, options)
    if isinstance(table, JsonTable) and match.layout is STATUSPAGE:
        return RawFile(table, match, statuspage_rows(table, notes), notes)
    if isinstance(table, JsonTable) and match.layout is UPTIMEROBOT_API:
        return RawFile(table, match, uptimerobot_rows(table), notes, "s")
    # A stray delimiter in a last column of remarks moves nothing that is read.
    if isinstance(table, CsvTable) and (match.layout.marks or table.headers[-1] in match.headers):
        table.refuse_long_rows()
    rows = _rows(table, match, options, notes)
    if not match.layout.marks:
        refuse_unread_columns(table, match, options, rows)
        notes += note_unread_columns(table, match, options, rows)
    unit = unit_in(match.sources["duration"][0][0]) if "duration" in match.sources else None
    return RawFile(table, match, rows, notes, options.duration_unit or unit)


def _layout_notes(table: Table, match: Match, options: ColumnOptions) -> list[str]:
    notes = []
    if match.layout.marks or match.is_log:
        notes.append(f"recognised {match.layout.title}")
    elif "end" not in options.headers and "end" in match.sources:
        header = match.sources["end"][0][0]
        if not fold(header).startswith("end"):
            notes.append(f"read {header!r} as the end; --column end=HEADER names another")
    if isinstance(table, JsonTable) and table.has_more:
        notes.append("the last page says that more follow; time whose incidents are missing counts as up")
    if match.layout is ZABBIX and len(table.places) == _ZABBIX_LIMIT:
        notes.append(f"Zabbix cuts an export at {_ZABBIX_LIMIT} rows by default, so some may be missing")
    if match.layout.name == "opsgenie" and not options.names and "component" not in options.headers:
        notes.append("Opsgenie gives services by their ids; --rename ID=NAME names them")
    return notes


def _cells(table: Table, match: Match, field: str) -> list[str | None]:
    """Columns that are joined, such as a date and a time, have a space between them."""
    columns = [table.column(headers, field) for headers in match.sources.get(field, ())]
    if not columns:
        return [None] * len(table.places)
    texts: list[str | None] = []
    for index, cells in enumerate(zip(*columns, strict=True)):
        if len(cells) == 1 and not isinstance(cells[0], tuple):
            texts.append(cells[0])
        elif any(isinstance(cell, tuple) for cell in cells):
            raise InputError(table.problem(index, "must be text or a number", field))
        elif any(cells) and not all(cells):
            raise InputError(table.problem(index, "only one of the joined columns has a value", field))
        else:
            texts.append(" ".join(cell for cell in cells if isinstance(cell, str)).strip())
    return texts


def _rows(table: Table, match: Match, options: ColumnOptions, notes: list[str]) -> list[RawRow]:
    start_field = "time" if match.is_log else "start"
    fields = (start_field, "end", "duration", "kind", "status", "last_change")
    columns = [_cells(table, match, field) for field in fields]
    created, stated = _cells(table, match, "created"), stated_durations(table, match, options)
    is_export, is_csv = bool(match.layout.marks), isinstance(table, CsvTable)
    # A row that was cut short would pass for an outage that is still open.
    if is_export and is_csv:
        for field, cells in zip(fields, columns, strict=True):
            if field in match.sources and None in cells and field != "duration":
                raise InputError(table.problem(cells.index(None), "the row ends before this column", field))
    uses_both = "status" in match.sources or "duration" in options.headers or is_export
    rows, unnamed, estimated = [], 0, 0
    for number, (names, start, end, duration, kind, status, last_change) in enumerate(
        zip(_names(table, match, options, notes), *columns, strict=True)
    ):
        if not names and is_export:
            unnamed += 1
            continue
        start = start or created[number] or start
        if isinstance(table, JsonTable):
            if start is None:
                key = match.sources[start_field][0][0]
                raise InputError(table.problem(number, "this key is required", key))
            if (
                end is None
                and duration is None
                and not (is_export or match.is_log or "end" in options.headers)
            ):
                _refuse_other_ending(table, number)
        # Beside an end that is empty, a duration is the time so far.
        if end is not None and not uses_both:
            duration = None
        end = "" if end is None or end.casefold() in _NO_VALUE else end
        duration = "" if end or duration is None or duration.casefold() in _NO_VALUE else duration
        if "status" in match.sources and not end:
            word = (status or "").casefold()
            if word in _OPEN:
                duration = ""
            elif word not in _OVER:
                message = f"the row has no end, and an {unknown('status', word, (*_OPEN, *_OVER))}"
                raise InputError(table.problem(number, message, "status"))
            elif not duration:
                if not last_change:
                    raise InputError(table.problem(number, f"is missing, though the row is {status}", "end"))
                end, estimated = last_change, estimated + 1
        elif match.layout is ZABBIX and "duration" not in options.headers:
            duration = ""
        names = names or (RawName(("",)),)
        rows.append(RawRow(number, names, start or "", end, duration, kind or "", stated[number]))
    if unnamed:
        notes.append(f"{unnamed} rows name no component, and were left out")
    lacks_end_column = "duration" in match.sources and "end" not in match.sources and not match.is_log
    if lacks_end_column and (still_open := sum(not row.duration for row in rows)):
        notes.append(f"{still_open} rows have no duration, so they are still open")
    if estimated:
        notes.append(f"{estimated} rows are over but give no end, so their last change was taken for it")
    return rows


def _separator(header: str, match: Match, options: ColumnOptions) -> str:
    """A pattern, which is empty if the column's cells are not split."""
    if options.separator is not None:
        return re.escape(options.separator)
    if match.layout.separator and fold(header) == fold(match.layout.headers["component"]):
        return match.layout.separator
    return "[,;]" if fold(header) == "components" else ""


def _names(table: Table, match: Match, options: ColumnOptions, notes: list[str]) -> list[tuple[RawName, ...]]:
    source = match.sources["component"]
    separators = [_separator(headers[0], match, options) for headers in source]
    split: list[str] = []
    unsplit: list[str] = []

    def listed(cell: Cell, separator: str) -> list[str]:
        if not isinstance(cell, str):
            return list(filter(None, cell or ()))
        names = re.split(separator, cell) if separator and cell not in options.names else [cell]
        if len(names) > 1:
            split.append(cell)
        elif re.search("[,;|]", cell) and cell not in options.names and not match.layout.marks:
            unsplit.append(cell)
        return [name.strip() for name in names if name.strip()]

    @cache
    def names(key: str | None, *cells: Cell) -> tuple[RawName, ...]:
        # An empty column adds nothing to a joined name: a host's own outage has no service.
        columns = filter(None, map(listed, cells, separators))
        return tuple(RawName(parts, tidy(key or "")) for parts in product(*columns) if parts)

    columns = [table.column(headers, "component") for headers in source]
    found = list(map(names, _cells(table, match, "id"), *columns))
    if options.separator is None and split:
        notes.append(
            f"read cells such as {split[0]!r} as several components; --separator '' keeps them whole"
        )
    if options.separator is None and unsplit:
        notes.append(f"read {unsplit[0]!r} as one name; if it lists several, give --separator")
    return found


def _refuse_other_ending(table: JsonTable, number: int) -> None:
    """A row with no end is still open, so an end under another key must not pass for that."""
    for key in table.objects[number]:
        if _ENDINGS.match(key):
            header = next(each for each in table.headers if fold(each) == key)
            message = (
                f"this key is required; give --column end={header} if that is the end, "
                'or write "end": null for an outage that is still open'
            )
            raise InputError(table.problem(number, message, "end"))
