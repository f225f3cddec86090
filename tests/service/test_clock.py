"""Steps of the clock. The machine's clocks are the test's own, and the store is a real Redis."""

import asyncio
import time
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from faultwatch.jobs.timekeeping import ADOPT_AFTER
from faultwatch.live.clock import Clock
from faultwatch_collectors import Observation
from tests.programs import eventually, require
from tests.service.harness import PAIR
from tests.service.inside import done, inside, soon

HOUR = 3600.0


class Machine:
    """Its clocks move only when told to. They begin well before the real dates of the log's entries."""

    def __init__(self, *, embedded=True):
        self.start, self.elapsed, self.error, self.embedded = (
            round(time.time()) - 10 * HOUR,
            0.0,
            0.0,
            embedded,
        )

    def wall(self):
        return self.start + self.elapsed + self.error

    async def store_time(self):
        return self.wall() if self.embedded else self.start + self.elapsed

    def clock(self):
        return Clock(self.wall, lambda: self.elapsed)


class Driver:
    def __init__(self, machine, monitor, http):
        self.machine, self.monitor, self.http = machine, monitor, http

    async def say(self, status, components="ab", **fields):
        body = [{"component": each, "status": status} | fields for each in components]
        await done(self.http.post("/api/v1/observations", json=body))

    async def get(self, path):
        await self.monitor.replica.follower.catch_up()
        await self.monitor.replica.quantifier.settled(lambda *_: True)
        return (await done(self.http.get(f"/api/v1{path}"))).json()

    async def wait(self, seconds):
        await self.monitor.timekeeper.check()
        self.machine.elapsed += seconds
        self.monitor.replica.refresh_all()  # This spares the wait for its timer.
        await self.monitor.timekeeper.check()

    async def state(self):
        """Whether the tree is down, and the reasons for doubt."""
        risk = await self.get("/risk")
        return risk["trees"][0]["occurred"], [each["reason"] for each in risk["doubts"]]

    async def spent(self):
        return (await self.get("/models/pair/trees/db/forecast"))["budget"]["spent_seconds"]


@asynccontextmanager
async def driving(store, machine):
    async with inside(store, machine.clock(), store_time=machine.store_time) as (monitor, http):
        await done(http.put("/api/v1/models/pair", content=PAIR))
        yield Driver(machine, monitor, http)


@pytest.mark.parametrize("error", [-20.0, 20.0])
def test_a_small_difference_is_slewed_away_and_time_never_goes_back(error):
    machine = Machine()
    clock = machine.clock()
    machine.error, last = error, clock()
    for _ in range(300):
        clock.slew()
        machine.elapsed += 10
        assert 9.89 < clock() - last < 10.11
        last = clock()
    assert clock() == pytest.approx(machine.wall(), abs=1e-3, rel=0)


@pytest.mark.parametrize("step", [-HOUR, HOUR])
def test_a_step_and_its_reversal_are_reported_and_change_nothing_else(empty_redis, step):
    async def scenario():
        async with driving(empty_redis, machine := Machine()) as service:
            await service.say("up", ttl=60)
            machine.error = step
            await service.wait(5)
            assert not (await service.get("/components/a"))["stale"]
            await service.say("down")
            assert await service.state() == (True, ["clock"])
            metrics = (await service.http.get("/metrics")).text
            assert f'faultwatch_clock_offset_seconds{{clock="system"}} {step}\n' in metrics
            await service.wait(20)
            machine.error = 0
            await service.wait(10)
            await service.say("up")
            assert await service.state() == (False, [])
            assert await service.spent() == pytest.approx(30)

    asyncio.run(scenario())


@pytest.mark.parametrize("step", [-HOUR, HOUR])
def test_a_step_that_stands_is_adopted_with_the_outage_and_spends_no_budget(empty_redis, step):
    async def scenario():
        async with driving(empty_redis, machine := Machine()) as service:
            await service.say("up")
            await service.wait(100)
            await service.say("down")
            await service.say("up", "c", ttl=ADOPT_AFTER + 50)
            machine.error = step
            await service.wait(ADOPT_AFTER)
            await soon(lambda: not service.monitor.doubts)
            assert service.monitor.replica.clock() == machine.wall()
            assert await service.state() == (True, [])
            assert not (await service.get("/components/c"))["stale"]
            await service.wait(60)
            await service.say("up")
            assert await service.state() == (False, [])
            assert (await service.get("/components/c"))["stale"]
            assert await service.spent() == pytest.approx(ADOPT_AFTER + 60)
            assert (await service.get("/components/a"))["failures"] == 1
            assert not (await service.get("/models/pair/trees/db/history"))["steps"][-1]["occurred"]
            # The time of the first down comes round again.
            await service.wait(2 * HOUR)
            assert await service.spent() == pytest.approx(ADOPT_AFTER + 60)

    asyncio.run(scenario())


