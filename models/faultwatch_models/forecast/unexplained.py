"""The forecast of the outages that a tree's model does not explain. Times are seconds from now."""

from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.risk import Scenario, assess
from faultwatch_models.risk.witness import UnexplainedRates
from faultwatch_models.status.condition import Condition, Status


class UnexplainedCourse(NamedTuple):
    """A process of two states, independent of the tree's events."""

    start: float
    rates: UnexplainedRates

    @classmethod
    def of(cls, tree: CompiledTree, scenario: Scenario) -> "UnexplainedCourse | None":
        """None if it can add nothing."""
        if (witness := tree.definition.witness) is None:
            return None
        rates, condition = scenario.witness.rates, scenario.conditions.get(witness, Condition())
        if condition.health is Status.DOWN and assess(tree, scenario).unexplained:
            return cls(1.0, rates)
        if not rates.failure:
            return None
        is_seen = condition.health in (Status.UP, Status.DEGRADED) and not condition.stale
        return cls(0.0 if is_seen else rates.probability, rates)

    @property
    def speed(self) -> float:
        return self.rates.failure + self.rates.repair

    def at(self, t: Floats) -> Floats:
        settled = -np.expm1(-self.speed * t)
        return self.start + (self.rates.probability - self.start) * settled

    def added_to(self, top: Floats, t: Floats) -> Floats:
        """The probability of the top event or of such an outage."""
        own = self.at(t)
        return own + (1 - own) * top

    def added_to_chance(self, chance: Floats, begin: float, ends: Floats) -> Floats:
        """The same for the chance of an outage at any moment from `begin` to each end."""
        spared = (1 - self.at(np.array([begin]))) * np.exp(-self.rates.failure * (ends - begin))
        return 1 - spared * (1 - chance)
