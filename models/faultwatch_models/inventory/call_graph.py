"""Which of an inventory's services count, which of them need which, and where the trees stand."""

from collections.abc import Iterable

from faultwatch_models.inventory.cycles import strong_components
from faultwatch_models.inventory.overlay import Overlay, matches
from faultwatch_models.inventory.records import Call, Inventory, Service
from faultwatch_models.schema.sections.fields import reachable
from faultwatch_models.schema.sections.requirements import names_needed

_NOT_SERVING = ("telemetry", "load_generator")


class CallGraph:
    """The call graph of an inventory, under an overlay. It does not depend on any status."""

    def __init__(self, inventory: Inventory, overlay: Overlay) -> None:
        self._overlay = overlay
        self.services = {
            name: each for name, each in sorted(inventory.services.items()) if not self.ignores(name)
        }
        self._calls = [
            call
            for call in sorted(
                inventory.calls, key=lambda each: (each.caller, each.callee, each.guess, each.origin)
            )
            if call.caller != call.callee and call.caller in self.services and call.callee in self.services
            if self.services[call.caller].wanted != 0
        ]
        self.calls: dict[str, dict[str, Call]] = {name: {} for name in self.services}
        """By caller and callee, the calls that are needs."""
        for call in self._calls:
            if not self._is_optional(call):
                self.calls[call.caller].setdefault(call.callee, call)
        self._written = {
            name: [each.removesuffix("_down") for each in names_needed(service.choices or service.needs)]
            for name, service in overlay.services.items()
            if name not in self.services or self.services[name].wanted != 0
        }
        self.needs = {
            name: [*self.calls.get(name, ()), *self._written.get(name, ())]
            for name in (*self.services, *self._written)
        }
        self.entrances = self._entrances()
        self.needed = {each for name in self.needs if self._serves(name) for each in self.needs[name]}
        """What some other service needs."""
        self.kept = self._reached(name for name, each in self.services.items() if each.gone_since is None)
        """What is there, what the overlay names, and all that those need."""
        self.modelled = self.kept | self._reached(self.entrances)
        """Those, and the entrances with their needs. A service among these that has gone is down."""

    def ignores(self, name: str) -> bool:
        """What the overlay names exactly is not lost to one of its own patterns."""
        return matches(name, self._overlay.ignore) and name not in self._overlay.named

    def is_idle(self, name: str) -> bool:
        """Whether a service is scaled to zero or has yet to come up, and no other needs it."""
        service = self.services[name]
        is_required = name in self.needed or (service.gone_since is not None and name in self._overlay.named)
        return (service.wanted == 0 or service.waking) and not is_required

    def _serves(self, name: str) -> bool:
        return name not in self.services or self.services[name].role not in _NOT_SERVING

    def _reached(self, starts: Iterable[str]) -> set[str]:
        return reachable(self.needs, [*starts, *self._overlay.named])

    def _is_optional(self, call: Call) -> bool:
        written = self._overlay.services.get(call.caller)
        patterns = (*self._overlay.optional, *(written.optional_calls if written else ()))
        return not (self._serves(call.caller) and self._serves(call.callee)) or matches(call.callee, patterns)

    def _entrances(self) -> list[str]:
        """Those that are called from outside, and those that nothing outside their own cycle calls."""
        callees = {name: list(self._written.get(name, ())) for name in self.needs if self._serves(name)}
        entered = {name for name, service in self.services.items() if service.entrance}
        for call in self._calls:
            if call.caller in callees:
                callees[call.caller].append(call.callee)
            elif self.services[call.caller].role == "load_generator":
                entered.add(call.callee)
        # An outside caller gets no tree, so it cannot stand in for those that it calls.
        callees = {
            n: each for n, each in callees.items() if n not in self.services or _may_enter(self.services[n])
        }
        groups = strong_components(callees)
        group_of = {name: index for index, group in enumerate(groups) for name in group}
        called = {
            group_of.get(each) for n in callees for each in callees[n] if group_of.get(each) != group_of[n]
        }
        for index, group in enumerate(groups):
            if index not in called and entered.isdisjoint(group):
                entered.update(group)
        found = entered & callees.keys() & self.services.keys()
        return sorted(name for name in found if matches(name, self._overlay.entrances))


def _may_enter(service: Service) -> bool:
    """One that was scaled to zero before it went has been retired on purpose."""
    has_users = service.role == "application" or (service.role == "auxiliary" and service.entrance)
    return has_users and not (service.wanted == 0 and service.gone_since is not None)
