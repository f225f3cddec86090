"""Queues of work that is done off the event loop, in which asking twice is the same as asking once."""

import asyncio
import time
from collections import OrderedDict
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, contextmanager
from itertools import islice
from typing import Generic, TypeVar

from apscheduler.schedulers.asyncio import AsyncIOScheduler

from faultwatch.live.models.compiler import Key

T = TypeVar("T")

_MOST_IN_A_SLICE = 256
_LONGEST_REST = 0.25


class Pace:
    """How lanes share the interpreter. Threads take turns at it, so each one at work slows all the others.

    Lanes of one pace work one at a time, and after each slice rest `rest` times as long.
    """

    def __init__(
        self, slice_seconds: float, gives_way_to: Callable[[], bool] = bool, rest: float = 0.0
    ) -> None:
        self.slice_seconds = slice_seconds
        self._gives_way_to = gives_way_to
        self._rest = rest
        self._held_back = 0
        self._turn = asyncio.Lock()

    def should_give_way(self) -> bool:
        return self._held_back > 0 or self._gives_way_to()

    @contextmanager
    def held_back(self) -> Iterator[None]:
        self._held_back += 1
        try:
            yield
        finally:
            self._held_back -= 1

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        async with self._turn:
            began = time.monotonic()
            yield
            if rest := 4.0 if self.should_give_way() else self._rest:
                await asyncio.sleep(min((time.monotonic() - began) * rest, _LONGEST_REST))


class Lane(Generic[T]):
    """Works in slices, each from one consistent picture of the world, and publishes after each."""

    def __init__(
        self,
        scheduler: AsyncIOScheduler,
        name: str,
        prepare: Callable[[], Callable[[Key], T]],
        publish: Callable[[dict[Key, T]], None],
        pace: Pace,
    ) -> None:
        """`prepare` and `publish` run on the event loop."""
        self.busy = False
        self._scheduler = scheduler
        self._prepare = prepare
        self._publish = publish
        self._pace = pace
        self._waiting: OrderedDict[Key, None] = OrderedDict()
        self._thread = ThreadPoolExecutor(1, thread_name_prefix=name)

    def add(self, key: Key, *, first: bool = False) -> None:
        self._waiting[key] = None
        if first:
            self._waiting.move_to_end(key, last=False)
        if not self.busy:
            self.busy = True
            self._scheduler.add_job(self._drain)

    def extend(self, keys: Iterable[Key]) -> None:
        for key in keys:
            self.add(key)

    def close(self) -> None:
        self._waiting.clear()
        self._thread.shutdown(wait=False, cancel_futures=True)

    async def _drain(self) -> None:
        loop = asyncio.get_running_loop()
        try:
            while self._waiting:
                async with self._pace.turn():
                    keys = list(islice(self._waiting, _MOST_IN_A_SLICE))
                    for key in keys:
                        del self._waiting[key]
                    done = await loop.run_in_executor(self._thread, self._slice, self._prepare(), keys)
                    for key in reversed(keys[len(done) :]):
                        self.add(key, first=True)
                    self._publish(done)
        finally:
            self.busy = False

    def _slice(self, work: Callable[[Key], T], keys: Sequence[Key]) -> dict[Key, T]:
        done, end = {}, time.monotonic() + self._pace.slice_seconds
        for key in keys:
            done[key] = work(key)
            if time.monotonic() > end or self._pace.should_give_way():
                break
        return done
