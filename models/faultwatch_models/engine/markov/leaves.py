"""A Markov block as a leaf of a tree. Its members become leaves too, so that their status reaches it."""

from collections.abc import Sequence, Set
from dataclasses import replace

from faultwatch_models.engine.dependence import Facts, JointDistribution, LogicalDependence
from faultwatch_models.engine.markov.block import CompiledBlock
from faultwatch_models.engine.passes.distances import TRUE
from faultwatch_models.engine.results import Floats


class BlockLeaves(LogicalDependence):
    def __init__(self, block: CompiledBlock, leaf: str) -> None:
        self.block = block
        self.events = (leaf, *block.definition.events)
        self.indirect_events = self.events[1:]
        self.premises = block.definition.all_members
        self.composite = (leaf,) if block.fails_only_by_members and not block.is_observed else ()

    def implied(self, p: Floats, facts: Facts, cases: Sequence[Set[str]]) -> list[set[str]]:
        further = (replace(facts, observed=facts.observed | case) for case in cases)
        return [{self.events[0]} if self.block.must_have_failed(each) else set() for each in further]

    def joint(self, p: Floats, facts: Facts) -> JointDistribution:
        block, leaf, row = self.block, self.events[0], p.copy()
        if block.must_have_failed(facts):
            row[0] = 1.0
            return JointDistribution(row, row, truth={leaf: TRUE})
        if leaf not in facts.probabilities:
            rates = block.rates(dict(zip(self.events, p.tolist(), strict=True)), facts)
            row[0] = min(block.live(rates, facts) @ block.failed, 1.0)
        return JointDistribution(row, row)
