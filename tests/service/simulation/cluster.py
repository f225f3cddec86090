"""Real monitors on a real Redis. Only their timers are replaced: the simulation says when each job runs."""

import asyncio
import gc
from contextlib import ExitStack, contextmanager, suppress
from unittest.mock import patch
from uuid import uuid4

from faultwatch.config import Config, Settings
from faultwatch.live.clock import Clock
from faultwatch.monitor import Monitor
from faultwatch.store import Store, keys
from faultwatch.store.connection import connect
from faultwatch.store.errors import StoreUnavailable
from faultwatch_collectors import delays
from tests.service.inside import PATIENCE


class _Idle:
    """Stands for the timer of a collector, and for the background forecasts."""

    def __init__(self, *_):
        pass

    start = stop = __init__


@contextmanager
def simulated_timers(world, *, rewrites):
    """Without `rewrites`, a replica keeps no entries to write again, as if a rollback went far back."""
    real_now = delays._now
    replacements = {
        "faultwatch.jobs.collector_scheduler.Ticker": _Idle,
        "faultwatch.jobs.folder._SECONDS_A_FILE": 0,
        "faultwatch.live.results.forecasts.Forecasts.enqueue": _Idle,
        "faultwatch.live.state.follower._READ_SECONDS": 0.05,
        "faultwatch.live.state.follower._RETRY_SECONDS": 0.01,
        "faultwatch.live.state.continuity.REWRITE_SECONDS": 3600 if rewrites else 0,
        "faultwatch.monitor._WARM_UP_AFTER": 3600,
        "faultwatch_collectors.delays._now": lambda: real_now() + world.time_stalled,
    }
    with ExitStack() as stack:
        for name, value in replacements.items():
            stack.enter_context(patch(name, value))
        stack.callback(gc.unfreeze)
        yield


class SimulatedMonitor(Monitor):
    def __init__(self, world, url, *, has_config):
        settings = Settings(models=world.models, lease=3600, retention={"reorder_window": 0.3})
        config = Config(settings, world.collectors()) if has_config else Config(settings)
        self.jobs, self.has_config = [], has_config
        clock = Clock(world.wall, lambda: world.elapsed)
        super().__init__(config, Store(connect(url), uuid4().hex), None, clock)
        self.timekeeper.store_time = world.store_time
        # Jobs run only between steps, so a start cannot wait for a second poll. Its doubt stays until then.
        self._folder_loading.wait = lambda: asyncio.sleep(0)
        self.running = asyncio.create_task(self.run())

    def _every(self, seconds, job, *, at_once=False):
        self.jobs.append(job)

    async def end(self, *, killed):
        if killed:
            self.store.leases.release = self.recorder.flush = lambda: asyncio.sleep(0)
        self.running.cancel()
        await asyncio.wait([self.running])
        # The Redis client may swallow a cancellation, and the process that would end the task lives on.
        while left := [task for task in self._tasks if task.cancel()]:
            await asyncio.wait(left, timeout=0.05)
        await self.store.close()

    async def has_followed(self):
        """Whether it has read all that the store holds, or has found out why it cannot."""
        if self.running.done():
            self.running.result()
        follower = self.replica.follower
        try:
            state = await self.store.inspect()
        except StoreUnavailable:
            return bool(follower.problem)
        if not follower.loaded:
            return False
        if not self.lease_holder.claimed:
            await self.lease_holder.renew()
        if not self.started:
            return False
        if state.loss or state.damage:
            return bool(state.loss and follower.doubt)
        return not follower.problem and (follower.contents.epoch, follower.position) == (
            state.epoch,
            state.head,
        )


class Cluster:
    def __init__(self, world, server):
        self.world, self.server, self.monitors = world, server, []
        self.is_away = self.is_full = False

    def start_replica(self, *, has_config=True):
        self.monitors.append(SimulatedMonitor(self.world, self.server.url, has_config=has_config))

    async def end_replica(self, monitor, *, killed):
        self.monitors.remove(monitor)
        await monitor.end(killed=killed)

    def kill_store(self):
        self.server.kill()
        self.is_away = True

    def start_store(self):
        self.server.start()
        self.is_away = False
        self.set_full(full=self.is_full)

    def set_full(self, *, full):
        self.is_full = full
        if not self.is_away:
            self.server.client.config_set("maxmemory", int(full))

    def snapshot(self):
        client = self.server.client
        return {key: client.dump(key) for key in client.scan_iter()}

    def replace_contents(self, snapshot):
        transaction = self.server.client.pipeline().flushall()
        for key, value in snapshot.items():
            transaction.restore(key, 0, value)
        self.server.client.config_set("maxmemory", 0)
        transaction.execute()
        self.set_full(full=self.is_full)

    async def settle(self):
        """Wait until every replica shows what follows from the store and the time."""
        try:
            await self._settle()
        except TimeoutError:
            raise AssertionError(f"a replica is stuck: {[each.doubts for each in self.monitors]}") from None

    async def _settle(self):
        async with asyncio.timeout(PATIENCE):
            for monitor in self.monitors:
                while not await monitor.has_followed():  # noqa: ASYNC110
                    await asyncio.sleep(0.002)
                replica = monitor.replica
                due = replica.components.take_due(now := replica.clock(), 10_000)
                replica.quantifier.enqueue(replica.state.refresh(due, now))
                await replica.models.idle()
                await replica.quantifier.settled(lambda *_: True)

    async def run_jobs(self):
        if not self.is_away:
            # A lease is shorter than a step, so that of a dead replica has run out.
            alive = {monitor.store.leases.replica for monitor in self.monitors}
            for dead in set(self.server.client.hkeys(keys.REPLICAS)) - alive:
                self.server.client.hdel(keys.REPLICAS, dead)
        for monitor in self._started():
            await monitor.lease_holder.renew()
        for monitor in self._started():
            for job in monitor.jobs:
                await monitor._run_job(job)

    async def run_collectors(self, kind):
        for monitor in self._started():
            for runner in monitor.collectors.runners:
                if runner.collector.type == kind and runner.lease in monitor.lease_holder.held:
                    with suppress(StoreUnavailable):
                        await runner.run()

    def _started(self):
        return [monitor for monitor in self.monitors if monitor.started]
