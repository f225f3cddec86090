"""Writes permits. Each write is conditional on the state that it was decided in, so none needs a lock."""

import asyncio
from collections.abc import Callable
from typing import Annotated

from pydantic import AfterValidator, Field

from faultwatch.errors import NotFound, NotReady
from faultwatch.intake.observations import Intake
from faultwatch.intake.opening import opening_time
from faultwatch.live.replica import Replica
from faultwatch.live.state.permits import SOURCE_PREFIX
from faultwatch.live.state.returns import Returns
from faultwatch.store.changes import Change, Permit, Permitted, Scheduled
from faultwatch.store.log import ChangeLog
from faultwatch_models.risk import LevelName
from faultwatch_models.status.observation import Detail
from faultwatch_models.status.reports import Arrival
from faultwatch_models.values import DAY, Name, PositiveDuration, Record

_MAX_DURATION = 7 * DAY
# A finished permit stays on record for a while, so that a late release or a look at it finds it.
_KEEP_FINISHED = DAY
_MAX_FINISHED = 1000
# Each lost race is another's write, so this is reached only under a flood of them.
_MAX_RACES = 500


def _at_most_a_week(seconds: float) -> float:
    if seconds > _MAX_DURATION:
        raise ValueError("a permit lasts at most 7d at a time; renew it, or schedule a window")
    return seconds


_PermitDuration = Annotated[PositiveDuration, AfterValidator(_at_most_a_week)]


class PermitRequest(Record):
    components: tuple[Name, ...] = Field(min_length=1, max_length=10_000)
    duration: _PermitDuration
    max_level: LevelName = Field("orange", description="No tree may be taken above this level.")
    holder: Name = Field(description="Who asks. Asking again under this name gives the same permit.")
    detail: Detail = None


class Renewal(Record):
    duration: _PermitDuration = Field(description="From now. A renewal never shortens a permit.")


class PermitWriter:
    def __init__(self, log: ChangeLog, replica: Replica, intake: Intake, returns: Returns) -> None:
        self._log = log
        self._replica = replica
        self._intake = intake
        self._returns = returns
        # This only keeps the callers of one replica from racing each other. Safety does not rest on it.
        self._turn = asyncio.Lock()

    def find(self, permit_id: str) -> Permit:
        if permit := self._replica.follower.ledger.permits.get(permit_id):
            return permit
        raise NotFound(f"unknown permit {permit_id!r}; one that has ended is forgotten within a day")

    async def write(self, decide: Callable[[float], Permit | None]) -> Permit | None:
        """Store the permit that `decide` gives for the present state and time, if it gives one.

        It is asked again whenever a permit, a schedule or a model changed before the write.
        """
        decided: Permit | None = None

        def changes(now: float) -> list[Change]:
            nonlocal decided
            decided = decide(now)
            return [Permitted({decided.id: decided}), self._schedule(decided, now)] if decided else []

        if (arrival := await self._commit(changes)) and decided:
            await self._intake.wait_for_results(arrival, decided.components)
        return decided

    async def release(self, permit_id: str) -> None:
        def released(now: float) -> Permit | None:
            permit = self.find(permit_id)
            if not permit.is_open(now):
                return None
            return permit._replace(end=max(now, permit.start), released=True, inputs=())

        await self._replica.follower.catch_up()
        await self.write(released)

    async def stop_awaiting(self, permit_id: str) -> None:
        """End a permit, and count its components as whatever they are seen to be."""

        def finished(now: float) -> Permit | None:
            permit = self.find(permit_id)
            return None if permit.finished else permit._replace(finished=True)

        await self.release(permit_id)
        await self.write(finished)

    async def tidy(self) -> None:
        """Mark the permits that await nothing any more, and forget the oldest of those."""
        await self._commit(self._tidying)

    def _tidying(self, now: float) -> list[Change]:
        permits, awaited = self._replica.follower.ledger.permits, set[str]()
        rows: dict[str, Permit | None] = {}
        for permit in sorted(permits.active.values(), key=lambda each: -each.end):
            if not permit.is_open(now):
                # What a later permit awaits too needs no second record, so these cannot pile up.
                if awaited.issuperset(names := self._returns.awaiting(permit, now)):
                    rows[permit.id] = permit._replace(finished=True)
                awaited.update(names)
        for rank, permit in enumerate(sorted(permits.finished.values(), key=lambda each: -each.end)):
            if rank >= _MAX_FINISHED or permit.end < now - _KEEP_FINISHED:
                rows[permit.id] = None
        return [Permitted(rows)] if rows else []

    async def _commit(self, decide: Callable[[float], list[Change]]) -> Arrival | None:
        follower = self._replica.follower
        async with self._turn:
            for _ in range(_MAX_RACES):
                if not (changes := decide(self._replica.clock())):
                    return None
                epoch, read = follower.contents.epoch, follower.position
                if arrival := await self._log.append_if_current(epoch, read, changes):
                    await follower.reached(arrival)
                    return arrival
                await follower.catch_up()
        raise NotReady("permits, windows or models are changing too fast for this request; try again")

    def _schedule(self, permit: Permit, now: float) -> Scheduled:
        detail = f"{permit.holder}: {permit.detail}" if permit.detail else permit.holder
        # Of a permit that is not new, the part that has passed is on record already.
        is_new, view = (
            self._replica.follower.ledger.permits.get(permit.id) is None,
            self._replica.components.view,
        )
        windows = [
            (name, opening_time(view(name), now) if is_new else now, permit.end, detail)
            for name in (permit.components if permit.is_open(now) else ())
        ]
        return Scheduled(SOURCE_PREFIX + permit.id, now, windows)
