"""A Markov block solved for one set of facts: in the long run, and from now on."""

from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.markov.block import CompiledBlock
from faultwatch_models.engine.markov.chain import evolve, stationary
from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree


class Transient(NamedTuple):
    """A block's figures, each with a value for each time."""

    probability: Floats
    failing: Floats
    """How often a failed state is entered, per second."""
    recovering: Floats
    """How often the failed states are left."""


class Solution:
    """A block with one set of facts."""

    def __init__(self, block: CompiledBlock, tree: CompiledTree, facts: Facts) -> None:
        """The tree has the block's events among its own."""
        totals = dict(zip(tree.events, tree.forest.leaves.totals(facts).tolist(), strict=True))
        self.failed = block.failed
        self.rates = block.rates(totals, facts)
        self.shares = stationary(self.rates)
        self.live = block.live(self.shares, facts)
        self.now = block.now(self.shares, facts)

    def figures(self, distributions: Floats) -> Transient:
        failed, rates = self.failed, self.rates
        return Transient(
            np.minimum(distributions @ failed, 1.0),
            distributions @ (~failed * (rates @ failed)),
            distributions @ (failed * (rates @ ~failed)),
        )

    def after(self, seconds: Floats) -> Transient:
        return self.figures(evolve(self.rates, self.now, seconds))
