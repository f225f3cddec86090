"""Observations and windows, from whatever source, become entries of the change log."""

import asyncio
from collections.abc import Collection, Iterable, Iterator, Sequence

from faultwatch.config import Limits
from faultwatch.errors import NotFound
from faultwatch.intake.admission import Admission, check_times, check_window_start
from faultwatch.intake.batches import DEFAULT_SOURCE, Batch
from faultwatch.intake.opening import starts_now, with_opening_times
from faultwatch.intake.receipts import ReceiptJson as ReceiptJson
from faultwatch.intake.receipts import Sent, report_in, superseded
from faultwatch.live.replica import Replica
from faultwatch.live.state import redating
from faultwatch.store.changes import (
    Change,
    Forgotten,
    Observed,
    Scheduled,
    Withdrawn,
)
from faultwatch.store.columns import Columns
from faultwatch.store.errors import StoreUnavailable
from faultwatch.store.log import ChangeLog
from faultwatch_collectors import Collector, Observation, Receiver, Status, Window
from faultwatch_models.errors import unknown
from faultwatch_models.status.reports import MAX_AHEAD, Arrival, Report, Row

# A reply waits this long for the results, so that whoever asks next sees what was just said.
_RESULT_WAIT = 1.0
# Background work gives way to a large batch. Small ones may come without a break, and would starve it.
_LARGE_BATCH = 500
_LARGE_BATCH_SECONDS = 0.05
_TIME = 2


