"""What a person does about a discovered model: misspelt names, retirements, checks and recoveries."""

import asyncio
import json

import pytest

from faultwatch.live.results.evaluation import risk_of
from faultwatch.live.state.recovery import restore_over
from faultwatch.store.backup import back_up
from faultwatch_models.inventory import Call, Instance, Service
from tests.service.harness import command
from tests.service.inside import done, soon
from tests.service.test_data_loss import doubted, quick_follower, say  # noqa: F401
from tests.service.test_discovery import PATH, World

DB = {"shop/db": Service(wanted=1, instances={"shop/db-0": Instance(status="up")})}


async def outages(world):
    return [each["tree"] for each in (await world.get("/api/v1/risk"))["trees"] if each["occurred"]]


async def overlay(world, text):
    await done(world.http.put("/api/v1/models/prod", content=f"discover: prod\n{text}"))
    await world.settle()


def test_a_name_that_was_never_found_is_stale_and_is_drift_until_something_observes_it(empty_redis):
    async def doubts(world):
        await world.step()
        metrics = (await world.http.get("/metrics")).text
        missing = metrics.partition('drift_components{collector="prod",kind="missing"} ')[2].split()[0]
        return sorted(risk_of(world.result).stale_inputs), float(missing)

    async def run():
        async with World(a="n1", b="n2").served(empty_redis) as world:
            await overlay(world, "services: {shop/web: {needs: [shop/db, dns]}, shop/wbe: {min_up: 2}}")
            assert await doubts(world) == (["dns", "shop/db"], 3)
            assert await outages(world) == []
            await say(world.http, "up", "dns")
            assert await doubts(world) == (["shop/db"], 2)
            world.others = DB
            assert await doubts(world) == ([], 1)
            await overlay(world, "services: {shop/web: {needs: [shop/db]}}")
            assert await doubts(world) == ([], 0)

    asyncio.run(run())


def test_the_outage_of_a_deleted_application_says_how_to_retire_it(empty_redis):
    async def run():
        world = World(a="n1", b="n2")
        world.others = DB
        async with world.served(empty_redis):
            world.others = {}
            await world.step()
            assert await outages(world) == ["shop/db"]
            why = await world.get("/api/v1/models/prod/trees/shop%2Fdb/why")
            assert "list it under `ignore`" in json.dumps(why)
            await overlay(world, "ignore: [shop/db]")
            assert await outages(world) == []

    asyncio.run(run())


def test_the_config_says_how_long_calls_and_gone_services_are_kept(empty_redis):
    async def run():
        world = World(a="n1", b="n2")
        world.others, world.source_settings = DB, {"keep_calls": "5m", "keep_gone": 0}
        first = world.inventory().model_copy(update={"calls": (Call(caller="shop/web", callee="shop/db"),)})
        world.inventory = lambda: first
        async with world.served(empty_redis):
            del world.inventory
            world.others = {}
            await world.step(290)
            assert await outages(world) == ["shop/web"]
            await world.step(20)
            assert await outages(world) == []

    asyncio.run(run())


@pytest.mark.parametrize("decision", ["restore", "keep"])
def test_the_inventory_outlasts_a_loss_of_the_store(empty_redis, decision):
    async def run():
        world = World(a="n1", b="n2")
        world.others = DB
        async with world.served(empty_redis):
            await overlay(world, "services: {shop/web: {min_up: 2}}")
            await world.monitor.recorder.flush()
            backup = await back_up(world.monitor.store)
            empty_redis.client.flushall()
            await doubted(world.monitor)
            if decision == "keep":
                await done(world.http.post("/api/v1/recover?decision=keep"))
            else:
                await restore_over(world.monitor.store, backup, "backup", replace=True)
            await soon(lambda: not world.monitor.doubts)
        # Only the stored inventory can tell a new process that the database was ever there.
        world.others, world.pods, world.now = {}, {"a": "n1", "c": "n2!"}, world.now + 10
        async with world.served(empty_redis):
            assert sorted(await outages(world)) == ["shop/db", "shop/web"]
            steps = (await world.get(f"{PATH}/history"))["steps"]
            assert "shop/web: b left; added c on n2" in steps[-1]["inventory"]

    asyncio.run(run())


def test_a_collector_may_observe_a_discovered_name(tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models/prod.yaml").write_text("discover: prod")
    config = {
        "models": "models",
        "discovery": [{"type": "prometheus", "name": "prod", "url": "http://127.0.0.1:9"}],
        "collectors": [{"type": "http", "component": "bank", "url": "http://127.0.0.1:9"}],
    }
    (file := tmp_path / "config.yaml").write_text(json.dumps(config))
    assert json.loads(command("validate", "--config", file, "--json").stdout)["warnings"] == []
