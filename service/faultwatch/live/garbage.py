"""Runs Python's cycle collector, which stops every thread, so that its pauses are short or rare.

New objects are gone through 20 times a second, and older ones once an hour. What a load or a large import
brings is frozen, so that it does not lengthen that pause, and is gone through only when memory has doubled.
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
_OLD_SECONDS = 3600.0
# A freeze also catches cycles that are about to die, such as open connections, so it must be rare.
_BLOCKS_TO_FREEZE = 1_000_000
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
    """Runs until it is cancelled. What grows during a load, or with the most analyses yet, counts as in use.

    Python collects when allocations outnumber releases. A new result releases the last, so thousands would
    gather for one long pause. They would also count as growth, and bring on full collections for nothing.
    """
    thresholds = gc.get_threshold()
    gc.set_threshold(10_000, 0, _NEVER)
    try:
        in_use = last = Memory.now()
        least_blocks, collected_at = last.blocks, time.monotonic()
        most_analyses = count_analyses()
        while True:
            was_loading = is_loading()
            for _ in range(round(_GROWTH_CHECK_SECONDS / _YOUNG_SECONDS)):
                await asyncio.sleep(_YOUNG_SECONDS)
                if gc.isenabled():
                    gc.collect(1)
            release_free_memory()
            now, analyses = Memory.now(), count_analyses()
            # If analyses that only take the place of others counted, churn would raise the limit for ever.
            if was_loading or analyses > most_analyses:
                in_use, most_analyses = in_use.plus_growth(last, now), max(most_analyses, analyses)
            if now.has_outgrown(in_use):
                in_use = now = _collect_all()
                least_blocks, most_analyses = now.blocks, analyses
            elif now.blocks > least_blocks + _BLOCKS_TO_FREEZE:
                gc.freeze()
                least_blocks = now.blocks
            elif time.monotonic() > collected_at + _OLD_SECONDS:
                gc.collect()
                collected_at = time.monotonic()
            last, least_blocks = now, min(least_blocks, now.blocks)
    finally:
        gc.set_threshold(*thresholds)


def _collect_all() -> Memory:
    gc.unfreeze()
    gc.collect()
    gc.freeze()
    release_free_memory()
    return Memory.now()
