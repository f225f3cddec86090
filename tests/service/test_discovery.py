"""The service's side of discovery, with a scripted source and a simulated clock."""

import asyncio
import gzip
import itertools
import time
from contextlib import asynccontextmanager
from unittest.mock import patch

import pytest

from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.evaluation import risk_of
from faultwatch.store.backup import back_up
from faultwatch_collectors import CannotTell, Source
from faultwatch_models.inventory import Instance, Inventory, Node, Service
from faultwatch_models.status.imported import ImportedHistory
from tests.service.harness import command
from tests.service.inside import done, inside, soon
from tests.service.rules import TREE, firing, promtool, replica, series

WEB = AnalysisKey("prod", "trees", "shop/web")
PATH = "/api/v1/models/prod/trees/shop%2Fweb"
HOUR, DAY = 3600, 86400


class World:
    """`pods` gives each pod of shop/web its node, with `!` if it is down."""

    def __init__(self, **pods):
        self.now, self.pods, self.wanted, self.silent, self.others = time.time(), pods, 2, False, {}

        self.past, self.source_settings = {}, {}

    def inventory(self):
        if self.silent:
            raise CannotTell("nobody answers")
        instances = {
            f"shop/{name}": Instance(node=node.strip("!"), status="down" if "!" in node else "up")
            for name, node in self.pods.items()
        }
        return Inventory(
            nodes={name: Node(status="up") for name in ("n1", "n2", "n3")},
            services={"shop/web": Service(instances=instances, wanted=self.wanted), **self.others},
        )

    @asynccontextmanager
    async def served(self, empty_redis, **settings):
        class Scripted(Source):
            async def discover(_, context):
                return self.inventory()

            async def recall(_, inventory, context):
                return self.past

        source = Scripted(type="scripted", name="prod", interval=DAY, **self.source_settings)
        with patch("faultwatch.config.parse_source", return_value=source):
            async with inside(empty_redis, lambda: self.now, discovery=[{}], **settings) as (
                self.monitor,
                self.http,
            ):
                self.runner = self.monitor.collectors.sources[0]
                await soon(lambda: self.runner.runs and not self.runner._running)
                await self.settle()
                yield self

    async def settle(self):
        replica = self.monitor.replica
        await replica.follower.catch_up()
        await replica.models.idle()
        await replica.quantifier.settled(lambda *_: True)

    async def step(self, seconds=10, **pods):
        self.now, self.pods = self.now + seconds, pods or self.pods
        await self.runner.run()
        await self.settle()
        assert self.silent or self.inventory().silent or not self.runner.last["error"]

    async def get(self, path):
        return (await done(self.http.get(path))).json()

    async def weakened(self):
        lines = (await self.http.get("/metrics")).text.splitlines()
        ours = (line for line in lines if line.startswith("faultwatch_tree_design_weakened"))
        return [line.split('component="')[1].split('"')[0] for line in ours]

    @property
    def result(self):
        return self.monitor.replica.quantifier.results[WEB]


def test_a_model_and_its_observations_take_effect_together_on_every_replica(empty_redis):
    async def run():
        async with (
            World(a="n1!", b="n2!").served(empty_redis) as world,
            inside(empty_redis, lambda: world.now, site="other") as (other, _),
        ):
            seen = []
            for monitor in (world.monitor, other):
                monitor.replica.quantifier.subscribers.append(
                    lambda results, _: seen.extend(risk_of(each).occurred for each in results.values())
                )
            await world.step(c="n1!", d="n2!")
            await soon(lambda: "shop/c" in other.replica.quantifier.results[WEB].subject.components)
            assert len(seen) >= 2
            assert all(seen)
            revision = other.replica.catalog.revision
            await world.step(c="n1", d="n2")
            assert not risk_of(world.result).occurred
            assert world.monitor.replica.catalog.revision == revision

    asyncio.run(run())


