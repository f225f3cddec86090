"""Judges whether the store goes on from what this replica has read, and mends a short loss."""

import logging
from collections import deque

from pydantic_core import from_json

from faultwatch.store import Store
from faultwatch.store.changes import Change, Entry, Imported, Observed, Settled
from faultwatch.store.integrity import EMPTIED, StoreState
from faultwatch.store.memories import Mark, parse_mark
from faultwatch_models.status.reports import SETTLED, Arrival

logger = logging.getLogger(__name__)

# Sentinel takes a little over 30 seconds, by default, to replace a master that is cut off.
REWRITE_SECONDS = 60
_REWRITE_CHARACTERS = 32 * 2**20


class DataLoss(Exception):
    """The store has lost data. The message follows the words "the store"."""


def _in_any_order(entries: list[Entry]) -> list[Change] | None:
    """Their changes, or None unless these mean the same after any others."""
    changes: list[Change] = [
        each for entry in entries for each in entry.changes if not isinstance(each, Settled)
    ]
    return changes if all(isinstance(each, Observed | Imported) for each in changes) else None


class Continuity:
    def __init__(self, store: Store) -> None:
        self.remembers = False
        """Whether this replica has read the store while it was whole."""
        self._store = store
        self._recent: deque[Entry] = deque()
        self._characters = 0
        self._since = 0

    @property
    def mark(self) -> Mark:
        return Mark(self._since, self._store.expected.position)

    def note(self, entry: Entry) -> None:
        """Keep an entry for a while, in its encoded form, in case the store loses it."""
        recent = self._recent
        if recent and recent[-1].arrival != entry.after:
            self._forget_entries()
        recent.append(Entry(entry.arrival, entry.after, [], entry.cursors, entry.text))
        self._characters += len(entry.text)
        oldest = entry.arrival[0] - REWRITE_SECONDS * 1000
        while len(recent) > 1 and (recent[0].arrival[0] < oldest or self._characters > _REWRITE_CHARACTERS):
            self._characters -= len(recent.popleft().text)

    def _forget_entries(self) -> None:
        self._recent.clear()
        self._characters = 0

    async def inspect(self) -> StoreState:
        """The state of a store that is whole. A loss is raised, and recorded for the other replicas."""
        expected, state = self._store.expected, await self._store.inspect()
        loss = state.loss or state.damage or self._replacement(state)
        if not loss and state.kept and state.epoch != expected.epoch and self.remembers:
            loss = await self._add_to_kept(state)
        expected.inspected_at = state.now
        if loss:
            raise await self._lost(loss, state)
        if state.epoch != expected.epoch:
            expected.epoch, expected.position = state.epoch, SETTLED
            self._since = state.since
            self._forget_entries()
        return state

    async def _add_to_kept(self, state: StoreState) -> str | None:
        """Write what the replica whose memory was kept had not read. Returns a loss if it cannot."""
        kept = parse_mark(from_json(state.kept))
        if self.mark <= kept:
            return None
        missed = [entry.decoded() for entry in self._recent if entry.arrival > kept.position]
        is_whole = kept.since == self._since and bool(missed) and missed[0].after == kept.position
        if is_whole and (changes := _in_any_order(missed)) is not None:
            await self._store.log.append_again(changes)
            logger.warning(
                "the store was recovered without its last %d writes, which were added", len(missed)
            )
            return None
        # This memory must outrank those of the replicas that have gone on from the recovery.
        self._since = state.since + 1
        return "was recovered from a replica that knew less than another"

    def _replacement(self, state: StoreState) -> str | None:
        """How the store became another by accident, if it did."""
        expected = self._store.expected
        if state.epoch == expected.epoch and state.format:
            return None
        is_recent = state.since >= expected.inspected_at
        if is_recent and state.decided:
            return None
        if not self.remembers:
            return EMPTIED if expected.loss and not state.format else None
        # A replica that started on the empty store may have created it anew before this one looked.
        if not state.format or (is_recent and state.created):
            return EMPTIED
        return "was replaced by another, or by an old copy"

    async def _lost(self, loss: str, state: StoreState) -> DataLoss:
        if not state.loss:
            await self._store.record_loss(loss, state.epoch)
        return DataLoss(loss)

    async def mend(self, state: StoreState) -> bool:
        """Write again what a failover has lost. Returns whether the store must then be read anew."""
        expected, log = self._store.expected, self._store.log
        if expected.position in (SETTLED, state.head):
            return False
        following = await log.read(expected.position)
        shared = following[0].after if following else state.head
        if shared >= expected.position:
            return shared > expected.position
        lost = [entry.decoded() for entry in self._recent if entry.arrival > shared]
        if not lost or lost[0].after != shared or lost[-1].arrival != expected.position:
            raise await self._lost("was rolled back to an earlier state", state)
        if following:
            await self._append_again(lost, state)
        elif not await log.rewrite(lost):
            return await self.mend(await self.inspect())
        logger.warning("the store had lost its last %d writes, which were written again", len(lost))
        return True

    async def _append_again(self, lost: list[Entry], state: StoreState) -> None:
        """Others have written since, so only what means the same in any order can follow."""
        if (changes := _in_any_order(lost)) is None:
            raise await self._lost("has lost its last writes, and has taken others since", state)
        await self._store.log.append_again(changes)
        self._store.expected.position = SETTLED
        self._forget_entries()

    def advance(self, position: Arrival) -> None:
        """From here on, this replica writes to no store that lacks this entry."""
        self._store.expected.position = position
