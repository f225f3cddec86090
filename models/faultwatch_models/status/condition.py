"""A component's status, and its condition: health, maintenance and staleness."""

from enum import StrEnum
from typing import NamedTuple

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


class Condition(NamedTuple):
    """A component at one moment. Health and maintenance are separate facts."""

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

    @classmethod
    def of(cls, status: Status) -> "Condition":
        return cls(maintenance=True) if status is Status.MAINTENANCE else cls(status)

    @property
    def is_unwell(self) -> bool:
        return self.health is Status.DOWN or self.health is Status.DEGRADED

    @property
    def status(self) -> Status:
        return Status.MAINTENANCE if self.maintenance and self.health is not Status.DOWN else self.health
