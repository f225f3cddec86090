"""What changed from one inventory to the next, in words."""

from collections.abc import Iterator

from faultwatch.live.models.lineage import InventoryChange
from faultwatch_models.formatting import format_names
from faultwatch_models.inventory import Inventory, Service


def differences(old: Inventory, new: Inventory) -> Iterator[InventoryChange]:
    """Status is left out: a change of that is a step of its own."""

    def components(name: str) -> list[str]:
        return [name, *(new.services[name].instances if name in new.services else ())]

    for name in sorted(old.services.keys() | new.services.keys()):
        for text in _of_service(old.services.get(name), new.services.get(name)):
            yield InventoryChange(f"{name} {text}", components(name))
    for name in sorted(old.nodes.keys() & new.nodes.keys()):
        if (zone := new.nodes[name].zone) != old.nodes[name].zone:
            yield InventoryChange(f"{name} is in {zone or 'no known zone'}", [name])
    before, after = ({(call.caller, call.callee) for call in each.calls} for each in (old, new))
    for caller, callee in sorted(before ^ after):
        verb = "calls" if (caller, callee) in after else "has stopped calling"
        yield InventoryChange(f"{caller} {verb} {callee}", components(caller))


def _of_service(old: Service | None, new: Service | None) -> Iterator[str]:
    if new is None or new.gone_since is not None:
        if old and old.gone_since is None:
            yield "has gone"
        return
    if old is None or old.gone_since is not None:
        yield "has appeared"
        return
    if new.wanted is not None and old.wanted not in (None, new.wanted):
        yield f"was scaled from {old.wanted} to {new.wanted}"
    if (new.min_up and new.min_up.count) != (old.min_up and old.min_up.count):
        yield f"needs {new.min_up.count if new.min_up else 1} up"
    if added := sorted(new.instances.keys() - old.instances.keys()):
        nodes = {name: new.instances[name].node for name in added}
        yield "gained " + format_names(
            [f"{name} on {node}" if node else name for name, node in nodes.items()]
        )
    if left := sorted(old.instances.keys() - new.instances.keys()):
        yield f"lost {format_names(left)}"
    for name in sorted(old.instances.keys() & new.instances.keys()):
        before, after = old.instances[name], new.instances[name]
        if after.node and after.node != before.node:
            yield f"has {name} on {after.node}"
        elif before.starting and not after.starting:
            yield f"has {name} in service"
        elif after.leaving and (not before.leaving or before.status is not after.status):
            yield f"is stopping {name}"
