"""Runs one long computation on a thread, in the short turns of a throttle."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import TypeVar

from faultwatch.live.work_queues import Throttle
from faultwatch_models.learning.pausing import PAUSE

T = TypeVar("T")


async def run_in_turns(
    throttle: Throttle,
    work: Callable[[], T],
    is_awaited: Callable[[], bool] = lambda: False,
    least_share: float = 0.0,
) -> T:
    """The work stops between turns wherever it is `pausable`, and ends there if this is cancelled.

    While it `is_awaited`, it does not wait for its turn. However long it has to wait, it is given about
    `least_share` of that time as processor time.
    """
    loop, may_go, has_stopped = asyncio.get_running_loop(), threading.Semaphore(0), asyncio.Event()
    next_look, turn_ends, is_cancelled = 0.0, 0.0, False

    def wait_for_turn() -> None:
        nonlocal turn_ends
        began = time.monotonic()
        may_go.acquire()
        if is_cancelled:
            raise asyncio.CancelledError
        turn_ends = time.thread_time() + max(throttle.batch_seconds, least_share * (time.monotonic() - began))

    def pause() -> None:
        nonlocal next_look
        # Processor time takes a system call to read.
        if (now := time.monotonic()) < next_look:
            return
        next_look = now + throttle.batch_seconds / 10
        if is_cancelled:
            raise asyncio.CancelledError
        if time.thread_time() >= turn_ends and not is_awaited():
            loop.call_soon_threadsafe(has_stopped.set)
            wait_for_turn()

    def run() -> T:
        PAUSE.set(pause)
        wait_for_turn()
        return work()

    # It may last for minutes, so it takes none of the threads that answer requests.
    thread = ThreadPoolExecutor(1, thread_name_prefix="turns")
    done = loop.run_in_executor(thread, run)
    done.add_done_callback(lambda _: has_stopped.set())
    try:
        while not done.done():
            async with nullcontext() if is_awaited() else throttle.turn():
                has_stopped.clear()
                may_go.release()
                await has_stopped.wait()
        return done.result()
    finally:
        is_cancelled = True
        may_go.release()
        done.cancel()
        thread.shutdown(wait=False)
