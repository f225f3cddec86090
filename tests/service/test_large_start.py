"""A start with many stored models loads them before it runs probes, forecasts and scorecards."""

import asyncio
import socket
import sys

import pytest

from faultwatch import monitor as monitor_module
from faultwatch.jobs import staging
from faultwatch.live.models.cache import ModelCache
from tests.service.inside import done, inside, soon

MODEL = "{events: {a: , b: }, gates: {top: {and: [a, b]}}}"


@pytest.mark.parametrize(("many", "probe_delay"), [(2, 3600), (2, 0), (3, 3600)])
def test_other_work_waits_for_many_models_but_probes_only_so_long(
    empty_redis, tmp_path, monkeypatch, many, probe_delay
):
    (folder := tmp_path / "fleet").mkdir()
    for name in ("quick", "slow"):
        (folder / f"{name}.yaml").write_text(MODEL)
    monkeypatch.setattr(monitor_module, "_MANY_MODELS", many)
    monkeypatch.setattr(monitor_module, "_MAX_PROBE_DELAY", probe_delay)
    restore, interval = ModelCache._restore, sys.getswitchinterval()

    async def scenario(port):
        async with inside(empty_redis, models=str(folder)):
            pass
        may_finish = asyncio.Event()

        async def restore_slowly(cache, name, documents):
            if name == "slow":
                await may_finish.wait()
            return await restore(cache, name, documents)

        monkeypatch.setattr(ModelCache, "_restore", restore_slowly)
        monkeypatch.setattr(monitor_module, "_QUICK_START", 0)
        probe = {"type": "tcp", "component": "a", "address": f"127.0.0.1:{port}"}
        restarted = inside(empty_redis, until="ready", models=str(folder), collectors=[probe])
        async with restarted as (monitor, http):
            [runner], forecasts = monitor.collectors.runners, monitor.replica.forecasts.current
            await soon(lambda: monitor.replica.quantifier.results)
            if many > 2:
                await soon(lambda: runner.runs and forecasts)
            elif not probe_delay:
                await soon(lambda: runner.runs)
            scrape = await done(http.get("/metrics"))
            assert 'faultwatch_tree_probability{model="quick"' in scrape.text
            assert (bool(runner.runs), bool(forecasts)) == (many > 2 or not probe_delay, many > 2)
            may_finish.set()
            await soon(lambda: monitor.started and runner.runs and len(forecasts) == 2)
            assert sys.getswitchinterval() == pytest.approx(interval, abs=2e-6)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        asyncio.run(scenario(listener.getsockname()[1]))


def test_a_huge_folder_is_stored_in_parts_that_keep_transfers_together(empty_redis, tmp_path, monkeypatch):
    (folder := tmp_path / "fleet").mkdir()
    for name in ("m", "n", "z"):
        (folder / f"{name}.yaml").write_text(MODEL)
    (folder / "a.yaml").write_text("{events: {c: }, gates: {top: {or: [c, {transfer: z/top}]}}}")
    monkeypatch.setattr(staging, "_LARGEST_PART", 1)

    async def scenario():
        async with inside(empty_redis, models=str(folder)) as (monitor, _):
            assert sorted(key.model for key in monitor.replica.quantifier.results) == ["a", "m", "n", "z"]
            assert (monitor.replica.catalog.revision, monitor.refused_files()) == (3, {})

    asyncio.run(scenario())
