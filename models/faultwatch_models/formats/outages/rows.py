"""A file's rows as text, with the same fields whatever its layout."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from faultwatch_models.formats.outages.layouts import Match
from faultwatch_models.formats.outages.tables import Table


class RawName(NamedTuple):
    parts: tuple[str, ...]
    """More than one if columns are joined."""
    id: str = ""


class RawRow(NamedTuple):
    number: int
    """The index of the table's row that it comes from."""
    components: tuple[RawName, ...]
    start: str
    """Or the time of an event."""
    end: str
    duration: str
    kind: str
    stated_seconds: float | None = None
    """A duration that the row gives and that does not decide its end."""


@dataclass(frozen=True)
class RawFile:
    table: Table
    match: Match
    rows: Sequence[RawRow]
    notes: Sequence[str] = field(default_factory=tuple)
    duration_unit: str | None = None
