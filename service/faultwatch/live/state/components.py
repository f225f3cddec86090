"""An immutable view of each component, and the deadline at which it changes if nothing more is heard."""

import heapq
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from math import inf
from typing import NamedTuple

from faultwatch.live.state.ledger import Ledger
from faultwatch_models import Condition, Status
from faultwatch_models.status.history import History, OutageLevel, history_of
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.periods import Interval
from faultwatch_models.status.timeline import Span, Timeline


@dataclass(frozen=True, eq=False)
class ComponentView:
    """One component's state. It is replaced only when it changes, so caches may compare it by identity."""

    condition: Condition
    spans: Sequence[Span]
    """Those that have begun."""
    windows: Sequence[Interval]
    """Open and coming maintenance."""
    imported: ImportedHistory | None
    flap_gap: float
    source: str | None = None
    """The source that brought the condition about, if one did."""
    detail: str | None = None
    # Before Python 3.12, `cached_property` has one lock for all views, so a long history would block all.
    _histories: dict[OutageLevel, History] = field(default_factory=dict, init=False, repr=False)

    @property
    def history(self) -> History:
        return self.history_when("down")

    def history_when(self, when: OutageLevel) -> History:
        if when not in self._histories:
            self._histories[when] = history_of(self.spans, self.flap_gap, self.imported, when)
        return self._histories[when]

    @cached_property
    def since(self) -> float | None:
        """When the present status began."""
        since = None
        for start, condition in reversed(self.spans):
            if condition.status is not self.condition.status:
                break
            since = start
        return since


UNSEEN = ComponentView(Condition(), [], [], None, 0.0)


class ScheduledWindow(NamedTuple):
    """An open or coming maintenance window, as one source gave it."""

    start: float
    end: float
    component: str
    detail: str


class Difference(NamedTuple):
    component: str
    past_from: float
    """The earliest moment that is now seen differently; infinite if only coming windows changed."""


class Components:
    def __init__(self, quorum_of: Callable[[str], int], flap_gap: float) -> None:
        self.ledger = Ledger()
        self._quorum_of = quorum_of
        self._flap_gap = flap_gap
        self._views: dict[str, ComponentView] = {}
        self._snapshot: Mapping[str, ComponentView] | None = None
        self._deadlines: list[tuple[float, str]] = []
        self._deadline_of: dict[str, float] = {}

    def replace_ledger(self, ledger: Ledger) -> set[str]:
        """Returns the components to refresh: all that either ledger has."""
        self.ledger = ledger
        ledger.take_touched()
        return {*ledger.timelines, *self._views}

    def view(self, component: str) -> ComponentView:
        return self._views.get(component, UNSEEN)

    def snapshot(self) -> Mapping[str, ComponentView]:
        if self._snapshot is None:
            self._snapshot = self._views.copy()
        return self._snapshot

    def windows(self, now: float, prefix: str = "") -> dict[str, list[ScheduledWindow]]:
        """The windows of each source whose name has this prefix, by the rest of its name."""
        found: dict[str, list[ScheduledWindow]] = {}
        for component, timeline in self.ledger.timelines.items():
            if not self.view(component).windows:
                continue
            for source, log in timeline.sources.items():
                if source.startswith(prefix):
                    for start, end, detail in log.windows(now):
                        window = ScheduledWindow(start, end, component, detail)
                        found.setdefault(source.removeprefix(prefix), []).append(window)
        return found

    @property
    def next_deadline(self) -> float:
        return self._deadlines[0][0] if self._deadlines else inf

    def take_due(self, now: float, most: int) -> list[str]:
        due: list[str] = []
        while self.next_deadline <= now and len(due) < most:
            deadline, component = heapq.heappop(self._deadlines)
            if self._deadline_of.get(component) == deadline:
                del self._deadline_of[component]
                due.append(component)
        return due

    def take_touched(self) -> set[str]:
        """The components to refresh. A repeat only postpones a deadline, unless that has already passed."""
        touched, repeated = self.ledger.take_touched()
        for component, time in repeated.items():
            view = self.view(component)
            if view.condition.stale or view.condition.health is Status.UNKNOWN or view.spans[-1].start > time:
                touched.add(component)
        return touched

    def refresh(self, components: Iterable[str], now: float) -> list[Difference]:
        """Bring views up to date with the ledger and the clock. Returns those that changed."""
        differences = []
        for component in components:
            old = self._views.get(component, UNSEEN)
            timeline = self.ledger.timelines.get(component)
            new = self._current_view(component, timeline, old, now) if timeline else UNSEEN
            if new is old:
                continue
            if new is UNSEEN:
                del self._views[component]
            else:
                self._views[component] = new
            self._snapshot = None
            past_from = _first_difference(old.spans, new.spans) if old.imported == new.imported else -inf
            differences.append(Difference(component, past_from))
        return differences

    def _current_view(
        self, component: str, timeline: Timeline, old: ComponentView, now: float
    ) -> ComponentView:
        timeline.require_quorum(self._quorum_of(component))
        begun, spans = timeline.count_started(now), timeline.spans_through(now)
        # Each repeat of a probe moves the deadline later. The earlier one is left to fire for nothing.
        if begun < len(spans) and spans[begun].start < self._deadline_of.get(component, inf):
            self._deadline_of[component] = spans[begun].start
            heapq.heappush(self._deadlines, (spans[begun].start, component))
        past, windows = spans[:begun], timeline.windows(now)
        imported = self.ledger.imports.get(component)
        if (past, windows, imported) == (old.spans, old.windows, old.imported):
            return old
        condition = past[-1].condition if past else Condition()
        source, detail = old.source, old.detail
        if past != old.spans:
            source, detail = _reporting_source(timeline, past[-1]) if past else (None, None)
        return ComponentView(condition, past, windows, imported, self._flap_gap, source, detail)


def _reporting_source(timeline: Timeline, span: Span) -> tuple[str | None, str | None]:
    """The source and detail of a span: one that reports its status, else one that changed as it began."""
    start, found = span.start, []
    for source, log in timeline.sources.items():
        if report := log.latest(start):
            agrees = report.status is span.condition.status and report.end > start
            if agrees or start in (report.time, report.time + report.ttl):
                found.append((agrees, report.time, source, report.detail or None))
    if not found:
        return None, None
    _, _, source, detail = max(found)
    return source, detail


def _first_difference(old: Sequence[Span], new: Sequence[Span]) -> float:
    for pair in zip_longest(old, new):
        if pair[0] != pair[1]:
            return float(min(span.start for span in pair if span))
    return inf
