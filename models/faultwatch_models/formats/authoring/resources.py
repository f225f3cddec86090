"""Reads zones, hosts and services as resources: each has its own failure, and what it needs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypedDict

from faultwatch_models.formats.authoring.model_file import (
    Host,
    Instance,
    Service,
    Zone,
)
from faultwatch_models.formats.authoring.source_map import Location
from faultwatch_models.formats.merging import MergedModel
from faultwatch_models.schema.model import LAWS, Event
from faultwatch_models.schema.sections.requirements import Requirement, must_be_up

MAX_RESOURCES = 50_000
MAX_COPIED_CHARACTERS = 10_000_000

NUMBER_KEYS = frozenset([*LAWS, "mttr", "error_factor", "guess"])
"""An instance that has a law of its own takes none of these from its service."""


class Reference(NamedTuple):
    name: str
    location: Location


class Vote(NamedTuple):
    """Met while at least `min_up` of its members are."""

    min_up: int
    members: list["Reference | Vote"]


class BetaGroup(TypedDict):
    members: list[str]
    beta: float
    guess: bool


@dataclass
class Resource:
    """A zone, a host, a service or an instance: whatever becomes a gate."""

    kind: str
    location: Location
    event: dict[str, object] | None = None
    """The keys of its own failure, if it has one."""
    needs: list[Reference | Vote] = field(default_factory=list)
    runs_on: str | None = None
    group: str | None = None
    description: str | None = None


class ResourceCollector:
    """Collects the resources by name. Each instance of a service is a resource of its own."""

    def __init__(self, merged: MergedModel) -> None:
        self._merged = merged
        self._resources: dict[str, Resource] = {}
        self._causes: dict[str, BetaGroup] = {}
        self._copied = 0

    def collect(self) -> tuple[dict[str, Resource], dict[str, BetaGroup]]:
        for section in ("zones", "hosts", "services"):
            for name, entry in self._merged.section(section).items():
                location = Location(self._merged.document_of(section, name), (section, name))
                if not isinstance(entry, Service):
                    zone = entry.zone if isinstance(entry, Host) else None
                    on = Reference(zone, location.child("zone")) if zone else None
                    self._add(name, _failing_resource(section.removesuffix("s"), entry, location, on))
                elif entry.choices:
                    needs: list[Reference | Vote] = [_vote(entry, location)]
                    self._add(name, Resource("service", location, needs=needs, description=entry.description))
                elif entry.is_single:
                    self._add(
                        name, _failing_resource("service", entry, location, _placement(entry, location, 0))
                    )
                else:
                    self._replicate(name, entry, location)
        return self._resources, self._causes

    def _add(self, name: str, resource: Resource) -> None:
        if (first := self._resources.setdefault(name, resource)) is not resource:
            where = first.location.problem("")
            raise resource.location.error(f"the name {name!r} is taken by {where.key}, on line {where.line}")
        if len(self._resources) > MAX_RESOURCES:
            raise resource.location.error(
                f"there are over {MAX_RESOURCES:,} hosts and instances; split the model"
            )

    def _replicate(self, name: str, service: Service, location: Location) -> None:
        shared = _needs(service, location)
        if len(shared) > 1 or any(isinstance(each, Vote) for each in shared):
            self._add(f"{name}_needs", Resource("needs", location.child("needs"), needs=shared))
            shared = [Reference(f"{name}_needs", location.child("needs"))]
        inherited = _event_keys(service)
        self._copied += len(repr(inherited)) * (service.count - 1)
        if self._copied > MAX_COPIED_CHARACTERS:
            raise location.error(
                "too much text is copied to instances; shorten the descriptions and expressions"
            )
        members: list[Reference] = []
        for index, (member, own, at) in enumerate(instances_of(name, service, location)):
            on = Reference(own.runs_on, at) if own.runs_on else _placement(service, location, index)
            resource = _failing_resource("instance", own, at, on)
            written = _event_keys(own)
            replaced = NUMBER_KEYS if written.keys() & set(LAWS) else frozenset()
            resource.event = {key: value for key, value in inherited.items() if key not in replaced} | written
            resource.needs += shared
            resource.group = name if service.count > 1 else None
            self._add(member, resource)
            members.append(Reference(member, at))
        vote = Vote(must_be_up(service.min_up, service.count), list(members))
        self._add(name, Resource("service", location, needs=[vote], description=service.description))
        if service.beta is not None:
            events = [own_failure(each.name) for each in members]
            self._causes[name] = {"members": events, "beta": service.beta, "guess": service.beta_guess}


def instances_of(name: str, service: Service, location: Location) -> Iterator[tuple[str, Instance, Location]]:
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


def _placement(service: Service, location: Location, index: int) -> Reference | None:
    """The host or zone of an instance, assigned round-robin."""
    if not isinstance(service.runs_on, tuple):
        return Reference(service.runs_on, location.child("runs_on")) if service.runs_on else None
    index %= len(service.runs_on)
    return Reference(service.runs_on[index], location.child("runs_on", index))


def _failing_resource(kind: str, entry: Zone, location: Location, on: Reference | None) -> Resource:
    needs = [on, *_needs(entry, location)] if on else _needs(entry, location)
    return Resource(kind, location, _event_keys(entry), needs, on.name if on else None)


def _event_keys(entry: Event) -> dict[str, object]:
    written = entry.model_fields_set & Event.model_fields.keys()
    return {key: getattr(entry, key) for key in written if getattr(entry, key) is not None}


def _needs(entry: Zone, location: Location) -> list[Reference | Vote]:
    if isinstance(entry.needs, tuple):
        return [_need(each, location.child("needs", index)) for index, each in enumerate(entry.needs)]
    return [_need(entry.needs, location.child("needs"))]


def _need(need: str | Requirement, location: Location) -> Reference | Vote:
    return Reference(need, location) if isinstance(need, str) else _vote(need, location)


def _vote(rule: Requirement | Service, location: Location) -> Vote:
    members = [_need(each, location.child(rule.choices_key, i)) for i, each in enumerate(rule.choices)]
    return Vote(len(members) if rule.all_of else must_be_up(rule.min_up, len(members)), members)


def own_failure(name: str) -> str:
    return f"{name}_down"
