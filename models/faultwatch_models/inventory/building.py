"""Makes an ordinary model of an inventory and its overlay, by way of topology."""

from typing import TypeVar

from faultwatch_models.errors import InputError
from faultwatch_models.formats.authoring import model_file as topology
from faultwatch_models.formats.authoring.topology import expand_topology, own_requirement
from faultwatch_models.formats.open_psa import is_xml
from faultwatch_models.formats.yaml import parse_yaml
from faultwatch_models.inventory.cycles import without_cycles
from faultwatch_models.inventory.layout import Layout
from faultwatch_models.inventory.overlay import Overlay
from faultwatch_models.inventory.provenance import provenance_of
from faultwatch_models.inventory.records import Inventory
from faultwatch_models.schema.checks import check
from faultwatch_models.schema.gates import Formula
from faultwatch_models.schema.model import Component, Model, Tree
from faultwatch_models.schema.needs import needed_components
from faultwatch_models.schema.sections.requirements import listed

GUESSED_BETA = 0.05

_EntryT = TypeVar("_EntryT", bound=topology.Zone)


class NothingFound(InputError):
    """Neither the inventory nor the overlay gives a tree, so there is no model."""


def instances_alone(service: str) -> str:
    """The description of the gate that is true while a service's own instances are too few."""
    return f"The instances of {service} alone"


def read_overlay(content: bytes | str, file: str = "<text>") -> Overlay | None:
    """The overlay in a file, checked as far as it can be with no inventory. None if it has no `discover`."""
    if is_xml(content):
        return None
    document = parse_yaml(content, file)
    if not (isinstance(document.data, dict) and "discover" in document.data):
        return None
    overlay = Overlay(document)
    outline(overlay)
    return overlay


def outline(overlay: Overlay) -> Model:
    """The model of an overlay alone, with stand-ins for what it leaves to discovery. It may have no tree."""
    return _Builder(Layout(Inventory(), overlay)).model(overlay.name)


def build_model(inventory: Inventory, overlay: Overlay | None = None, *, name: str | None = None) -> Model:
    """The whole model. It is the same for inventories that differ only in status, or in order."""
    overlay = overlay or Overlay.empty()
    model = _Builder(Layout(inventory, overlay)).model(name or overlay.name)
    if not model.trees:
        raise NothingFound("discovery has found no service to put a tree on")
    return model


