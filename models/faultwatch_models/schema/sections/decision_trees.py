"""The `decision_trees` section."""

from collections.abc import Iterator, Mapping
from graphlib import TopologicalSorter
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from faultwatch_models.errors import KeyPath, Problem, unknown
from faultwatch_models.schema.sections.chances import Chance, or_next, require_partition
from faultwatch_models.schema.sections.fields import Amount, Section, cycle_problems, reachable, source_of
from faultwatch_models.values import Name, Record

if TYPE_CHECKING:
    from faultwatch_models.schema.model import Model

MOST_PATHS = 1000
MOST_DEPTH = 50


class Option(Record):
    """One way out of a node: what it costs, and the next node or the payoff at its end."""

    cost: Amount | None = None
    then: Name | None = None
    payoff: Amount | None = None

    @model_validator(mode="after")
    def _one_end(self) -> Self:
        if self.then is not None and self.payoff is not None:
            raise ValueError("give only one of then and payoff; a gain on the way is a negative cost")
        if self.then is None and self.payoff is None and self.cost is None:
            raise ValueError("say what follows, with then, payoff or cost")
        return self


class ChanceOutcome(Chance, Option):
    pass


class Node(Record):
    """A decision, a chance or a payoff."""

    decide: Annotated[dict[Name, Annotated[Option, or_next(Option)]], Section] = Field(default_factory=dict)
    chance: Annotated[dict[Name, Annotated[ChanceOutcome, or_next(ChanceOutcome)]], Section] = Field(
        default_factory=dict
    )
    same_as: Name | None = None
    """Another chance node that asks the same question, and so has the same answer."""
    payoff: Amount | None = None
    description: str | None = None

    @model_validator(mode="after")
    def _one_type(self) -> Self:
        if bool(self.decide) + bool(self.chance) + (self.payoff is not None) != 1:
            raise ValueError("a node has exactly one of decide, chance and payoff")
        if self.same_as is None:
            if self.chance:
                require_partition(self.chance)
        elif not self.chance or any(outcome.given for outcome in self.chance.values()):
            raise ValueError("same_as goes with a chance whose outcomes say only what follows them")
        return self

    @property
    def arms(self) -> Mapping[str, Option]:
        return self.decide or self.chance


class DecisionTree(Record):
    """Choices and chances. The best policy has the highest expected payoff, less costs."""

    start: Name | None = None
    nodes: Annotated[dict[Name, Node], Field(min_length=1), Section]
    unit: str | None = None
    runbook: str | None = None
    description: str | None = None

    @property
    def edges(self) -> dict[str, list[str]]:
        return {
            name: [arm.then for arm in node.arms.values() if arm.then] for name, node in self.nodes.items()
        }

    @property
    def first(self) -> str:
        """The start as written, or else the node that no other leads to."""
        return self.start or source_of(self.edges)


def problems(model: "Model") -> Iterator[Problem]:
    for name, tree in model.decision_trees.items():
        path = ("decision_trees", name)
        yield from list(_references(tree, path)) or _shape(tree, path)


def _references(tree: DecisionTree, path: KeyPath) -> Iterator[Problem]:
    if tree.first not in tree.nodes:
        yield Problem(unknown("node", tree.first, tree.nodes), (*path, "start"))
    questions = {name: node.chance for name, node in tree.nodes.items() if node.chance and not node.same_as}
    for name, node in tree.nodes.items():
        place = (*path, "nodes", name)
        for label, arm in node.arms.items():
            if arm.then is not None and arm.then not in tree.nodes:
                key = "decide" if node.decide else "chance"
                yield Problem(unknown("node", arm.then, tree.nodes), (*place, key, label, "then"))
        if node.same_as is None:
            continue
        if node.same_as not in questions:
            yield Problem(unknown("chance with probabilities", node.same_as, questions), (*place, "same_as"))
        elif node.chance.keys() != questions[node.same_as].keys():
            wanted = ", ".join(questions[node.same_as])
            yield Problem(f"the outcomes must be those of {node.same_as!r}: {wanted}", (*place, "chance"))
    yield from cycle_problems(tree.edges, "nodes", (*path, "nodes"))


def _shape(tree: DecisionTree, path: KeyPath) -> Iterator[Problem]:
    found = reachable(tree.edges, [tree.first])
    for name in tree.nodes:
        if name not in found:
            message = f"no path from {tree.first!r} leads here; name it in a then, or remove it"
            yield Problem(message, (*path, "nodes", name))
    paths: dict[str | None, int] = {None: 1}
    depth: dict[str | None, int] = {None: 0}
    for name in TopologicalSorter(tree.edges).static_order():
        following = [arm.then for arm in tree.nodes[name].arms.values()] or [None]
        paths[name] = min(sum(paths[node] for node in following), MOST_PATHS + 1)
        depth[name] = 1 + max(depth[node] for node in following)
    if paths[tree.first] > MOST_PATHS or depth[tree.first] > MOST_DEPTH:
        limits = f"{MOST_PATHS:,} paths from start to payoff, each through at most {MOST_DEPTH} nodes"
        yield Problem(f"the tree is too large; it may have {limits}", path)
