"""The union of a component's maintenance windows, kept up to date one source at a time."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Iterator
from operator import itemgetter

from faultwatch_models.status.periods import Interval, Periods

_start, _end = itemgetter(0), itemgetter(1)


class WindowUnion:
    """The cost of a change depends on the windows that it overlaps, not on how many there are in all."""

    __slots__ = ("_by_source", "_union", "_windows")

    def __init__(self) -> None:
        self._by_source: dict[str, frozenset[Interval]] = {}
        self._windows: list[Interval] = []
        self._union: list[Interval] = []

    def replace(self, source: str, windows: Iterable[Interval]) -> None:
        """Set all of a source's windows."""
        old, new = self._by_source.pop(source, frozenset()), frozenset(windows)
        if new:
            self._by_source[source] = new
        for window in old - new:
            self._remove(window)
        for window in sorted(new - old):
            self._add(window)

    def after(self, time: float) -> list[Interval]:
        """The periods that have not ended by a time."""
        return self._union[bisect_right(self._union, time, key=_end) :]

    def edges(self, time: float) -> Iterator[tuple[float, bool]]:
        """Each time at which those periods open or close, with whether they open."""
        for index in range(bisect_right(self._union, time, key=_end), len(self._union)):
            start, end = self._union[index]
            yield max(start, time), True
            yield end, False

    def _add(self, window: Interval) -> None:
        insort(self._windows, window)
        (start, end), union = window, self._union
        first, last = bisect_left(union, start, key=_end), bisect_right(union, end, key=_start)
        if first < last:
            start, end = min(start, union[first][0]), max(end, union[last - 1][1])
        union[first:last] = [(start, end)]

    def _remove(self, window: Interval) -> None:
        windows = self._windows
        del windows[bisect_left(windows, window)]
        index = bisect_right(self._union, window[0], key=_start) - 1
        start, end = self._union[index]
        inside = windows[bisect_left(windows, start, key=_start) : bisect_left(windows, end, key=_start)]
        self._union[index : index + 1] = Periods(inside).intervals
