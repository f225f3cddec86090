"""What makes background work wait, besides the urgent queues."""

import asyncio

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
