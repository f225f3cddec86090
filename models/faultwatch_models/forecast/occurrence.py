"""When a top event was true, worked out from the histories of its components."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple, Protocol

import numpy as np

from faultwatch_models.causes.episodes import Seen
from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.leaves.common_cause import SharedCauses
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.risk.scenario import is_planned, true_by_health, true_by_maintenance
from faultwatch_models.status.condition import Condition, Status
from faultwatch_models.status.imported import ImportedHistory, OutageKind
from faultwatch_models.status.periods import NEVER, Interval, Periods
from faultwatch_models.status.symptoms import Symptom
from faultwatch_models.status.timeline import Span

_ROWS_AT_ONCE = 1024
_IMPORTED_KINDS: dict[Status, OutageKind] = {Status.DOWN: "down", Status.DEGRADED: "degraded"}


class ComponentHistory(Protocol):
    """What is on record about a component."""

    @property
    def spans(self) -> Sequence[Span]:
        """Those that have begun."""

    @property
    def imported(self) -> ImportedHistory | None: ...


class Occurrence(NamedTuple):
    periods: Periods
    coverage: float
    """The share of the time for which the tree's inputs were seen, on average."""


class Witnessed(NamedTuple):
    down: Periods
    up: Periods
    watched: Periods
    """Down, up or degraded."""


class _Past(NamedTuple):
    """What one component was, between two times."""

    seen_seconds: float
    failed: Mapping[Status, list[Interval]]
    planned: Mapping[Status, list[Interval]]
    """Both say when it was down, and degraded: by a failure, and by planned work that was under way."""
    maintenance: list[Interval]


class AlteredHistory(NamedTuple):
    """A `ComponentHistory` with other spans than those on record."""

    spans: Sequence[Span]
    imported: ImportedHistory | None


def occurrence(
    tree: CompiledTree, pasts: Mapping[str, ComponentHistory], start: float, end: float
) -> Occurrence:
    """When the tree had occurred: by the model, or by its witness."""
    found = _modelled(tree, pasts, start, end)
    if (witness := tree.definition.witness) is None or witness not in pasts:
        return found
    past = pasts[witness]
    symptoms = symptoms_of(past)
    by_work = [*(each for each in symptoms if each.planned), *after_planned_work(symptoms)]
    down = witnessed(past, start, end).down - Periods((each.start, each.end) for each in by_work)
    if explained := down & Periods((each.start, each.end) for each in symptoms):
        work = _true_events(tree, pasts, start, end)[1]
        down -= explained & _top_periods(tree, {}, work, start, end) if work else Periods()
    return found._replace(periods=found.periods | down)


def after_planned_work(symptoms: Sequence[Symptom]) -> list[Symptom]:
    """The stretches in which a symptom of planned work outlasted the window."""
    return [
        each
        for before, each in pairwise(symptoms)
        if before.planned
        and not each.planned
        and (before.end, before.caused_by) == (each.start, each.caused_by)
    ]


def witnessed(past: ComponentHistory, start: float, end: float) -> Witnessed:
    """What was freshly seen of a component between two times, outside its own maintenance."""
    seen, span = Seen.of(past.spans, past.imported), Periods([(start, end)])
    own_work = Periods(each for each in seen.down if each[0] in seen.maintenance) & seen.maintenance
    down = (seen.down - seen.stale - own_work) & span
    return Witnessed(down, (seen.working - seen.unwell) & span, down | (seen.working & span))


def modelled_outages(
    tree: CompiledTree, pasts: Mapping[str, ComponentHistory], start: float, end: float
) -> tuple[Periods, Periods]:
    """When the model alone had the tree down: by failures, and otherwise with planned work."""
    failed = _modelled(tree, pasts, start, end).periods
    observed, work = _true_events(tree, pasts, start, end)
    in_work = Periods(each for times in work.values() for each in times)
    return failed, (_top_periods(tree, observed, work, start, end) & in_work) - failed if work else Periods()


