"""Turns zones, hosts and services into events and gates.

Each of these resources becomes a gate of its own name, true while it is unavailable for any reason, and an
event `NAME_down` for its own failure. So a dependency that two of them share is one event under both.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import islice
from typing import NamedTuple, TypedDict

from faultwatch_models.errors import InputError, KeyPath, Problem, unknown
from faultwatch_models.formats.authoring.model_file import (
    Host,
    Instance,
    Service,
    Zone,
)
from faultwatch_models.formats.authoring.source_map import GeneratedDocument, Location
from faultwatch_models.formats.formulas import RawOperand, described
from faultwatch_models.formats.merging import MergedModel
from faultwatch_models.schema.model import LAWS, Component, Event, Model
from faultwatch_models.schema.sections.requirements import Requirement, listed, must_be_up

MAX_RESOURCES = 50_000
MAX_COPIED_CHARACTERS = 10_000_000

_MAX_PROBLEMS = 20
NUMBER_KEYS = frozenset([*LAWS, "mttr", "error_factor", "guess"])
"""An instance that has a law of its own takes none of these from its service."""


class _Reference(NamedTuple):
    name: str
    location: Location


class _Vote(NamedTuple):
    """Met while at least `min_up` of its members are."""

    min_up: int
    members: list["_Reference | _Vote"]


class _BetaGroup(TypedDict):
    members: list[str]
    beta: float
    guess: bool


@dataclass
class _Resource:
    """A zone, a host, a service or an instance: whatever becomes a gate."""

    kind: str
    location: Location
    event: dict[str, object] | None = None
    """The keys of its own failure, if it has one."""
    needs: list[_Reference | _Vote] = field(default_factory=list)
    runs_on: str | None = None
    group: str | None = None
    description: str | None = None


def expand_topology(merged: MergedModel) -> set[str]:
    """Add the events and gates. Returns the supporting gates, which do not become trees by default."""
    resources, causes = _ResourceCollector(merged).collect()
    if not resources:
        return set()
    uses = {name: list(_uses(resource.needs)) for name, resource in resources.items()}
    if problems := list(islice(_problems(merged, resources, uses), _MAX_PROBLEMS)):
        raise InputError(*problems)
    merged.add(_sections(resources, causes), Model)
    _describe_components(merged, resources)
    needed = {use.name for each in uses.values() for use in each}
    return {name for name, resource in resources.items() if resource.kind != "service" or name in needed}


class _ResourceCollector:
    """Collects the resources by name. Each instance of a service is a resource of its own."""

    def __init__(self, merged: MergedModel) -> None:
        self._joined = merged
        self._resources: dict[str, _Resource] = {}
        self._causes: dict[str, _BetaGroup] = {}
        self._copied = 0

    def collect(self) -> tuple[dict[str, _Resource], dict[str, _BetaGroup]]:
        for section in ("zones", "hosts", "services"):
            for name, entry in self._joined.section(section).items():
                location = Location(self._joined.document_of(section, name), (section, name))
                if not isinstance(entry, Service):
                    zone = entry.zone if isinstance(entry, Host) else None
                    on = _Reference(zone, location.child("zone")) if zone else None
                    self._add(name, _failing_resource(section.removesuffix("s"), entry, location, on))
                elif entry.choices:
                    needs: list[_Reference | _Vote] = [_vote(entry, location)]
                    self._add(
                        name, _Resource("service", location, needs=needs, description=entry.description)
                    )
                elif entry.is_single:
                    self._add(
                        name, _failing_resource("service", entry, location, _placement(entry, location, 0))
                    )
                else:
                    self._replicate(name, entry, location)
        return self._resources, self._causes

    def _add(self, name: str, resource: _Resource) -> None:
        if (first := self._resources.setdefault(name, resource)) is not resource:
            where = first.location.problem("")
            raise resource.location.error(f"the name {name!r} is taken by {where.key}, on line {where.line}")
        if len(self._resources) > MAX_RESOURCES:
            raise resource.location.error(
                f"there are over {MAX_RESOURCES:,} hosts and instances; split the model"
            )

    def _replicate(self, name: str, service: Service, location: Location) -> None:
        shared = _needs(service, location)
        if len(shared) > 1 or any(isinstance(each, _Vote) for each in shared):
            self._add(f"{name}_needs", _Resource("needs", location.child("needs"), needs=shared))
            shared = [_Reference(f"{name}_needs", location.child("needs"))]
        inherited = _event_keys(service)
        self._copied += len(repr(inherited)) * (service.count - 1)
        if self._copied > MAX_COPIED_CHARACTERS:
            raise location.error(
                "too much text is copied to instances; shorten the descriptions and expressions"
            )
        members: list[_Reference] = []
        for index, (member, own, at) in enumerate(_instances(name, service, location)):
            on = _Reference(own.runs_on, at) if own.runs_on else _placement(service, location, index)
            resource = _failing_resource("instance", own, at, on)
            written = _event_keys(own)
            replaced = NUMBER_KEYS if written.keys() & set(LAWS) else frozenset()
            resource.event = {key: value for key, value in inherited.items() if key not in replaced} | written
            resource.needs += shared
            resource.group = name if service.count > 1 else None
            self._add(member, resource)
            members.append(_Reference(member, at))
        vote = _Vote(must_be_up(service.min_up, service.count), list(members))
        self._add(name, _Resource("service", location, needs=[vote], description=service.description))
        if service.beta is not None:
            events = [_down(each.name) for each in members]
            self._causes[name] = {"members": events, "beta": service.beta, "guess": service.beta_guess}


def _instances(name: str, service: Service, location: Location) -> Iterator[tuple[str, Instance, Location]]:
    plain, given = Instance(), service.instances
    if given is None:
        for index, where in enumerate(service.places):
            yield f"{name}@{where}", plain, location.child("runs_on", index).collapsed()
    elif isinstance(given, int):
        for number in range(1, given + 1):
            yield f"{name}-{number}", plain, location.collapsed()
    elif isinstance(given, tuple):
        for index, member in enumerate(given):
            yield member, plain, location.child("instances", index).collapsed()
    else:
        for member, own in given.items():
            full = Instance(runs_on=own) if isinstance(own, str) else own
            yield member, full, location.child("instances", member)


def placed_instances(name: str, service: Service, location: Location) -> dict[str, Instance]:
    """Each instance, with where it runs. A single service is its own."""
    found = [(name, Instance(), location)] if service.is_single else _instances(name, service, location)
    return {
        member: own.model_copy(update={"runs_on": service.places[index % len(service.places)]})
        if service.places and not own.runs_on
        else own
        for index, (member, own, _) in enumerate(found)
    }


def own_requirement(name: str, service: Service, location: Location) -> Requirement:
    """That enough of a service's instances work where they run, whatever the service as a whole needs."""
    members: list[str | Requirement] = []
    for member, own in placed_instances(name, service, location).items():
        needs = (*([own.runs_on] if own.runs_on else []), *listed(own.needs))
        members.append(Requirement(all_of=(_down(member), *needs)) if needs else _down(member))
    return Requirement(min_up=must_be_up(service.min_up, len(members)), of=tuple(members))


