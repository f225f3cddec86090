"""The value of perfect information: of every chance at once, and of each alone."""

from collections.abc import Sequence
from itertools import combinations

from faultwatch_models.analyses.base import CompiledFormulas
from faultwatch_models.analyses.branch_encoding import GateBuilder
from faultwatch_models.analyses.decision_trees.rollback import Rollback, UnfoldedTree, roll_back
from faultwatch_models.engine.building.race import Budget
from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.forest import ROUNDING
from faultwatch_models.errors import InputError
from faultwatch_models.schema.sections.decision_trees import DecisionTree
from faultwatch_models.schema.sections.fields import reachable

MAX_CASES = 10_000

_BUDGET = Budget(nodes=1 << 22, seconds=10.0)


class ValueOfInformation:
    """A figure is None if its diagram, which can be far larger than the tree's own, does not fit."""

    def __init__(self, unfolded: UnfoldedTree, builder: GateBuilder) -> None:
        self._root, self._paths = unfolded.root, len(unfolded.gates)
        by_total: dict[float, list[str]] = {}
        for total, gate in zip(unfolded.totals, unfolded.gates, strict=True):
            by_total.setdefault(total, []).append(gate)
        # Whoever knows every outcome takes the best of the paths whose outcomes all happen.
        self._totals = sorted(by_total, reverse=True)
        best, _ = builder.first_of(builder.any_of(by_total[total]) for total in self._totals)
        self._all = _compile_if_fits(builder, best)
        self._chance_names = [name for name, outcomes in unfolded.chance_gates.items() for _ in outcomes]
        self._each = None
        if 0 < len(self._chance_names) * self._paths <= MAX_CASES:
            answers = [gate for outcomes in unfolded.chance_gates.values() for gate in outcomes.values()]
            cases = [builder.all_of([gate, answer]) for answer in answers for gate in unfolded.gates]
            self._each = _compile_if_fits(builder, cases)

    def of_all_chances(self, facts: Facts, uninformed: Rollback) -> float | None:
        if self._all is None:
            return None
        chances = self._all.probabilities(self._all.state(facts))
        return _worth(sum(p * total for p, total in zip(chances, self._totals, strict=False)), uninformed)

    def of_each_chance(self, facts: Facts, uninformed: Rollback) -> dict[str, float] | None:
        if self._each is None:
            return None if self._chance_names else {}
        chances = self._each.probabilities(self._each.state(facts))
        gains = dict.fromkeys(self._chance_names, 0.0)
        for index, name in enumerate(self._chance_names):
            start = index * self._paths
            gains[name] += roll_back(self._root, chances[start : start + self._paths]).gain
        return {name: _worth(gain, uninformed) for name, gain in gains.items()}


def unrelated_chances(tree: DecisionTree) -> list[str]:
    """The chances that the tree sets against each other, under different options, without relating them.

    No policy meets two such chances, so the tree's value does not depend on how they are related, and its
    numbers do not tell. Whoever knew every outcome could pick the luckier, so the value of information does.
    """
    nodes, edges, found = tree.nodes, tree.edges, set[str]()
    for node in nodes.values():
        below = [reachable(edges, [option.then]) for option in node.decide.values() if option.then]
        chances = {frozenset(nodes[n].same_as or n for n in names if nodes[n].chance) for names in below}
        for one, other in combinations(chances, 2):
            apart = one ^ other
            has_numbers = any(not any(each.linked for each in nodes[n].chance.values()) for n in apart)
            if one - other and other - one and has_numbers:
                found |= apart
    return sorted(found)


def _compile_if_fits(builder: GateBuilder, tops: Sequence[str]) -> CompiledFormulas | None:
    # Variables are ordered from the last top, and this one keeps the leaves of each chance together.
    grouping = builder.all_of(builder.any_of(leaves.events) for leaves in builder.chance_leaves)
    try:
        formulas = CompiledFormulas(builder.model, [*tops, grouping], _BUDGET)
    except InputError:
        return None
    return formulas if formulas.fits else None


def _worth(gain: float, uninformed: Rollback) -> float:
    worth = gain - uninformed.gain
    return worth if worth > ROUNDING * uninformed.size else 0.0
