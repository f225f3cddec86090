"""Runs Python's cycle collector, which stops every thread, so that its pauses are short or rare."""

import asyncio
import gc
import sys
import time
from collections.abc import Callable

from faultwatch.live.allocator import release_free_memory

_YOUNG_SECONDS = 0.05
_GROWTH_CHECK_SECONDS = 10.0
_GROWTH = 1.5
# Garbage that holds a few large buffers hardly shows in the number of blocks.
_FULL_SECONDS = 3600.0
_NEVER = 1 << 30


class FullCollections:
    """Says when to go through every object: once memory has grown by half, or after an hour."""

    def __init__(self, blocks: int, now: float) -> None:
        self._blocks, self._time = blocks, now

    def is_due(self, blocks: int, now: float) -> bool:
        self._blocks = min(self._blocks, blocks)
        return blocks > _GROWTH * self._blocks or now > self._time + _FULL_SECONDS


async def collect_garbage(is_loading: Callable[[], bool]) -> None:
    """Runs until it is cancelled.

    Python collects when allocations outnumber releases. A new result releases the last, so thousands would
    gather for one long pause. They would also count as growth, and bring on full collections for nothing.
    """
    thresholds = gc.get_threshold()
    gc.set_threshold(10_000, 0, _NEVER)
    try:
        full = FullCollections(sys.getallocatedblocks(), time.monotonic())
        while True:
            was_loading = is_loading()
            for _ in range(round(_GROWTH_CHECK_SECONDS / _YOUNG_SECONDS)):
                await asyncio.sleep(_YOUNG_SECONDS)
                if gc.isenabled():
                    gc.collect(1)
            release_free_memory()
            if not was_loading:
                if not full.is_due(sys.getallocatedblocks(), time.monotonic()):
                    continue
                gc.collect()
            full = FullCollections(sys.getallocatedblocks(), time.monotonic())
    finally:
        gc.set_threshold(*thresholds)
