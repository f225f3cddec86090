"""Bounds the store: settles what has left the reorder window, saves a checkpoint, and trims the log.

Inside the window every repeat is kept, since a late report may fall between two.
"""

import asyncio
import logging

from faultwatch.config import Retention
from faultwatch.live.state.follower import Follower
from faultwatch.live.state.ledger import Ledger
from faultwatch.live.state.reorder_window import WINDOW_KEY, ReorderWindow
from faultwatch.store.changes import Settled
from faultwatch.store.errors import StoreUnavailable
from faultwatch.store.log import ChangeLog
from faultwatch_models.status.reports import Arrival
from faultwatch_models.values import DAY

logger = logging.getLogger(__name__)

LEASE = "housekeeping"

MAX_UNSETTLED = 1_000_000
"""The reorder window is also no longer than this many observations."""

# Each checkpoint writes every component that is observed, so the log may overshoot by this much first.
_SLACK = 1.25
_COMPONENTS_AT_ONCE = 50
# Fewer observations than this are replayed in a moment.
_WORTH_SAVING = 10_000
_STOP_SECONDS = 10


async def finish_settling(ledger: Ledger) -> None:
    while ledger.settle_some(_COMPONENTS_AT_ONCE):  # noqa: ASYNC110
        await asyncio.sleep(0.001)


async def settle(log: ChangeLog, follower: Follower, retention: Retention) -> None:
    await follower.store.history.prune(retention.history)
    now = await log.time()
    if not (through := _settle_through(follower.ledger.window, now, retention.reorder_window)):
        return
    keep_from = now - retention.observations
    # By the day, so that old reports leave in one go and do not keep their components changing.
    keep_from -= keep_from % min(DAY, retention.observations / 100)
    arrival = await log.append(Settled(through, keep_from))
    if not await follower.reached(arrival) or (marks := await log.positions()) is None:
        return
    ledger, components = follower.ledger, {WINDOW_KEY: b""}
    await finish_settling(ledger)
    if marks.checkpoint >= through:
        return
    for count, name in enumerate(ledger.changed_after(marks.checkpoint)):
        components[name] = ledger.dump(name)
        if count % _COMPONENTS_AT_ONCE == 0:
            await asyncio.sleep(0.001)
    if ledger is follower.ledger and ledger.settled == through:
        await log.checkpoint(marks.checkpoint, through, components)


async def save_at_stop(log: ChangeLog, follower: Follower) -> None:
    """Checkpoint the whole ledger, so that a restart replays nothing. Nothing is settled early.

    The follower must have stopped. This is for a store with one replica: others would have to reload.
    """
    ledger, position = follower.ledger, follower.position
    if not follower.is_at_rest or ledger.window.unsettled < _WORTH_SAVING:
        return
    try:
        async with asyncio.timeout(_STOP_SECONDS):
            marks = await log.positions()
            if marks is None or marks.checkpoint >= position or follower.position != position:
                return
            ledger.settle_some(len(ledger.timelines))
            saved = {name: ledger.dump(name, whole=True) for name in ledger.changed_after(marks.checkpoint)}
            saved[WINDOW_KEY] = ledger.window.dump(position, ledger.settled)
            await log.checkpoint(marks.checkpoint, position, saved)
    except (StoreUnavailable, TimeoutError) as error:
        logger.warning(
            "no checkpoint was saved, so the next start replays the log: %s", str(error) or "timed out"
        )


def _settle_through(window: ReorderWindow, now: float, seconds: float) -> Arrival | None:
    """The last entry that has left the reorder window, once enough have to be worth a checkpoint."""

    def last_outside_window(slack: float) -> Arrival | None:
        last = None
        for arrival, observations in window.arrivals:
            age, newer = now - arrival[0] / 1000, window.observations - observations
            if age < seconds * slack and newer < MAX_UNSETTLED * slack:
                break
            last = arrival
        return last

    return last_outside_window(1.0) if last_outside_window(_SLACK) else None
