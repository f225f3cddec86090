"""Compares the service's clock with the system's and the store's, and adopts a step that has come to stay."""

import logging
from collections.abc import Awaitable, Callable, Sequence
from math import inf

from faultwatch.doubts import Doubt
from faultwatch.live.clock import MAX_SLEW, Clock
from faultwatch.live.replica import Replica
from faultwatch.live.state import redating
from faultwatch.store.changes import Change, Observed, Scheduled
from faultwatch.store.log import ChangeLog
from faultwatch_models.formatting import format_rough_duration

logger = logging.getLogger(__name__)

ADOPT_AFTER = 600.0

_MAX_STORE_OFFSET = 60.0
# A sender's clock may be five minutes fast, and that of the replica that it wrote to a little more.
_FUTURE_MARGIN = 300.0 + 2 * _MAX_STORE_OFFSET
_SEARCH_SECONDS = 60.0
# A collector that was under way during a jump dates what it finds by the time before.
_LATECOMER_SECONDS = 120.0
_LATECOMER_MARGIN = 5.0


def _distance(seconds: float) -> str:
    return f"{format_rough_duration(round(abs(seconds)))} {'ahead of' if seconds > 0 else 'behind'}"


class Timekeeper:
    def __init__(self, clock: Clock, log: ChangeLog, replica: Replica, on_jump: Callable[[], None]) -> None:
        self.clock = clock
        self.store_time: Callable[[], Awaitable[float]] = log.time
        """A simulation puts a clock of its own here."""
        self.store_offset = 0.0
        """How far the store's clock was ahead of ours, when it last answered."""
        self._log = log
        self._replica = replica
        self._on_jump = on_jump
        self._step = 0.0
        self._step_since = inf
        self._jumped_back_at = -inf
        self._search_at = -inf
        self._unwritten: Sequence[Change] = ()
        self._is_reported = False
        self._reports_lead = 0.0

    @property
    def doubt(self) -> Doubt | None:
        if (doubt := self._own_doubt()) or self._reports_lead <= _MAX_STORE_OFFSET:
            return doubt
        return Doubt(
            "clock",
            f"reports are dated {_distance(self._reports_lead)} this replica's time, so it shows them late; "
            "put the replicas' clocks in step",
        )

    def _own_doubt(self) -> Doubt | None:
        if step := self.clock.step:
            outcome = "the store's clock does not bear the step out, so put the system's clock right"
            if self._store_bears_out(step):
                outcome = f"it adopts the step once that has stood for {format_rough_duration(ADOPT_AFTER)}"
            return Doubt("clock", f"the system's clock is {_distance(step)} faultwatch's own time; {outcome}")
        if abs(self.store_offset) > _MAX_STORE_OFFSET:
            detail = f"the store's clock is {_distance(self.store_offset)} this replica's; put both in step"
            return Doubt("clock", detail)
        if self._unwritten:
            return Doubt("clock", "the clock has jumped, and what is on record is being re-dated")
        return None

    async def resume(self) -> None:
        """At a start, go on from the last time on record, should the wall clock be behind it."""
        follower = self._replica.follower
        # Either alone may be ahead: a report by its sender's clock, and the log by an earlier step.
        follower.ledger.latest_time = redating.latest_health(follower.ledger)
        last = min(follower.position[0] / 1000, follower.ledger.latest_time)
        if (behind := last - self.clock()) > 0:
            self._jump(behind)
        await self.check()

    def search_soon(self) -> None:
        """Look for reports in the future at the next check."""
        self._search_at = -inf

    async def measure_store(self) -> None:
        asked = self.clock()
        answer = await self.store_time()
        self.store_offset = answer - min(max(answer, asked), self.clock())

    async def check(self) -> None:
        """Call it about once a second."""
        self.clock.slew()
        step, now = self.clock.step, self.clock.monotonic()
        if abs(step - self._step) > MAX_SLEW or not step:
            self._step, self._step_since = step, now
            self._is_reported = self._is_reported and not step
        try:
            await self.measure_store()
        finally:
            self._report()
        if step and now - self._step_since >= ADOPT_AFTER and self._store_bears_out(step):
            await self._adopt(step)
        if self._unwritten:
            await self._replica.follower.reached(await self._log.append(*self._unwritten))
            self._unwritten = ()
        try:
            if now >= self._search_at and not self._own_doubt():
                await self._search_the_future(now)
        finally:
            self._measure_reports()

    def _measure_reports(self) -> None:
        """Health counts from its arrival at the latest, so only a replica that is ahead dates it later."""
        ledger, now = self._replica.follower.ledger, self.clock()
        if ledger.latest_time > now + _MAX_STORE_OFFSET:
            ledger.latest_time = redating.latest_health(ledger)
        self._reports_lead = ledger.latest_time - now

    def _store_bears_out(self, step: float) -> bool:
        return abs(self.store_offset - step) <= max(abs(self.store_offset), MAX_SLEW)

    def _report(self) -> None:
        doubt = self.doubt
        if doubt and not self._is_reported:
            logger.warning("%s", doubt.detail)
        elif self._is_reported and not doubt:
            logger.info("the clocks agree again")
        self._is_reported = doubt is not None

    async def _adopt(self, step: float) -> None:
        follower = self._replica.follower
        await follower.catch_up()
        before = self.clock()
        if step > 0:
            # Written first, these would end every outage until the clock had followed.
            self._unwritten = redating.across_forward_jump(follower.ledger, before, before + step)
        else:
            await self._rewrite(redating.across_backward_jump(follower.ledger, before, before + step))
            self._jumped_back_at = self.clock.monotonic()
            self.search_soon()
        self._jump(step)
        logger.warning("adopted the system's clock, which was %s faultwatch's own time", _distance(step))
        self._on_jump()

    def _jump(self, seconds: float) -> None:
        self.clock.jump(seconds)
        self.store_offset -= seconds
        self._replica.refresh_all()

    async def _search_the_future(self, now: float) -> None:
        expects_latecomers = now - self._jumped_back_at < _LATECOMER_SECONDS
        margin = _LATECOMER_MARGIN if expects_latecomers else _FUTURE_MARGIN
        follower = self._replica.follower
        await follower.catch_up()
        if changes := redating.out_of_the_future(follower.ledger, self.clock(), margin):
            await self._rewrite(changes)
            await follower.catch_up()
            logger.warning("reports that were dated in the future have been re-dated")
        self._search_at = now if expects_latecomers else now + _SEARCH_SECONDS

    async def _rewrite(self, changes: Sequence[Change]) -> None:
        """Store changes made from the ledger, then again any reports stored since, which they withdraw."""
        if not changes:
            return
        position, overtaken = self._replica.follower.position, list[Change]()
        arrival = await self._log.append(*changes)
        while position < arrival and (entries := await self._log.read(position)):
            earlier = (change for entry in entries if entry.arrival < arrival for change in entry.changes)
            overtaken += [change for change in earlier if isinstance(change, Observed | Scheduled)]
            position = entries[-1].arrival
        if overtaken:
            await self._log.append(*overtaken)
