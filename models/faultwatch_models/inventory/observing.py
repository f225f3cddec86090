"""What an inventory says of its model's components, and what a person should be warned of."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from faultwatch_models.errors import unknown
from faultwatch_models.inventory.layout import Layout, Replicas
from faultwatch_models.inventory.overlay import Overlay, matches
from faultwatch_models.inventory.records import Instance, Inventory, Observed
from faultwatch_models.status.condition import Status
from faultwatch_models.status.observation import Observation
from faultwatch_models.values import format_time


class Notice(NamedTuple):
    """A warning about one name."""

    kind: Literal["gone", "not_found", "scaled_to_zero", "starting", "cordoned", "renamed", "above_scale"]
    name: str
    message: str


def observations(inventory: Inventory, overlay: Overlay | None = None) -> list[Observation]:
    """One for each component whose status is known, and whose origin is not silent. They have no time."""
    layout = Layout(inventory, overlay or Overlay.empty())
    return [
        Observation(component=name, status=fact.status, detail=fact.detail)
        for name, fact in _facts(layout)
        if fact.status is not Status.UNKNOWN and fact.origin not in inventory.silent
    ]


def _facts(layout: Layout) -> Iterator[tuple[str, Observed]]:
    yield from ((name, layout.zones[key]) for key, name in layout.zone_names.items())
    yield from ((name, layout.nodes[key]) for key, name in layout.node_names.items())
    yield from layout.witnesses.values()
    for key, name in layout.service_names.items():
        service = layout.services[key]
        if replicas := layout.replicas.get(key):
            spare, _ = _cordoned(layout, replicas)
            started = (each for each in replicas.present.values() if not each.starting)
            is_short = sum(each.status is not Status.DOWN for each in started) < replicas.min_up
            for member, each in replicas.present.items():
                status, detail = each.status, each.detail
                if is_short and each.starting and status is Status.MAINTENANCE:
                    # An outage does not become planned work because replacements are on their way.
                    status, detail = Status.DOWN, "starting, and too few others serve"
                if member in spare:
                    status, detail = Status.MAINTENANCE, f"its node {each.node} is cordoned"
                yield member, Observed(origin=each.origin or service.origin, status=status, detail=detail)
            missing = Observed(origin=service.origin, status=Status.DOWN, detail="wanted, and missing")
            yield from ((member, missing) for member in replicas.missing)
            unwanted = Observed(origin=service.origin, status=Status.DOWN, detail=replicas.shortfall)
            yield from ((member, unwanted) for member in replicas.above_scale)
        elif key in layout.idle:
            continue
        elif service.gone_since is not None or service.wanted == 0:
            detail = "scaled to zero while it is needed"
            if service.gone_since is not None:
                detail = f"it has gone; {_how_to_retire(layout, key)}"
            yield name, Observed(origin=service.origin, status=Status.DOWN, detail=detail)
        else:
            yield name, service
    for service in layout.call_graph.services.values():
        for member in sorted(service.instances.keys() & layout.overlay.instances):
            each = service.instances[member]
            yield member, each.model_copy(update={"origin": each.origin or service.origin})


def _how_to_retire(layout: Layout, name: str) -> str:
    if name in layout.overlay.named:
        return "if that was meant, name it in the overlay only under `ignore`"
    return "if that was meant, list it under `ignore` in the overlay"


def _cordoned(layout: Layout, replicas: Replicas) -> tuple[list[str], list[str]]:
    """Of the instances that serve on cordoned nodes, those that the service can spare, and the others.

    Maintenance counts as out, and makes a failure planned. So it is said neither of an instance that the
    service cannot do without, nor of the node, where it would excuse whatever fails there.
    """
    serving = {name: each for name, each in replicas.present.items() if _is_serving(layout, each)}
    cordoned = [
        name
        for name, each in serving.items()
        if each.status is Status.UP and each.node in layout.nodes and layout.nodes[each.node].cordoned
    ]
    spare = max(len(serving) - replicas.min_up, 0)
    return cordoned[:spare], cordoned[spare:]


def _is_serving(layout: Layout, instance: Instance) -> bool:
    node = layout.nodes.get(instance.node or "")
    zone = layout.zones.get((node.zone if node else instance.zone) or "")
    is_cut_off = any(place and place.status in (Status.DOWN, Status.MAINTENANCE) for place in (node, zone))
    return instance.status in (Status.UP, Status.DEGRADED) and not is_cut_off


def notices(inventory: Inventory, overlay: Overlay | None = None) -> list[Notice]:
    """Services that have gone, names in the overlay that match nothing, and what else no figure shows."""
    layout = Layout(inventory, overlay or Overlay.empty())
    return sorted([*_service_notices(layout), *_name_notices(layout)])


def _service_notices(layout: Layout) -> Iterator[Notice]:
    for name, service in layout.call_graph.services.items():
        if service.gone_since is not None:
            is_down = name in layout.services and name not in layout.idle
            effect = f"it counts as down; {_how_to_retire(layout, name)}" if is_down else "nothing needs it"
            yield Notice(
                "gone", name, f"{name} has been gone since {format_time(int(service.gone_since))}: {effect}"
            )
        elif name in layout.idle and service.waking:
            yield Notice("starting", name, f"{name} does not serve yet, which is no failure while it starts")
        elif name in layout.idle and name in layout.overlay.referred:
            yield Notice("scaled_to_zero", name, f"{name} is scaled to zero, which counts as no failure")
    for name, replicas in layout.replicas.items():
        if replicas.above_scale:
            advice = "scale it up, or lower `min_up`"
            yield Notice("above_scale", name, f"{name} counts as down, as {replicas.shortfall}: {advice}")
        for member in _cordoned(layout, replicas)[1]:
            node = replicas.present[member].node
            yield Notice("cordoned", name, f"{name} cannot spare {member}, whose node {node} is cordoned")


def _name_notices(layout: Layout) -> Iterator[Notice]:
    overlay, services = layout.overlay, layout.inventory.services
    found = [
        *services,
        *layout.nodes,
        *layout.zones,
        *(n for each in services.values() for n in each.instances),
    ]
    # A plain name with only rates or needs may be a written service that a collector observes.
    amended = [
        name
        for name, each in overlay.services.items()
        if each.is_amendment and name not in services
        if "/" in name or each.min_up or each.beta is not None or each.optional_calls
    ]
    defined = {*found, *overlay.named, *overlay.places, *overlay.model.component_names()}
    for name in {*layout.unknown, *amended, *(overlay.model.components.keys() - defined)}:
        message = f"the overlay names what discovery has not found: {unknown('name', name, found)}"
        yield Notice("not_found", name, message)
    yield from _pattern_notices(layout, found)
    for name, original in layout.renamed.items():
        # A bare pod is the one instance of a service of its name.
        if original in services and original in services[original].instances:
            continue
        yield Notice("renamed", name, f"{original} is called {name!r}, as its own name is taken or too long")


def _pattern_notices(layout: Layout, found: list[str]) -> Iterator[Notice]:
    """The names and globs that match nothing."""
    overlay, inventory = layout.overlay, layout.inventory
    services = list(inventory.services)
    instances = [each for service in inventory.services.values() for each in service.instances.values()]
    places = {
        *inventory.nodes,
        *inventory.zones,
        *(each.zone for each in inventory.nodes.values()),
        *(place for each in instances for place in (each.node, each.zone)),
    }
    optional = {*overlay.optional, *(n for each in overlay.services.values() for n in each.optional_calls)}
    for key, patterns, kind, names in (
        ("ignore", overlay.ignore, "name", [*found, *sorted(filter(None, places))]),
        ("optional", optional, "service", services),
        ("entrances", set(overlay.entrances) - {"*"}, "service", services),
    ):
        for pattern in set(patterns):
            if not any(matches(name, [pattern]) for name in names):
                message = f"`{key}` names what discovery has not found: {unknown(kind, pattern, names)}"
                yield Notice("not_found", pattern, message)
