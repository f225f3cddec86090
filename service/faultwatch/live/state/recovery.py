"""Carries out a person's decision on a store that has lost data."""

import asyncio
from contextlib import suppress
from copy import copy
from typing import Literal

from typing_extensions import TypedDict

from faultwatch.errors import Conflict
from faultwatch.live.state.contents import Contents
from faultwatch.live.state.follower import Follower
from faultwatch.live.state.holdings import DiscardedJson, discarded, holdings_of
from faultwatch.store import Store, memories
from faultwatch.store.backup import replace_state, restore
from faultwatch.store.errors import StoreUnavailable
from faultwatch.store.integrity import new_epoch

Decision = Literal["keep", "accept"]

_RELOAD_SECONDS = 60.0


class RecoveryReply(TypedDict):
    decision: Decision
    recovered: bool
    """False if the store had lost nothing, or a person had decided already. Nothing was changed then."""
    models: int
    components: int
    """How many of each the store holds afterwards."""
    discarded: DiscardedJson | None
    """What goes: with `keep`, from the store; with `accept`, from the replicas. None if that is unknown."""


def _holdings(contents: Contents, now: float) -> memories.Holdings:
    return holdings_of(contents.ledger, contents.models, now)


async def restore_over(store: Store, content: bytes, file: str, *, replace: bool) -> DiscardedJson | None:
    """Restore a backup. Returns what it lacks of the state before, or None if that is unknown."""
    state, before = await store.inspect(), None
    now = state.now / 1000
    if memory := await memories.fullest(store.redis):
        before = memory.holdings
    elif not (state.loss or state.damage):
        # What is being replaced may be past reading, which must not stop the restore.
        with suppress(ValueError, LookupError, TypeError):
            before = _holdings(await Follower(store).read_store(whole=False), now)
    await restore(store, content, file, replace=replace)
    after = _holdings(await Follower(store).read_store(whole=False), now)
    return discarded(before, after, now) if before else None


def _require_fullest(follower: Follower, fullest: memories.Memory | None) -> None:
    location = follower.store.location
    instead = f"run {fullest.command}" if fullest else "give the --url of one that was running"
    if not follower.continuity.remembers:
        raise Conflict(
            f"this replica started after the loss, and remembers nothing from before it; {instead}, or run "
            f"`{location.restore_command(replace=True)}` or `{location.recover_command('accept')}`"
        )
    if fullest and fullest.mark > follower.continuity.mark:
        raise Conflict(
            f"another replica has read writes that this one missed, so nothing was changed; {instead}"
        )


async def recover(follower: Follower, decision: Decision) -> RecoveryReply:
    """Make the store hold what this replica remembers (`keep`), or what is left in it (`accept`)."""
    store = follower.store
    state, lost = await store.inspect(), None
    if state.loss:
        fullest, now = await memories.fullest(store.redis), state.now / 1000
        if decision == "keep":
            _require_fullest(follower, fullest)
        await store.open()
        source, kept = await Follower(store).read_store(whole=False), None
        if decision == "keep":
            lost = discarded(_holdings(source, now), _holdings(follower.contents, now), now)
            source, kept = follower.contents, follower.continuity.mark
        elif fullest:
            lost = discarded(fullest.holdings, _holdings(source, now), now)
        elif follower.continuity.remembers:
            lost = discarded(_holdings(follower.contents, now), _holdings(source, now), now)
        source.ledger.settle_some(len(source.ledger.timelines))
        # With every report counted as settled, the checkpoint holds them all.
        ledger, components = copy(source.ledger), {}
        ledger.settled = source.position
        for name in ledger.checkpoint_keys():
            components[name] = ledger.dump(name)
            await asyncio.sleep(0)
        epoch = new_epoch()
        if not await replace_state(
            store, state.epoch, epoch, components, source.revision, source.models, source.cursors, kept
        ):
            raise Conflict("the store was restored or recovered meanwhile; nothing was changed")
        if not await follower.progress.until(
            lambda: follower.contents.epoch == epoch and not follower.problem, _RELOAD_SECONDS
        ):
            raise StoreUnavailable("the store is recovered, but this replica has yet to reload it")
    return {
        "decision": decision,
        "recovered": bool(state.loss),
        "models": len(follower.contents.models),
        "components": len(follower.ledger.timelines),
        "discarded": lost,
    }
