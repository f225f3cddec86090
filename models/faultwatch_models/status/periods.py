"""Sets of time, as sorted, disjoint intervals, with union, intersection and difference."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate, chain, zip_longest
from math import inf
from operator import itemgetter

Interval = tuple[float, float]
"""From a start up to, but not including, an end, which may be infinite."""


class Periods:
    __slots__ = ("_seconds_before", "intervals")

    def __init__(self, intervals: Iterable[Interval] = ()) -> None:
        merged: list[Interval] = []
        for start, end in sorted(intervals):
            if merged and start <= merged[-1][1]:
                merged[-1] = merged[-1][0], max(merged[-1][1], end)
            elif start < end:
                merged.append((start, end))
        self.intervals = merged
        self._seconds_before = list(accumulate((end - start for start, end in merged[:-1]), initial=0.0))

    def __iter__(self) -> Iterator[Interval]:
        return iter(self.intervals)

    def __bool__(self) -> bool:
        return bool(self.intervals)

    def __contains__(self, time: float) -> bool:
        index = bisect_right(self.intervals, (time, inf))
        return index > 0 and time < self.intervals[index - 1][1]

    def __or__(self, other: "Periods") -> "Periods":
        return Periods([*self, *other])

    def __invert__(self) -> "Periods":
        edges = [-inf, *(edge for interval in self for edge in interval), inf]
        return Periods(zip(edges[::2], edges[1::2], strict=True))

    def __sub__(self, other: "Periods") -> "Periods":
        return ~(~self | other) if self and other else self

    def __and__(self, other: "Periods") -> "Periods":
        return self - ~other

    def reaching(self, start: float, end: float = inf) -> list[Interval]:
        """The intervals that last until `start` or beyond, and begin before `end`."""
        first = bisect_left(self.intervals, start, key=itemgetter(1))
        return self.intervals[first : bisect_left(self.intervals, end, key=itemgetter(0))]

    def first_difference(self, other: "Periods") -> float:
        """The first time that is in only one of the two; infinite if they are equal."""
        if self.intervals == other.intervals:
            return inf
        edges = zip_longest(chain(*self), chain(*other), fillvalue=inf)
        return next(min(pair) for pair in edges if pair[0] != pair[1])

    def seconds_until(self, time: float) -> float:
        index = bisect_right(self.intervals, (time, inf)) - 1
        if index < 0:
            return 0.0
        start, end = self.intervals[index]
        return self._seconds_before[index] + min(end, time) - start
