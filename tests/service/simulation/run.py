"""One seeded run: outages, repairs and overlapping accidents, and then a calm."""

import asyncio
import logging
import random
from collections import Counter
from contextlib import suppress

from faultwatch.jobs.timekeeping import ADOPT_AFTER
from faultwatch.store.backup import back_up
from faultwatch_collectors import Observation
from faultwatch_models import FaultwatchError
from tests.service.simulation.accidents import ACCIDENTS
from tests.service.simulation.cluster import Cluster, simulated_timers
from tests.service.simulation.judge import Judge
from tests.service.simulation.world import COMPONENTS, INTERVAL, TTL, World

logger = logging.getLogger(__name__)

REDIS_OPTIONS = ("--appendonly", "yes", "--appendfsync", "no", "--save", "", "--hz", "100")
"""What is written but not synced survives a kill -9. At this `hz`, a blocked read ends on time."""

_ADOPTION_STEPS = int(ADOPT_AFTER / INTERVAL) + 2
_DURATIONS = (1, 1, 2, 2, 3, 5)


class Run:
    def __init__(self, server, folder, seed, accidents=ACCIDENTS):
        self.seed, self.random = seed, random.Random(seed)
        self.world = World(folder, shares_clock=self.random.random() < 0.6)
        self.cluster, self.judge = Cluster(self.world, server), Judge(self.world)
        self.rewrites = self.random.random() < 0.5
        self.counts, self.steps = Counter(), 0
        self.backup = self.snapshot = self.acknowledged_at_backup = None
        self._accidents = accidents
        self._under_way, self._offsets = {}, {}

    def remembering(self):
        return [each for each in self.cluster.monitors if each.replica.follower.continuity.remembers]

    def play(self, accidents):
        self.cluster.server.client.flushall()
        with simulated_timers(self.world, rewrites=self.rewrites):
            asyncio.run(self._play(accidents))
        return self

    async def _play(self, accidents):
        cluster = self.cluster
        try:
            for _ in range(self.random.choice([1, 2])):
                cluster.start_replica()
            await self._step()
            await self._save()
            while self.counts.total() < accidents or self._under_way:
                await self._end_accidents()
                if self.counts.total() < accidents and self.random.random() < 0.75:
                    await self._begin_accident()
                self._change_truth()
                await self._step()
                if self.random.random() < 0.2:
                    await self._save()
            for _ in range(_ADOPTION_STEPS):
                if not any(monitor.doubts for monitor in cluster.monitors):
                    break
                await self._step()
            # A sender whose clock was fast is outranked by its own reports for up to five minutes.
            for _ in range(5):
                await self._step()
            await self.judge.check(cluster.monitors, f"seed {self.seed}, at the end", is_calm=True)
        finally:
            for monitor in list(cluster.monitors):
                await cluster.end_replica(monitor, killed=True)
            cluster.set_full(full=False)
            if cluster.is_away:
                cluster.start_store()

    async def _save(self):
        with suppress(FaultwatchError):
            self.backup = await back_up(self.cluster.monitors[0].store)
            self.snapshot, self.acknowledged_at_backup = self.cluster.snapshot(), set(self.judge.acknowledged)

    async def _begin_accident(self):
        if not (free := [row for row in self._accidents if row not in self._under_way]):
            return
        kind = self.random.choice(row := self.random.choice(free))
        steps = self.random.choice(_DURATIONS)
        if kind.__name__.startswith("clock") and self.random.random() < 0.5:
            steps += _ADOPTION_STEPS
        if await anext(accident := kind(self)):
            logger.info("begins: %s", kind.__name__)
            self.counts[kind.__name__] += 1
            self._under_way[row] = kind.__name__, accident, self.steps + steps
            await self.cluster.settle()

    async def _end_accidents(self):
        for row, (name, accident, end) in list(self._under_way.items()):
            if self.steps >= end and not await anext(accident, False):
                logger.info("ends: %s", name)
                del self._under_way[row]
                await self.cluster.settle()

    def _change_truth(self):
        for component in COMPONENTS:
            is_down = component in self.world.down
            if self.random.random() < (0.2 if is_down else 0.25):
                if is_down:
                    self.judge.note_repair(component)
                self.world.set(component, down=not is_down)

    async def _step(self):
        """One probe interval passes, and then every replica is judged."""
        cluster, world = self.cluster, self.world
        self.steps += 1
        logger.info("step %d: down %s, clock %+d", self.steps, sorted(world.down), world.clock_error)
        await cluster.settle()
        await cluster.run_jobs()
        self._note_probing_clocks()
        await cluster.run_collectors("truth")
        await cluster.run_collectors("log")
        await self._send()
        await cluster.settle()
        world.advance(INTERVAL)
        await cluster.run_jobs()
        await cluster.run_collectors("log")
        await cluster.settle()
        under_way = ", ".join(name for name, _, _ in self._under_way.values())
        await self.judge.check(cluster.monitors, f"seed {self.seed}, step {self.steps} ({under_way})")

    def _note_probing_clocks(self):
        """Reports that another clock dates are another series, as they are when the sender's is skewed."""
        offsets = {
            runner.lease: round(monitor.replica.clock() - self.world.now())
            for monitor in self.cluster.monitors
            for runner in monitor.collectors.runners
            if runner.collector.type == "truth" and runner.lease in monitor.lease_holder.held
        }
        if any(self._offsets.get(lease, offset) != offset for lease, offset in offsets.items()):
            self.judge.note_last_report("probed")
        self._offsets |= offsets

    async def _send(self):
        """The sender's word, and a write of a component of its own, so that its loss would show."""
        world, monitor = self.world, self.random.choice(self.cluster.monitors)
        if not monitor.ready:
            return
        dated = world.now() + world.sender_error
        with suppress(FaultwatchError):
            await monitor.intake.observe(
                [Observation(component="d", status=world.status("d"), time=dated, ttl=TTL)]
            )
        with suppress(FaultwatchError):
            await monitor.intake.observe([Observation(component=f"w{self.steps}", status="down")])
            self.judge.acknowledged.add(f"w{self.steps}")
            self.judge.seen["acknowledged writes"] += 1
