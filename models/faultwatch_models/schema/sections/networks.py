"""The `networks` section: discrete Bayesian networks."""

from collections.abc import Iterator
from math import prod
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, Discriminator, Field, RootModel, Tag, model_validator

from faultwatch_models.errors import KeyPath, Problem, unknown
from faultwatch_models.schema.sections.fields import (
    Names,
    Section,
    cycle_problems,
    require_distinct,
    require_sum_of_one,
)
from faultwatch_models.values import Name, Probability, Record, parse_name

if TYPE_CHECKING:
    from faultwatch_models.schema.model import Event, Model

MOST_NODES = 1000
MOST_TABLE_ENTRIES = 1 << 18
MOST_ENTRIES_IN_ALL = 1 << 22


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

    nodes: Annotated[dict[Name, Node], Field(min_length=1, max_length=MOST_NODES), Section]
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


def place_of(model: "Model", event: "Event") -> tuple[str, str]:
    """The network and the node that an event is a state of. A transfer puts a slash in a network's name."""
    reference = event.node or ""
    network = max((name for name in model.networks if reference.startswith(f"{name}/")), key=len, default="")
    network = network or reference.partition("/")[0]
    return network, reference.removeprefix(f"{network}/")


def states_of(node: Node, event: "Event") -> tuple[str, ...]:
    """The states that make an event true: as written, or the one its `when` names, or the second of two."""
    if event.state:
        return event.state
    if event.when in node.states:
        return (event.when,)
    return node.states[1:] if len(node.states) == 2 else ()


def members(model: "Model", name: str) -> dict[str, tuple[str, tuple[str, ...]]]:
    """Each event that is tied to a network, with its node and the states in which it is true."""
    nodes = model.networks[name].nodes
    found = {node.event: (key, node.states[1:]) for key, node in nodes.items() if node.event}
    for key, event in model.events.items():
        if event.node and (place := place_of(model, event))[0] == name and place[1] in nodes:
            found[key] = place[1], states_of(nodes[place[1]], event)
    return found


def problems(model: "Model") -> Iterator[Problem]:
    for name, event in model.events.items():
        if event.node:
            yield from _event_problems(model, event, ("events", name))
    for name, network in model.networks.items():
        path = ("networks", name)
        yield from list(_graph_problems(network, (*path, "nodes"))) or _table_problems(network, path)
        if network.symptom and network.symptom not in (tied := members(model, name)):
            yield Problem(unknown("event of this network", network.symptom, tied), (*path, "symptom"))


def _event_problems(model: "Model", event: "Event", path: KeyPath) -> Iterator[Problem]:
    network, name = place_of(model, event)
    if network not in model.networks:
        yield Problem(unknown("network", network, model.networks), (*path, "node"))
    elif name not in (nodes := model.networks[network].nodes):
        yield Problem(unknown("node", name, nodes), (*path, "node"))
    elif not states_of(nodes[name], event):
        yield Problem(f"say which state makes this true, as in state: {nodes[name].states[-1]}", path)
    else:
        for state in event.state:
            if state not in nodes[name].states:
                yield Problem(unknown("state", state, nodes[name].states), (*path, "state"))


def _graph_problems(network: Network, path: KeyPath) -> Iterator[Problem]:
    for name, node in network.nodes.items():
        for index, parent in enumerate(node.inputs):
            if parent not in network.nodes:
                place = ("parents", index) if node.parents else ("causes", parent)
                yield Problem(unknown("node", parent, network.nodes), (*path, name, *place))
    yield from cycle_problems(network.edges, "nodes and their parents", path)


def _table_problems(network: Network, path: KeyPath) -> Iterator[Problem]:
    total = 0
    for name, node in network.nodes.items():
        place = (*path, "nodes", name)
        total += (entries := prod(len(network.nodes[each].states) for each in (*node.inputs, name)))
        if entries > MOST_TABLE_ENTRIES:
            yield Problem(
                f"with these parents the table has over {MOST_TABLE_ENTRIES:,} entries, too many for exact "
                "inference; combine some of them in a node of their own",
                place,
            )
        elif node.table is not None:
            yield from _row_problems(network, node, node.table, node.parents, (*place, "table"))
            if (depth := _depth(node.table)) < len(node.parents):
                parent = node.parents[depth]
                message = f"there are no rows for {parent!r}; give one for each of its states"
                yield Problem(f"{message}: {', '.join(network.nodes[parent].states)}", (*place, "table"))
    if total > MOST_ENTRIES_IN_ALL:
        yield Problem(f"the tables have over {MOST_ENTRIES_IN_ALL:,} entries in all; split the network", path)


def _depth(table: Table) -> int:
    return 1 + max(map(_depth, table.root.values()), default=0) if isinstance(table.root, dict) else 0


def _row_problems(
    network: Network, node: Node, table: Table, parents: tuple[str, ...], path: KeyPath
) -> Iterator[Problem]:
    rows, own = table.root, ", ".join(node.states)
    if isinstance(rows, str):
        if rows not in node.states:
            yield Problem(f"expected a probability for each state, as a list, or one of: {own}", path)
    elif isinstance(rows, tuple):
        if len(rows) != len(node.states):
            yield Problem(f"the row has {len(rows)} probabilities, and needs one for each of: {own}", path)
    elif not parents:
        yield Problem(
            f"no parent is left to choose by; give a list, with a probability for each of: {own}", path
        )
    else:
        states = network.nodes[parents[0]].states
        for state in states:
            if state not in rows:
                yield Problem(f"the row for {parents[0]} = {state} is missing", path)
        for state, inner in rows.items():
            if state in states:
                yield from _row_problems(network, node, inner, parents[1:], (*path, state))
            else:
                yield Problem(unknown(f"state of {parents[0]!r}:", state, states), (*path, state))
