"""A discovered model as an operator meets it: the gates, the incidents, the map and the overlay."""

import asyncio
from unittest.mock import patch

import pytest

from faultwatch.cli.online import incidents, status
from faultwatch.live.results.evaluation import risk_of
from faultwatch_models.inventory import Call, Instance, Service
from tests.service.inside import done, inside, soon
from tests.service.test_discovery import DAY, HOUR, PATH, World

PLAN = "tasks: {patch: {duration: 10m, takes_out: [n1]}}"


class Shop(World):
    """shop/web calls shop/db, if there is one."""

    def __init__(self, **pods):
        super().__init__(**pods)
        self.silent_parts = {}

    def inventory(self):
        calls = (Call(caller="shop/web", callee="shop/db"),)
        return super().inventory().model_copy(update={"calls": calls, "silent": self.silent_parts})

    def set_db(self, *statuses):
        pods = {f"shop/db-{n}": Instance(status=each) for n, each in enumerate(statuses)}
        self.others = {"shop/db": Service(origin="pods", wanted=len(pods), instances=pods)}
        return self


async def gate(http, component="n1", **options):
    question = {"set": {component: "maintenance"}, "max_level": "red"} | options
    return (await done(http.post("/api/v1/what-if", json=question))).json()["gate"]


def test_gates_say_no_while_the_source_is_silent(empty_redis):
    async def run():
        async with Shop(a="n1", b="n2").set_db("up", "up").served(empty_redis) as world:
            assert (await gate(world.http))["passed"]
            world.silent = True
            await world.step()
            reason = "the discovery source 'prod' is silent: nobody answers"
            # Nothing ran on n3 when it was last seen.
            for node in ("n1", "n3"):
                assert (await gate(world.http, node))["reasons"] == [reason]
            review = (await done(world.http.post("/api/v1/plan", content=PLAN))).json()
            assert (review["stale"], review["doubts"][0]["detail"]) == (True, reason)
            world.silent, world.silent_parts = False, {"mesh": "no series"}
            await world.step()
            assert (await gate(world.http))["passed"]
            world.silent_parts = {"pods": "no scrape"}
            await world.step()
            assert "pods: no scrape" in (await gate(world.http))["reasons"][0]

    asyncio.run(run())


def test_a_few_stale_inputs_pass_a_gate_and_no_fresh_one_does_not(empty_redis, capsys):
    now = [1.9e9]
    model = "events: {a: {probability: 0.001}, b: {probability: 0.001}}\ngates: {top: {and: [a, b]}}"

    async def run():
        async with inside(empty_redis, lambda: now[0]) as (monitor, http):

            async def wait(seconds):
                now[0] += seconds
                monitor.replica.refresh_all()
                await monitor.replica.quantifier.settled(lambda *_: True)

            await done(http.put("/api/v1/models/m", content=model))
            assert (await gate(http, "a"))["passed"]
            said = [{"component": name, "status": "up", "ttl": ttl} for name, ttl in [("a", 60), ("b", HOUR)]]
            await done(http.post("/api/v1/observations", json=said))
            await wait(120)
            assert (await gate(http, "a"))["passed"]
            assert not (await gate(http, "b", fail_on_stale=True))["passed"]
            await wait(DAY)
            assert (await gate(http, "a"))["reasons"] == ["every observed input of m/top is stale"]
            paths = ("/risk", "/components", "/collectors", "/incidents", "/permits")
            return {path: (await done(http.get(f"/api/v1{path}"))).json() for path in paths}

    replies = asyncio.run(run())
    for module, command in [(incidents, incidents.incidents), (status, status.status)]:
        with patch.object(module, "call_api", lambda url, method, path, **_: replies[path]):
            command()
    printed = capsys.readouterr()
    assert printed.out.count("No incident is known, but one may be missed.") == 2
    assert "green (stale)" in printed.out
    assert "a failure would go unseen: a, b" in printed.err


@pytest.mark.long
@pytest.mark.parametrize(
    ("line", "is_accident"),
    [
        ("ignore: [shop/old, shop/db]", False),
        ("ignore: ['shop/[do]*']", False),
        ("entrances: [shop/web]", True),
    ],
)
def test_what_an_overlay_ignores_is_not_dropped_by_accident(empty_redis, tmp_path, line, is_accident):
    async def run():
        (folder := tmp_path / "overlays").mkdir()
        (folder / "shop.yaml").write_text("discover: prod")
        world = Shop(a="n1", b="n2").set_db("down", "down")
        db, world.others["shop/old"] = dict(world.others), Service(status="up")
        async with world.served(empty_redis, models=str(folder)):
            world.others = db
            await world.step()
            (folder / "shop.yaml").write_text(f"discover: prod\n{line}")
            sync, catalog = world.monitor.folder, world.monitor.replica.catalog
            await soon(lambda: line in catalog.models["prod"].overlay and sync._synced[1] == catalog.revision)
            assert ("a reload dropped" in str(sync.errors)) == is_accident

    asyncio.run(run())


