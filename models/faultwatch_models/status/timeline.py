"""A component's condition over all time, past and future, combined from all of its sources."""

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Mapping
from itertools import groupby
from math import inf, nextafter
from operator import itemgetter
from typing import NamedTuple

from faultwatch_models.status.condition import Condition, Status
from faultwatch_models.status.periods import Interval, Periods
from faultwatch_models.status.reports import NO_VOTE, Arrival, Report, Row, Vote
from faultwatch_models.status.source_log import SourceLog
from faultwatch_models.status.windows import WindowUnion


class Span(NamedTuple):
    """A condition that lasts until the next span starts."""

    start: float
    condition: Condition


_start = itemgetter(0)
_IN_WINDOW = Vote(Status.MAINTENANCE, stale=False)
# The windows vote as one source, under a name that no other can have.
_WINDOWS = ""


class Timeline:
    """The spans are a function of the reports alone; a new report rebuilds them from its time onward.

    Each one-off window is a source, and there may be thousands. So sources that give only windows are
    kept as one union, and spans are built no further ahead than they are asked for.
    """

    __slots__ = ("_quorum", "_rescheduled", "_spans", "_windows", "reporters", "sources", "valid_before")

    def __init__(self, sources: dict[str, SourceLog] | None = None) -> None:
        self._quorum = 1
        self._spans: list[Span] = []
        self._index(sources or {})

    def _index(self, sources: dict[str, SourceLog]) -> None:
        self.sources = sources
        self.reporters = {source: log for source, log in sources.items() if not log.gives_only_windows}
        """The sources that give more than windows."""
        self._windows: WindowUnion | None = None
        self._rescheduled = dict.fromkeys(sources.keys() - self.reporters.keys())
        self.valid_before = -inf
        """The spans are rebuilt from here. Whoever adds a repeat straight to a source must lower it."""

    def add(self, source: str, report: Report) -> None:
        log = self.sources.get(source) or self.sources.setdefault(source, SourceLog())
        if source not in self.reporters:
            if log.reports or report.is_window:
                self._rescheduled[source] = None
            if not report.is_window:
                self.reporters[source] = log
        self.valid_before = min(self.valid_before, log.add(report))

    def add_repeat(self, row: Row, arrival: Arrival) -> bool:
        """As `SourceLog.add_repeat`, whatever other sources and windows there are."""
        log = self.reporters.get(row[1])
        if log is None or not log.add_repeat(row, arrival):
            return False
        if row[2] < self.valid_before:
            self.valid_before = row[2]
        return True

    def withdraw(self, source: str, time: float, arrival: Arrival) -> None:
        log = self.sources.setdefault(source, SourceLog())
        self.valid_before = min(self.valid_before, log.withdraw(time, arrival))
        self._rescheduled[source] = None

    def cancel(self, source: str, time: float, arrival: Arrival) -> None:
        """Clear a source's windows from a time on."""
        if log := self.sources.get(source):
            self.valid_before = min(self.valid_before, log.cancel(time, arrival))
            self._rescheduled[source] = None
            if not log.reports:
                del self.sources[source]
                self.reporters.pop(source, None)

    def drop_before(self, time: float) -> bool:
        """Forget what no longer held at a time. Returns whether there was any."""
        dropped = [log.drop_before(time) for log in self.sources.values()]
        if any(dropped):
            self._index({source: log for source, log in self.sources.items() if log.reports})
        return any(dropped)

    def require_quorum(self, quorum: int) -> None:
        if quorum != self._quorum:
            self._quorum, self.valid_before = quorum, -inf

    @property
    def spans(self) -> list[Span]:
        return self.spans_through(inf)

    def spans_through(self, now: float) -> list[Span]:
        """The spans that have started by now, and at least the next one, if there is one."""
        self._update_windows()
        spans = self._spans
        if self.valid_before < inf and not (spans and now < spans[-1].start < self.valid_before):
            self.valid_before = self._rebuild(self.valid_before, now)
        return spans

    def count_started(self, now: float) -> int:
        """How many spans have started by now."""
        return bisect_right(self.spans_through(now), now, key=_start)

    def condition(self, now: float) -> Condition:
        begun = self.count_started(now)
        return self._spans[begun - 1].condition if begun else Condition()

    def windows(self, now: float) -> list[Interval]:
        """Open and coming maintenance. What is open is given from the start of the present span."""
        begun = self.count_started(now)
        windows = self._windows.after(now) if self._windows else []
        others = [each for log in self.reporters.values() for each in log.maintenance(now) if each[1] > now]
        if others:
            windows = Periods([*windows, *others]).intervals
        if windows and windows[0][0] <= now:
            windows[0] = self._spans[begun - 1].start, windows[0][1]
        return windows

    def _update_windows(self) -> None:
        while self._rescheduled:
            source, _ = self._rescheduled.popitem()
            log = None if source in self.reporters else self.sources.get(source)
            self._windows = self._windows or WindowUnion()
            self._windows.replace(source, Periods(log.maintenance()) if log else ())

    def _changes(self, start: float) -> Iterable[tuple[float, str, Vote]]:
        changes = [
            (max(time, start), source, reported)
            for source, log in self.reporters.items()
            for time, reported in log.votes(start)
        ]
        changes.sort(key=_start)
        if self._windows is None:
            return [(start, _WINDOWS, NO_VOTE), *changes]
        edges = (
            (time, _WINDOWS, _IN_WINDOW if opens else NO_VOTE) for time, opens in self._windows.edges(start)
        )
        return heapq.merge([(start, _WINDOWS, NO_VOTE), *changes], edges, key=_start)

    def _rebuild(self, start: float, horizon: float) -> float:
        """Build spans from `start` to the first after `horizon`. Returns the time before which they hold."""
        spans, quorum = self._spans, self._quorum
        del spans[bisect_left(spans, start, key=_start) :]
        by_source: dict[str, Vote] = {}
        counts: dict[Vote, int] = {}
        previous = spans[-1].condition if spans else Condition()
        for time, changes in groupby(self._changes(start), key=_start):
            for _, source, reported in changes:
                if old := by_source.pop(source, None):
                    counts[old] -= 1
                if reported.status is not Status.UNKNOWN:
                    by_source[source], counts[reported] = reported, counts.get(reported, 0) + 1
            votes = by_source.values() if len(by_source) <= quorum else _capped_votes(counts, quorum)
            condition = _combine(votes, quorum, previous, time)
            if condition != previous:
                spans.append(Span(time, condition))
                previous = condition
                if time > horizon:
                    return nextafter(time, inf)
        return inf


