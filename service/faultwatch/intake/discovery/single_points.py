"""Tells the single points of failure that a change of inventory makes from those that only move."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from faultwatch.live.models.lineage import SinglePoint
from faultwatch_models import CompiledModel
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.inventory import Inventory

# While a rollout has old and new pods side by side, a single point is absent, and that mends nothing.
_ROLLOUT_SECONDS = 900.0

ByTree = Mapping[str, Sequence[SinglePoint]]


def single_points(
    before: ByTree, compiled: CompiledModel, inventory: Inventory, now: float, *, by_inventory: bool
) -> ByTree:
    """Those of a new version. What a new tree has, or what a person's edit brings, is the design."""
    placement = _Placement(inventory)
    return {
        name: _carried(
            before.get(name, ()),
            list(placement.single_points(tree, now if by_inventory and name in before else None)),
            now,
        )
        for name, tree in compiled.trees.items()
    }


class _Placement:
    def __init__(self, inventory: Inventory) -> None:
        self._kinds = dict.fromkeys(inventory.nodes, "node") | dict.fromkeys(inventory.zones, "zone")
        self._service_of: dict[str, str] = {}
        self._confined: dict[str, set[str]] = defaultdict(set)
        for name, service in inventory.services.items():
            self._service_of |= dict.fromkeys(service.instances, name)
            nodes, zones = set[str](), set[str]()
            for instance in service.instances.values():
                if instance.node:
                    nodes.add(instance.node)
                if zone := inventory.nodes.get(instance.node or "", instance).zone:
                    zones.add(zone)
            for places in (nodes, zones):
                if len(places) == 1:
                    self._confined[places.pop()].add(name)

    def single_points(self, tree: CompiledTree, new_since: float | None) -> Iterator[SinglePoint]:
        model = tree.model
        services = {self._service_of.get(component) for component in tree.triggers}
        events = (each for each in tree.baseline_margin.single_points_of_failure if each in model.events)
        names = set()
        for component in map(model.component_of, events):
            # A shared cause is no component, and comes with having several replicas.
            if (described := model.components.get(component)) is None:
                continue
            # A missing instance is in no inventory, but is in its service's group.
            group = described.group if described.kind == "instance" else None
            names.add(self._service_of.get(component) or group or component)
        for name in sorted(names):
            confined = sorted(self._confined[name].intersection(services))
            yield SinglePoint(name, self._kinds.get(name, "service"), confined, new_since)


def _carried(before: Sequence[SinglePoint], found: Sequence[SinglePoint], now: float) -> list[SinglePoint]:
    recent = {p.component: p for p in before if p.ended is None or now - p.ended < _ROLLOUT_SECONDS}
    names = {point.component for point in found}
    ended = [
        point._replace(ended=now) if point.ended is None else point
        for name, point in recent.items()
        if name not in names
    ]
    current = []
    for point in found:
        old = recent.get(point.component) or _predecessor(point, list(recent.values()), ended)
        current.append(point._replace(new_since=old.new_since) if old else point)
    return [*current, *ended]


def _predecessor(
    point: SinglePoint, recent: Sequence[SinglePoint], ended: list[SinglePoint]
) -> SinglePoint | None:
    """The place that was a single point for the same reason, if this one has only taken over from it."""
    if point.kind == "service":
        return None
    if point.confined:
        places = {service: old for old in recent if old.kind == point.kind for service in old.confined}
        return places[point.confined[0]] if places.keys() >= set(point.confined) else None
    # It holds too many of a service that needs several instances. One such place stands for one other.
    old = next((old for old in ended if old.kind == point.kind and not old.confined), None)
    if old:
        ended.remove(old)
    return old
