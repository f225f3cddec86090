"""When trees are forecast in the background, and what stands in the meantime."""

import pytest

from faultwatch.live.results import forecasts as module
from faultwatch_models.learning.joint_failures import joint_failures
from tests.service.inside import soon
from tests.service.permits import in_loop, serving


def pair(prefix):
    return {
        "events": {prefix + name: {"mtbf": "30d", "mttr": "1h"} for name in "ab"},
        "gates": {"top": {"and": [prefix + "a", prefix + "b"]}},
        "trees": {"top": {"top": "top", "objective": 0.999}},
    }


async def with_pairs(api, *models):
    """Gives a function that waits until no forecast is due, and returns each model's."""
    forecasts = api.monitor.replica.forecasts
    for name in models:
        await api.put(name, pair(name))
        for side in "ab":
            await api.observe(name + side, "up")

    async def settled():
        await api.monitor.replica.quantifier.settled(lambda *_: True)
        await soon(lambda: not (forecasts._burst or forecasts._queue.busy.is_set()))
        return {key.model: each for key, each in forecasts.current.items()}

    return settled


@in_loop
async def test_time_alone_forecasts_only_the_trees_that_it_moves(empty_redis):
    async with serving(empty_redis) as api:
        settled = await with_pairs(api, "quiet", "down", "stale", "soon", "later")
        now = api.monitor.replica.clock()
        await api.observe("downa", "down")
        await api.observe("stalea", "up", ttl=0.001)
        await api.post("windows", components=["soona"], start=now + 3600, duration="1h")
        await api.post("windows", components=["latera"], start=now + 86400 + 200, duration="1h")
        before = await settled()
        assert before["later"].valid_until == pytest.approx(now + 200, abs=0.01)
        await api.monitor.replica.forecasts.refresh()
        after = await settled()
        assert {name for name in after if after[name].time != before[name].time} == {"down", "stale", "soon"}


@in_loop
async def test_a_burst_gives_one_forecast_and_the_last_is_marked_until_then(empty_redis, monkeypatch):
    async with serving(empty_redis) as api:
        settled, forecasts, made = await with_pairs(api, "m"), api.monitor.replica.forecasts, []
        assert not any(each.understates for each in (await settled())["m"].expectations)
        expectations = module.expectations
        monkeypatch.setattr(module, "expectations", lambda *given: made.append(1) or expectations(*given))
        monkeypatch.setattr(module, "_BURST_SECONDS", 3600)
        await api.observe("ma", "down")
        await api.observe("mb", "down")
        await api.monitor.replica.quantifier.settled(lambda *_: True)
        [waiting] = forecasts.current.values()
        assert [(each.understates, each.outage_probability) for each in waiting.expectations] == [
            (True, 1)
        ] * 2
        forecasts._queue_burst()
        fresh = (await settled())["m"]
        assert made == [1]
        assert not any(each.understates for each in fresh.expectations)
        assert fresh.budget.spent > 0


@in_loop
async def test_a_learned_cause_is_reported_without_a_second_search(empty_redis, monkeypatch):
    monkeypatch.delattr("faultwatch.live.results.joint_failures.joint_failures")
    async with serving(empty_redis) as api:
        settled, now = await with_pairs(api, "m"), api.monitor.replica.clock()
        start = int(now) - 100 * 86400
        outages = [[at := start + day * day * 70_000, at + 600] for day in range(1, 9)]
        record = {"observed": [[start, start + 90 * 86400]], "outages": outages}
        await api.post("history", components={"ma": record, "mb": record})

        async def findings():
            return (await settled())["m"].joint_failures

        await soon(findings)
        [found] = (await api.get("models/m/trees/top"))["joint_failures"]
        views = api.monitor.replica.state.snapshot().views
        [direct] = joint_failures({name: views[name].history for name in ("ma", "mb")}, now)
        expected = direct.to_json() | {"learned": True, "modelled": False}
        for figure in ("expected", "p_value"):
            expected[figure] = pytest.approx(expected[figure], rel=0.01)
        assert found == expected
