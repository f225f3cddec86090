"""What makes background work wait, besides the urgent queues."""

import asyncio
from types import SimpleNamespace

import pytest

from faultwatch.live import work_queues
from faultwatch.live.work_queues import Throttle
from tests.service.inside import PATIENCE


def test_yielding_for_a_time_ends_by_itself_and_wakes_what_waits():
    async def scenario():
        background = Throttle(1)
        background.yield_for(0.01)
        assert background.should_yield()
        await asyncio.wait_for(background.give_way(10 * PATIENCE), PATIENCE)
        assert not background.should_yield()

    asyncio.run(scenario())


def test_the_longer_of_two_requests_holds_and_nothing_waits_for_ever():
    async def scenario():
        background = Throttle(1)
        background.yield_for(10 * PATIENCE)
        background.yield_for(0)
        await asyncio.wait_for(background.give_way(0.01), PATIENCE)
        assert background.should_yield()

    asyncio.run(scenario())


def test_the_event_loops_own_work_lengthens_the_rest_after_a_turn(monkeypatch):
    clocks = SimpleNamespace(wall=0.0, loop=0.0)
    monkeypatch.setattr(
        work_queues, "time", SimpleNamespace(monotonic=lambda: clocks.wall, thread_time=lambda: clocks.loop)
    )
    background, rests = Throttle(1, rest_ratio=1), []

    async def rest(seconds):
        rests.append(seconds)

    async def scenario():
        for loop_seconds in (0, 0.005, 1):
            async with background.turn():
                clocks.wall += 0.01
                clocks.loop += loop_seconds

    monkeypatch.setattr(asyncio, "sleep", rest)
    asyncio.run(scenario())
    assert rests == pytest.approx([0.01, 0.03, 0.25])
