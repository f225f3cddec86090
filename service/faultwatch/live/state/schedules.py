"""The maintenance that each source gives: to which components, and as which reports."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from math import inf
from operator import itemgetter
from typing import Any

from faultwatch_models import Status
from faultwatch_models.status.periods import Periods
from faultwatch_models.status.reports import SEVERITY, Report
from faultwatch_models.status.timeline import Timeline

MAINTENANCE = SEVERITY[Status.MAINTENANCE]


class MaintenanceIndex:
    """By source, at least the components to which it gives maintenance."""

    def __init__(self) -> None:
        self._components: dict[str, set[str]] = defaultdict(set)

    def add(self, source: str, component: str) -> None:
        self._components[source].add(component)

    def remove(self, sources: Set[str], component: str) -> None:
        for source in self._components.keys() & sources:
            self._components[source].discard(component)
            if not self._components[source]:
                del self._components[source]

    def scheduled_by(self, source: str, timelines: Mapping[str, Timeline], now: float) -> set[str]:
        return {
            component
            for component in self._components.get(source, ())
            if (timeline := timelines.get(component))
            and source in timeline.sources
            and any(timeline.sources[source].windows(now))
        }


def window_reports(windows: Sequence[Sequence[Any]], now: float) -> Iterator[Report]:
    """A source says one thing at a time, so windows that overlap become one."""
    periods = Periods((start, end) for start, end, _ in windows).intervals
    texts: list[dict[str, None]] = [{} for _ in periods]
    for _, end, text in windows:
        if text:
            texts[bisect_left(periods, end, key=itemgetter(1))][text] = None
    for (start, end), details in zip(periods, texts, strict=True):
        # Its seq puts a window ahead of the withdrawal, at the same moment, of the schedule before.
        report = Report(start, 1, MAINTENANCE, end, inf, inf, "; ".join(details))
        if start < now < end:
            yield report._replace(until=now)
            yield report._replace(time=now)
        else:
            yield report