class _Builder:
    """Adds what was found to the sections of the overlay, beneath what is written there."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._overlay = layout, layout.overlay
        self._merged = layout.overlay.sections()
        self._services: dict[str, topology.Service] = self._merged.section("services")
        self._own: dict[str, topology.Service] = {}

    def model(self, name: str) -> Model:
        merged = self._merged
        self._add_places()
        self._add_services()
        self._services |= without_cycles(dict(self._services), self._own_instances, self._layout.unique)
        self._services |= self._own
        supporting = expand_topology(merged)
        model = merged.model()
        # What is said of a pod that has left waits for it to come back.
        named = model.component_names() | needed_components(model)
        components = {key: each for key, each in model.components.items() if key in named}
        trees = self._trees(model, supporting)
        provenance = provenance_of(self._layout, model, trees) | model.provenance
        update = {"name": name, "components": components, "trees": trees, "provenance": provenance}
        model = model.model_copy(update=update)
        merged.problems += [merged.document_of(*each.path).locate(each) for each in check(model) if each.path]
        merged.raise_problems()
        return model

    def _amended(self, name: str, found: _EntryT, written: topology.Zone | None) -> _EntryT:
        """What was found, with each key that is written for it or for its `_down` event. Needs add up."""
        said = {key: getattr(written, key) for key in written.model_fields_set} if written else {}
        if event := self._merged.pop_entry("events", f"{name}_down"):
            said |= {key: getattr(event, key) for key in event.model_fields_set}
        said["needs"] = tuple(dict.fromkeys((*listed(found.needs), *listed(said.get("needs", ())))))
        entry = found.model_copy(update=said)
        return entry if entry.has_law else entry.model_copy(update={"guess": True})

    def _add_places(self) -> None:
        layout, zones, hosts = self._layout, self._merged.section("zones"), self._merged.section("hosts")
        for name in layout.zone_names.values():
            section = hosts if name in hosts else zones
            section[name] = self._amended(name, topology.Zone(), section.get(name))
        for key, name in layout.node_names.items():
            found = topology.Host(zone=layout.zone_names.get(layout.nodes[key].zone or ""))
            section = zones if name in zones else hosts
            section[name] = self._amended(name, found, section.get(name))

    def _add_services(self) -> None:
        layout, services = self._layout, self._services
        for name, written in self._overlay.services.items():
            if name not in layout.services and not written.choices:
                found = topology.Service(needs=self._callees(name))
                if written.is_amendment:
                    services[name] = _without_instances(self._amended(name, found, written))
                else:
                    needs = tuple(dict.fromkeys((*listed(found.needs), *listed(written.needs))))
                    services[name] = written.model_copy(update={"needs": needs})
        for name in layout.unknown:
            description = "The overlay names it, and discovery has not found it"
            services[name] = self._amended(name, topology.Service(description=description), None)
        for key, name in layout.service_names.items():
            written_for = services.pop(key, None)
            if key in layout.idle:
                self._merged.pop_entry("events", f"{name}_down")
                for gate in (name, f"{name}_down"):
                    self._merged.section("gates")[gate] = Formula(
                        constant=False, description="Scaled to zero, or still starting"
                    )
                continue
            service = self._amended(name, topology.Service(needs=self._callees(key)), written_for)
            probes = layout.probes(key, service.component)
            service = service.model_copy(update={"component": None})
            own = layout.unique(f"{name} (instances)") if probes else name
            if key in layout.replicas:
                services[own] = self._replicated(key, service)
            else:
                services[own] = _without_instances(
                    service.model_copy(update={"component": name} if probes else {})
                )
            if probes:
                self._add_probes(name, own, probes)
            if (key in layout.replicas or probes) and f"{name}_down" in self._overlay.used:
                self._own[f"{name}_down"] = self._own_requirement(own)

    def _add_probes(self, name: str, instances: str, components: list[str]) -> None:
        """A probe counts only while it is seen to fail, so it adds no risk and no single point of failure."""
        probes = {
            self._layout.unique(f"{name} (probe)"): topology.Service(
                component=component, house=False, needs=(instances,)
            )
            for component in components
        }
        self._services |= probes
        self._services[name] = topology.Service(all_of=tuple(probes))

    def _callees(self, name: str) -> tuple[str, ...]:
        names = self._layout.service_names
        return tuple(names.get(each, each) for each in self._layout.call_graph.calls.get(name, ()))

    def _replicated(self, name: str, service: topology.Service) -> topology.Service:
        replicas = self._layout.replicas[name]
        present, missing, above_scale = replicas.present, replicas.missing, replicas.above_scale
        events, components = self._merged.section("events"), self._merged.section("components")
        instances = {}
        for member, found in present.items():
            instance = topology.Instance(runs_on=None if service.runs_on else self._layout.place_of(found))
            instances[member] = (
                self._amended(member, instance, None) if f"{member}_down" in events else instance
            )
            # Topology groups only several instances, but a lone one too hands its rates on to the next.
            described = components.get(member, Component())
            components[member] = described.model_copy(update={"group": described.group or name})
        # One that is missing has never been up, so it has nothing to teach.
        instances |= dict.fromkeys(missing, topology.Instance(learn=False, description="Wanted, and missing"))
        if above_scale:
            unwanted = topology.Instance(learn=False, description=replicas.shortfall.capitalize())
            instances |= dict.fromkeys(above_scale, unwanted)
        beta = service.beta
        # An event is in one group at most, and the overlay may have put these in one of its own.
        if beta is None and self._overlay.used.isdisjoint(f"{member}_down" for member in instances):
            beta = GUESSED_BETA
        update = {
            "instances": instances,
            "min_up": replicas.min_up,
            "beta": beta if beta and len(instances) > 1 else None,
            "beta_guess": service.beta_guess or service.beta is None,
        }
        return service.model_copy(update=update)

    def _own_requirement(self, name: str) -> topology.Service:
        own = own_requirement(name, self._services[name], self._overlay.location("services", name))
        return topology.Service(all_of=(own,), description=instances_alone(name))

    def _own_instances(self, name: str) -> str:
        gate = self._layout.unique(f"{name}_instances")
        self._own[gate] = self._own_requirement(name)
        return gate

    def _trees(self, model: Model, supporting: set[str]) -> dict[str, Tree]:
        layout, written = self._layout, self._overlay.model.trees
        tops = [layout.service_names.get(name, name) for name in layout.call_graph.entrances]
        if not written:
            # As in any model, what is written and not used is a tree.
            unused = model.all_trees().keys() - supporting - layout.inventory.services.keys()
            services = self._overlay.services
            own = [name for name, each in services.items() if each.component or not each.is_amendment]
            tops += [name for name in (*self._overlay.model.gates, *own) if name in unused]
        covered = {tree.top for tree in written.values()}
        found = {top: Tree(top=top) for top in tops if top not in covered}
        for top, (witness, ratio) in layout.witnesses.items():
            found[top] = Tree(top=top, witness=witness, witness_window=ratio.window)
        return found | written


def _without_instances(service: topology.Service) -> topology.Service:
    """A service that is its own only component has no count of instances, and no shared cause."""
    return service.model_copy(update={"min_up": None, "beta": None})
