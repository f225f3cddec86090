"""Changes to a model that its witness's record suggests. None is ever made."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Set
from typing import Literal

from typing_extensions import TypedDict

from faultwatch_models.causes.episodes import Margins
from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.occurrence import ComponentHistory, symptoms_of, witnessed
from faultwatch_models.status.periods import Periods
from faultwatch_models.witness.record import WitnessRecord, witness_record

_FEWEST_OUTAGES = 3
_MOST_LISTED = 5
_FALSE_ALARMS = 0.01
"""The chance that any of the components is suggested, if all fail regardless of the tree."""


class SuggestionJson(TypedDict):
    change: Literal["make_optional", "add"]
    component: str
    count: int
    """The outages that speak for it."""
    of: int
    """All of the component's outages that the witness saw or, for `add`, all unexplained ones."""
    text: str


def suggestions(
    tree: CompiledTree,
    pasts: Mapping[str, ComponentHistory],
    start: float,
    end: float,
    margins: Margins | None = None,
) -> list[SuggestionJson]:
    """`pasts` may hold any components, and those that the tree lacks are candidates for adding."""
    margins = margins or Margins()
    if not (record := witness_record(tree, pasts, start, end, margins)):
        return []
    needless = list(_needless(tree, pasts, record, start, end))
    missing = list(_missing(tree, pasts, record, start, end, margins.notice_margin))
    names = {each["component"] for each in missing}
    near = Periods(
        (began - margins.notice_margin, began + margins.notice_margin) for began, _ in record.missed
    )
    causes = [
        each for each in missing if 2 * _as_symptom(pasts[each["component"]], names, near) <= each["count"]
    ]
    # Each kind has its own limit, so that many of one do not hide the other.
    listed = (each for kind in (needless, causes) for each in sorted(kind, key=_rank)[:_MOST_LISTED])
    return sorted(listed, key=_rank)


def _rank(suggestion: SuggestionJson) -> tuple[int, str]:
    return -suggestion["count"], suggestion["component"]


def _as_symptom(past: ComponentHistory, causes: Set[str], onsets: Periods) -> int:
    """At how many of the onsets a component became a symptom of any of these causes."""
    starts = [each.start for each in symptoms_of(past) if not causes.isdisjoint(each.caused_by)]
    return sum(bisect_left(starts, first) < bisect_right(starts, last) for first, last in onsets)


def _needless(
    tree: CompiledTree, pasts: Mapping[str, ComponentHistory], record: WitnessRecord, start: float, end: float
) -> Iterator[SuggestionJson]:
    """Components that take the model down alone, and mostly left the witness up."""
    for name in sorted(tree.triggers.keys() & pasts.keys()) if record.false else ():
        outages = witnessed(pasts[name], start, end).down.intervals
        confirmed = sum(_overlaps(record.explained, *each) for each in outages)
        harmless = sum(
            _overlaps(record.false, *each) and not _overlaps(record.explained, *each) for each in outages
        )
        if harmless < max(_FEWEST_OUTAGES, _FEWEST_OUTAGES * confirmed):
            continue
        events = {event for when, event in tree.triggers[name].items() if when != "maintenance"}
        if tree.holds(tree.state(Facts(observed=events))):
            yield {
                "change": "make_optional",
                "component": name,
                "count": harmless,
                "of": harmless + confirmed,
                "text": f"{name} was down {harmless} times while {tree.name} was up: make it optional",
            }


def _overlaps(periods: Periods, start: float, end: float) -> bool:
    return periods.seconds_until(end) > periods.seconds_until(start)


def _missing(
    tree: CompiledTree,
    pasts: Mapping[str, ComponentHistory],
    record: WitnessRecord,
    start: float,
    end: float,
    margin: float,
) -> Iterator[SuggestionJson]:
    """Components that went down as most unexplained outages began, and more often than chance allows."""
    onsets = [began for began, _ in record.missed]
    if len(onsets) < _FEWEST_OUTAGES:
        return
    candidates = sorted(pasts.keys() - {tree.definition.witness})
    for name in candidates:
        seen = witnessed(pasts[name], start, end)
        failures = [began for began, _ in seen.down]
        count = sum(
            bisect_left(failures, onset - margin) < bisect_right(failures, onset + margin) for onset in onsets
        )
        if count < _FEWEST_OUTAGES or 2 * count <= len(onsets):
            continue
        # One that is down as often with no outage is no cause, however many outages it coincides with.
        if 2 * count < sum(began in record.watched for began in failures):
            continue
        watched = record.watched & seen.watched
        near = Periods((began - margin, began + margin) for began in failures) & watched
        chance = near.seconds_until(end) / watched.seconds_until(end) if watched else 1.0
        if _binomial_tail(count, len(onsets), chance) * len(candidates) <= _FALSE_ALARMS:
            advice = "the tree needs it more than it says" if name in tree.triggers else "add it"
            share = f"{count} of {len(onsets)} unexplained outages"
            yield {
                "change": "add",
                "component": name,
                "count": count,
                "of": len(onsets),
                "text": f"{share} began with {name} going down: {advice}",
            }


def _binomial_tail(least: int, trials: int, chance: float) -> float:
    from scipy.special import bdtrc

    return float(bdtrc(least - 1, trials, min(chance, 1.0)))
