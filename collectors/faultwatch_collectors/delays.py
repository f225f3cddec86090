"""Measures the time that faultwatch itself loses during a run, so that no target is blamed for it."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import TracebackType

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

    def timeout(self, seconds: float) -> "_TimeLimit":
        """A time limit that makes up for our own delay. Raises `Delayed` if that was too long to make up."""
        return _TimeLimit(self, seconds)

    def _unstalled_time(self) -> float:
        return _now() - self.stalled


class _TimeLimit:
    """A class, since each run of a probe has two and an asynchronous generator costs twice as much."""

    def __init__(self, delay: OwnDelay, seconds: float) -> None:
        self._delay = delay
        self._seconds = seconds
        self._limit = asyncio.Timeout(None)

    async def __aenter__(self) -> None:
        await self._limit.__aenter__()
        self._began = time.monotonic()
        self._timer = asyncio.get_running_loop().call_later(self._seconds, self._expire_or_extend)

    async def __aexit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._timer.cancel()
        try:
            await self._limit.__aexit__(kind, error, traceback)
        except TimeoutError:
            self._raise_if_delayed()
            raise
        if isinstance(error, TimeoutError):
            self._raise_if_delayed()

    def _raise_if_delayed(self) -> None:
        if self._delay.seconds > tolerated_delay(self._seconds):
            raise self._delay.error() from None

    def _expire_or_extend(self) -> None:
        loop, made_up = asyncio.get_running_loop(), min(self._delay.seconds, tolerated_delay(self._seconds))
        if (left := self._began + self._seconds + made_up - time.monotonic()) > 0:
            self._timer = loop.call_later(max(left, _TICK), self._expire_or_extend)
        else:
            self._limit.reschedule(loop.time())


def tolerated_delay(time_limit: float) -> float:
    """A busy service is always a little late, and must still find a silent target down."""
    return max(1.0, time_limit / 4)
