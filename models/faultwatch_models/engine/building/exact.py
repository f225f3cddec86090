"""Builds an exact diagram (Brace, Rudell and Bryant, 1990), in instalments, so that orders can race.

While building, an edge is 2·node, plus 1 if it is complemented, and low edges are never complemented.
`nodes` holds four numbers a node: level, high edge, low edge, and the next node in its hash bucket.
`cache` holds four an entry: two edges, their conjunction, and padding.
"""

from bisect import bisect_right

import numpy as np

from faultwatch_models.engine.building.flatten import diagram_of
from faultwatch_models.engine.building.program import Program
from faultwatch_models.engine.diagram import Diagram, Ints
from faultwatch_models.engine.graph import Graph
from faultwatch_models.engine.jit import Kernel

_FRAME = 6
_CACHE_SHARE = 2


@Kernel
def _conjoin(
    nodes: Ints,
    buckets: Ints,
    cache: Ints,
    left: Ints,
    right: Ints,
    slots: Ints,
    stack: Ints,
    state: tuple[int, int, int, int, int],
    allowed: int,
) -> tuple[tuple[int, int, int, int, int], int]:
    """Run ANDs until none is left, the nodes run out, or the allowed steps do. Returns the new state and the
    steps taken. The state is the AND in hand, the node count, the top of the stack, and the pair of edges."""
    op, count, top, f, g = state
    capacity, entries, steps = len(buckets), len(cache) >> 2, 0
    base = len(slots) - len(left)
    while op < len(left):
        if top == 0:
            f, g = slots[left[op] >> 1] ^ (left[op] & 1), slots[right[op] >> 1] ^ (right[op] & 1)
        if f > g:
            f, g = g, f
        if f == 0 or f == g ^ 1:
            result = 0
        elif f == 1 or f == g:
            result = g
        else:
            at = 4 * ((f * 1234567891 + g * 741457003) >> 13 & (entries - 1))
            if cache[at] == f and cache[at + 1] == g:
                result = cache[at + 2]
            else:
                if steps >= allowed or count + top // _FRAME + 2 >= capacity:
                    break
                steps += 1
                i, j = 4 * (f >> 1), 4 * (g >> 1)
                level = max(nodes[i], nodes[j])
                stack[top], stack[top + 1], stack[top + 2], stack[top + 3] = f, g, level, -1
                stack[top + 4], stack[top + 5] = f, g
                if nodes[i] == level:
                    stack[top + 4], f = nodes[i + 2] ^ (f & 1), nodes[i + 1] ^ (f & 1)
                if nodes[j] == level:
                    stack[top + 5], g = nodes[j + 2] ^ (g & 1), nodes[j + 1] ^ (g & 1)
                top += _FRAME
                continue
        while top and stack[top - 3] >= 0:
            top -= _FRAME
            level, high = stack[top + 2], stack[top + 3]
            if high != result:
                sign = result & 1
                high, low = high ^ sign, result ^ sign
                at = (high * 1234567891 + low * 741457003 + level * 402653189) >> 13 & (capacity - 1)
                # The newest node has no parent yet, which saves a search through memory.
                node = 0 if max(high, low) >> 1 == count - 1 else buckets[at]
                while node and not (
                    nodes[4 * node + 1] == high and nodes[4 * node + 2] == low and nodes[4 * node] == level
                ):
                    node = nodes[4 * node + 3]
                if not node:
                    node, i = count, 4 * count
                    nodes[i], nodes[i + 1], nodes[i + 2], nodes[i + 3] = level, high, low, buckets[at]
                    buckets[at] = node
                    count += 1
                result = 2 * node + sign
            f, g = stack[top], stack[top + 1]
            at = 4 * ((f * 1234567891 + g * 741457003) >> 13 & (entries - 1))
            cache[at], cache[at + 1], cache[at + 2] = f, g, result
        if top:
            stack[top - 3], f, g = result, stack[top - 2], stack[top - 1]
        else:
            slots[base + op] = result
            op += 1
    return (op, count, top, f, g), steps


@Kernel
def _rehash(nodes: Ints, count: int, buckets: Ints, old_cache: Ints, cache: Ints) -> None:
    for node in range(1, count):
        i = 4 * node
        mixed = nodes[i + 1] * 1234567891 + nodes[i + 2] * 741457003 + nodes[i] * 402653189
        at = mixed >> 13 & (len(buckets) - 1)
        nodes[i + 3], buckets[at] = buckets[at], node
    for i in range(0, len(old_cache), 4):
        f, g = old_cache[i], old_cache[i + 1]
        if f:
            at = 4 * ((f * 1234567891 + g * 741457003) >> 13 & ((len(cache) >> 2) - 1))
            cache[at], cache[at + 1], cache[at + 2] = f, g, old_cache[i + 2]


class Builder:
    """One order's attempt."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.steps = 0
        levels = len(program.order)
        self._ops = np.array(program.left, np.int32), np.array(program.right, np.int32)
        self._slots = 2 * np.arange(1 + levels + len(program.left), dtype=np.int32)
        self._stack = np.empty(_FRAME * (levels + 1), np.int32)
        self._state = (0, 1 + levels, 0, 0, 0)
        variables = np.zeros((1 + levels, 4), np.int32)
        variables[:, 0], variables[:, 1] = np.arange(-1, levels), 1
        self._nodes = variables.ravel()
        self._cache = np.zeros(0, np.int32)
        self._resize(1 << (8 * levels + 8).bit_length())

    @property
    def done(self) -> bool:
        return self._state[0] == len(self.program.left)

    @property
    def gates_done(self) -> int:
        return bisect_right(self.program.gate_ends, self._state[0])

    @property
    def nodes(self) -> int:
        return self._state[1]

    def advance(self, steps: int) -> None:
        """Take that many more steps, each of which makes at most one node, or finish."""
        while steps > 0 and not self.done:
            run = _conjoin.for_steps(min(steps, len(self._buckets)))
            tables = self._nodes, self._buckets, self._cache
            self._state, taken = run(*tables, *self._ops, self._slots, self._stack, self._state, steps)
            self.steps, steps = self.steps + taken, steps - taken
            if steps > 0 and not self.done:
                self._resize(len(self._buckets) * (4 if self.nodes < 1 << 18 else 2))

    def diagram(self, graph: Graph) -> Diagram:
        edges = (self._slots[:, None] ^ [0, 1]).ravel().tolist()
        return diagram_of(graph, self.program, self._nodes[: 4 * self.nodes], edges)

    def _resize(self, capacity: int) -> None:
        nodes, cache = np.empty(4 * capacity, np.int32), np.zeros(4 * capacity // _CACHE_SHARE, np.int32)
        nodes[: 4 * self.nodes] = self._nodes[: 4 * self.nodes]
        self._nodes, self._buckets = nodes, np.zeros(capacity, np.int32)
        _rehash.for_steps(self.nodes)(nodes, self.nodes, self._buckets, self._cache, cache)
        self._cache = cache
