"""Reads the change log into the ledger, reloads it after a gap, and keeps the ledger after a loss."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from faultwatch.doubts import Doubt
from faultwatch.live.notifier import Notifier
from faultwatch.live.state.contents import Contents
from faultwatch.live.state.continuity import Continuity, DataLoss
from faultwatch.live.state.holdings import holdings_of
from faultwatch.live.state.ledger import Ledger
from faultwatch.live.state.reorder_window import WINDOW_KEY
from faultwatch.store import Store, memories
from faultwatch.store.changes import (
    Entry,
    Observed,
    Registered,
    StoredModel,
)
from faultwatch.store.errors import StoreUnavailable, StoreUnusable
from faultwatch.store.integrity import EMPTIED
from faultwatch.store.keys import FORMAT
from faultwatch_models.status.reports import SETTLED, Arrival

logger = logging.getLogger(__name__)

_READ_SECONDS = 1.0
_RETRY_SECONDS = 0.25
_INSPECT_SECONDS = 0.5
# Other tasks get a turn after an entry of this many characters, and otherwise at each read.
_LARGE_ENTRY = 2000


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
    """The log does not go on from our position."""


class Follower:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.contents = Contents()
        self.continuity = Continuity(store)
        self.loaded = False
        self.doubt: Doubt | None = None
        """Set from when the store has lost data until a person has decided how to go on."""
        self.problem: str | None = "the store has not answered yet"
        """Why the replica may be behind, or None if it is in step."""
        self.observations = 0
        """How many have reached the store since this replica first read it. A reload counts none again."""
        self.progress = Notifier()
        self._in_step = False
        self._checkpoint: Arrival = SETTLED
        self._counted: Arrival = SETTLED
        self._is_applying = False
        self._next_inspection = 0.0

    @property
    def ledger(self) -> Ledger:
        return self.contents.ledger

    @property
    def position(self) -> Arrival:
        return self.contents.position

    @property
    def is_at_rest(self) -> bool:
        """Whether the ledger is exactly the store's log up to `position`."""
        return self._in_step and not (self.problem or self._is_applying)

    async def reached(self, arrival: Arrival, seconds: float = 10.0) -> bool:
        """Wait until this entry has been applied. Returns whether that happened in time."""
        return await self.progress.until(lambda: self.position >= arrival, seconds)

    async def catch_up(self) -> None:
        """Wait for all that is in the store now."""
        state = await self.store.inspect()
        if loss := state.loss or state.damage:
            raise StoreUnavailable(self._describe(loss))
        if not state.format or not await self.progress.until(
            lambda: self.contents.epoch == state.epoch and self.position >= state.head, 10.0
        ):
            raise StoreUnavailable("the store is unavailable: this replica is reloading it")

    async def updates(self) -> AsyncIterator[Applied | Reloaded]:
        """Follow the log for ever. `position` passes an entry only once the caller has handled it."""
        while True:
            try:
                try:
                    async for update in self._follow():
                        yield update
                except DataLoss as loss:
                    self.store.expected.loss = detail = self._describe(str(loss))
                    self.doubt, self._in_step = Doubt("data_loss", detail), False
                    self._set_problem(detail)
                    if not self.loaded:
                        await self.store.open()
                        yield self._install(await self.read_store(whole=False))
                        self.progress.notify()
                    await self._offer_memory()
                    await asyncio.sleep(_RETRY_SECONDS)
            except _GapInLog:
                self._in_step = False
                await asyncio.sleep(_RETRY_SECONDS)
            except StoreUnusable as error:
                if not self.loaded:
                    raise
                self._set_problem(str(error))
                await asyncio.sleep(_RETRY_SECONDS)
            except StoreUnavailable as error:
                self._set_problem(await self.store.log.note_failure(error))
                await asyncio.sleep(_RETRY_SECONDS)

    async def _follow(self) -> AsyncIterator[Applied | Reloaded]:
        """Apply the next entries, or reload if the store does not go on from them."""
        entries: list[Entry] = []
        if self._in_step:
            entries = await self.store.log.read(self.position, None if self.problem else _READ_SECONDS)
        elif not self.loaded:
            await self.store.open()
        # Every log begins at the same position, so a first entry does not show whose it is.
        goes_on = bool(entries) and entries[0].after == self.position != SETTLED
        if not goes_on or self.problem or time.monotonic() >= self._next_inspection:
            await self._inspect(goes_on=goes_on)
        if not self._in_step:
            yield await self._reload()
            entries = []
        for entry in entries:
            if entry.after != self.position:
                raise _GapInLog
            self._is_applying = True
            registrations = self.ledger.apply(entry)
            self._count(entry)
            self.contents.update(registrations, entry.cursors)
            self.continuity.note(entry)
            self.continuity.advance(entry.arrival)
            yield Applied(entry.arrival[0] / 1000, registrations)
            self.contents.position, self._is_applying = entry.arrival, False
            self.progress.notify()
            if entry is entries[-1] or len(entry.text) > _LARGE_ENTRY:
                await asyncio.sleep(0)
        self.doubt = self.store.expected.loss = None
        self._set_problem(None)

    async def _inspect(self, *, goes_on: bool) -> None:
        state = await self.continuity.inspect()
        if state.epoch != self.contents.epoch or state.checkpoint < self._checkpoint:
            self._in_step = False
        if not goes_on and await self.continuity.mend(state):
            self._in_step = False
        self._checkpoint, self._next_inspection = state.checkpoint, time.monotonic() + _INSPECT_SECONDS

    async def _offer_memory(self) -> None:
        """Tell whoever decides on a loss how much this replica remembers."""
        store, contents = self.store, self.contents
        if self.continuity.remembers and await memories.offer(store.redis, store.leases.replica, None):
            command = f"`{store.location.recover_command('keep')}` on {store.location.host}"
            holdings = holdings_of(contents.ledger, contents.models, await store.log.time())
            memory = memories.Memory(self.continuity.mark, command, holdings)
            await memories.offer(store.redis, store.leases.replica, memory)

    def _describe(self, loss: str) -> str:
        held = "this replica shows what it last knew"
        if not self.continuity.remembers:
            held = "this replica started after that, so --keep needs the --url of one that was running"
        remedy = self.store.location.remedy(replace=loss != EMPTIED)
        return f"the store {loss}, and takes no writes; {held}. {remedy}"

    def _set_problem(self, problem: str | None) -> None:
        if problem and problem != self.problem:
            logger.warning("%s", problem)
        elif self.problem and not problem:
            logger.info("in step with the store")
        self.problem = problem
        self.progress.notify()

    async def _reload(self) -> Reloaded:
        """Build a new ledger beside the old one, which serves until the new one is whole."""
        if self.loaded:
            self._set_problem("this replica missed changes, and is reloading the store")
            await self.store.check_server()
            await self.store.migrate()
        contents = await self.read_store(whole=True)
        # The store may have had an accident while it was being read.
        state = await self.continuity.inspect()
        if state.epoch != contents.epoch or contents.position < self.store.expected.position:
            raise _GapInLog
        self.continuity.advance(contents.position)
        self.continuity.remembers = self._in_step = True
        if self.store.log.refusal:
            with suppress(StoreUnavailable):
                await self.store.log.append()
        return self._install(contents)

    def _install(self, contents: Contents) -> Reloaded:
        self.contents, self.loaded = contents, True
        self._counted = contents.position
        return Reloaded(contents.ledger, contents.revision, dict(contents.models))

    async def read_store(self, *, whole: bool) -> Contents:
        """What the store holds. Unless it must be `whole`, entries that are missing are passed over."""
        log, state = self.store.log, await self.store.inspect()
        contents = Contents(state.epoch, state.checkpoint)
        async for component, text in log.components():
            if component == WINDOW_KEY:
                contents.ledger.settled = contents.ledger.window.load(text, state.checkpoint)
            else:
                contents.ledger.load(component, text)
        again = await self.store.inspect()
        if whole and (again.format != str(FORMAT) or again.checkpoint != state.checkpoint):
            raise _GapInLog
        is_same_log = self.loaded and state.epoch == self.contents.epoch
        while contents.position < again.head:
            entries = await log.read(contents.position)
            if whole and (not entries or entries[0].after != contents.position):
                raise _GapInLog
            if not entries:
                break
            for entry in entries:
                contents.ledger.apply(entry)
                if whole:
                    self.continuity.note(entry)
                if is_same_log and entry.arrival > self._counted:
                    self._count(entry)
                contents.position = entry.arrival
                if len(entry.text) > _LARGE_ENTRY:
                    await asyncio.sleep(0)
        contents.revision, contents.models = await log.models()
        contents.cursors = await log.cursors()
        return contents

    def _count(self, entry: Entry) -> None:
        self.observations += sum(len(each.rows) for each in entry.changes if isinstance(each, Observed))
        self._counted = entry.arrival
