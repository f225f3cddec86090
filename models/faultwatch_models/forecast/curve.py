"""A tree's probability over time, its expected downtime, and the chance that it is out at some moment."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from typing_extensions import TypedDict

from faultwatch_models.engine.forest import ROUNDING
from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.errors import InputError
from faultwatch_models.forecast.first_passage import Chain, Effort, FirstPassage, choose_chain
from faultwatch_models.forecast.leaf_processes import Case, Mask
from faultwatch_models.forecast.onsets import Onsets, hazard
from faultwatch_models.forecast.planned import planned_between
from faultwatch_models.forecast.quadrature import QuadratureRule, nodes_of, panel_edges
from faultwatch_models.forecast.situation import Situation
from faultwatch_models.forecast.sojourns import LeafCurves
from faultwatch_models.forecast.trajectories import Trajectories, batches
from faultwatch_models.formatting import format_names
from faultwatch_models.values import DAY, format_duration, format_time

MAX_HORIZON = 366 * DAY

_FINE, _QUICK = QuadratureRule(2.0, 6), QuadratureRule(4.0, 4)
_EFFORTS = {_FINE: Effort(10, 3 << 20, 6_000_000, 2.0), _QUICK: Effort(4, 1 << 16, 150_000, 3.0)}
_ROUND_STEPS = (1, 5, 15, 30, 60, 300, 900, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600, 86400, 2 * 86400)
_MAX_STEPS = 200


class Expectation(NamedTuple):
    """The figures for one horizon."""

    horizon: float
    probability: float
    """At its end."""
    expected_downtime: float
    outage_probability: float
    understates: bool
    """Something can begin an outage that `outage_probability` does not count."""


class ForecastPointJson(TypedDict):
    time: str
    seconds: float
    probability: float


class ForecastJson(TypedDict):
    start: str
    horizon_seconds: float
    expected_downtime_seconds: float
    planned_downtime_seconds: float
    outage_probability: float
    outage_probability_understates: bool
    peak: ForecastPointJson
    exact: bool
    notes: list[str]
    points: list[ForecastPointJson]


@dataclass(frozen=True)
class Forecast:
    start: float
    figures: Expectation
    times: Floats
    probabilities: Floats
    notes: tuple[str, ...]
    exact: bool
    """Of the curve and the downtime. The first note says how good the chance of an outage is."""
    planned_downtime: float = 0.0
    """The part of the expected downtime that planned work accounts for alone. It spends no budget."""

    def to_json(self) -> ForecastJson:
        figures, peak = self.figures, int(self.probabilities.argmax())
        points: list[ForecastPointJson] = [
            {"time": format_time(time), "seconds": round(time - self.start, 3), "probability": probability}
            for time, probability in zip(self.times.tolist(), self.probabilities.tolist(), strict=True)
        ]
        return {
            "start": format_time(self.start),
            "horizon_seconds": figures.horizon,
            "expected_downtime_seconds": figures.expected_downtime,
            "planned_downtime_seconds": self.planned_downtime,
            "outage_probability": figures.outage_probability,
            "outage_probability_understates": figures.understates,
            "peak": points[peak],
            "exact": self.exact,
            "notes": list(self.notes),
            "points": points,
        }


def forecast(
    tree: CompiledTree, situation: Situation, horizon: float, start: float | None = None
) -> Forecast:
    """For `horizon` seconds from now, or from a later `start`."""
    trajectories = Trajectories(tree, situation)
    found = forecast_of(trajectories, horizon, start)
    begin = found.start - situation.now
    planned = planned_between(trajectories, begin, begin + horizon)
    return replace(found, planned_downtime=min(planned, found.figures.expected_downtime))


def forecast_of(trajectories: Trajectories, horizon: float, start: float | None = None) -> Forecast:
    """A forecast without its planned downtime."""
    tree, situation = trajectories.tree, trajectories.situation
    start = situation.now if start is None else max(start, situation.now)
    begin = start - situation.now
    integral = _Integral(trajectories, begin, [horizon], _FINE)
    step = next((step for step in _ROUND_STEPS if horizon / step <= _MAX_STEPS), horizon / _MAX_STEPS)
    # A point just before each edge of a window keeps a step from being drawn as a slope.
    edges = trajectories.edges(begin, begin + horizon)
    before = edges - min(1.0, step / 100)
    times = np.unique(
        [*(begin + np.arange(0, horizon - step / 100, step)), *edges, *before[before > begin], begin]
    )
    [figures] = integral.figures
    curve = np.append(trajectories.top(times), figures.probability)
    figures = figures._replace(outage_probability=max(figures.outage_probability, float(curve.max())))
    times = situation.now + np.append(times, begin + horizon)
    exact = tree.exact and not trajectories.caveats
    return Forecast(start, figures, times, curve, tuple(integral.notes()), exact)


def expectations(
    tree: CompiledTree, situation: Situation, horizons: Sequence[float] = (3600.0, DAY)
) -> list[Expectation]:
    """The figures alone, for a small part of the cost. The chance of an outage is from a smaller chain."""
    return _Integral(Trajectories(tree, situation), 0.0, horizons, _QUICK).figures


class _Integral:
    """Integrates the top event's probability, and the rate at which it turns true, up to each horizon."""

    def __init__(
        self, trajectories: Trajectories, begin: float, horizons: Sequence[float], rule: QuadratureRule
    ) -> None:
        for horizon in horizons:
            if not 0 < horizon <= MAX_HORIZON:
                raise InputError(
                    f"a horizon is longer than zero and at most {format_duration(MAX_HORIZON)}, such as 24h"
                )
        self._trajectories, self._tree, self._begin = trajectories, trajectories.tree, begin
        self._ends = begin + np.array(horizons, np.float64)
        self._steps = trajectories.edges(begin, self._ends.max())
        self._cuts, self._effort = np.concatenate(([begin], self._ends, self._steps)), _EFFORTS[rule]
        # Over kinks, many narrow panels do better than a few of high order.
        rule = rule if trajectories.smooth else QuadratureRule(rule.growth**0.5, 3)
        edges = panel_edges(trajectories.fastest, rule.growth, self._cuts, trajectories.restarts)
        self._times, self._weights = nodes_of(edges, rule)
        # For each horizon, the leaves with no rate that could begin an outage, and those that stay true.
        self._rateless, self._stuck = np.zeros((2, len(horizons), len(self._tree.events)), np.bool_)
        self._onsets, self._exact_chance = Onsets(trajectories.until_outage(begin)), True
        self._plain = Onsets(trajectories)
        totals = sum(case.weight * self._figures(case) for case in trajectories.cases)
        uncounted = self._onsets.netted or trajectories.has_unfollowed_causes
        self.figures = [
            Expectation(
                horizon, min(at_end, 1.0), downtime, min(chance, 1.0), bool(rateless.any()) or uncounted
            )
            for horizon, (at_end, downtime, chance), rateless in zip(
                horizons, np.transpose(totals).tolist(), self._rateless, strict=True
            )
        ]

    def _figures(self, case: Case) -> Floats:
        """The probability at the end, the downtime and the chance of an outage, for each horizon."""
        trajectories, within = self._trajectories, self._times < self._ends[:, None]
        p, rate, typical, at_marks = self._sweep(case, within)
        at_ends, at_start = at_marks[:-1], at_marks[-1]
        chain = choose_chain(self._onsets, case, self._cuts, typical, self._effort)
        self._exact_chance &= chain is not None and chain.exact
        has_stopped_block = self._onsets.trajectories is not trajectories
        peak = np.maximum((within * p).max(axis=1), at_ends)
        if peak.min() == 1:
            chance = peak
        elif chain and (chain.leaves or chain.exact or has_stopped_block):
            chance = FirstPassage(self._onsets, case, chain).chances(self._ends)
        elif has_stopped_block:
            edges = panel_edges(trajectories.fastest, 1.5, self._cuts, trajectories.restarts)
            chance = FirstPassage(self._onsets, case, Chain([], edges, None, False)).chances(self._ends)
        else:
            self._onsets.netted |= self._plain.netted
            if chain and chain.thinning:
                rate *= chain.thinning.share(self._tree, self._times)
            with np.errstate(divide="ignore"):
                spared = np.log1p(-at_start) - within @ (self._weights * hazard(rate, p))
                if len(self._steps):
                    passed = np.cumsum(np.append(0.0, np.log1p(-self._jumps(case))))
                    spared += passed[np.searchsorted(self._steps, self._ends)]
            chance = -np.expm1(spared)
        chance = np.maximum(chance, peak)
        if unexplained := trajectories.unexplained:
            p, at_ends = unexplained.added_to(p, self._times), unexplained.added_to(at_ends, self._ends)
            chance = unexplained.added_to_chance(chance, self._begin, self._ends)
        return np.array([at_ends, within @ (self._weights * p), chance])

    def _sweep(self, case: Case, within: Mask) -> tuple[Floats, Floats, LeafCurves, Floats]:
        """The top's probability and rate of onset at each node, and the leaves at a typical onset.

        Last comes the probability just before each end, and at the beginning, from the same sweeps.
        """
        trajectories, count = self._trajectories, len(self._times)
        times = np.concatenate([self._times, self._ends, [self._begin]])
        weights = np.zeros(len(times))
        weights[:count] = self._weights
        held = trajectories.forced(times)
        held[count:-1] = trajectories.forced(self._ends, "left")
        p, rate = np.zeros((2, len(times)))
        fixed = trajectories.fixed & (case.start > 0)
        uncertain, true = fixed & (case.start < 1), fixed & (case.start == 1)
        if has_fixed := fixed.any():
            within = np.pad(within, [(0, 0), (0, len(times) - count)])
        sums, total = np.zeros((3, len(case.start))), 0.0
        for part in batches(trajectories, len(p)):
            t = times[part]
            for rows, weight, curves, flow in trajectories.with_held(
                trajectories.free(case, t), t, held[part]
            ):
                if has_fixed:
                    top, rates, birnbaum = self._plain.rates(curves)
                    matters = (birnbaum != 0) & (curves.q > 0) & (curves.q < 1)
                    self._rateless |= uncertain & (within[:, part][:, rows] @ matters)
                    self._stuck |= true & (within[:, part][:, rows] @ (birnbaum != 0))
                else:
                    top, rates = self._plain.top_rates(curves)
                p[part][rows] += weight * top
                rate[part][rows] += weight * rates + flow * top
                shares = weights[part][rows] * weight * (rates + 1e-100)
                sums += [shares @ each for each in curves]
                total += shares.sum()
        typical, span = LeafCurves(*(sums / total)), self._ends.max() - self._begin
        # Windows that open again and again meet one long failure just as a fast leaf does.
        for column, edges in trajectories.windows.items():
            if len(edges) > 2:
                typical.on[column] += np.count_nonzero(edges[2::2] < self._ends.max()) / span
        if not trajectories.independent:
            p[p > 1 - ROUNDING] = 1.0
        return p[:count], np.maximum(rate[:count], 0.0), typical, p[count:]

    def _jumps(self, case: Case) -> Floats:
        """For each edge of a window, the chance that it begins an outage."""
        parts = (self._steps[part] for part in batches(self._trajectories, len(self._steps)))
        return np.concatenate([self._onsets.steps(self._trajectories.free(case, t), t) for t in parts])

    def notes(self) -> Iterator[str]:
        trajectories, tree = self._trajectories, self._tree
        conditions = trajectories.situation.scenario.conditions
        if self._exact_chance:
            yield "the chance of an outage is from the Markov chain of all the events that can change"
        else:
            yield "the chance of an outage is approximate: it counts some events only by their mean rates"
        if not (self._exact_chance or tree.forest.coherent) and len(self._steps):
            yield (
                "the chance of an outage may overstate: with NOT, an outage that a window interrupts can "
                "count again when it resumes"
            )
        if rateless := self._named(np.logical_or.reduce(self._rateless)):
            yield f"the chance of an outage understates, as these have no failure rate: {rateless}"
        if self._onsets.netted:
            yield (
                "the chance of an outage may understate: with NOT, some changes that can both begin and "
                "end an outage count only by their net effect"
            )
        stuck = self._stuck.any(axis=0) & np.isin(tree.events, list(trajectories.facts.observed))
        if stuck.any():
            yield f"these are out and have no repair time, so are taken to stay out: {self._named(stuck)}"
        if planned := sorted(trajectories.facts.forced & trajectories.facts.since.keys()):
            yield f"these went out during maintenance, and are taken to end with it: {format_names(planned)}"
        if symptoms := format_names(trajectories.symptoms):
            yield f"these are symptoms, and come back with their causes: {symptoms}"
        if stale := [name for name in tree.triggers if name in conditions and conditions[name].stale]:
            yield f"the status of these is stale: {format_names(stale)}"
        if guessed := [name for name in tree.events if tree.model.events[name].guessed]:
            yield f"the prior rates of these are guesses: {format_names(guessed)}"
        if trajectories.unexplained:
            yield "outages that only the witness sees count as one more event, with learned rates"
        if not tree.exact:
            reason = "is a large topology" if tree.conditioned else "outgrew its budget"
            yield f"the tree {reason}, so the curve and the downtime are upper bounds"
        yield from dict.fromkeys(trajectories.caveats)

    def _named(self, chosen: Mask) -> str:
        return format_names(sorted(self._tree.events[column] for column in np.flatnonzero(chosen)))
