"""The graph of needs as it has been over time, and an order in which to work through it."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from math import inf
from operator import itemgetter

from faultwatch_models.schema.needs import Graph, Node, Ref

Version = tuple[float, Node]
"""A node as it was until a time."""

Past = Mapping[Ref, Sequence[Version]]
"""The versions that were replaced or removed, oldest first. The oldest also stands for all earlier time."""

_NO_VERSIONS = ((inf, Node()),)
_NO_CYCLE = frozenset[Ref]()


class Dependencies:
    def __init__(self, graph: Graph, past: Past) -> None:
        self.versions: dict[Ref, Sequence[Version]] = {}
        """Of the components that have needs, and of all that those lead to."""
        self.needed: dict[Ref, Sequence[Ref]] = {}
        self.dependents: dict[Ref, list[Ref]] = defaultdict(list)
        """Both hold the edges of every version, each once. A set would take four times the memory."""
        pending = [ref for ref, node in graph.items() if node.needs and not ref.model]
        pending += [ref for ref, old in past.items() if not ref.model and any(node.needs for _, node in old)]
        for ref in pending:
            if ref not in self.versions:
                self.versions[ref] = versions = (*past.get(ref, ()), (inf, graph.get(ref, Node())))
                self.needed[ref] = tuple({each for _, node in versions for each in node.needed()})
                for each in self.needed[ref]:
                    self.dependents[each].append(ref)
                pending += self.needed[ref]
        self.groups = _strong_components(self.needed)
        """Each is one node, or nodes that need each other. What is needed comes first."""
        self.rank = {ref: index for index, group in enumerate(self.groups) for ref in group}
        self._cycles = {
            index: frozenset(group)
            for index, group in enumerate(self.groups)
            if len(group) > 1 or group[0] in self.needed[group[0]]
        }

    def node_at(self, ref: Ref, time: float) -> Node:
        versions = self.versions.get(ref, _NO_VERSIONS)
        return versions[bisect_right(versions, time, key=itemgetter(0))][1]

    def since(self, ref: Ref, start: float) -> Iterator[tuple[float, float, Node]]:
        """The start, end and node of each version from a time on."""
        for until, node in self.versions[ref]:
            if until > start:
                yield start, until, node
                start = until

    def cycle_of(self, ref: Ref) -> frozenset[Ref]:
        """The nodes that are in a cycle with this one; none if it is in no cycle."""
        return self._cycles.get(self.rank[ref], _NO_CYCLE)

    def changes_from(self, old: "Dependencies") -> dict[Ref, float]:
        """For each node that differs from that of `old`, the first time at which it does."""
        changes = {}
        for group in self.groups:
            first = group[0]
            is_same_group = first in old.rank and old.cycle_of(first) == self.cycle_of(first)
            for ref in group:
                if not is_same_group:
                    changes[ref] = -inf
                elif old.versions[ref] != self.versions[ref]:
                    times = sorted({-inf, *(until for until, _ in (*old.versions[ref], *self.versions[ref]))})
                    differing = (t for t in times[:-1] if old.node_at(ref, t) != self.node_at(ref, t))
                    if (time := next(differing, inf)) < inf:
                        changes[ref] = time
        return changes


def _strong_components(needed: Mapping[Ref, Sequence[Ref]]) -> list[tuple[Ref, ...]]:
    # Cycles are rare, and importing SciPy takes longer than ordering the needs of a fleet.
    with suppress(CycleError):
        return [(ref,) for ref in TopologicalSorter(needed).static_order()]
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    index = {ref: number for number, ref in enumerate(needed)}
    rows = [index[ref] for ref, each in needed.items() for _ in each]
    columns = [index[other] for each in needed.values() for other in each]
    matrix = csr_array(([1] * len(rows), (rows, columns)), shape=(len(index), len(index)))
    labels = connected_components(matrix, connection="strong")[1].tolist()
    members: dict[int, set[Ref]] = defaultdict(set)
    before: dict[int, set[int]] = defaultdict(set)
    for ref, label in zip(index, labels, strict=True):
        members[label].add(ref)
        before[label] |= {labels[index[other]] for other in needed[ref]} - {label}
    return [tuple(members[label]) for label in TopologicalSorter(before).static_order()]
