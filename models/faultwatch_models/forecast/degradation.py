"""A component with both a `down` and a `degraded` event, as a Markov chain of three states.

It goes down at one rate whether it is up or degraded, and a repair leaves it up. So the `down` event keeps
its own course, and the rates of the state between are those that give `degraded` its mtbf and its baseline.
"""

from collections.abc import Mapping, Set
from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.sojourns import LeafCurves, convolve_decays
from faultwatch_models.status.condition import Condition, Status


class Degradation(NamedTuple):
    failure: float
    """From up or degraded to down."""
    repair: float
    """From down to up."""
    degrading: float
    """From up to degraded."""
    leaving: float
    """From degraded to either of the others."""

    @classmethod
    def fitted(
        cls, down: tuple[float, float], degrading: float, share: float, written_repair: float
    ) -> "Degradation":
        """`share` is the part of the time not down that is spent degraded, and is always kept.

        If no chain has both that and the rate of `degrading`, the written rate of repair is kept instead.
        """
        failure, odds = down[0], share / (1 - share)
        leaving = degrading / odds if degrading / odds > failure else written_repair + failure
        return cls(*down, leaving * odds, leaving)

    @property
    def fastest(self) -> float:
        return max(self.failure + self.repair, self.degrading + self.leaving)

    def given_not_down(self, down: float, degraded: float, t: Floats) -> LeafCurves:
        """The leaf of `degraded` beside that of `down`, from the probabilities of the two leaves now."""
        working, impaired = self._shares(down, (1 - down) * degraded, t)
        q = np.clip(impaired / np.maximum(working, 1e-300), 0.0, 1.0)
        return LeafCurves(q, self.degrading * (1 - q), self.leaving * q)

    def or_worse(self, down: float, either: float, t: Floats) -> LeafCurves:
        """The leaf of `degraded` in a tree that has none for `down`."""
        working, impaired = self._shares(down, either - down, t)
        q = np.clip(1 - working + impaired, 0.0, 1.0)
        ends = self.repair * (1 - working) + (self.leaving - self.failure) * impaired
        return LeafCurves(q, (self.failure + self.degrading) * (1 - q), ends)

    def _shares(self, down: float, degraded: float, t: Floats) -> tuple[Floats, Floats]:
        """The probability of not being down, and that of being degraded and not down."""
        outer, inner = self.failure + self.repair, self.degrading + self.leaving
        long_run = self.repair / outer
        gap = 1 - down - long_run
        entered = long_run * -np.expm1(-inner * t) / inner + gap * convolve_decays(outer, inner, t)
        return 1 - down + gap * np.expm1(-outer * t), degraded * np.exp(-inner * t) + self.degrading * entered


class DegradedLeaf(NamedTuple):
    column: int
    down_column: int | None
    chain: Degradation
    down_if_true: float
    """Without a `down_column`: the chance that the component is down now, if this leaf is true."""

    def curves(self, start: Floats, t: Floats) -> LeafCurves:
        own = float(start[self.column])
        if self.down_column is None:
            return self.chain.or_worse(own * self.down_if_true, own, t)
        return self.chain.given_not_down(float(start[self.down_column]), own, t)


def true_through_down(
    tree: CompiledTree, observed: Set[str], conditions: Mapping[str, Condition]
) -> set[str]:
    """The `degraded` events that are true only as their component is down, and so end with that."""
    found = set()
    for event in observed:
        if tree.model.events[event].when == "degraded":
            component = tree.model.component_of(event)
            down = tree.triggers[component].get("down")
            is_down = component in conditions and conditions[component].health is Status.DOWN
            if is_down and down in observed and down not in tree.indirect_events:
                found.add(event)
    return found
