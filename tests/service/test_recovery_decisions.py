"""A decision on a loss of data drops nothing in silence, and the advice for it can be followed as written."""

import asyncio
import re
import shlex
from collections import defaultdict
from contextlib import contextmanager

import pytest
from typer.testing import CliRunner

from faultwatch.cli.online import status
from faultwatch.cli.running.backups import commands
from faultwatch.config import Settings
from faultwatch.live.state.recovery import restore_over
from faultwatch.store.backup import back_up
from faultwatch.store.location import Location
from tests.service.harness import PAIR
from tests.service.inside import done, inside, soon
from tests.service.test_data_loss import comes_to_show, doubted, quick_follower, say  # noqa: F401

KEEP = "/api/v1/recover?decision=keep"


@contextmanager
def paused(monitor):
    """Its follower hears nothing from the store meanwhile."""
    store, go_on = monitor.store, asyncio.Event()
    read, inspect = store.log.read, store.inspect
    waiting = []

    def held(call):
        async def later(*arguments):
            waiting.append(call)
            await go_on.wait()
            return await call(*arguments)

        return later

    store.log.read, store.inspect = held(read), held(inspect)
    try:
        yield waiting
    finally:
        store.log.read, store.inspect = read, inspect
        go_on.set()


@pytest.mark.parametrize("case", ["refused", "merged", "doubted again"])
def test_keeping_a_lagging_replicas_memory_erases_no_outage(empty_redis, case):
    async def scenario():
        async with (
            inside(empty_redis, listen="127.0.0.1:1111") as (a, at_a),
            inside(empty_redis) as (b, at_b),
        ):
            await done(at_a.put("/api/v1/models/pair", content=PAIR))
            await say(at_a, "down", "a")
            await b.replica.follower.catch_up()
            with paused(b) as b_waits:
                await soon(lambda: b_waits)
                await say(at_a, "down", "b")
                if case == "doubted again":
                    await done(at_a.put("/api/v1/models/second", content=PAIR))
                empty_redis.client.flushall()
                await doubted(a)
                await soon(
                    lambda: any("memory:" in each for each in empty_redis.client.hkeys("faultwatch:meta"))
                )
            await doubted(b)
            if case != "refused":
                with paused(a) as a_waits:
                    await soon(lambda: a_waits)
                    for field in empty_redis.client.hkeys("faultwatch:meta"):
                        if field.startswith("heard:"):
                            empty_redis.client.hset("faultwatch:meta", field, 0)
                    await done(at_b.post(KEEP))
            if case == "doubted again":
                assert "knew less" in await doubted(b)
                await soon(
                    lambda: f"memory:{a.store.leases.replica}" in empty_redis.client.hkeys("faultwatch:meta")
                )
            if case != "merged":
                refusal = await at_b.post(KEEP)
                assert refusal.status_code == 409
                assert "recover --keep --url http://127.0.0.1:1111" in refusal.json()["detail"]
                await done(at_a.post(KEEP))
            for http in (at_a, at_b):
                await comes_to_show(http, [True, True] if case == "doubted again" else [True], stale=False)

    asyncio.run(scenario())


@pytest.mark.parametrize("decision", ["accept", "restore", "restore with no loss"])
def test_a_decision_says_what_it_discards_and_leaves_no_outage_of_no_length(empty_redis, decision):
    async def scenario():
        async with inside(empty_redis) as (monitor, http):
            await done(http.put("/api/v1/models/pair", content=PAIR))
            await say(http, "up", "a", "b")
            await monitor.recorder.flush()
            backup = await back_up(monitor.store)
            await done(http.put("/api/v1/models/second", content=PAIR))
            await say(http, "maintenance", "c")
            await say(http, "down", "a", "b")
            await monitor.recorder.flush()
            if decision != "restore with no loss":
                empty_redis.client.flushall()
                await soon(
                    lambda: any("memory:" in each for each in empty_redis.client.hkeys("faultwatch:meta"))
                )
            if decision == "accept":
                async with inside(empty_redis) as (_, late):
                    lost = (await done(late.post("/api/v1/recover?decision=accept"))).json()["discarded"]
                assert lost == {
                    "downs": ["a", "b"],
                    "models": ["pair", "second"],
                    "windows": ["c"],
                    "permits": [],
                }
                return
            lost = await restore_over(monitor.store, backup, "backup", replace=True)
            assert lost == {"downs": ["a", "b"], "models": ["second"], "windows": ["c"], "permits": []}
            await comes_to_show(http, [False], stale=False)
            await monitor.recorder.flush()
            steps = (await done(http.get("/api/v1/models/pair/trees/db/history"))).json()["steps"]
            assert {step["occurred"] for step in steps} == {False}

    asyncio.run(scenario())


def test_the_advice_to_restore_reaches_the_store_whose_backup_was_made_while_it_was_full(
    empty_redis, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)

    async def run(*arguments):
        result = await asyncio.to_thread(CliRunner().invoke, commands, arguments, catch_exceptions=False)
        return " ".join(result.output.split())

    async def scenario():
        async with inside(empty_redis) as (monitor, http):
            await done(http.put("/api/v1/models/pair", content=PAIR))
            await say(http, "down", "a", "b")
            empty_redis.client.config_set("maxmemory", 1)
            try:
                await run("backup", "FILE", "--redis-url", empty_redis.url)
            finally:
                empty_redis.client.config_set("maxmemory", 0)
            empty_redis.client.flushall()
            advice = re.search("`faultwatch (restore .*?)`", await doubted(monitor))[1]
            assert f"Restored the store at {empty_redis.url} from FILE." in await run(*shlex.split(advice))
            await comes_to_show(http, [True], stale=False)

    asyncio.run(scenario())
    assert not (tmp_path / "faultwatch-data").exists()


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("redis://:s3@cret@db:6379/2", "redis://db:6379/2"),
        ("rediss://me:secret@db/0?ssl_ca_certs=ca.pem", "rediss://me@db/0?ssl_ca_certs=ca.pem"),
        ("unix:///run/redis?password=se@cret&db=1", "unix:///run/redis?db=1"),
        ("redis+sentinel://:secret@a:1,b:2/main/0", "redis+sentinel://a:1,b:2/main/0"),
    ],
)
def test_the_stores_flags_hold_no_password(url, shown):
    assert shlex.split(Location.of(Settings(redis_url=url)).flags) == ["--redis-url", shown]


@pytest.mark.parametrize("problems", [[], ["the store came back empty"]])
def test_status_blames_a_missing_config_only_if_nothing_else_explains_no_trees(monkeypatch, capsys, problems):
    empty = defaultdict(list, problems=problems)
    monkeypatch.setattr(status, "call_api", lambda *_, **__: empty)
    status.status()
    assert ("--config" in capsys.readouterr().out) == (not problems)
