"""Permits while things change: sources that differ, models that are edited, outages and restores."""

import time
from math import isfinite

import pytest
from prometheus_client.parser import text_string_to_metric_families

from faultwatch.live.state import returns
from faultwatch.live.state.recovery import restore_over
from faultwatch.store.backup import back_up
from faultwatch_models.values import parse_time
from tests.service.permits import Api, in_loop, obstacles, quorum, serving
from tests.service.rules import promtool, series
from tests.service.test_discovery import World
from tests.service.test_incident_alerts import OWN, alerts

HOSTED = """
hosts: [h1, h2, h3]
services:
  db: {instances: {db1: h1, db2: h2}}
  web: {instances: {w1: h2, w2: h3}, needs: [db]}
trees:
  site: {top: web, objective: 90%}
"""


@in_loop
async def test_each_fresh_source_is_awaited(empty_redis):
    async with serving(empty_redis) as api:
        await api.put("db", quorum("ab", 2))
        await api.observe("a", "up", source="dead", ttl=1, time=time.time() - 60)
        await api.observe("a", "up", source="person")
        for source in ("node", "sql"):
            await api.observe("a", "up", source=source, ttl="1h")
        await api.release(await api.granted("a", holder="job"))
        await api.observe("a", "up", source="node", ttl="1h")
        assert obstacles(await api.refused("b")) == [("a", "returning")]
        said = "Permits count a as out: not every source has reported up since the work of job."
        assert said in (await api.get("models/db/trees/top/why"))["sentences"]
        await api.observe("a", "up", source="sql", ttl="1h")
        assert said not in (await api.get("models/db/trees/top/why"))["sentences"]
        await api.granted("b")


@in_loop
async def test_a_report_that_is_no_worse_than_before_ends_the_wait_unless_it_is_down(empty_redis):
    async with serving(empty_redis) as api:
        cases = {
            ("degraded", "degraded"): False,
            ("down", "degraded"): False,
            ("up", "degraded"): True,
            ("degraded", "down"): True,
            ("down", "down"): True,
        }
        for number, ((before, after), is_awaited) in enumerate(cases.items()):
            name = f"a{number}"
            await api.put(name, quorum([name, f"b{number}"], 2))
            await api.observe(name, before, ttl="1h")
            await api.release(permit := await api.granted(name))
            assert await api.awaiting(permit) == [name]
            await api.observe(name, after, ttl="1h")
            assert bool(await api.awaiting(permit)) == is_awaited, (before, after)


@in_loop
async def test_a_withdrawn_source_frees_its_component_only_after_a_while(empty_redis, monkeypatch):
    async with serving(empty_redis) as api:
        await api.put("db", quorum("abc", 3))
        for name in "ab":
            await api.observe(name, "up", ttl="1h")
        permit = await api.granted("a", "b")
        for name in "ab":
            await api.observe(name, "unknown")
        await api.release(permit)
        assert obstacles(await api.refused("c")) == [("a", "returning"), ("b", "returning")]
        await api.observe("a", "up", source="new")
        assert await api.awaiting(permit) == ["b"]
        monkeypatch.setattr(returns, "WAIT_FOR_WITHDRAWN", 0)
        assert await api.awaiting(permit) == []


@pytest.mark.parametrize("still_named", [False, True])
@in_loop
async def test_a_permit_binds_the_trees_that_its_component_has_left(empty_redis, still_named):
    async with serving(empty_redis) as api:
        await api.put("db", quorum("ab", 2))
        await api.put("other", quorum("axy" if still_named else "wxy", 3))
        permit = await api.granted("a")
        assert permit["unmodelled"] == []
        await api.put("db", quorum(["renamed", "b"], 2))
        assert (await api.renew(permit, "2h")).json()["unmodelled"] == ["a"]
        refusal = await api.refused("b")
        assert (obstacles(refusal), refusal["retry"]) == ([("a", "unmodelled")], True)
        assert "has left the tree" in refusal["detail"]
        await api.granted("x")
        await api.release(permit)
        await api.granted("b")


@in_loop
async def test_a_pod_that_is_replaced_blocks_only_until_its_successor_is_up(empty_redis):
    async with World(a="n1", b="n2").served(empty_redis) as world:
        api = Api(world.monitor, world.http)
        await api.granted("shop/a")
        for pods in ({"b": "n2"}, {"b": "n2", "c": "n1!"}):
            await world.step(**pods)
            await api.refused("shop/b")
        await world.step(b="n2", c="n1")
        await api.granted("shop/b")