def instance_names(name: str, service: Service, location: Location) -> list[str]:
    return [] if service.is_single else [member for member, _, _ in _instances(name, service, location)]


def _placement(service: Service, location: Location, index: int) -> _Reference | None:
    """The host or zone of an instance, assigned round-robin."""
    if not isinstance(service.runs_on, tuple):
        return _Reference(service.runs_on, location.child("runs_on")) if service.runs_on else None
    index %= len(service.runs_on)
    return _Reference(service.runs_on[index], location.child("runs_on", index))


def _failing_resource(kind: str, entry: Zone, location: Location, on: _Reference | None) -> _Resource:
    needs = [on, *_needs(entry, location)] if on else _needs(entry, location)
    return _Resource(kind, location, _event_keys(entry), needs, on.name if on else None)


def _event_keys(entry: Event) -> dict[str, object]:
    written = entry.model_fields_set & Event.model_fields.keys()
    return {key: getattr(entry, key) for key in written if getattr(entry, key) is not None}


def _needs(entry: Zone, location: Location) -> list[_Reference | _Vote]:
    if isinstance(entry.needs, tuple):
        return [_need(each, location.child("needs", index)) for index, each in enumerate(entry.needs)]
    return [_need(entry.needs, location.child("needs"))]


def _need(need: str | Requirement, location: Location) -> _Reference | _Vote:
    return _Reference(need, location) if isinstance(need, str) else _vote(need, location)


def _vote(rule: Requirement | Service, location: Location) -> _Vote:
    members = [_need(each, location.child(rule.choices_key, i)) for i, each in enumerate(rule.choices)]
    return _Vote(len(members) if rule.all_of else must_be_up(rule.min_up, len(members)), members)


def _uses(needs: list[_Reference | _Vote]) -> Iterator[_Reference]:
    for need in needs:
        if isinstance(need, _Reference):
            yield need
        else:
            yield from _uses(need.members)


def _down(name: str) -> str:
    return f"{name}_down"


