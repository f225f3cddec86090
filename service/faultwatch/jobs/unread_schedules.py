"""Finds the schedules of maintenance that have never been read, and so may hold any window."""

from collections.abc import Iterable, Set

from faultwatch.doubts import Doubt
from faultwatch.jobs.runner import Runner
from faultwatch.live.replica import Replica
from faultwatch.logs import single_line
from faultwatch.store.leases import Leases

_TYPES = ("calendar", "cron")


class UnreadSchedules:
    def __init__(self, runners: Iterable[Runner], leases: Leases, replica: Replica) -> None:
        self._unread = [each for each in runners if each.collector.type in _TYPES]
        self._leases = leases
        self._replica = replica

    async def doubts_about(self, components: Set[str]) -> list[Doubt]:
        """One for each that may speak of these components."""
        if not self._concerning(components):
            return []
        runs = await self._leases.runs()
        ledger, now = self._replica.follower.ledger, self._replica.clock()
        read = [
            each
            for each in self._unread
            if runs.get(each.lease, each.last)["last_success"]
            or ledger.scheduled_by(each.collector.source, now)
        ]
        # Another replica may only just have stored the windows.
        await self._replica.follower.catch_up()
        self._unread = [each for each in self._unread if each not in read]
        return [
            Doubt("collectors", single_line(f"the schedule {each.collector.source!r} has never been read"))
            for each in self._concerning(components)
        ]

    def _concerning(self, components: Set[str]) -> list[Runner]:
        return [
            each
            for each in self._unread
            if (named := each.collector.components) is None or not components.isdisjoint(named)
        ]
