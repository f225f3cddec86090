"""The `decision_trees` section."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from faultwatch_models.schema.sections.fields import Amount, Section, source_of
from faultwatch_models.schema.sections.outcomes import Chance, or_next, require_partition
from faultwatch_models.values import Name, Record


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
