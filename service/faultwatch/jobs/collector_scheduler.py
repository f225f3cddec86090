"""The collectors of the config: each runs on the replica that holds its lease."""

from functools import partial
from typing import cast

from faultwatch.config import Config, identity
from faultwatch.doubts import Doubt
from faultwatch.errors import NotFound
from faultwatch.intake.discovery.sightings import stored_warnings
from faultwatch.intake.models import Registrar
from faultwatch.intake.observations import Intake
from faultwatch.jobs.discovery import SourceRunner
from faultwatch.jobs.lease_holder import LeaseHolder
from faultwatch.jobs.retirement import LEASE, Retirement
from faultwatch.jobs.runner import Runner, RunRecordJson
from faultwatch.jobs.ticker import Phase, Ticker, spread_phase
from faultwatch.live.replica import Replica
from faultwatch.live.state.follower import Follower
from faultwatch.store import Store
from faultwatch_collectors import Probe, Receiver
from faultwatch_models.errors import unknown


class CollectorJson(RunRecordJson):
    name: str
    type: str
    components: list[str]


class CollectorScheduler:
    def __init__(
        self,
        config: Config,
        store: Store,
        intake: Intake,
        holder: LeaseHolder,
        replica: Replica,
        registrar: Registrar,
    ) -> None:
        prefix = f"{LEASE}{config.settings.site}\n"
        self.runners = [
            Runner(each, prefix + identity(each), config.folder, store, intake) for each in config.collectors
        ]
        self.sources = [
            SourceRunner(each, prefix + each.name, config.folder, store, intake, replica, registrar)
            for each in config.sources
        ]
        self.runners += self.sources
        self._replica = replica
        self._unfollowed: set[str] = set()
        self._store = store
        has_config = config.file is not None or bool(config.collectors)
        self._retirement = Retirement(prefix, self.runners, store, intake, has_config=has_config)
        self._lease_holder = holder
        self._probes = sum(isinstance(each, Probe) for each in config.collectors)
        self._held_probes: dict[str, Ticker] | None = None
        for runner in self.runners:
            self._schedule(runner)

    @property
    def doubt(self) -> Doubt | None:
        return self._retirement.doubt or next(filter(None, (each.doubt for each in self.sources)), None)

    async def source_names(self) -> set[str]:
        """Those of this config, and those that have given a model and still run on some replica."""
        leased = {name.split("\n")[2] for name in await self._store.leases.names() if name.startswith(LEASE)}
        return {each.source.name for each in self.sources} | (
            leased & self._replica.catalog.discovered.keys()
        )

    def standing_warnings(self) -> list[str]:
        cursors, models = self._replica.follower.contents.cursors, self._replica.catalog.discovered
        found = [f"model {name!r}: {each}" for name in models for each in stored_warnings(cursors, name)]
        found += [
            f"discovery source {each.source.name!r}: {each.last['error']}"
            for each in self.sources
            if each.last["error"] and each.lease in self._lease_holder.held and not each.doubt
        ]
        found += [
            f"collector {each.collector.source!r}: {warning}"
            for each in self.runners
            if each.lines and each.lease in self._lease_holder.held
            for warning in each.lines.warnings
        ]
        return found + [
            f"model {name!r} is out of date, as no config has its source; put that back, or delete the model"
            for name in sorted(self._unfollowed & models.keys())
        ]

    def _schedule(self, runner: Runner) -> None:
        collector, note_gain = runner.collector, partial(self._retirement.note_gain, runner.lease)
        if not collector.runs_at_intervals:
            self._lease_holder.want(runner.lease, note_gain)
            return
        phase = Phase()
        if isinstance(collector, Probe):
            slack = collector.time_to_live - collector.failures_before_down * collector.cadence
            phase = spread_phase(runner.lease, self._probes, collector.interval, slack)
        ticker = Ticker(runner.run, collector.interval, collector.jitter or 0.0, phase)

        def start() -> None:
            note_gain()
            runner.drop_cache()
            if self._held_probes is not None and isinstance(collector, Probe):
                self._held_probes[runner.lease] = ticker
            else:
                ticker.start()

        def stop() -> None:
            if self._held_probes:
                self._held_probes.pop(runner.lease, None)
            ticker.stop()

        self._lease_holder.want(runner.lease, start, stop)

    def hold_probes(self) -> None:
        """A probe whose lease is gained from now on begins only at `release_probes`."""
        self._held_probes = {}

    def release_probes(self) -> None:
        held, self._held_probes = self._held_probes or {}, None
        for ticker in held.values():
            ticker.start()

    def receiver(self, name: str) -> Runner:
        receivers = {
            each.collector.source: each for each in self.runners if isinstance(each.collector, Receiver)
        }
        if name not in receivers:
            raise NotFound(unknown("webhook collector", name, receivers))
        return receivers[name]

    async def describe(self, *, ask_store: bool) -> list[CollectorJson]:
        """How each collector is doing, on whichever replica runs it."""
        runs = await self._store.leases.runs() if ask_store else {}
        records = [cast(RunRecordJson, runs.get(each.lease, each.last)) for each in self.runners]
        return [
            {
                "name": each.collector.source,
                "type": each.collector.type,
                "components": sorted(each.collector.components or ()),
                **record,
            }
            for each, record in zip(self.runners, records, strict=True)
        ]

    async def retire_absent(self, follower: Follower) -> None:
        """Deal with the reports of collectors that no replica runs, and of those that have come back."""
        await self._retirement.review(follower, self._lease_holder.seconds)
        if discovered := set(self._replica.catalog.discovered):
            self._unfollowed = discovered - await self.source_names()
