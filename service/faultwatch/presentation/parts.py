"""The parts of an exhibit. Tables hold plain values, so that a spreadsheet gets every digit."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

from faultwatch.presentation.drawing.markup import Drawing
from faultwatch_models.formatting import format_number, format_percent

Json = Mapping[str, Any]
Cell = str | float | None
"""None is a figure that does not apply."""


class Column(NamedTuple):
    title: str
    show: Callable[[float], str] | None = None
    """How a number is written. A column of text has none."""
    bar: bool = False
    """It holds shares of 1, which are drawn too."""
    long: bool = False
    """Its text may run to many lines, which are folded."""


def text(title: str) -> Column:
    return Column(title)


def number(title: str, unit: str | None = None) -> Column:
    return Column(f"{title} ({unit})" if unit else title, lambda value: format_number(value, 4))


def percent(title: str, *, bar: bool = False) -> Column:
    return Column(title, format_percent, bar)


def unbounded(value: float | None) -> float:
    """Undoes JSON's null for infinity."""
    return inf if value is None else value


def with_unit(value: float | None, unit: str | None) -> str:
    return "" if value is None else f"{format_number(value, 4)} {unit or ''}".rstrip()


class Table:
    def __init__(self, title: str, columns: Sequence[Column], rows: Iterable[Sequence[Cell]], note: str = ""):
        self.title, self.columns, self.rows, self.note = title, columns, list(rows), note

    def filled(self) -> list[int]:
        """The columns that hold something."""
        return [at for at in range(len(self.columns)) if any(row[at] not in (None, "") for row in self.rows)]


class Figure(NamedTuple):
    title: str
    drawing: Drawing
    note: str = ""


@dataclass
class Exhibit:
    facts: dict[str, str] = field(default_factory=dict)
    """Empty ones are not shown."""
    figures: list[Figure] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
