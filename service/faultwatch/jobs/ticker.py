"""Starts a job at fixed intervals of the event loop's monotonic time, which no step of the clock moves."""

import asyncio
import logging
import random
from collections.abc import Callable, Coroutine
from hashlib import blake2b
from typing import NamedTuple

logger = logging.getLogger(__name__)


# How much of the event loop's time each probe is given: for its first run, and once all have spread out.
_FIRST_RUN_SECONDS = 0.002
_SPREAD_SECONDS = 0.05
_MOST_SHORTENING = 0.25
# A probe that runs alone finds the processor's caches cold, and costs several times as much as one of a few.
_SLOT_SECONDS = 1 / 16


class Phase(NamedTuple):
    """Where a job's runs fall among those of others."""

    delay: float = 0.0
    """From a start to the first run."""
    advance: float = 0.0
    """By how much the next intervals are shortened, in all."""
    advance_after_pause: float = 0.0
    slot: float = 0.0
    """If not 0, each run is brought forward to a multiple of this, where it starts with others."""


def spread_phase(name: str, count: int, interval: float, slack: float) -> Phase:
    """That of one among `count` jobs. `slack` is how late a run may be before its last result is stale."""
    place = int.from_bytes(blake2b(name.encode(errors="backslashreplace"), digest_size=4).digest()) / 2**32
    others = count - 1
    first_runs = min(others * _FIRST_RUN_SECONDS, interval, max(slack, 0.0) / 4)
    later_runs = min(others * _SPREAD_SECONDS, interval)
    shares_slots = others * _SLOT_SECONDS > interval and min(interval, slack) > 10 * _SLOT_SECONDS
    return Phase(
        place * first_runs,
        (1 - place) * (later_runs - first_runs),
        (1 - place) * later_runs,
        _SLOT_SECONDS if shares_slots else 0.0,
    )


class Ticker:
    """Between runs it is one timer of the loop, and no task. Ticks that a pause skipped are not made up."""

    def __init__(
        self,
        job: Callable[[], Coroutine[None, None, None]],
        interval: float,
        jitter: float,
        phase: Phase | None = None,
    ) -> None:
        self._job = job
        self._interval = interval
        self._jitter = jitter
        self._phase = phase or Phase()
        self._advance_left = 0.0
        self._timer: asyncio.TimerHandle | None = None
        self._tasks: set[asyncio.Task[None]] = set()

    def start(self) -> None:
        """Run the job after its delay, or when a run is due if that is sooner. Intervals count from then."""
        loop = asyncio.get_running_loop()
        due, self._advance_left = loop.time() + self._phase.delay, self._phase.advance
        if self._timer:
            due = min(due, self._timer.when())
            self._timer.cancel()
        if self._phase.delay:
            self._set_timer(loop, due)
        else:
            self._tick(due)

    def stop(self) -> None:
        """Start no further run, and cancel the one that is under way."""
        if self._timer:
            self._timer.cancel()
            self._timer = None
        for task in self._tasks:
            task.cancel()

    def _set_timer(self, loop: asyncio.AbstractEventLoop, due: float) -> None:
        early = due % self._phase.slot if self._phase.slot else 0.0
        self._timer = loop.call_at(due - early, self._tick, due)

    def _tick(self, due: float) -> None:
        loop = asyncio.get_running_loop()
        shortening = min(self._advance_left, _MOST_SHORTENING * self._interval)
        self._advance_left -= shortening
        step = self._interval - shortening + random.uniform(0, self._jitter)
        following = due + step
        if following <= loop.time():
            # All that a pause has held up run together, and must spread out again.
            following, self._advance_left = loop.time() + step, self._phase.advance_after_pause
        self._set_timer(loop, following)
        task = loop.create_task(self._job())
        self._tasks.add(task)
        task.add_done_callback(self._finished)

    def _finished(self, task: asyncio.Task[None]) -> None:
        self._tasks.remove(task)
        if not task.cancelled() and (error := task.exception()):
            logger.error("a periodic job failed", exc_info=error)
