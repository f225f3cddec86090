"""Carries an inventory from one run of its source to the next."""

from collections.abc import Mapping
from typing import TypeVar

from faultwatch_models.formats.authoring import model_file
from faultwatch_models.inventory.call_graph import CallGraph
from faultwatch_models.inventory.overlay import Overlay
from faultwatch_models.inventory.records import Call, Fact, Inventory, Service
from faultwatch_models.schema.sections.requirements import must_be_up
from faultwatch_models.status.condition import Status
from faultwatch_models.values import DAY

KEEP_CALLS = 7 * DAY
KEEP_GONE = 3600.0

# A call's time moves in steps of this share of its life, so that a steady system has a steady inventory.
_TIME_STEP = 0.01

_FactT = TypeVar("_FactT", bound=Fact)


def remember(
    previous: Inventory | None,
    found: Inventory,
    now: float,
    overlay: Overlay | None = None,
    *,
    keep_calls: float = KEEP_CALLS,
    keep_gone: float = KEEP_GONE,
) -> Inventory:
    """What was found, with recent calls, services that have gone, and what a silent origin last said."""
    previous, overlay = previous or Inventory(), overlay or Overlay.empty()
    calls = _calls(previous, found, now, keep_calls)
    in_calls = {name for call in calls for name in (call.caller, call.callee)}
    services = dict(found.services)
    for name, before in previous.services.items():
        after = found.services.get(name)
        # The callers of a workload go on naming it after it has gone.
        is_only_called = after and after.is_single and not before.is_single and after.origin != before.origin
        if before.origin in found.silent:
            services[name] = before
        elif after and not is_only_called:
            services[name] = _continued(before, after, found.silent)
        elif before.is_single and (name in in_calls or before.role == "external"):
            # It is known by its traffic alone, and a lack of traffic tells nothing.
            if name in in_calls or name in overlay.named:
                services[name] = before.model_copy(update={"status": Status.UNKNOWN, "detail": None})
        elif before.gone_since is None:
            wanted = len(before.instances) if before.wanted is None and before.instances else before.wanted
            services[name] = before.model_copy(update={"gone_since": now, "instances": {}, "wanted": wanted})
        else:
            services[name] = before
    for name, after in found.services.items():
        if previous.services and _is_waking(previous.services.get(name), after, overlay.services.get(name)):
            services[name] = services[name].model_copy(update={"waking": True})
    whole = Inventory(
        zones=_with_silent(previous.zones, found.zones, found.silent),
        nodes=_with_silent(previous.nodes, found.nodes, found.silent),
        services=dict(sorted(services.items())),
        calls=calls,
        silent=found.silent,
        notes=found.notes,
    )
    expired = {
        name
        for name, each in services.items()
        if each.gone_since is not None
        and now - each.gone_since >= keep_gone
        and each.origin not in found.silent
    }
    if expired:
        expired -= CallGraph(whole, overlay).kept
    kept = {name: each for name, each in whole.services.items() if name not in expired}
    return found.model_copy(update=dict(whole) | {"services": kept})


def _with_silent(
    before: Mapping[str, _FactT], after: Mapping[str, _FactT], silent: Mapping[str, str]
) -> dict[str, _FactT]:
    """The facts of `after`, and those of `before` whose origin is silent."""
    unheard = {name: fact for name, fact in before.items() if fact.origin in silent}
    return dict(sorted({**after, **unheard}.items()))


def _is_waking(before: Service | None, after: Service, written: model_file.Service | None) -> bool:
    """Whether a service that nobody could use has still too few instances, and none that has failed."""
    if before and not (before.waking or before.wanted == 0):
        return False
    staying = [each for each in after.instances.values() if not each.leaving]
    started = [each for each in staying if not each.starting]
    if len(started) == len(staying) or any(each.status is Status.DOWN for each in staying):
        return False
    minimum = (written.min_up if written else None) or (after.min_up.count if after.min_up else 1)
    return len(started) < must_be_up(minimum, len(staying))


def _continued(before: Service, after: Service, silent: Mapping[str, str]) -> Service:
    instances = _with_silent(before.instances, after.instances, silent)
    min_up = before.min_up if before.min_up and before.min_up.origin in silent else after.min_up
    # `min_up` rises with the scale only as new instances come up, or scaling up would be an outage.
    # One that has had its chance counts even if it is down, or a failure would hold `min_up` low for ever.
    started = sum(
        each.status is Status.UP or (name in before.instances and not each.starting)
        for name, each in instances.items()
        if not each.leaving
    )
    earlier = before.reached or (len(before.instances) if before.wanted is None else before.wanted)
    reached = max(earlier, started, 1)
    scale = len(instances) if after.wanted is None else after.wanted
    # Traffic may stop just when the service is down, so the witness stays, and goes stale.
    unheard = {"status": Status.UNKNOWN, "detail": None}
    ratio = after.error_ratio or (before.error_ratio and before.error_ratio.model_copy(update=unheard))
    update = {"instances": instances, "min_up": min_up, "reached": reached if reached < scale else None}
    return after.model_copy(update=update | {"error_ratio": ratio})


def _calls(previous: Inventory, found: Inventory, now: float, keep: float) -> tuple[Call, ...]:
    calls = {(each.caller, each.callee, each.origin): each for each in previous.calls}
    for call in found.calls:
        key, seen = (call.caller, call.callee, call.origin), now if call.last_seen is None else call.last_seen
        known = calls[key].last_seen if key in calls else None
        is_recent = known is not None and seen - known < keep * _TIME_STEP
        calls[key] = call.model_copy(update={"last_seen": known if is_recent else seen})
    return tuple(
        call
        for _, call in sorted(calls.items())
        if call.origin in found.silent or call.last_seen is None or now - call.last_seen < keep
    )
