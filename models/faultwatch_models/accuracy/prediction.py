"""A tree's long-run probability and frequency of outages, outside maintenance."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.onsets import Onsets
from faultwatch_models.forecast.situation import Situation
from faultwatch_models.forecast.trajectories import Trajectories
from faultwatch_models.risk import Scenario
from faultwatch_models.risk.witness import either


class LongRun(NamedTuple):
    probability: float
    frequency: float | None
    """Outages per second. None if something can begin one that has no rate."""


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
    is_whole &= bool(frequency or not probability)
    unexplained = scenario.witness.rates
    frequency = frequency * (1 - unexplained.probability) + (
        (1 - probability) * unexplained.probability * unexplained.repair
    )
    return LongRun(either(probability, unexplained.probability), frequency if is_whole else None)


def observable(tree: CompiledTree) -> list[bool]:
    """For each event, whether a component's status can make it true. Others are conditions, such as a hit."""
    return [tree.model.events[name].when != "never" for name in tree.events]
