"""Turns zones, hosts and services into events and gates.

Each of these resources becomes a gate of its own name, true while it is unavailable for any reason, and an
event `NAME_down` for its own failure. So a dependency that two of them share is one event under both.
"""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import islice

from faultwatch_models.errors import InputError, KeyPath, Problem, unknown
from faultwatch_models.formats.authoring.model_file import (
    Instance,
    Service,
)
from faultwatch_models.formats.authoring.resources import NUMBER_KEYS as NUMBER_KEYS
from faultwatch_models.formats.authoring.resources import (
    BetaGroup,
    Reference,
    Resource,
    ResourceCollector,
    Vote,
    instances_of,
    own_failure,
)
from faultwatch_models.formats.authoring.source_map import GeneratedDocument, Location
from faultwatch_models.formats.formulas import RawOperand, described
from faultwatch_models.formats.merging import MergedModel
from faultwatch_models.schema.model import Component, Model
from faultwatch_models.schema.sections.requirements import Requirement, listed, must_be_up

_MAX_PROBLEMS = 20


def expand_topology(merged: MergedModel) -> set[str]:
    """Add the events and gates. Returns the supporting gates, which do not become trees by default."""
    resources, causes = ResourceCollector(merged).collect()
    if not resources:
        return set()
    uses = {name: list(_uses(resource.needs)) for name, resource in resources.items()}
    if problems := list(islice(_problems(merged, resources, uses), _MAX_PROBLEMS)):
        raise InputError(*problems)
    merged.add(_sections(resources, causes), Model)
    _describe_components(merged, resources)
    needed = {use.name for each in uses.values() for use in each}
    return {name for name, resource in resources.items() if resource.kind != "service" or name in needed}


def placed_instances(name: str, service: Service, location: Location) -> dict[str, Instance]:
    """Each instance, with where it runs. A single service is its own."""
    found = [(name, Instance(), location)] if service.is_single else instances_of(name, service, location)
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
        members.append(Requirement(all_of=(own_failure(member), *needs)) if needs else own_failure(member))
    return Requirement(min_up=must_be_up(service.min_up, len(members)), of=tuple(members))


def instance_names(name: str, service: Service, location: Location) -> list[str]:
    return [] if service.is_single else [member for member, _, _ in instances_of(name, service, location)]


def _uses(needs: list[Reference | Vote]) -> Iterator[Reference]:
    for need in needs:
        if isinstance(need, Reference):
            yield need
        else:
            yield from _uses(need.members)


def _problems(
    merged: MergedModel, resources: dict[str, Resource], uses: dict[str, list[Reference]]
) -> Iterator[Problem]:
    written = merged.section("events").keys() | merged.section("gates").keys()
    own_failures = {own_failure(name) for name, resource in resources.items() if resource.event is not None}
    for name, resource in resources.items():
        if name in written:
            yield resource.location.problem(f"{name!r} is also an event or a gate; rename one")
        if resource.event is not None and (own_failure(name) in written or own_failure(name) in resources):
            yield resource.location.problem(
                f"its own failure is called {own_failure(name)!r}, which is taken; rename one"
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


def _sections(resources: dict[str, Resource], causes: dict[str, BetaGroup]) -> GeneratedDocument:
    def failure(need: Reference | Vote) -> RawOperand:
        if isinstance(need, Reference):
            # A gate over a single event would only lengthen drawings.
            is_bare = need.name in resources and not resources[need.name].needs
            return own_failure(need.name) if is_bare else need.name
        failures = [failure(each) for each in need.members]
        enough = len(failures) - need.min_up + 1
        if len(failures) == 1:
            return failures[0]
        if enough in (1, len(failures)):
            return {"or": failures} if enough == 1 else {"and": failures}
        # A nested choice of one keeps its brackets, or it might pass for a name that is listed twice.
        pairs = zip(need.members, failures, strict=True)
        kept: list[RawOperand] = [
            {"or": [each]} if isinstance(m, Vote) and isinstance(each, str) else each for m, each in pairs
        ]
        return {"atleast": enough, "of": kept}

    events, gates = {}, {}
    origins: dict[KeyPath, Location] = {(): next(iter(resources.values())).location.collapsed()}
    for name, resource in resources.items():
        needs = list(resource.needs)
        if resource.event is not None:
            events[own_failure(name)] = {"component": name} | resource.event
            origins["events", own_failure(name)] = resource.location.collapsed()
            needs.insert(0, Reference(own_failure(name), resource.location))
        gates[name] = described(failure(Vote(len(needs), needs)), resource.description)
        origins["gates", name] = resource.location.collapsed()
    origins |= {("common_cause", name): resources[name].location.child("beta").collapsed() for name in causes}
    return GeneratedDocument({"events": events, "gates": gates, "common_cause": causes}, origins=origins)


def _describe_components(merged: MergedModel, resources: dict[str, Resource]) -> None:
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


def _stated(needs: list[Reference | Vote], resources: dict[str, Resource]) -> Iterator[str | Requirement]:
    """Needs as a component states them. A resource goes by the name of its component."""
    for need in needs:
        if isinstance(need, Vote):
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
