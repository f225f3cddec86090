"""Permits through the API, on a real Redis."""

import time

import pytest

from faultwatch.api.access import required_role
from faultwatch.config import Retention
from faultwatch.intake import permits as writing
from faultwatch.jobs import compaction
from faultwatch.permits import granting
from faultwatch.store import keys
from faultwatch.store.backup import back_up, restore
from faultwatch_models.values import parse_time
from tests.programs import free_port
from tests.service.inside import done, soon
from tests.service.permits import Api, in_loop, obstacles, quorum, serving
from tests.service.test_discovery import World

TOPOLOGY = """
hosts: {h1: {}, h2: {}}
services:
  web: {runs_on: [h1, h2]}
trees:
  site: {top: web, objective: 90%}
"""


@in_loop
async def test_one_half_of_a_pair_at_a_time_and_only_once_the_other_is_back(empty_redis):
    async with serving(empty_redis) as api:
        await api.put("db", quorum("ab", 2))
        for name in "ab":
            await api.observe(name, "up", ttl="1h")
        permit = await api.granted("a")
        assert (permit["state"], permit["over_limit"]) == ("open", [])
        assert [(each["tree"], each["probability"]) for each in permit["trees"]] == [("top", 0.001)]
        assert (await api.get("components/a"))["status"] == "maintenance"

        again = await api.ask("a")
        assert (again.status_code, again.json()["id"]) == (200, permit["id"])
        assert not (await api.refused("b", holder="a"))["retry"]
        assert obstacles(await api.refused("a", holder="other")) == [("a", "permit")]
        refusal = await api.refused("b")
        assert refusal["detail"] == "db/top would be down; a is under a permit of a"
        assert (refusal["retry"], refusal["in_the_way"][0]["until"]) == (True, permit["end"])
        assert (await api.http.delete(f"/api/v1/windows/{permit['id']}")).status_code == 404

        before_release = time.time()
        await api.release(permit)
        await api.release(permit)
        assert (await api.get("components/a"))["status"] == "up"
        await api.observe("a", "up", ttl="1h", time=before_release)
        assert obstacles(await api.refused("b")) == [("a", "returning")]
        assert [each["awaiting"] for each in (await api.get("permits"))["permits"]] == [["a"]]
        await api.observe("a", "up", ttl="1h")
        assert (await api.get("permits"))["permits"] == []
        await api.granted("b")
        assert (await api.renew(permit, "1h")).json()["retry"] is False


@in_loop
async def test_windows_count_for_the_whole_duration_and_for_a_renewal(empty_redis):
    async with serving(empty_redis) as api:
        await api.put("db", quorum("ab", 2))
        window = await api.post("windows", components=["b"], start=time.time() + 7200, name="patch")
        refusal = await api.refused("a", duration="3h")
        assert refusal["trees"][0]["at"] == window["start"]
        assert [(each["window"], each["until"]) for each in refusal["in_the_way"]] == [
            ("patch", window["end"])
        ]

        permit = await api.granted("a")
        await api.observe("a", "down")
        assert (await api.renew(permit, "3h")).status_code == 409
        assert (await api.renew(permit, "1m")).json()["end"] == permit["end"]
        renewed = (await api.renew(permit, "90m")).json()
        assert parse_time(renewed["end"]) >= parse_time(permit["end"]) + 1800
        [held] = [each for each in (await api.get("windows"))["windows"] if each["component"] == "a"]
        assert (held["start"], held["end"]) == (permit["start"][:19] + "Z", renewed["end"])
        assert (await api.get("components/a"))["failures"] == 0


@in_loop
async def test_what_is_broken_can_be_repaired_but_an_outage_is_not_prolonged(empty_redis):
    async with serving(empty_redis) as api:
        model = quorum("abc", 1, gates={"top": {"or": [{"atleast": 2, "of": ["a", "b", "c"]}, "d"]}})
        await api.put("db", model | {"events": quorum("abcd", 1)["events"]})
        assert not (await api.refused("d"))["retry"]
        assert not (await api.refused("a", "b"))["retry"]
        await api.observe("d", "down")
        repair = await api.granted("d")
        assert [each["level"] for each in repair["over_limit"]] == ["red"]
        assert (await api.renew(repair, "2h")).status_code == 200
        refusal = await api.refused("a")
        assert (refusal["retry"], obstacles(refusal)) == (True, [("d", "permit")])
        await api.release(await api.granted("a", max_level="red"))
        await api.release(repair)
        for name in "ad":
            await api.observe(name, "up")

        for name in "ab":
            await api.observe(name, "down")
        assert obstacles(await api.refused("c")) == [("a", "down"), ("b", "down")]
        await api.granted("a")
        # Both have only just failed. They may come back, and the two permits would then be an outage.
        assert obstacles(await api.refused("b")) == [("a", "permit")]


