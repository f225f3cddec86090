"""The minimal solutions of a diagram (Rauzy, "New algorithms for fault trees analysis", 1993).

The result is a zero-suppressed diagram (Minato, 1993) with the same levels and modules: node 0 is no set,
node 1 is the empty set, and a module's level stands for any one of the module's own sets. Under NOT, these
are the minimal sets of failures that cause the top event when everything else works.
"""

import numpy as np

from faultwatch_models.engine.building.flatten import flatten
from faultwatch_models.engine.diagram import Diagram, Ints, Nodes
from faultwatch_models.engine.jit import Kernel
from faultwatch_models.engine.passes.distances import FREE, Truth

_MAX_NODES = 1 << 25
_STEPS_FOR_A_NODE = 12
_FRAME = 4
_HIGH, _AGAIN, _LOW = range(3)
_UNUSED, _SAME, _OPPOSITE = range(3)


@Kernel
def _goals(
    source: Ints, first: Nodes, high: Nodes, low: Nodes, top: int, truth: Truth
) -> tuple[Truth, Truth]:
    """Each node's value now, and whether the top needs its solutions, its complement's, or neither."""
    value, goal = np.zeros(len(high), np.uint8), np.zeros(len(high), np.uint8)
    value[1], goal[top] = 1, _SAME
    for level in range(len(source)):
        at = source[level]
        child = high if (truth[at] & 1 if at >= 0 else value[~at]) else low
        for node in range(first[level], first[level + 1]):
            value[node] = value[child[node]]
    for level in range(len(source) - 1, -1, -1):
        at = source[level]
        for node in range(first[level], first[level + 1]):
            if goal[node]:
                if at < 0:
                    goal[~at] = _OPPOSITE if value[~at] else _SAME
                if at < 0 or truth[at] == FREE or truth[at] & 1:
                    goal[high[node]] = goal[node]
                if at < 0 or not truth[at] & 1:
                    goal[low[node]] = goal[node]
    return value, goal


@Kernel
def _solve(
    source: Ints,
    first: Nodes,
    high: Nodes,
    low: Nodes,
    truth: Truth,
    value: Truth,
    goal: Truth,
    coherent: bool,
    nodes: Ints,
    buckets: Ints,
    cache: Ints,
    stack: Ints,
    family: Ints,
) -> int:
    """Fill in each node's family, in tables like those of `exact`. Returns the nodes made; 0 if out of room.

    A node's sets are its low child's, and those of its high child that contain none of them. If the tree is
    coherent, to contain one is to equal it, which is far cheaper to find.
    """
    count, steps, capacity, entries = 1, 0, len(buckets), len(cache) >> 2
    nodes[0] = -1
    for level in range(len(source)):
        at = source[level]
        now = truth[at] & 1 if at >= 0 else value[~at]
        # A module that no further event can change must leave no node, or equal families would differ.
        settled = truth[at] != FREE if at >= 0 else family[~at] == 0
        for each in range(first[level], first[level + 1]):
            if not goal[each]:
                continue
            changed, kept = (low[each], high[each]) if now else (high[each], low[each])
            f = family[changed] if changed > 1 else int(changed == 1) ^ int(goal[each] == _OPPOSITE)
            g = family[kept] if kept > 1 else int(kept == 1) ^ int(goal[each] == _OPPOSITE)
            if settled:
                family[each] = g
                continue
            rest, top = g, 0
            while True:
                while g > 1 and nodes[2 * g] > nodes[2 * f] and f > 1:
                    g = nodes[2 * g + 2]
                if f == g or f == 0 or (g == 1 and not coherent):
                    result = 0
                elif g <= 1 or f == 1:
                    result = f
                else:
                    slot = 4 * ((f * 1234567891 + g * 741457003) >> 13 & (entries - 1))
                    if cache[slot] != f or cache[slot + 1] != g:
                        steps += 1
                        if count + top + 2 >= capacity or steps > _STEPS_FOR_A_NODE * capacity:
                            return 0
                        same = nodes[2 * f] == nodes[2 * g]
                        stack[top], stack[top + 1] = f, g
                        stack[top + 2] = _AGAIN if same and not coherent else _HIGH
                        f, g = nodes[2 * f + 1], nodes[2 * g + 1] if same else 0 if coherent else g
                        top += _FRAME
                        continue
                    result = cache[slot + 2]
                while not top or stack[top - 2] == _LOW:
                    if top:
                        f, g = stack[top - 4], stack[top - 3]
                        height, hi, lo = nodes[2 * f], stack[top - 1], result
                    else:
                        height, hi, lo = level, result, rest
                    result = lo
                    if hi:
                        slot = (hi * 1234567891 + lo * 741457003 + height * 402653189) >> 13 & (capacity - 1)
                        result = buckets[slot]
                        while result and not (
                            nodes[2 * result + 1] == hi
                            and nodes[2 * result + 2] == lo
                            and nodes[2 * result] == height
                        ):
                            result = nodes[2 * result + 3]
                        if not result:
                            result, i = 2 * count, 4 * count
                            nodes[i], nodes[i + 1], nodes[i + 2], nodes[i + 3] = height, hi, lo, buckets[slot]
                            buckets[slot], count = result, count + 1
                    top -= _FRAME
                    if top < 0:
                        break
                    slot = 4 * ((f * 1234567891 + g * 741457003) >> 13 & (entries - 1))
                    cache[slot], cache[slot + 1], cache[slot + 2] = f, g, result
                if top < 0:
                    break
                f, g = stack[top - 4], stack[top - 3]
                if nodes[2 * f] == nodes[2 * g]:
                    g = nodes[2 * g + 2]
                if stack[top - 2] == _AGAIN:
                    stack[top - 2], f = _HIGH, result
                else:
                    stack[top - 2], stack[top - 1], f = _LOW, result, nodes[2 * f + 2]
            family[each] = result
            if count + 2 >= capacity:
                return 0
    return count


def minimal_solutions(diagram: Diagram, top: int, truth: Truth, *, coherent: bool) -> Diagram | None:
    """The minimal sets of free events that make a top true; None if they need too many nodes."""
    root = diagram.tops[top]
    value, goal = _goals.for_steps(len(diagram))(*diagram.arrays, root, truth)
    family, stack = np.zeros(len(diagram), np.int32), np.empty(_FRAME * (len(diagram.source) + 1), np.int32)
    capacity = 1 << (2 * int(np.count_nonzero(goal)) + 64).bit_length()
    while True:
        capacity = min(capacity, _MAX_NODES)
        nodes, buckets = np.empty(4 * capacity, np.int32), np.zeros(capacity, np.int32)
        tables = nodes, buckets, np.zeros(2 * capacity, np.int32), stack, family
        if count := _solve.for_steps(2 * capacity)(*diagram.arrays, truth, value, goal, coherent, *tables):
            break
        if capacity == _MAX_NODES:
            return None
        capacity *= 4
    del tables, buckets
    source = [at if at >= 0 else ~int(family[~at]) for at in diagram.source.tolist()]
    return flatten(nodes[: 4 * count], source, [int(family[root]) if root > 1 else root])
