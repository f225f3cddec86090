"""The map: services and what they need, where their instances run, and the state of each."""

import asyncio
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Literal, NamedTuple, get_args

from faultwatch.live.replica import Replica
from faultwatch.questions.models import stored_model
from faultwatch_models import Condition, Status
from faultwatch_models.risk.causes import is_planned_work, supposed_changes
from faultwatch_models.schema.model import ComponentKind
from faultwatch_models.schema.needs import Graph, Ref, Rule

State = Literal[
    "cause", "suspected", "maintenance", "degraded", "symptom", "cut_off", "reduced", "unknown", "up"
]
"""`cut_off` is not seen down, but something that it needs is out. `reduced` has lost some of its choices."""
WORST_FIRST: tuple[State, ...] = get_args(State)

_Causes = dict[Ref, frozenset[str]]
_STANDS_ON = {"zone": (), "host": ("zone",)}


class MapNode(NamedTuple):
    kind: ComponentKind
    is_component: bool
    place: str
    """The host or zone on which it stands, if any."""
    instances: tuple[str, ...]
    needs: tuple[str, ...]
    """What it or its instances need, apart from their places."""


class Mark(NamedTuple):
    state: State
    caused_by: tuple[str, ...]
    planned: bool
    stale: bool

    @property
    def is_out(self) -> bool:
        return self.state in ("cause", "maintenance", "symptom", "cut_off")


class SystemMap(NamedTuple):
    """All by name. A gate whose name is not unique is called MODEL/NAME."""

    nodes: dict[str, MapNode]
    marks: dict[str, Mark]
    neighbours: dict[str, set[str]]
    """For each service, those that it needs and those that need it."""
    zones: list[str]
    placed: dict[str, list[str]]
    """What stands on each zone and host. Under "" are the hosts and instances that stand on none."""


def mapped_components(replica: Replica, names: Iterable[str]) -> set[str]:
    """Those of these components that the map shows."""
    return {name for name in names if Ref(name) in replica.catalog.needs}


async def system_map(replica: Replica, statuses: Mapping[str, Status], model: str = "") -> SystemMap:
    """As it would be with these statuses. With `model`, only what that names, and all that it needs."""
    graph, snapshot = replica.catalog.needs, replica.state.snapshot()
    components = set(stored_model(replica.catalog, model).components) if model else set()

    def build() -> SystemMap:
        live = {ref.name: snapshot.view(ref.name).condition for ref in graph if not ref.model}
        changes = supposed_changes(live, statuses, snapshot.now, snapshot.needs)
        # What would be cut off is marked as that, and not as if it had been seen down.
        conditions = live | {
            name: each
            for name, each in changes.items()
            if name in live and (name in statuses or live[name].caused_by)
        }
        return _map_of(_part_of(graph, model, components) if model else graph, conditions)

    return await asyncio.to_thread(build)


def _part_of(graph: Graph, model: str, components: Collection[str]) -> Graph:
    pending = [ref for ref in graph if ref.model == model or (not ref.model and ref.name in components)]
    part = {}
    for ref in pending:
        if ref not in part:
            part[ref] = graph[ref]
            pending += graph[ref].needed()
    return part


def _map_of(graph: Graph, conditions: Mapping[str, Condition]) -> SystemMap:
    uses = Counter(ref.name for ref in graph)
    names = {
        ref: f"{ref.model}/{ref.name}" if ref.model and uses[ref.name] > 1 else ref.name for ref in graph
    }
    needed = {ref: graph[ref].needed() for ref in sorted(graph)}
    places = {ref: on for ref in needed if (on := _place(ref, graph))}
    owners: dict[Ref, Ref] = {}
    for ref in sorted(needed, key=lambda ref: -len(needed[ref])):
        if ref.model and all(graph[each].kind == "instance" and each not in owners for each in needed[ref]):
            owners |= dict.fromkeys(needed[ref], ref)
    nodes, placed = dict[str, MapNode](), dict[str, list[str]]()
    neighbours: dict[str, set[str]] = {}
    for ref, inputs in needed.items():
        kind = graph[ref].kind
        instances = [each for each in inputs if owners.get(each) == ref]
        targets = {
            owners.get(each, each)
            for user in instances or [ref]
            for each in needed[user]
            if each != places.get(user)
        }
        name, place = names[ref], names[places[ref]] if ref in places else ""
        needs = tuple(sorted(names[each] for each in targets - {ref}))
        nodes[name] = MapNode(kind, not ref.model, place, tuple(names[each] for each in instances), needs)
        if place or kind in ("host", "instance"):
            placed.setdefault(place, []).append(name)
        if ref not in owners and (needs or kind not in _STANDS_ON):
            neighbours.setdefault(name, set()).update(needs)
            for each in needs:
                neighbours.setdefault(each, set()).add(name)
    marks = {names[ref]: mark for ref, mark in _marks(graph, needed, conditions).items()}
    return SystemMap(nodes, marks, neighbours, [names[r] for r in needed if graph[r].kind == "zone"], placed)


