"""A store that loses data lowers no level, and waits for a person unless a replica can mend it."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from math import inf

import pytest

from faultwatch.store import Store, keys
from faultwatch.store.backup import back_up, restore
from faultwatch.store.changes import Forgotten, Observed
from faultwatch.store.connection import connect
from faultwatch.store.errors import StoreUnavailable, StoreUnusable
from faultwatch_models import InputError
from tests.service.harness import PAIR
from tests.service.inside import done, inside, soon


@pytest.fixture(autouse=True)
def quick_follower(monkeypatch):
    monkeypatch.setattr("faultwatch.live.state.follower._READ_SECONDS", 0.05)
    monkeypatch.setattr("faultwatch.live.state.follower._RETRY_SECONDS", 0.02)


async def say(http, status, *components):
    await done(
        http.post("/api/v1/observations", json=[{"component": c, "status": status} for c in components])
    )


async def shown(http):
    """Whether each tree is in an outage, and whether the reply is stale."""
    risk = (await done(http.get("/api/v1/risk"))).json()
    return [tree["occurred"] for tree in risk["trees"]], risk["stale"]


async def comes_to_show(http, occurred, *, stale):
    async def check():
        return await shown(http) == (occurred, stale)

    await soon(check)


@asynccontextmanager
async def outage(server):
    async with inside(server) as (monitor, http):
        await done(http.put("/api/v1/models/pair", content=PAIR))
        await say(http, "down", "a", "b")
        await comes_to_show(http, [True], stale=False)
        yield monitor, http


async def doubted(monitor):
    await soon(lambda: monitor.replica.follower.doubt)
    assert monitor.doubts[0].reason == "data_loss"
    return monitor.doubts[0].detail


def snapshot(server):
    return {key: server.client.dump(key) for key in server.client.scan_iter()}


def roll_back(server, saved):
    transaction = server.client.pipeline().flushall()
    for key, value in saved.items():
        transaction.restore(key, 0, value)
    transaction.execute()


@pytest.mark.long
@pytest.mark.parametrize(
    "accident",
    [
        ("FLUSHALL",),
        ("DEL", keys.META),
        ("DEL", keys.CHANGES),
        ("DEL", keys.MODELS),
        ("DEL", keys.CURSORS),
        ("XTRIM", keys.CHANGES, "MAXLEN", 1),
        ("HSET", keys.META, "epoch", "that of another store"),
    ],
    ids=lambda accident: " ".join(map(str, accident[:2])),
)
def test_a_replica_keeps_its_state_through_a_loss_and_can_write_it_back(empty_redis, accident):
    async def scenario():
        async with outage(empty_redis) as (monitor, http):
            store = monitor.store
            arrival = await store.log.append_if(None, [Forgotten("c")], [store.leases.new_cursor("log", "7")])
            await monitor.replica.follower.reached(arrival)
            before = (await http.get("/api/v1/components/a")).json()["sources"]
            empty_redis.client.execute_command(*accident)
            with pytest.raises(StoreUnavailable):
                await store.log.append(Forgotten("a"))
            assert "faultwatch recover --keep" in await doubted(monitor)
            assert await shown(http) == ([True], True)
            with pytest.raises(StoreUnusable, match="no backup was made"):
                await back_up(store)

            reply = await done(http.post("/api/v1/recover?decision=keep"))
            assert reply.json() == {
                "decision": "keep",
                "recovered": True,
                "models": 1,
                "components": 2,
                "discarded": {"downs": [], "models": [], "windows": [], "permits": []},
            }
            await comes_to_show(http, [True], stale=False)
            assert await store.leases.cursor("log") == "7"
            assert (await http.get("/api/v1/components/a")).json()["sources"] == before
            await say(http, "up", "a")
            await comes_to_show(http, [False], stale=False)

    asyncio.run(scenario())


@pytest.mark.parametrize(("decision", "trees"), [("keep", [True]), ("accept", []), ("restore", [True])])
def test_a_replica_that_starts_after_a_loss_doubts_too_and_one_decision_serves_all(
    empty_redis, decision, trees
):
    async def scenario():
        async with outage(empty_redis) as (monitor, http):
            backup = await back_up(monitor.store)
            empty_redis.client.flushall()
            assert "came back empty" in await doubted(monitor)
            async with inside(empty_redis) as (late, late_http):
                assert "started after" in await doubted(late)
                assert (await late_http.post("/api/v1/recover?decision=keep")).status_code == 409
                if decision == "restore":
                    await restore(late.store, backup, "backup", replace=False)
                else:
                    await done(http.post("/api/v1/recover", params={"decision": decision}))
                for each in (http, late_http):
                    await comes_to_show(each, trees, stale=False)
                again = await done(late_http.post("/api/v1/recover?decision=accept"))
                assert not again.json()["recovered"]

    asyncio.run(scenario())


def test_an_empty_store_that_a_new_replica_reached_first_is_a_loss_all_the_same(empty_redis):
    async def scenario():
        async with outage(empty_redis) as (monitor, http):
            backup = await back_up(monitor.store)
            await asyncio.sleep(0.01)
            # This holds up the loop, so the running replica cannot look meanwhile.
            with ThreadPoolExecutor() as pool:
                pool.submit(asyncio.run, start_afresh()).result()
            assert "came back empty" in await doubted(monitor)
            await restore(monitor.store, backup, "backup", replace=False)
            await comes_to_show(http, [True], stale=False)

    async def start_afresh():
        empty_redis.client.flushall()
        store = Store(connect(empty_redis.url), "new")
        await store.open()
        await store.log.append(Forgotten("x"))
        await store.close()

    asyncio.run(scenario())


def test_an_old_snapshot_is_left_as_it_is_until_it_is_accepted(empty_redis, monkeypatch):
    monkeypatch.setattr("faultwatch.live.state.continuity.REWRITE_SECONDS", 0)

    async def scenario():
        async with outage(empty_redis) as (monitor, http):
            await say(http, "up", "a")
            saved, backup = snapshot(empty_redis), await back_up(monitor.store)
            for component in "ab":
                await asyncio.sleep(0.002)
                await say(http, "down", component)
            roll_back(empty_redis, saved)
            assert "rolled back" in await doubted(monitor)
            assert await shown(http) == ([True], True)
            with pytest.raises(InputError, match="--replace"):
                await restore(monitor.store, backup, "backup", replace=False)
            assert empty_redis.client.dump(keys.CHANGES) == saved[keys.CHANGES]
            await done(http.post("/api/v1/recover?decision=accept"))
            await comes_to_show(http, [False], stale=False)

    asyncio.run(scenario())


def test_a_deliberate_restore_raises_no_doubt(empty_redis, caplog):
    async def scenario():
        async with outage(empty_redis) as (monitor, http):
            await say(http, "up", "a")
            backup = await back_up(monitor.store)
            await say(http, "down", "a")
            await restore(monitor.store, backup, "backup", replace=True)
            await comes_to_show(http, [False], stale=False)

    asyncio.run(scenario())
    assert "faultwatch recover" not in caplog.text


def test_the_last_writes_that_a_failover_lost_are_written_again_in_their_places(empty_redis, caplog):
    async def scenario():
        async with inside(empty_redis) as (first, http), inside(empty_redis) as (second, other_http):
            await say(http, "up", "a")
            saved = snapshot(empty_redis)
            await done(http.put("/api/v1/models/pair", content=PAIR))
            await first.store.log.append_if(
                None, [Forgotten("c")], [first.store.leases.new_cursor("log", "7")]
            )
            await say(http, "down", "a", "b")
            await second.replica.follower.catch_up()
            log = empty_redis.client.xrange(keys.CHANGES)
            roll_back(empty_redis, saved)
            await soon(lambda: empty_redis.client.xrange(keys.CHANGES) == log)
            assert await first.store.leases.cursor("log") == "7"
            assert list((await first.store.log.models())[1]) == ["pair"]
            for each in (http, other_http):
                await comes_to_show(each, [True], stale=False)

    asyncio.run(scenario())
    assert "faultwatch recover" not in caplog.text


@pytest.mark.parametrize("forgets", [False, True])
def test_lost_writes_follow_those_of_another_replica_only_if_their_order_cannot_matter(empty_redis, forgets):
    async def write_unawares():
        store = Store(connect(empty_redis.url), "behind")
        await store.log.append(Observed([("c", "api", 1.0, 0, 1, inf, inf, inf, "")]))
        await store.close()

    async def scenario():
        async with outage(empty_redis) as (monitor, http):
            await say(http, "up", "a")
            saved = snapshot(empty_redis)
            if forgets:
                await monitor.store.log.append(Forgotten("c"))
            await say(http, "down", "a")
            await asyncio.sleep(0.002)
            roll_back(empty_redis, saved)
            with ThreadPoolExecutor() as pool:
                pool.submit(asyncio.run, write_unawares()).result()
            if forgets:
                assert "has taken others since" in await doubted(monitor)
            else:
                await soon(lambda: "c" in monitor.replica.follower.ledger.timelines)
            await comes_to_show(http, [True], stale=forgets)

    asyncio.run(scenario())
