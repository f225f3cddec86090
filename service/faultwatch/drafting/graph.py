"""Writes a draft's needs and trees. Its call graph is an inventory, which is read by discovery's rules."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from faultwatch.drafting.draft import Draft, Entry, NameAllocator
from faultwatch.drafting.heuristics import guess_role
from faultwatch_models.formats.authoring import model_file as topology
from faultwatch_models.formats.authoring.source_map import Location
from faultwatch_models.formats.authoring.topology import own_requirement
from faultwatch_models.formats.document import Document
from faultwatch_models.formatting import format_names
from faultwatch_models.inventory import Call, Inventory, Overlay, Role, Service
from faultwatch_models.inventory.call_graph import CallGraph
from faultwatch_models.inventory.cycles import strong_components, without_cycles

_STORE = re.compile(
    r"(.+)[-_](db|database|cache|redis|valkey|memcached|mongo(db)?|mysql|mariadb|postgres(ql)?)(\..+)?"
)


class Link(NamedTuple):
    """A dependency on a service. `guess` gives the evidence, if the source does not state it."""

    needs: str
    guess: str | None = None
    instance: str | None = None
    """Set if it is on just this instance of the service."""


def connect(
    draft: Draft,
    links: Mapping[str, Sequence[Link]],
    images: Mapping[str, str],
    entrances: Mapping[str, str],
    names: NameAllocator,
) -> None:
    """`images` holds each service that runs, and `entrances` says why users are known to reach some."""
    links = _with_namesakes(draft, links)
    roles = _roles(draft, links, images)
    inventory = Inventory(
        services={name: Service(role=role, entrance=name in entrances) for name, role in roles.items()},
        calls=tuple(Call(caller=name, callee=link.needs) for name in roles for link in links[name]),
    )
    graph = CallGraph(inventory, Overlay.empty())
    cycles = [group for group in strong_components(graph.needs) if len(group) > 1]
    for name, entry in draft.services.items():
        if "any_of" in entry.value:
            continue
        if roles[name] in ("telemetry", "load_generator"):
            entry.guesses.append(f"its role is {roles[name].replace('_', ' ')}, so nothing needs it")
        cycle = next((group for group in cycles if name in group), [])
        needed = [link for link in links[name] if link.needs in graph.calls[name]]
        # A cycle is unrolled by whole services.
        _write_needs(draft, entry, [e._replace(instance=None) if e.needs in cycle else e for e in needed])
    for cycle in cycles:
        _unroll(draft, cycle, names)
    for name in (name for name in draft.services if name in graph.entrances):
        draft.add_tree(name, entrances.get(name, "no other application is seen to need it, so users do"))


def _with_namesakes(draft: Draft, links: Mapping[str, Sequence[Link]]) -> dict[str, list[Link]]:
    """The address of `carts-db` is often built into `carts`."""
    completed = {name: list(links.get(name, ())) for name in draft.services}
    called = {link.needs for each in completed.values() for link in each}
    for name in (name for name in draft.services if name not in called):
        store = _STORE.fullmatch(name)
        if store and (owner := store[1] + (store[5] or "")) in completed:
            completed[owner].append(Link(name, "it is named after this one"))
    return completed


def _roles(draft: Draft, links: Mapping[str, Sequence[Link]], images: Mapping[str, str]) -> dict[str, Role]:
    # After a dot comes the namespace, which does not decide.
    roles = {name: guess_role(name.partition(".")[0], images.get(name, "")) for name in draft.services}
    if all(roles[name] != "application" for name in roles if name in images):
        # The system is itself a monitoring stack.
        roles = dict.fromkeys(roles, "application")
    for name in (name for name in roles if name not in images):
        members = [roles[link.needs] for link in links[name]]
        if members:
            roles[name] = "application" if "application" in members else members[0]
        elif roles[name] == "application":
            roles[name] = "external"
    return roles


def _write_needs(draft: Draft, entry: Entry, links: Sequence[Link]) -> None:
    """Hosts that differ only by a number, in settings that differ only by a number, are alternatives."""
    stated = [link.needs for link in links if not link.guess]
    alternatives = defaultdict(list)
    for link in links:
        if link.guess and link.needs not in stated:
            alternatives[re.sub(r"\d+", "", link.guess), re.sub(r"\d+", "", link.needs)].append(link)
    needs: list[object] = list(dict.fromkeys(stated))
    for group in alternatives.values():
        choices = list(dict.fromkeys(_targets(draft, group)))
        need = choices[0] if len(choices) == 1 else {"any_of": choices}
        if need not in needs:
            needs.append(need)
            entry.guesses.append(f"it needs {' or '.join(choices)}: {group[0].guess}")
    if needs:
        entry.value["needs"] = needs


def _targets(draft: Draft, links: Sequence[Link]) -> Iterator[str]:
    """To be given every instance of a service is to need the service, with its `min_up`."""
    named = {link.instance for link in links}
    for link in links:
        instances = draft.services[link.needs].value.get("instances")
        has_all = isinstance(instances, Collection) and named.issuperset(instances)
        yield link.instance if link.instance and not has_all else link.needs


def _unroll(draft: Draft, cycle: Sequence[str], names: NameAllocator) -> None:
    services = {name: Document(draft.services[name].value).parse(topology.Service) for name in cycle}
    added = {}

    def own(name: str) -> str:
        gate = names.allocate(f"{name}_instances", "gate")
        instances = own_requirement(name, services[name], Location(Document({}), ()))
        description = f"The instances of {name} alone; keep their places and min_up as they are there"
        added[gate] = topology.Service(all_of=(instances,), description=description)
        return gate

    changed = without_cycles(services, own, lambda name: names.allocate(name, "gate"))
    for name, service in (changed | added).items():
        entry = draft.services.setdefault(name, Entry())
        if service.choices:
            entry.value = service.model_dump(mode="json", exclude_defaults=True)
        else:
            entry.value["needs"] = service.model_dump(mode="json", exclude_none=True)["needs"]
    draft.notes.append(
        f"these need each other, so each is written to need the others' instances: {format_names(cycle)}"
    )
