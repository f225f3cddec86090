"""When a top event was true, worked out from the histories of its components."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple, Protocol

import numpy as np

from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.leaves.common_cause import SharedCauses
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.risk.scenario import true_by_health
from faultwatch_models.status.condition import Status
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.periods import Interval, Periods
from faultwatch_models.status.timeline import Span

_ROWS_AT_ONCE = 1024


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


def occurrence(
    tree: CompiledTree, pasts: Mapping[str, ComponentHistory], start: float, end: float
) -> Occurrence:
    """As for `occurred`: with the events that health made true, and all others false."""
    changes: list[tuple[float, str, float | None]] = []
    seen_seconds = 0.0
    planned: dict[str, Periods] = {}
    for component in tree.triggers.keys() & pasts.keys():
        seen, down, degraded, in_window = _read(pasts[component], start, end)
        seen_seconds += 0.0 if component in tree.optional_inputs else seen
        for event, periods in _true_periods(tree, component, down, degraded).items():
            if in_window and tree.forest.leaves.dependences:
                planned[event] = periods & Periods(in_window)
            for began, ended in periods:
                if began < end and ended > start:
                    changes += [(max(began, start), event, began), (min(ended, end), event, None)]
    # A network takes no evidence from what went out inside a window, until that window ends.
    edges = (edge for periods in planned.values() for interval in periods for edge in interval)
    changes += [(edge, "", None) for edge in edges if start < edge < end]
    times, states = [start], [dict[str, float]()]
    for time, group in groupby(sorted(changes, key=itemgetter(0)), key=itemgetter(0)):
        since = states[-1] | {event: began for _, event, began in group}
        times.append(time)
        states.append({event: began for event, began in since.items() if began is not None})
    spans = zip(times, [*times[1:], end], _holds(tree, times, states, planned), strict=True)
    inputs = len(tree.triggers.keys() - tree.optional_inputs)
    coverage = min(seen_seconds / (inputs * (end - start)), 1.0) if inputs else 0.0
    return Occurrence(Periods((began, ended) for began, ended, true in spans if true), coverage)


def _read(
    past: ComponentHistory, start: float, end: float
) -> tuple[float, list[Interval], list[Interval], list[Interval]]:
    """The seconds for which a component was seen; when it was down, and degraded; and when that was planned.

    Stale down is down.
    """
    spans, seen, planned = past.spans, [], []
    unwell: dict[Status, list[Interval]] = {Status.DOWN: [], Status.DEGRADED: []}
    for index in range(max(bisect_right(spans, start, key=itemgetter(0)) - 1, 0), len(spans)):
        began, condition = spans[index]
        ended = spans[index + 1].start if index + 1 < len(spans) else end
        if condition.health in unwell:
            unwell[condition.health].append((began, ended))
            if condition.maintenance and condition.planned:
                planned.append((began, ended))
        if condition.health is not Status.UNKNOWN and not condition.stale:
            seen.append((began, ended))
    if imported := past.imported:
        unwell[Status.DOWN] += imported.intervals("down")
        unwell[Status.DEGRADED] += imported.intervals("degraded")
        seen = Periods([*seen, *imported.observed, *imported.intervals("down", "degraded")]).intervals
    seconds = sum([max(min(ended, end) - max(began, start), 0.0) for began, ended in seen])
    return seconds, unwell[Status.DOWN], unwell[Status.DEGRADED], planned


def _true_periods(
    tree: CompiledTree, component: str, down: list[Interval], degraded: list[Interval]
) -> dict[str, Periods]:
    intervals: dict[str, list[Interval]] = {}
    for health, times in ((Status.DOWN, down), (Status.DEGRADED, degraded)):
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
    if not (tree.exact and all(isinstance(group, SharedCauses) for group, _ in leaves.dependences)):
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
        found += (tree.sweep(rows) > 0.5).tolist()
    return found
