"""The service without its HTTP: builds the parts, starts them, and stops them in order."""

import asyncio
import gc
import logging
import sys
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from functools import partial

from faultwatch.config import Config
from faultwatch.doubts import Doubt
from faultwatch.export.metrics import Exporter
from faultwatch.intake.models import Registrar
from faultwatch.intake.observations import Intake
from faultwatch.intake.permits import PermitWriter
from faultwatch.jobs import compaction
from faultwatch.jobs.collector_scheduler import CollectorScheduler
from faultwatch.jobs.folder import FolderSync, list_models
from faultwatch.jobs.folder_loading import FolderLoading
from faultwatch.jobs.folder_reports import FolderReports
from faultwatch.jobs.lease_holder import LeaseHolder
from faultwatch.jobs.recording import Recorder
from faultwatch.jobs.timekeeping import Timekeeper
from faultwatch.jobs.unread_schedules import UnreadSchedules
from faultwatch.live.clock import Clock
from faultwatch.live.incidents.episodes import EpisodeCache
from faultwatch.live.incidents.impacts import ImpactCache
from faultwatch.live.incidents.scheduled import ScheduledOutages
from faultwatch.live.replica import Replica
from faultwatch.live.results.searches import Searches
from faultwatch.live.state.returns import Returns
from faultwatch.logs import encodable, single_line
from faultwatch.store import Store
from faultwatch.store.embedded import EmbeddedServer
from faultwatch.store.errors import StoreUnavailable
from faultwatch.store.opening import opened
from faultwatch_collectors.threads import run_in_own_thread
from faultwatch_models import FaultwatchError
from faultwatch_models.forecast.kernels import load_every_kernel
from faultwatch_models.formatting import format_names
from faultwatch_models.risk.kernels import load_assessment_kernels
from faultwatch_models.values import DAY

logger = logging.getLogger(__name__)

# Small trees need no compiled kernels, so loading them waits until the first probes and questions are over.
_WARM_UP_AFTER = 15.0
# With this many models, loading them at once is quicker than a first assessment without them.
_MODELS_THAT_REPAY_KERNELS = 100
# After an install they are compiled, which takes longer than is worth waiting.
_MAX_KERNEL_WAIT = 2.0
# With this many stored models, a start loads them before it does anything else.
_MANY_MODELS = 100
_MAX_PROBE_DELAY = 15.0
# Threads that all compute finish sooner if they seldom take the interpreter's lock from each other.
_LOADING_SWITCH_SECONDS = 0.005
# Requests wait this long for every result, and are then answered with those that there are.
_QUICK_START = 4.0
# `/readyz` stops waiting once no model has been finished for this long.
_SLOW_MODEL = 30.0
# Settling drops history by the store's clock, so it waits while that is further ahead than this.
_MAX_STORE_LEAD = DAY


def lost_store(problem: str) -> Doubt:
    return Doubt("store", f"faultwatch has lost its store ({problem})")


@contextmanager
def _switch_interval(seconds: float) -> Iterator[None]:
    before = sys.getswitchinterval()
    sys.setswitchinterval(seconds)
    try:
        yield
    finally:
        sys.setswitchinterval(before)


