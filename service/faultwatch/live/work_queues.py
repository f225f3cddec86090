"""Work queues that drop duplicates and run on a thread, and the throttle that shares time between them.

Changes of status have a queue of their own, to which that of new and slow analyses gives way. Background
work gives way to both, and to a scrape. It takes turns of about 5 ms, in at most half of the time, and less
while the event loop is busy. A queue that has waited 250 ms gets one turn, so none starves.
"""

import asyncio
import logging
import time
from collections import OrderedDict
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, contextmanager
from itertools import islice
from typing import TypeVar

from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.notifier import Notifier

logger = logging.getLogger(__name__)

T = TypeVar("T")

_MAX_BATCH = 256
_MAX_WAIT_SECONDS = 0.25
# A busy event loop falls behind during a turn, so the time that it worked meanwhile lengthens the rest.
_LOOP_WEIGHT = 4


class Throttle:
    """Shares the interpreter between queues, since each thread at work slows all the others.

    Queues with one throttle work one at a time, and then rest at least `rest_ratio` times as long.
    They give way while a queue of `yields_to` is busy, but for one batch now and then, so that none starves.
    """

    def __init__(
        self, batch_seconds: float, yields_to: Sequence["WorkQueue"] = (), rest_ratio: float = 0.0
    ) -> None:
        self.batch_seconds = batch_seconds
        self._yields_to = yields_to
        self._rest_ratio = rest_ratio
        self._yield_requests = 0
        self._lock = asyncio.Lock()
        self._way_cleared = Notifier()
        for queue in yields_to:
            queue.on_idle.append(self._way_cleared.notify)

    def should_yield(self) -> bool:
        return self._yield_requests > 0 or any(queue.busy.is_set() for queue in self._yields_to)

    @contextmanager
    def yielding(self) -> Iterator[None]:
        """Make the queues yield to the work inside this block."""
        self._yield_requests += 1
        try:
            yield
        finally:
            self._end_yielding()

    def yield_for(self, seconds: float) -> None:
        """Make the queues yield to work that comes in pieces, and whose last may never come."""
        self._yield_requests += 1
        asyncio.get_running_loop().call_later(seconds, self._end_yielding)

    def _end_yielding(self) -> None:
        self._yield_requests -= 1
        self._way_cleared.notify()

    async def give_way(self, seconds: float) -> None:
        """Wait for the more urgent work, but no longer than this."""
        await self._way_cleared.until(lambda: not self.should_yield(), seconds)

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        async with self._lock:
            await self.give_way(_MAX_WAIT_SECONDS)
            began, loop_time = time.monotonic(), time.thread_time()
            yield
            if self._rest_ratio:
                seconds = time.monotonic() - began + _LOOP_WEIGHT * (time.thread_time() - loop_time)
                await asyncio.sleep(min(seconds * self._rest_ratio, _MAX_WAIT_SECONDS))


class WorkQueue:
    """Holds each analysis at most once, which coalesces a burst of changes."""

    def __init__(self, name: str, throttle: Throttle) -> None:
        self.busy = asyncio.Event()
        """Set while any key is waiting or being worked on."""
        self.on_idle: list[Callable[[], None]] = []
        self._name = name
        self._throttle = throttle
        self._waiting: OrderedDict[AnalysisKey, None] = OrderedDict()
        self._put_first: list[AnalysisKey] = []
        """Since the last batch began. They stay ahead of the keys that it has no time for."""

    def add(self, key: AnalysisKey, *, first: bool = False) -> None:
        self._waiting[key] = None
        if first:
            self._waiting.move_to_end(key, last=False)
            self._put_first.append(key)
        self.busy.set()

    def extend(self, keys: Iterable[AnalysisKey]) -> None:
        for key in keys:
            self._waiting[key] = None
        if self._waiting:
            self.busy.set()

    async def process(
        self, make_worker: Callable[[], Callable[[AnalysisKey], T]]
    ) -> AsyncIterator[dict[AnalysisKey, T]]:
        """Work off the keys for ever, and yield what each batch gives.

        `make_worker` runs on the event loop before each batch, so that it can take a consistent snapshot.
        """
        thread = ThreadPoolExecutor(1, thread_name_prefix=self._name)
        size = _MAX_BATCH
        try:
            while await self.busy.wait():
                async with self._throttle.turn():
                    keys = list(islice(self._waiting, size))
                    for key in keys:
                        del self._waiting[key]
                    self._put_first.clear()
                    # A turn that begins beside more urgent work has waited its longest.
                    is_overdue = self._throttle.should_yield()
                    try:
                        batch = thread.submit(self._run_batch, make_worker(), keys, is_overdue)
                        done = await asyncio.wrap_future(batch)
                    except Exception:
                        logger.exception("a batch of the %s queue failed", self._name)
                    else:
                        for key in [*reversed(keys[len(done) :]), *self._put_first]:
                            self.add(key, first=True)
                        # Keys that a batch has no time for are only taken out to be put back.
                        size = min(2 * (len(done) if len(done) < len(keys) else size), _MAX_BATCH)
                        yield done
                if not self._waiting:
                    self.busy.clear()
                    for callback in self.on_idle:
                        callback()
        finally:
            thread.shutdown(wait=False, cancel_futures=True)

    def _run_batch(
        self, worker: Callable[[AnalysisKey], T], keys: Sequence[AnalysisKey], is_overdue: bool
    ) -> dict[AnalysisKey, T]:
        done, end = {}, time.monotonic() + self._throttle.batch_seconds
        for key in keys:
            done[key] = worker(key)
            if time.monotonic() > end or (not is_overdue and self._throttle.should_yield()):
                break
        return done
