"""What the user says about a table's columns and words."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from faultwatch_models.errors import InputError, unknown
from faultwatch_models.formats.outages.durations import DURATION_UNITS
from faultwatch_models.formats.outages.kinds import STATES

FIELDS = ("component", "start", "end", "duration", "time", "kind")


@dataclass(frozen=True)
class ColumnOptions:
    """Adds to, or overrides, the layout that a file is recognised to have."""

    headers: Mapping[str, str] = field(default_factory=dict)
    """By field. `a+b` joins two columns, and an empty header says that the file has no such column."""
    kinds: Mapping[str, str] = field(default_factory=dict)
    """What each word of the kind column means. `*` stands for every word with no other meaning."""
    names: Mapping[str, str] = field(default_factory=dict)
    """Components' names, by what the file calls them."""
    separator: str | None = None
    """Between several components in one cell. If it is empty, no cell is split."""
    duration_unit: str | None = None

    def __post_init__(self) -> None:
        _require_known("--column", "field", self.headers, FIELDS)
        _require_known("--kind", "kind", self.kinds.values(), STATES)
        if self.duration_unit is not None:
            _require_known("--duration-unit", "unit", [self.duration_unit], DURATION_UNITS)
        if self.headers.get("time") and (self.headers.get("start") or self.headers.get("end")):
            raise InputError("--column: time is for a log of events, and start and end for outages; give one")


def _require_known(flag: str, noun: str, given: Iterable[str], valid: tuple[str, ...]) -> None:
    for word in given:
        if word not in valid:
            raise InputError(f"{flag}: {unknown(noun, word, valid)}")