def _true_events(
    tree: CompiledTree, pasts: Mapping[str, ComponentHistory], start: float, end: float
) -> tuple[dict[str, Periods], dict[str, Periods]]:
    """When each event was true by a failure, and by planned work."""
    observed: dict[str, Periods] = {}
    work: dict[str, Periods] = {}
    for component in tree.triggers.keys() & pasts.keys():
        past = _read(pasts[component], start, end)
        observed |= _true_periods(tree, component, past.failed)
        work |= _true_periods(tree, component, past.planned)
        if past.maintenance and (event := true_by_maintenance(tree.triggers[component])):
            work[event] = Periods(past.maintenance) | work.get(event, Periods())
    return observed, work


def symptoms_of(past: ComponentHistory) -> Sequence[Symptom]:
    """A caller's own kind of history need not know of symptoms."""
    return getattr(past, "symptoms", ())


def _modelled(
    tree: CompiledTree, pasts: Mapping[str, ComponentHistory], start: float, end: float
) -> Occurrence:
    """When the top event was true, and would also have been if what was stale had recovered unseen."""
    held = _with_stale_held(tree, pasts, start, end)
    inputs = {component: pasts[component] for component in tree.triggers.keys() & pasts.keys()}
    if not held.periods.intervals or not any(
        _is_held(span) for past in inputs.values() for span in past.spans
    ):
        return held
    seen = {component: _without_held(past) for component, past in inputs.items()}
    periods = _with_stale_held(tree, {**pasts, **seen}, start, end).periods
    return held._replace(periods=held.periods & periods)


def _is_held(span: Span) -> bool:
    return span.condition.stale and span.condition.health in (Status.DOWN, Status.DEGRADED)


def _without_held(past: ComponentHistory) -> AlteredHistory:
    spans = [Span(span.start, Condition()) if _is_held(span) else span for span in past.spans]
    return AlteredHistory(spans, past.imported)


def _with_stale_held(
    tree: CompiledTree, pasts: Mapping[str, ComponentHistory], start: float, end: float
) -> Occurrence:
    """As for `occurred`: with the events that health made true, unless planned work alone accounts for it."""
    failed: dict[str, Periods] = {}
    planned: dict[str, Periods] = {}
    work: dict[str, Periods] = {}
    seen_seconds = 0.0
    for component in tree.triggers.keys() & pasts.keys():
        past = _read(pasts[component], start, end)
        seen_seconds += 0.0 if component in tree.optional_inputs else past.seen_seconds
        failed |= _true_periods(tree, component, past.failed)
        planned |= _true_periods(tree, component, past.planned)
        if past.maintenance and (event := true_by_maintenance(tree.triggers[component])):
            work[event] = Periods(past.maintenance)
    periods = _top_periods(tree, failed, {}, start, end)
    if planned and (failed or not tree.forest.coherent):
        work |= {event: times | work.get(event, Periods()) for event, times in planned.items()}
        in_work = Periods(each for times in planned.values() for each in times)
        seen_out = _top_periods(tree, failed, planned, start, end) & in_work
        periods |= seen_out - _top_periods(tree, {}, work, start, end)
    inputs = len(tree.triggers.keys() - tree.optional_inputs)
    coverage = min(seen_seconds / (inputs * (end - start)), 1.0) if inputs else 0.0
    return Occurrence(periods, coverage)


