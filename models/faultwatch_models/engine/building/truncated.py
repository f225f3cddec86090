"""Builds a pair of diagrams, one true only where the top is, and one true at least there.

Each AND is built breadth first, so that the chance of reaching each pair of cofactors is known before it is
expanded. A pair that can change the result by less than a threshold is not expanded: it becomes false in the
lower bound, and one of its two operands in the upper. Both are Boolean functions, so they stay bounds
whatever the probabilities become; the ones given here only decide where they are tight.

The tables are those of `exact`. `chance` holds each edge's probability. `pairs` holds six numbers a pair: its
edges, its high and low results (an edge, or the complement (~) of a pair), the next of its level (then
the level itself), and its place in `table`.
"""

import numpy as np

from faultwatch_models.engine.building.flatten import diagram_of
from faultwatch_models.engine.building.program import Program
from faultwatch_models.engine.diagram import Diagram, Ints
from faultwatch_models.engine.graph import Graph
from faultwatch_models.engine.jit import Kernel, work_time
from faultwatch_models.engine.results import Floats

_FULL = -1
_MIN_PAIRS = 8


@Kernel
def _expand(
    nodes: Ints,
    chance: Floats,
    pairs: Ints,
    reach: Floats,
    table: Ints,
    heads: Ints,
    sequence: Ints,
    threshold: float,
    upper: bool,
) -> tuple[int, bool]:
    """From pair 1 down. Returns how many pairs there are, or _FULL, and whether any was cut off."""
    count, done, cut = 2, 1, False
    level = max(nodes[4 * (pairs[6] >> 1)], nodes[4 * (pairs[7] >> 1)])
    heads[level], pairs[10], pairs[11], reach[1] = 1, 0, 0, 1.0
    while done < count:
        while not heads[level]:
            level -= 1
        pair = heads[level]
        heads[level], sequence[done], done = pairs[6 * pair + 4], pair, done + 1
        f, g, pairs[6 * pair + 4] = pairs[6 * pair], pairs[6 * pair + 1], level
        if chance[f] > chance[g] or (chance[f] > 0.5 and chance[f ^ 1] < chance[g ^ 1]):
            f, g = g, f
        if reach[pair] * (min(chance[f], chance[g ^ 1]) if upper else chance[f]) < threshold:
            pairs[6 * pair + 2] = pairs[6 * pair + 3] = f if upper else 0
            cut = True
            continue
        if count + 2 > len(reach):
            return _FULL, cut
        for side in range(2):
            a = nodes[4 * (f >> 1) + 1 + side] ^ (f & 1) if nodes[4 * (f >> 1)] == level else f
            b = nodes[4 * (g >> 1) + 1 + side] ^ (g & 1) if nodes[4 * (g >> 1)] == level else g
            if a > b:
                a, b = b, a
            if a == 0 or a == b ^ 1:
                result = 0
            elif a == 1 or a == b:
                result = b
            else:
                at = (a * 1234567891 + b * 741457003) >> 13 & (len(table) - 1)
                while table[at] and (pairs[6 * table[at]] != a or pairs[6 * table[at] + 1] != b):
                    at = (at + 1) & (len(table) - 1)
                found = table[at]
                if not found:
                    found, below = count, max(nodes[4 * (a >> 1)], nodes[4 * (b >> 1)])
                    pairs[6 * found], pairs[6 * found + 1] = a, b
                    pairs[6 * found + 4], pairs[6 * found + 5] = heads[below], at
                    table[at], heads[below], reach[found], count = found, found, 0.0, count + 1
                reach[found] += reach[pair] * chance[2 * level + 2 + side]
                result = ~found
            pairs[6 * pair + 2 + side] = result
    return count, cut


@Kernel
def _reduce(
    nodes: Ints,
    buckets: Ints,
    chance: Floats,
    pairs: Ints,
    table: Ints,
    sequence: Ints,
    made: int,
    count: int,
) -> int:
    """Turn the pairs into nodes, from the bottom up. Each one's edge replaces its first number."""
    for index in range(made - 1, 0, -1):
        i = 6 * sequence[index]
        level, high, low = pairs[i + 4], pairs[i + 2], pairs[i + 3]
        high, low = pairs[6 * ~high] if high < 0 else high, pairs[6 * ~low] if low < 0 else low
        table[pairs[i + 5]], pairs[i] = 0, high
        if high == low:
            continue
        sign = low & 1
        high, low = high ^ sign, low ^ sign
        at = (high * 1234567891 + low * 741457003 + level * 402653189) >> 13 & (len(buckets) - 1)
        node = buckets[at]
        while node and not (
            nodes[4 * node + 1] == high and nodes[4 * node + 2] == low and nodes[4 * node] == level
        ):
            node = nodes[4 * node + 3]
        if not node:
            node, j, yes, no = count, 4 * count, chance[2 * level + 2], chance[2 * level + 3]
            nodes[j], nodes[j + 1], nodes[j + 2], nodes[j + 3] = level, high, low, buckets[at]
            chance[2 * node] = yes * chance[high] + no * chance[low]
            chance[2 * node + 1] = yes * chance[high ^ 1] + no * chance[low ^ 1]
            buckets[at], count = node, count + 1
        pairs[i] = 2 * node + sign
    return count


