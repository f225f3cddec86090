"""Lookups across the sections of a model: what lies below a gate, and which events belong together."""

from collections.abc import Iterable, Iterator

from faultwatch_models.errors import KeyPath
from faultwatch_models.schema.gates import names_in
from faultwatch_models.schema.model import Event, Model
from faultwatch_models.schema.sections.networks import Node
from faultwatch_models.schema.sections.outcomes import Chance


def top_of(model: Model, name: str) -> str:
    """The gate or event that a name in `when`, `unless` or `top` stands for."""
    return model.trees[name].top if name in model.trees else name


def names_under(model: Model, top: str) -> dict[str, None]:
    """A top and the gates and events below it, as an ordered set."""
    found, stack = dict[str, None](), [top]
    while stack:
        if (name := stack.pop()) not in found:
            found[name] = None
            stack += names_in(model.gates[name])[::-1] if name in model.gates else ()
    return found


def leaves_under(model: Model, top: str) -> list[str]:
    return [name for name in names_under(model, top) if name in model.events]


def links_of(model: Model) -> Iterator[tuple[str, KeyPath]]:
    """Each tree, gate or event that a section names, with its place."""
    chances: list[tuple[Chance, KeyPath]] = []
    for name, tree in model.event_trees.items():
        if tree.initiator.when:
            yield tree.initiator.when, ("event_trees", name, "initiator", "when")
        for key, branch in tree.branches.items():
            chances += [
                (each, ("event_trees", name, "branches", key, label)) for label, each in branch.items()
            ]
    for name, decisions in model.decision_trees.items():
        for key, node in decisions.nodes.items():
            place = ("decision_trees", name, "nodes", key, "chance")
            chances += [(each, (*place, label)) for label, each in node.chance.items()]
    for chance, path in chances:
        yield from ((link, (*path, key)) for key in ("when", "unless") if (link := getattr(chance, key)))
    yield from ((attack.top, ("attack_trees", name, "top")) for name, attack in model.attack_trees.items())


def place_of(model: Model, event: Event) -> tuple[str, str]:
    """The network and the node that an event is a state of. A transfer puts a slash in a network's name."""
    reference = event.node or ""
    network = max((name for name in model.networks if reference.startswith(f"{name}/")), key=len, default="")
    network = network or reference.partition("/")[0]
    return network, reference.removeprefix(f"{network}/")


def states_of(node: Node, event: Event) -> tuple[str, ...]:
    """The states that make an event true: as written, or those its `when` means, or the second of two."""
    if event.state:
        return event.state
    if event.when == "degraded" and {"degraded", "down"} <= set(node.states):
        return ("degraded", "down")
    if event.when in node.states:
        return (event.when,)
    return node.states[1:] if len(node.states) == 2 else ()


def members(model: Model, name: str) -> dict[str, tuple[str, tuple[str, ...]]]:
    """Each event that is tied to a network, with its node and the states in which it is true."""
    nodes = model.networks[name].nodes
    found = {node.event: (key, node.states[1:]) for key, node in nodes.items() if node.event}
    for key, event in model.events.items():
        if event.node and (place := place_of(model, event))[0] == name and place[1] in nodes:
            found[key] = place[1], states_of(nodes[place[1]], event)
    return found


def dependent_groups(model: Model) -> dict[KeyPath, Iterable[str]]:
    """The groups whose events a tree may use side by side."""
    groups: dict[KeyPath, Iterable[str]] = {
        ("networks", name): members(model, name) for name in model.networks
    }
    return groups | {("common_cause", name): group.members for name, group in model.common_cause.items()}


def visible_failures(model: Model, name: str) -> dict[str, frozenset[str]]:
    """Each step of an attack tree, with the failures that are seen before it."""
    tree = model.attack_trees[name]
    leaves = leaves_under(model, top_of(model, tree.top))
    sights = {
        leaf: frozenset(model.events[leaf].sees) for leaf in leaves if model.events[leaf].cost is not None
    }
    if tree.attacker == "as-written":
        return sights
    everything = frozenset(leaves).difference(sights).union(*sights.values())
    return dict.fromkeys(sights, everything if tree.attacker == "informed" else frozenset())
