"""The store's own guarantees, its Lua scripts included, on one real Redis."""

import asyncio
from functools import wraps

import pytest

from faultwatch.store import Store, keys
from faultwatch.store.backup import back_up, restore
from faultwatch.store.changes import Forgotten, Settled
from faultwatch.store.connection import connect
from faultwatch.store.errors import StoreUnavailable

START = (0, 0)


@pytest.fixture(scope="module")
def server(module_lab):
    return module_lab.redis("--save", "")


def with_store(test):
    """Runs an async test with an empty store."""

    async def run(server):
        server.client.config_set("maxmemory", 0)
        server.client.flushall()
        store = Store(connect(server.url), "first")
        try:
            await store.open()
            await test(store)
        finally:
            await store.close()

    @wraps(test, assigned=("__name__", "__doc__"))
    def synchronous(server):
        asyncio.run(run(server))

    del synchronous.__wrapped__  # pytest would take its arguments for fixtures.
    return synchronous


async def logged(store):
    return [change for entry in await store.log.read(START) for change in entry.changes]


async def checkpointed(store):
    return {name: text async for name, text in store.log.components()}


async def add_steps(store, tree, *times, retention=1000, most=100):
    await store.history.add({tree: [{"time": time, "out": {}} for time in times]}, retention, most)


async def step_times(store, tree, start=0, end=1000):
    return [step["time"] for step in await store.history.between(tree, start, end)]


@with_store
async def test_nothing_is_written_to_a_store_that_became_another_format(store):
    await store.redis.hset(keys.META, "format", keys.FORMAT + 1)
    with pytest.raises(StoreUnavailable, match="replaced"):
        await store.log.append(Forgotten("a"))
    assert await logged(store) == []


@with_store
async def test_a_replica_that_lost_its_lease_writes_neither_changes_nor_its_cursor(store):
    first, second = store.leases, Store(store.redis, "second").leases
    assert await first.claim(["job"], 600) == {"job"}
    assert await second.claim(["job", "other"], 600) == {"other"}
    await first.release()
    assert await second.claim(["job"], 600) == {"job"}
    assert await store.log.append_if(second.held("job"), [Forgotten("a")], [second.new_cursor("job", "1")])
    assert not await store.log.append_if(first.held("job"), [Forgotten("b")], [first.new_cursor("job", "2")])
    assert (await logged(store), await first.cursor("job")) == ([Forgotten("a")], "1")


@with_store
async def test_models_are_not_registered_over_a_revision_that_the_writer_has_not_seen(store):
    assert await store.log.register(0, {"a": None})
    assert await store.log.register(0, {"b": None}) is None
    assert await store.log.models() == (1, {})


@with_store
async def test_a_write_with_no_changes_adds_no_entry(store):
    head = await store.log.append(Forgotten("a"))
    assert await store.log.append() == head
    assert len(await store.log.read(START)) == 1


@with_store
async def test_a_checkpoint_saves_and_deletes_components_and_trims_the_log(store):
    first, second, third = [await store.log.append(Forgotten(name)) for name in "abc"]
    assert await store.log.checkpoint(START, first, {"kept": b"1", "gone": b"2"})
    assert await store.log.checkpoint(first, second, {"gone": b""})
    assert await checkpointed(store) == {"kept": "1"}
    assert [entry.arrival for entry in await store.log.read(START)] == [second, third]


@with_store
async def test_a_checkpoint_must_build_on_the_last_and_end_at_an_entry_of_this_log(store):
    first, second = [await store.log.append(Forgotten(name)) for name in "ab"]
    assert await store.log.checkpoint(START, first, {"a": b"1"})
    assert not await store.log.checkpoint(START, second, {"a": b"from a former holder of the lease"})
    assert not await store.log.checkpoint(first, (second[0] + 1, 0), {"a": b"from before a restore"})
    assert (await checkpointed(store), (await store.log.positions()).checkpoint) == ({"a": "1"}, first)


@with_store
async def test_a_full_store_refuses_writes_but_can_still_be_compacted(store):
    await store.redis.config_set("maxmemory", 1)
    with pytest.raises(StoreUnavailable, match="refuses writes"):
        await store.log.append(Forgotten("a"))
    assert await store.leases.claim(["housekeeping"], 600)
    settled = await store.log.append(Settled(START, 0))
    assert await store.log.checkpoint(START, settled, {"a": b"1"})
    assert "refuses writes" in store.log.refusal


@with_store
async def test_a_full_store_takes_back_the_writes_that_it_lost_and_still_counts_as_refusing(store):
    await store.redis.config_set("maxmemory", 1)
    with pytest.raises(StoreUnavailable):
        await store.log.append(Forgotten("new"))
    await store.log.append_again([Forgotten("lost")])
    assert [entry.changes for entry in await store.log.read(START)] == [[Forgotten("lost")]]
    assert "refuses writes" in store.log.refusal


@with_store
async def test_a_full_store_takes_lost_entries_back_in_their_places(store):
    store.expected.epoch = (await store.inspect()).epoch
    before = {key: await store.redis.dump(key) async for key in store.redis.scan_iter()}
    await store.log.append(Forgotten("a"))
    await store.log.append_if(None, [Forgotten("b")], [store.leases.new_cursor("log", "7")])
    lost = await store.log.read(START)
    await store.redis.flushall()
    for key, value in before.items():
        await store.redis.restore(key, 0, value)
    await store.redis.config_set("maxmemory", 1)
    assert await store.log.rewrite(lost)
    assert await store.log.read(START) == lost
    assert await store.leases.cursor("log") == "7"
    assert not await store.log.rewrite(lost)


@with_store
async def test_a_trees_history_is_bounded_in_length_and_in_age(store):
    await add_steps(store, "m/long", 1, 2, 3, 4, most=3)
    await add_steps(store, "m/old", 10, 200, 300, retention=150)
    assert await step_times(store, "m/long") == [2, 3, 4]
    assert await step_times(store, "m/old") == [200, 300]


@with_store
async def test_a_period_of_history_starts_with_the_step_that_held_then_and_lists_it_once(store):
    await add_steps(store, "m/t", 10, 20, 30, 40)
    assert [await step_times(store, "m/t", start, 30) for start in (20, 25)] == [[20, 30], [20, 30]]


@with_store
async def test_a_restore_brings_back_cursors_and_leaves_nothing_that_came_after_the_backup(store):
    await store.log.append_if(None, [Forgotten("a")], [store.leases.new_cursor("log", "1")])
    await add_steps(store, "m/t", 10)
    backup = await back_up(store)
    await store.log.append_if(None, [Forgotten("b")], [store.leases.new_cursor("log", "2")])
    await add_steps(store, "m/t", 20)
    await add_steps(store, "m/later", 20)
    await restore(store, backup, "backup", replace=True)
    assert (await logged(store), await store.leases.cursor("log")) == ([Forgotten("a")], "1")
    assert [await step_times(store, tree) for tree in ("m/t", "m/later")] == [[10], []]