@Kernel
def _collect(nodes: Ints, buckets: Ints, chance: Floats, count: int, variables: int, edges: Ints) -> int:
    """Keep only the variables and what the edges reach, and renumber the edges."""
    moved = np.zeros(count, np.int32)
    for edge in edges:
        moved[edge >> 1] = 1
    for node in range(count - 1, variables, -1):
        if moved[node]:
            moved[nodes[4 * node + 1] >> 1] = moved[nodes[4 * node + 2] >> 1] = 1
    for at in range(len(buckets)):
        buckets[at] = 0
    kept, moved[0] = 1, 0
    for node in range(1, count):
        if moved[node] or node <= variables:
            level, high, low = nodes[4 * node], nodes[4 * node + 1], nodes[4 * node + 2]
            high, low = 2 * int(moved[high >> 1]) + (high & 1), 2 * int(moved[low >> 1])
            at = (high * 1234567891 + low * 741457003 + level * 402653189) >> 13 & (len(buckets) - 1)
            j = 4 * kept
            nodes[j], nodes[j + 1], nodes[j + 2], nodes[j + 3] = level, high, low, buckets[at]
            chance[2 * kept], chance[2 * kept + 1] = chance[2 * node], chance[2 * node + 1]
            buckets[at], moved[node], kept = kept, kept, kept + 1
    for index in range(len(edges)):
        edges[index] = 2 * moved[edges[index] >> 1] + (edges[index] & 1)
    return kept


class OverBudget(Exception):
    """The nodes or the time ran out."""


