"""The permits on record, with the present levels of the trees that they touch."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from faultwatch.doubts import Doubt, trust
from faultwatch.errors import NotFound, NotReady
from faultwatch.monitor import Monitor
from faultwatch.permits.replies import PermitJson, PermitReply, PermitsReply, PermitState, TreeLevelJson
from faultwatch.permits.situation import Scope, scope_of, situation_of
from faultwatch.permits.what_if import Supposition
from faultwatch.store.changes import Permit
from faultwatch.store.errors import StoreUnavailable
from faultwatch_models import Level
from faultwatch_models.values import format_time


def permit_json(monitor: Monitor, permit: Permit) -> PermitJson:
    now = monitor.replica.clock()
    ended: PermitState = "released" if permit.released else "expired"
    return {
        "id": permit.id,
        "holder": permit.holder,
        "components": list(permit.components),
        "start": format_time(permit.start),
        "end": format_time(permit.end),
        "max_level": permit.max_level,
        "detail": permit.detail or None,
        "state": "open" if permit.is_open(now) else ended,
        "awaiting": monitor.returns.awaiting(permit, now),
    }


async def permit_reply(monitor: Monitor, permit: Permit, checked: Supposition | None = None) -> PermitReply:
    """`checked` is from the check that has just given the permit, and has most of the answers."""
    trees, doubts = list[TreeLevelJson](), list[Doubt]()
    try:
        scope = checked.scope if checked else await scope_of(monitor.replica, permit.components)
        trees = await _levels(monitor, scope, checked)
    except (NotReady, NotFound) as error:
        doubts.append(Doubt("models", str(error)))
    limit = Level[permit.max_level.upper()]
    return {
        **permit_json(monitor, permit),
        "trees": trees,
        "over_limit": [each for each in trees if Level[each["level"].upper()] > limit],
        **trust([*monitor.doubts, *doubts]),
    }


async def _levels(monitor: Monitor, scope: Scope, checked: Supposition | None) -> list[TreeLevelJson]:
    now = monitor.replica.clock()
    situation = situation_of(monitor, scope, now, now)
    out = frozenset([*situation.held, *situation.returning, *(each.component for each in situation.windows)])
    supposition = Supposition(monitor.replica, situation, situation.conditions)
    if checked and checked.conditions == situation.conditions:
        supposition = checked

    def read() -> list[TreeLevelJson]:
        found = [(key, each) for key in sorted(scope.analyses) for each in supposition.read(key, out)]
        found.sort(key=lambda pair: (-pair[1].level, -pair[1].probability))
        return [each.to_json(key) for key, each in found]

    return await asyncio.to_thread(read)


def listed_permits(monitor: Monitor) -> Sequence[Permit]:
    """The open ones, and ended ones whose components are still awaited, oldest first."""
    now, active = monitor.replica.clock(), monitor.replica.follower.ledger.permits.active.values()
    listed = (each for each in active if each.is_open(now) or monitor.returns.awaiting(each, now))
    return sorted(listed, key=lambda each: (each.start, each.id))


async def _catch_up(monitor: Monitor) -> None:
    """The permit may just have come from another replica. Without the store, the reply has a doubt."""
    if not monitor.store_problem:
        with suppress(StoreUnavailable):
            await monitor.replica.follower.catch_up()


async def list_permits(monitor: Monitor) -> PermitsReply:
    await _catch_up(monitor)
    permits = [await permit_reply(monitor, each) for each in listed_permits(monitor)]
    return {"permits": permits, **trust(monitor.doubts)}


async def describe_permit(monitor: Monitor, permit_id: str) -> PermitReply:
    await _catch_up(monitor)
    return await permit_reply(monitor, monitor.permits.find(permit_id))
