from collections.abc import Iterator, Sequence
from typing import Any


class Columns(Sequence[Any]):
    """Rows that are held by column. A row is made as it is read, so the garbage collector never meets it."""

    __slots__ = ("columns",)

    def __init__(self, columns: Sequence[Sequence[Any]]) -> None:
        self.columns = columns

    def __repr__(self) -> str:
        return repr(list(self))

    def __len__(self) -> int:
        return len(self.columns[0])

    def __iter__(self) -> Iterator[Any]:
        return zip(*self.columns, strict=True)

    def __getitem__(self, index: int | slice) -> Any:
        picked = [column[index] for column in self.columns]
        return Columns(picked) if isinstance(index, slice) else tuple(picked)


def from_rows(rows: Sequence[Sequence[Any]]) -> list[object]:
    columns = rows.columns if isinstance(rows, Columns) else list(zip(*rows, strict=True))
    return [_stored(column, columns[:index]) for index, column in enumerate(columns)]


def _stored(column: Sequence[Any], earlier: Sequence[Sequence[Any]]) -> object:
    if column[0] == column[-1] and column.count(column[0]) == len(column):
        return column[0]
    for index, other in enumerate(earlier):
        # 1 equals 1.0, but a column of integers must not be read back as floats.
        if column is other or (column == other and list(map(type, column)) == list(map(type, other))):
            return {"like": index}
    values = dict.fromkeys(column)
    if 2 * len(values) > len(column):
        return column
    indexes = {value: index for index, value in enumerate(values)}
    return {"values": list(values), "picks": list(map(indexes.__getitem__, column))}


def to_rows(count: int, stored: Sequence[Any]) -> Columns:
    columns: list[Sequence[Any]] = []
    for column in stored:
        if isinstance(column, list):
            columns.append(column)
        elif not isinstance(column, dict):
            columns.append([column] * count)
        elif "like" in column:
            columns.append(columns[column["like"]])
        else:
            columns.append(list(map(column["values"].__getitem__, column["picks"])))
    return Columns(columns)
