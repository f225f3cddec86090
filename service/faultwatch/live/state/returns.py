"""Which components have yet to be seen up since their permit ended."""

from collections.abc import Container, Iterator, Sequence
from itertools import takewhile
from math import inf

from faultwatch.live.state.components import Components
from faultwatch.store.changes import Permit
from faultwatch_collectors import Collector, Probe
from faultwatch_models import Status
from faultwatch_models.status.source_log import SourceLog
from faultwatch_models.status.timeline import Timeline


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
            if name in self._modelled and self._is_awaited(name, timelines.get(name), permit.end, now)
        )

    def awaited(self, now: float) -> Iterator[tuple[Permit, list[str]]]:
        """Each ended permit that still awaits components, with those."""
        for permit in list(self._components.ledger.permits.active.values()):
            if names := self.awaiting(permit, now):
                yield permit, names

    def _is_awaited(self, name: str, timeline: Timeline | None, end: float, now: float) -> bool:
        if timeline is None:
            return name in self.probed
        is_observed = name in self.probed or any(
            self._will_speak(source, log, now) for source, log in timeline.reporters.items()
        )
        return is_observed and not _seen_up(timeline, end, now)

    def _will_speak(self, source: str, log: SourceLog, now: float) -> bool:
        """A log or an alert tells only of changes, so its `up` is never repeated, and is not waited for."""
        last = log.latest(now)
        if last is None or last.has_ended(now) or last.status is Status.MAINTENANCE:
            return False
        if last.status is not Status.UP or last.ttl < inf:
            return True
        while source and source not in self._collectors:
            source = source.rpartition("/")[0]
        return not source


def _keeps_watch(collector: Collector) -> bool:
    return isinstance(collector, Probe) or collector.type == "prometheus"


def _seen_up(timeline: Timeline, after: float, now: float) -> bool:
    """Whether a source has said `up` since a time, and the others have not kept the component down."""
    is_up = timeline.condition(now).health is Status.UP
    for log in timeline.reporters.values():
        for report in takewhile(lambda each: each.time > after, reversed(log.reports)):
            # A report with a ttl of 0 is our own note that nothing is heard.
            is_news = report.status is Status.UP and report.ttl > 0
            if is_news and (is_up or timeline.condition(report.time).health is Status.UP):
                return True
    return False
