"""Finds the rows and columns of a history file, however it was saved."""

import csv
import io
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from faultwatch_models.errors import InputError, Problem
from faultwatch_models.formats.text import decode

_REQUIRED = ("component", "start", "end")
_COLUMNS = (*_REQUIRED, "kind")
_COLUMN_ALIASES = {
    "componentname": "component",
    **dict.fromkeys(("starttime", "startdate", "started", "startedat", "startsat"), "start"),
    **dict.fromkeys(("endtime", "enddate", "ended", "endedat", "endsat"), "end"),
}
_ENDINGS = re.compile(r"end(?!point)|stop|finish|resolv|until|to$|duration")
_DELIMITERS = ",;\t|"
_MAX_TITLE_ROWS = 20


class RawRow(NamedTuple):
    line: int
    component: str
    start: str
    end: str
    kind: str


def decode_text(content: bytes, file: str, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether it had to be taken for Windows-1252, which spreadsheets write unmarked."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(Problem("this is a workbook or an archive; save the rows as CSV", file=file))
    if encoding is None:
        try:
            return decode(content, file), False
        except InputError as error:
            # Well-formed UTF-8 characters beside the bad bytes mean damage, not a code page.
            if b"\0" in content or not content.decode(errors="ignore").isascii():
                [problem] = error.problems
                raise InputError(replace(problem, message=f"{problem.message}, or give --encoding")) from None
    try:
        return content.decode(encoding or "cp1252").lstrip("\ufeff"), encoding is None
    except LookupError:
        raise InputError(f"--encoding: {encoding!r} is not known; try utf-8, cp1252 or shift_jis") from None
    except UnicodeError:
        message = f"is not {encoding or 'UTF-8 or Windows-1252'} text; name its encoding with --encoding"
        raise InputError(Problem(message, file=file)) from None


def read_rows(text: str, file: str) -> Iterator[RawRow]:
    text = text.rstrip("\x1a")
    if text.lstrip().startswith("{"):
        return _json_lines(text, file)
    if re.match(r"\s*\[\s*\{", text):
        raise InputError(
            Problem("this is a JSON array; write one object a line, as jq -c '.[]' does", file=file)
        )
    return _csv(text, file)


def _column(header: str) -> str:
    word = re.sub(r"[\W_]", "", header.casefold())
    return _COLUMN_ALIASES.get(word, word)


def _json_lines(text: str, file: str) -> Iterator[RawRow]:
    for line, content in enumerate(io.StringIO(text, newline=None), 1):
        if not content.strip():
            continue
        try:
            row = json.loads(content, parse_float=str, parse_int=str, object_pairs_hook=tuple)
        except (ValueError, RecursionError):
            row = None
        if not isinstance(row, tuple):
            example = '{"component": "db1", "start": "2030-01-31T22:00:00Z", "end": null}'
            raise InputError(Problem(f"expected one JSON object a line, such as {example}", (), file, line))
        values: dict[str, str] = {}
        for key, value in row:
            if (column := _column(key)) not in _COLUMNS:
                continue
            if column in values or not isinstance(value, str | None):
                message = "is given twice" if column in values else "must be text or a number"
                raise InputError(Problem(message, (column,), file, line))
            values[column] = (value or "").strip()
        # A row with no end is still open, so an end under another key must not pass for that.
        if "end" not in values and any(_ENDINGS.match(_column(key)) for key, _ in row):
            message = 'this key is required; write "end": null for an outage that is still open'
            raise InputError(Problem(message, ("end",), file, line))
        if missing := [column for column in ("component", "start") if column not in values]:
            raise InputError(Problem("this key is required", (missing[0],), file, line))
        yield RawRow(line, *(values.get(column, "") for column in _COLUMNS))


def _rows(text: str, delimiter: str, file: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            # A quotation mark that is never closed would swallow every row after it.
            if reader.line_num > line and row[-1].endswith(("\n", "\r")) and text.count('"') % 2:
                raise csv.Error("a quotation mark is not closed")
            if any(cells := [cell.strip() for cell in row]):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(Problem(f"is not valid CSV: {error}", file=file, line=line)) from None


def _csv(text: str, file: str) -> Iterator[RawRow]:
    for delimiter in _DELIMITERS:
        rows = _rows(text, delimiter, file)
        for line, header in islice(rows, _MAX_TITLE_ROWS):
            if set(_REQUIRED) <= set(columns := [_column(cell) for cell in header]):
                if twice := [column for column in _COLUMNS if columns.count(column) > 1]:
                    raise InputError(Problem(f"two columns stand for {twice[0]}; keep one", (), file, line))
                return _body(rows, columns, file)
    first = text.strip().splitlines()[0][:80] if text.strip() else ""
    found = f"the file begins {first!r}" if first else "the file is empty"
    raise InputError(Problem(f"needs a header row with component, start and end, but {found}", file=file))


def _body(rows: Iterator[tuple[int, list[str]]], columns: list[str], file: str) -> Iterator[RawRow]:
    places = [columns.index(column) if column in columns else None for column in _COLUMNS]
    for line, row in rows:
        if row[0].startswith("#") and not any(row[1:]):
            continue
        cells = [row[place] if place is not None and place < len(row) else "" for place in places]
        if tuple(map(_column, cells[:3])) == _REQUIRED:
            continue
        if any(row[len(columns) :]) and columns[-1] in _COLUMNS:
            message = f"has {len(row)} cells for {len(columns)} columns; quote a cell that holds a delimiter"
            raise InputError(Problem(message, file=file, line=line))
        yield RawRow(line, *cells)
