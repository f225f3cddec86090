"""Tracks: for every moment, whether something is out, and by which root causes."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby, zip_longest
from math import inf
from operator import itemgetter
from typing import NamedTuple


class Root(NamedTuple):
    name: str
    planned: bool = False
    stale: bool = False
    opened: float = -inf
    """When its window opened, if it is planned."""


Roots = frozenset[Root] | None
"""None if it is not out. It can be out with no root, by a negation or a constant."""

Step = tuple[float, Roots]
Track = Sequence[Step]
"""Each step lasts until the next, and differs from the one before. Before the first, it is not out."""

_time = itemgetter(0)


def value_at(track: Track, time: float) -> Roots:
    index = bisect_right(track, time, key=_time)
    return track[index - 1][1] if index else None


def stretches(track: Track, start: float, end: float = inf) -> Iterator[tuple[float, float, Roots]]:
    """The start, end and value of each part of the time between two moments."""
    roots = value_at(track, start)
    for index in range(bisect_right(track, start, key=_time), bisect_left(track, end, key=_time)):
        yield start, track[index][0], roots
        start, roots = track[index]
    yield start, end, roots


def spliced(track: Track, start: float, steps: Iterable[Step]) -> Track:
    """The track until `start`, and these steps from then on. Of two at one time, the later counts."""
    result = list(track[: bisect_left(track, start, key=_time)])
    for time, roots in [(start, None), *steps]:
        if result and result[-1][0] == time:
            result.pop()
        if time < inf and roots != (result[-1][1] if result else None):
            result.append((time, roots))
    return result


def combined(tracks: Iterable[Track], is_out: Callable[[int], bool], start: float) -> Track:
    """From `start` on: out while `is_out` holds for the number of tracks that are, by all of their roots."""
    active = [track for track in tracks if track and (track[-1][0] > start or track[-1][1] is not None)]
    if not is_out(0) and len(active) <= 1:
        return active[0] if active and is_out(1) else ()
    out = {
        index: roots for index, track in enumerate(active) if (roots := value_at(track, start)) is not None
    }
    changes = [
        (time, index, roots)
        for index, track in enumerate(active)
        for time, roots in track[bisect_right(track, start, key=_time) :]
    ]

    def value() -> Roots:
        if not is_out(len(out)):
            return None
        # Outages seldom overlap, so most steps can share the set of the one track that is out.
        return next(iter(out.values())) if len(out) == 1 else frozenset[Root]().union(*out.values())

    steps = [(start, value())]
    for time, group in groupby(sorted(changes, key=_time), key=_time):
        for _, index, roots in group:
            if roots is None:
                del out[index]
            else:
                out[index] = roots
        if (roots := value()) != steps[-1][1]:
            steps.append((time, roots))
    return steps


def union(tracks: Iterable[Track], start: float) -> Track:
    return combined(tracks, lambda count: count > 0, start)


def tail(track: Track, start: float, end: float = inf) -> list[Step]:
    return [(time, roots) for time, _, roots in stretches(track, start, end)]


def first_difference(old: Sequence[tuple[float, object]], new: Sequence[tuple[float, object]]) -> float:
    """The first time at which two series of steps differ; infinite if they do not."""
    if old != new:
        for pair in zip_longest(old, new):
            if pair[0] != pair[1]:
                return min(step[0] for step in pair if step)
    return inf
