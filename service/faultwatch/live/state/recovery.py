"""Carries out a person's decision on a store that has lost data."""

import asyncio
from copy import copy
from typing import Literal

from typing_extensions import TypedDict

from faultwatch.errors import Conflict
from faultwatch.live.state.follower import Follower
from faultwatch.store.backup import replace_state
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


async def recover(follower: Follower, decision: Decision) -> RecoveryReply:
    """Make the store hold what this replica remembers (`keep`), or what is left in it (`accept`)."""
    store = follower.store
    state = await store.inspect()
    if state.loss:
        if decision == "keep" and not follower.continuity.remembers:
            raise Conflict(
                "this replica started after the loss, and remembers nothing from before it; give the --url "
                "of one that was running, or run `faultwatch restore FILE` or `faultwatch recover --accept`"
            )
        await store.open()
        source = follower.contents if decision == "keep" else await follower.read_store(whole=False)
        source.ledger.settle_some(len(source.ledger.timelines))
        # With every report counted as settled, the checkpoint holds them all.
        ledger, components = copy(source.ledger), {}
        ledger.settled = source.position
        for name in ledger.checkpoint_keys():
            components[name] = ledger.dump(name)
            await asyncio.sleep(0)
        epoch = new_epoch()
        if not await replace_state(
            store, state.epoch, epoch, components, source.revision, source.models, source.cursors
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
    }
