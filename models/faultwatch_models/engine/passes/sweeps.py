"""Probabilities and importances (Rauzy 1993; Dutuit and Rauzy 2001). See `Diagram` for the arrays.

`value` holds two numbers a node: the probability that it is true, and that it is false. Both are carried
because either, taken from the other, loses its digits when it is small.

With `sets`, the diagram is a family of cut sets, and the result is the sum of their probabilities.
"""

import numpy as np

from faultwatch_models.engine.diagram import Ints, Nodes
from faultwatch_models.engine.jit import Kernel
from faultwatch_models.engine.results import Floats

LANES = 32
"""Rows that are swept at once, with vector instructions."""

_CANCELLED = 1e-4


@Kernel
def _forward(
    source: Ints, first: Nodes, high: Nodes, low: Nodes, p: Floats, sets: bool, value: Floats
) -> None:
    value[0], value[1], value[2], value[3] = 0.0, 1.0, 1.0, 0.0
    for level in range(len(source)):
        at = source[level]
        yes, no = (p[at], 1 - p[at]) if at >= 0 else (value[2 * ~at], value[2 * ~at + 1])
        if sets:
            no = 1.0
        for node in range(first[level], first[level + 1]):
            hi, lo = 2 * high[node], 2 * low[node]
            true, false = yes * value[hi] + no * value[lo], yes * value[hi + 1] + no * value[lo + 1]
            value[2 * node], value[2 * node + 1] = true, false


@Kernel
def _backward(
    source: Ints,
    first: Nodes,
    high: Nodes,
    low: Nodes,
    p: Floats,
    sets: bool,
    value: Floats,
    top: int,
    birnbaum: Floats,
) -> None:
    reach = np.zeros(len(high))
    reach[top] = 1.0
    for level in range(len(source) - 1, -1, -1):
        at, slope = source[level], 0.0
        yes, no = (p[at], 1 - p[at]) if at >= 0 else (value[2 * ~at], value[2 * ~at + 1])
        if sets:
            no = 1.0
        for node in range(first[level], first[level + 1]):
            hi, lo, share = high[node], low[node], reach[node]
            true, false = value[2 * hi] - value[2 * lo], value[2 * lo + 1] - value[2 * hi + 1]
            slope += share * (value[2 * hi] if sets else true if value[2 * lo] < 0.5 else false)
            reach[hi] += share * yes
            reach[lo] += share * no
        if at >= 0:
            birnbaum[at] = slope
        else:
            reach[~at] += slope


@Kernel
def values(source: Ints, first: Nodes, high: Nodes, low: Nodes, p: Floats) -> Floats:
    value = np.empty(2 * len(high))
    _forward(source, first, high, low, p, False, value)
    return value


@Kernel
def importances(
    source: Ints, first: Nodes, high: Nodes, low: Nodes, top: int, p: Floats, sets: bool
) -> tuple[float, Floats, Floats, Floats]:
    """The top's probability P and, for each event, Birnbaum and P with it forced true and forced false."""
    value, birnbaum = np.empty(2 * len(high)), np.zeros(len(p))
    _forward(source, first, high, low, p, sets, value)
    _backward(source, first, high, low, p, sets, value, top, birnbaum)
    total = value[2 * top]
    if_true, if_false, forced = np.empty(len(p)), np.empty(len(p)), np.empty(len(p))
    for event in range(len(p)):
        forced[event] = p[event]
    for event in range(len(p)):
        for state, result in ((1.0, if_true), (0.0, if_false)):
            result[event] = total + (state - p[event]) * birnbaum[event]
            # For an event in nearly every cut set the difference has cancelled, and only a sweep will do.
            if result[event] < _CANCELLED * total:
                forced[event] = state
                _forward(source, first, high, low, forced, sets, value)
                forced[event], result[event] = p[event], value[2 * top]
    return total, birnbaum, if_true, if_false


@Kernel
def rows_with_birnbaum(
    source: Ints, first: Nodes, high: Nodes, low: Nodes, top: int, rows: Floats
) -> tuple[Floats, Floats]:
    value, result, birnbaum = np.empty(2 * len(high)), np.empty(len(rows)), np.zeros(rows.shape)
    for row in range(len(rows)):
        _forward(source, first, high, low, rows[row], False, value)
        _backward(source, first, high, low, rows[row], False, value, top, birnbaum[row])
        result[row] = value[2 * top]
    return result, birnbaum


