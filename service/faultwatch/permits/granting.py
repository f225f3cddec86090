"""Gives and renews permits. The check and the write are one step, by optimistic concurrency.

The check runs on a snapshot, with nothing held. The write goes through only if the store has no permit,
window or model that this replica had not read. If it has, the check is repeated, but only when the news
concerns the same trees: so callers elsewhere never starve a slow check, and of those that race, one wins.
"""

import asyncio
from collections.abc import Callable, Collection
from functools import partial
from uuid import uuid4

from faultwatch.doubts import Doubt
from faultwatch.errors import NotFound, NotReady
from faultwatch.intake.permits import PermitRequest, Renewal
from faultwatch.monitor import Monitor
from faultwatch.permits.answers import over_limit, permit_reply
from faultwatch.permits.check import refusal
from faultwatch.permits.precedence import displaced
from faultwatch.permits.replies import PermitReply, Refused
from faultwatch.permits.situation import Situation, departures, scope_of, situation_of
from faultwatch.permits.what_if import Supposition
from faultwatch.questions.blindness import blindness
from faultwatch.questions.gates import doubts_about, with_present_doubts
from faultwatch.questions.what_if import WhatIf, for_instances
from faultwatch.store.changes import Permit
from faultwatch_models import InputError, Level, Problem, Status
from faultwatch_models.errors import unknown
from faultwatch_models.formatting import format_names
from faultwatch_models.values import format_time

_MAX_MODELS_SCANNED = 100
_MAX_CHECKS = 100
# After this many checks, news of health no longer causes another, so that a flapping input starves nobody.
_CHECKS_FOR_HEALTH = 3
# The same request within this many seconds is a retry, and adds no time.
_RETRY_SECONDS = 60.0

_Proposal = Callable[[float], tuple[Permit, float | None]]
"""For the present time: the permit, and from when it must be checked. None if it is stored as it is."""


async def request_permit(monitor: Monitor, request: PermitRequest) -> tuple[PermitReply, bool]:
    """Returns the permit, and whether it is new. Raises `Refused`."""
    components, doubts = await _components_meant(monitor, request.components)
    permit_id = uuid4().hex[:16]

    def propose(now: float) -> tuple[Permit, float | None]:
        held = monitor.replica.follower.ledger.permits.held_by(request.holder, now)
        if held is None:
            end, detail = now + request.duration, request.detail or ""
            return Permit(permit_id, request.holder, components, now, end, request.max_level, detail), now
        if list(held.components) != components:
            raise Refused(
                f"{held.holder!r} already holds the permit {held.id} for {format_names(held.components)}; "
                "release it, or ask as another holder",
                retry=False,
                about_permit=held.id,
            )
        if Level[request.max_level.upper()] < Level[held.max_level.upper()]:
            raise Refused(
                f"{held.holder!r} already holds the permit {held.id} with the limit {held.max_level}; "
                "release it to ask for a lower one",
                retry=False,
                about_permit=held.id,
            )
        end = now + request.duration
        if held.start + request.duration > held.end or end > held.end + _RETRY_SECONDS:
            return held._replace(end=end), held.end
        return held, None

    try:
        permit, checked = await _grant(monitor, components, doubts, propose)
    except Refused as refused:
        held = monitor.replica.follower.ledger.permits.held_by(request.holder, monitor.replica.clock())
        if held and held.id != refused.about_permit:
            advice = f"{held.holder!r} keeps the permit {held.id} only until {format_time(held.end)}"
            raise refused.with_advice(advice) from None
        raise
    return await permit_reply(monitor, permit, checked), permit.id == permit_id


async def renew_permit(monitor: Monitor, permit_id: str, renewal: Renewal) -> PermitReply:
    """Raises `Refused`, and the permit then keeps its end."""
    await monitor.replica.follower.catch_up()
    components = monitor.permits.find(permit_id).components

    def propose(now: float) -> tuple[Permit, float | None]:
        permit = monitor.permits.find(permit_id)
        if not permit.is_open(now):
            how = "was released" if permit.released else "expired"
            message = f"the permit {permit.id} {how} at {format_time(permit.end)}; ask for a new one"
            raise Refused(message, retry=False)
        end = now + renewal.duration
        return (permit._replace(end=end), permit.end) if end > permit.end else (permit, None)

    permit, checked = await _grant(monitor, components, await _folder_doubts(monitor, components), propose)
    return await permit_reply(monitor, permit, checked)


async def _folder_doubts(monitor: Monitor, names: Collection[str]) -> list[Doubt]:
    """A scan costs by the file, so a large folder is left to its poll, unless that has found a fault."""
    is_small = len(monitor.replica.catalog.models) <= _MAX_MODELS_SCANNED
    return await doubts_about(monitor, names) if is_small or monitor.folder_reports.errors else []


