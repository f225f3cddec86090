"""Runs blocking work that may never end, such as a read from a lost network mount."""

import asyncio
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import TypeVar

from faultwatch_models.errors import FaultwatchError

T = TypeVar("T")

_busy: set[Hashable] = set()


async def run_in_own_thread(owner: Hashable, work: Callable[[], T]) -> T:
    """Run work in the owner's one thread. A shared pool would fill up, and would delay the process's exit."""
    if owner in _busy:
        raise FaultwatchError("its last run is still blocked")
    outcome: Future[T] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            try:
                result = work()
            finally:
                _busy.discard(owner)
        except (StopIteration, SystemExit, KeyboardInterrupt, asyncio.CancelledError) as error:
            # An asyncio future cannot carry these: it would never finish, or would end whoever waits for it.
            outcome.set_exception(FaultwatchError(f"{type(error).__name__} was raised"))
        except BaseException as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(result)

    _busy.add(owner)
    try:
        threading.Thread(target=run, name="collector", daemon=True).start()
    except RuntimeError:
        _busy.discard(owner)
        raise
    return await asyncio.wrap_future(outcome)
