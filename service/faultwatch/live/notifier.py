"""Lets tasks wait for a condition. Unlike `asyncio.Condition`, it can be notified without awaiting."""

import asyncio
from collections.abc import Callable
from contextlib import suppress


class Notifier:
    def __init__(self) -> None:
        self._event = asyncio.Event()

    def notify(self) -> None:
        self._event.set()
        self._event = asyncio.Event()

    async def until(self, condition: Callable[[], bool], seconds: float | None = None) -> bool:
        """Test the condition after each notification. Returns whether it held within `seconds`."""
        if condition():
            return True
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not condition():
                    await self._event.wait()
                return True
        return False
