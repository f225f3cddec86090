"""Every result that is published has the causes of its own model, through starts, reloads and edits."""

import asyncio
import threading

import pytest

from faultwatch.live.results.evaluation import risk_of
from faultwatch.live.results.quantifier import Quantifier
from faultwatch.live.results.shocks import ShockEstimator
from faultwatch.live.state.rates import TICK, tick_of
from tests.service.inside import PATIENCE, done, inside, soon
from tests.service.test_shared_causes import END, HISTORY, MODEL

WITH_BETA = MODEL + "common_cause: {g: {members: [web1, web2], beta: 0.61}}"


def clock():
    return END + 600.0


@pytest.fixture
def published(monkeypatch):
    """The figures of every result that any replica publishes."""
    found, publish = [], Quantifier._publish

    def record(self, attempts):
        before = dict(self.results)
        publish(self, attempts)
        found.extend(risk_of(each) for key, each in self.results.items() if each is not before.get(key))

    monkeypatch.setattr(Quantifier, "_publish", record)
    return found


async def settled(monitor):
    await monitor.replica.models.idle()
    assert await monitor.replica.quantifier.settled(lambda *_: True, PATIENCE)


async def learn(http, published):
    await done(http.put("/api/v1/models/shop", content=MODEL))
    await done(http.post("/api/v1/history", json={"components": HISTORY}))
    await soon(lambda: published[-1].shared_causes)


def test_a_restart_publishes_nothing_without_the_causes(lab, published):
    async def run(store):
        async with inside(store, clock) as (_, http):
            await learn(http, published)
        baseline = published[-1].baseline
        published.clear()
        async with inside(store, clock):
            assert {risk.baseline for risk in published} == {baseline}

    asyncio.run(run(lab.redis()))


def test_a_reload_publishes_nothing_until_causes_are_learned_again(lab, published, monkeypatch):
    entered, release, estimate = threading.Event(), threading.Event(), ShockEstimator.at

    def held(*arguments):
        entered.set()
        release.wait(PATIENCE)
        return estimate(*arguments)

    async def run(store):
        async with inside(store, clock) as (monitor, http):
            await learn(http, published)
            await settled(monitor)
            replica = monitor.replica
            monkeypatch.setattr(ShockEstimator, "at", held)
            published.clear()
            replica.follower._in_step = False
            await soon(entered.is_set)
            replica.quantifier.refresh_rates()
            await soon(lambda: not replica.quantifier._relearning.busy.is_set())
            await soon(lambda: not replica.quantifier._slow.busy.is_set())
            early = list(published)
            release.set()
            await soon(lambda: published)
            assert not early and all(risk.shared_causes for risk in published)

    asyncio.run(run(lab.redis()))


def test_a_start_with_no_outages_learns_nothing(lab, published, monkeypatch):
    calls = []
    monkeypatch.setattr(ShockEstimator, "at", lambda *arguments: calls.append(arguments))

    async def run(store):
        for _ in range(2):
            async with inside(store, clock) as (_, http):
                await done(http.put("/api/v1/models/shop", content=MODEL))

    asyncio.run(run(lab.redis()))
    assert len(published) >= 2 and not calls


def test_each_version_of_a_model_counts_a_cause_once(lab, published):
    async def run(store):
        async with inside(store, clock) as (monitor, http):
            await learn(http, published)
            replica = monitor.replica
            prepare = replica.models._prepare

            async def slowly():
                """The last version is assessed once more after the causes of the next are known."""
                await prepare()
                count = len(published)
                replica.quantifier.refresh_rates()
                await soon(lambda: len(published) > count)

            replica.models._prepare = slowly
            published.clear()
            for text in (WITH_BETA, MODEL):
                await done(http.put("/api/v1/models/shop", content=text))
                await settled(monitor)

    asyncio.run(run(lab.redis()))
    seen = {(len(risk.tree.model.common_cause), len(risk.shared_causes)) for risk in published}
    assert seen == {(0, 1), (1, 0)}
    assert len({risk.baseline for risk in published}) == 2


def test_causes_are_not_learned_again_for_an_edit_that_has_no_bearing_on_them(lab, published, monkeypatch):
    calls, estimate = [], ShockEstimator.at

    def counted(estimator, time, *others):
        calls.append(time)
        return estimate(estimator, time, *others)

    async def run(store):
        async with inside(store, clock) as (monitor, http):
            await learn(http, published)
            monkeypatch.setattr(ShockEstimator, "at", counted)
            for text, count in ((MODEL + "description: The shop", 0), (WITH_BETA, 1)):
                await done(http.put("/api/v1/models/shop", content=text))
                await settled(monitor)
                await monitor.replica.shared_causes.refresh()
                assert calls.count(tick_of(clock())) == count

    asyncio.run(run(lab.redis()))


def test_a_failure_to_learn_keeps_the_causes_and_is_a_doubt_until_it_is_over(lab, published, monkeypatch):
    now = [clock()]

    def broken(*_):
        raise MemoryError

    async def run(store):
        async with inside(store, lambda: now[0]) as (monitor, http):
            await learn(http, published)

            async def tree_once(is_stale):
                await soon(lambda: bool(monitor.doubts) == is_stale)
                await settled(monitor)
                return (await done(http.get("/api/v1/models/shop/trees/site"))).json()

            with monkeypatch.context() as patch:
                patch.setattr(ShockEstimator, "at", broken)
                now[0] += TICK
                tree = await tree_once(is_stale=True)
            assert tree["stale"] and tree["shared_causes"]
            assert "could not learn shared causes (MemoryError()), and keeps" in tree["doubts"][0]["detail"]
            now[0] += 30
            tree = await tree_once(is_stale=False)
            assert not tree["stale"] and tree["shared_causes"]

    asyncio.run(run(lab.redis()))
