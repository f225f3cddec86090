"""Figures that are kept between rounds do not outlive what they follow from."""

import pytest

from faultwatch.live.results import forecasts
from tests.service.inside import done, soon
from tests.service.permits import in_loop, quorum, serving
from tests.service.test_background_forecasts import with_pairs

DAY = 86400


@in_loop
async def test_what_was_achieved_counts_an_outage_that_no_forecast_has_yet(empty_redis, monkeypatch):
    async with serving(empty_redis) as api:
        settled, now = await with_pairs(api, "m"), api.monitor.replica.clock()
        for name in ("ma", "mb"):
            await api.observe(name, "up", time=now - 10 * DAY)
        await settled()
        monkeypatch.setattr(forecasts, "_BURST_SECONDS", 3600)
        for name in ("ma", "mb"):
            await api.observe(name, "up", time=now - DAY)
            await api.observe(name, "down", time=now - 2 * DAY)
        replica = api.monitor.replica
        [(key, result)] = replica.quantifier.results.items()
        achieved = replica.forecasts.achieved(key, result, replica.state.snapshot())
        assert achieved["availability"] == pytest.approx(0.9, abs=0.001)


@in_loop
async def test_downtime_goes_on_counting_while_a_tree_is_down(empty_redis):
    async with serving(empty_redis) as api:
        settled, replica = await with_pairs(api, "m"), api.monitor.replica
        for name in ("ma", "mb"):
            await api.observe(name, "down")
        first = (await settled())["m"]
        await soon(lambda: replica.clock() > first.time + 1)
        [(key, result)] = replica.quantifier.results.items()
        least = first.budget.achieved["down_seconds"] + 0.99
        assert replica.forecasts.achieved(key, result, replica.state.snapshot())["down_seconds"] > least
        await replica.forecasts.refresh_outages()
        assert (await settled())["m"].budget.achieved["down_seconds"] > least


@in_loop
async def test_a_scorecard_goes_with_its_tree_though_another_analysis_comes(empty_redis):
    async with serving(empty_redis) as api:
        scorecards, start = api.monitor.replica.scorecards, int(api.monitor.replica.clock()) - 200 * DAY
        await api.put("m", quorum(["a"], 1))
        outages = [[start + day * DAY, start + day * DAY + 600] for day in range(5, 190, 9)]
        record = {"observed": [[start, start + 199 * DAY]], "outages": outages}
        await api.post("history", components={"a": record})
        await scorecards.refresh()
        await soon(lambda: scorecards.current and not scorecards.busy.is_set())
        await done(api.http.delete("/api/v1/models/m"))
        await api.put(
            "other",
            {"networks": {"n": {"nodes": {"a": {"event": "b"}}}}, "events": {"b": {"probability": 0.1}}},
        )
        assert len(api.monitor.replica.quantifier.results) == 1
        await scorecards.refresh()
        assert not scorecards.current
