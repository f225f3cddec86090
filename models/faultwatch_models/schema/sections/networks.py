"""The `networks` section: discrete Bayesian networks."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Discriminator, Field, RootModel, Tag, model_validator

from faultwatch_models.schema.sections.fields import (
    Names,
    Section,
    require_distinct,
    require_sum_of_one,
)
from faultwatch_models.values import Name, Probability, Record, parse_name

MAX_NODES = 1000


def _row(probabilities: tuple[float, ...]) -> tuple[float, ...]:
    require_sum_of_one(probabilities, "the probabilities of this row")
    return probabilities


def _table_kind(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "<row>"
    return "<rows>" if isinstance(value, dict) else "<state>"


class Table(RootModel[Any], frozen=True, defer_build=True):
    """A row of probabilities, a state that is certain, or a table for each state of the next parent."""

    root: Annotated[
        Annotated[tuple[Probability, ...], AfterValidator(_row), Tag("<row>")]
        | Annotated[Name, Tag("<state>")]
        | Annotated[dict[Name, "Table"], Section, Tag("<rows>")],
        Discriminator(_table_kind),
    ]


class Node(Record):
    """A variable. Its first state is the normal one."""

    states: Annotated[tuple[Name, ...], Field(min_length=2), AfterValidator(require_distinct)] = (
        "up",
        "down",
    )
    parents: Names = ()
    table: Table | None = None
    causes: Annotated[dict[Name, Probability], Section] = Field(default_factory=dict)
    """Noisy OR: the chance that each parent, when it is not in its first state, puts this in its second."""
    leak: Probability | None = None
    """The chance of the second state with no cause at work."""
    event: Name | None = None
    """An event of the model, whose probability is that of the second state."""
    description: str | None = None

    @model_validator(mode="after")
    def _one_definition(self) -> Self:
        if (self.table is not None) + bool(self.causes) + (self.event is not None) != 1:
            raise ValueError("a node has exactly one of table, causes and event")
        if self.table is None and (self.parents or len(self.states) != 2):
            raise ValueError("only a node with a table lists parents, or has more than two states")
        if self.leak is not None and not self.causes:
            raise ValueError("leak goes with causes, as in {causes: {power: 0.9}, leak: 0.001}")
        return self

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.parents or tuple(self.causes)


class Network(Record):
    """Variables that depend on each other."""

    nodes: Annotated[dict[Name, Node], Field(min_length=1, max_length=MAX_NODES), Section]
    symptom: Name | None = None
    """An event that diagnosis takes to be true, seen or not."""
    runbook: str | None = None
    description: str | None = None

    @property
    def edges(self) -> dict[str, tuple[str, ...]]:
        return {name: node.inputs for name, node in self.nodes.items()}


def node_reference(reference: str) -> str:
    network, slash, node = reference.partition("/")
    if not slash:
        raise ValueError(f"{reference!r} names no network; write NETWORK/NODE, as in cluster/{reference}")
    return f"{parse_name(network)}/{parse_name(node)}"
