"""The current state of components. It follows the ledger and the clock, and says what changed."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterable, Mapping
from math import inf
from typing import NamedTuple

from faultwatch.live.notifier import Notifier
from faultwatch.live.state.components import Components
from faultwatch.live.state.layered_map import LayeredMap, changed_keys
from faultwatch.live.state.rates import tick_of
from faultwatch.live.state.snapshot import Group, StateSnapshot
from faultwatch_models.learning.folding import Folded

_EXPIRIES_AT_ONCE = 500
# The event loop's time stands still during a suspend, and ours does not.
_MAX_SLEEP_SECONDS = 1.0


class StateChange(NamedTuple):
    time: float
    """When the cause reached the store, or the deadline passed."""
    changed: list[str]
    """The components that have a new view."""
    regrouped: list[str]
    """The components whose learning group has new members or a new past."""


class StateTracker:
    def __init__(
        self,
        components: Components,
        group_names: Callable[[], Mapping[str, str]],
        clock: Callable[[], float],
        former: Callable[[str], Folded | None] = lambda _: None,
    ) -> None:
        """`group_names` gives each component's group, as the same object for as long as none changes.

        `former` gives the evidence of a group's former members, which changes only when that object does.
        """
        self._former = former
        self._components = components
        self._group_names = group_names
        self._clock = clock
        self._groups = LayeredMap[Group]()
        self._last_group_names: Mapping[str, str] = {}
        self._timer = Notifier()
        self._timer_deadline = inf

    def snapshot(self) -> StateSnapshot:
        return StateSnapshot(
            self._clock(),
            self._components.snapshot(),
            self._groups,
            self._components.dependents(),
            self._components.margins,
        )

    def refresh(self, components: Iterable[str], time: float) -> StateChange:
        now = self._clock()
        differences = self._components.refresh(components, now)
        if self._has_earlier_deadline():
            self._timer.notify()
        # What a group pools changes at the next tick, unless news came of a time before the last.
        backdated = [each.component for each in differences if each.past_from <= tick_of(now)]
        return StateChange(time, [each.component for each in differences], self._regroup(backdated))

    async def expiries(self) -> AsyncIterator[StateChange]:
        """The changes that only the clock brings: observations go stale, and windows open and close."""
        while True:
            deadline = self._timer_deadline = self._components.next_deadline
            if deadline <= (now := self._clock()):
                yield self.refresh(self._components.take_due(now, _EXPIRIES_AT_ONCE), deadline)
                await asyncio.sleep(0)
            else:
                await self._timer.until(self._has_earlier_deadline, min(deadline - now, _MAX_SLEEP_SECONDS))

    def _has_earlier_deadline(self) -> bool:
        return self._components.next_deadline < self._timer_deadline

    def _regroup(self, backdated: Iterable[str]) -> list[str]:
        """Replace each group that has other members, or a backdated one. Returns the components concerned."""
        names, before = self._group_names(), self._groups
        outdated = {names[component]: component for component in backdated if component in names}
        if names is self._last_group_names:
            renewed: dict[str, Group] = {}
            for component in outdated.values():
                group = before[component]
                renewed |= dict.fromkeys(group.members, Group(group.name, group.members, group.former))
            self._groups = before.updated(renewed)
            return list(renewed)
        members = defaultdict(list)
        for component, name in sorted(names.items()):
            members[name].append(component)
        groups: dict[str, Group] = {}
        for name, listed in members.items():
            old, new = before.get(listed[0]), Group(name, tuple(listed), self._former(name))
            groups |= dict.fromkeys(listed, old if old and old == new and name not in outdated else new)
        self._groups, self._last_group_names = LayeredMap(groups), names
        return changed_keys(before, groups)