@in_loop
async def test_the_limit_of_an_open_permit_binds_later_ones(empty_redis):
    async with serving(empty_redis) as api:
        await api.put("db", quorum("abcd", 4))
        assert (await api.granted("a", max_level="green"))["trees"][0]["level"] == "green"
        await api.granted("b")
        [tree] = (await api.refused("c"))["trees"]
        assert (tree["level"], tree["max_level"]) == ("yellow", "green")


@in_loop
async def test_needs_transfers_and_other_shards_are_followed(empty_redis):
    async with serving(empty_redis, shard="0/50") as api:
        needs = {"web1": {"needs": ["host1"]}, "web2": {"needs": ["host2"]}}
        await api.put("web", quorum(["web1", "web2"], 2, components=needs))
        await api.put("shop", {"gates": {"top": {"or": [{"transfer": "web/top"}]}}})
        await api.put("other", quorum("xy", 1))
        assert api.monitor.replica.quantifier.subjects == {}
        await api.observe("x", "down")
        await api.observe("web1", "up", ttl="1h")
        permit = await api.granted("host1")
        refusal = await api.refused("host2")
        assert sorted(each["model"] for each in refusal["trees"]) == ["shop", "web"]
        await api.release(permit)
        assert await api.awaiting(permit) == ["web1"]
        assert obstacles(await api.refused("web2")) == [("web1", "returning")]

        gate = {"set": {"web2": "maintenance"}, "max_level": "orange"}
        assert "without web1" in (await api.post("what-if", **gate))["gate"]["reasons"][0]
        assert 'faultwatch_permits{state="awaiting"} 1.0' in (await api.http.get("/metrics")).text
        assert "Not yet seen up" in (await done(api.http.get("/page/view?view=maintenance"))).text
        await done(api.http.delete(f"/api/v1/permits/{permit['id']}/awaiting"))
        assert (await api.post("what-if", **gate))["gate"]["passed"]
        await api.granted("web2")


@in_loop
async def test_a_topology_and_an_event_tree(empty_redis):
    async with serving(empty_redis) as api:
        await api.put("site", TOPOLOGY)
        assert not (await api.refused("web"))["retry"]
        permit = await api.granted("h1")
        assert obstacles(await api.refused("web@h2")) == [("h1", "permit")]
        await api.release(permit)
        await api.granted("h2")

        branches = {"first": {"works": "served", "fails": {"when": "top", "then": "lost"}}}
        ends = {"served": {}, "lost": {"threshold": 0.0005}}
        events = {"read": {"initiator": {"name": "A read"}, "branches": branches, "end_states": ends}}
        await api.put("reads", quorum("abc", 3, event_trees=events))
        await api.granted("a")
        [tree] = (await api.refused("b"))["trees"]
        assert (tree["tree"], tree["end_state"], tree["probability"]) == (
            "read",
            "lost",
            pytest.approx(0.001),
        )


@in_loop
async def test_a_discovered_node_awaits_its_pods_until_they_are_up_or_retired(empty_redis):
    async with World(a="n1", b="n2").served(empty_redis) as world:
        api = Api(world.monitor, world.http)
        permit = await api.granted("n1")
        assert obstacles(await api.refused("n2")) == [("n1", "permit")]
        await world.step(a="n1!", b="n2")
        await api.release(permit)
        assert await api.awaiting(permit) == ["n1", "shop/a"]
        await world.step()
        assert obstacles(await api.refused("n2")) == [("shop/a", "returning")]
        await world.step(c="n3", b="n2")
        assert await api.awaiting(permit) == []
        await api.release(await api.granted("n2"))
        world.silent = True
        await world.step()
        assert "is silent" in (await api.refused("n1"))["detail"]


@in_loop
async def test_a_refused_model_file_that_names_the_component_is_a_doubt(empty_redis, tmp_path, monkeypatch):
    monkeypatch.setattr(granting, "_MAX_MODELS_SCANNED", 0)
    (tmp_path / "broken.yaml").write_text("gates: {top: {or: [a}}")
    async with serving(empty_redis, models=str(tmp_path)) as api:
        await api.put("db", quorum("ab", 2))
        assert "broken.yaml" in (await api.refused("a"))["detail"]
        await api.granted("b")


