"""A tree's long-run probability and frequency of outages, outside maintenance."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.model_rates import model_rates
from faultwatch_models.forecast.onsets import Onsets
from faultwatch_models.forecast.situation import Situation
from faultwatch_models.forecast.trajectories import Trajectories
from faultwatch_models.learning.pausing import pausable
from faultwatch_models.risk import Scenario
from faultwatch_models.risk.witness import either


class LongRun(NamedTuple):
    probability: float
    frequency: float | None
    """Outages per second. None if something can begin one that has no rate."""


class Prediction(NamedTuple):
    """For one period, without the events that are left out."""

    probability: float
    frequency: float | None
    whole: float
    """The probability with those events."""


class LearnedRates(NamedTuple):
    """λ and μ per second, with a row for each period and a column for each event."""

    events: Sequence[str]
    failure: Floats
    repair: Floats

    def added_to(self, scenario: Scenario, row: int) -> Scenario:
        failure, repair = self.failure[row], self.repair[row]
        rates = dict(zip(self.events, zip(failure.tolist(), repair.tolist(), strict=True), strict=True))
        baselines = dict(zip(self.events, (failure / (failure + repair)).tolist(), strict=True))
        return replace(scenario, rates=rates, baselines=baselines)


def prediction(tree: CompiledTree, scenario: Scenario, left_out: Collection[str]) -> Prediction:
    probability, frequency = long_run(tree, scenario, left_out)
    return Prediction(
        probability, frequency, long_run(tree, scenario).probability if left_out else probability
    )


def predictions(
    tree: CompiledTree, scenarios: Sequence[Scenario], learned: LearnedRates, left_out: Collection[str]
) -> list[Prediction]:
    """For each period. Its scenario has only shared causes and a witness's evidence."""
    swept = _swept(tree, scenarios, learned, left_out) if _has_independent_leaves(tree) else []
    return [
        swept[row]
        if swept and scenario.shocks is None
        else prediction(tree, learned.added_to(scenario, row), left_out)
        for row, scenario in pausable(enumerate(scenarios))
    ]


def _has_independent_leaves(tree: CompiledTree) -> bool:
    """Whether each has two states and no tie to another, and only a failure can begin an outage."""
    forest = tree.forest
    is_tied = forest.leaves.dependences or forest.leaves.down_columns or model_rates(tree).down_events
    return forest.coherent and not (is_tied or tree.order_events)


def _swept(
    tree: CompiledTree, scenarios: Sequence[Scenario], learned: LearnedRates, left_out: Collection[str]
) -> list[Prediction]:
    """All periods in one sweep. The frequency is the sum over the leaves of Birnbaum · q · μ."""
    leaves, written = tree.forest.leaves, model_rates(tree)
    q, repair = (np.tile(each, (len(scenarios), 1)) for each in (leaves.written, written.repair_rates))
    ours = [at for at, event in enumerate(learned.events) if event in leaves.index]
    columns = [leaves.index[learned.events[at]] for at in ours]
    q[:, columns] = (learned.failure / (learned.failure + learned.repair))[:, ours]
    repair[:, columns] = learned.repair[:, ours]
    q[:, written.scheduled] = 0.0
    with_all = tree.sweep_birnbaum(q)[0] if left_out else None
    q[:, [leaves.index[event] for event in left_out]] = 0.0
    repair[q == 1] = 0.0
    tops, birnbaum = tree.sweep_birnbaum(q)
    rateless = (repair == 0) & (birnbaum != 0) & (q > 0) & (q < 1)
    is_whole = ~(rateless & observable(tree)).any(axis=1) if rateless.any() else np.ones(len(q), bool)
    figures = tops, (birnbaum * q * repair).sum(axis=1), is_whole, tops if with_all is None else with_all
    found = []
    for scenario, top, frequency, has_rates, whole in zip(
        scenarios, *(each.tolist() for each in figures), strict=True
    ):
        own = _with_unexplained(top, frequency, has_rates, scenario)
        found.append(Prediction(*own, either(whole, scenario.witness.rates.probability)))
    return found


def long_run(tree: CompiledTree, scenario: Scenario, left_out: Collection[str] = ()) -> LongRun:
    """With the scenario's rates, and nothing known of any status. The events `left_out` never happen."""
    scenario = replace(scenario, conditions={}, probabilities=dict.fromkeys(left_out, 0.0))
    trajectories, t = Trajectories(tree, Situation(0.0, scenario)), np.zeros(1)
    onsets, probability, frequency, rateless = Onsets(trajectories), 0.0, 0.0, False
    for case in trajectories.cases:
        free = trajectories.free(case, t)
        for _, weight, curves, flow in trajectories.with_held(free, t, trajectories.forced(t)):
            top, rates, birnbaum = onsets.rates(curves)
            probability += case.weight * float(np.sum(weight * top))
            frequency += case.weight * float(np.sum(weight * rates + flow * top))
            matters = (birnbaum != 0) & (curves.q > 0) & (curves.q < 1)
            rateless |= bool((matters & trajectories.fixed & observable(tree)).any())
    is_whole = not (rateless or onsets.netted or trajectories.has_unfollowed_causes)
    return _with_unexplained(probability, frequency, is_whole, scenario)


def _with_unexplained(probability: float, frequency: float, is_whole: bool, scenario: Scenario) -> LongRun:
    is_whole &= bool(frequency or not probability)
    unexplained = scenario.witness.rates
    frequency = frequency * (1 - unexplained.probability) + (
        (1 - probability) * unexplained.probability * unexplained.repair
    )
    return LongRun(either(probability, unexplained.probability), frequency if is_whole else None)


def observable(tree: CompiledTree) -> list[bool]:
    """For each event, whether a component's status can make it true. Others are conditions, such as a hit."""
    return [tree.model.events[name].when != "never" for name in tree.events]
