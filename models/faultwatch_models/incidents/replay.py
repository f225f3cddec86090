"""A tree's past, worked out again from the spans of its components."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.occurrence import ComponentHistory
from faultwatch_models.incidents.episodes import Episode, causes_of, is_planned, planned_services
from faultwatch_models.incidents.impact import Impact, Severity, impacts
from faultwatch_models.risk import Scenario, assess
from faultwatch_models.status.condition import Condition
from faultwatch_models.status.timeline import Span

_start = itemgetter(0)


class Stretch(NamedTuple):
    """A time in which none of a tree's components went out, came back or changed its cause."""

    start: float
    end: float
    severity: Severity
    impacts: Sequence[Impact]
    """Worst first."""


def condition_at(spans: Sequence[Span], time: float) -> Condition:
    begun = bisect_right(spans, time, key=_start)
    return spans[begun - 1].condition if begun else Condition()


def _condition_of(pasts: Mapping[str, ComponentHistory], time: float, name: str) -> Condition:
    return condition_at(pasts[name].spans, time) if name in pasts else Condition()


def replay(
    tree: CompiledTree,
    rates: Scenario,
    pasts: Mapping[str, ComponentHistory],
    start: float,
    end: float,
    episodes: Sequence[Episode] = (),
) -> list[Stretch]:
    """The stretches from `start` to `end`, by the probabilities, rates and needs of a scenario.

    `episodes` say when a service answered for its instances.
    """
    parts = [(part, each.cause) for each in episodes for part in each.parts]
    known: dict[object, tuple[Severity, list[Impact]]] = {}
    times, outcomes = [], []
    last_key: object = None
    for time, conditions in _states(tree, pasts, start, end):
        out = {name: condition for name, condition in conditions.items() if causes_of(name, condition)}
        causes = {cause for name, condition in out.items() for cause in causes_of(name, condition)}
        planned = frozenset(
            cause for cause in causes if cause in pasts and is_planned(condition_at(pasts[cause].spans, time))
        )
        # Only the order of failures matters, so a component that flaps is assessed once.
        ordered = sorted(out, key=lambda name: (out[name].since or 0.0, name))
        services = {part.cause: name for part, name in parts if part.start <= time < part.end}
        planned |= planned_services(services.items(), partial(_condition_of, pasts, time))
        key = (
            planned,
            tuple(services.items()),
            tuple((name, out[name]._replace(since=None, stale=False)) for name in ordered),
        )
        if key == last_key:
            continue
        if key not in known:
            scenario = replace(rates, conditions=conditions)
            if rates.needs:
                scenario = scenario.with_needs(rates.needs, partial(_condition_of, pasts, time))
            risk = assess(tree, scenario)
            known[key] = Severity.of(risk), impacts(risk, scenario, planned, services)
        last_key = key
        times.append(time)
        outcomes.append(known[key])
    spans = zip(times, [*times[1:], end], outcomes, strict=True)
    return [Stretch(began, ended, *outcome) for began, ended, outcome in spans]


def _states(
    tree: CompiledTree, pasts: Mapping[str, ComponentHistory], start: float, end: float
) -> Iterator[tuple[float, Mapping[str, Condition]]]:
    """The conditions at the start, and after each change. The same mapping is changed and given again."""
    conditions: dict[str, Condition] = {}
    changes: list[tuple[float, str, Condition]] = []
    for name in tree.inputs & pasts.keys():
        spans = pasts[name].spans
        conditions[name] = condition_at(spans, start)
        within = spans[bisect_right(spans, start, key=_start) : bisect_right(spans, end, key=_start)]
        changes += [(time, name, condition) for time, condition in within]
    yield start, conditions
    for time, group in groupby(sorted(changes, key=_start), key=_start):
        conditions.update((name, condition) for _, name, condition in group)
        yield time, conditions
