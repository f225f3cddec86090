"""The service without its HTTP: builds the parts, starts them, and stops them in order."""

import asyncio
import gc
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from itertools import chain

from apscheduler.schedulers.asyncio import AsyncIOScheduler

from faultwatch.config import Config
from faultwatch.doubts import Doubt
from faultwatch.export.metrics import Exporter
from faultwatch.export.self_metrics import SelfMetrics
from faultwatch.intake.models import Registrar
from faultwatch.intake.observations import Intake
from faultwatch.jobs import compaction
from faultwatch.jobs.collector_scheduler import CollectorScheduler
from faultwatch.jobs.folder import FolderSync, list_models
from faultwatch.jobs.lease_holder import LeaseHolder
from faultwatch.jobs.recording import Recorder
from faultwatch.live.replica import Replica
from faultwatch.logs import encodable, single_line
from faultwatch.store import Store
from faultwatch.store.embedded import EmbeddedServer
from faultwatch.store.errors import StoreUnavailable
from faultwatch.store.opening import opened
from faultwatch_collectors.threads import run_in_own_thread
from faultwatch_models import FaultwatchError, warm_up

logger = logging.getLogger(__name__)

# Small trees need no compiled kernels, so loading them waits until the first probes and questions are over.
_WARM_UP_AFTER = 15.0


def lost_store(problem: str) -> Doubt:
    return Doubt("store", f"faultwatch has lost its store ({problem})")


class Monitor:
    def __init__(
        self, config: Config, store: Store, server: EmbeddedServer | None, clock: Callable[[], float]
    ) -> None:
        settings = self.settings = config.settings
        self.store = store
        self.ready = False
        self.draining = False
        self.has_tokens = bool(settings.tokens())
        self._server = server
        self._scheduler = AsyncIOScheduler(
            timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True}
        )
        self.replica = Replica(store, settings, self._scheduler, clock)
        self.intake = Intake(store.log, self.replica, settings.limits)
        self.registrar = Registrar(store.log, self.replica, settings)
        self.lease_holder = LeaseHolder(store.leases, settings.lease)
        self.collectors = CollectorScheduler(config, store, self.intake, self.lease_holder, self._scheduler)
        self.folder: FolderSync | None = None
        if settings.models:
            self.folder = FolderSync(settings.models, self.replica, self.registrar, self.lease_holder)
        self.recorder = Recorder(store.history, self.replica, settings, self.lease_holder)
        self._exporter = Exporter(self._scheduler, self.replica, settings)
        self._self_metrics = SelfMetrics(self)
        self.replica.quantifier.subscribers += [self._self_metrics.observe_latency, self.recorder.enqueue]
        self.replica.reload_subscribers.append(self.lease_holder.restart_jobs)

    @property
    def store_problem(self) -> str | None:
        """Why the store cannot be read or written, or None if it can."""
        return self.replica.follower.problem or self.store.log.refusal

    @property
    def doubts(self) -> list[Doubt]:
        """Why this replica cannot vouch for its figures. Empty if it can."""
        found = (
            self.replica.follower.doubt,
            lost_store(problem) if (problem := self.store_problem) else None,
            self.folder.doubt if self.folder else None,
            self.collectors.doubt,
            None if self.ready else Doubt("starting", "faultwatch is starting"),
        )
        return [Doubt(each.reason, single_line(each.detail)) for each in found if each]

    def refused_files(self) -> dict[str, str]:
        """By file of the models folder, why it is not running."""
        errors = self.folder.errors if self.folder else {}
        return {encodable(file): encodable(error) for file, error in errors.items()}

    def broken_models(self) -> dict[str, str]:
        failures = {
            key.model: f"{key.name}: {reason}" for key, reason in self.replica.quantifier.failures.items()
        }
        return {name: encodable(why) for name, why in (failures | self.replica.models.failures).items()}

    async def metrics(self) -> Iterable[bytes]:
        return chain([self._self_metrics.render()], await self._exporter.render())

    async def run(self) -> None:
        """Runs until it is cancelled. Raises if the store cannot be used at all."""
        self._scheduler.start()
        if self._server:
            self._every(0.5, self._revive_server)
        loops = [*self.replica.loops(), self._exporter.run(), self._start_jobs()]
        tasks = [asyncio.create_task(each) for each in loops]
        try:
            await asyncio.gather(*tasks)
        finally:
            self._scheduler.shutdown(wait=False)
            for task in tasks:
                task.cancel()
            self.replica.compiler.close()
            with suppress(StoreUnavailable, TimeoutError):
                async with asyncio.timeout(2):
                    await self.recorder.flush()
                    await self.store.leases.release()

    async def _start_jobs(self) -> None:
        """Nothing is written until the store is known to be of our format."""
        follower = self.replica.follower
        await follower.progress.until(lambda: follower.loaded)
        self.lease_holder.want(compaction.LEASE)
        self._every(1, self.recorder.flush)
        self._every(min(self.settings.retention.reorder_window / 10, 5), self._compact)
        self._every(self.settings.lease, partial(self.collectors.retire_absent, follower), at_once=True)
        # A replica with nothing to write must also find out that the store is full, or no longer is.
        self._every(2, self.store.log.append)
        await asyncio.gather(self.lease_holder.run(), self._become_ready())

    async def _become_ready(self) -> None:
        await self.lease_holder.progress.until(lambda: self.lease_holder.claimed)
        if self.folder:
            await self._run_job(self.folder.poll)
            self._every(0.5, self.folder.poll)
        await self.replica.models.idle()
        await self.replica.quantifier.settled(lambda *_: True)
        # What was loaded stays, so the garbage collector need not go through it again and again.
        gc.freeze()
        self.ready = True
        self.replica.follower.progress.notify()
        await asyncio.sleep(_WARM_UP_AFTER)
        # After an install this compiles for some seconds, which must not delay a stop.
        await run_in_own_thread(warm_up, warm_up)

    def _every(self, seconds: float, job: Callable[[], Awaitable[object]], *, at_once: bool = False) -> None:
        first = {"next_run_time": datetime.now(UTC)} if at_once else {}
        self._scheduler.add_job(self._run_job, "interval", [job], seconds=seconds, **first)

    async def _run_job(self, job: Callable[[], Awaitable[object]]) -> None:
        try:
            await job()
        except (StoreUnavailable, asyncio.CancelledError):
            pass  # The follower reports the one, and the other is the service stopping.
        except FaultwatchError as error:
            logger.error("%s", error)

    async def _compact(self) -> None:
        follower = self.replica.follower
        await compaction.finish_settling(follower.ledger)
        self.replica.apply_ledger(self.replica.clock())
        if compaction.LEASE in self.lease_holder.held and not follower.problem:
            await compaction.settle(self.store.log, follower, self.settings.retention)

    async def _revive_server(self) -> None:
        assert self._server
        if await asyncio.to_thread(self._server.revive):
            logger.warning("the embedded store had died, and was started again")


@asynccontextmanager
async def monitoring(config: Config, clock: Callable[[], float] = time.time) -> AsyncIterator[Monitor]:
    """A monitor with its store open. It has yet to be run."""
    if config.settings.models:
        list_models(config.settings.models)
    async with opened(config.settings) as (store, server):
        yield Monitor(config, store, server, clock)
