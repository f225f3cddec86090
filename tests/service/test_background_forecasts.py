"""When trees are forecast in the background, and what stands in the meantime."""

import random
import time
from dataclasses import replace

import numpy as np
import pytest

from faultwatch.live.results import forecasts as module
from faultwatch.live.results.evaluation import risk_of
from faultwatch_models.forecast import Situation, expectations, planned_downtime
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
        queues = forecasts._queue, forecasts._worse
        await soon(lambda: not (forecasts._burst or any(each.busy.is_set() for each in queues)))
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


@in_loop
async def test_a_tree_that_keeps_getting_worse_starves_no_other(empty_redis, monkeypatch):
    async with serving(empty_redis) as api:
        settled, replica = await with_pairs(api, "flapping"), api.monitor.replica
        await settled()
        [flapping] = replica.forecasts.current
        monkeypatch.setattr(module, "_BURST_SECONDS", 3600)

        def again(keys):
            if flapping in keys:
                replica.forecasts._burst[flapping] = True
                replica.forecasts._queue_burst()

        replica.forecasts.subscribers.append(again)
        again([flapping])
        await api.put("new", pair("new"))
        await soon(lambda: len(replica.forecasts.current) == 2)


@in_loop
async def test_a_situation_gives_the_figures_of_one_made_of_plain_dicts(empty_redis):
    rng, hosts, rates = random.Random(3), list("abcd"), {"mtbf": "30d", "mttr": "1h"}
    model = {
        "zones": {"zone": rates},
        "hosts": {name: ({"zone": "zone"} if name < "c" else {}) | rates for name in hosts},
        "events": {"slow": {"component": "d", "when": "degraded", "mtbf": "9d", "mttr": "2h"}},
        "services": {"web": {"min_up": 2, "of": hosts}},
        "gates": {"bad": {"or": ["web", {"and": ["slow", "c"]}]}},
        "trees": {"top": {"top": "bad", "witness": "site"}},
    }
    now = [float(int(time.time()))]
    async with serving(empty_redis, clock=lambda: now[0]) as api:
        replica, seen = api.monitor.replica, set()
        await api.put("m", model)
        start = int(replica.clock()) - 400 * 86400
        times = [start + burst * 40 * 86400 + again * 5 * 3600 for burst in range(10) for again in range(4)]
        record = {"observed": [[start, start + 399 * 86400]], "outages": [[at, at + 900] for at in times]}
        await api.post("history", components={"c": record})
        for step in range(25):
            now[0] += 2
            name, status = rng.choice([*hosts, "zone", "site"]), rng.choice(["up", "up", "down", "degraded"])
            if step % 8 == 7:
                begins = replica.clock() + (600 if step < 10 else -1)
                await api.post("windows", components=[name], start=begins, duration="1h")
            await api.observe(name, status, **({"ttl": 0.001} if step % 6 == 5 else {}))
            now[0] += 1
            replica.refresh_all()
            await replica.quantifier.settled(lambda *_: True)
            [result], snapshot = replica.quantifier.results.values(), replica.state.snapshot()
            risk, quick = risk_of(result), replica.forecasts.situation(result, snapshot)
            scenario = snapshot.around(replace(result.scenario, conditions=dict(result.scenario.conditions)))
            fresh = replica.forecasts.rates.estimates(
                result.subject.learners.named(risk.true_events), snapshot
            )
            windows = {name: view.windows for name, view in snapshot.views.items() if view.windows}
            plain = Situation(snapshot.now, scenario, windows, {**result.estimates, **fresh})
            assert sorted(quick.relapsing()) == sorted(plain.relapsing())
            found, expected = (
                [*np.ravel(expectations(risk.tree, each)), planned_downtime(risk.tree, each, 86400)]
                for each in (quick, plain)
            )
            assert found == pytest.approx(expected, rel=1e-9)
            conditions = scenario.conditions.values()
            seen |= {field for field in ("caused_by", "maintenance") for c in conditions if getattr(c, field)}
            seen |= {"relapse" for _ in quick.relapsing()}
        assert seen == {"caused_by", "maintenance", "relapse"}
