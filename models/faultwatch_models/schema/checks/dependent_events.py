"""Checks on events that depend on each other: by a common cause, in a network, or in a Markov block."""

from collections.abc import Iterator

from faultwatch_models.errors import KeyPath, Problem, unknown
from faultwatch_models.schema.gates import references
from faultwatch_models.schema.model import Model
from faultwatch_models.schema.queries import links_of, place_of, top_of


def problems(model: Model) -> Iterator[Problem]:
    """Each event is in one group at most, and no tree uses a member of a Markov block."""
    owners = {
        member: f"the common-cause group {name!r}"
        for name, group in model.common_cause.items()
        for member in group.members
    }
    for name, event in model.events.items():
        if event.cost is not None and name in owners:
            yield Problem(f"an attack step cannot be in {owners[name]}; leave it out", ("events", name))
    for name, owner, path in _memberships(model):
        if name not in model.events:
            yield Problem(unknown("event", name, model.events), path)
        elif model.events[name].cost is not None or model.events[name].house is not None:
            yield Problem(f"{name!r} is an attack step or a house event, and cannot be in {owner}", path)
        elif owners.setdefault(name, owner) != owner:
            message = f"{name!r} is already in {owners[name]}; an event is in one group, node or Markov block"
            yield Problem(message, path)
    inside = {member: name for name, block in model.markov_blocks.items() for member in block.all_members}
    for used, path in _uses(model) if inside else ():
        if used in inside:
            yield Problem(
                f"{used!r} is a member of the Markov block {inside[used]!r}, and not independent of it; "
                f"use the block's own event, which is written {{markov: {inside[used]}}}",
                path,
            )


def _memberships(model: Model) -> Iterator[tuple[str, str, KeyPath]]:
    """Each event that a network or a Markov block holds, that owner in words, and the path."""
    for name, event in model.events.items():
        if event.node:
            yield name, f"the network {place_of(model, event)[0]!r}", ("events", name, "node")
        elif event.markov:
            yield name, f"the place of the Markov block {event.markov!r}", ("events", name, "markov")
    for name, network in model.networks.items():
        for key, node in network.nodes.items():
            if node.event:
                yield node.event, f"node {key!r} of {name!r}", ("networks", name, "nodes", key, "event")
    for name, block in model.markov_blocks.items():
        owner, path = f"the Markov block {name!r}", ("markov_blocks", name)
        yield from ((member, owner, (*path, "members", index)) for index, member in enumerate(block.members))
        for key, state in block.states.items():
            for index, member in enumerate(() if isinstance(state.down, int) else state.down):
                yield member, owner, (*path, "states", key, "down", index)
        for index, transition in enumerate(block.transitions):
            if (event_name := transition.fails or transition.repairs or "") in model.events:
                yield event_name, owner, (*path, "transitions", index)


def _uses(model: Model) -> Iterator[tuple[str, KeyPath]]:
    for name, gate in model.gates.items():
        yield from references(gate, ("gates", name))
    yield from ((tree.top, ("trees", name, "top")) for name, tree in model.trees.items())
    yield from ((top_of(model, name), path) for name, path in links_of(model))
    for name, event in model.events.items():
        yield from ((seen, ("events", name, "sees", index)) for index, seen in enumerate(event.sees))
