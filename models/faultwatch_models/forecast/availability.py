"""The availability that a tree achieved, in the time for which its state was known."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import reduce
from math import inf
from operator import itemgetter, or_
from typing import NamedTuple

from typing_extensions import TypedDict

from faultwatch_models.causes.episodes import Seen
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.occurrence import ComponentHistory, occurrence, witnessed
from faultwatch_models.formatting import format_names, format_rough_duration
from faultwatch_models.status.condition import Condition, Status
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.periods import Periods
from faultwatch_models.status.timeline import Span
from faultwatch_models.values import format_duration

_WHOLLY_SEEN = 0.9999
_DOWN = Condition()._replace(health=Status.DOWN)


class AchievedJson(TypedDict):
    availability: float | None
    """1 − `down_seconds` / `seen_seconds`; null if nothing was seen."""
    period_seconds: float
    seen_seconds: float
    down_seconds: float
    unobserved_inputs: list[str]
    """Nothing has ever reported on these, so their outages are not counted."""
    summary: str


class _WorstCase(NamedTuple):
    spans: Sequence[Span]
    imported: ImportedHistory | None


def achieved(
    tree: CompiledTree,
    pasts: Mapping[str, ComponentHistory],
    outages: Periods,
    start: float,
    end: float,
    replaced_at: float = -inf,
) -> AchievedJson:
    """`outages` are those that spent error budget. Before `replaced_at`, the tree had other inputs."""
    period = Periods([(start, end)])
    # An optional input, or one that only says when there is maintenance, is silent while all is well.
    inputs = [
        name
        for name, events in tree.triggers.items()
        if name not in tree.optional_inputs and events.keys() != {"maintenance"}
    ]
    sightings = {name: found for name in inputs if name in pasts and (found := _seen(pasts[name]))}
    watched = Periods(each for found in sightings.values() for each in found) & period
    by_inputs = watched - _in_doubt(tree, pasts, sightings, watched, replaced_at)
    witness = tree.definition.witness
    by_witness = witnessed(pasts[witness], start, end).watched if witness and witness in pasts else Periods()
    on_record = watched | by_witness
    # Earlier outages have no time up to be set against.
    down = outages & Periods([(on_record.intervals[0][0], end)]) if on_record else Periods()
    seen_seconds, down_seconds = (by_inputs | by_witness | down).seconds_until(end), down.seconds_until(end)
    unobserved = [name for name in inputs if name not in sightings] if by_inputs - by_witness else []
    availability = 1 - down_seconds / seen_seconds if seen_seconds else None
    return {
        "availability": availability,
        "period_seconds": end - start,
        "seen_seconds": seen_seconds,
        "down_seconds": down_seconds,
        "unobserved_inputs": unobserved,
        "summary": _summary(availability, seen_seconds, round(end - start), unobserved),
    }


def _seen(past: ComponentHistory) -> Periods:
    seen = Seen.of(past.spans, past.imported)
    return Periods([*seen.working, *(seen.down - seen.stale), *seen.maintenance])


def _in_doubt(
    tree: CompiledTree,
    pasts: Mapping[str, ComponentHistory],
    sightings: Mapping[str, Periods],
    watched: Periods,
    replaced_at: float,
) -> Periods:
    """When the inputs that were out of sight could have had the tree down."""
    blind = {}
    for name, seen in sightings.items():
        not_yet_there = Periods([(-inf, min(seen.intervals[0][0], replaced_at))])
        if unseen := watched - seen - not_yet_there:
            blind[name] = unseen
    any_blind = reduce(or_, blind.values(), Periods())
    if not (any_blind and tree.forest.coherent):
        return any_blind
    worst = {name: pasts[name] for name in tree.triggers if name in pasts}
    worst |= {name: _down_during(pasts[name], unseen) for name, unseen in blind.items()}
    return occurrence(tree, worst, any_blind.intervals[0][0], any_blind.intervals[-1][1]).periods & any_blind


def _down_during(past: ComponentHistory, periods: Periods) -> _WorstCase:
    def condition(time: float) -> Condition:
        if time in periods:
            return _DOWN
        index = bisect_right(past.spans, time, key=itemgetter(0))
        return past.spans[index - 1].condition if index else Condition()

    edges = {*(span.start for span in past.spans), *(edge for interval in periods for edge in interval)}
    return _WorstCase([Span(time, condition(time)) for time in sorted(edges)], past.imported)


def format_availability(availability: float) -> str:
    """With two digits of what is missing, so that only no downtime at all is 100%."""
    missing = 100 * (1 - availability)
    if missing <= 0:
        return "100%"
    decimals = next((n for n in range(1, 12) if missing * 10**n >= 10), 12)
    return f"{100 * availability:.{decimals}f}".rstrip("0").removesuffix(".") + "%"


def _summary(availability: float | None, seen: float, period: float, unobserved: Sequence[str]) -> str:
    last = f"the last {format_duration(period)}"
    if availability is None:
        return f"What it achieved is not known: its state was not seen in {last}."
    when = last if seen >= _WHOLLY_SEEN * period else f"the {format_rough_duration(seen)} seen of {last}"
    left_out = f", not counting {format_names(unobserved, 3)}, which nothing observes" if unobserved else ""
    return f"Achieved {format_availability(availability)} in {when}{left_out}."
