"""A report: what one source says of one component, with its defaults filled in."""

from math import inf
from typing import NamedTuple

from faultwatch_models.status.condition import Status
from faultwatch_models.status.observation import DEFAULT_WINDOW, Observation
from faultwatch_models.values import DAY

Arrival = tuple[int, int]
"""A position in the store's change log."""

Row = tuple[str, str, float, int, int, float, float, float, str, float]
"""A component, a source, the fields of a `Report` up to `detail`, and its `dated`."""

SETTLED: Arrival = (0, 0)
STATUSES = tuple(Status)
SEVERITY = {status: severity for severity, status in enumerate(STATUSES)}

MAX_AHEAD = 300.0
"""How many seconds ahead of our clock a report of health may be dated."""

_SILENCED_SEQ = 2**63 - 1

# A ttl may be far longer than a date can hold, and the end of a window must be a date.
_CENTURY = 100 * 365 * DAY


class Report(NamedTuple):
    """An observation with its defaults filled in.

    The fields up to `detail` are in order of precedence: of two reports, the one that sorts later
    holds. That order is total, so the order of arrival never matters.
    """

    time: float
    seq: int
    severity: int
    until: float = inf
    ttl: float = inf
    forget_after: float = inf
    detail: str = ""
    repeats: int = 0
    """If not 0, this ends a merged run: that many fresh repeats, this one included, follow the last."""
    arrival: Arrival = SETTLED
    dated: float = 0.0
    """If not 0, the time that the sender gave. Where that was ahead, `time` is when the report came."""

    @classmethod
    def of(
        cls, observation: Observation, now: float, ttl: float | None = None, forget_after: float | None = None
    ) -> "Report":
        time = now if observation.time is None else observation.time
        until = observation.until
        if until is None:
            is_window = observation.status is Status.MAINTENANCE
            until = time + min(max(DEFAULT_WINDOW, observation.ttl or 0), _CENTURY) if is_window else inf
        severity, ttl = SEVERITY[observation.status], observation.ttl or ttl or inf
        return cls(time, observation.seq, severity, until, ttl, forget_after or inf, observation.detail or "")

    @property
    def status(self) -> Status:
        return STATUSES[self.severity]

    @property
    def end(self) -> float:
        return min(self.until, self.time + max(self.ttl, self.forget_after))

    def received(self, now: float) -> "Report":
        """This report, whose time its sender gave, as it counts if it comes now."""
        time, seq, severity, until, ttl, forget_after, detail, repeats, arrival, _ = self
        return Report(min(time, now), seq, severity, until, ttl, forget_after, detail, repeats, arrival, time)

    @property
    def is_window(self) -> bool:
        """Whether it says nothing of health, and cannot go stale."""
        return self.status is Status.UNKNOWN or (self.status is Status.MAINTENANCE and self.ttl == inf)

    @property
    def is_silenced(self) -> bool:
        return self.ttl == 0 and self.seq == _SILENCED_SEQ

    def silenced(self, time: float) -> "Report":
        """The same status, stale from a time on: our own note that the source's collector does not run."""
        return Report(max(time, self.time), _SILENCED_SEQ, self.severity, self.until, 0.0, inf, self.detail)

    def has_ended(self, time: float) -> bool:
        return self.end <= time or self.status is Status.UNKNOWN

    def is_fresh_until(self, following: "Report") -> bool:
        return following.repeats > 0 or following.time <= min(self.time + self.ttl, self.until)


class SourceStatus(NamedTuple):
    """The status that one source gives at one moment."""

    status: Status
    stale: bool


class Vote(NamedTuple):
    """A source's status, as it counts towards its component's."""

    status: Status
    stale: bool
    watching: bool = False
    """It is fresh and has a ttl, so we would know if the source fell silent."""


NO_STATUS = SourceStatus(Status.UNKNOWN, stale=False)
NO_VOTE = Vote(Status.UNKNOWN, stale=False)
