"""A start is in doubt, and not ready, for as long as a file of the models folder has no model."""

import asyncio
from math import inf

import pytest

from faultwatch import monitor as monitoring
from faultwatch.intake.models import Registrar
from faultwatch.jobs import staging
from faultwatch.store.errors import StoreUnavailable
from tests.service.harness import PAIR
from tests.service.inside import done, inside, soon

LACKS_B = [{"reason": "starting", "detail": "faultwatch is starting, and has no results yet for b.yaml"}]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Two files, which are registered one after the other."""
    monkeypatch.setattr(monitoring, "_QUICK_START", 0.01)
    monkeypatch.setattr(monitoring, "_SLOW_MODEL", 3600)
    monkeypatch.setattr(staging, "_LARGEST_PART", 1)
    for name in "ab":
        (tmp_path / f"{name}.yaml").write_text(PAIR)
    return tmp_path


async def shown(http):
    risk = (await done(http.get("/api/v1/risk"))).json()
    return [tree["model"] for tree in risk["trees"]], risk["doubts"], (await http.get("/readyz")).status_code


def test_a_part_that_the_store_fails_to_take_keeps_the_start_in_doubt(empty_redis, folder, monkeypatch):
    register, failures, is_mended = Registrar.register, [], asyncio.Event()

    async def failing(self, changes, **more):
        if "b" in changes and not is_mended.is_set():
            failures.append(changes)
            raise StoreUnavailable("the store is unavailable: timed out")
        await register(self, changes, **more)

    async def scenario():
        async with inside(empty_redis, until="ready", models=str(folder)) as (monitor, http):
            await soon(lambda: len(failures) > 1)
            assert await shown(http) == (["a"], LACKS_B, 503)
            is_mended.set()
            await soon(lambda: monitor.started)
            assert await shown(http) == (["a", "b"], [], 200)

    monkeypatch.setattr(Registrar, "register", failing)
    asyncio.run(scenario())


def test_a_replica_is_in_doubt_while_another_loads_the_folder(empty_redis, folder, monkeypatch):
    register, may_finish = Registrar.register, asyncio.Event()

    async def slowly(self, changes, **more):
        if "b" in changes:
            await may_finish.wait()
        await register(self, changes, **more)

    async def scenario():
        async with inside(empty_redis, until="ready", models=str(folder)) as (first, _):
            await soon(lambda: first.replica.quantifier.results)
            async with inside(empty_redis, until="ready", models=str(folder)) as (second, http):
                await soon(lambda: second.replica.quantifier.results and second.folder_reports.errors)
                assert await shown(http) == (["a"], LACKS_B, 503)
                # A broken file never gets a model, so only the other's report can end the wait.
                (folder / "c.yaml").write_text("events: 3")
                may_finish.set()
                await soon(lambda: second.started)
                assert await shown(http) == (["a", "b"], [], 200)

    monkeypatch.setattr(Registrar, "register", slowly)
    asyncio.run(scenario())


def test_a_first_result_is_progress_for_a_start_and_a_later_one_is_not(empty_redis):
    async def scenario():
        async with inside(empty_redis) as (monitor, http):
            compiler, quantifier = monitor.replica.compiler, monitor.replica.quantifier
            with quantifier.suspended():
                putting = asyncio.create_task(http.put("/api/v1/models/pair", content=PAIR))
                await soon(lambda: quantifier.subjects)
                compiler._progress_at = -inf
            await done(putting)
            assert compiler._progress_at > -inf
            compiler._progress_at = -inf
            await done(http.post("/api/v1/observations", json={"component": "a", "status": "down"}))
            await quantifier.settled(lambda *_: True)
            assert compiler._progress_at == -inf

    asyncio.run(scenario())