@in_loop
async def test_what_is_not_seen_refuses_where_it_matters(empty_redis):
    closed = f"127.0.0.1:{free_port()}"
    collectors = [
        {"type": "tcp", "component": "probed", "address": closed, "failures_before_down": 1000},
        {"type": "calendar", "name": "changes", "component": "planned", "url": f"http://{closed}/a.ics"},
        {"type": "cron", "component": "nightly", "schedule": "0 3 * * *", "duration": "1h", "jitter": 0},
        {"type": "alertmanager", "name": "alerts", "label": "component"},
    ]
    async with serving(empty_redis, collectors=collectors) as api:
        models = {
            "pair": "ab",
            "many": "stuv",
            "p": ["probed", "p"],
            "q": ["planned", "q"],
            "r": ["nightly", "r"],
        }
        for name, components in models.items():
            await api.put(name, quorum(components, len(components)))
        for fresh, stale in ("ab", "st"):
            await api.observe(fresh, "up")
            await api.observe(stale, "up", ttl=1, time=time.time() - 60)
        assert obstacles(await api.refused("a")) == [("b", "stale")]
        await api.granted("b")
        assert obstacles(await api.refused("p")) == [("probed", "stale")]
        assert "'changes' has never been read" in (await api.refused("q"))["detail"]
        await soon(lambda: api.monitor.replica.components.view("nightly").windows)
        assert obstacles(await api.refused("r", duration="25h")) == [("nightly", "window")]

        await api.observe("u", "up", source="alerts/load")
        permit = await api.granted("s", "u")
        await api.release(permit)
        assert await api.awaiting(permit) == ["s"]

        api.monitor.store.log.refusal = "it is full"
        assert [each["reason"] for each in (await api.refused("v"))["doubts"]] == ["store"]


@in_loop
async def test_an_expired_permit_awaits_an_up_that_no_other_source_contradicts(empty_redis):
    async with serving(empty_redis) as api:
        await api.put("db", quorum("ab", 2))
        await api.observe("a", "up", source="ping", ttl="1h")
        permit = await api.granted("a", duration=0.05)
        await api.observe("a", "down", source="query")
        await soon(lambda: api.awaiting(permit))
        await api.observe("a", "up", source="ping", ttl="1h")
        [listed] = (await api.get("permits"))["permits"]
        assert (listed["state"], listed["awaiting"]) == ("expired", ["a"])
        await api.observe("a", "up", source="query")
        await api.observe("a", "down", source="query")
        assert obstacles(await api.refused("b")) == [("a", "down")]


@in_loop
async def test_permits_outlast_a_checkpoint_and_a_restore_and_do_not_pile_up(empty_redis, monkeypatch):
    monkeypatch.setattr(writing, "_MAX_FINISHED", 2)
    async with serving(empty_redis) as api:
        await api.put("one", quorum("ab", 2))
        await api.put("two", quorum("cd", 2))
        await api.observe("c", "up")
        await api.granted("a")
        for _ in range(8):
            await api.release(await api.granted("c"))
        for _ in ("finished", "forgotten"):
            await api.monitor.permits.tidy()
        await compaction.settle(
            api.monitor.store.log, api.monitor.replica.follower, Retention(reorder_window=1e-6)
        )
        assert empty_redis.client.xlen(keys.CHANGES) <= 3
        assert sum(key.startswith("\t") for key in empty_redis.client.hkeys(keys.COMPONENTS)) == 4
        listed = (await api.get("permits"))["permits"]
        assert [(each["state"], each["awaiting"]) for each in listed] == [("open", []), ("released", ["c"])]
        backup = await back_up(api.monitor.store)
    empty_redis.client.flushall()
    async with serving(empty_redis) as api:
        await restore(api.monitor.store, backup, "backup", replace=True)
        await soon(lambda: api.monitor.replica.catalog.models and not api.monitor.doubts)
        assert (await api.get("permits"))["permits"] == listed
        assert obstacles(await api.refused("b")) == [("a", "permit")]
        assert obstacles(await api.refused("d")) == [("c", "returning")]
        await api.observe("c", "up")
        await api.granted("d")


@in_loop
async def test_bad_requests_are_named(empty_redis):
    async with serving(empty_redis) as api:
        await api.put("db", quorum(["primary", "replica"], 2))
        for reply, status, words in (
            (await api.ask("primery"), 422, "did you mean 'primary'"),
            (await api.ask("primary", duration="8d"), 422, "at most 7d"),
            (await api.ask("primary", max_level="pink"), 422, "max_level"),
            (await api.ask("primary", holder=""), 422, "holder"),
            (await api.renew({"id": "none"}, "1h"), 404, "unknown permit"),
        ):
            assert (reply.status_code, words in reply.text) == (status, True), reply.text


def test_roles():
    routes = ("POST", ""), ("POST", "/1/renew"), ("DELETE", "/1"), ("DELETE", "/1/awaiting"), ("GET", "/1")
    roles = [required_role(method, f"/api/v1/permits{rest}") for method, rest in routes]
    assert roles == ["ingest", "ingest", "ingest", "admin", "read"]


@in_loop
async def test_a_member_that_only_seems_down_is_not_had_while_others_are_awaited(empty_redis):
    # During an election the healthy members of a cluster fail their health checks for a moment.
    async with serving(empty_redis) as api:
        await api.put("db", quorum("abcde", 3))
        for name in "abcde":
            await api.observe(name, "up", ttl="1h")
        for name in "ab":
            await api.release(await api.granted(name))
        await api.observe("c", "down", ttl="1h")
        assert obstacles(await api.refused("c")) == [("a", "returning"), ("b", "returning")]
        await api.observe("a", "up", ttl="1h")
        await api.granted("c")