class Monitor:
    def __init__(
        self, config: Config, store: Store, server: EmbeddedServer | None, clock: Callable[[], float]
    ) -> None:
        """A `Clock` is watched for steps. Any other function is trusted as it is."""
        settings = self.settings = config.settings
        self.store = store
        self.ready = False
        """Requests are taken. A slow model may have no results yet, which is a doubt."""
        self.started = False
        """Every result is there, but those of a model that is very slow to compile."""
        self.draining = False
        self.has_tokens = bool(settings.tokens())
        self._server = server
        self._tasks: list[asyncio.Task[None]] = []
        self._has_every_result = False
        self._has_stopped = False
        self.replica = Replica(store, settings, clock)
        self.searches = Searches()
        self.intake = Intake(store.log, self.replica, settings.limits)
        self.registrar = Registrar(store.log, self.replica, settings, self._source_names)
        self.lease_holder = LeaseHolder(store.leases, settings.lease)
        self.collectors = CollectorScheduler(
            config, store, self.intake, self.lease_holder, self.replica, self.registrar
        )
        self.unread_schedules = UnreadSchedules(self.collectors.runners, store.leases, self.replica)
        self.returns = Returns(self.replica.components, self.replica.catalog.users, config.collectors)
        self.permits = PermitWriter(store.log, self.replica, self.intake, self.returns)
        self.folder: FolderSync | None = None
        if settings.models:
            self.folder = FolderSync(settings.models, self.replica, self.registrar, self.lease_holder)
        self.folder_reports = FolderReports(self.folder, store, self.replica)
        self._folder_loading = (
            FolderLoading(self.folder, self.folder_reports, self.replica) if self.folder else None
        )
        self.recorder = Recorder(store.history, self.replica, settings, self.lease_holder)
        self.timekeeper: Timekeeper | None = None
        if isinstance(clock, Clock):
            self.timekeeper = Timekeeper(clock, store.log, self.replica, self.lease_holder.restart_jobs)
            self.replica.reload_subscribers.append(self.timekeeper.search_soon)
        self.episodes = EpisodeCache(
            settings.learning.flap_gap, settings.causes.notice_margin, self.replica.catalog
        )
        self.impacts = ImpactCache(self.episodes)
        self.scheduled_outages = ScheduledOutages(self.replica.state.snapshot, self.replica.quantifier)
        self.exporter = Exporter(self, self.impacts, self.scheduled_outages)
        self.replica.quantifier.subscribers.append(self.recorder.enqueue)
        self.replica.reload_subscribers.append(self.lease_holder.restart_jobs)

    async def _source_names(self) -> set[str]:
        return await self.collectors.source_names()

    @property
    def store_problem(self) -> str | None:
        """Why the store cannot be read or written, or None if it can."""
        return self.replica.follower.problem or self.store.log.refusal

    @property
    def doubts(self) -> list[Doubt]:
        """Why this replica cannot vouch for its figures. Empty if it can."""
        problem = self.store_problem
        found = (
            self.replica.follower.doubt or (lost_store(problem) if problem else None),
            self.timekeeper.doubt if self.timekeeper else None,
            self.folder_reports.doubt,
            self.collectors.doubt,
            self.replica.shared_causes.doubt,
            self._starting_doubt(),
        )
        return [Doubt(each.reason, single_line(each.detail)) for each in found if each]

    def _starting_doubt(self) -> Doubt | None:
        loading = self._folder_loading
        missing = loading.missing_files() if loading and not loading.is_done else []
        if self._has_every_result and not missing:
            return None
        names = [*self.replica.unfinished_models(), *missing]
        lacking = f", and has no results yet for {format_names(names)}" if names else ""
        return Doubt("starting", f"faultwatch is starting{lacking}")

    def clock_offsets(self) -> dict[str, float]:
        """How far the system's clock and the store's are ahead of the service's own."""
        if (keeper := self.timekeeper) is None:
            return {}
        return {"system": round(keeper.clock.difference, 3), "store": round(keeper.store_offset, 3)}

    def refused_files(self) -> dict[str, str]:
        """By file of the models folder, why it is not running."""
        errors = self.folder_reports.errors
        return {encodable(file): encodable(error) for file, error in errors.items()}

    def broken_models(self) -> dict[str, str]:
        failures = {
            key.model: f"{key.name}: {reason}" for key, reason in self.replica.quantifier.failures.items()
        }
        return {name: encodable(why) for name, why in (failures | self.replica.models.failures).items()}

    async def run(self) -> None:
        """Runs until it is cancelled. Raises if the store cannot be used at all."""
        self._every(1, self.replica.tick)
        self._every(1, self.replica.shared_causes.refresh)
        if self._server:
            self._every(0.5, self._revive_server)
        loops = [*self.replica.loops(), self._start_jobs(), self._run_background()]
        try:
            await asyncio.gather(*map(self._spawn, loops))
        finally:
            self._has_stopped = True
            # The process is about to end, and going through a fleet's objects would take seconds.
            gc.freeze()
            for task in self._tasks:
                task.cancel()
            self.replica.compiler.close()
            await self.searches.close()
            with suppress(StoreUnavailable, TimeoutError):
                async with asyncio.timeout(2):
                    await self.recorder.flush()
                    await self.store.leases.release()
            if self._server:
                await compaction.save_at_stop(self.store.log, self.replica.follower)

    async def _run_background(self) -> None:
        """What no result depends on. When many stored models are to be loaded, it waits for them."""
        replica, follower = self.replica, self.replica.follower

        def may_begin() -> bool:
            return self.started or (follower.loaded and len(replica.catalog.models) < _MANY_MODELS)

        with _switch_interval(_LOADING_SWITCH_SECONDS):
            self.collectors.hold_probes()
            # What is loaded stays, and until probes run there is hardly any garbage to find.
            gc.disable()
            try:
                await follower.progress.until(may_begin, _MAX_PROBE_DELAY)
            finally:
                gc.freeze()
                gc.enable()
            self.collectors.release_probes()
            await follower.progress.until(may_begin)
        self._every(5, self.scheduled_outages.refresh)
        self._every(60, replica.forecasts.refresh)
        self._every(10, replica.forecasts.refresh_outages)
        self._every(10, replica.scorecards.refresh)
        loops = [replica.forecasts.run(), replica.scorecards.run(), self.exporter.run()]
        await asyncio.gather(*map(self._spawn, loops))

    async def _start_jobs(self) -> None:
        """Nothing is written until the store is known to be of our format."""
        follower = self.replica.follower
        await follower.progress.until(lambda: follower.loaded)
        if self.timekeeper:
            await self._run_job(self.timekeeper.resume)
            self._every(1, self.timekeeper.check)
        self.lease_holder.want(compaction.LEASE)
        self._every(1, self.recorder.flush_when_quiet)
        self._every(1, self._tidy_permits)
        self._every(min(self.settings.retention.reorder_window / 10, 5), self._compact)
        self._every(self.settings.lease, partial(self.collectors.retire_absent, follower), at_once=True)
        # A replica with nothing to write must also find out that the store is full, or no longer is.
        self._every(2, self.store.log.append)
        await asyncio.gather(self.lease_holder.run(), self._become_ready())

    async def _become_ready(self) -> None:
        await self.lease_holder.progress.until(lambda: self.lease_holder.claimed)
        loading = self._spawn(self._load_models())
        await asyncio.wait([loading], timeout=_QUICK_START)
        self.ready = True
        self.replica.follower.progress.notify()
        await self.replica.compiler.wait_while_progressing([loading], _SLOW_MODEL)
        self.started = True
        self.replica.follower.progress.notify()
        await loading
        await asyncio.sleep(_WARM_UP_AFTER)
        # After an install this compiles for some seconds, which must not delay a stop.
        await run_in_own_thread(load_every_kernel, load_every_kernel)

    async def _load_models(self) -> None:
        if loading := self._folder_loading:
            await self._run_job(loading.poll)
            self._every(0.5, loading.poll)
            await loading.wait()
        for source in self.collectors.sources:
            source.may_begin.set()
        await self._run_job(self.folder_reports.poll)
        self._every(0.5, self.folder_reports.poll)
        await self.replica.models.idle()
        await self.replica.quantifier.settled(lambda *_: True)
        # What was loaded stays, so the garbage collector need not go through it again and again.
        gc.freeze()
        self._has_every_result = True

    def _spawn(self, work: Coroutine[None, None, None]) -> asyncio.Task[None]:
        """A task that ends when the monitor does."""
        self._tasks.append(task := asyncio.create_task(work))
        return task

    def _every(self, seconds: float, job: Callable[[], Awaitable[object]], *, at_once: bool = False) -> None:
        """Runs never overlap. The pauses go by monotonic time, so no step of the clock stops a job."""

        async def repeat() -> None:
            await asyncio.sleep(0 if at_once else seconds)
            # A library may swallow a cancellation, which must not keep the job going.
            while not self._has_stopped:
                await self._run_job(job)
                await asyncio.sleep(seconds)

        self._spawn(repeat())

    async def _run_job(self, job: Callable[[], Awaitable[object]]) -> None:
        try:
            await job()
        except StoreUnavailable:
            pass  # The follower reports it.
        except FaultwatchError as error:
            logger.error("%s", error)
        except Exception:
            logger.exception("a periodic job failed")

    async def _compact(self) -> None:
        follower = self.replica.follower
        await compaction.finish_settling(follower.ledger)
        self.replica.apply_ledger(self.replica.clock())
        if compaction.LEASE in self.lease_holder.held and not follower.problem:
            if self.timekeeper:
                await self.timekeeper.measure_store()
                if self.timekeeper.store_offset > _MAX_STORE_LEAD:
                    return
            await compaction.settle(self.store.log, follower, self.settings.retention)

    async def _tidy_permits(self) -> None:
        if compaction.LEASE in self.lease_holder.held and not self.doubts:
            await self.permits.tidy()

    async def _revive_server(self) -> None:
        assert self._server
        if await asyncio.to_thread(self._server.revive):
            logger.warning("the embedded store had died, and was started again")


@asynccontextmanager
async def monitoring(config: Config, clock: Callable[[], float] | None = None) -> AsyncIterator[Monitor]:
    """A monitor with its store open. It has yet to be run."""
    folder = config.settings.models
    kernels = threading.Thread(target=load_assessment_kernels, name="kernels", daemon=True)
    if folder and len(list_models(folder)) >= _MODELS_THAT_REPAY_KERNELS * config.settings.shard.total:
        # Meanwhile this process only waits for the store to read its files.
        kernels.start()
    async with opened(config.settings) as (store, server):
        if kernels.is_alive():
            # Beside the loading of models, an import would wait for the interpreter's lock at each file.
            await asyncio.to_thread(kernels.join, _MAX_KERNEL_WAIT)
        yield Monitor(config, store, server, clock or Clock())
