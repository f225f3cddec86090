"""The value of perfect information: of every chance at once, and of each alone."""

from collections.abc import Sequence

from faultwatch_models.analyses.base import Basis
from faultwatch_models.analyses.branch_encoding import Logic
from faultwatch_models.analyses.decision_trees.rollback import Rolled, Unfolding, roll_back
from faultwatch_models.engine.building.race import Budget
from faultwatch_models.engine.forest import ROUNDING
from faultwatch_models.engine.leaves.dependence import Facts
from faultwatch_models.errors import InputError

MOST_CASES = 10_000

_BUDGET = Budget(nodes=1 << 22, seconds=10.0)


class Information:
    """Its diagrams can be far larger than the tree's own. Where one does not fit, its figure is None."""

    def __init__(self, unfolding: Unfolding, logic: Logic) -> None:
        self._root, self._paths = unfolding.root, len(unfolding.gates)
        by_total: dict[float, list[str]] = {}
        for total, gate in zip(unfolding.totals, unfolding.gates, strict=True):
            by_total.setdefault(total, []).append(gate)
        # Whoever knows every outcome takes the best of the paths whose outcomes all happen.
        self._totals = sorted(by_total, reverse=True)
        best, _ = logic.first_of(logic.any_of(by_total[total]) for total in self._totals)
        self._all = _fitting(logic, best)
        self._questions = [name for name, outcomes in unfolding.questions.items() for _ in outcomes]
        self._each = None
        if 0 < len(self._questions) * self._paths <= MOST_CASES:
            answers = [gate for outcomes in unfolding.questions.values() for gate in outcomes.values()]
            cases = [logic.all_of([gate, answer]) for answer in answers for gate in unfolding.gates]
            self._each = _fitting(logic, cases)

    def of_everything(self, facts: Facts, uninformed: Rolled) -> float | None:
        if self._all is None:
            return None
        chances = self._all.probabilities(self._all.state(facts))
        return _beyond(sum(p * total for p, total in zip(chances, self._totals, strict=False)), uninformed)

    def of_each(self, facts: Facts, uninformed: Rolled) -> dict[str, float] | None:
        if self._each is None:
            return None if self._questions else {}
        chances, gains = (
            self._each.probabilities(self._each.state(facts)),
            dict.fromkeys(self._questions, 0.0),
        )
        for index, name in enumerate(self._questions):
            gains[name] += roll_back(
                self._root, chances[index * self._paths : (index + 1) * self._paths]
            ).gain
        return {name: _beyond(gain, uninformed) for name, gain in gains.items()}


def _fitting(logic: Logic, tops: Sequence[str]) -> Basis | None:
    # Variables are ordered from the last top, and this one keeps the leaves of each chance together.
    grouping = logic.all_of(logic.any_of(lottery.events) for lottery in logic.lotteries)
    try:
        basis = Basis(logic.model, [*tops, grouping], _BUDGET)
    except InputError:
        return None
    return basis if basis.fits else None


def _beyond(gain: float, uninformed: Rolled) -> float:
    worth = gain - uninformed.gain
    return worth if worth > ROUNDING * uninformed.size else 0.0