@in_loop
async def test_a_restore_names_the_permits_that_it_loses(empty_redis):
    async with serving(empty_redis) as api:
        await api.put("db", quorum("abcd", 4))
        await api.granted("a")
        renewed = await api.granted("b")
        backup = await back_up(api.monitor.store)
        await api.renew(renewed, "2h")
        new = await api.granted("c", holder="job")
        lost = await restore_over(api.monitor.store, backup, "backup", replace=True)
        assert lost["permits"] == [
            {"id": renewed["id"], "holder": "b", "components": ["b"]},
            {"id": new["id"], "holder": "job", "components": ["c"]},
        ]


@pytest.mark.parametrize("names", [("db1", "db2"), ("h1", "db2")])
@in_loop
async def test_what_has_been_down_for_a_while_is_repaired_side_by_side(empty_redis, names):
    async with serving(empty_redis) as api:
        await api.put("site", HOSTED)
        for name in ("h1", "h2", "h3", "w1", "w2"):
            await api.observe(name, "up")
        for name in ("db1", "db2"):
            await api.observe(name, "down", time=time.time() - 300)
        # This host also runs something that works.
        detail = (await api.refused("h2"))["detail"]
        assert "site/site is down, and this could prolong that" in detail
        assert "max_level red" in detail
        for name in names:
            permit = await api.granted(name)
            assert (len(permit["over_limit"]), permit["worsened"]) == (1, [])
            assert (await api.renew(permit, "2h")).status_code == 200


@in_loop
async def test_what_failed_just_now_or_during_other_work_may_only_seem_down(empty_redis):
    clock = [time.time()]
    async with serving(empty_redis, clock=lambda: clock[0]) as api:
        await api.put("one", quorum("ab", 2))
        await api.put("two", quorum("cd", 2))
        for name in "ab":
            await api.observe(name, "down")
        clock[0] += 1
        await api.granted("a")
        await api.granted("c")
        clock[0] += 1
        for name in "cd":
            await api.observe(name, "down")
        assert "once the failure is 1m old" in (await api.refused("b"))["detail"]
        clock[0] += 60
        await api.granted("b")
        assert "max_level red" in (await api.refused("d"))["detail"]
        await api.granted("d", max_level="red")


@in_loop
async def test_asking_again_for_more_is_a_renewal_or_a_refusal(empty_redis):
    async with serving(empty_redis) as api:
        await api.put("db", quorum("ab", 2))
        await api.post("windows", components=["b"], start=time.time() + 7200)
        permit = await api.granted("a", duration="10m")
        assert (await api.ask("a", duration="10m")).json()["end"] == permit["end"]
        longer = await api.ask("a", duration="1h")
        assert (longer.status_code, longer.json()["id"]) == (200, permit["id"])
        assert parse_time(longer.json()["end"]) >= parse_time(permit["start"]) + 3600
        refusal = await api.refused("a", duration="3h")
        assert obstacles(refusal) == [("b", "window")]
        assert f"keeps the permit {permit['id']} only until {longer.json()['end']}" in refusal["detail"]
        assert "with the limit orange" in (await api.refused("a", max_level="green"))["detail"]


@in_loop
async def test_a_permit_does_not_make_a_component_observed(empty_redis):
    async with serving(empty_redis) as api:
        await api.put("db", quorum("abc", 3))
        await api.observe("c", "up", time=time.time() - 600)
        await api.release(await api.granted("a"))
        achieved = (await api.get("models/db/trees/top/forecast"))["budget"]["achieved"]
        why = await api.get("models/db/trees/top/why")
        assert achieved["unobserved_inputs"] == why["unobserved_inputs"] == ["a", "b"]


@pytest.mark.parametrize(
    ("has_permit", "spent", "alert"), [(True, 0, "warning/true"), (False, 600, "critical/false")]
)
@in_loop
async def test_work_under_a_permit_spends_no_budget_and_pages_nobody(empty_redis, has_permit, spent, alert):
    clock = [time.time()]
    async with serving(empty_redis, clock=lambda: clock[0]) as api:
        await api.put("db", quorum("ab", 1))
        for name in "ab":
            await api.observe(name, "up", time=clock[0] - 3600)
        if has_permit:
            await api.granted("a", max_level="red")
        clock[0] += 1
        await api.observe("a", "down")
        clock[0] += 600
        budget = (await api.get("models/db/trees/top/forecast"))["budget"]
        assert budget["spent_seconds"] == pytest.approx(spent)
        scrape = (await api.http.get("/metrics")).text
    inputs = [
        series(each.name.removeprefix("faultwatch_"), each.labels | OWN, each.value)
        for family in text_string_to_metric_families(scrape)
        for each in family.samples
        if each.name.startswith("faultwatch_") and isfinite(each.value)
    ]
    promtool(alerts(inputs, "Incident", "severity,planned", {6: alert}))
