"""Runs one collector, and stores what it finds. If it hangs or raises, that affects only itself."""

import asyncio
import json
import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from math import inf
from pathlib import Path
from typing import NotRequired

from faultwatch.intake.observations import Intake, ReceiptJson, logged
from faultwatch.jobs.drift import DriftCheck
from faultwatch.jobs.reading_gaps import Gap, Reading, reading_key
from faultwatch.live.clock import Clock
from faultwatch.store import Store
from faultwatch.store.changes import Change
from faultwatch.store.errors import StoreUnavailable
from faultwatch.store.leases import RunJson
from faultwatch_collectors import Collector, Context, Observation, Receiver, Schedule, isolation
from faultwatch_collectors.line_report import LineCountsJson, LineReport
from faultwatch_models import FaultwatchError

logger = logging.getLogger(__name__)

_POLL_ATTEMPTS = 3
_NO_STATE = "{}"


class RunRecordJson(RunJson):
    """The run of a collector that reads lines has its counts too, and the warnings that still stand."""

    lines: NotRequired[LineCountsJson]
    warnings: NotRequired[list[str]]


class Runner:
    """One collector, on this replica."""

    def __init__(self, collector: Collector, lease: str, folder: Path, store: Store, intake: Intake) -> None:
        self.collector = collector
        self.lease = lease
        self.runs = self.errors = 0
        self.seconds = 0.0
        self.last = RunJson(last_run=None, last_success=None, error=None)
        self.lines: LineReport | None = None
        self.drift_check = DriftCheck(collector)
        self.on_run: Callable[[Runner], None] | None = None
        """Called whenever a run has been recorded."""
        self._folder = folder
        self._store = store
        self._intake = intake
        self._cursor: str | None = None
        self._schedule: Schedule | None = None
        self._reading: Reading | None = None
        self._running = False
        self._lock = asyncio.Lock()

    def drop_cache(self) -> None:
        """Another replica may have run the collector meanwhile, or a write may have been lost."""
        self._cursor = self._schedule = None

    async def run(self) -> None:
        if self._running:
            return
        self._running = True
        try:
            if isinstance(self.collector, Receiver):
                await self._poll()
            else:
                while await self._run_once():
                    pass
        except StoreUnavailable:
            self.drop_cache()
        finally:
            self._running = False

    async def receive(self, body: bytes) -> ReceiptJson:
        """Any replica may get a webhook, so the cursor is read anew, and written only if it is unchanged."""
        assert isinstance(self.collector, Receiver)
        log, leases = self._store.log, self._store.leases
        async with self._lock:
            while True:
                cursor = await leases.cursor(self.lease)
                context = Context(self._intake.clock(), json.loads(cursor or _NO_STATE), self._folder)
                try:
                    observations = await isolation.receive(self.collector, body, context)
                    sent = self._intake.reports(observations, context.now, self.collector)
                except Exception as error:
                    self._record_run(context, error)
                    await log.append_if(None, [], [leases.new_run(self.lease, self.last)])
                    raise
                self._record_run(context, None)
                fields = [
                    leases.new_run(self.lease, self.last),
                    leases.new_cursor(self.lease, json.dumps(context.state)),
                ]
                if arrival := await log.append_if(
                    leases.new_cursor(self.lease, cursor), [logged(sent)], fields
                ):
                    break
        return await self._intake.receipt(arrival, sent)

    async def _poll(self) -> None:
        """Run a receiver. What it found is dropped if a webhook came meanwhile, since that may be newer."""
        log, leases = self._store.log, self._store.leases
        for _ in range(_POLL_ATTEMPTS):
            cursor = await leases.cursor(self.lease)
            context = Context(self._intake.clock(), json.loads(cursor or _NO_STATE), self._folder)
            began = time.monotonic()
            try:
                found = await isolation.collect(self.collector, context)
                changes = list(self._changes(found, context.now))
                state = leases.new_cursor(self.lease, json.dumps(context.state, allow_nan=False))
            except Exception as error:
                self._record_run(context, error)
                await log.append_if(None, [], [leases.new_run(self.lease, self.last)])
                return
            finally:
                self.seconds = time.monotonic() - began
            self._record_run(context, None)
            fields = [leases.new_run(self.lease, self.last), state]
            if await log.append_if(leases.new_cursor(self.lease, cursor), changes, fields):
                return

    async def _run_once(self) -> bool:
        """Returns whether there is more to read."""
        leases = self._store.leases
        if self._cursor is None:
            if self.collector.time_to_live == inf:
                self._reading = Reading.parse(await leases.cursor(reading_key(self.lease)))
            self._cursor = await leases.cursor(self.lease) or _NO_STATE
            if self.last["last_run"] is None:
                self.last = await leases.run(self.lease) or self.last
        state = {} if self._cursor == _NO_STATE else json.loads(self._cursor)
        context = Context((clock := self._intake.clock)(), state, self._folder)
        context.clock_step = clock.step if isinstance(clock, Clock) else 0.0
        context.last_success = self.last["last_success"]
        cursor, schedule, began = self._cursor, self._schedule, time.monotonic()
        reading, gap = None, None
        try:
            found = await isolation.collect(self.collector, context)
            changes = list(self._changes(found, context.now))
            cursor = _NO_STATE if context.state == {} else json.dumps(context.state, allow_nan=False)
            schedule = next((each for each in found if isinstance(each, Schedule)), schedule)
            self.drift_check.update(found, context, self._intake.modelled)
            self._record_run(context, None)
            reading, gap = self._note_reading(found, context)
        except Exception as error:
            changes, context.more = [], False
            self._record_run(context, error)
        self.seconds = time.monotonic() - began
        fields = [leases.new_run(self.lease, self.last)]
        if cursor != self._cursor:
            fields.append(leases.new_cursor(self.lease, cursor))
        read = [leases.new_cursor(reading_key(self.lease), json.dumps(reading))] if reading else []
        if not gap:
            fields += read
        if await self._store.log.append_if(leases.held(self.lease), changes, fields) is None:
            self.drop_cache()
            return False
        if self._cursor is not None:  # Otherwise the cache was dropped during this run.
            self._cursor, self._schedule = cursor, schedule
        if gap:
            held = await self._intake.unread(
                self.collector.source, gap.start, context.now, is_misdated=gap.is_misdated
            )
            await self._store.log.append_if(leases.held(self.lease), held, read)
        self._reading = reading or self._reading
        return context.more

    def _note_reading(
        self, found: Sequence[Observation | Schedule], context: Context
    ) -> tuple[Reading | None, Gap | None]:
        """For a source with no ttl that has just been read to its end: the clocks, and any gap before."""
        is_blind = bool(context.problems) and not found
        if self.collector.time_to_live < inf or context.more or is_blind:
            return None, None
        clock = self._intake.clock
        reading = Reading.at(clock)
        gap = (
            reading.gap_since(self._reading, clock, self.collector.cadence)
            if reading and self._reading
            else None
        )
        if gap and gap.is_misdated:
            # A clock that stepped back dates what is new before the gap.
            times = (each.time for each in found if isinstance(each, Observation) and each.time is not None)
            earliest = min(
                (time for time in times if time >= gap.start - abs(context.clock_step)), default=inf
            )
            gap = gap._replace(start=min(gap.start, earliest))
        return reading, gap

    def _changes(self, found: Iterable[Observation | Schedule], now: float) -> Iterator[Change]:
        observations = []
        for each in found:
            if isinstance(each, Observation):
                observations.append(each)
            elif not isinstance(each, Schedule):
                raise FaultwatchError(f"it gave a {type(each).__name__}, not an Observation or a Schedule")
            elif each != self._schedule:
                yield self._intake.scheduled(self.collector.source, each.windows, now)
        if observations:
            yield self._intake.observed(observations, now, self.collector)

    def _record_run(self, context: Context, error: Exception | None) -> None:
        message = "; ".join(context.problems[:3]) or None
        if isinstance(error, FaultwatchError):
            message = str(error)
        elif error:
            message = f"{type(error).__name__} was raised"
        message = message and context.redact(message)
        self.runs += 1
        if message:
            self.errors += 1
        if message and message != self.last["error"]:
            logger.warning("collector %r: %s", self.collector.source, message)
        elif self.last["error"] and not message:
            logger.info("collector %r works again", self.collector.source)
        last_success = self.last["last_success"] if error else context.now
        record = RunRecordJson(last_run=context.now, last_success=last_success, error=message)
        self.lines = context.lines or self.lines
        if self.lines:
            record["lines"], record["warnings"] = self.lines.counts, self.lines.warnings
        self.last = record
        if self.on_run:
            self.on_run(self)
