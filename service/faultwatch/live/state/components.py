"""Keeps each component's view current, and knows when it changes if nothing more is heard."""

import heapq
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from math import inf
from operator import attrgetter
from typing import NamedTuple

from faultwatch.live.state.layered_map import LayeredMap
from faultwatch.live.state.ledger import Ledger
from faultwatch.live.state.views import UNSEEN, ComponentView, as_of, past_from
from faultwatch.live.state.witnesses import Witnesses
from faultwatch_models import Condition, Status
from faultwatch_models.causes.attribution import Attribution
from faultwatch_models.causes.dependents import Dependents
from faultwatch_models.causes.episodes import Margins, Seen
from faultwatch_models.causes.suspicion import Suspicion
from faultwatch_models.schema.needs import Graph
from faultwatch_models.status.symptoms import Symptom, with_symptoms
from faultwatch_models.status.timeline import Span, Timeline

_contents = attrgetter(
    "spans", "windows", "imported", "source", "detail", "symptoms", "suspicions", "heard_up", "watched"
)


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
    def __init__(
        self,
        quorum_of: Callable[[str], int],
        flap_gap: float,
        margins: Margins | None = None,
        needs: Callable[[], Graph] = dict,
    ) -> None:
        """`needs` gives the same object for as long as they stay the same."""
        self.ledger = Ledger()
        self.imports_changed = 0
        """Rises whenever a view's imported history changes."""
        self._quorum_of = quorum_of
        self._flap_gap = flap_gap
        self._needs = needs
        self._dependents = Dependents({})
        self.margins = margins or Margins()
        self._attribution = Attribution(self.margins, self._seen)
        self._known_witnesses = Witnesses(self._dependents, self.margins.recovery_margin)
        self._attributed_with: tuple[Graph, object] = {}, None
        self._observed: dict[str, ComponentView] = {}
        """The views before causes are told from symptoms."""
        self._views = LayeredMap[ComponentView]()
        self._fresh_since: dict[str, float] = {}
        """Of each view whose health is known and fresh, when its last span began."""
        self._with_windows: set[str] = set()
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
        return self._views

    def dependents(self) -> Dependents:
        if (graph := self._needs()) is not self._dependents.graph:
            self._dependents = Dependents(graph)
        return self._dependents

    def _witnesses(self) -> Witnesses:
        if (needs := self.dependents()) is not self._known_witnesses.needs:
            self._known_witnesses = Witnesses(needs, self.margins.recovery_margin)
        return self._known_witnesses

    def windows(self, now: float, prefix: str = "") -> dict[str, list[ScheduledWindow]]:
        """The windows of each source whose name has this prefix, by the rest of its name."""
        found: dict[str, list[ScheduledWindow]] = {}
        timelines = self.ledger.timelines
        for component in sorted(timelines.keys() & self._with_windows):
            for source, log in timelines[component].sources.items():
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
        fresh_since = self._fresh_since
        touched.update([name for name, time in repeated.items() if time < fresh_since.get(name, inf)])
        witnesses = self._witnesses()
        for name in witnesses.names.intersection(repeated) if witnesses.names else ():
            if witnesses.has_news(name, self.view(name).heard_up, lambda each: self.view(each).spans):
                touched.add(name)
        return touched

    def refresh(self, components: Iterable[str], now: float) -> list[Difference]:
        """Bring views up to date with the ledger and the clock. Returns those that changed."""
        refreshed, changed = dict.fromkeys(components), []
        for component in refreshed:
            old = self._observed.get(component, UNSEEN)
            timeline = self.ledger.timelines.get(component)
            new = self._current_view(component, timeline, old, now) if timeline else UNSEEN
            if new is not old:
                changed.append(component)
                if new is UNSEEN:
                    del self._observed[component]
                else:
                    self._observed[component] = new
        refreshed |= dict.fromkeys(self._attribute(changed))
        differences, views, gone = [], {}, []
        for component in refreshed:
            old, new = self.view(component), self._observed.get(component, UNSEEN)
            if component in self._attribution:
                new = self._attributed_view(component, new, old, now)
            if new is not old:
                if new is UNSEEN:
                    gone.append(component)
                else:
                    views[component] = new
                if new.condition.stale or new.condition.health is Status.UNKNOWN:
                    self._fresh_since.pop(component, None)
                else:
                    self._fresh_since[component] = new.spans[-1].start
                if new.windows:
                    self._with_windows.add(component)
                else:
                    self._with_windows.discard(component)
                differences.append(Difference(component, past_from(old, new)))
                if new.imported is not old.imported and new.imported != old.imported:
                    self.imports_changed += 1
        self._views = self._views.updated(views, gone)
        return differences

    def _seen(self, component: str) -> Seen:
        view = self._observed.get(component, UNSEEN)
        return Seen.of(view.spans, view.imported)

    def _attribute(self, changed: Sequence[str]) -> set[str]:
        """Returns the components whose causes may have changed."""
        graph, past = self._needs(), self.ledger.past_needs.versions
        last_graph, last_past = self._attributed_with
        if past is last_past and (graph is last_graph or not (graph or last_graph)):
            return self._attribution.update(changed)
        self._attributed_with = graph, past
        return self._attribution.set_needs(graph, past, changed)

    def _attributed_view(
        self, component: str, observed: ComponentView, old: ComponentView, now: float
    ) -> ComponentView:
        finding = self._attribution.finding(component)
        if not (finding.symptoms or finding.suspicions):
            return observed
        stretches: list[Symptom | Suspicion] = [*finding.symptoms, *finding.suspicions]
        edges = [edge for each in stretches for edge in (each.start, each.end)]
        self._wake_at(min((edge for edge in edges if edge > now), default=inf), component)
        symptoms, suspicions = as_of(finding.symptoms, now), as_of(finding.suspicions, now)
        spans = with_symptoms(observed.spans, symptoms, now)
        condition = spans[-1].condition if spans else Condition()
        new = replace(
            observed,
            flap_gap=self._flap_gap,
            condition=condition,
            spans=spans,
            symptoms=symptoms,
            suspicions=suspicions,
            watched=finding.watched.intervals,
        )
        return old if _contents(new) == _contents(old) else new

    def _wake_at(self, time: float, component: str) -> None:
        if time < self._deadline_of.get(component, inf):
            self._deadline_of[component] = time
            heapq.heappush(self._deadlines, (time, component))

    def _current_view(
        self, component: str, timeline: Timeline, old: ComponentView, now: float
    ) -> ComponentView:
        timeline.require_quorum(self._quorum_of(component))
        begun, spans = timeline.count_started(now), timeline.spans_through(now)
        # Each repeat of a probe moves the deadline later. The earlier one is left to fire for nothing.
        if begun < len(spans):
            self._wake_at(spans[begun].start, component)
        past, windows = spans[:begun], timeline.windows(now)
        imported = self.ledger.imports.get(component)
        heard_up = self._witnesses().heard_up(component, timeline, past, now)
        if (past, windows, imported, heard_up) == (old.spans, old.windows, old.imported, old.heard_up):
            return old
        condition = past[-1].condition if past else Condition()
        source, detail = old.source, old.detail
        if past != old.spans:
            source, detail = reporting_source(timeline, past[-1]) if past else (None, None)
        return ComponentView(
            condition, past, windows, imported, self._flap_gap, source, detail, heard_up=heard_up
        )


def reporting_source(timeline: Timeline, span: Span) -> tuple[str | None, str | None]:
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
