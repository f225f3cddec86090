"""What changed between two inventories, in words. A change of status is no part of it."""

from collections.abc import Iterator, Mapping

from faultwatch_models.formatting import format_names
from faultwatch_models.inventory.records import Inventory, Service

_MAX_NAMES = 5


def difference(before: Inventory | None, after: Inventory) -> list[str]:
    """A line for each thing that changed, such as `shop/web: 3 → 2 instances; web-abc moved to n2`."""
    before = before or Inventory()
    old_calls, new_calls = _callees(before), _callees(after)
    lines = []
    for name in sorted(before.services.keys() | after.services.keys()):
        changes = list(_service_changes(name, before.services.get(name), after.services.get(name)))
        if name in after.services:
            old, new = old_calls.get(name, set()), new_calls.get(name, set())
            if added := new - old:
                changes.append(f"calls {_names(added)}")
            if removed := old - new:
                changes.append(f"no longer calls {_names(removed)}")
        if changes:
            lines.append(f"{name}: {'; '.join(changes)}")
    lines += _added_and_removed("nodes", before.nodes, after.nodes)
    for name in sorted(before.nodes.keys() & after.nodes.keys()):
        was, node = before.nodes[name], after.nodes[name]
        if was.zone != node.zone:
            lines.append(f"{name}: moved to {node.zone or 'no known zone'}")
        if was.cordoned != node.cordoned:
            lines.append(f"{name}: {'cordoned' if node.cordoned else 'uncordoned'}")
    return [*lines, *_added_and_removed("zones", before.zones, after.zones)]


def _names(names: set[str]) -> str:
    return format_names(sorted(names), _MAX_NAMES)


def _callees(inventory: Inventory) -> dict[str, set[str]]:
    callees: dict[str, set[str]] = {}
    for call in inventory.calls:
        if call.callee in inventory.services and call.callee != call.caller:
            callees.setdefault(call.caller, set()).add(call.callee)
    return callees


def _added_and_removed(kind: str, before: Mapping[str, object], after: Mapping[str, object]) -> Iterator[str]:
    if added := after.keys() - before.keys():
        yield f"{kind} added: {_names(added)}"
    if removed := before.keys() - after.keys():
        yield f"{kind} removed: {_names(removed)}"


def _scale(service: Service) -> int:
    return len(service.instances) if service.wanted is None else service.wanted


def _service_changes(name: str, before: Service | None, after: Service | None) -> Iterator[str]:
    if after is None:
        yield "forgotten"
    elif after.gone_since is not None:
        if before is None or before.gone_since is None:
            yield "gone"
    elif before is None or before.gone_since is not None:
        word, scale = "back" if before else "new", _scale(after)
        yield word if after.is_single else f"{word}, with {scale} {'instance' if scale == 1 else 'instances'}"
    else:
        if _scale(before) != _scale(after):
            yield f"{_scale(before)} → {_scale(after)} instances"
        old, new = (each.min_up.count if each.min_up else 1 for each in (before, after))
        if old != new:
            yield f"min_up {old} → {new}"
        yield from _instance_changes(name, before, after)


def _instance_changes(name: str, before: Service, after: Service) -> Iterator[str]:
    namespace = f"{name.partition('/')[0]}/"
    old, new = (
        {key.removeprefix(namespace): each for key, each in service.instances.items() if not each.leaving}
        for service in (before, after)
    )
    places = {key: each.node or each.zone for key, each in new.items()}
    if left := old.keys() - new.keys():
        yield f"{_names(left)} left"
    if added := {f"{key} on {places[key]}" if places[key] else key for key in new.keys() - old.keys()}:
        yield f"added {_names(added)}"
    stayed = old.keys() & new.keys()
    if moved := {k for k in stayed if places[k] != (old[k].node or old[k].zone)}:
        yield _names({f"{key} moved to {places[key] or 'no known place'}" for key in moved})
    if started := {key for key in stayed if old[key].starting and not new[key].starting}:
        yield f"{_names(started)} started"
