"""A component's condition over all time, past and future, combined from all of its sources."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping
from math import inf
from operator import itemgetter
from typing import NamedTuple

from faultwatch_models.status.condition import Condition, Status
from faultwatch_models.status.reports import Arrival, Report, SourceLog, SourceStatus


class Span(NamedTuple):
    """A condition that lasts until the next span starts."""

    start: float
    condition: Condition


_start = itemgetter(0)


class Timeline:
    """The spans are a function of the reports alone; a new report rebuilds them from its time onward."""

    def __init__(self, sources: dict[str, SourceLog] | None = None) -> None:
        self.sources = sources or {}
        self._quorum = 1
        self._spans: list[Span] = []
        self._valid_before = -inf

    def add(self, source: str, report: Report) -> None:
        log = self.sources.get(source) or self.sources.setdefault(source, SourceLog())
        self._valid_before = min(self._valid_before, log.add(report))

    def is_repeat(self, source: str, report: Report) -> bool:
        """Whether a report would only put off the moment at which the one source goes stale."""
        log = self.sources.get(source)
        if log is None or len(self.sources) > 1:
            return False
        last = log.reports[-1]
        return (
            last.time < report.time <= last.time + last.ttl
            and last.severity == report.severity
            and last.until == report.until == inf
            and last.ttl == report.ttl
            and last.forget_after == report.forget_after
        )

    def withdraw(self, source: str, time: float, arrival: Arrival) -> None:
        log = self.sources.setdefault(source, SourceLog())
        self._valid_before = min(self._valid_before, log.withdraw(time, arrival))

    def cancel(self, source: str, time: float, arrival: Arrival) -> None:
        """Clear a source's windows from a time on."""
        if log := self.sources.get(source):
            self._valid_before = min(self._valid_before, log.cancel(time, arrival))
            if not log.reports:
                del self.sources[source]

    def drop_before(self, time: float) -> bool:
        """Forget what no longer held at a time. Returns whether there was any."""
        dropped = [log.drop_before(time) for log in self.sources.values()]
        if any(dropped):
            self.sources = {source: log for source, log in self.sources.items() if log.reports}
            self._valid_before = -inf
        return any(dropped)

    def require_quorum(self, quorum: int) -> None:
        if quorum != self._quorum:
            self._quorum, self._valid_before = quorum, -inf

    @property
    def spans(self) -> list[Span]:
        if self._valid_before < inf:
            self._rebuild(self._valid_before)
            self._valid_before = inf
        return self._spans

    def count_started(self, now: float) -> int:
        """How many spans have started by now."""
        return bisect_right(self.spans, now, key=_start)

    def condition(self, now: float) -> Condition:
        begun = self.count_started(now)
        return self._spans[begun - 1].condition if begun else Condition()

    def _rebuild(self, start: float) -> None:
        spans, quorum = self._spans, self._quorum
        del spans[bisect_left(spans, start, key=_start) :]
        changes = [
            (max(time, start), source, reported)
            for source, log in self.sources.items()
            for time, reported in log.status_changes(start)
        ]
        changes.sort(key=_start)
        by_source: dict[str, SourceStatus] = {}
        counts: dict[SourceStatus, int] = {}
        previous = spans[-1].condition if spans else Condition()
        for index, (time, source, reported) in enumerate(changes, 1):
            if old := by_source.pop(source, None):
                counts[old] -= 1
            if reported.status is not Status.UNKNOWN:
                by_source[source], counts[reported] = reported, counts.get(reported, 0) + 1
            if index < len(changes) and changes[index][0] == time:
                continue
            votes = by_source.values() if len(by_source) <= quorum else _capped_votes(counts, quorum)
            condition = _combine(votes, quorum, previous, time)
            if condition != previous:
                spans.append(Span(time, condition))
                previous = condition


def _capped_votes(counts: Mapping[SourceStatus, int], quorum: int) -> list[SourceStatus]:
    """Each status at most `quorum` times. More would change nothing, and there may be thousands."""
    return [reported for reported, count in counts.items() for _ in range(min(count, quorum))]


def _combine(votes: Collection[SourceStatus], quorum: int, previous: Condition, time: float) -> Condition:
    fresh = [reported.status for reported in votes if not reported.stale]
    expired = [reported.status for reported in votes if reported.stale]
    # Losing sight never lowers risk: of the stale statuses, only up is dropped.
    in_force = fresh + [status for status in expired if status is not Status.UP]
    health, maintenance = _health(in_force, quorum), Status.MAINTENANCE in in_force
    stale = bool(expired) and (
        health is Status.UNKNOWN
        or health is not _health(fresh, quorum)
        or maintenance != (Status.MAINTENANCE in fresh)
        or len(fresh) - fresh.count(Status.MAINTENANCE) < quorum
    )
    if health is previous.health:
        return Condition(health, maintenance, stale, previous.planned, previous.since)
    impaired = health is Status.DOWN or health is Status.DEGRADED
    planned = impaired and (previous.planned if previous.health is Status.DOWN else maintenance)
    return Condition(health, maintenance, stale, planned, None if health is Status.UNKNOWN else time)


def _health(statuses: list[Status], quorum: int) -> Status:
    """The worst status; but downs that fall short of the quorum are left out."""
    if statuses.count(Status.DOWN) >= quorum:
        return Status.DOWN
    if Status.DEGRADED in statuses:
        return Status.DEGRADED
    return Status.UP if Status.UP in statuses else Status.UNKNOWN
