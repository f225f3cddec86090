"""Finds a break in the reading of a source across which the clock cannot be trusted.

A report with no ttl lasts until the next, so a clock that steps between the two lengthens an outage.
"""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from faultwatch.live.clock import MAX_SLEW, Clock

_DELAY = 10.0


@cache
def _boot() -> str:
    """Monotonic times can be compared only within one boot of one machine."""
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return ""


def reading_key(lease: str) -> str:
    """A collector's last `Reading` is kept as a cursor, so that a restore takes both back together."""
    return f"read\n{lease}"


class Gap(NamedTuple):
    start: float
    is_misdated: bool
    """The clock is known to have stepped. Otherwise it is another boot's, and may be right."""


class Reading(NamedTuple):
    """The clocks, when a source was read to its end."""

    time: float
    monotonic: float
    boot: str
    is_stepped: bool

    @classmethod
    def at(cls, clock: Callable[[], float]) -> "Reading | None":
        """None for a clock that is trusted as it is."""
        return (
            cls(clock(), clock.monotonic(), _boot(), bool(clock.step)) if isinstance(clock, Clock) else None
        )

    @classmethod
    def parse(cls, text: str) -> "Reading | None":
        return cls(*json.loads(text)) if text else None

    def gap_since(self, last: "Reading", clock: Callable[[], float], interval: float) -> Gap | None:
        """None if there was no break, or the clock ran true through it, so that the source's record holds."""
        passed, counted = self.time - last.time, self.monotonic - last.monotonic
        if abs(passed) <= interval + _DELAY:
            return None
        if self.boot != last.boot:
            return Gap(last.time, is_misdated=self.is_stepped or last.is_stepped)
        saw_step = isinstance(clock, Clock) and clock.stepped_at >= last.monotonic
        if saw_step or self.is_stepped or last.is_stepped or abs(passed - counted) > MAX_SLEW:
            return Gap(min(last.time, self.time - counted), is_misdated=True)
        return None
