"""Rows from JSON: an object a line, an array, or the pages of an API's answer."""

import json
import re
from collections.abc import Collection, Iterator, Sequence

from faultwatch_models.errors import InputError, KeyPath, Problem
from faultwatch_models.formats.outages.tables import Cell, Table, fold

JsonObject = dict[str, object]
"""With folded keys, and numbers as text."""

_LISTS = ("incidents", "scheduledmaintenances", "monitors", "data", "outages", "events")
_TEXT = re.compile(r"\S")
_TWICE = object()


def is_json(text: str) -> bool:
    return re.match(r"\s*(\{|\[\s*[{\]])", text) is not None


class JsonTable(Table):
    def __init__(self, text: str, file: str) -> None:
        self.objects: list[JsonObject] = []
        self.has_more = False
        """Whether the last page says that another follows."""
        self._spellings: dict[str, str] = {}
        places: list[int | KeyPath] = []
        for line, value in self._values(text, file):
            for place, row in self._rows(line, value):
                if not isinstance(row, dict):
                    raise _not_an_object(file, line)
                places.append(place)
                self.objects.append(row)
        keys = dict.fromkeys(key for row in self.objects for key in row)
        super().__init__(file, [self._spellings[key] for key in keys], places)

    def _object(self, pairs: list[tuple[str, object]]) -> JsonObject:
        row: JsonObject = {}
        for spelling, value in pairs:
            key = fold(spelling)
            self._spellings.setdefault(key, spelling)
            row[key] = _TWICE if key in row else value
        return row

    def _values(self, text: str, file: str) -> Iterator[tuple[int, object]]:
        decoder = json.JSONDecoder(parse_float=str, parse_int=str, object_pairs_hook=self._object)
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        line, counted, end = 1, 0, 0
        while begun := _TEXT.search(text, end):
            line, counted = line + text.count("\n", counted, begun.start()), begun.start()
            try:
                value, end = decoder.raw_decode(text, counted)
            except json.JSONDecodeError as error:
                raise _not_an_object(file, line, f" ({error.msg} at line {error.lineno})") from None
            except RecursionError:
                raise _not_an_object(file, line) from None
            yield line, value

    def _rows(self, line: int, value: object) -> list[tuple[int | KeyPath, object]]:
        if isinstance(value, list):
            return [((index,), row) for index, row in enumerate(value)]
        # A page has lists of rows and no times, where a row may have a list of its own.
        if isinstance(value, dict) and not value.keys().isdisjoint(_LISTS) and _is_page(value):
            paging = value.get("paging")
            self.has_more = value.get("more") is True or (
                isinstance(paging, dict) and bool(paging.get("next"))
            )
            return [
                ((self._spellings[key], index), row)
                for key in _LISTS
                if isinstance(rows := value.get(key), list)
                for index, row in enumerate(rows)
            ]
        return [(line, value)]

    def column(self, headers: Collection[str], field: str) -> Sequence[Cell]:
        """A header such as `service.summary` reaches into objects, and into lists of them."""
        paths = [
            [fold(step) for step in ([header] if header in self.headers else header.split("."))]
            for header in headers
        ]
        cells: list[Cell] = []
        for index, row in enumerate(self.objects):
            found = [(row[path[0]], path) for path in paths if path[0] in row]
            try:
                if len(found) > 1:
                    raise ValueError(f"is given twice; keep one key, or give --column {field}=KEY")
                cells.append(_cell(found[0][0], found[0][1][1:]) if found else None)
            except ValueError as error:
                raise InputError(self.problem(index, str(error), field)) from None
        return cells


def _is_page(value: JsonObject) -> bool:
    is_row = any(key.startswith(("start", "created", "componentname")) or key == "component" for key in value)
    return not is_row and any(isinstance(value.get(key), list) for key in _LISTS)


def _cell(value: object, path: Sequence[str]) -> str | tuple[str, ...]:
    if isinstance(value, list):
        return tuple(_text(item, path) for item in value)
    return _text(value, path)


def _text(value: object, path: Sequence[str]) -> str:
    for step in path:
        if isinstance(value, dict) and step in value:
            value = value[step]
        elif value is not None:
            raise ValueError(f"has no key {step!r}")
    if isinstance(value, str):
        return value.strip()
    if value is None:
        return ""
    if isinstance(value, bool):
        return json.dumps(value)
    raise ValueError("is given twice" if value is _TWICE else "must be text or a number")


def _not_an_object(file: str, line: int, reason: str = "") -> InputError:
    example = '{"component": "db1", "start": "2030-01-31T22:00:00Z", "end": null}'
    message = f"expected one JSON object a line, or an array of them, such as {example}{reason}"
    return InputError(Problem(message, (), file, line))
