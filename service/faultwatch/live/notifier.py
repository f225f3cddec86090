"""Lets tasks wait for a condition. Unlike `asyncio.Condition`, it can be notified without awaiting."""

import asyncio
from collections.abc import Callable


class Notifier:
    def __init__(self) -> None:
        self._waiters: dict[asyncio.Future[None], None] = {}

    def notify(self) -> None:
        for waiter in self._waiters:
            if not waiter.done():
                waiter.set_result(None)

    async def until(self, condition: Callable[[], bool], seconds: float | None = None) -> bool:
        """Test the condition after each notification. Returns whether it held within `seconds`."""
        if condition():
            return True
        loop, is_late = asyncio.get_running_loop(), False
        waiter: asyncio.Future[None]

        def expire() -> None:
            nonlocal is_late
            is_late = True
            if not waiter.done():
                waiter.set_result(None)

        timer = None if seconds is None else loop.call_later(seconds, expire)
        try:
            while not is_late:
                waiter = loop.create_future()
                self._waiters[waiter] = None
                try:
                    await waiter
                finally:
                    del self._waiters[waiter]
                if condition():
                    return True
            return False
        finally:
            if timer:
                timer.cancel()
