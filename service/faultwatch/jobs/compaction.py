"""Bounds the store: settles what has left the reorder window, saves a checkpoint, and trims the log."""

import asyncio

from faultwatch.config import Retention
from faultwatch.live.state.follower import Follower
from faultwatch.live.state.ledger import Ledger
from faultwatch.store.changes import Settled
from faultwatch.store.log import ChangeLog
from faultwatch_models.status.reports import Arrival

LEASE = "housekeeping"

MAX_UNSETTLED = 1_000_000
"""The reorder window is also no longer than this many observations."""

# Each checkpoint writes every component that is observed, so the log may overshoot by this much first.
_SLACK = 1.25
_COMPONENTS_AT_ONCE = 50
_DAY = 86400


async def finish_settling(ledger: Ledger) -> None:
    while ledger.settle_some(_COMPONENTS_AT_ONCE):  # noqa: ASYNC110
        await asyncio.sleep(0.001)


async def settle(log: ChangeLog, follower: Follower, retention: Retention) -> None:
    await follower.store.history.prune(retention.history)
    now = await log.time()
    if not (through := _settle_through(follower, now, retention.reorder_window)):
        return
    keep_from = now - retention.observations
    # By the day, so that old reports leave in one go and do not keep their components changing.
    keep_from -= keep_from % min(_DAY, retention.observations / 100)
    arrival = await log.append(Settled(through, keep_from))
    if not await follower.reached(arrival) or (marks := await log.positions()) is None:
        return
    ledger, components = follower.ledger, {}
    await finish_settling(ledger)
    for count, name in enumerate(ledger.changed_after(marks.checkpoint)):
        components[name] = ledger.dump(name)
        if count % _COMPONENTS_AT_ONCE == 0:
            await asyncio.sleep(0.001)
    if ledger is follower.ledger and ledger.settled == through and marks.checkpoint < through:
        await log.checkpoint(marks.checkpoint, through, components)


def _settle_through(follower: Follower, now: float, window: float) -> Arrival | None:
    """The last entry that has left the reorder window, once enough have to be worth a checkpoint."""

    def last_outside_window(slack: float) -> Arrival | None:
        last = None
        for arrival, observations in follower.arrivals:
            age, newer = now - arrival[0] / 1000, follower.rows_applied - observations
            if age < window * slack and newer < MAX_UNSETTLED * slack:
                break
            last = arrival
        return last

    return last_outside_window(1.0) if last_outside_window(_SLACK) else None
