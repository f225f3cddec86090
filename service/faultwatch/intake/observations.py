"""Observations, windows and imported history, from whatever source, become entries of the change log."""

import asyncio
from collections.abc import Collection, Iterable, Mapping, Sequence

from typing_extensions import TypedDict

from faultwatch.config import Limits
from faultwatch.errors import NotFound, too_many
from faultwatch.live.replica import Replica
from faultwatch.store.changes import (
    Change,
    Forgotten,
    Imported,
    Observed,
    Scheduled,
    Withdrawn,
    logged_fields,
)
from faultwatch.store.log import ChangeLog
from faultwatch_collectors import Collector, Observation, Receiver, Status, Window
from faultwatch_models import InputError, Problem
from faultwatch_models.errors import unknown
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.reports import Arrival, Report
from faultwatch_models.values import format_time

IMPORT_SOURCE = "import"

_CLOCK_SKEW = 300.0
_FURTHEST_WINDOW = 5 * 365 * 86400.0
# A reply waits this long for the results, so that whoever asks next sees what was just said.
_RESULT_WAIT = 1.0


class ReceiptJson(TypedDict):
    """How many observations were stored, and which of their components no model names."""

    stored: int
    unused: list[str]


class ImportReceiptJson(TypedDict):
    """How many components were sent, how many gained history, and which no model names."""

    components: int
    changed: int
    unused: list[str]


class Intake:
    def __init__(self, log: ChangeLog, replica: Replica, limits: Limits) -> None:
        self.clock = replica.clock
        self._log = log
        self._replica = replica
        self._limits = limits

    async def observe(self, observations: Sequence[Observation]) -> ReceiptJson:
        arrival = await self._log.append(self.observed(observations, self.clock())) if observations else None
        return await self.receipt(arrival, observations)

    async def receipt(self, arrival: Arrival | None, observations: Sequence[Observation]) -> ReceiptJson:
        components = {observation.component for observation in observations}
        await self._wait_for_results(arrival, components)
        return {"stored": len(observations), "unused": self.unused(components)}

    def unused(self, components: Iterable[str]) -> list[str]:
        return sorted(name for name in components if name not in self._replica.catalog.users)

    def observed(
        self, observations: Sequence[Observation], now: float, collector: Collector | None = None
    ) -> Observed:
        source, ttl, forget_after = "api", None, None
        if collector:
            source, forget_after = collector.source, collector.forget_after
            ttl = collector.ttl if isinstance(collector, Receiver) else collector.time_to_live
        rows = []
        for index, observation in enumerate(observations):
            report = Report.of(observation, now, ttl, forget_after)
            if report.time > now + _CLOCK_SKEW or report.until <= report.time:
                _check_times(report, index, now)
            rows.append((observation.component, observation.source or source, *logged_fields(report)))
        self._check_component_limit({row[0] for row in rows})
        return Observed(rows)

    def scheduled(self, source: str, windows: Sequence[Window], now: float) -> Scheduled:
        check_window_start(max((window.start for window in windows), default=now), now)
        self._check_component_limit({window.component for window in windows})
        return Scheduled(source, now, [(w.component, w.start, w.end, w.detail or "") for w in windows])

    async def schedule(self, source: str, windows: Sequence[Window], replaced: Collection[str] = ()) -> None:
        """`replaced` names the components of the source's last schedule."""
        arrival = await self._log.append(self.scheduled(source, windows, self.clock()))
        await self._wait_for_results(arrival, {*replaced, *(window.component for window in windows)})

    async def add_history(self, records: Mapping[str, ImportedHistory]) -> ImportReceiptJson:
        await self._replica.follower.catch_up()
        now, imports = self.clock(), self._replica.follower.ledger.imports
        new, observations = {}, list[Observation]()
        for component, record in records.items():
            times = [*(end for _, end in record.observed), *(row.end or row.start for row in record.outages)]
            if max(times, default=0) > now + _CLOCK_SKEW:
                message = f"{format_time(max(times))} is in the future, and this is history"
                raise InputError(Problem(message, ("components", component)))
            known = imports.get(component, ImportedHistory())
            if (merged := known.merge(record)) != known:
                new[component] = record.model_dump(mode="json")
                observations += _open_outages(component, known, merged)
        self._check_component_limit(new)
        changes: list[Change] = [Imported(new), self.observed(observations, now)]
        await self._wait_for_results(await self._log.append(*changes) if new else None, new.keys())
        return {"components": len(records), "changed": len(new), "unused": self.unused(records)}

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
        await self._wait_for_results(await self._log.append(change), {component})

    def _check_component_limit(self, components: Collection[str]) -> None:
        known, most = self._replica.follower.ledger.timelines, self._limits.components
        new = sum(name not in known for name in components)
        if new and len(known) + new > most:
            raise too_many("components", most)

    async def _wait_for_results(self, arrival: Arrival | None, components: Collection[str]) -> None:
        if arrival and await self._replica.follower.reached(arrival, _RESULT_WAIT):
            await self._replica.quantifier.settled(
                lambda _, subject: not subject.components.isdisjoint(components), _RESULT_WAIT
            )


def is_from(source: str, name: str) -> bool:
    """Whether a source belongs to a collector, which may have several, such as `name/series`."""
    return source == name or source.startswith(f"{name}/")


def check_window_start(start: float, now: float) -> None:
    if start > now + _FURTHEST_WINDOW:
        raise InputError("a window cannot start more than five years ahead")


def _check_times(report: Report, index: int, now: float) -> None:
    if report.until <= report.time:
        raise InputError(Problem("has already passed; give a later one, or the time too", (index, "until")))
    if report.status is not Status.MAINTENANCE or report.time > now + _FURTHEST_WINDOW:
        message = (
            f"{format_time(report.time)} is too far in the future; check the sender's clock. "
            "Health may be 5 minutes ahead, and maintenance 5 years"
        )
        raise InputError(Problem(message, (index, "time")))


def _open_outages(component: str, known: ImportedHistory, merged: ImportedHistory) -> Iterable[Observation]:
    """Observations for the imported outages that have opened or closed, since an open one is live status."""
    for row in merged.outages:
        was_open = row._replace(end=None) in known.open_outages
        if (row.end is None) != was_open:
            until = None if row.end is None else max(row.end, row.start + 1e-3)
            # The higher seq puts the closed report in the place of the open one.
            yield Observation(
                component=component,
                status=Status(row.kind),
                time=row.start,
                until=until,
                seq=int(was_open),
                source=f"{IMPORT_SOURCE}/{format_time(row.start)}",
            )
