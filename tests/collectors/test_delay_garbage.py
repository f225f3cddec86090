"""A fleet's probes run a hundred times a second, and full collections of garbage are rare."""

import asyncio
import gc
import weakref

from faultwatch_collectors.delays import OwnDelay


def test_a_time_limit_leaves_no_cycle_of_references():
    async def run():
        delay = OwnDelay()
        with delay.watching_loop():
            async with delay.timeout(3600):
                pass
        return weakref.ref(delay)

    gc.disable()
    try:
        assert asyncio.run(run())() is None
    finally:
        gc.enable()
