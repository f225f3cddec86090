"""Faults that show only where two accidents meet, or where one model is slow."""

import asyncio
import time

import pytest

from faultwatch.jobs import staging
from faultwatch.live.models.compiler import Compiler
from faultwatch.live.state import redating
from faultwatch.live.state.ledger import Ledger
from faultwatch.store import Store, keys
from faultwatch.store.changes import Observed, StoredModel
from faultwatch.store.connection import connect
from faultwatch_collectors import Observation
from faultwatch_collectors.logs.follower import LogFollower
from faultwatch_models.values import format_time
from tests.collectors.harness import Watch
from tests.service.harness import PAIR
from tests.service.inside import done, inside, soon
from tests.service.test_clock import ADOPT_AFTER, HOUR, Machine, driving
from tests.service.test_intake import observe
from tests.service.test_intake_accidents import DOWN, FOR_EVER, UP
from tests.service.test_job_accidents import PATTERNS

SLOW = PAIR.replace("db:", "slow:")


def test_a_replica_starts_on_a_full_store_and_shows_the_outage(empty_redis):
    async def scenario():
        async with inside(empty_redis) as (_, http):
            await done(http.put("/api/v1/models/pair", content=PAIR))
            for component in "ab":
                await done(observe(http, component))
        empty_redis.client.config_set("maxmemory", 1)
        async with inside(empty_redis) as (_, http):
            assert (await done(http.get("/api/v1/risk"))).json()["trees"][0]["level"] == "red"

    try:
        asyncio.run(scenario())
    finally:
        empty_redis.client.config_set("maxmemory", 0)


@pytest.mark.parametrize(("seconds_left", "held"), [(9, set()), (3600, {"job"})])
def test_a_lease_is_free_if_its_holder_died_before_the_stores_clock_stepped_back(
    empty_redis, seconds_left, held
):
    async def claim():
        store = Store(connect(empty_redis.url), "new")
        try:
            return await store.leases.claim(["job"], 10)
        finally:
            await store.close()

    empty_redis.client.hset(keys.LEASES, "job", "old")
    empty_redis.client.hset(keys.REPLICAS, "old", int((time.time() + seconds_left) * 1000))
    assert asyncio.run(claim()) == held


def test_a_line_whose_writers_clock_has_gone_back_outranks_those_before_it(tmp_path):
    log, now = tmp_path / "x.log", round(time.time())
    watch = Watch(tmp_path, type="log", path="x.log", patterns=PATTERNS)
    for step, (ago, status) in enumerate([(10, "UP"), (HOUR, "DOWN"), (HOUR - 1, "UP")]):
        with log.open("a") as file:
            file.write(f"{format_time(now - ago)} db is {status}\n")
        watch.run(now + step)
        assert watch.condition("db", now + step).status == status.lower()
    assert watch.history("db").totals(now + 10).downtime_seconds == 1


def test_a_log_can_tell_of_the_time_before_a_forward_jump_after_it(empty_redis):
    collector = LogFollower(type="log", name="log", path="x.log", patterns=PATTERNS)

    async def scenario():
        async with driving(empty_redis, machine := Machine()) as service:
            monitor, start = service.monitor, machine.wall()

            async def read_line(status, seq):
                line = Observation(component="a", status=status, time=start + seq, seq=seq)
                await monitor.store.log.append(
                    monitor.intake.observed([line], monitor.intake.clock(), collector)
                )
                return (await service.get("/components/a"))["status"]

            assert await read_line("up", 0) == "up"
            machine.error = HOUR
            await service.wait(ADOPT_AFTER)
            assert await read_line("down", 1) == "down"
            assert await read_line("up", 2) == "up"

    asyncio.run(scenario())


def test_a_forward_jump_carries_a_down_past_reports_that_an_old_backup_dated_later():
    ledger = Ledger()
    for arrival, (dated, severity) in enumerate([(500.0, UP), (90.0, DOWN)], 1):
        ledger.observe(Observed([("a", "s", dated, 0, severity, FOR_EVER, 60.0, FOR_EVER, "")]), (arrival, 0))
    for change in redating.across_forward_jump(ledger, 100.0, 1000.0):
        ledger.observe(change, (3, 0))
    assert ledger.timelines["a"].condition(1000.0).status == "down"


@pytest.fixture
def hold_slow(monkeypatch):
    """Gives an event. A model with the tree `slow` is compiled only while that is set."""
    released, compile_now = asyncio.Event(), Compiler.compile

    async def compile_later(self, documents):
        if '"slow"' in documents[0]:
            await released.wait()
        return await compile_now(self, documents)

    monkeypatch.setattr(Compiler, "compile", compile_later)
    monkeypatch.setattr("faultwatch.live.models.compiler.is_entry_of", lambda *_: False)
    monkeypatch.setattr(staging, "_PATIENCE_SECONDS", 0.05)
    monkeypatch.setattr("faultwatch.monitor._QUICK_START", 0.05)
    return released


def test_a_slow_file_delays_no_other_at_a_start_or_later_and_is_a_doubt(empty_redis, tmp_path, hold_slow):
    (tmp_path / "big.yaml").write_text(SLOW)
    (tmp_path / "small.yaml").write_text(PAIR)

    async def scenario():
        async with inside(empty_redis, models=str(tmp_path), until="ready") as (monitor, _):
            models = monitor.replica.catalog.models
            await soon(lambda: "small" in models)
            (tmp_path / "later.yaml").write_text(PAIR)
            await soon(lambda: "later" in models)
            assert "big.yaml" in monitor.doubts[0].detail
            hold_slow.set()
            await soon(lambda: not monitor.doubts)
            assert sorted(models) == ["big", "later", "small"]

    asyncio.run(scenario())


def test_what_must_change_with_a_slow_model_waits_for_it():
    def model(transfers=(), **groups):
        return StoredModel("", "file", [], groups, {}, transfers)

    before = {"old": model(), "grouped": model(db="x"), "same": model(web="z")}
    after = {"slow": model(["part"], db="y", web="z"), "part": model(), "user": model(["part"])}
    after |= {"grouped": model(db="y"), "same": model(web="z"), "other": model()}
    tied = staging._tied_to(["slow"], {*before, *after}, before, after, {"old": "slow"})
    assert tied == {"slow", "part", "user", "grouped", "old"}


def test_replacing_a_model_that_is_still_being_compiled_delays_no_other(empty_redis, hold_slow):
    async def scenario():
        hold_slow.set()
        async with inside(empty_redis) as (_, http):
            await done(http.put("/api/v1/models/big", content=SLOW))
        hold_slow.clear()
        async with inside(empty_redis, until="ready") as (monitor, http):
            _, model = await monitor.replica.compiler.read(PAIR.encode(), "big", "big", force_name=True)
            replacing = asyncio.create_task(monitor.registrar.register({"big": model}, from_api=True))
            for name in ("first", "second"):
                await done(http.put(f"/api/v1/models/{name}", content=PAIR))
            assert not replacing.done()
            hold_slow.set()
            await replacing

    asyncio.run(scenario())


def test_a_replica_is_in_doubt_while_it_holds_reports_that_are_too_new_for_it_to_show(empty_redis):
    async def scenario():
        async with driving(empty_redis, machine := Machine()) as service:
            monitor, downs = service.monitor, [Observation(component=name, status="down") for name in "ab"]
            await monitor.store.log.append(monitor.intake.observed(downs, machine.wall() + 200))
            await monitor.replica.follower.catch_up()
            await service.wait(1)
            assert await service.state() == (False, ["clock"])
            await service.wait(200)
            assert await service.state() == (True, [])

    asyncio.run(scenario())
