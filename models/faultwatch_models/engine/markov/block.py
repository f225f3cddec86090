"""A Markov block that is ready to solve, and what the status of its members says about its state."""

from collections.abc import Mapping, Set
from math import comb

import numpy as np

from faultwatch_models.engine.dependence import Facts, seen_false
from faultwatch_models.engine.results import Floats
from faultwatch_models.schema.model import Model

# With a rate of exactly 0 or infinity, some states would no longer lead to the others.
_MIN_PROBABILITY, _MAX_PROBABILITY = 1e-30, 1 - 1e-15


class CompiledBlock:
    """A Markov block, with states known by their position. It is immutable, so threads may share it."""

    def __init__(self, model: Model, name: str) -> None:
        self.definition = block = model.markov_blocks[name]
        self.leaf = next((key for key, event in model.events.items() if event.markov == name), None)
        self.members = frozenset(block.all_members)
        self.failed = np.array([state.failed for state in block.states.values()])
        self.is_observed = self.leaf is not None and not model.events[self.leaf].optional
        """Whether the block's own event has a component."""
        self._model = model
        self._index = {state: index for index, state in enumerate(block.states)}

    def rates(self, probabilities: Mapping[str, float], facts: Facts) -> Floats:
        """Between each two states, per second. An event's λ is that which gives its long-run probability."""
        rates = np.zeros((len(self._index),) * 2)
        for each in self.definition.transitions:
            if event := each.fails or each.repairs:
                _, rate = facts.rates.get(event) or self._model.events[event].rates or (0.0, 0.0)
                if each.fails:
                    q = min(max(probabilities[event], _MIN_PROBABILITY), _MAX_PROBABILITY)
                    rate *= q / (1 - q)
            else:
                rate = 1 / (each.mean or 0.0)
            rates[self._index[each.source], self._index[each.to]] += rate * each.times
        return rates

    def live(self, shares: Floats, facts: Facts) -> Floats:
        """The long-run distribution, given the members that are out."""
        return _weighted(shares, self._likelihood(facts))

    def now(self, shares: Floats, facts: Facts) -> Floats:
        """The distribution given also the members that are seen to work, if some state agrees with that."""
        likelihood = self._likelihood(facts)
        working = seen_false(self._model, [*self.members, *filter(None, [self.leaf])], facts)
        if (stricter := (likelihood > 0) * self._chance_of(self._out(facts), working & self.members)).any():
            likelihood = stricter
        if self.leaf in working and (likelihood * ~self.failed).any():
            likelihood = likelihood * ~self.failed
        return _weighted(shares, likelihood)

    def must_have_failed(self, facts: Facts) -> bool:
        return not self._likelihood(facts)[~self.failed].any()

    @property
    def fails_only_by_members(self) -> bool:
        """False if some failed state looks like a working one, as when a failover sticks."""
        states = self.definition.states.values()

        def within(down: int | tuple[str, ...], other: int | tuple[str, ...]) -> bool:
            if isinstance(down, int) or isinstance(other, int):
                size, room = (each if isinstance(each, int) else len(each) for each in (down, other))
                return size <= room
            return set(down) <= set(other)

        return not any(within(a.down, b.down) for a in states for b in states if a.failed and not b.failed)

    def _out(self, facts: Facts) -> frozenset[str]:
        return frozenset(filter(facts.is_true, self.members))

    def _likelihood(self, facts: Facts) -> Floats:
        out = self._out(facts)
        likelihood = self._chance_of(out, frozenset())
        if not likelihood.any():
            downs = [state.down for state in self.definition.states.values()]
            covered = np.array(
                [down if isinstance(down, int) else len(out.intersection(down)) for down in downs]
            )
            likelihood = 1.0 * (covered == covered.max())
        if self.leaf and facts.is_true(self.leaf):
            likelihood = self.failed * (likelihood if (likelihood * self.failed).any() else 1.0)
        return likelihood

    def _chance_of(self, out: Set[str], working: Set[str]) -> Floats:
        """The likelihood of this evidence in each state. In one that only counts, members are alike."""
        total, unknown = len(self.members), len(self.members) - len(out) - len(working)

        def chance(down: int | tuple[str, ...]) -> float:
            if isinstance(down, int):
                return comb(unknown, down - len(out)) / comb(total, down) if down >= len(out) else 0.0
            return float(out <= set(down) and working.isdisjoint(down))

        return np.array([chance(state.down) for state in self.definition.states.values()])


def _weighted(shares: Floats, likelihood: Floats) -> Floats:
    weights = shares * likelihood if (shares * likelihood).any() else likelihood
    return weights / float(weights.sum())