def _place(ref: Ref, graph: Graph) -> Ref | None:
    kinds = () if ref.model else _STANDS_ON.get(graph[ref].kind, ("host", "zone"))
    direct = (need.node for need in graph[ref].needs if isinstance(need, Ref))
    return next((need for need in direct if graph[need].kind in kinds), None)


def _spread(
    graph: Graph,
    users: Mapping[Ref, Iterable[Ref]],
    seeds: _Causes,
    has_status: Callable[[Ref], bool],
) -> _Causes:
    """All that is out if the seeds are, with the causes. Causes are only ever added, so a cycle ends."""
    out, pending = dict(seeds), list(seeds)

    def causes(need: Ref | Rule) -> frozenset[str]:
        if isinstance(need, Ref):
            return frozenset() if need.when and not has_status(need) else out.get(need.node, frozenset())
        failed = [found for found in map(causes, need.members) if found]
        return frozenset().union(*failed) if need.holds(len(failed)) else frozenset()

    while pending:
        touched = {user for ref in pending for user in users.get(ref, ())} - seeds.keys()
        found = {
            user: frozenset().union(out.get(user, ()), *map(causes, graph[user].needs)) for user in touched
        }
        pending = [user for user in touched if found[user] != out.get(user, frozenset())]
        out |= {user: found[user] for user in pending}
    return out


def _marks(
    graph: Graph, needed: Mapping[Ref, list[Ref]], conditions: Mapping[str, Condition]
) -> dict[Ref, Mark]:
    users, gates_above = dict[Ref, list[Ref]](), dict[Ref, list[Ref]]()
    for ref, inputs in needed.items():
        for each in inputs:
            users.setdefault(each, []).append(ref)
            if ref.model:
                gates_above.setdefault(each, []).append(ref)
    own = {ref: conditions[ref.name] for ref in graph if not ref.model}
    seen_out = {
        ref: frozenset(each.caused_by or (ref.name,))
        for ref, each in own.items()
        if each.status in (Status.DOWN, Status.MAINTENANCE)
    }
    out = _spread(
        graph,
        users,
        seen_out,
        lambda ref: ref.node in seen_out if ref.when == "down" else own[ref.node].status == ref.when,
    )
    # A gate is known to work only if it would without all that is not observed.
    unseen = {ref: frozenset([ref.name]) for ref, each in own.items() if each.status is Status.UNKNOWN}
    doubtful = _spread(graph, gates_above, out | unseen, lambda _: True)
    blamed = {cause for each in own.values() for cause in each.caused_by}

    def state(ref: Ref) -> State:
        condition = own.get(ref, Condition())
        if condition.status is Status.DOWN:
            return "symptom" if condition.caused_by else "cause"
        if condition.status is Status.MAINTENANCE:
            return "maintenance"
        if condition.status is Status.UNKNOWN and not ref.model and ref.name in blamed:
            return "suspected"
        if ref in out:
            instances = {each.name for each in needed[ref] if ref.model and graph[each].kind == "instance"}
            return "cause" if out[ref] <= instances else "cut_off"
        if condition.status is Status.DEGRADED:
            return "degraded"
        if ref.model and any(each in out for each in needed[ref]):
            return "reduced"
        return "unknown" if ref in doubtful else "up"

    def mark(ref: Ref) -> Mark:
        causes = sorted(out.get(ref, ()))
        inputs = needed[ref] if ref.model else [ref]
        return Mark(
            state(ref),
            tuple(cause for cause in causes if ref.model or cause != ref.name),
            planned=bool(causes)
            and all(is_planned_work(conditions.get(each, Condition())) for each in causes),
            stale=any(own[each].stale for each in inputs if each in own),
        )

    return {ref: mark(ref) for ref in graph}
