"""Replays a tree's history a week at a time, and compares each week with what was known at its start."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from math import ceil, floor, inf
from typing import Literal, NamedTuple

from typing_extensions import TypedDict

from faultwatch_models.accuracy.intervals import CONFIDENCE, episodes_of, total_interval
from faultwatch_models.accuracy.observation import DEFAULT_WARM_UP, MIN_SCORED, Observation, Observer
from faultwatch_models.accuracy.prediction import Prediction, prediction
from faultwatch_models.causes.episodes import Margins
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.occurrence import ComponentHistory
from faultwatch_models.formatting import format_count, format_names, format_rough_duration
from faultwatch_models.risk import Scenario
from faultwatch_models.risk.witness import WitnessEvidence
from faultwatch_models.status.history import DEFAULT_FLAP_GAP
from faultwatch_models.status.periods import Periods
from faultwatch_models.values import DAY, format_time
from faultwatch_models.witness.record import WitnessRecord, witness_record

PERIOD = 7 * DAY
# Agreement with fewer episodes would hold for almost any prediction, and one alone may be bad luck.
MIN_EPISODES_TO_AGREE, MIN_EPISODES_TO_EXCEED = 5, 2
_MIN_CHECKED_SHARE = 0.5
# Any probe has a few outages of its own.
_MIN_MISSED, _MIN_MISSED_SHARE = 3, 0.2

Verdict = Literal["consistent", "understated", "overstated", "incomplete"]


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
    margins: Margins | None = None,
) -> ScorecardJson:
    """`scenario_at` gives what had been learned by a time."""
    scoring = Scoring(tree, Observer(pasts, end), schedule, flap_gap, margins)
    scenarios: Iterator[Scenario] = map(scenario_at, scoring.starts)
    if not scoring.observation.witness:
        scenarios = (replace(each, witness=WitnessEvidence()) for each in scenarios)
    return scoring.card([prediction(tree, each, scoring.observation.left_out) for each in scenarios])


class Scoring:
    """The observed side of a scorecard, which says for which periods predictions are needed."""

    def __init__(
        self,
        tree: CompiledTree,
        observer: Observer,
        schedule: Schedule,
        flap_gap: float,
        margins: Margins | None,
    ) -> None:
        self.tree, self._schedule, self._flap_gap = tree, schedule, flap_gap
        self._record = witness_record(tree, observer.pasts, 0.0, observer.end, margins)
        self.observation = observer.observe(tree, schedule.warm_up, self._record)
        self._periods = _periods(self.observation.scored, schedule.period)
        if schedule.max_periods:
            self._periods = self._periods[-schedule.max_periods :]
        self._seconds = sum(seconds for _, seconds in self._periods)
        self.starts = [start for start, _ in self._periods] if self._seconds >= MIN_SCORED else []

    def card(self, predictions: Sequence[Prediction]) -> ScorecardJson:
        """Given one for each of `starts`."""
        tree, observation, periods, seconds = self.tree, self.observation, self._periods, self._seconds
        window = Periods([(periods[0][0], inf)] if periods else ())
        scored, episodes = observation.scored & window, episodes_of(observation.down & window, self._flap_gap)
        witnessed = None
        if self._record and (name := tree.definition.witness):
            start = periods[0][0] if len(periods) == self._schedule.max_periods else -inf
            witnessed = _counts(name, self._record, start, self._flap_gap)
        card: ScorecardJson = {
            "verdict": None,
            "summary": (
                f"There is too little history: {format_rough_duration(seconds)} can be scored, of the "
                f"{format_rough_duration(MIN_SCORED)} that are needed after a warm-up of "
                f"{format_rough_duration(self._schedule.warm_up)}."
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
        for (_, length), each in zip(periods, predictions, strict=True):
            downtime += each.probability * length
            whole += each.whole * length
            if each.frequency is not None:
                counts.append(each.frequency * length)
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
        # Once such outages are learned the figures agree, which must not hide that their cause is lacking.
        if witnessed and card["verdict"] in ("consistent", None):
            missed, seen = witnessed["missed"], witnessed["missed"] + witnessed["explained"]
            if missed >= max(_MIN_MISSED, _MIN_MISSED_SHARE * seen):
                card["verdict"] = "incomplete"
                card["summary"] = (
                    f"The model is incomplete: it missed {missed} of the witness's {seen} outages."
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


def _counts(name: str, record: WitnessRecord, start: float, flap_gap: float) -> WitnessedJson | None:
    """None if the witness was never seen, since it has then missed nothing only by not looking."""

    def count(outages: Periods) -> int:
        return sum(each.outages for each in episodes_of(outages.reaching(start), flap_gap))

    if not record.watched:
        return None
    return {
        "component": name,
        "explained": count(record.explained),
        "missed": count(record.missed),
        "false": count(record.false),
    }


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