async def _components_meant(monitor: Monitor, names: Collection[str]) -> tuple[list[str], list[Doubt]]:
    """With the doubts about them. A service stands for its instances. A misspelt name would look safe."""
    # This catches up with the store, whose latest models say what the instances are.
    doubts = await doubts_about(monitor, names, scan_folder=False)
    question = WhatIf.model_construct(set=dict.fromkeys(names, Status.MAINTENANCE))
    components = sorted((await for_instances(monitor.replica, question)).set)
    doubts = doubts or await _folder_doubts(monitor, {*names, *components})
    known = monitor.replica.catalog.users
    if name := next((each for each in components if each not in known), None):
        _refuse_in_doubt(monitor, doubts)  # Its model may be the one that is missing.
        message = await asyncio.to_thread(unknown, "component", name, list(known))
        raise InputError(Problem(message, ("components",)))
    return components, doubts


def _refuse_in_doubt(monitor: Monitor, earlier: list[Doubt]) -> None:
    if doubts := with_present_doubts(monitor, earlier):
        raise Refused(doubts=doubts)


async def _grant(
    monitor: Monitor, components: Collection[str], doubts: list[Doubt], propose: _Proposal
) -> tuple[Permit, Supposition | None]:
    replica = monitor.replica
    for checks in range(_MAX_CHECKS):
        permit, start = propose(replica.clock())
        # Without the store, this replica may not know that the permit has been released.
        if start is None and not monitor.store_problem and all(each.reason != "store" for each in doubts):
            return permit, None
        _refuse_in_doubt(monitor, doubts)
        try:
            scope = await scope_of(replica, components)
        except NotFound:
            continue  # A model has just been removed.
        except NotReady as error:
            raise Refused(doubts=[Doubt("models", str(error))]) from error
        unread = await monitor.unread_schedules.doubts_about(scope.inputs)
        permit, start = propose(replica.clock())
        if start is None:
            continue
        checked = situation_of(monitor, scope, start, permit.end, permit.id)
        live = Supposition(replica, checked, checked.conditions)
        # A new permit must be safe beside all others, even those that have been told to give way.
        giving_way = await asyncio.to_thread(displaced, live, checked, permit) if start > permit.start else {}
        refused = await asyncio.to_thread(refusal, live, checked, permit, giving_way)
        if blind := [*unread, *await _blind_spots(monitor, components, checked)]:
            reasons = refused.reasons if refused else Refused().reasons
            raise Refused(trees=reasons["trees"], in_the_way=reasons["in_the_way"], doubts=blind)
        if refused:
            raise refused
        recorded = _with_inputs(monitor, permit, checked)
        if start <= permit.start:
            recorded = await asyncio.to_thread(_with_excused, recorded, live, checked)
        confirm = partial(
            _confirm, monitor, propose, checked, recorded, with_health=checks < _CHECKS_FOR_HEALTH
        )
        if granted := await monitor.permits.write(confirm):
            return granted, live
    raise NotReady("the permits, windows or models of these trees change too fast to be checked; try again")


def _with_inputs(monitor: Monitor, permit: Permit, checked: Situation) -> Permit:
    """Notes where its components are, so that it still binds those trees if a model drops them.

    What discovery drops is really gone, and the tree shows whether a successor is up. So that is not noted.
    """
    catalog = monitor.replica.catalog
    written = {n for n in permit.components if catalog.discovered.keys().isdisjoint(catalog.users.get(n, ()))}
    # A model that has gone is forgotten, unless a component has gone with it.
    lost = {each.model for each in departures(catalog, checked.scope, permit)}
    inputs = {(m, tree): set(names) for m, tree, names in permit.inputs if m in catalog.models or m in lost}
    for tree, names in checked.scope.inputs_by_tree().items():
        inputs.setdefault(tree, set()).update(written & names)
    return permit._replace(inputs=[(*tree, sorted(names)) for tree, names in inputs.items() if names])


def _with_excused(permit: Permit, live: Supposition, checked: Situation) -> Permit:
    above = over_limit(permit, live.read_all(checked.out_at_start.union(permit.components)))
    return permit._replace(
        excused=[(key.model, key.name, r.end_state, r.level.as_text, r.is_outage) for key, r in above]
    )


async def _blind_spots(monitor: Monitor, components: Collection[str], situation: Situation) -> list[Doubt]:
    if not (situation.unseen or monitor.replica.catalog.discovered):
        return []
    taken_out, subjects = situation.scope.needs.out_with(frozenset(components)), {}
    for key, (subject, _, _) in situation.scope.analyses.items():
        unseen = situation.unseen & subject.components
        # A heartbeat stops while its component is worked on, which must not block that work.
        if not (unseen and unseen <= taken_out):
            subjects[key] = subject
    return await blindness(monitor, components, subjects)


def _confirm(
    monitor: Monitor,
    propose: _Proposal,
    checked: Situation,
    recorded: Permit,
    now: float,
    *,
    with_health: bool,
) -> Permit | None:
    """The permit, if the check that it passed still stands."""
    _refuse_in_doubt(monitor, [])
    permit, start = propose(now)
    if start is None or not checked.scope.is_current(monitor.replica, permit.components):
        return None
    present = situation_of(monitor, checked.scope, start, permit.end, permit.id)
    stands = present.has_work_of(checked) and (present.has_health_of(checked) or not with_health)
    if not stands or permit.id != recorded.id:
        return None
    return permit._replace(inputs=recorded.inputs, excused=recorded.excused)
