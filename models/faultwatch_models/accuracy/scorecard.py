"""Replays a tree's history a week at a time, and compares each week with what was known at its start."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from math import ceil, floor, inf
from typing import Literal, NamedTuple

from typing_extensions import TypedDict

from faultwatch_models.accuracy.intervals import CONFIDENCE, episodes_of, total_interval
from faultwatch_models.accuracy.observation import DAY, DEFAULT_WARM_UP, MIN_SCORED, Observation, observe
from faultwatch_models.accuracy.prediction import long_run
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.occurrence import ComponentHistory
from faultwatch_models.formatting import format_count, format_names, format_rough_duration
from faultwatch_models.risk import Scenario
from faultwatch_models.status.history import DEFAULT_FLAP_GAP
from faultwatch_models.status.periods import Periods
from faultwatch_models.values import format_time

PERIOD = 7 * DAY
# Agreement with fewer episodes would hold for almost any prediction, and one alone may be bad luck.
MIN_EPISODES_TO_AGREE, MIN_EPISODES_TO_EXCEED = 5, 2
_MIN_CHECKED_SHARE = 0.5

Verdict = Literal["consistent", "understated", "overstated"]


class Schedule(NamedTuple):
    warm_up: float = DEFAULT_WARM_UP
    period: float = PERIOD
    max_periods: int | None = 52
    """Only this many of the latest are scored."""


DEFAULT_SCHEDULE = Schedule()


class ComparisonJson(TypedDict):
    predicted: float | None
    observed: float
    interval: list[float]
    """For the true expectation, from what was observed."""
    ratio: float | None
    """Observed / predicted."""


class WitnessedJson(TypedDict):
    component: str
    explained: int
    missed: int
    false: int


_Span = TypedDict("_Span", {"from": str | None, "to": str | None})


class ScorecardJson(_Span):
    verdict: Verdict | None
    summary: str
    scored_seconds: float
    periods: int
    episodes: int
    confidence: float
    observed_by: Literal["witness", "inputs"]
    downtime_seconds: ComparisonJson | None
    outages: ComparisonJson | None
    witness: WitnessedJson | None
    left_out: list[str]
    notes: list[str]


def scorecard(
    tree: CompiledTree,
    pasts: Mapping[str, ComponentHistory],
    end: float,
    scenario_at: Callable[[float], Scenario],
    *,
    schedule: Schedule = DEFAULT_SCHEDULE,
    flap_gap: float = DEFAULT_FLAP_GAP,
) -> ScorecardJson:
    """`scenario_at` gives what had been learned by a time."""
    warm_up, period, max_periods = schedule
    observation = observe(tree, pasts, end, warm_up)
    periods = _periods(observation.scored, period)
    if max_periods:
        periods = periods[-max_periods:]
    window = Periods([(periods[0][0], inf)] if periods else ())
    scored, seconds = observation.scored & window, sum(seconds for _, seconds in periods)
    episodes = episodes_of(observation.down & window, flap_gap)
    witnessed = _witnessed(tree, pasts, periods[0][0] if len(periods) == max_periods else -inf, end)
    card: ScorecardJson = {
        "verdict": None,
        "summary": (
            f"There is too little history: {format_rough_duration(seconds)} can be scored, of the "
            f"{format_rough_duration(MIN_SCORED)} that are needed after a warm-up of "
            f"{format_rough_duration(warm_up)}."
        ),
        "from": format_time(scored.intervals[0][0]) if scored else None,
        "to": format_time(scored.intervals[-1][1]) if scored else None,
        "scored_seconds": seconds,
        "periods": len(periods),
        "episodes": len(episodes),
        "confidence": CONFIDENCE,
        "observed_by": "witness" if observation.witness else "inputs",
        "downtime_seconds": None,
        "outages": None,
        "witness": witnessed,
        "left_out": sorted(observation.left_out),
        "notes": list(_notes(tree, observation, witnessed)),
    }
    if seconds < MIN_SCORED:
        return card
    downtime, whole, counts = 0.0, 0.0, list[float]()
    for start, length in periods:
        scenario = scenario_at(start)
        probability, frequency = long_run(tree, scenario, observation.left_out)
        downtime += probability * length
        whole += (long_run(tree, scenario).probability if observation.left_out else probability) * length
        if frequency is not None:
            counts.append(frequency * length)
    outages = sum(counts) if len(counts) == len(periods) else None
    # With no frequency, nothing says how long an outage is, so all of the downtime may come in one.
    typical = downtime / outages if outages else downtime
    comparisons = {
        "downtime": _compare(downtime, [each.seconds for each in episodes], typical),
        "outages": _compare(outages, [each.outages for each in episodes], 1.0),
    }
    card["downtime_seconds"], card["outages"] = comparisons["downtime"], comparisons["outages"]
    if outages is None:
        card["notes"].append("no number of outages is predicted, since some events have no failure rate")
    card["verdict"], card["summary"] = _judge(
        comparisons, len(episodes), exact=tree.exact, checked_share=downtime / whole if whole else 1.0
    )
    return card


def _periods(scored: Periods, period: float) -> list[tuple[float, float]]:
    """The start and the scored seconds of each period that has any. All trees have the same starts."""
    numbers = {n for start, end in scored for n in range(floor(start / period), ceil(end / period))}
    starts = (number * period for number in sorted(numbers))
    return [(start, scored.seconds_until(start + period) - scored.seconds_until(start)) for start in starts]


def _compare(predicted: float | None, sizes: Sequence[float], typical: float) -> ComparisonJson:
    observed = float(sum(sizes))
    return {
        "predicted": predicted,
        "observed": observed,
        "interval": list(total_interval(sizes, typical)),
        "ratio": observed / predicted if predicted else None,
    }


def _judge(
    comparisons: Mapping[str, ComparisonJson], episodes: int, *, exact: bool, checked_share: float
) -> tuple[Verdict | None, str]:
    above, below = [], []
    for name, each in comparisons.items():
        (low, high), predicted = each["interval"], each["predicted"]
        if predicted is not None and predicted < low:
            above.append(name)
        elif predicted is not None and predicted > high:
            below.append(name)
    if above and episodes >= MIN_EPISODES_TO_EXCEED:
        more = " and more ".join(above)
        return "understated", f"The model understates the risk: the tree had more {more} than predicted."
    if below and not exact:
        return None, "There is no verdict: the prediction is an upper bound, and less was observed."
    if below:
        less = " and ".join("less downtime" if name == "downtime" else "fewer outages" for name in below)
        return "overstated", f"The model overstates the risk: the tree had {less} than predicted."
    if episodes < MIN_EPISODES_TO_AGREE:
        had = format_count(episodes, "episode")
        return (
            None,
            f"There is too little history: {had} of outage, where {MIN_EPISODES_TO_AGREE} are needed.",
        )
    if checked_share < _MIN_CHECKED_SHARE:
        return None, "There is no verdict: most of the risk is in events that nothing observes."
    return "consistent", "What was observed is consistent with what was predicted."


def _witnessed(
    tree: CompiledTree, pasts: Mapping[str, ComponentHistory], start: float, end: float
) -> WitnessedJson | None:
    return None


def _notes(tree: CompiledTree, observation: Observation, witnessed: WitnessedJson | None) -> Iterator[str]:
    witness = tree.definition.witness
    if witness is None:
        yield (
            "the tree has no witness, so its outages are worked out from its inputs, and none can be "
            "counted as explained, missed or false"
        )
    elif observation.witness is None:
        yield f"the witness {witness} has too little history, so outages are worked out from the inputs"
    if witnessed and witnessed["missed"]:
        yield f"the model missed {format_count(witnessed['missed'], 'outage')} that the witness saw"
    if left_out := format_names(sorted(observation.left_out)):
        yield f"these were never observed, so both sides leave them out: {left_out}"
    if not tree.exact:
        yield "the tree has only bounds, so the predicted downtime is an upper bound"
