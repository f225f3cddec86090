"""Turns zones, hosts and services into events and gates.

Each thing becomes a gate of its own name, true while it is unavailable for any reason, and an event
`NAME_down` for its own failure. What two things both need is thereby one event under both.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import islice
from typing import Any, NamedTuple

from faultwatch_models.errors import InputError, KeyPath, Problem, unknown
from faultwatch_models.formats.authoring.model_file import (
    Host,
    Instance,
    Requirement,
    Service,
    Zone,
    must_be_up,
)
from faultwatch_models.formats.authoring.source_map import Generated, Place
from faultwatch_models.formats.merging import Joined
from faultwatch_models.schema.model import LAWS, Component, Event, Model

MAX_THINGS = 50_000
MAX_COPIED_CHARACTERS = 10_000_000

_MOST_PROBLEMS = 20
_NUMBERS = {*LAWS, "mttr", "error_factor", "guess"}


class _Use(NamedTuple):
    name: str
    place: Place


class _Vote(NamedTuple):
    """Met while at least `min_up` of its members are."""

    min_up: int
    members: list["_Use | _Vote"]


@dataclass
class _Thing:
    kind: str
    place: Place
    event: dict[str, Any] | None = None
    """The keys of its own failure, if it has one."""
    needs: list[_Use | _Vote] = field(default_factory=list)
    stands_on: str | None = None
    group: str | None = None
    description: str | None = None


def expand_topology(joined: Joined) -> set[str]:
    """Add the events and gates. Returns the gates that are no trees by default, even if no gate uses them."""
    things, causes = _Inventory(joined).take()
    if not things:
        return set()
    uses = {name: list(_uses(thing.needs)) for name, thing in things.items()}
    if problems := list(islice(_problems(joined, things, uses), _MOST_PROBLEMS)):
        raise InputError(*problems)
    joined.add(_sections(things, causes), Model)
    _describe_components(joined, things)
    needed = {use.name for each in uses.values() for use in each}
    return {name for name, thing in things.items() if thing.kind != "service" or name in needed}


class _Inventory:
    """Lists every thing that has a name, with each instance of a service as a thing of its own."""

    def __init__(self, joined: Joined) -> None:
        self._joined = joined
        self._things: dict[str, _Thing] = {}
        self._causes: dict[str, dict[str, Any]] = {}
        self._copied = 0

    def take(self) -> tuple[dict[str, _Thing], dict[str, dict[str, Any]]]:
        for section in ("zones", "hosts", "services"):
            for name, entry in self._joined.section(section).items():
                place = Place(self._joined.owner(section, name), (section, name))
                if not isinstance(entry, Service):
                    zone = entry.zone if isinstance(entry, Host) else None
                    on = _Use(zone, place.below("zone")) if zone else None
                    self._add(name, _running(section.removesuffix("s"), entry, place, on))
                elif entry.choices:
                    needs: list[_Use | _Vote] = [_vote(entry, place)]
                    self._add(name, _Thing("service", place, needs=needs, description=entry.description))
                elif entry.is_single:
                    self._add(name, _running("service", entry, place, _turn(entry, place, 0)))
                else:
                    self._replicate(name, entry, place)
        return self._things, self._causes

    def _add(self, name: str, thing: _Thing) -> None:
        if (first := self._things.setdefault(name, thing)) is not thing:
            where = first.place.problem("")
            raise thing.place.error(f"the name {name!r} is taken by {where.key}, on line {where.line}")
        if len(self._things) > MAX_THINGS:
            raise thing.place.error(f"there are over {MAX_THINGS:,} hosts and instances; split the model")

    def _replicate(self, name: str, service: Service, place: Place) -> None:
        shared = _needs(service, place)
        if len(shared) > 1 or any(isinstance(each, _Vote) for each in shared):
            self._add(f"{name}_needs", _Thing("needs", place.below("needs"), needs=shared))
            shared = [_Use(f"{name}_needs", place.below("needs"))]
        inherited = _event_keys(service)
        self._copied += len(repr(inherited)) * (service.count - 1)
        if self._copied > MAX_COPIED_CHARACTERS:
            raise place.error(
                "too much text is copied to instances; shorten the descriptions and expressions"
            )
        members: list[_Use] = []
        for index, (member, own, at) in enumerate(_instances(name, service, place)):
            on = _Use(own.runs_on, at) if own.runs_on else _turn(service, place, index)
            thing = _running("instance", own, at, on)
            written = _event_keys(own)
            replaced = _NUMBERS if written.keys() & set(LAWS) else set()
            thing.event = {key: value for key, value in inherited.items() if key not in replaced} | written
            thing.needs += shared
            thing.group = name if service.count > 1 else None
            self._add(member, thing)
            members.append(_Use(member, at))
        vote = _Vote(must_be_up(service.min_up, service.count), list(members))
        self._add(name, _Thing("service", place, needs=[vote], description=service.description))
        if service.beta is not None:
            self._causes[name] = {"members": [_down(each.name) for each in members], "beta": service.beta}


def _instances(name: str, service: Service, place: Place) -> Iterator[tuple[str, Instance, Place]]:
    plain, listed = Instance(), service.instances
    if listed is None:
        for index, where in enumerate(service.places):
            yield f"{name}@{where}", plain, place.below("runs_on", index).whole()
    elif isinstance(listed, int):
        for number in range(1, listed + 1):
            yield f"{name}-{number}", plain, place.whole()
    elif isinstance(listed, tuple):
        for index, member in enumerate(listed):
            yield member, plain, place.below("instances", index).whole()
    else:
        for member, own in listed.items():
            full = Instance(runs_on=own) if isinstance(own, str) else own
            yield member, full, place.below("instances", member)


def _turn(service: Service, place: Place, index: int) -> _Use | None:
    """Instances are dealt out over the places in turn."""
    if not isinstance(service.runs_on, tuple):
        return _Use(service.runs_on, place.below("runs_on")) if service.runs_on else None
    index %= len(service.runs_on)
    return _Use(service.runs_on[index], place.below("runs_on", index))


def _running(kind: str, entry: Zone, place: Place, on: _Use | None) -> _Thing:
    needs = [on, *_needs(entry, place)] if on else _needs(entry, place)
    return _Thing(kind, place, _event_keys(entry), needs, on.name if on else None)


def _event_keys(entry: Event) -> dict[str, Any]:
    written = entry.model_fields_set & Event.model_fields.keys()
    return {key: getattr(entry, key) for key in written if getattr(entry, key) is not None}


def _needs(entry: Zone, place: Place) -> list[_Use | _Vote]:
    if isinstance(entry.needs, tuple):
        return [_need(each, place.below("needs", index)) for index, each in enumerate(entry.needs)]
    return [_need(entry.needs, place.below("needs"))]


def _need(need: str | Requirement, place: Place) -> _Use | _Vote:
    return _Use(need, place) if isinstance(need, str) else _vote(need, place)


def _vote(rule: Requirement | Service, place: Place) -> _Vote:
    members = [_need(each, place.below(rule.choices_key, i)) for i, each in enumerate(rule.choices)]
    return _Vote(len(members) if rule.all_of else must_be_up(rule.min_up, len(members)), members)


def _uses(needs: list[_Use | _Vote]) -> Iterator[_Use]:
    for need in needs:
        if isinstance(need, _Use):
            yield need
        else:
            yield from _uses(need.members)


def _down(name: str) -> str:
    return f"{name}_down"


def _problems(joined: Joined, things: dict[str, _Thing], uses: dict[str, list[_Use]]) -> Iterator[Problem]:
    written = joined.section("events").keys() | joined.section("gates").keys()
    own_failures = {_down(name) for name, thing in things.items() if thing.event is not None}
    for name, thing in things.items():
        if name in written:
            yield thing.place.problem(f"{name!r} is also an event or a gate; rename one")
        if thing.event is not None and (_down(name) in written or _down(name) in things):
            yield thing.place.problem(
                f"its own failure is called {_down(name)!r}, which is taken; rename one"
            )
    reported = set()
    for name, place in (use for each in uses.values() for use in each):
        is_known = name in things or name in written or name in own_failures
        if not is_known and (name, place.path) not in reported:
            reported.add((name, place.path))
            yield place.problem(unknown("service, host or zone", name, [*things, *sorted(written)]))
    try:
        TopologicalSorter({name: [use.name for use in each] for name, each in uses.items()}).prepare()
    except CycleError as error:
        cycle = [name for name in error.args[1][:0:-1] if things[name].kind != "needs"]
        chain = " -> ".join([*(cycle if len(cycle) < 12 else [*cycle[:10], "..."]), cycle[0]])
        yield things[cycle[0]].place.problem(
            f"these need each other: {chain}; to need only NAME's own failure, write NAME_down"
        )


def _sections(things: dict[str, _Thing], causes: dict[str, dict[str, Any]]) -> Generated:
    def failure(need: _Use | _Vote) -> str | dict[str, Any]:
        if isinstance(need, _Use):
            # A gate over a single event would only lengthen drawings.
            is_bare = need.name in things and not things[need.name].needs
            return _down(need.name) if is_bare else need.name
        failures = [failure(each) for each in need.members]
        enough = len(failures) - need.min_up + 1
        if len(failures) == 1:
            return failures[0]
        if enough in (1, len(failures)):
            return {"or" if enough == 1 else "and": failures}
        # A nested choice of one keeps its brackets, or it might pass for a name that is listed twice.
        pairs = zip(need.members, failures, strict=True)
        kept = [
            {"or": [each]} if isinstance(m, _Vote) and isinstance(each, str) else each for m, each in pairs
        ]
        return {"atleast": enough, "of": kept}

    events, gates = {}, {}
    origins: dict[KeyPath, Place] = {(): next(iter(things.values())).place.whole()}
    for name, thing in things.items():
        needs = list(thing.needs)
        if thing.event is not None:
            events[_down(name)] = {"component": name} | thing.event
            origins["events", _down(name)] = thing.place.whole()
            needs.insert(0, _Use(_down(name), thing.place))
        gate = failure(_Vote(len(needs), needs))
        if thing.description:
            gate = ({"or": [gate]} if isinstance(gate, str) else gate) | {"description": thing.description}
        gates[name], origins["gates", name] = gate, thing.place.whole()
    origins |= {("common_cause", name): things[name].place.below("beta").whole() for name in causes}
    return Generated({"events": events, "gates": gates, "common_cause": causes}, origins=origins)


def _describe_components(joined: Joined, things: dict[str, _Thing]) -> None:
    """Instances of a service learn as a group, and carry their host and zone. What the user wrote wins."""
    components: dict[str, Component] = joined.section("components")
    for name, thing in things.items():
        tags: dict[str, str] = {}
        place = thing.stands_on
        # A host is in a zone, and a zone stands on nothing, so two steps reach both.
        for _ in range(2):
            if place is not None and place in things and things[place].kind in ("host", "zone"):
                tags.setdefault(things[place].kind, place)
                place = things[place].stands_on
        if thing.event is not None and (tags or thing.group):
            component = thing.event.get("component", name)
            written = components.get(component, Component())
            group = written.group if "group" in written.model_fields_set else thing.group
            components[component] = written.model_copy(update={"group": group, "tags": tags | written.tags})
