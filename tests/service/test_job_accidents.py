"""A forgotten config, a renamed collector, a folder that loses its files, and a clock that steps."""

import asyncio
import time
from contextlib import asynccontextmanager

import pytest

from faultwatch.config import Config
from faultwatch.jobs import folder
from faultwatch.jobs.collector_scheduler import CollectorScheduler
from faultwatch.jobs.ticker import Ticker
from tests.service.harness import PAIR
from tests.service.inside import done, inside, soon
from tests.service.test_intake import observe

PATTERNS = [{"match": r"(?P<component>\S+) is (?P<status>UP|DOWN)"}]


def test_ticks_go_on_when_the_wall_clock_steps_back_and_end_when_stopped(monkeypatch):
    async def main():
        runs = []

        async def job():
            runs.append(time.time())
            monkeypatch.setattr(time, "time", lambda: runs[0] - 3600)

        ticker = Ticker(job, 0.01, 0.0)
        ticker.start()
        await soon(lambda: len(runs) >= 3)
        ticker.stop()
        count = len(runs)
        await asyncio.sleep(0.05)
        assert len(runs) == count

    asyncio.run(main())


def log_collector(name, path):
    return {"type": "log", "name": name, "path": str(path), "patterns": PATTERNS, "interval": 0.05}


def state(monitor, component):
    condition = monitor.replica.components.view(component).condition
    return condition.status, condition.stale


def test_a_down_outlives_a_forgotten_config_and_a_blind_successor_and_returns_with_its_log(
    empty_redis, tmp_path, monkeypatch
):
    log = tmp_path / "x.log"
    log.write_text("2026-01-01T00:00:00Z db is DOWN\n")
    build = CollectorScheduler.__init__

    async def shows(expected, *collectors):
        async with inside(empty_redis, lease=0.5, collectors=collectors) as (monitor, _):
            for _ in range(2):
                await monitor.collectors.retire_absent(monitor.replica.follower)
                await monitor.replica.follower.catch_up()
                await soon(lambda: state(monitor, "db") == expected)
            return monitor.collectors.doubt

    async def main():
        assert await shows(("down", False), log_collector("old", log)) is None
        with monkeypatch.context() as patch:
            patch.setattr(
                CollectorScheduler,
                "__init__",
                lambda self, config, *rest: build(self, Config(config.settings), *rest),
            )
            assert "--config" in (await shows(("down", True))).detail
        assert await shows(("down", False), log_collector("old", log)) is None
        await shows(("down", True), log_collector("new", tmp_path / "missing.log"))
        await shows(("down", True), {"type": "command", "component": "db", "command": ["sh", "-c", "exit 3"]})
        await shows(("unknown", False))
        await shows(("down", False), log_collector("old", log))
        await shows(("up", False), {"type": "command", "component": "db", "command": ["true"]})

    asyncio.run(main())


@pytest.fixture
def outage(empty_redis, tmp_path, monkeypatch):
    """A service whose folder holds `m`, which is red, and `other`. Gives a way to sync it, too."""
    monkeypatch.setattr(folder, "_SECONDS_A_FILE", 0)
    (tmp_path / "m.yaml").write_text(PAIR)
    (tmp_path / "other.yaml").write_text("events: {x: {}, y: {}}\ngates: {top: {and: [x, y]}}")

    @asynccontextmanager
    async def running():
        async with inside(empty_redis, models=str(tmp_path)) as (monitor, http):
            for component in "ab":
                await done(observe(http, component))

            async def becomes(models, errors):
                found = monitor.replica.catalog.models, monitor.folder
                await soon(lambda: (sorted(found[0]), sorted(found[1].errors)) == (models, errors))

            yield monitor, http, becomes

    return running


def test_a_vanished_file_leaves_its_model_until_it_is_green_and_a_rename_just_works(outage, tmp_path):
    async def main():
        async with outage() as (monitor, http, becomes):
            (tmp_path / "m.yaml").rename(tmp_path / "n.yaml")
            await becomes(["n", "other"], [])
            (tmp_path / "n.yaml").unlink()
            await becomes(["n", "other"], ["n.yaml"])
            assert "curl -X DELETE" in monitor.folder.errors["n.yaml"]
            for component in "ab":
                await done(observe(http, component, "up"))
            await becomes(["other"], [])

    asyncio.run(main())


def test_an_emptied_folder_removes_nothing_until_a_person_does_even_at_a_start(outage, tmp_path):
    async def main():
        async with outage() as (monitor, http, becomes):
            assert (await http.delete("/api/v1/models/m")).status_code == 409
        for name in ("m.yaml", "other.yaml"):
            (tmp_path / name).unlink()
        async with outage() as (monitor, http, becomes):
            await becomes(["m", "other"], ["."])
            assert monitor.folder.doubt.reason == "models"
            for name in ("m", "other"):
                await done(http.delete(f"/api/v1/models/{name}"))
            await becomes([], [])
            assert monitor.folder.doubt is None

    asyncio.run(main())


def test_a_reload_that_drops_what_is_out_warns_while_that_lasts(outage, tmp_path):
    async def main():
        async with outage() as (monitor, http, becomes):
            (tmp_path / "m.yaml").write_text(PAIR.replace("a: {", "c: {").replace("[a,", "[c,"))
            await becomes(["m", "other"], ["m.yaml"])
            assert "dropped 'a' from the tree 'db' while it was down" in monitor.folder.errors["m.yaml"]
            (tmp_path / "m.yaml").write_text(PAIR)
            await becomes(["m", "other"], [])
            (tmp_path / "m.yaml").write_text(PAIR.replace("db:", "renamed:"))
            await becomes(["m", "other"], ["m.yaml"])
            assert "dropped the tree 'db' while it was red" in (await done(http.get("/api/v1/risk"))).text
            for component in "ab":
                await done(observe(http, component, "up"))
            await becomes(["m", "other"], [])

    asyncio.run(main())
