"""The jobs that one replica does for all, in the test's own process and on a real Redis."""

import asyncio
from pathlib import Path
from types import SimpleNamespace

import pytest

from faultwatch.jobs import compaction, folder, recording
from faultwatch.jobs.lease_holder import LeaseHolder
from faultwatch.jobs.runner import Runner
from faultwatch.store.errors import StoreUnavailable
from faultwatch_collectors import Collector, Observation
from tests.service.harness import PAIR
from tests.service.inside import done, inside, soon

NOW = 3_900_000_100.0


class Down(Collector):
    async def collect(self, context):
        return [Observation(component="a", status="down")]


def test_a_collector_writes_only_while_its_replica_holds_the_lease(empty_redis):
    async def scenario():
        async with inside(empty_redis) as (monitor, _):
            runner = Runner(Down(type="down"), "lease", Path(), monitor.store, monitor.intake)
            follower = monitor.replica.follower
            await runner.run()
            await follower.catch_up()
            assert follower.observations == 0
            assert await monitor.lease_holder.take("lease")
            await runner.run()
            await follower.catch_up()
            assert follower.observations == 1

    asyncio.run(scenario())


def test_leases_are_given_up_while_the_store_does_not_answer_and_their_jobs_then_restart(
    empty_redis, monkeypatch
):
    async def scenario():
        async with inside(empty_redis) as (monitor, _):
            holder, starts, failed = LeaseHolder(monitor.store.leases, 0.05), [], []

            async def unavailable(*_):
                failed.append(holder.held)
                raise StoreUnavailable("no answer")

            holder.want("job", lambda: starts.append("job"))
            task = asyncio.create_task(holder.run())
            await soon(lambda: holder.held)
            monkeypatch.setattr(monitor.store.leases, "claim", unavailable)
            await soon(lambda: len(failed) > 2)
            assert holder.held == set()
            monkeypatch.undo()
            await soon(lambda: holder.held)
            task.cancel()
            assert starts == ["job", "job"]

    asyncio.run(scenario())


def test_a_file_must_hold_still_and_a_missing_folder_removes_nothing(empty_redis, monkeypatch, tmp_path):
    models = tmp_path / "models"
    models.mkdir()
    monkeypatch.setattr(folder, "_SECONDS_A_FILE", 0)

    async def scenario():
        async with inside(empty_redis, lease=1) as (monitor, _):
            sync = folder.FolderSync(models, monitor.replica, monitor.registrar, monitor.lease_holder)
            catalog = monitor.replica.catalog
            await soon(lambda: "folder" in monitor.lease_holder.held)

            async def after_poll():
                await sync.poll()
                return list(catalog.models)

            assert await after_poll() == []
            (models / "pair.yaml").write_text(PAIR)
            assert [await after_poll(), await after_poll()] == [[], ["pair"]]
            models.rename(tmp_path / "unmounted")
            assert [await after_poll(), await after_poll()] == [["pair"], ["pair"]]
            assert "cannot be read" in sync.errors["."]

    asyncio.run(scenario())


def test_steps_keep_their_order_when_the_clock_goes_back_and_a_takeover_adds_none(empty_redis):
    clock = SimpleNamespace(now=NOW)

    async def scenario():
        async with inside(empty_redis, lambda: clock.now) as (monitor, http):
            await done(http.put("/api/v1/models/pair", content=PAIR))
            clock.now -= 50
            await done(http.post("/api/v1/observations", json={"component": "a", "status": "down"}))
            await monitor.replica.quantifier.settled(lambda *_: True)
            await monitor.recorder.flush()
            monitor.recorder.resume()
            await monitor.recorder.flush()
            steps = await monitor.store.history.between("pair/db", 0, NOW + 100)
            assert [(step["cause"], step["probability"]) for step in steps] == [
                ("start", 6e-4),
                ("status", 0.03),
            ]

    asyncio.run(scenario())


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"probability": 0.104}, None), ({"probability": 0.106}, "rates"), ({"level": "yellow"}, "rates")],
)
def test_learning_makes_a_step_when_it_moves_the_level_or_the_figure_by_a_twentieth(change, cause):
    last = dict.fromkeys(recording._STATUS_FIELDS) | {"version": 1, "level": "green", "probability": 0.1}
    assert recording._cause(last, last | change, None) == cause


@pytest.mark.parametrize(("now", "through"), [(120, None), (130, (20_000, 0)), (160, (50_000, 0))])
def test_only_what_has_left_the_reorder_window_is_settled(now, through):
    arrivals = [((1000 * seconds, 0), count) for count, seconds in enumerate((0, 20, 50, 100), 1)]
    window = SimpleNamespace(arrivals=arrivals, observations=4)
    assert compaction._settle_through(window, now, 100) == through
