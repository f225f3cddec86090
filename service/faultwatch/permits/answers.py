"""The permits on record, with the present levels of the trees that they touch."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from faultwatch.doubts import Doubt, trust
from faultwatch.errors import NotFound, NotReady
from faultwatch.monitor import Monitor
from faultwatch.permits.check import Displaced
from faultwatch.permits.precedence import displaced
from faultwatch.permits.replies import PermitJson, PermitReply, PermitsReply, PermitState, TreeLevelJson
from faultwatch.permits.situation import Scope, departures, scope_of, situation_of
from faultwatch.permits.what_if import Readings, Supposition
from faultwatch.store.changes import Permit
from faultwatch.store.errors import StoreUnavailable
from faultwatch_models import Level
from faultwatch_models.values import format_time


class _Risk(NamedTuple):
    readings: Readings
    stale: list[str]
    if_stale_are_down: Readings
    displaced: Displaced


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
    risk, unmodelled, doubts = _Risk([], [], [], {}), list[str](), list[Doubt]()
    try:
        scope = checked.scope if checked else await scope_of(monitor.replica, permit.components)
        risk = await _present_risk(monitor, scope, checked)
        unmodelled = _unmodelled(monitor, permit, scope)
    except (NotReady, NotFound) as error:
        doubts.append(Doubt("models", str(error)))
    return {
        **permit_json(monitor, permit),
        "trees": _rows(risk.readings),
        "over_limit": _rows(over_limit(permit, risk.readings)),
        "worsened": _rows(_worsened(permit, risk.readings, risk.displaced)),
        "stale_inputs": risk.stale,
        "worsened_if_down": _rows(_worsened(permit, risk.if_stale_are_down, risk.displaced)),
        "unmodelled": unmodelled,
        **trust([*monitor.doubts, *doubts]),
    }


def over_limit(permit: Permit, readings: Readings) -> Readings:
    limit = Level[permit.max_level.upper()]
    return [(key, each) for key, each in readings if each.level > limit]


def _worsened(permit: Permit, readings: Readings, giving_way: Displaced) -> Readings:
    at_grant = {
        (model, tree, end_state): (Level[level.upper()], is_outage)
        for model, tree, end_state, level, is_outage in permit.excused
    }
    worse = {
        (key, each.end_state)
        for key, each in over_limit(permit, readings)
        if (each.level, each.is_outage)
        > at_grant.get((key.model, key.name, each.end_state), (Level.GREEN, False))
    }
    worse.update(
        (key, each.end_state) for key, by_id in giving_way.items() for each in by_id.get(permit.id, ())
    )
    return [(key, each) for key, each in readings if (key, each.end_state) in worse]


def _rows(readings: Readings) -> list[TreeLevelJson]:
    worst_first = sorted(readings, key=lambda pair: (-pair[1].level, -pair[1].probability))
    return [each.to_json(key) for key, each in worst_first]


def _unmodelled(monitor: Monitor, permit: Permit, scope: Scope) -> list[str]:
    if not permit.is_open(monitor.replica.clock()):
        return []
    return sorted({each.component for each in departures(monitor.replica.catalog, scope, permit)})


async def _present_risk(monitor: Monitor, scope: Scope, checked: Supposition | None) -> _Risk:
    now = monitor.replica.clock()
    situation = situation_of(monitor, scope, now, now)
    supposition = Supposition(monitor.replica, situation, situation.conditions)
    if checked and checked.conditions == situation.conditions:
        supposition = checked

    def read() -> _Risk:
        out = situation.out_at_start
        stale = situation.unseen - situation.snapshot.needs.out_with(out)
        return _Risk(
            supposition.read_all(out),
            sorted(stale),
            supposition.read_all(out, stale) if stale else [],
            displaced(supposition, situation),
        )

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
