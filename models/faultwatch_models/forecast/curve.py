"""A tree's probability over time, its expected downtime, and the chance that it is out at some moment."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from typing_extensions import TypedDict

from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.errors import InputError
from faultwatch_models.forecast.crossings import crossing_rates
from faultwatch_models.forecast.quadrature import QuadratureRule, nodes_of, panel_edges
from faultwatch_models.forecast.situation import Situation
from faultwatch_models.forecast.sojourns import LeafCurves
from faultwatch_models.forecast.trajectories import Case, Mask, Trajectories
from faultwatch_models.formatting import format_names
from faultwatch_models.values import format_duration, format_time

MAX_HORIZON = 366 * 86400.0

_FINE, _QUICK = QuadratureRule(2.0, 6), QuadratureRule(4.0, 4)
_ROUND_STEPS = (1, 5, 15, 30, 60, 300, 900, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600, 86400, 2 * 86400)
_MAX_STEPS = 200
_CELLS_AT_ONCE = 200_000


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
    """Of the curve and the downtime. The chance of an outage is always an approximation."""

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
    trajectories, start = (
        Trajectories(tree, situation),
        situation.now if start is None else max(start, situation.now),
    )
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
    curve = np.append(probabilities(trajectories, times), figures.probability)
    figures = figures._replace(outage_probability=max(figures.outage_probability, float(curve.max())))
    times = situation.now + np.append(times, begin + horizon)
    return Forecast(
        start, figures, times, curve, tuple(integral.notes()), tree.exact and not trajectories.caveats
    )


def expectations(
    tree: CompiledTree, situation: Situation, horizons: Sequence[float] = (3600.0, 86400.0)
) -> list[Expectation]:
    """The figures alone, to about three digits, for a small part of the cost."""
    return _Integral(Trajectories(tree, situation), 0.0, horizons, _QUICK).figures


def batches(trajectories: Trajectories, count: int) -> Iterator[slice]:
    """Slices of rows that are few enough to stay in the processor's cache."""
    size = max(_CELLS_AT_ONCE // max(len(trajectories.tree.events), 1), 16)
    return (slice(first, first + size) for first in range(0, count, size))


def probabilities(trajectories: Trajectories, t: Floats) -> Floats:
    total = np.zeros(len(t))
    for case in trajectories.cases:
        for part in batches(trajectories, len(t)):
            some = t[part]
            free, held = trajectories.free(case, some), trajectories.forced(some)
            total[part] += case.weight * trajectories.probability(free, some, held)
    return np.minimum(total, 1.0)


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
        # Over kinks, many narrow panels do better than a few of high order.
        rule = rule if trajectories.smooth else QuadratureRule(rule.growth**0.5, 3)
        edges = panel_edges(
            trajectories.fastest,
            rule.growth,
            np.concatenate(([begin], self._ends, self._steps)),
            trajectories.restarts,
        )
        self._times, self._weights = nodes_of(edges, rule)
        # For each horizon, the leaves with no rate that could begin an outage, and those that stay true.
        self._rateless, self._stuck = np.zeros((2, len(horizons), len(self._tree.events)), np.bool_)
        self._netted = False
        totals = sum(case.weight * self._figures(case) for case in trajectories.cases)
        self.figures = [
            Expectation(
                horizon, min(at_end, 1.0), downtime, min(chance, 1.0), bool(rateless.any()) or self._netted
            )
            for horizon, (at_end, downtime, chance), rateless in zip(
                horizons, np.transpose(totals).tolist(), self._rateless, strict=True
            )
        ]

    def _figures(self, case: Case) -> Floats:
        """The probability at the end, the downtime and the chance of an outage, for each horizon."""
        trajectories, within = self._trajectories, self._times < self._ends[:, None]
        p, rate = np.zeros((2, len(self._times)))
        uncertain = trajectories.fixed & (case.start > 0) & (case.start < 1)
        true = trajectories.fixed & (case.start == 1)
        for part in batches(trajectories, len(p)):
            t = self._times[part]
            for rows, weight, curves in trajectories.with_held(
                trajectories.free(case, t), t, trajectories.forced(t)
            ):
                rates = None if self._tree.forest.coherent else crossing_rates(self._tree, curves)
                if rates is None or uncertain.any() or true.any():
                    top, birnbaum = self._tree.sweep_birnbaum(curves.q)
                else:
                    top = self._tree.sweep(curves.q)
                p[part][rows] += weight * top
                rate[part][rows] += weight * (self._net_rate(curves, birnbaum) if rates is None else rates)
                if uncertain.any():
                    self._rateless |= uncertain & (
                        within[:, part][:, rows] @ ((birnbaum != 0) & (curves.q < 1))
                    )
                if true.any():
                    self._stuck |= true & (within[:, part][:, rows] @ (birnbaum != 0))
        marks = np.append(self._ends, self._begin)
        held = np.vstack([trajectories.forced(self._ends, "left"), trajectories.forced(marks[-1:])])
        *at_ends, at_start = trajectories.probability(trajectories.free(case, marks), marks, held)
        with np.errstate(divide="ignore"):
            spared = np.log1p(-at_start) - within @ (self._weights * rate)
            if len(self._steps):
                passed = np.cumsum(np.append(0.0, self._survive_steps(case)))
                spared += passed[np.searchsorted(self._steps, self._ends)]
        peak = np.maximum((within * p).max(axis=1), at_ends)
        return np.array([at_ends, within @ (self._weights * p), np.maximum(-np.expm1(spared), peak)])

    def _net_rate(self, curves: LeafCurves, birnbaum: Floats) -> Floats:
        """The rate at which outages begin, if no event can both begin and end one."""
        if self._tree.forest.coherent:
            return np.asarray(np.einsum("ij,ij->i", birnbaum, curves.on))
        self._netted = True
        return np.asarray((birnbaum * np.where(birnbaum > 0, curves.on, -curves.off)).sum(axis=1))

    def _survive_steps(self, case: Case) -> Floats:
        """For each edge of a window, the logarithm of the chance that it begins no outage."""
        trajectories, tree, logs = self._trajectories, self._tree, np.empty(len(self._steps))
        for part in batches(trajectories, len(logs)):
            t = self._steps[part]
            free, before, after = (
                trajectories.free(case, t),
                trajectories.forced(t, "left"),
                trajectories.forced(t),
            )
            # A window that closes as another opens must not hide it. With NOT there is no such order.
            p_low = trajectories.probability(free, t, before & after if tree.forest.coherent else before)
            rise = np.maximum(trajectories.probability(free, t, after) - p_low, 0.0)
            if not tree.forest.coherent:
                low, high = np.where(before, 1.0, free.q), np.where(after, 1.0, free.q)
                alone = ((before != after).sum(axis=1) == 1) & (not trajectories.linked)
                step = LeafCurves(low, np.maximum(high - low, 0), np.maximum(low - high, 0))
                rises = crossing_rates(tree, step)
                rise = rise if rises is None else np.where(alone, rises, rise)
                self._netted |= not alone.all()
            logs[part] = np.log1p(-np.minimum(rise / np.maximum(1 - p_low, 1e-300), 1.0))
        return logs

    def notes(self) -> Iterator[str]:
        trajectories, tree = self._trajectories, self._tree
        conditions = trajectories.situation.scenario.conditions
        yield "the chance of an outage is approximate: it takes outages to begin independently of each other"
        if rateless := self._named(np.logical_or.reduce(self._rateless)):
            yield f"the chance of an outage understates, as these have no failure rate: {rateless}"
        if self._netted:
            yield (
                "the chance of an outage may understate: with NOT, some changes that can both begin and "
                "end an outage count only by their net effect"
            )
        stuck = self._stuck.any(axis=0) & np.isin(tree.events, list(trajectories.facts.observed))
        if stuck.any():
            yield f"these are out and have no repair time, so are taken to stay out: {self._named(stuck)}"
        if planned := sorted(trajectories.facts.forced & trajectories.facts.since.keys()):
            yield f"these went out during maintenance, and are taken to end with it: {format_names(planned)}"
        if stale := [name for name in tree.triggers if name in conditions and conditions[name].stale]:
            yield f"the status of these is stale: {format_names(stale)}"
        if guessed := [name for name in tree.events if tree.model.events[name].guessed]:
            yield f"the prior rates of these are guesses: {format_names(guessed)}"
        if not tree.exact:
            yield "the tree outgrew its budget, so the curve and the downtime are upper bounds"
        yield from dict.fromkeys(trajectories.caveats)

    def _named(self, chosen: Mask) -> str:
        return format_names(sorted(self._tree.events[column] for column in np.flatnonzero(chosen)))
