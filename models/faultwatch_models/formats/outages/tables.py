"""Finds the rows and columns of a history file, however it was saved."""

import csv
import io
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import islice

from faultwatch_models.errors import InputError, KeyPath, Problem
from faultwatch_models.formats.text import decode
from faultwatch_models.values import tidy

_DELIMITERS = ",;\t|"
_MAX_TITLE_ROWS = 20

Cell = str | tuple[str, ...] | None
"""A tuple is a JSON list, and None a key or a cell that the row lacks."""


@lru_cache(maxsize=1024)
def fold(header: str) -> str:
    """A header without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", tidy(header).casefold())


class Table(ABC):
    """The rows of a file, read a column at a time."""

    def __init__(self, file: str, headers: Sequence[str], places: Sequence[int | KeyPath]) -> None:
        self.file, self.headers = file, headers
        self.places = places
        """Of each row: its line, or its path in a JSON document."""

    @abstractmethod
    def column(self, headers: Collection[str], field: str) -> Sequence[Cell]:
        """Each row's cell under whichever of these headers it has. `field` names the column in errors."""

    def problem(self, row: int, message: str, *path: str | int) -> Problem:
        place = self.places[row]
        if isinstance(place, int):
            return Problem(message, path, self.file, place)
        return Problem(message, (*place, *path), self.file)


class CsvTable(Table):
    def __init__(
        self, file: str, line: int, headers: list[str], body: Iterator[tuple[int, list[str]]]
    ) -> None:
        self._header_line, self._keys = line, [fold(header) for header in headers]
        self._rows: list[list[str]] = []
        lines = []
        for number, row in body:
            is_comment = row[0].startswith("#") and not any(row[1:])
            if not is_comment and not self._repeats_header(row):
                lines.append(number)
                self._rows.append(row)
        super().__init__(file, headers, lines)

    def _repeats_header(self, row: list[str]) -> bool:
        return len(row) > 1 and row[1][:1].isalpha() and list(map(fold, row[:3])) == self._keys[:3]

    def column(self, headers: Collection[str], field: str) -> Sequence[Cell]:
        # Headers that differ only in punctuation are told apart by their exact spelling.
        found = [at for at, header in enumerate(self.headers) if header in headers]
        if len(found) > 1:
            message = f"two columns stand for {field}; keep one, or give --column {field}=HEADER"
            raise InputError(Problem(message, (), self.file, self._header_line))
        [at] = found
        return [row[at] if at < len(row) else None for row in self._rows]

    def refuse_long_rows(self) -> None:
        width = len(self.headers)
        for index, row in enumerate(self._rows):
            if len(row) > width and any(row[width:]):
                message = f"has {len(row)} cells for {width} columns; quote a cell that holds a delimiter"
                raise InputError(self.problem(index, message))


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


def read_csv(text: str, file: str, is_header: Callable[[Sequence[str]], bool]) -> CsvTable:
    """The rows below the first that `is_header`. If none is, the widest stands in, for an error to quote."""
    widest: tuple[int, list[str]] = (1, [])
    for delimiter in _DELIMITERS:
        rows = _rows(text, delimiter, file)
        for line, cells in islice(rows, _MAX_TITLE_ROWS):
            if is_header(cells):
                return CsvTable(file, line, cells, rows)
            if sum(map(bool, cells)) > sum(map(bool, widest[1])):
                widest = line, cells
    return CsvTable(file, *widest, iter(()))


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
