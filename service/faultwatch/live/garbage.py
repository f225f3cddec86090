"""Runs Python's cycle collector, which stops every thread, so that its pauses are short or rare.

New objects are gone through 20 times a second, and those that outlast that a little later. Once these are
too many for a short pause, they are frozen. Frozen ones are gone through only when memory has doubled.
"""

import asyncio
import gc
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

from faultwatch.live.allocator import release_free_memory, resident_pages

_YOUNG_SECONDS = 0.05
_GROWTH_CHECK_SECONDS = 10.0
# The survivors of young collections take about as long again, so this much of those brings on an old one.
_YOUNG_WORK_SECONDS = 0.008
_SHORT_PAUSE_SECONDS = 0.004
_GROWTH = 2.0
_NEVER = 1 << 30


class Memory(NamedTuple):
    """Small garbage may only fill gaps in pages, and large buffers hardly show in the number of blocks."""

    blocks: int
    pages: int

    @classmethod
    def now(cls) -> "Memory":
        return cls(sys.getallocatedblocks(), resident_pages())

    def has_outgrown(self, before: "Memory") -> bool:
        return self.blocks > _GROWTH * before.blocks or self.pages > _GROWTH * before.pages

    def plus_growth(self, before: "Memory", after: "Memory") -> "Memory":
        return Memory(self.blocks + after.blocks - before.blocks, self.pages + after.pages - before.pages)


async def collect_garbage(is_loading: Callable[[], bool], count_analyses: Callable[[], int]) -> None:
    """Runs until it is cancelled. What grows while analyses are loaded or added is taken to be in use.

    Python collects when allocations outnumber releases. A new result releases the last, so thousands would
    gather for one long pause. They would also count as growth, and bring on full collections for nothing.
    """
    thresholds = gc.get_threshold()
    gc.set_threshold(10_000, 0, _NEVER)
    try:
        in_use = last = Memory.now()
        while True:
            was_loading, analyses = is_loading(), count_analyses()
            await _collect_for(_GROWTH_CHECK_SECONDS, is_loading)
            now = Memory.now()
            if was_loading or count_analyses() > analyses:
                in_use = in_use.plus_growth(last, now)
            if now.has_outgrown(in_use):
                gc.unfreeze()
                _collect_old()
                release_free_memory()
                in_use = now = Memory.now()
            last = now
    finally:
        gc.set_threshold(*thresholds)


async def _collect_for(seconds: float, is_loading: Callable[[], bool]) -> None:
    work = 0.0
    for left in reversed(range(round(seconds / _YOUNG_SECONDS))):
        await asyncio.sleep(_YOUNG_SECONDS)
        if not gc.isenabled():
            continue
        work += _timed_collection(1)
        if work >= _YOUNG_WORK_SECONDS or not left:
            work = 0.0
            # What is loaded stays.
            if is_loading():
                gc.freeze()
            else:
                _collect_old()
    release_free_memory()


def _collect_old() -> None:
    if _timed_collection(2) >= _SHORT_PAUSE_SECONDS:
        gc.freeze()


def _timed_collection(generation: int) -> float:
    began = time.thread_time()
    gc.collect(generation)
    return time.thread_time() - began
