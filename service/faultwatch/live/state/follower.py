"""Reads the change log into the ledger, and reloads the store after a gap in the log."""

import asyncio
import logging
from collections import deque
from collections.abc import AsyncIterator, Mapping, Sequence
from typing import NamedTuple, assert_never

from faultwatch.doubts import Doubt
from faultwatch.live.notifier import Notifier
from faultwatch.live.state.ledger import Ledger
from faultwatch.store import Store
from faultwatch.store.changes import (
    Entry,
    Forgotten,
    Imported,
    Observed,
    Registered,
    Scheduled,
    Settled,
    StoredModel,
    Withdrawn,
)
from faultwatch.store.errors import StoreUnavailable, StoreUnusable
from faultwatch_models.status.reports import SETTLED, Arrival

logger = logging.getLogger(__name__)

_READ_SECONDS = 1.0
_RETRY_SECONDS = 0.25


class Applied(NamedTuple):
    """The ledger has taken one entry of the log."""

    arrived_at: float
    registrations: Sequence[Registered]
    """The entry's changes to models, which the ledger does not hold."""


class Reloaded(NamedTuple):
    """The whole store was read into a new ledger."""

    ledger: Ledger
    revision: int
    models: Mapping[str, StoredModel]


class _GapInLog(Exception):
    """The log was trimmed, emptied, restored or rolled back, and does not go on from our position."""


class Follower:
    def __init__(self, store: Store) -> None:
        self.ledger = Ledger()
        self.position: Arrival = SETTLED
        self.loaded = False
        self.doubt: Doubt | None = None
        self.problem: str | None = "the store has not answered yet"
        """Why the replica may be behind, or None if it is in step."""
        self.arrivals: deque[tuple[Arrival, int]] = deque()
        """A sample of the unsettled entries, each with the value of `observations` after it."""
        self.observations = 0
        self.progress = Notifier()
        self._store = store

    async def reached(self, arrival: Arrival, seconds: float = 10.0) -> bool:
        """Wait until this entry has been applied. Returns whether that happened in time."""
        return await self.progress.until(lambda: self.position >= arrival, seconds)

    async def catch_up(self) -> None:
        """Wait for all that is in the store now."""
        marks = await self._store.log.positions()
        if marks is None or not await self.reached(marks.head):
            raise StoreUnavailable("the store is unavailable: this replica is reloading it")

    async def updates(self) -> AsyncIterator[Applied | Reloaded]:
        """Follow the log for ever. `position` passes an entry only once the caller has handled it."""
        in_step = False
        while True:
            try:
                if not in_step:
                    yield await self._reload()
                    in_step = True
                for entry in await self._read():
                    if entry.after != self.position:
                        raise _GapInLog
                    yield Applied(entry.arrival[0] / 1000, self._apply(self.ledger, entry))
                    self.position = entry.arrival
                    self.progress.notify()
                    await asyncio.sleep(0)
                self._set_problem(None)
            except _GapInLog:
                in_step = False
                if self.loaded:
                    self._set_problem("this replica missed changes, and is reloading the store")
            except (StoreUnavailable, StoreUnusable) as error:
                if isinstance(error, StoreUnusable) and not self.loaded:
                    raise
                self._set_problem(str(error))
                await asyncio.sleep(_RETRY_SECONDS)

    def _set_problem(self, problem: str | None) -> None:
        if problem and problem != self.problem:
            logger.warning("%s", problem)
        elif self.problem and not problem:
            logger.info("in step with the store")
        self.problem = problem
        self.progress.notify()

    async def _read(self) -> list[Entry]:
        entries = await self._store.log.read(self.position, None if self.problem else _READ_SECONDS)
        if not entries:
            marks = await self._store.log.positions()
            if marks is None or marks.head < self.position:
                raise _GapInLog
        return entries

    async def _reload(self) -> Reloaded:
        """Build a new ledger beside the old one, which serves until the new one is whole."""
        log = self._store.log
        await self._store.open()
        if (marks := await log.positions()) is None:
            raise _GapInLog
        ledger, position = Ledger(), marks.checkpoint
        self.arrivals.clear()
        async for component, text in log.components():
            ledger.load(component, text)
        if (again := await log.positions()) is None or again.checkpoint != position:
            raise _GapInLog
        while position < again.head:
            entries = await log.read(position)
            if not entries or entries[0].after != position:
                await asyncio.sleep(_RETRY_SECONDS)
                raise _GapInLog
            for entry in entries:
                self._apply(ledger, entry)
                position = entry.arrival
                await asyncio.sleep(0)
        revision, models = await log.models()
        self.ledger, self.position, self.loaded = ledger, position, True
        return Reloaded(ledger, revision, models)

    def _apply(self, ledger: Ledger, entry: Entry) -> list[Registered]:
        """Returns the changes that are not for the ledger."""
        arrival, registered = entry.arrival, []
        for change in entry.changes:
            match change:
                case Observed():
                    ledger.observe(change, arrival)
                    self.observations += len(change.rows)
                case Scheduled():
                    ledger.schedule(change, arrival)
                case Imported():
                    ledger.add_imports(change, arrival)
                case Withdrawn():
                    ledger.withdraw(change, arrival)
                case Forgotten():
                    ledger.forget(change, arrival)
                case Settled():
                    ledger.settle(change, arrival)
                    while self.arrivals and self.arrivals[0][0] <= ledger.settled:
                        self.arrivals.popleft()
                case Registered():
                    registered.append(change)
                case _:
                    assert_never(change)
        # About one sample in 100 ms is enough to choose what to settle.
        if len(self.arrivals) > 1 and arrival[0] - self.arrivals[-2][0][0] < 100:
            self.arrivals.pop()
        self.arrivals.append((arrival, self.observations))
        return registered