def _capped_votes(counts: Mapping[Vote, int], quorum: int) -> list[Vote]:
    """Each status at most `quorum` times. More would change nothing, and there may be thousands."""
    return [reported for reported, count in counts.items() for _ in range(min(count, quorum))]


def _combine(votes: Collection[Vote], quorum: int, previous: Condition, time: float) -> Condition:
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
        or (health is not Status.DOWN and _is_blind(votes, quorum))
    )
    if health is previous.health:
        return Condition(health, maintenance, stale, previous.planned, previous.since)
    impaired = health is Status.DOWN or health is Status.DEGRADED
    planned = impaired and (previous.planned if previous.health is Status.DOWN else maintenance)
    return Condition(health, maintenance, stale, planned, None if health is Status.UNKNOWN else time)


def _is_blind(votes: Collection[Vote], quorum: int) -> bool:
    """Whether a source of health has expired, and too few still watch. One with no ttl may be long dead."""
    health = [reported for reported in votes if reported.status is not Status.MAINTENANCE]
    return any(each.stale for each in health) and sum(each.watching for each in health) < quorum


def _health(statuses: list[Status], quorum: int) -> Status:
    """The worst status; but downs that fall short of the quorum are left out."""
    if statuses.count(Status.DOWN) >= quorum:
        return Status.DOWN
    if Status.DEGRADED in statuses:
        return Status.DEGRADED
    return Status.UP if Status.UP in statuses else Status.UNKNOWN
