"""Measures the time that faultwatch itself loses during a run, so that no target is blamed for it."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

from faultwatch_models.errors import FaultwatchError
from faultwatch_models.values import format_duration

_TICK = 0.02


class Delayed(FaultwatchError):
    """We lost so much time that a failure says nothing of the target."""


def _now() -> float:
    """Unlike the monotonic clock, this one runs on while the machine is suspended."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class _LoopLag:
    """Adds up how late an event loop's timer is. All the runs on one loop share it."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self.users = 0
        self._loop = loop
        # One value, since a plugin's thread reads it too.
        self._lag_and_due = 0.0, _now() + _TICK
        self.timer = loop.call_later(_TICK, self._tick)

    def seconds(self) -> float:
        lag, due = self._lag_and_due
        late = _now() - due
        return lag + late if late > _TICK else lag

    def _tick(self) -> None:
        self._lag_and_due = self.seconds(), _now() + _TICK
        self.timer = self._loop.call_later(_TICK, self._tick)


_lags: dict[asyncio.AbstractEventLoop, _LoopLag] = {}


class OwnDelay:
    """The time that one run has lost on our side: in stalls, and in waits such as that for our resolver."""

    def __init__(self) -> None:
        self._lag: _LoopLag | None = None
        self._lag_before = 0.0
        self._waited = 0.0
        self._wait_began: float | None = None
        self._waited_for = ""

    @contextmanager
    def watching_loop(self) -> Iterator[None]:
        """Count the stalls of the running loop. A plugin's own loop would not do, since it may block."""
        loop = asyncio.get_running_loop()
        lag = self._lag = _lags.get(loop) or _lags.setdefault(loop, _LoopLag(loop))
        self._lag_before = lag.seconds()
        lag.users += 1
        try:
            yield
        finally:
            lag.users -= 1
            if not lag.users:
                _lags.pop(loop).timer.cancel()

    @contextmanager
    def waiting_for(self, what: str) -> Iterator[None]:
        self._wait_began, self._waited_for = self._unstalled_time(), what
        try:
            yield
        finally:
            self._waited, self._wait_began = self.waited, None

    @property
    def stalled(self) -> float:
        return self._lag.seconds() - self._lag_before if self._lag else 0.0

    @property
    def waited(self) -> float:
        return self._waited + (0 if self._wait_began is None else self._unstalled_time() - self._wait_began)

    @property
    def seconds(self) -> float:
        return self.stalled + self.waited

    def error(self) -> Delayed:
        if self.waited > self.stalled:
            return Delayed(f"faultwatch waited {format_duration(self.waited)} for {self._waited_for}")
        return Delayed(f"faultwatch itself was stalled for {format_duration(self.stalled)}")

    @asynccontextmanager
    async def timeout(self, seconds: float) -> AsyncIterator[None]:
        """A time limit that makes up for our own delay. Raises `Delayed` if that was too long to make up."""
        loop, began, most = asyncio.get_running_loop(), time.monotonic(), tolerated_delay(seconds)

        timer: asyncio.TimerHandle

        def expire_or_extend() -> None:
            nonlocal timer
            left = began + seconds + min(self.seconds, most) - time.monotonic()
            if left > 0:
                timer = loop.call_later(max(left, _TICK), expire_or_extend)
            else:
                limit.reschedule(loop.time())

        timer = loop.call_later(seconds, expire_or_extend)
        try:
            async with asyncio.timeout(None) as limit:
                yield
        except TimeoutError:
            if self.seconds > most:
                raise self.error() from None
            raise
        finally:
            timer.cancel()

    def _unstalled_time(self) -> float:
        return _now() - self.stalled


def tolerated_delay(time_limit: float) -> float:
    """A busy service is always a little late, and must still find a silent target down."""
    return max(1.0, time_limit / 4)
