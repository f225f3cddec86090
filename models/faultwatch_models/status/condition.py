"""A component's status, and its condition: health, maintenance and staleness."""

from collections.abc import Iterator
from enum import StrEnum
from typing import Any, NamedTuple

from faultwatch_models.errors import unknown


class Status(StrEnum):
    """From best to worst."""

    UNKNOWN = "unknown"
    UP = "up"
    DEGRADED = "degraded"
    MAINTENANCE = "maintenance"
    DOWN = "down"


_BY_NAME = {status.value: status for status in Status}


def parse_status(value: object) -> Status:
    if isinstance(value, str) and value in _BY_NAME:
        return _BY_NAME[value]
    try:
        return Status(str(value).strip().lower())
    except ValueError:
        raise ValueError(unknown("status", str(value), map(str, Status))) from None


class _ConditionFields(NamedTuple):
    health: Status = Status.UNKNOWN
    maintenance: bool = False
    stale: bool = False
    """The condition depends on a report whose ttl has run out."""
    planned: bool = False
    """The component went down, or became degraded, inside a maintenance window."""
    since: float | None = None
    """When the present health began, if it is known."""
    caused_by: tuple[str, ...] = ()
    """If it is a symptom, its root causes, sorted."""


class Condition(_ConditionFields):
    """A component at one moment. Health and maintenance are separate facts.

    Programs unpack it into five values, so `caused_by` is read by name only, like the later fields of
    `os.stat_result`.
    """

    __slots__ = ()

    def __iter__(self) -> Iterator[Any]:
        return iter((self.health, self.maintenance, self.stale, self.planned, self.since))

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(super().__iter__())

    def _replace(self, /, **changes: Any) -> "Condition":
        values = list(map(changes.pop, self._fields, super().__iter__()))
        return Condition(*values, **changes)  # It refuses what is left, which names no field.

    @classmethod
    def of(cls, status: Status) -> "Condition":
        return cls(maintenance=True) if status is Status.MAINTENANCE else cls(status)

    @property
    def is_unwell(self) -> bool:
        return self.health is Status.DOWN or self.health is Status.DEGRADED

    @property
    def status(self) -> Status:
        return Status.MAINTENANCE if self.maintenance and self.health is not Status.DOWN else self.health
