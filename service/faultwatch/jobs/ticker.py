"""Starts a job at fixed intervals of the event loop's monotonic time, which no step of the clock moves."""

import asyncio
import logging
import random
from collections.abc import Callable, Coroutine

logger = logging.getLogger(__name__)


class Ticker:
    """Between runs it is one timer of the loop, and no task. Ticks that a pause skipped are not made up."""

    def __init__(
        self, job: Callable[[], Coroutine[None, None, None]], interval: float, jitter: float
    ) -> None:
        self._job = job
        self._interval = interval
        self._jitter = jitter
        self._timer: asyncio.TimerHandle | None = None
        self._tasks: set[asyncio.Task[None]] = set()

    def start(self) -> None:
        """Run the job now, and count the intervals from now."""
        if self._timer:
            self._timer.cancel()
        self._tick(asyncio.get_running_loop().time())

    def stop(self) -> None:
        """Start no further run, and cancel the one that is under way."""
        if self._timer:
            self._timer.cancel()
        for task in self._tasks:
            task.cancel()

    def _tick(self, due: float) -> None:
        loop = asyncio.get_running_loop()
        step = self._interval + random.uniform(0, self._jitter)
        following = due + step if due + step > loop.time() else loop.time() + step
        self._timer = loop.call_at(following, self._tick, following)
        task = loop.create_task(self._job())
        self._tasks.add(task)
        task.add_done_callback(self._finished)

    def _finished(self, task: asyncio.Task[None]) -> None:
        self._tasks.remove(task)
        if not task.cancelled() and (error := task.exception()):
            logger.error("a periodic job failed", exc_info=error)
