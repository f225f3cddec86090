"""Which components have yet to be seen up since their permit ended.

Each source with a `ttl` that was fresh must report. `degraded` is enough if the component was no better
before. If its last source was withdrawn during the permit, it is awaited for an hour.
"""

from collections.abc import Container, Iterator, Sequence
from itertools import takewhile
from math import inf

from faultwatch.live.state.components import Components
from faultwatch.store.changes import Permit
from faultwatch_collectors import Collector, Probe
from faultwatch_models import Status
from faultwatch_models.status.reports import Report
from faultwatch_models.status.source_log import SourceLog
from faultwatch_models.status.timeline import Timeline

WAIT_FOR_WITHDRAWN = 3600.0
"""For how long after its permit a component is awaited whose last source was withdrawn meanwhile."""


class Returns:
    def __init__(
        self, components: Components, modelled: Container[str], collectors: Sequence[Collector]
    ) -> None:
        self._components = components
        self._modelled = modelled
        self._collectors = {each.source for each in collectors}
        self.probed = frozenset(
            name for each in collectors if _keeps_watch(each) for name in each.components or ()
        )
        """The components on which a collector of this replica's config reports at every run."""

    def awaiting(self, permit: Permit, now: float) -> list[str]:
        """Of its components and all that went down with them. One that no model names any more is free."""
        if permit.finished or permit.is_open(now):
            return []
        taken_out = self._components.dependents().out_with(frozenset(permit.components))
        timelines = self._components.ledger.timelines
        return sorted(
            name
            for name in taken_out
            if name in self._modelled and self._is_awaited(name, timelines.get(name), permit, now)
        )

    def awaited(self, now: float) -> Iterator[tuple[Permit, list[str]]]:
        """Each ended permit that still awaits components, with those."""
        for permit in list(self._components.ledger.permits.active.values()):
            if names := self.awaiting(permit, now):
                yield permit, names

    def _is_awaited(self, name: str, timeline: Timeline | None, permit: Permit, now: float) -> bool:
        if timeline is None:
            return name in self.probed
        is_observed = name in self.probed or any(
            self._will_speak(source, log, now) or self._was_withdrawn(source, log, permit, now)
            for source, log in timeline.reporters.items()
        )
        return is_observed and not _has_returned(timeline, permit, now)

    def _will_speak(self, source: str, log: SourceLog, now: float) -> bool:
        last = log.latest(now)
        if last is None or not _tells_health(last, now):
            return False
        return last.status is not Status.UP or self._repeats(source, last)

    def _was_withdrawn(self, source: str, log: SourceLog, permit: Permit, now: float) -> bool:
        """Work that takes its component's source away must not thereby pass for finished."""
        last, before = log.latest(now), log.latest(permit.start)
        if last is None or before is None or last.status is not Status.UNKNOWN:
            return False
        was_heard = log.status_at(permit.start).status not in (Status.UNKNOWN, Status.MAINTENANCE)
        return was_heard and self._repeats(source, before) and now < permit.end + WAIT_FOR_WITHDRAWN

    def _repeats(self, source: str, report: Report) -> bool:
        """A log or an alert tells only of changes, so its `up` is never repeated, and is not waited for."""
        if report.ttl < inf:
            return True
        while source and source not in self._collectors:
            source = source.rpartition("/")[0]
        return not source


def _keeps_watch(collector: Collector) -> bool:
    return isinstance(collector, Probe) or collector.type == "prometheus"


def _tells_health(report: Report, now: float) -> bool:
    return not report.has_ended(now) and report.status is not Status.MAINTENANCE


def _news(log: SourceLog, after: float) -> Iterator[Report]:
    """The latest first. A report with a ttl of 0 is our own note that nothing is heard."""
    return (each for each in takewhile(lambda each: each.time > after, reversed(log.reports)) if each.ttl > 0)


def _is_watching(log: SourceLog, permit: Permit, now: float) -> bool:
    """Whether it reports regularly, was fresh during the permit, and has not been withdrawn."""
    last, at_end = log.latest(now), log.latest(permit.end)
    if last is None or at_end is None or at_end.ttl == inf or not _tells_health(last, now):
        return False
    return at_end.time + at_end.ttl > permit.start or not log.status_at(permit.end).stale


def _no_worse_than(before: Status) -> tuple[Status, ...]:
    """Down is never among them: it would let a failed restart pass for a failure that was there anyway."""
    return (Status.UP, Status.DEGRADED) if before in (Status.DEGRADED, Status.DOWN) else (Status.UP,)


def _has_returned(timeline: Timeline, permit: Permit, now: float) -> bool:
    """Whether each source that watches has spoken since the permit, and the component then worked."""
    all_heard = permit.end
    for log in timeline.reporters.values():
        if _is_watching(log, permit, now):
            before = log.status_at(permit.start).status
            # A source that says down all along may be outvoted.
            enough = (before, *_no_worse_than(before))
            if not (times := [each.time for each in _news(log, permit.end) if each.status in enough]):
                return False
            all_heard = max(all_heard, times[-1])
    working = _no_worse_than(timeline.condition(permit.start).health)
    works_now = timeline.condition(now).health in working
    return any(
        works_now or timeline.condition(max(report.time, all_heard)).health in working
        for log in timeline.reporters.values()
        for report in _news(log, permit.end)
        if report.status in working
    )