def test_a_silent_source_is_a_doubt_at_first_and_later_leaves_a_stale_model_that_takes_an_overlay(
    empty_redis,
):
    async def run():
        world = World(a="n1", b="n2!")
        world.silent = True
        async with world.served(empty_redis):
            answer = await world.get("/api/v1/risk")
            assert answer["stale"]
            assert answer["problems"] == [
                "the discovery source 'prod' has given no model yet: nobody answers"
            ]
            world.silent = False
            await world.step()
            assert (await world.get("/api/v1/risk"))["problems"] == []
        world.silent, world.now = True, world.now + 4 * DAY
        async with world.served(empty_redis):
            assert risk_of(world.result).stale_inputs
            assert not risk_of(world.result).occurred
            overlay = "discover: prod\nservices: {shop/web: {min_up: 2}, shop/wbe: {min_up: 1}}"
            await done(world.http.put("/api/v1/models/prod", content=overlay))
            assert risk_of(world.result).occurred
            assert risk_of(world.result).stale_inputs
            problems = " ".join((await world.get("/api/v1/risk"))["problems"])
            assert "shop/wbe" in problems
            assert "nobody answers" in problems
            assert "shop/a_down" in (await world.get("/api/v1/models/prod"))["events"]
            for name, text, reason in [
                ("prod", "events: {a: {probability: 0.1}}\ngates: {g: {or: [a]}}", "add `discover: prod`"),
                ("other", overlay, "must be named 'prod'"),
                ("prd", "discover: prd", "unknown discovery source 'prd'"),
            ]:
                assert reason in (await world.http.put(f"/api/v1/models/{name}", content=text)).text
            await done(world.http.delete("/api/v1/models/prod"))
            assert not risk_of(world.result).occurred

    asyncio.run(run())


def test_an_overlay_in_the_folder_is_there_from_the_first_result_and_is_not_registered_again(
    empty_redis, tmp_path
):
    async def run():
        (folder := tmp_path / "overlays").mkdir()
        (folder / "shop.yaml").write_text("discover: prod\nignore: [shop/old]\nlabels: {team: a}")
        (folder / "other.yaml").write_text("events: {x: {probability: 0.1}}\ngates: {g: {or: [x]}}")
        world = World(a="n1", b="n2")
        world.others = {"shop/old": Service(wanted=1)}
        async with world.served(empty_redis, models=str(folder)):
            catalog = world.monitor.replica.catalog
            assert "shop/old/missing-1" not in world.monitor.replica.follower.ledger.timelines
            await world.step(c="n1", d="n2")
            revision = catalog.revision
            await world.monitor.folder.poll()
            await soon(lambda: world.monitor.folder._synced[1] == revision)
            assert (catalog.revision, world.monitor.refused_files()) == (revision, {})
            (folder / "shop.yaml").unlink()
            await soon(lambda: "shop/old/missing-1" in catalog.users)
            await world.settle()
            trees = (await world.get("/api/v1/risk"))["trees"]
            assert [tree["tree"] for tree in trees if tree["occurred"]] == ["shop/old"]

    asyncio.run(run())


def test_a_service_that_comes_back_is_not_left_down(empty_redis):
    async def run():
        async with World(a="n1", b="n2").served(empty_redis) as world:
            db = {"shop/db": Service(wanted=1, instances={"shop/db-0": Instance(status="up")})}
            for others, occurred in [(db, False), ({}, True), (db, False)]:
                world.others = others
                await world.step()
                answer = await world.get("/api/v1/risk")
                assert any(tree["occurred"] for tree in answer["trees"]) == occurred
                assert any("shop/db has been gone" in each for each in answer["problems"]) == occurred
            assert not world.monitor.replica.components.view("shop/db").condition.is_unwell

    asyncio.run(run())


def test_only_a_new_single_point_weakens_the_design(empty_redis):
    async def run():
        async with World(a="n1", b="n2").served(empty_redis) as world:
            await world.step(c="n2", d="n3")
            assert await world.weakened() == []
            await world.step(c="n2", e="n2")
            assert await world.weakened() == ["n2"]
            step = (await world.get(f"{PATH}/history"))["steps"][-1]
            assert (step["cause"], step["inventory"]) == ("inventory", ["shop/web: d left; added e on n2"])
        async with world.served(empty_redis):
            assert await world.weakened() == ["n2"]
            await world.step(c="n2", f="n1")
            assert await world.weakened() == []
            world.wanted = 1
            await world.step(HOUR, f="n1")
            assert await world.weakened() == ["n1", "shop/web"]
            await world.step(DAY)
            assert await world.weakened() == []
            # The one pod is replaced, by way of two, on another node.
            await world.step(f="n1", g="n3")
            await world.step(g="n3")
            assert await world.weakened() == []

    asyncio.run(run())


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("discovery: [{type: promethus, name: a}]", "unknown source type 'promethus'"),
        ("discovery: [{type: prometheus, name: a/b, url: URL}]", "a source names its model"),
        ("{prometheus: URL, discovery: [{type: prometheus, name: prod, url: URL}]}", "give one another name"),
    ],
)
def test_a_bad_source_is_refused(tmp_path, text, reason):
    (file := tmp_path / "config.yaml").write_text(text.replace("URL", '"http://127.0.0.1:9"'))
    result = command("validate", "--config", file)
    assert result.returncode == 2
    assert reason in result.stderr