def _problems(
    merged: MergedModel, resources: dict[str, _Resource], uses: dict[str, list[_Reference]]
) -> Iterator[Problem]:
    written = merged.section("events").keys() | merged.section("gates").keys()
    own_failures = {_down(name) for name, resource in resources.items() if resource.event is not None}
    for name, resource in resources.items():
        if name in written:
            yield resource.location.problem(f"{name!r} is also an event or a gate; rename one")
        if resource.event is not None and (_down(name) in written or _down(name) in resources):
            yield resource.location.problem(
                f"its own failure is called {_down(name)!r}, which is taken; rename one"
            )
    reported = set()
    for name, location in (use for each in uses.values() for use in each):
        is_known = name in resources or name in written or name in own_failures
        if not is_known and (name, location.path) not in reported:
            reported.add((name, location.path))
            yield location.problem(unknown("service, host or zone", name, [*resources, *sorted(written)]))
    try:
        TopologicalSorter({name: [use.name for use in each] for name, each in uses.items()}).prepare()
    except CycleError as error:
        cycle = [name for name in error.args[1][:0:-1] if resources[name].kind != "needs"]
        chain = " -> ".join([*(cycle if len(cycle) < 12 else [*cycle[:10], "..."]), cycle[0]])
        yield resources[cycle[0]].location.problem(
            f"these need each other: {chain}; to need only NAME's own failure, write NAME_down"
        )


def _sections(resources: dict[str, _Resource], causes: dict[str, _BetaGroup]) -> GeneratedDocument:
    def failure(need: _Reference | _Vote) -> RawOperand:
        if isinstance(need, _Reference):
            # A gate over a single event would only lengthen drawings.
            is_bare = need.name in resources and not resources[need.name].needs
            return _down(need.name) if is_bare else need.name
        failures = [failure(each) for each in need.members]
        enough = len(failures) - need.min_up + 1
        if len(failures) == 1:
            return failures[0]
        if enough in (1, len(failures)):
            return {"or": failures} if enough == 1 else {"and": failures}
        # A nested choice of one keeps its brackets, or it might pass for a name that is listed twice.
        pairs = zip(need.members, failures, strict=True)
        kept: list[RawOperand] = [
            {"or": [each]} if isinstance(m, _Vote) and isinstance(each, str) else each for m, each in pairs
        ]
        return {"atleast": enough, "of": kept}

    events, gates = {}, {}
    origins: dict[KeyPath, Location] = {(): next(iter(resources.values())).location.collapsed()}
    for name, resource in resources.items():
        needs = list(resource.needs)
        if resource.event is not None:
            events[_down(name)] = {"component": name} | resource.event
            origins["events", _down(name)] = resource.location.collapsed()
            needs.insert(0, _Reference(_down(name), resource.location))
        gates[name] = described(failure(_Vote(len(needs), needs)), resource.description)
        origins["gates", name] = resource.location.collapsed()
    origins |= {("common_cause", name): resources[name].location.child("beta").collapsed() for name in causes}
    return GeneratedDocument({"events": events, "gates": gates, "common_cause": causes}, origins=origins)


def _describe_components(merged: MergedModel, resources: dict[str, _Resource]) -> None:
    """Instances of a service learn as a group, and carry their host and zone. What the user wrote wins.

    Each component also gets its kind and its needs, to which those that the user wrote are added.
    """
    components: dict[str, Component] = merged.section("components")
    for name, resource in resources.items():
        tags: dict[str, str] = {}
        parent = resource.runs_on
        # A host is in a zone, and a zone stands on nothing, so two steps reach both.
        for _ in range(2):
            if parent is not None and parent in resources and resources[parent].kind in ("host", "zone"):
                tags.setdefault(resources[parent].kind, parent)
                parent = resources[parent].runs_on
        if resource.event is not None:
            component = str(resource.event.get("component", name))
            written = components.get(component, Component())
            needs = [*_stated(resource.needs, resources), *listed(written.needs)]
            update = {"group": resource.group, "kind": resource.kind}
            components[component] = written.model_copy(
                update={key: value for key, value in update.items() if key not in written.model_fields_set}
                | {"tags": tags | written.tags, "needs": tuple(dict.fromkeys(needs))}
            )


def _stated(needs: list[_Reference | _Vote], resources: dict[str, _Resource]) -> Iterator[str | Requirement]:
    """Needs as a component states them. A resource goes by the name of its component."""
    for need in needs:
        if isinstance(need, _Vote):
            members = tuple(_stated(need.members, resources))
            if need.min_up in (1, len(members)):
                yield Requirement(any_of=members) if need.min_up == 1 else Requirement(all_of=members)
            else:
                # Two resources may share a component, and a name may be counted only once.
                apart = [Requirement(any_of=(m,)) if members.count(m) > 1 else m for m in members]
                yield Requirement(min_up=need.min_up, of=tuple(apart))
        elif (resource := resources.get(need.name)) and resource.kind == "needs":
            yield from _stated(resource.needs, resources)
        else:
            yield str((resource.event or {}).get("component", need.name)) if resource else need.name
