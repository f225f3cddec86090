"""Checks on the nodes and tables of Bayesian networks."""

from collections.abc import Iterator
from math import prod

from faultwatch_models.errors import KeyPath, Problem, unknown
from faultwatch_models.schema.model import Event, Model
from faultwatch_models.schema.queries import members, place_of, states_of
from faultwatch_models.schema.sections.fields import cycle_problems
from faultwatch_models.schema.sections.networks import Network, Node, Table

MAX_TABLE_ENTRIES = 1 << 18
MAX_ENTRIES_IN_ALL = 1 << 22


def problems(model: Model) -> Iterator[Problem]:
    for name, event in model.events.items():
        if event.node:
            yield from _event_problems(model, event, ("events", name))
    for name, network in model.networks.items():
        path = ("networks", name)
        yield from list(_graph_problems(network, (*path, "nodes"))) or _table_problems(network, path)
        if network.symptom and network.symptom not in (tied := members(model, name)):
            yield Problem(unknown("event of this network", network.symptom, tied), (*path, "symptom"))


def _event_problems(model: Model, event: Event, path: KeyPath) -> Iterator[Problem]:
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
        if entries > MAX_TABLE_ENTRIES:
            yield Problem(
                f"with these parents the table has over {MAX_TABLE_ENTRIES:,} entries, too many for exact "
                "inference; combine some of them in a node of their own",
                place,
            )
        elif node.table is not None:
            yield from _row_problems(network, node, node.table, node.parents, (*place, "table"))
            if (depth := _depth(node.table)) < len(node.parents):
                parent = node.parents[depth]
                message = f"there are no rows for {parent!r}; give one for each of its states"
                yield Problem(f"{message}: {', '.join(network.nodes[parent].states)}", (*place, "table"))
    if total > MAX_ENTRIES_IN_ALL:
        yield Problem(f"the tables have over {MAX_ENTRIES_IN_ALL:,} entries in all; split the network", path)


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
