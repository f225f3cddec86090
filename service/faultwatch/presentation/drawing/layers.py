"""Lays a directed graph out in layers, as by Sugiyama, Tagawa and Toda (1981). It may have cycles."""

from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

Edge = tuple[str, str]

_SWEEPS = 4


class Bend(NamedTuple):
    """Where edges to one node cross a layer on their way."""

    target: str
    layer: int


Slot = str | Bend


class Layers(NamedTuple):
    slots: list[list[Slot]]
    """Each layer, in order."""
    routes: dict[Edge, list[Slot]]
    """The slots that an edge passes, from the earlier layer to the later, whichever way it points."""


def _forward_edges(graph: Mapping[str, Sequence[str]]) -> dict[Edge, Edge]:
    """Each edge, turned round if it closes a cycle."""
    targets = {target for each in graph.values() for target in each}
    finished: dict[str, int] = {}
    seen: set[str] = set()
    stack = [(name, False) for name in sorted(graph, key=lambda name: name not in targets)]
    while stack:
        name, is_done = stack.pop()
        if is_done:
            finished[name] = len(finished)
        elif name not in seen:
            seen.add(name)
            stack += [(name, True), *((each, False) for each in graph[name])]
    return {
        (source, target): (source, target) if finished[source] > finished[target] else (target, source)
        for source in graph
        for target in graph[source]
        if source != target
    }


def _reduce_crossings(slots: list[list[Slot]], routes: Sequence[list[Slot]]) -> None:
    before, after = dict[Slot, list[Slot]](), dict[Slot, list[Slot]]()
    for left, right in (pair for route in routes for pair in pairwise(route)):
        before.setdefault(right, []).append(left)
        after.setdefault(left, []).append(right)
    place = {slot: (at + 0.5) / len(layer) for layer in slots for at, slot in enumerate(layer)}
    for neighbours, order in [(after, slots[::-1]), (before, slots)] * _SWEEPS:
        for layer in order:
            layer.sort(key=lambda slot: fmean(place[each] for each in neighbours.get(slot, [slot])))
            place |= {slot: (at + 0.5) / len(layer) for at, slot in enumerate(layer)}


def layers(graph: Mapping[str, Sequence[str]]) -> Layers:
    """`graph` gives the targets of every node."""
    edges = _forward_edges(graph)
    sources: dict[str, list[str]] = {name: [] for name in graph}
    for source, target in edges.values():
        sources[target].append(source)
    depth: dict[str, int] = {}
    for name in TopologicalSorter(sources).static_order():
        depth[name] = max((depth[each] + 1 for each in sources[name]), default=0)
    routes: dict[Edge, list[Slot]] = {
        edge: [source, *(Bend(target, at) for at in range(depth[source] + 1, depth[target])), target]
        for edge, (source, target) in edges.items()
    }
    slots: list[list[Slot]] = [[] for _ in range(max(depth.values(), default=-1) + 1)]
    for slot in dict.fromkeys([*graph, *(slot for route in routes.values() for slot in route)]):
        slots[slot.layer if isinstance(slot, Bend) else depth[slot]].append(slot)
    _reduce_crossings(slots, list(routes.values()))
    return Layers(slots, routes)
