"""The components of a discovered model: their names, and which instances stand for each service."""

from hashlib import sha256
from typing import NamedTuple

from faultwatch_models.formats.authoring.model_file import MAX_INSTANCES
from faultwatch_models.inventory.call_graph import CallGraph
from faultwatch_models.inventory.overlay import Overlay
from faultwatch_models.inventory.records import Instance, Inventory, Node, Service, Zone
from faultwatch_models.schema.model import MAX_WITNESS_WINDOW
from faultwatch_models.schema.sections.requirements import must_be_up
from faultwatch_models.values import MAX_NAME_LENGTH

# Leaves room for the endings of a resource's gates and events.
_LONGEST_NAME = MAX_NAME_LENGTH - 32
_ABOVE_SCALE = "/above-scale-"


class Replicas(NamedTuple):
    """The instances that stand for a service, by their names in the model."""

    present: dict[str, Instance]
    missing: list[str]
    min_up: int
    scale: int
    above_scale: list[str]
    """Those that the overlay's `min_up` asks for, and that the system does not want."""

    @property
    def shortfall(self) -> str:
        return f"the overlay asks for {self.min_up} instances, and the scale is {self.scale}"


def missing_instance(service: str, number: int) -> str:
    """The name of the placeholder for a wanted instance that is not there."""
    return f"{service}/missing-{number}"


def service_above_scale(component: str) -> str | None:
    """If a component stands for an instance that only the overlay asks for, its service."""
    service, found, number = component.rpartition(_ABOVE_SCALE)
    return service if found and number.isdigit() else None


class Layout:
    """The names and instances of an inventory under an overlay. They do not depend on any status."""

    def __init__(self, inventory: Inventory, overlay: Overlay) -> None:
        self.inventory, self.overlay = inventory, overlay
        self.call_graph = graph = CallGraph(inventory, overlay)
        # An event NAME_down gives the rates of what is found as NAME, unless it is of another component.
        self._written = {
            name
            for name, event in overlay.model.events.items()
            if not name.endswith("_down") or event.component not in (None, name.removesuffix("_down"))
        } | overlay.model.gates.keys()
        self._taken = self._written | overlay.instances | overlay.services.keys()
        self.renamed: dict[str, str] = {}
        """By its name in the model, the found name of what could not keep it."""
        self.services: dict[str, Service] = {
            name: each
            for name, each in graph.services.items()
            if name in graph.modelled and name not in self._written | overlay.places | overlay.instances
            if name not in overlay.services or overlay.services[name].is_amendment
        }
        """Those in the model, but for any that the overlay replaces."""
        self._taken -= self.services.keys()
        self.service_names = {name: self.unique(name, "service") for name in self.services}
        instances = [each for service in graph.services.values() for each in service.instances.values()]
        nodes = {each.node: Node(origin=each.origin) for each in instances if each.node} | inventory.nodes
        self.nodes = {name: node for name, node in sorted(nodes.items()) if not graph.ignores(name)}
        located: list[Node | Instance] = [*self.nodes.values(), *instances]
        zones = {each.zone: Zone(origin=each.origin) for each in located if each.zone} | inventory.zones
        self.zones = {name: zone for name, zone in sorted(zones.items()) if not graph.ignores(name)}
        self.node_names = {name: self.unique(name, "node") for name in self.nodes}
        self.zone_names = {name: self.unique(name, "zone") for name in self.zones}
        self._taken |= overlay.places
        self.idle = {name for name in self.services if graph.is_idle(name)}
        self.replicas = {
            name: self._replicas(name, each)
            for name, each in self.services.items()
            if not (each.is_single or each.gone_since is not None or each.wanted == 0 or name in self.idle)
        }
        """A service that is neither here nor idle is its own only component."""
        self.unknown = sorted(
            {name.removesuffix("_down") for name in overlay.used if not self._is_defined(name)}
        )
        """What the overlay refers to, and neither it nor the inventory defines."""
        self._taken.update(self.unknown)
        written_trees = overlay.model.trees
        covered = {*written_trees, *(tree.top for tree in written_trees.values())}
        self.witnesses = {
            self.service_names[name]: (self.unique(f"{name} requests", "witness"), ratio)
            for name in graph.entrances
            if name in self.replicas and self.service_names[name] not in covered
            if (ratio := self.services[name].error_ratio) and ratio.window <= MAX_WITNESS_WINDOW
        }
        """By the top of a found tree, the name of its witness, and what is seen of that."""

    def unique(self, name: str, kind: str = "gate") -> str:
        """Take a name or, if that would collide with another or with its `_down` event, one like it."""
        stem = name
        if len(name) > _LONGEST_NAME:
            stem = f"{name[: _LONGEST_NAME - 9]}~{sha256(name.encode()).hexdigest()[:8]}"
        chosen, attempt = stem, 0
        while not self._taken.isdisjoint(
            (chosen, f"{chosen}_down", chosen.removesuffix("_down"), chosen.removesuffix("_needs"))
        ):
            attempt += 1
            chosen = f"{stem} ({kind})" if attempt == 1 else f"{stem} ({kind} {attempt})"
        self._taken.add(chosen)
        if chosen != name:
            self.renamed[chosen] = name
        return chosen

    def probes(self, service: str, written: str | None) -> list[str]:
        """The components that observe a service as a whole, beside what discovery says of it."""
        name = self.service_names[service]
        found = {name if self.services[service].probed else None, written}
        # One with no instances is the component of its own name already.
        return sorted(each for each in found if each and (each != name or service in self.replicas))

    def place_of(self, instance: Instance) -> str | None:
        """The name in the model of an instance's node, or else of its zone."""
        node = self.inventory.nodes.get(instance.node or "")
        zone = instance.zone or (node.zone if node else None)
        return self.node_names.get(instance.node or "") or self.zone_names.get(zone or "")

    def _is_defined(self, name: str) -> bool:
        return (
            name in self._taken
            or name.removesuffix("_down") in self._taken
            or name in self.overlay.model.events
        )

    def _replicas(self, name: str, service: Service) -> Replicas:
        staying = {key: each for key, each in sorted(service.instances.items()) if not each.leaving}
        counted = {key: each for key, each in staying.items() if not self.call_graph.ignores(key)}
        scale = (
            len(staying) if service.wanted is None else min(service.wanted, max(MAX_INSTANCES, len(staying)))
        )
        scale = max(scale - (len(staying) - len(counted)), 1)
        written = self.overlay.services[name].min_up if name in self.overlay.services else None
        if isinstance(written, int):
            min_up = min(written, max(MAX_INSTANCES, len(counted)) + 1)
        else:
            reached = min(service.reached or scale, scale)
            min_up = min(
                must_be_up(written or (service.min_up.count if service.min_up else 1), reached), reached
            )
        size = max(scale, min_up)
        started = [key for key, each in counted.items() if not each.starting]
        starting = [key for key, each in counted.items() if each.starting][: max(size - len(started), 0)]
        present = {self.unique(key, "instance"): counted[key] for key in sorted(started + starting)}
        missing = [
            self.unique(missing_instance(name, n + 1), "instance") for n in range(scale - len(present))
        ]
        lacking = size - len(present) - len(missing)
        above_scale = [self.unique(f"{name}{_ABOVE_SCALE}{n + 1}", "instance") for n in range(lacking)]
        return Replicas(present, missing, min_up, scale, above_scale)