class TruncatedBuilder:
    """Builds both bounds in one variable order, with a cut-off threshold for each AND."""

    def __init__(self, graph: Graph, program: Program, p: Floats, thresholds: Floats, nodes: int) -> None:
        """`p` has each event's probability."""
        self.steps = 0
        self.cut = False
        """Whether any pair was cut off."""
        self._graph, self._program, self._thresholds, self._most_nodes = graph, program, thresholds, nodes
        self._variables = variables = len(program.order)
        self._count = 1 + variables
        self._nodes = np.zeros(4 * self._count, np.int32)
        self._nodes[::4], self._nodes[1::4] = np.arange(-1, variables), 1
        chances = np.array(
            [0.0, *(p[graph.event[each]] if each in graph.event else 0.0 for each in program.order)]
        )
        self._chance = np.column_stack([chances, 1 - chances]).ravel()
        self._upper = np.zeros(2 * (self._count + len(program.left)), np.int32)
        """The edge of each operand's upper bound. The lower is the complement of its complement's."""
        self._upper[: 2 * self._count] = np.arange(2 * self._count)
        self.chances = np.ones(len(self._upper))
        """Each operand's upper bound."""
        self.chances[: len(self._chance)] = self._chance
        self._buckets = np.zeros(1, np.int32)
        self._size_pairs(_MIN_PAIRS)
        self._last_use = np.zeros(len(self._upper) // 2, np.int64)
        for operands in (program.left, program.right):
            np.maximum.at(self._last_use, np.array(operands, np.int64) >> 1, np.arange(len(operands)))
        self._modules = {
            level: program.results[n] for level, n in enumerate(program.order) if n not in graph.event
        }
        self._last_use[[each >> 1 for each in (*program.tops, *self._modules.values())]] = len(program.left)

    def run(self, deadline: float, exact_levels: int) -> None:
        """Nothing is cut off within the lowest levels, which are those of the modules."""
        program, upper, variables = self._program, self._upper.data, self._variables
        ready_after = (((each >> 1) - variables, level, each) for level, each in self._modules.items())
        awaited = sorted(ready_after, reverse=True)
        for op, (left, right) in enumerate(zip(program.left, program.right, strict=True)):
            while awaited and awaited[-1][0] <= op:
                _, level, operand = awaited.pop()
                self._chance[2 * level + 2 : 2 * level + 4] = self.chances[[operand, operand ^ 1]]
                self.chances[2 * level + 2 : 2 * level + 4] = self.chances[[operand, operand ^ 1]]
            if work_time() > deadline:
                raise OverBudget
            result = 2 * (1 + variables + op)
            if op in program.brackets:
                upper[result], upper[result + 1] = upper[right], upper[left ^ 1]
            else:
                exact = upper[left] == upper[left ^ 1] ^ 1 and upper[right] == upper[right ^ 1] ^ 1
                if self._conjoin(op, 0, exact_levels) or not exact:
                    self._conjoin(op, 1, exact_levels)
                else:
                    upper[result + 1] = upper[result] ^ 1
            self.chances[result : result + 2] = self._chance[[upper[result], upper[result + 1]]]

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """Of each top, at the probabilities given."""
        chance, upper = self._chance.data, self._upper.data
        return [(chance[upper[top ^ 1] ^ 1], chance[upper[top]]) for top in self._program.tops]

    @property
    def exact(self) -> bool:
        return all(self._upper[top] == self._upper[top ^ 1] ^ 1 for top in self._program.tops)

    def diagrams(self) -> tuple[Diagram, Diagram]:
        """The lower bound and the upper."""
        nodes, lower = self._nodes[: 4 * self._count], self._upper.reshape(-1, 2)[:, ::-1].ravel() ^ 1
        return (
            diagram_of(self._graph, self._program, nodes, lower.tolist()),
            diagram_of(self._graph, self._program, nodes, self._upper.tolist()),
        )

    def _conjoin(self, op: int, lower: int, exact_levels: int) -> bool:
        """Set one bound of an AND. Returns whether any pair was cut off."""
        upper, left, right = self._upper.data, self._program.left[op], self._program.right[op]
        result = 2 * (1 + self._variables + op) + lower
        f, g = sorted((upper[left ^ lower] ^ lower, upper[right ^ lower] ^ lower))
        if f <= 1 or f >> 1 == g >> 1:
            upper[result] = (g if f in (1, g) else 0) ^ lower
            return False
        in_module = max(self._nodes[4 * (f >> 1)], self._nodes[4 * (g >> 1)]) < exact_levels
        threshold = 0.0 if in_module else float(self._thresholds[op])
        while True:
            # Making room renumbers the edges.
            self._pairs[6:8] = upper[left ^ lower] ^ lower, upper[right ^ lower] ^ lower
            work = self._pairs, self._reach, self._table, self._heads, self._sequence
            made, cut = _expand.for_steps(len(self._reach))(
                self._nodes, self._chance, *work, threshold, not lower
            )
            if made != _FULL:
                break
            self._size_pairs(4 * len(self._reach))
        tables = self._nodes, self._buckets, self._chance, self._pairs, self._table, self._sequence
        self._count = _reduce.for_steps(made)(*tables, made, self._count)
        self.steps, self.cut = self.steps + made, self.cut or cut
        upper[result] = int(self._pairs[6]) ^ lower
        self._make_room(op, len(self._reach))
        return cut

    def _size_pairs(self, size: int) -> None:
        if size > max(self._most_nodes // 4, _MIN_PAIRS):
            raise OverBudget
        self._pairs, self._reach = np.empty(6 * size, np.int32), np.empty(size)
        self._table, self._sequence = np.zeros(2 * size, np.int32), np.empty(size, np.int32)
        self._heads = np.zeros(self._variables + 1, np.int32)
        self._grow(size)

    def _make_room(self, op: int, room: int) -> None:
        if self._count + room > len(self._buckets):
            dead = self._last_use < op
            dead[: 1 + self._variables] = dead[1 + self._variables + op] = False
            self._upper.reshape(-1, 2)[dead] = 0
            self._collect_garbage()
            self._grow(room + self._count)

    def _grow(self, room: int) -> None:
        if self._count + room <= len(self._buckets):
            return
        capacity = 1 << (self._count + room).bit_length()
        if capacity > max(self._most_nodes, 4 * len(self._upper) + 8 * _MIN_PAIRS):
            raise OverBudget
        nodes, chance = np.empty(4 * capacity, np.int32), np.empty(2 * capacity)
        nodes[: 4 * self._count] = self._nodes[: 4 * self._count]
        chance[: 2 * self._count] = self._chance[: 2 * self._count]
        self._nodes, self._chance, self._buckets = nodes, chance, np.empty(capacity, np.int32)
        self._collect_garbage()

    def _collect_garbage(self) -> None:
        tables = self._nodes, self._buckets, self._chance
        self._count = _collect.for_steps(len(self._buckets))(
            *tables, self._count, self._variables, self._upper
        )
