"""Holds this replica's leases, and runs each job for as long as its lease is held."""

import asyncio
import logging
from collections.abc import Callable, Iterable

from faultwatch.live.notifier import Notifier
from faultwatch.store.errors import StoreUnavailable
from faultwatch.store.leases import Leases

logger = logging.getLogger(__name__)

_RENEWALS_PER_LEASE = 5


class LeaseHolder:
    def __init__(self, leases: Leases, seconds: float) -> None:
        self.seconds = seconds
        self.held: frozenset[str] = frozenset()
        """The same object for as long as they stay the same."""
        self.claimed = False
        """Whether the store has answered a claim yet."""
        self.progress = Notifier()
        self._leases = leases
        self._wanted: dict[str, Callable[[], None] | None] = {}
        self._on_loss: dict[str, Callable[[], None]] = {}

    def want(
        self, name: str, on_gain: Callable[[], None] | None = None, on_loss: Callable[[], None] | None = None
    ) -> None:
        """Claim this lease from now on. It is also lost when `run` ends."""
        self._wanted[name] = on_gain
        if on_loss:
            self._on_loss[name] = on_loss

    def restart_jobs(self) -> None:
        """Each job that is held begins anew, as if its lease had just been gained."""
        self._start_jobs(self.held)

    async def take(self, name: str) -> bool:
        """Take a lease once, for one write."""
        return name in await self._leases.claim([name], self.seconds)

    async def run(self) -> None:
        try:
            while True:
                await self.renew()
                await asyncio.sleep(self.seconds / _RENEWALS_PER_LEASE)
        finally:
            self._stop_jobs(self.held)

    async def renew(self) -> None:
        try:
            held = await self._leases.claim(self._wanted, self.seconds)
            self.claimed = True
        except StoreUnavailable:
            held = frozenset()
        self._hold(held)

    def _hold(self, held: frozenset[str]) -> None:
        if held != self.held:
            before, self.held = self.held, held
            self._stop_jobs(before - held)
            self._start_jobs(held - before)
        self.progress.notify()

    def _stop_jobs(self, names: Iterable[str]) -> None:
        for name in self._on_loss.keys() & names:
            self._on_loss[name]()

    def _start_jobs(self, names: Iterable[str]) -> None:
        for name in names:
            logger.debug("starting the job of the lease %r", name)
            if on_gain := self._wanted[name]:
                on_gain()
