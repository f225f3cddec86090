"""Causes and symptoms through the service, on a real store."""

import asyncio
import json
import time

from faultwatch.live.state.recovery import recover
from faultwatch.store import keys
from faultwatch.store.backup import back_up, restore
from tests.service.inside import done, inside, soon

SITE = """
hosts: {h1: {mtbf: 999h, mttr: 1h}, h2: {mtbf: 999h, mttr: 1h}}
services: {web: {runs_on: [h1, h2], mtbf: 999h, mttr: 1h, beta: 0.1}}
"""


async def say(http, status, *components, ago=0):
    rows = [{"component": name, "status": status, "time": time.time() - ago} for name in components]
    await done(http.post("/api/v1/observations", json=rows))


async def get(http, path):
    return (await done(http.get(f"/api/v1/{path}"))).json()


def test_a_symptom_names_its_cause_and_is_no_failure(lab):
    async def scenario():
        async with inside(lab.redis()) as (_, http):
            await done(http.put("/api/v1/models/site", content=SITE))
            await say(http, "down", "web@h1", ago=20)
            await say(http, "down", "h1")
            web = await get(http, "components/web@h1")
            assert (web["caused_by"], web["failures"], web["downtime_seconds"]) == (["h1"], 0, 0)
            assert [outage["caused_by"] for outage in web["outages"]] == [["h1"]]
            listed = {
                each["component"]: each["caused_by"] for each in (await get(http, "components"))["components"]
            }
            assert listed == {"h1": [], "h2": [], "web@h1": ["h1"], "web@h2": []}

    asyncio.run(scenario())


def test_a_service_on_a_host_in_maintenance_is_a_planned_outage(lab):
    async def scenario():
        async with inside(lab.redis()) as (_, http):
            wiki = "hosts: {box: }\nservices: {wiki: {runs_on: box}}"
            await done(http.put("/api/v1/models/wiki", content=wiki))
            await say(http, "maintenance", "box")
            await say(http, "down", "wiki")
            tree = await get(http, "models/wiki/trees/wiki")
            assert (tree["occurred"], tree["planned"]) == (False, True)

    asyncio.run(scenario())


def test_a_topology_of_format_1_gains_its_needs_with_no_change_to_its_file(lab):
    async def scenario():
        store, folder = lab.redis(), lab.folder / "topologies"
        folder.mkdir()
        (folder / "site.yaml").write_text(SITE)
        async with inside(store, models=str(folder)) as (monitor, _):
            await soon(lambda: monitor.replica.catalog.needs)
        document, *rest = json.loads(store.client.hget(keys.MODELS, "site"))
        old = json.loads(document) | {"components": {}, "labels": {"cause": "mine"}}
        store.client.hset(keys.MODELS, "site", json.dumps([json.dumps(old, separators=(",", ":")), *rest]))
        store.client.hset(keys.META, "format", 1)
        async with inside(store, models=str(folder)) as (monitor, http):
            await soon(lambda: monitor.replica.catalog.needs)
            await say(http, "down", "h1", "web@h1")
            assert (await get(http, "components/web@h1"))["caused_by"] == ["h1"]

    asyncio.run(scenario())


def test_a_past_symptom_outlives_its_model_a_restart_a_recovery_and_a_restore(lab):
    async def scenario():
        async def past_causes(http):
            return [outage["caused_by"] for outage in (await get(http, "components/web@h1"))["outages"]]

        store = lab.redis()
        async with inside(store) as (_, http):
            await done(http.put("/api/v1/models/site", content=SITE))
            await say(http, "down", "h1", "web@h1", ago=500)
            await say(http, "up", "h1", "web@h1", ago=400)
            await done(http.delete("/api/v1/models/site"))
            assert await past_causes(http) == [["h1"]]
        async with inside(store) as (monitor, http):
            assert await past_causes(http) == [["h1"]]
            follower = monitor.replica.follower
            store.client.flushall()
            await soon(lambda: follower.doubt)
            await recover(follower, "keep")
            backup = await back_up(follower.store)
        async with inside(lab.redis()) as (monitor, http):
            await restore(monitor.replica.follower.store, backup, "backup", replace=True)
            await monitor.replica.follower.catch_up()
            assert await past_causes(http) == [["h1"]]

    asyncio.run(scenario())
