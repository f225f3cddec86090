"""Sources that cut their times to the second, beside maintenance that starts now."""

import time
from math import floor

import pytest

from faultwatch.live.clock import Clock
from tests.service.inside import done
from tests.service.permits import in_loop, quorum, serving


@pytest.mark.parametrize("way", ["permit", "window", "observations"])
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
        elif way == "window":
            await api.post("windows", components=names, duration="1h")
        else:
            batch = [{"component": name, "status": "maintenance", "source": "deploy"} for name in names]
            await done(api.http.post("/api/v1/observations", json=batch))
        await api.observe("work", "down", time=second)
        await api.observe("earlier", "down", time=second - 1)
        found = [await api.get(f"components/{name}") for name in names]
        assert [[each["planned"] for each in one["outages"]] for one in found] == [[True], [False], [False]]
        assert [one["failures"] for one in found] == [0, 1, 1]


@in_loop
async def test_pushed_maintenance_holds_over_its_sources_last_report_and_for_its_whole_ttl(empty_redis):
    second = floor(time.time())
    async with serving(empty_redis, clock=Clock(lambda: second + 0.5, monotonic=lambda: 1000.0)) as api:
        await api.observe("before", "up", time=second + 0.25)
        await api.observe("before", "maintenance")
        both = [{"component": "together", "status": status} for status in ("up", "maintenance")]
        await done(api.http.post("/api/v1/observations", json=both))
        await api.observe("brief", "maintenance", ttl=0.25)
        views = [api.monitor.replica.components.view(name) for name in ("before", "together", "brief")]
        assert [(each.condition.maintenance, each.condition.stale) for each in views] == [(True, False)] * 3
        assert [each.since - second for each in views] == [0.5, 0.5, 0]