def test_the_map_and_the_incidents_tell_one_story(empty_redis):
    async def run():
        async with Shop(a="n1", b="n2").set_db("up", "up").served(empty_redis) as world:
            await world.step(a="n1!", b="n2")
            await world.set_db("down", "down").step(HOUR)
            worst, lesser = (await world.get("/api/v1/incidents"))["incidents"]
            assert worst["summary"].startswith("prod/shop/web is down. shop/db is down")
            assert lesser["summary"] == (
                f"shop/a is down. It adds risk ({lesser['level']}) to prod/shop/web, "
                "which has a worse incident. Restore shop/a."
            )
            await world.step(a="n1", b="n2")
            page = (await done(world.http.get("/page/view?view=map"))).text
            assert "cut off by shop/db" in page
            assert "2 causes" not in page
            assert "1 cause" in page
            assert page.split('aria-label="Causes"')[1].split("</ul>")[0].count("<li") == 1

    asyncio.run(run())


def test_a_service_s_incident_stays_one_while_its_pods_are_replaced(empty_redis):
    async def run():
        async with World(a="n1", b="n2").served(empty_redis) as world:
            await world.step(HOUR, a="n1!", b="n2!")
            for pods, is_open in [({"c": "n1", "b": "n2!"}, True), ({"c": "n1", "d": "n2"}, False)]:
                await world.step(600, **pods)
                [incident] = (await world.get("/api/v1/incidents?last=1d"))["incidents"]
                assert (incident["cause"], incident["instances"]) == ("shop/web", ["shop/a", "shop/b"])
                assert (incident["ended"] is None, incident["downtime_seconds"]) == (is_open, 600)
                await done(world.http.get("/metrics"))

    asyncio.run(run())


@pytest.mark.long
@pytest.mark.parametrize(
    ("overlay", "probe"),
    [
        ("", "shop/db"),
        ("services: {shop/db: {component: shop/db}}", "shop/db"),
        (
            "services: {shop/db: {component: check, needs: [shop/web]}}\ngates: {g: {or: [shop/db_down]}}",
            "check",
        ),
    ],
)
def test_a_probe_of_a_service_counts_beside_its_pods(empty_redis, overlay, probe):
    async def run():
        async with Shop(a="n1", b="n2").set_db("up", "up").served(empty_redis) as world:
            await done(world.http.put("/api/v1/models/prod", content=f"discover: prod\n{overlay}"))
            for seen, pods, causes in [
                ("up", "up", []),
                ("up", "down", ["shop/db (instances)"]),
                ("down", "down", ["shop/db (instances)"]),
                ("up", "up", []),
                ("down", "up", [probe]),
            ]:
                world.now += HOUR
                await done(world.http.post("/api/v1/observations", json={"component": probe, "status": seen}))
                await world.set_db(pods, pods).step()
                assert risk_of(world.result).occurred == bool(causes)
                assert risk_of(world.result).margin.failures_to_outage == (0 if causes else 2)
                found = (await world.get("/api/v1/incidents"))["incidents"]
                assert [each["cause"] for each in found] == causes
            assert await world.weakened() == []
            await done(world.http.get("/page/view?view=map"))
            await world.get(f"{PATH}/forecast")

    asyncio.run(run())


def test_an_overlay_s_typos_and_a_min_up_above_the_scale_are_explained(empty_redis):
    overlay = """
discover: prod
ignore: [n3, shop/bd, "shpo/*"]
optional: [shop/ad]
services: {shop/db: {min_up: 3}, shop/web: {optional: [shop/dbb]}}
"""

    async def run():
        async with Shop(a="n1", b="n2").set_db("up", "up").served(empty_redis) as world:
            await done(world.http.put("/api/v1/models/prod", content=overlay))
            scale, *typos = (await world.get("/api/v1/risk"))["problems"]
            assert "the overlay asks for 3 instances, and the scale is 2" in scale
            for name, warning in zip(["shop/ad", "shop/bd", "shop/dbb", "shpo/*"], typos, strict=True):
                assert repr(name) in warning
            [incident] = (await world.get("/api/v1/incidents"))["incidents"]
            assert incident["advice"].endswith("of shop/db than its scale: scale up, or lower min_up.")

    asyncio.run(run())