@Kernel
def places(source: Ints, high: Nodes, low: Nodes, tops: Ints) -> Nodes:
    """Where each node's value is kept. A place is used again after its last reader, to stay in the cache."""
    place, free = np.zeros(len(high), np.uint32), np.empty(len(high), np.uint32)
    place[1], used, spare = 1, 2, 0
    for at in source:
        if at < -2 and not place[~at]:
            place[~at], used = used, used + 1
    for top in tops:
        if top > 1 and not place[top]:
            place[top], used = used, used + 1
    for node in range(len(high) - 1, 1, -1):
        for each in (np.int64(node), np.int64(high[node]), np.int64(low[node])):
            if each and not place[each]:
                place[each] = free[spare - 1] if spare else used
                spare, used = max(spare - 1, 0), used + (spare == 0)
        free[spare], spare = place[node], spare + 1
    return place


@Kernel
def rows_in_lanes(
    source: Ints, first: Nodes, high: Nodes, low: Nodes, place: Nodes, size: int, tops: Ints, columns: Floats
) -> Floats:
    """The probability of each top, for each column of leaves. `size` is the number of places."""
    count = columns.shape[1]
    result, value = np.empty((count, len(tops))), np.zeros((size, 2 * LANES))
    yes, no = np.empty(2 * LANES), np.empty(2 * LANES)
    for lane in range(LANES):
        value[0, LANES + lane] = value[1, lane] = 1.0
    for start in range(0, count, LANES):
        for level in range(len(source)):
            at = source[level]
            for lane in range(LANES):
                if at >= 0:
                    q = columns[at, min(start + lane, count - 1)]
                    true, false = q, 1 - q
                else:
                    true, false = value[place[~at], lane], value[place[~at], LANES + lane]
                yes[lane] = yes[LANES + lane] = true
                no[lane] = no[LANES + lane] = false
            for node in range(first[level], first[level + 1]):
                here, hi, lo = place[node], place[high[node]], place[low[node]]
                for lane in range(2 * LANES):
                    value[here, lane] = yes[lane] * value[hi, lane] + no[lane] * value[lo, lane]
        for lane in range(min(LANES, count - start)):
            for index in range(len(tops)):
                result[start + lane, index] = value[place[tops[index]], lane]
    return result


@Kernel
def envelope(
    source: Ints, first: Nodes, high: Nodes, low: Nodes, least: Floats, most: Floats, upper: bool
) -> Floats:
    """A bound on each node, when each event's probability, whatever else is known, lies within a range."""
    value = np.empty((len(high), 4))  # The highest chance of true and its complement; then the lowest.
    for side in (0, 2):
        value[0, side], value[0, side + 1], value[1, side], value[1, side + 1] = 0.0, 1.0, 1.0, 0.0
    for level in range(len(source)):
        at = source[level]
        if at >= 0:
            up, down = (most[at], 1 - most[at]), (least[at], 1 - least[at])
        else:
            up, down = (value[~at, 0], value[~at, 1]), (value[~at, 2], value[~at, 3])
        for node in range(first[level], first[level + 1]):
            hi, lo = high[node], low[node]
            for side in (0, 2):
                if value[lo, side] < 0.5:
                    rising = value[hi, side] > value[lo, side]
                else:
                    rising = value[hi, side + 1] < value[lo, side + 1]
                yes, no = up if rising == (side == 0) else down
                value[node, side] = yes * value[hi, side] + no * value[lo, side]
                value[node, side + 1] = yes * value[hi, side + 1] + no * value[lo, side + 1]
    return value[:, 0 if upper else 2].copy()


@Kernel
def mixed_values(
    source: Ints, first: Nodes, high: Nodes, low: Nodes, top: int, p: Floats, columns: Ints, rows: Floats
) -> Floats:
    """The top's probability for each of the rows, which replace some columns of `p`."""
    p, tops = np.asarray(p).copy(), np.empty(len(rows))
    for case in range(len(rows)):
        for at in range(len(columns)):
            p[columns[at]] = rows[case, at]
        tops[case] = values(source, first, high, low, p)[2 * top]
    return tops


@Kernel
def mixed_importances(
    source: Ints,
    first: Nodes,
    high: Nodes,
    low: Nodes,
    top: int,
    p: Floats,
    columns: Ints,
    rows: Floats,
    weights: Floats,
) -> tuple[Floats, Floats]:
    """The same, and the weighted sums of Birnbaum, P₁, P₀ and P − P₀."""
    p, tops, sums = np.asarray(p).copy(), np.empty(len(rows)), np.zeros((4, len(p)))
    for case in range(len(rows)):
        for at in range(len(columns)):
            p[columns[at]] = rows[case, at]
        tops[case], birnbaum, if_true, if_false = importances(source, first, high, low, top, p, False)
        for at in range(len(p)):
            sums[0, at] += weights[case] * birnbaum[at]
            sums[1, at] += weights[case] * if_true[at]
            sums[2, at] += weights[case] * if_false[at]
            sums[3, at] += weights[case] * birnbaum[at] * p[at]
    return tops, sums
