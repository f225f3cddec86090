"""Copies the nodes that matter out of a builder's table, which `exact` describes, into a diagram."""

from collections.abc import Sequence

import numpy as np

from faultwatch_models.engine.building.program import Program
from faultwatch_models.engine.diagram import Diagram, Ints, Nodes
from faultwatch_models.engine.graph import Graph
from faultwatch_models.engine.jit import Kernel


@Kernel
def _flatten(nodes: Ints, place: Nodes, first: Nodes) -> tuple[Nodes, Nodes]:
    """Copy what the edges marked in `place` reach, level by level, and write each edge's new node there.

    An edge and its complement become separate nodes, as 1 − P would lose the digits of a small result.
    """
    for edge in range(len(place) - 1, 1, -1):
        if place[edge]:
            i = 4 * (edge >> 1)
            place[nodes[i + 1] ^ (edge & 1)] = place[nodes[i + 2] ^ (edge & 1)] = 1
            first[nodes[i] + 1] += 1
    total = 2
    for level in range(len(first)):
        total, first[level] = total + first[level], total
    high, low = np.zeros(total, np.uint32), np.zeros(total, np.uint32)
    place[0], place[1] = 0, 1
    for edge in range(2, len(place)):
        if place[edge]:
            i = 4 * (edge >> 1)
            node = first[nodes[i] + 1]
            place[edge], first[nodes[i] + 1] = node, node + 1
            high[node], low[node] = place[nodes[i + 1] ^ (edge & 1)], place[nodes[i + 2] ^ (edge & 1)]
    return high, low


def flatten(nodes: Ints, source: Sequence[int], tops: Sequence[int]) -> Diagram:
    """`source` is as in a diagram, except that it, like `tops`, gives roots as edges of the table."""
    edges = [~each for each in source if each < 0] + list(tops)
    place, first = np.zeros(len(nodes) // 2, np.uint32), np.zeros(len(source) + 1, np.uint32)
    place[edges] = 1
    high, low = _flatten.for_steps(len(place))(nodes, place, first)
    roots = iter(place[edges].tolist())
    moved = [each if each >= 0 else ~next(roots) for each in source]
    return Diagram(np.array(moved, np.int32), first, high, low, tuple(roots))


def diagram_of(graph: Graph, program: Program, nodes: Ints, edges: Sequence[int]) -> Diagram:
    """`edges` gives the edge of each of the program's operands."""
    source = [
        graph.event[each] if each in graph.event else ~edges[program.results[each]] for each in program.order
    ]
    return flatten(nodes, source, [edges[top] for top in program.tops])
