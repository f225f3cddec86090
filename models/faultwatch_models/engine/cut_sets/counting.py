"""Counts the sets of a family without listing them."""

import numpy as np

from faultwatch_models.engine.diagram import Diagram, Ints, Nodes
from faultwatch_models.engine.jit import Kernel
from faultwatch_models.engine.results import Floats

_MAX_BITS = 1 << 32
_MAX_STEPS = 200_000_000


def count_sets(family: Diagram) -> int:
    """In Python's integers, since counts pass 2⁶⁴ easily."""
    counts = np.zeros(len(family), object)
    counts[1] = 1
    first = family.first.tolist()
    for at, start, end in zip(family.source.tolist(), first, first[1:], strict=False):
        if start < end:
            high = counts[family.high[start:end]]
            counts[start:end] = (high if at >= 0 else high * counts[~at]) + counts[family.low[start:end]]
    return int(counts[family.tops[0]])


def count_by_order(family: Diagram, total: int) -> dict[int, int] | None:
    """None if that would take too much memory.

    A node's counts are the digits of one integer, from its shortest sets up, so that multiplying two such
    integers joins the sets of a module with those that follow it.
    """
    if not total:
        return {}
    width, bits = total.bit_length() // 8 * 8 + 8, 0
    digits, shortest = [0, 1], [0, 0]
    first, high, low = family.first.tolist(), family.high.data, family.low.data
    for at, start, end in zip(family.source.tolist(), first, first[1:], strict=False):
        factor, size = (1, 1) if at >= 0 else (digits[~at], shortest[~at])
        for hi, lo in zip(high[start:end], low[start:end], strict=True):
            taken, gap = factor * digits[hi], size + shortest[hi] - shortest[lo]
            if not taken:
                value, least = digits[lo], shortest[lo]
            elif not digits[lo]:
                value, least = taken, size + shortest[hi]
            elif gap >= 0:
                value, least = digits[lo] + (taken << gap * width), shortest[lo]
            else:
                value, least = taken + (digits[lo] << -gap * width), shortest[lo] + gap
            digits.append(value)
            shortest.append(least)
            if (bits := bits + value.bit_length()) > _MAX_BITS:
                return None
    value, step = digits[family.tops[0]], width // 8
    raw = value.to_bytes(value.bit_length() // 8 + 1, "little")
    counts = (int.from_bytes(raw[at : at + step], "little") for at in range(0, len(raw), step))
    return {order: count for order, count in enumerate(counts, shortest[family.tops[0]]) if count}


@Kernel
def _count_likely(
    source: Ints,
    level_of: Ints,
    high: Nodes,
    low: Nodes,
    top: int,
    weight: Floats,
    best: Floats,
    least: float,
    counts: Floats,
) -> bool:
    """Walk depth first, leaving each branch whose best set weighs less than `least`. False if it gave up."""
    depth = 2 * len(source) + 2
    # A cell is a node to go on from once a module is done: the node, the cell after it, and their best.
    cell, cell_best = np.zeros((depth, 2), np.int64), np.zeros(depth)
    branch, branch_weight = np.zeros((depth, 4), np.int64), np.zeros(depth)
    branch[0, 0], branch[0, 3], pending, steps = top, 1, 1, 0
    while pending and steps < _MAX_STEPS:
        pending -= 1
        node, after, order, cells = branch[pending]
        so_far = branch_weight[pending]
        while so_far + best[node] + cell_best[after] >= least and order < len(counts):
            steps += 1
            if node == 1:
                if not after:
                    counts[order] += 1
                    break
                node, after = cell[after]
                continue
            branch[pending, 0], branch[pending, 1] = low[node], after
            branch[pending, 2], branch[pending, 3], branch_weight[pending] = order, cells, so_far
            at, node, pending = source[level_of[node]], np.int64(high[node]), pending + 1
            if at >= 0:
                so_far, order = so_far + weight[at], order + 1
            else:
                cell[cells, 0], cell[cells, 1], cell_best[cells] = node, after, best[node] + cell_best[after]
                node, after, cells = np.int64(~at), cells, cells + 1
    return not pending


def count_likely(
    family: Diagram, weight: Floats, best: Floats, least: float, max_order: int
) -> dict[int, int] | None:
    """By order, the sets whose events' weights sum to at least `least`; None if there are too many."""
    counts = np.zeros(min(max_order, len(weight)) + 1)
    arrays = family.source, family.levels(), family.high, family.low
    walk = _count_likely.for_steps(min(count_sets(family), _MAX_STEPS) * len(family.source))
    if not walk(*arrays, family.tops[0], weight, best, least, counts):
        return None
    return {order: int(count) for order, count in enumerate(counts.tolist()) if count}
