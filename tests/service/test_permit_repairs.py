"""Permits that were granted as repairs, once their components come back."""

import time

import pytest

from tests.service.permits import in_loop, quorum, serving

CHAIN = quorum("abc", 2) | {"gates": {"top": {"or": [{"and": ["a", "b"]}, {"and": ["b", "c"]}]}}}


@pytest.mark.parametrize(
    ("model", "steps"),
    [
        # A step gives what is seen up (a capital) or down, and the permits that must then give way.
        (quorum("ab", 2), [("", ""), ("AB", "b")]),
        (quorum("ab", 2), [("A", "a"), ("a", "a"), ("AB", "b")]),
        (quorum("ab", 2), [("B", "b"), ("b", "b")]),
        (quorum("abc", 2), [("B", "b"), ("A", "ab"), ("C", "bc")]),
        (quorum("abc", 3), [("A", "a"), ("B", "b"), ("C", "c")]),
        (CHAIN, [("ABC", "b")]),
    ],
)
@in_loop
async def test_just_enough_repairs_give_way_once_their_components_are_back(empty_redis, model, steps):
    clock = [time.time()]
    async with serving(empty_redis, clock=lambda: clock[0]) as api:
        await api.put("m", model)
        permits = {}
        for name in model["events"]:
            await api.observe(name, "down", time=clock[0] - 300)
        for name in model["events"]:
            clock[0] += 1
            permits[name] = await api.granted(name)
        for seen, expected in steps:
            clock[0] += 1
            for name in seen:
                await api.observe(name.lower(), "up" if name.isupper() else "down")
            for name, permit in permits.items():
                reply = await api.get(f"permits/{permit['id']}")
                assert reply["worsened"] == (reply["trees"] if name in expected else []), (seen, name)
                renewal = await api.renew(permit, "1h")
                assert renewal.status_code == (409 if name in expected else 200), (seen, name)


@pytest.mark.parametrize(("later_limit", "goes_on"), [("orange", True), ("red", False)])
@in_loop
async def test_the_earlier_repair_outlasts_a_later_one_unless_that_is_red(empty_redis, later_limit, goes_on):
    clock = [time.time()]
    async with serving(empty_redis, clock=lambda: clock[0]) as api:
        await api.put("m", quorum("ab", 2))
        for name in "ab":
            await api.observe(name, "down", time=clock[0] - 300)
        first = await api.granted("b")
        clock[0] += 1
        second = await api.granted("a", max_level=later_limit)
        clock[0] += 1
        for name in "ab":
            await api.observe(name, "up", ttl=600)
        clock[0] += 1
        await api.release(second)
        assert await api.awaiting(second) == ["a"]
        assert ((await api.get(f"permits/{first['id']}"))["worsened"] == []) == goes_on
        assert (await api.renew(first, "2h")).status_code == (200 if goes_on else 409)
