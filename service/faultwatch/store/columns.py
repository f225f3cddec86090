"""Rows of numbers and text, stored by column so that what repeats is written once.

A column is one value for all rows; a list with a value for each; `{"like": N}` if it equals column N; or
`{"values": [...], "picks": [...]}`, with an index into the values for each row.
"""

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any


def from_rows(rows: Sequence[Sequence[Any]]) -> list[object]:
    columns = list(zip(*rows, strict=True))
    return [_stored(column, columns[:index]) for index, column in enumerate(columns)]


def _stored(column: Sequence[Any], earlier: list[tuple[Any, ...]]) -> object:
    if column[0] == column[-1] and column.count(column[0]) == len(column):
        return column[0]
    for index, other in enumerate(earlier):
        # 1 equals 1.0, but a column of integers must not be read back as floats.
        if column == other and list(map(type, column)) == list(map(type, other)):
            return {"like": index}
    values = dict.fromkeys(column)
    if 2 * len(values) > len(column):
        return column
    indexes = {value: index for index, value in enumerate(values)}
    return {"values": list(values), "picks": list(map(indexes.__getitem__, column))}


def to_rows(count: int, stored: Sequence[Any]) -> list[tuple[Any, ...]]:
    columns: list[Iterable[Any]] = []
    for column in stored:
        if isinstance(column, list):
            columns.append(column)
        elif not isinstance(column, dict):
            columns.append(repeat(column, count))
        elif "like" in column:
            columns.append(columns[column["like"]])
        else:
            columns.append(list(map(column["values"].__getitem__, column["picks"])))
    return list(zip(*columns, strict=True))
