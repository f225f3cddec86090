"""A replica that starts from the checkpoint of a stop goes on as one that had never stopped."""

import asyncio
import time
from math import inf
from random import Random
from types import SimpleNamespace

from faultwatch.config import Retention
from faultwatch.jobs import compaction
from faultwatch.live.state.follower import Follower
from faultwatch.live.state.ledger import Ledger
from faultwatch.store import Store, keys
from faultwatch.store.changes import Forgotten, Observed, Scheduled, Withdrawn
from faultwatch.store.connection import connect
from tests.service.inside import done, inside, soon

UP, DOWN = 1, 4
START = 2e9


def random_change(random, now):
    name, chance = random.choice("abc"), random.random()
    if chance < 0.03:
        return random.choice(
            [Forgotten(name), Withdrawn(now, [(name, "s")]), Scheduled("w", now, [(name, now, now + 9, "")])]
        )
    # A late report may fall among any that are unsettled.
    time, severity = (now - 1.25, DOWN) if chance < 0.1 else (now, UP)
    return Observed([(name, "s", time, 0, severity, inf, 30.0, inf, random.choice(["", "", "slow"]), 0.0)])


def reports(ledger):
    """Once a report is settled, a checkpoint does not keep its arrival."""
    ledger.settle_some(10)
    return {
        (name, source): [each._replace(arrival=max(each.arrival, ledger.settled)) for each in log.reports]
        for name, timeline in ledger.timelines.items()
        for source, log in timeline.sources.items()
    }


def test_stops_among_ordinary_checkpoints_lose_no_report_and_settle_none_early(empty_redis, monkeypatch):
    monkeypatch.setattr(compaction, "_WORTH_SAVING", 1)
    monkeypatch.setattr(compaction, "MAX_UNSETTLED", 30)
    monkeypatch.setattr("faultwatch.live.state.reorder_window._SAMPLE_MS", 0)
    random, unbroken = Random(1), Ledger()

    async def follow(follower):
        async for _ in follower.updates():
            pass

    async def run_once(store, now):
        follower = Follower(store)
        following = asyncio.create_task(follow(follower))
        await soon(lambda: follower.is_at_rest)
        assert reports(follower.ledger) == reports(unbroken)
        assert follower.ledger.window.unsettled == unbroken.window.unsettled

        async def keep_up(position):
            await follower.catch_up()
            for entry in await store.log.read(position):
                unbroken.apply(entry)

        for step in range(random.choice([5, 20, 60])):
            position = follower.position
            await store.log.append(random_change(random, now + step))
            await keep_up(position)
            position = follower.position
            await compaction.settle(store.log, follower, Retention())
            await keep_up(position)
        following.cancel()
        await asyncio.wait([following])
        return follower

    async def scenario():
        store, outcomes = Store(connect(empty_redis.url), "one"), set()
        for count in range(14):
            follower = await run_once(store, START + 70 * count)
            if is_clean := random.random() < 0.7:
                await compaction.save_at_stop(store.log, follower)
                assert await store.redis.xlen(keys.CHANGES) == 1
            outcomes.add(is_clean)
        assert outcomes == {True, False}
        assert unbroken.window.unsettled < 40 < unbroken.window.observations
        await store.close()

    asyncio.run(scenario())


def test_a_service_that_was_stopped_has_no_log_to_replay_and_still_places_a_late_report(tmp_path):
    embedded, start = SimpleNamespace(folder=tmp_path, url=None), round(time.time()) - 20_000
    ups = [{"component": "a", "status": "up", "time": start + n * n / 10_000} for n in range(10_000)]

    async def scenario():
        async with inside(embedded, data_dir=str(tmp_path / "data")) as (_, http):
            await done(http.post("/api/v1/observations", json=ups))
        async with inside(embedded, data_dir=str(tmp_path / "data")) as (monitor, http):
            marks = await monitor.store.log.positions()
            assert marks.checkpoint == marks.head > (0, 0)
            late = {"component": "a", "status": "down", "time": ups[5000]["time"] + 0.01}
            await done(http.post("/api/v1/observations", json=late))
            spans = monitor.replica.components.view("a").spans
            assert [span.start for span in spans] == [start, late["time"], ups[5001]["time"]]

    asyncio.run(scenario())
