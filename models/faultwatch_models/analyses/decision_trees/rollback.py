"""A decision tree unfolded into its paths, and backward induction over them.

Each path is weighed by the joint probability of its outcomes, so a chance is conditioned on those before it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from typing_extensions import TypedDict

from faultwatch_models.analyses.branch_encoding import GateBuilder
from faultwatch_models.engine.forest import ROUNDING
from faultwatch_models.schema.sections.decision_trees import DecisionTree

NodeType = Literal["decision", "chance", "payoff"]


class DecisionStepJson(TypedDict):
    node: str | None
    branch: str


Steps = tuple[DecisionStepJson, ...]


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
class UnfoldedNode:
    """A node on one path. A node that several paths reach is unfolded once for each."""

    node: str | None
    type: NodeType
    arms: tuple["Arm", ...] = ()
    payoff: float = 0.0
    path: int = -1
    """For a payoff, the number of its path."""


class Arm(NamedTuple):
    name: str
    cost: float
    to: UnfoldedNode


class UnfoldedTree:
    def __init__(self, tree: DecisionTree, builder: GateBuilder) -> None:
        self._tree, self._builder = tree, builder
        self.chance_gates: Mapping[str, Mapping[str, str]] = {
            name: builder.outcomes(name, node.chance)
            for name, node in tree.nodes.items()
            if node.chance and not node.same_as
        }
        """For each chance, the gate of each outcome."""
        self.gates: list[str] = []
        """For each path, that all its outcomes happen."""
        self.totals: list[float] = []
        """For each path, its payoff less its costs."""
        self.root = self._place(tree.first, 0.0, builder.all_of([]), 0.0)

    def _place(self, name: str | None, payoff: float, gate: str, spent: float) -> UnfoldedNode:
        node = None if name is None else self._tree.nodes[name]
        if name is None or node is None or not node.arms:
            payoff = node.payoff or 0.0 if node else payoff
            self.gates.append(gate)
            self.totals.append(payoff - spent)
            return UnfoldedNode(name, "payoff", payoff=payoff, path=len(self.gates) - 1)
        arms = []
        for label, arm in node.arms.items():
            cost, further = arm.cost or 0.0, gate
            if node.chance:
                further = self._builder.all_of([gate, self.chance_gates[node.same_as or name][label]])
            arms.append(Arm(label, cost, self._place(arm.then, arm.payoff or 0.0, further, spent + cost)))
        return UnfoldedNode(name, "chance" if node.chance else "decision", tuple(arms))


class Rollback(NamedTuple):
    """The result of backward induction at a node: its value, and the best policy from there on."""

    place: UnfoldedNode
    reach: float
    """The probability of the outcomes that lead here."""
    gain: float
    """The expected payoff less costs from here on, times `reach`."""
    size: float
    """The same sum over absolute values. Rounding error is relative to this."""
    below: tuple["Rollback", ...] = ()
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

    def reachable(self, after: Steps = ()) -> Iterator[tuple["Rollback", Steps]]:
        """Each node that the best policy can reach, with the steps that lead to it."""
        if self.reach:
            yield self, after
            for index, (arm, below) in enumerate(zip(self.place.arms, self.below, strict=True)):
                if self.choice in (None, index):
                    yield from below.reachable((*after, {"node": self.place.node, "branch": arm.name}))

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


def roll_back(place: UnfoldedNode, probabilities: Sequence[float]) -> Rollback:
    """`probabilities` has one for each path. Of options that are equal but for rounding, the first wins."""
    if not place.arms:
        reach = probabilities[place.path]
        return Rollback(place, reach, reach * place.payoff, reach * abs(place.payoff))
    below = tuple(roll_back(arm.to, probabilities) for arm in place.arms)
    pairs = list(zip(place.arms, below, strict=True))
    gains = [each.gain - arm.cost * each.reach for arm, each in pairs]
    sizes = [each.size + abs(arm.cost) * each.reach for arm, each in pairs]
    if place.type == "chance":
        return Rollback(place, sum(each.reach for each in below), sum(gains), sum(sizes), below)
    best = 0
    for index, gain in enumerate(gains):
        if gain - gains[best] > ROUNDING * max(sizes[index], sizes[best]):
            best = index
    return Rollback(place, below[best].reach, gains[best], sizes[best], below, best)
