"""Pareto fronts of probability against cost, bottom up over a decision diagram (Lopuhaä-Zwakenberg)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf
from operator import itemgetter
from typing import Any, NamedTuple

Point = tuple[float, float, int, Any, Any]
"""Cost, probability, and the strategy: the variable that comes first, then the points that follow it.

After a failure these are the points for when it is false and true; after a step, None and the next point.
A strategy that does nothing more has the variable −1. Plain tuples, because thousands are made each time.
"""
Front = list[Point]
"""By rising cost and probability. The first point costs nothing."""

# Figures that differ only by rounding are equal, or a front would fill with copies of its points.
_ABOVE = 1 + 1e-12
_STEEPER = 1 + 1e-9
_COST = itemgetter(0)


class TooLarge(Exception):
    """A front has more points than its limits allow."""


class Limits(NamedTuple):
    in_one_front: int
    in_all: int


@dataclass(frozen=True)
class Game:
    """A diagram in which each step comes after the failures that it sees, and before all others.

    Nodes 0 and 1 are false and true. A node is its variable, its low child and its high child.
    """

    unseen: Sequence[tuple[int, int, int]]
    """Nodes from 2 on, with no step below them."""
    moves: Sequence[tuple[int, int, int]]
    """The nodes after those."""
    root: int
    steps: int
    """Variables below this are attack steps, and the rest are failures."""

    def maximal(self, values: Sequence[float], limits: Limits) -> Front:
        """The front for the most that a strategy can cost.

        `values` has each failure's probability and each step's cost: negative if taken, infinite if blocked.
        """
        return self._solve(values, limits, _pareto_front, _within_budget)

    def expected(self, values: Sequence[float], limits: Limits) -> Front:
        """The vertices of the front for what a strategy costs on average."""
        return self._solve(values, limits, _convex_hull, _by_slope)

    def _solve(
        self,
        values: Sequence[float],
        limits: Limits,
        prune: Callable[[Front], Front],
        mix: Callable[[Front, Front, float, int], Front],
    ) -> Front:
        chances = [0.0, 1.0]
        for variable, low, high in self.unseen:
            p = values[variable]
            chances.append((1 - p) * chances[low] + p * chances[high])
        fronts: list[Front] = [[(0.0, chance, -1, None, None)] for chance in chances]
        points = 0
        for variable, low, high in self.moves:
            value = values[variable]
            if variable >= self.steps:
                if 0 < value < 1:
                    front = prune(mix(fronts[low], fronts[high], value, variable))
                else:
                    front = fronts[high if value else low]
            elif 0 <= value < inf:
                paid = [(point[0] + value, point[1], variable, None, point) for point in fronts[high]]
                front = prune(sorted(fronts[low] + paid, key=_COST))
            else:
                front = fronts[high if value < 0 else low]
            fronts.append(front)
            points += len(front)
            if points > limits.in_all or len(front) > limits.in_one_front:
                raise TooLarge
        return fronts[self.root]


def _pareto_front(points: Front) -> Front:
    """The points that no other beats, from points by rising cost."""
    kept: Front = []
    cost = probability = -1.0
    for point in points:
        if point[1] > probability:
            if point[0] <= cost:
                kept.pop()
            kept.append(point)
            cost, probability = point[0] * _ABOVE, point[1] * _ABOVE
    return kept


def _convex_hull(points: Front) -> Front:
    """The points that no mixture of two others matches."""
    steps = _pareto_front(points)
    kept = steps[:2]
    for point in steps[2:]:
        while len(kept) > 1:
            a, b = kept[-2], kept[-1]
            if (b[1] - a[1]) * (point[0] - b[0]) > (point[1] - b[1]) * (b[0] - a[0]) * _STEEPER:
                break
            kept.pop()
        kept.append(point)
    return kept


def _within_budget(lows: Front, highs: Front, p: float, failure: int) -> Front:
    """For each budget, the best that it buys on either side of a failure."""
    points: Front = []
    i = j = 0
    while True:
        low, high = lows[i], highs[j]
        points.append((max(low[0], high[0]), (1 - p) * low[1] + p * high[1], failure, low, high))
        next_low = lows[i + 1][0] if i + 1 < len(lows) else inf
        next_high = highs[j + 1][0] if j + 1 < len(highs) else inf
        if next_low == next_high == inf:
            return points
        i += next_low <= next_high
        j += next_high <= next_low


def _by_slope(lows: Front, highs: Front, p: float, failure: int) -> Front:
    """The weighted sum of two convex fronts: their edges, steepest first."""
    points: Front = []
    i = j = 0
    while True:
        low, high = lows[i], highs[j]
        points.append(((1 - p) * low[0] + p * high[0], (1 - p) * low[1] + p * high[1], failure, low, high))
        low_slope = (lows[i + 1][1] - low[1]) / (lows[i + 1][0] - low[0]) if i + 1 < len(lows) else -1.0
        high_slope = (highs[j + 1][1] - high[1]) / (highs[j + 1][0] - high[0]) if j + 1 < len(highs) else -1.0
        if low_slope == high_slope == -1:
            return points
        i += low_slope >= high_slope
        j += high_slope >= low_slope
