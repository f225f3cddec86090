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
        last = -inf
        for start, end in sorted(intervals):
            if merged and start <= last:
                if end > last:
                    merged[-1], last = (merged[-1][0], end), end
            elif start < end:
                merged.append((start, end))
                last = end
        self.intervals = merged
        self._seconds_before: list[float] | None = None

    @staticmethod
    def _of(merged: list[Interval]) -> "Periods":
        """From intervals that are in order, and of which none is empty or touches the next."""
        periods = object.__new__(Periods)
        periods.intervals, periods._seconds_before = merged, None
        return periods

    def __iter__(self) -> Iterator[Interval]:
        return iter(self.intervals)

    def __bool__(self) -> bool:
        return bool(self.intervals)

    def __contains__(self, time: float) -> bool:
        index = bisect_right(self.intervals, (time, inf))
        return index > 0 and time < self.intervals[index - 1][1]

    def __or__(self, other: "Periods") -> "Periods":
        if self.intervals and other.intervals:
            return Periods(self.intervals + other.intervals)
        return self if self.intervals else other

    def __invert__(self) -> "Periods":
        gaps, last = [], -inf
        for start, end in self.intervals:
            if last < start:
                gaps.append((last, start))
            last = end
        if last < inf:
            gaps.append((last, inf))
        return Periods._of(gaps)

    def __sub__(self, other: "Periods") -> "Periods":
        return self & ~other if self.intervals and other.intervals else self

    def __and__(self, other: "Periods") -> "Periods":
        others, index, found = other.intervals, 0, []
        for start, end in self.intervals:
            while index < len(others):
                began, ended = others[index]
                if began >= end:
                    break
                if ended > start:
                    found.append((began if began > start else start, ended if ended < end else end))
                if ended > end:
                    break
                index += 1
        return Periods._of(found) if found else NEVER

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
        if not index:
            return float((time if time < end else end) - start)
        if self._seconds_before is None:
            lengths = (ended - began for began, ended in self.intervals[:-1])
            self._seconds_before = list(accumulate(lengths, initial=0.0))
        return self._seconds_before[index] + (time if time < end else end) - start


NEVER = Periods()
"""No time at all. Most of a fleet's sets are empty, and share this one."""
