"""The service's clock, which a step of the system's clock does not move."""

import sys
import time
from collections.abc import Callable
from math import inf
from typing import NamedTuple

MAX_SLEW = 30.0
"""A larger difference from the wall clock, in seconds, is a step."""

_SLEW_RATE = 0.01


def boot_time() -> float:
    """Monotonic time that also counts a suspend, so that what was seen before one goes stale."""
    return time.clock_gettime(time.CLOCK_BOOTTIME) if sys.platform == "linux" else time.monotonic()


class _Setting(NamedTuple):
    since: float
    """In monotonic time."""
    offset: float
    """From monotonic time to ours, at `since`."""
    correction: float
    """What is to be slewed away from then on."""

    def offset_at(self, monotonic: float) -> float:
        most = max(monotonic - self.since, 0.0) * _SLEW_RATE
        return self.offset + max(-most, min(self.correction, most))


class Clock:
    """Unix time: the wall clock at the start, plus the monotonic time since. Threads may read it.

    Only `jump` can move it backward.
    """

    def __init__(
        self, wall: Callable[[], float] = time.time, monotonic: Callable[[], float] = boot_time
    ) -> None:
        self.monotonic = monotonic
        self.stepped_at = -inf
        """When, in monotonic time, a step was last seen to stand."""
        self._wall = wall
        since = monotonic()
        self._setting = _Setting(since, wall() - since, 0.0)

    def __call__(self) -> float:
        monotonic = self.monotonic()
        return monotonic + self._setting.offset_at(monotonic)

    @property
    def difference(self) -> float:
        """How far the wall clock is ahead of this one."""
        return self._wall() - self()

    @property
    def step(self) -> float:
        """The difference, if it is too large to slew away; else 0."""
        difference = self.difference
        return difference if abs(difference) > MAX_SLEW else 0.0

    def slew(self) -> None:
        """Run a little fast or slow, until a small difference from the wall clock has gone."""
        monotonic, difference = self.monotonic(), self.difference
        correction = difference
        if abs(difference) > MAX_SLEW:
            correction, self.stepped_at = 0.0, monotonic
        self._setting = _Setting(monotonic, self._setting.offset_at(monotonic), correction)

    def jump(self, seconds: float) -> None:
        monotonic = self.monotonic()
        self._setting = _Setting(monotonic, self._setting.offset_at(monotonic) + seconds, 0.0)
