"""A decision tree unfolded into its paths, and backward induction over them.

Each path is weighed by the joint probability of its outcomes, so a chance is conditioned on those before it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from typing_extensions import TypedDict

from faultwatch_models.analyses.branch_encoding import Logic
from faultwatch_models.engine.forest import ROUNDING
from faultwatch_models.schema.sections.decision_trees import DecisionTree

NodeType = Literal["decision", "chance", "payoff"]


class DecisionStepJson(TypedDict):
    node: str | None
    branch: str


class DecisionBranchJson(TypedDict):
    name: str
    cost: float
    probability: float | None
    chosen: bool
    value: float | None
    to: "DecisionNodeJson"


class DecisionNodeJson(TypedDict):
    node: str | None
    type: NodeType
    value: float | None
    branches: list[DecisionBranchJson]


@dataclass(frozen=True)
class Place:
    """A node, as one path reaches it."""

    node: str | None
    type: NodeType
    arms: tuple["Arm", ...] = ()
    payoff: float = 0.0
    path: int = -1
    """For a payoff, the number of its path."""


class Arm(NamedTuple):
    name: str
    cost: float
    to: Place


class Unfolding:
    def __init__(self, tree: DecisionTree, logic: Logic) -> None:
        self._tree, self._logic = tree, logic
        self.questions: Mapping[str, Mapping[str, str]] = {
            name: logic.outcomes(name, node.chance)
            for name, node in tree.nodes.items()
            if node.chance and not node.same_as
        }
        """For each chance, the gate of each outcome."""
        self.gates: list[str] = []
        """For each path, that all its outcomes happen."""
        self.totals: list[float] = []
        """For each path, its payoff less its costs."""
        self.root = self._place(tree.first, 0.0, logic.all_of([]), 0.0)

    def _place(self, name: str | None, payoff: float, gate: str, spent: float) -> Place:
        node = None if name is None else self._tree.nodes[name]
        if name is None or node is None or not node.arms:
            payoff = node.payoff or 0.0 if node else payoff
            self.gates.append(gate)
            self.totals.append(payoff - spent)
            return Place(name, "payoff", payoff=payoff, path=len(self.gates) - 1)
        arms = []
        for label, arm in node.arms.items():
            cost, further = arm.cost or 0.0, gate
            if node.chance:
                further = self._logic.all_of([gate, self.questions[node.same_as or name][label]])
            arms.append(Arm(label, cost, self._place(arm.then, arm.payoff or 0.0, further, spent + cost)))
        return Place(name, "chance" if node.chance else "decision", tuple(arms))


class Rolled(NamedTuple):
    """A place, with the best policy from there on."""

    place: Place
    reach: float
    """The probability of the outcomes that lead here."""
    gain: float
    """The expected payoff less costs from here on, times `reach`."""
    size: float
    """The same with no signs. Rounding is relative to this."""
    below: tuple["Rolled", ...] = ()
    choice: int | None = None

    @property
    def value(self) -> float | None:
        return self.gain / self.reach + 0.0 if self.reach else None

    @property
    def options(self) -> dict[str, float | None]:
        """The value of each arm, after its cost."""
        values = (each.value for each in self.below)
        return {
            a.name: None if v is None else v - a.cost for a, v in zip(self.place.arms, values, strict=True)
        }

    def played(
        self, after: tuple[DecisionStepJson, ...] = ()
    ) -> Iterator[tuple["Rolled", tuple[DecisionStepJson, ...]]]:
        """Each place that the best policy can reach, with the way there."""
        if self.reach:
            yield self, after
            for index, (arm, below) in enumerate(zip(self.place.arms, self.below, strict=True)):
                if self.choice in (None, index):
                    yield from below.played((*after, {"node": self.place.node, "branch": arm.name}))

    def to_json(self) -> DecisionNodeJson:
        is_chance, options = self.place.type == "chance", self.options
        branches: list[DecisionBranchJson] = [
            {
                "name": arm.name,
                "cost": arm.cost,
                "probability": min(below.reach / self.reach, 1.0) if is_chance and self.reach else None,
                "chosen": index == self.choice and self.reach > 0,
                "value": options[arm.name],
                "to": below.to_json(),
            }
            for index, (arm, below) in enumerate(zip(self.place.arms, self.below, strict=True))
        ]
        value = self.value if branches else self.place.payoff
        return {"node": self.place.node, "type": self.place.type, "value": value, "branches": branches}


def roll_back(place: Place, probabilities: Sequence[float]) -> Rolled:
    """`probabilities` has one for each path. Of options that are equal but for rounding, the first wins."""
    if not place.arms:
        reach = probabilities[place.path]
        return Rolled(place, reach, reach * place.payoff, reach * abs(place.payoff))
    below = tuple(roll_back(arm.to, probabilities) for arm in place.arms)
    pairs = list(zip(place.arms, below, strict=True))
    gains = [each.gain - arm.cost * each.reach for arm, each in pairs]
    sizes = [each.size + abs(arm.cost) * each.reach for arm, each in pairs]
    if place.type == "chance":
        return Rolled(place, sum(each.reach for each in below), sum(gains), sum(sizes), below)
    best = 0
    for index, gain in enumerate(gains):
        if gain - gains[best] > ROUNDING * max(sizes[index], sizes[best]):
            best = index
    return Rolled(place, below[best].reach, gains[best], sizes[best], below, best)
