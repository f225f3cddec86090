"""The collectors of the config: each runs on the replica that holds its lease."""

import logging

from faultwatch.config import Config, identity
from faultwatch.doubts import Doubt
from faultwatch.errors import NotFound
from faultwatch.intake.observations import Intake, is_from
from faultwatch.jobs.lease_holder import LeaseHolder
from faultwatch.jobs.runner import Runner
from faultwatch.jobs.ticker import Ticker
from faultwatch.live.state.follower import Follower
from faultwatch.store import Store
from faultwatch.store.changes import Withdrawn
from faultwatch.store.leases import RunJson
from faultwatch_collectors import Receiver
from faultwatch_models.errors import unknown

logger = logging.getLogger(__name__)

_LEASE = "collector\n"


class CollectorJson(RunJson):
    name: str
    type: str
    components: list[str]


class CollectorScheduler:
    def __init__(
        self, config: Config, store: Store, intake: Intake, holder: LeaseHolder, scheduler: object = None
    ) -> None:
        self._prefix = f"{_LEASE}{config.settings.site}\n"
        self.doubt: Doubt | None = None
        self.runners = [
            Runner(each, self._prefix + identity(each), config.folder, store, intake)
            for each in config.collectors
        ]
        self._store = store
        self._intake = intake
        self._lease_holder = holder
        for runner in self.runners:
            self._schedule(runner)

    def _schedule(self, runner: Runner) -> None:
        collector = runner.collector
        if not collector.runs_at_intervals:
            self._lease_holder.want(runner.lease)
            return
        ticker = Ticker(runner.run, collector.interval, collector.jitter or 0.0)

        def start() -> None:
            runner.drop_cache()
            ticker.start()

        self._lease_holder.want(runner.lease, start, ticker.stop)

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
        return [
            {
                "name": each.collector.source,
                "type": each.collector.type,
                "components": sorted(each.collector.components or ()),
                **runs.get(each.lease, each.last),
            }
            for each in self.runners
        ]

    async def retire_absent(self, follower: Follower) -> None:
        """Withdraw the reports of each collector that has left the config and that no replica still runs."""
        leases = self._store.leases
        names = await leases.names()
        wanted = {runner.lease for runner in self.runners}
        for lease in names:
            if (
                lease.startswith(self._prefix)
                and lease not in wanted
                and await self._lease_holder.take(lease)
            ):
                await follower.catch_up()
                others = [each for each in {*names, *wanted} - {lease} if each.startswith(_LEASE)]
                pairs = [
                    (component, source)
                    for component, timeline in follower.ledger.timelines.items()
                    for source in timeline.sources
                    if (claim := _match_length(lease, component, source))
                    and all(_match_length(other, component, source) < claim for other in others)
                ]
                withdrawal = Withdrawn(self._intake.clock(), pairs)
                await self._store.log.append_if(leases.held(lease), [withdrawal], leases.ended(lease))
                names = [each for each in names if each != lease]
                logger.info("collector %r has left the config", lease.split("\n")[2])


def _match_length(lease: str, component: str, source: str) -> int:
    """How closely this lease's collector matches what a source said of a component; 0 if not at all."""
    _, _, name, *only = lease.split("\n")
    return len(name) if is_from(source, name) and only in ([], [component]) else 0