def _top_periods(
    tree: CompiledTree,
    observed: Mapping[str, Periods],
    forced: Mapping[str, Periods],
    start: float,
    end: float,
) -> Periods:
    """When the top was true, with these events true and all others false."""
    changes: list[tuple[float, str, float | None]] = []
    for event in observed.keys() | forced.keys():
        for began, ended in observed.get(event, Periods()) | forced.get(event, Periods()):
            if began < end and ended > start:
                changes += [(max(began, start), event, began), (min(ended, end), event, None)]
    # A network takes no evidence from what is out by planned work.
    held = {event: times - observed.get(event, Periods()) for event, times in forced.items()}
    edges = (edge for periods in held.values() for interval in periods for edge in interval)
    changes += [(edge, "", None) for edge in edges if start < edge < end]
    times, states = [start], [dict[str, float]()]
    for time, group in groupby(sorted(changes, key=itemgetter(0)), key=itemgetter(0)):
        since = states[-1] | {event: began for _, event, began in group}
        times.append(time)
        states.append({event: began for event, began in since.items() if began is not None})
    spans = zip(times, [*times[1:], end], _holds(tree, times, states, held), strict=True)
    return Periods((began, ended) for began, ended, true in spans if true)


def _read(past: ComponentHistory, start: float, end: float) -> _Past:
    """A component that was down and went stale counts as down."""
    spans, seen, maintenance = past.spans, [], []
    failed: dict[Status, list[Interval]] = {Status.DOWN: [], Status.DEGRADED: []}
    planned: dict[Status, list[Interval]] = {Status.DOWN: [], Status.DEGRADED: []}
    for index in range(max(bisect_right(spans, start, key=itemgetter(0)) - 1, 0), len(spans)):
        began, condition = spans[index]
        ended = spans[index + 1].start if index + 1 < len(spans) else end
        if condition.health in failed:
            (planned if is_planned(condition) else failed)[condition.health].append((began, ended))
        if condition.maintenance:
            maintenance.append((began, ended))
        if condition.health is not Status.UNKNOWN and not condition.stale:
            seen.append((began, ended))
    if imported := past.imported:
        maintenance += imported.intervals("maintenance")
        by_causes = [(each.start, each.end) for each in symptoms_of(past) if each.planned]
        unwell: list[Interval] = []
        for health, kind in _IMPORTED_KINDS.items():
            if not (rows := imported.intervals(kind)):
                continue
            unwell += rows
            out, by_work = Periods(rows), NEVER
            if maintenance or by_causes:
                windows = Periods(maintenance)
                began_inside = Periods(row for row in rows if row[0] in windows)
                by_work = (began_inside & windows) | (out & Periods(by_causes))
            planned[health] += by_work.intervals
            failed[health] += (out - by_work).intervals
        seen = Periods([*seen, *imported.observed, *unwell]).intervals
    seconds = sum([max(min(ended, end) - max(began, start), 0.0) for began, ended in seen])
    return _Past(seconds, failed, planned, maintenance)


def _true_periods(
    tree: CompiledTree, component: str, unwell: Mapping[Status, list[Interval]]
) -> dict[str, Periods]:
    intervals: dict[str, list[Interval]] = {}
    for health, times in unwell.items():
        for event in true_by_health(tree.model, tree.triggers[component], health) if times else ():
            intervals.setdefault(event, []).extend(times)
    return {event: Periods(times) for event, times in intervals.items()}


def _holds(
    tree: CompiledTree,
    times: Sequence[float],
    states: Sequence[Mapping[str, float]],
    planned: Mapping[str, Periods],
) -> list[bool]:
    """For each state, which gives the true events and since when, whether the top is true."""
    leaves = tree.forest.leaves
    if tree.forest.lower or not (all(isinstance(group, SharedCauses) for group, _ in leaves.dependences)):
        forced = ({event for event in planned if time in planned[event]} for time in times)
        facts = (
            Facts(observed=since.keys() - held, forced=held, since=since)
            for since, held in zip(states, forced, strict=True)
        )
        return [tree.holds(tree.state(each)) for each in facts]
    found: list[bool] = []
    for first in range(0, len(states), _ROWS_AT_ONCE):
        some = states[first : first + _ROWS_AT_ONCE]
        rows = np.zeros((len(some), len(tree.events)))
        rows[:, leaves.houses] = leaves.written[leaves.houses]
        for row, since in zip(rows, some, strict=True):
            row[[leaves.index[event] for event in since]] = 1.0
        found += tree.forest.holds(rows, tree.top).tolist()
    return found