def test_planned_work_stays_planned_when_the_clock_goes_back(empty_redis):
    async def scenario():
        async with driving(empty_redis, machine := Machine()) as service:
            await service.say("maintenance", source="change", until=machine.wall() + ADOPT_AFTER + 100)
            await service.wait(10)
            await service.say("down")
            machine.error = -HOUR
            await service.wait(ADOPT_AFTER)
            await soon(lambda: not service.monitor.doubts)
            component = await service.get("/components/a")
            assert (component["health"], component["maintenance"], component["failures"]) == ("down", True, 0)

    asyncio.run(scenario())


def test_a_step_that_the_stores_clock_contradicts_is_never_adopted(empty_redis):
    async def scenario():
        async with driving(empty_redis, machine := Machine(embedded=False)) as service:
            machine.error = HOUR
            await service.wait(2 * ADOPT_AFTER)
            assert service.monitor.replica.clock() == await machine.store_time()
            assert "put the system's clock right" in service.monitor.doubts[0].detail

    asyncio.run(scenario())


def test_a_replica_that_differs_from_the_store_by_minutes_is_in_doubt_until_it_is_put_right(empty_redis):
    machine = Machine(embedded=False)
    machine.error = -180

    async def scenario():
        async with driving(empty_redis, machine) as service:
            assert await service.state() == (False, ["clock"])
            machine.error = 0
            await service.wait(ADOPT_AFTER)
            await soon(lambda: not service.monitor.doubts)

    asyncio.run(scenario())


def test_after_a_suspend_what_was_seen_is_stale_and_the_clock_is_in_no_doubt(empty_redis):
    async def scenario():
        async with driving(empty_redis, machine := Machine()) as service:
            await service.say("up", ttl=1000)
            machine.elapsed += HOUR
            await soon(lambda: service.monitor.replica.components.view("a").condition.stale)
            await service.wait(0)
            assert await service.state() == (False, [])

    asyncio.run(scenario())


def test_a_restart_behind_the_log_keeps_the_outage_and_takes_news(empty_redis):
    async def scenario():
        async with driving(empty_redis, machine := Machine()) as service:
            await service.say("down")
        machine.error = -HOUR
        async with driving(empty_redis, machine) as service:
            assert await service.state() == (True, ["clock"])
            await service.wait(1)
            await service.say("up")
            assert await service.state() == (False, ["clock"])
            await service.wait(ADOPT_AFTER)
            await soon(lambda: not service.monitor.doubts)
            await service.wait(1)
            await service.say("down")
            assert await service.state() == (True, [])

    asyncio.run(scenario())


def test_reports_that_a_fast_replica_dated_hide_no_down(empty_redis):
    async def scenario():
        async with driving(empty_redis, machine := Machine()) as service:
            future = machine.wall() + HOUR
            for change in (
                service.monitor.intake.observed(reports(a="up", b="down"), future),
                service.monitor.intake.observed(reports(a="down"), machine.wall()),
            ):
                await service.monitor.store.log.append(change)
            await service.wait(61)
            assert await service.state() == (True, [])
            await service.wait(HOUR)
            assert await service.state() == (True, [])

    def reports(**statuses):
        return [Observation(component=name, status=status) for name, status in statuses.items()]

    asyncio.run(scenario())


def test_probes_and_the_folder_go_on_when_the_systems_clock_steps_back(lab, tmp_path):
    library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
    if library is None:
        require("faketime")
        pytest.skip("libfaketime is not under /usr/lib")
    (offset := tmp_path / "offset").write_text("+0\n")
    env = {
        "LD_PRELOAD": str(library),
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_CACHE_DURATION": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "FAKETIME_FORCE_MONOTONIC_FIX": "0",
    }
    target = lab.target()
    probes = [{"type": "http", "component": name, "url": target.url, "interval": 0.5} for name in "ab"]
    service = lab.service({"pair.yaml": PAIR}, env=env, collectors=probes, redis_url=lab.redis().url)
    eventually(lambda: service.component("a")["status"] == "up")
    (new := tmp_path / "new").write_text("-3600\n")
    new.replace(offset)
    eventually(lambda: service.metric("doubt", reason="clock"))
    target.stop()
    (service.models / "other.yaml").write_text(PAIR)
    eventually(lambda: [tree["occurred"] for tree in service.get("/risk")["trees"]] == [True, True])
    eventually(lambda: "behind faultwatch's own time" in service.log)
