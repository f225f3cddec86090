"""Sources that cut their times to the second, beside a permit or a window that starts now."""

import time
from math import floor

import pytest

from faultwatch.live.clock import Clock
from tests.service.permits import in_loop, quorum, serving


@pytest.mark.parametrize("way", ["permit", "window"])
@in_loop
async def test_work_is_planned_from_the_whole_second_and_a_known_failure_is_not(empty_redis, way):
    second = floor(time.time())
    now = second + 0.5
    async with serving(empty_redis, clock=Clock(lambda: now, monotonic=lambda: 1000.0)) as api:
        names = ["work", "earlier", "known"]
        await api.put("m", quorum([*names, "spare"], 4))
        for name in (*names, "spare"):
            await api.observe(name, "up", time=second - 60)
        await api.observe("known", "down", time=second)
        if way == "permit":
            await api.granted(*names)
        else:
            await api.post("windows", components=names, duration="1h")
        await api.observe("work", "down", time=second)
        await api.observe("earlier", "down", time=second - 1)
        found = [await api.get(f"components/{name}") for name in names]
        assert [[each["planned"] for each in one["outages"]] for one in found] == [[True], [False], [False]]
        assert [one["failures"] for one in found] == [0, 1, 1]