class Intake:
    def __init__(self, log: ChangeLog, replica: Replica, limits: Limits) -> None:
        self.clock = replica.clock
        self._log = log
        self._replica = replica
        self.admission = Admission(replica.follower, limits)

    async def observe(self, observations: Batch | Sequence[Observation]) -> ReceiptJson:
        if isinstance(observations, Batch):  # It holds no maintenance.
            return await self._observe_batch(observations)
        if any(map(starts_now, observations)) and await self._has_caught_up():
            sent = self.reports(observations, self.clock())
            rows = _rows(with_opening_times(observations, sent, self._replica.components))
        else:
            rows = _rows(self.reports(observations, self.clock()))
        return await self._receipt(await self._log.append(Observed(rows)) if rows else None, rows)

    async def _observe_batch(self, batch: Batch) -> ReceiptJson:
        if len(batch.components) >= _LARGE_BATCH:
            self._replica.quantifier.background.yield_for(_LARGE_BATCH_SECONDS)
        rows, components = self._checked_rows(batch, self.clock()), set(batch.components)
        arrival = await self._log.append(Observed(rows))
        await self.wait_for_results(arrival, components)
        ledger, now = self._replica.follower.ledger, self.clock()
        # A repeat was its source's latest report when it was stored, so it holds unless it is stale.
        are_fresh = now < min(rows.columns[_TIME]) + min(batch.ttls)
        found = superseded(
            rows, ledger.timelines, now, ledger.repeats.not_repeated(arrival) if are_fresh else None
        )
        return {"stored": len(rows), "unused": self.unused(components), "superseded": list(found)}

    async def _has_caught_up(self) -> bool:
        """Whether this replica has read all that others have stored. A write is tried either way."""
        follower = self._replica.follower
        if follower.problem:
            return False
        try:
            await follower.catch_up()
        except StoreUnavailable:
            return False
        return True

    async def receipt(self, arrival: Arrival | None, sent: Sequence[Sent]) -> ReceiptJson:
        return await self._receipt(arrival, _rows(sent))

    async def _receipt(self, arrival: Arrival | None, rows: Sequence[Row]) -> ReceiptJson:
        components = {row[0] for row in rows}
        await self.wait_for_results(arrival, components)
        found = superseded(rows, self._replica.follower.ledger.timelines, self.clock())
        return {"stored": len(rows), "unused": self.unused(components), "superseded": list(found)}

    def _checked_rows(self, batch: Batch, now: float) -> Columns:
        """Check a batch's times and limits, as `reports` does for observations."""
        rows, ledger = batch.rows(now), self._replica.follower.ledger
        if max(filter(None, batch.times), default=now) > now + MAX_AHEAD:
            for index, row in enumerate(rows):
                if (report := report_in(row)).dated > now + MAX_AHEAD:
                    check_times(report._replace(time=report.dated), index, now)
        source = batch.sources[0]
        if batch.sources.count(source) == len(rows) and ledger.repeats.is_repeating(source, batch.components):
            return rows
        new = [
            (row[0], row[1], report_in(row))
            for row in rows
            if (timeline := ledger.timelines.get(row[0])) is None or row[1] not in timeline.reporters
        ]
        if new:
            self.admission.check_sources(new, now)
        return rows

    @property
    def modelled(self) -> Collection[str]:
        """The components that some model names."""
        return self._replica.catalog.users.keys()

    def unused(self, components: Iterable[str]) -> list[str]:
        users = self._replica.catalog.users
        return sorted([name for name in components if name not in users])

    def observed(
        self, observations: Sequence[Observation], now: float, collector: Collector | None = None
    ) -> Observed:
        sent = self.reports(observations, now, collector)
        return logged([*sent, *self._restated(sent, now)] if collector else sent)

    async def unread(self, collector: str, start: float, end: float, *, is_misdated: bool) -> list[Change]:
        """The changes that keep a break in a collector's reading out of the error budget."""
        follower = self._replica.follower
        await follower.catch_up()
        return redating.across_unread_time(
            follower.ledger, lambda source: is_from(source, collector), start, end, is_misdated=is_misdated
        )

    def _restated(self, sent: Sequence[Sent], now: float) -> Iterator[Sent]:
        """A log may tell of the time before a jump of the clock only after it."""
        timelines = self._replica.follower.ledger.timelines
        newest: dict[tuple[str, str], Report] = {}
        for component, source, report in sent:
            newest[component, source] = max(report, newest.get((component, source), report))
        for (component, source), report in newest.items():
            log = timelines[component].sources.get(source) if component in timelines else None
            if report.time < now and log and log.reports and (again := redating.restated(log, report)):
                yield component, source, again

    def reports(
        self, observations: Sequence[Observation], now: float, collector: Collector | None = None
    ) -> list[Sent]:
        """Fill in defaults, and check times and limits. Health that is dated ahead counts from now."""
        source, ttl, forget_after = DEFAULT_SOURCE, None, None
        if collector:
            source, forget_after = collector.source, collector.forget_after
            ttl = collector.ttl if isinstance(collector, Receiver) else collector.time_to_live
        sent = []
        for index, observation in enumerate(observations):
            report = Report.of(observation, now, ttl, forget_after)
            if report.time > now + MAX_AHEAD or report.until <= report.time:
                check_times(report, index, now)
            if observation.time is not None and observation.status is not Status.MAINTENANCE:
                report = report.received(now)
            sent.append((observation.component, observation.source or source, report))
        self.admission.check_sources(sent, now)
        return sent

    def scheduled(self, source: str, windows: Sequence[Window], now: float) -> Scheduled:
        check_window_start(max((window.start for window in windows), default=now), now)
        self.admission.check_components({window.component for window in windows})
        return Scheduled(source, now, [(w.component, w.start, w.end, w.detail or "") for w in windows])

    async def schedule(self, source: str, windows: Sequence[Window], replaced: Collection[str] = ()) -> None:
        """`replaced` names the components of the source's last schedule."""
        arrival = await self._log.append(self.scheduled(source, windows, self.clock()))
        await self.wait_for_results(arrival, {*replaced, *(window.component for window in windows)})

    async def forget(self, component: str, source: str | None) -> None:
        await self._replica.follower.catch_up()
        timelines = self._replica.follower.ledger.timelines
        if component not in timelines:
            nearest = await asyncio.to_thread(unknown, "component", component, list(timelines))
            raise NotFound(f"nothing is stored of an {nearest}")
        change: Change = Forgotten(component)
        if source is not None:
            known = timelines[component].sources
            sources = [source] if source in known else [each for each in known if is_from(each, source)]
            if not sources:
                raise NotFound(f"{component!r} has an {unknown('source', source, known)}")
            change = Withdrawn(self.clock(), [(component, each) for each in sources])
        await self.wait_for_results(await self._log.append(change), {component})

    async def wait_for_results(self, arrival: Arrival | None, components: Collection[str]) -> None:
        if arrival and await self._replica.follower.reached(arrival, _RESULT_WAIT):
            await self._replica.quantifier.settled_for(components, _RESULT_WAIT)


def logged(sent: Iterable[Sent]) -> Observed:
    return Observed(_rows(sent))


def _rows(sent: Iterable[Sent]) -> list[Row]:
    return [
        (component, source, time, seq, severity, until, ttl, forget_after, detail, dated)
        for component, source, (time, seq, severity, until, ttl, forget_after, detail, _, _, dated) in sent
    ]


def is_from(source: str, name: str) -> bool:
    """Whether a source belongs to a collector, which may have several, such as `name/series`."""
    return source == name or source.startswith(f"{name}/")
