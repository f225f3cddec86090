"""What becomes of the reports of a collector that no replica runs.

They are marked stale, and stay. Only a config that is given withdraws them, and then only once no
collector that may have taken over is blind.
"""

import asyncio
import logging
from collections import defaultdict
from collections.abc import AsyncIterator, Collection, Iterable, Mapping, Sequence
from math import inf
from typing import NamedTuple

from faultwatch.doubts import Doubt
from faultwatch.intake.observations import Intake, is_from, logged
from faultwatch.intake.receipts import Sent
from faultwatch.jobs.reading_gaps import reading_key
from faultwatch.jobs.runner import Runner
from faultwatch.live.state.follower import Follower
from faultwatch.store import Store
from faultwatch.store.changes import Change, Withdrawn
from faultwatch.store.leases import RunJson
from faultwatch_collectors import Probe, Receiver, Status
from faultwatch_models.status.reports import SEVERITY
from faultwatch_models.status.source_log import SourceLog
from faultwatch_models.status.timeline import Timeline

logger = logging.getLogger(__name__)

LEASE = "collector\n"
"""A collector's lease is this, its site, its name and, if it has just one, its component: a line each."""

# No replica has this name, so the lease stays on record and any replica may take it.
_NOBODY = "-"
_COMPONENTS_AT_ONCE = 1000
_MAX_NAMED = 5


class _Source(NamedTuple):
    component: str
    name: str
    log: SourceLog
    timeline: Timeline
    leases: Sequence[str]
    """Of the collectors that it may belong to."""


class Retirement:
    def __init__(
        self, prefix: str, runners: Iterable[Runner], store: Store, intake: Intake, *, has_config: bool
    ) -> None:
        self.doubt: Doubt | None = None
        self._gained: set[str] = set()
        self._prefix = prefix
        self._store = store
        self._intake = intake
        self._has_config = has_config
        self._waiting: set[str] = set()
        self._wanted: set[str] = set()
        self._runners_of: dict[str | None, list[Runner]] = defaultdict(list)
        for runner in runners:
            self._wanted.add(runner.lease)
            for component in runner.collector.components or (None,):
                self._runners_of[component].append(runner)

    def note_gain(self, lease: str) -> None:
        """This replica runs a collector from now on, so the next review lifts the marks of its absence."""
        self._gained.add(lease)

    async def review(self, follower: Follower, lease_seconds: float) -> None:
        leases = self._store.leases
        names = {name for name in await leases.names() if name.startswith(LEASE)} | self._wanted
        unwanted = [name for name in names - self._wanted if name.startswith(self._prefix)]
        absent = await leases.claim(unwanted, lease_seconds) if unwanted else frozenset[str]()
        self._set_doubt(absent)
        if not (gained := set(self._gained)) and not absent:
            return
        runs = await leases.runs() if absent else {}
        await follower.catch_up()
        now = self._intake.clock()
        said, withdrawn, waiting = list[Sent](), list[Sequence[str]](), dict[str, str]()
        async for source in _sources(follower.ledger.timelines, names):
            component, name, log = source.component, source.name, source.log
            last = log.reports[-1]
            if not gained.isdisjoint(source.leases) and (resumed := log.interrupted()):
                said.append((component, name, resumed))
            if not absent.issuperset(source.leases) or last.has_ended(now):
                continue
            if not self._has_config or self._awaits_successor(source, runs, now):
                waiting |= dict.fromkeys(source.leases, component)
                if last.ttl == inf and last.status is not Status.MAINTENANCE:
                    said.append((component, name, last.silenced(now)))
            elif last.status is Status.MAINTENANCE:
                withdrawn.append((component, name))
            else:
                unknown = last._replace(severity=SEVERITY[Status.UNKNOWN], detail="")
                said.append((component, name, unknown.silenced(now)))
        changes: list[Change] = [logged(said)] if said else []
        if withdrawn:
            changes.append(Withdrawn(now, withdrawn))
        await self._write(changes, absent, waiting)
        self._gained -= gained

    async def _write(
        self, changes: list[Change], absent: Collection[str], waiting: Mapping[str, str]
    ) -> None:
        leases, fields = self._store.leases, []
        for lease in absent:
            if self._has_config:
                fields += [leases.new_cursor(name, "") for name in (lease, reading_key(lease))]
            if self._has_config and lease not in waiting:
                fields += leases.ended(lease)
                logger.info("collector %r has left the config", _name(lease))
            else:
                fields.append(leases.held(lease)._replace(value=_NOBODY))
            if self._has_config and lease in waiting and lease not in self._waiting:
                logger.warning(
                    "collector %r has left the config, but what it said of %r stays, stale, until those that "
                    "may replace it can see; to end it now, DELETE /api/v1/components/NAME?source=SOURCE",
                    _name(lease),
                    waiting[lease],
                )
        self._waiting = set(waiting)
        # The leases were taken in one step, so one of them stands for all.
        await self._store.log.append_if(leases.held(min(absent)) if absent else None, changes, fields)

    def _awaits_successor(self, source: _Source, runs: Mapping[str, RunJson], now: float) -> bool:
        """Whether a collector that may have taken this source's place cannot see its component yet."""
        last = source.log.reports[-1]
        impaired = last.status in (Status.DOWN, Status.DEGRADED)
        has_no_ttl = last.ttl == inf or last.is_silenced
        if not impaired and (last.status is Status.MAINTENANCE or has_no_ttl):
            return False
        for runner in (*self._runners_of[source.component], *self._runners_of[None]):
            collector, run = runner.collector, runs.get(runner.lease)
            is_blind = run is None or run["error"] is not None
            if isinstance(collector, Receiver):
                # Under a new name, it does not know what was firing until that is sent again.
                is_blind = impaired and (is_blind or has_no_ttl)
            if (is_blind or isinstance(collector, Probe)) and not _sees(collector.source, source, now):
                return True
        return False

    def _set_doubt(self, absent: Collection[str]) -> None:
        doubt = None
        if absent and not self._has_config:
            names = ", ".join(sorted({_name(lease) for lease in absent})[:_MAX_NAMED])
            doubt = Doubt(
                "collectors",
                f"no config was given, so collectors of this store do not run ({len(absent)}, such as "
                f"{names}); run `faultwatch serve --config FILE`. A file that leaves them out retires them",
            )
            if doubt != self.doubt:
                logger.error("%s", doubt.detail)
        self.doubt = doubt


def _name(lease: str) -> str:
    return lease.split("\n")[2]


def _sees(collector: str, old: _Source, now: float) -> bool:
    """Whether a collector has a fresh status for the component of an old source."""
    statuses = (
        log.status_at(now)
        for name, log in old.timeline.sources.items()
        if name != old.name and is_from(name, collector)
    )
    return any(each.status is not Status.UNKNOWN and not each.stale for each in statuses)


async def _sources(timelines: Mapping[str, Timeline], leases: Iterable[str]) -> AsyncIterator[_Source]:
    """Each source that belongs to a collector: to the one with the longest name, if several would fit."""
    index: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for lease in leases:
        index[tuple(lease.split("\n")[2:])].append(lease)
    for count, (component, timeline) in enumerate(list(timelines.items())):
        if count % _COMPONENTS_AT_ONCE == 0:
            await asyncio.sleep(0)
        for source, log in timeline.sources.items():
            name = source
            while name and not (owners := [*index.get((name,), ()), *index.get((name, component), ())]):
                name = name.rpartition("/")[0]
            if name:
                yield _Source(component, source, log, timeline, owners)