def test_the_past_is_learned_once(empty_redis):
    async def run():
        world = World(a="n1", b="n2")
        outages = [(world.now - 7200, world.now - 6900)]
        world.past = {"shop/web": [ImportedHistory(observed=[(world.now - DAY, world.now)], outages=outages)]}
        for _ in range(2):
            async with world.served(empty_redis):
                pool = world.result.estimates["shop/a_down"].pool
                assert (pool.failures, pool.down, pool.up) == pytest.approx((1, 300, DAY - 300), rel=0.01)

    asyncio.run(run())


@pytest.mark.long
def test_the_alert_waits_out_a_rollout():
    def inputs(values):
        labels = TREE | {"instance": "one", "component": "n2"}
        return [*replica(), series("tree_design_weakened_timestamp_seconds", labels, values)]

    promtool(firing(inputs("1+0x4 stale"), {4: "", 11: ""}))
    promtool(firing(inputs("1+0x10 stale"), {9.5: "", 10: "DesignWeakened:warning", 12: ""}))


@pytest.mark.long
def test_a_month_of_churn_takes_no_more_room_than_a_day_and_keeps_what_it_taught(empty_redis):
    serial = itertools.count(100)

    async def roll(world, days):
        for _ in range(2 * days):
            await world.step(DAY / 2, **{f"p{next(serial)}": node for node in ("n1", "n2")})

    async def sizes(world):
        """The log is left out, as it is trimmed by the store's own clock. Its checkpoint is counted."""
        await world.monitor.recorder.flush()
        lines = gzip.decompress(await back_up(world.monitor.store)).splitlines()
        ledger = world.monitor.replica.follower.ledger
        metrics = (await world.http.get("/metrics")).text.splitlines()
        return {
            "bytes": sum(len(line) for line in lines if line.startswith(b'["hash"')),
            "steps": sum(line.startswith(b'["steps"') for line in lines),
            "checkpoint": len(ledger.checkpoint_keys()),
            "series": sum(line.startswith("faultwatch_component") for line in metrics),
        }

    async def run():
        settings = {"learning": {"half_life": "100000d"}, "budget": {"period": "40d"}}
        async with World(a="n1", b="n2").served(empty_redis, **settings) as world:
            await world.step(HOUR, a="n1!", b="n2!")
            await world.step(600, a="n1", b="n2")
            await roll(world, 2)
            day = await sizes(world)
            await roll(world, 28)
            month = await sizes(world)
            assert month.pop("bytes") <= 1.01 * day.pop("bytes")
            assert all(month[key] <= day[key] for key in day), (day, month)

            pod = f"shop/{next(iter(world.pods))}"
            pool = world.result.estimates[f"{pod}_down"].pool
            assert (pool.failures, pool.down) == pytest.approx((2, 1200), rel=1e-3)
            assert pool.up == pytest.approx(2 * (30 * DAY + HOUR), rel=1e-3)
            earlier = world.monitor.replica.catalog.models["prod"].earlier_outages["shop/web"]
            assert [end - start for start, end in earlier] == [pytest.approx(600)]
            incidents = (await world.get("/api/v1/incidents?last=35d"))["incidents"]
            assert [(each["cause"], each["instances"]) for each in incidents] == [
                ("shop/web", ["shop/a", "shop/b"])
            ]
            assert sum(each["downtime_seconds"] for each in incidents) == pytest.approx(600)
            assert "red" in {each["level"] for each in incidents}

    asyncio.run(run())
