"""Callers that race for permits on three replicas of one process, each a shard."""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager

from faultwatch.permits import granting
from faultwatch.store.log import ChangeLog
from tests.service.inside import done
from tests.service.permits import in_loop, obstacles, quorum, serving

NAMES = [f"n{number}" for number in range(50)]


@asynccontextmanager
async def replicas(store):
    async with AsyncExitStack() as stack:
        yield [await stack.enter_async_context(serving(store, shard=f"{each}/3")) for each in range(3)]


def meet_before_first_writes(monkeypatch, write):
    """Each replica has decided on its first permit before any is written, so the race is certain."""
    barrier, arrived = asyncio.Barrier(3), set()

    async def held_up(log, epoch, read, changes):
        if log not in arrived:
            arrived.add(log)
            await barrier.wait()
        return await write(log, epoch, read, changes)

    monkeypatch.setattr(ChangeLog, "append_if_current", held_up)


async def count_granted(apis):
    """Any two of the fifty may be out together, and no three."""
    model = quorum(NAMES, 3)
    model["events"] = {name: {"probability": 1e-6} for name in NAMES}
    await apis[0].put("pool", model)
    replies = await asyncio.gather(*(apis[at % 3].ask(name) for at, name in enumerate(NAMES)))
    assert {each.status_code for each in replies} == {201, 409}
    return sum(each.status_code == 201 for each in replies)


@in_loop
async def test_as_many_callers_win_as_the_limit_allows(empty_redis, monkeypatch):
    meet_before_first_writes(monkeypatch, ChangeLog.append_if_current)
    async with replicas(empty_redis) as apis:
        assert await count_granted(apis) == 2

        await apis[0].put("pair", quorum("ab", 2))
        replies = await asyncio.gather(*(api.ask("a") for api in apis * 3))
        assert sorted(each.status_code for each in replies) == [200] * 8 + [201]
        assert len({each.json()["id"] for each in replies}) == 1


@in_loop
async def test_without_the_conditional_write_too_many_win(empty_redis, monkeypatch):
    meet_before_first_writes(monkeypatch, lambda log, epoch, read, changes: log.append(*changes))
    async with replicas(empty_redis) as apis:
        assert await count_granted(apis) > 2


@in_loop
async def test_news_during_the_check_counts_and_only_news_of_its_trees_repeats_it(empty_redis, monkeypatch):
    async with serving(empty_redis) as api, serving(empty_redis) as other:
        loop, news, checks, check = asyncio.get_running_loop(), [], [], granting.refusal

        def slow_check(*arguments):
            checks.append(arguments)
            if news:
                asyncio.run_coroutine_threadsafe(news.pop(), loop).result()
            return check(*arguments)

        monkeypatch.setattr(granting, "refusal", slow_check)
        for name in ("ab", "cd", "ef"):
            await other.put(name, quorum(name, 2))
        news.append(other.post("windows", components=["b"]))
        assert obstacles(await api.refused("a")) == [("b", "window")]
        news.append(other.put("new", quorum("c", 1)))
        assert [each["model"] for each in (await api.refused("c"))["trees"]] == ["new"]

        await done(other.http.post("/api/v1/observations", json={"component": "f", "status": "down"}))
        assert obstacles(await api.refused("e")) == [("f", "down")]
        checks.clear()
        news.append(other.put("elsewhere", quorum("xy", 2)))
        await api.granted("d")
        assert len(checks) == 1
