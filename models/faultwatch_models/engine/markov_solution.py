"""A Markov block solved for one set of facts: in the long run, and from now on."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.markov.block import CompiledBlock
from faultwatch_models.engine.markov.chain import evolve, mean_time_to, stationary
from faultwatch_models.engine.markov.member_chain import Distribution, MemberState
from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree


class Transient(NamedTuple):
    """A block's figures, each with a value for each time."""

    probability: Floats
    failing: Floats
    """How often a failed state is entered, per second."""
    recovering: Floats
    """How often the failed states are left."""


def figures_of(rates: Floats, failed: NDArray[np.bool_], distributions: Floats) -> Transient:
    return Transient(
        np.minimum(distributions @ failed, 1.0),
        distributions @ (~failed * (rates @ failed)),
        distributions @ (failed * (rates @ ~failed)),
    )


def block_rates(block: CompiledBlock, tree: CompiledTree, facts: Facts) -> Floats:
    """The tree has the block's events among its own."""
    return block.rates(dict(zip(tree.events, tree.forest.leaves.totals(facts).tolist(), strict=True)), facts)


class Solution:
    """A block with one set of facts. From now on, a member in maintenance comes back as if by a repair."""

    def __init__(self, block: CompiledBlock, tree: CompiledTree, facts: Facts) -> None:
        self.failed = block.failed
        self.rates = block_rates(block, tree, facts)
        self.shares = stationary(self.rates)
        self.live = block.live(self.rates, facts)
        now = block.now(self.rates, facts)
        self.now = block.by_state(now)
        self._ahead = self.rates, self.now, self.failed
        if not block.is_written(facts):
            out = frozenset(filter(facts.is_true, block.members))
            shares: dict[MemberState, float] = defaultdict(float)
            for (state, down), share in now.shares.items():
                shares[MemberState(state, down | out)] += share
            groups = block.space.groups(lambda _: None)
            chain = block.chain(self.rates, facts, Distribution(shares, now.groups), frozenset(), groups)
            self._ahead = chain.rates, chain.start, chain.failed

    @property
    def mean_time_to_failure(self) -> float:
        return mean_time_to(*self._ahead)

    def figures(self, distributions: Floats) -> Transient:
        return figures_of(self.rates, self.failed, distributions)

    def after(self, seconds: Floats) -> Transient:
        rates, start, failed = self._ahead
        return figures_of(rates, failed, evolve(rates, start, seconds))
