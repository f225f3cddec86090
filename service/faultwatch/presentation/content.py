"""Tables, facts and figures, described once and rendered as HTML, CSV or terminal text.

A table holds plain values, and its renderer picks the precision, so that a spreadsheet gets every digit.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import Literal, NamedTuple

from faultwatch.presentation.drawing.markup import Drawing
from faultwatch_models.formatting import format_number, format_percent, format_rough_duration


class Precision(NamedTuple):
    """How many significant digits a medium shows."""

    digits: int
    amount_digits: int
    """For costs, losses and other amounts in the user's own unit."""

    def percent(self, probability: float) -> str:
        return format_percent(probability, self.digits)

    def amount(self, value: float | None, unit: str | None = None) -> str:
        return "" if value is None else format_number(value, self.amount_digits, unit)


HTML = Precision(digits=3, amount_digits=4)
TERMINAL = Precision(digits=4, amount_digits=7)


class Span(NamedTuple):
    """A piece of text that a renderer styles. The text of a `time` is in RFC 3339."""

    kind: Literal["badge", "faint", "link", "plain", "time", "exact_time"]
    text: str
    target: str = ""
    """A badge's level or status, or a link's address within the page."""
    long: str = ""
    """A fuller text: the tooltip in HTML, and what a terminal prints."""


RichText = list[Span | str | float]
"""Shown with spaces between its items. A number is formatted by its column."""
Cell = str | float | RichText | None
"""None is a figure that does not apply."""
Facts = dict[str, str | RichText]
"""By label. Empty ones are not shown."""


class Column(NamedTuple):
    title: str
    kind: Literal["text", "number", "amount", "percent", "duration"] = "text"
    bar: bool = False
    """It holds shares of 1, which HTML also draws."""
    multiline: bool = False
    """Its text may run to many lines, which are folded."""
    css: str = ""

    def format(self, value: float, precision: Precision) -> str:
        match self.kind:
            case "percent":
                return precision.percent(value)
            case "amount":
                return precision.amount(value)
            case "duration":
                return format_rough_duration(value)
        return format_number(value, 4)


def amount_column(title: str, unit: str | None) -> Column:
    return Column(f"{title} ({unit})" if unit else title, "amount")


def null_as_infinity(value: float | None) -> float:
    """JSON has no infinity, so results hold null in its place."""
    return inf if value is None else value


class Table:
    def __init__(
        self,
        title: str,
        columns: Sequence[Column | str],
        rows: Iterable[Sequence[Cell]],
        note: str = "",
        full: "Table | None" = None,
    ) -> None:
        """A column that is given by its title alone holds text.

        `full` is the same table for a specialist. HTML folds it away, and CSV holds it in place of this one.
        """
        self.title, self.rows, self.note, self.full = title, list(rows), note, full
        self.columns = [Column(each) if isinstance(each, str) else each for each in columns]

    def used_columns(self) -> list[int]:
        """The indices of the columns that are not empty."""
        indices = range(len(self.columns))
        return [index for index in indices if any(row[index] not in (None, "", []) for row in self.rows)]


class Figure(NamedTuple):
    title: str
    drawing: Drawing
    note: str = ""


@dataclass
class Content:
    """All that is shown of one analysis."""

    facts: Facts = field(default_factory=dict)
    tables: list[Table] = field(default_factory=list)
    draw: Callable[[], list[Figure]] = list
    """Called only by a medium that shows figures."""
    terminal_tables: list[Table] = field(default_factory=list)
    """Further detail, which a terminal prints in place of the figures."""

    @cached_property
    def figures(self) -> list[Figure]:
        return self.draw()
