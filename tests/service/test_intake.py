"""What the service takes in, in the test's own process, on a real Redis and a clock that stands still."""

import asyncio
import threading

import pytest

from faultwatch.intake import model_conflicts
from faultwatch.live.models import compiler
from faultwatch.live.results import quantifier
from faultwatch.store.backup import back_up, restore
from faultwatch_models.engine import compiling
from faultwatch_models.formats import loading
from tests.service.harness import PAIR
from tests.service.inside import PATIENCE, done, inside, soon

NOW = 1_800_000_100.0
DAY = 86400


def run(store, scenario, **settings):
    async def main():
        async with inside(store, lambda: NOW, **settings) as (monitor, http):
            await scenario(monitor, http)

    asyncio.run(main())


def observe(http, component, status="down", **fields):
    return http.post("/api/v1/observations", json={"component": component, "status": status} | fields)


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("observations", {"component": "a", "status": "down"}),
        ("windows", {"components": ["a"]}),
        ("history", {"components": {"a": {"outages": [[NOW - 60, None, "down"]]}}}),
    ],
)
def test_a_post_returns_only_once_its_change_is_in_the_results(empty_redis, monkeypatch, path, body):
    evaluate, entered, release = quantifier.evaluate, threading.Event(), threading.Event()

    def held(*arguments):
        entered.set()
        release.wait(PATIENCE)
        return evaluate(*arguments)

    async def scenario(monitor, http):
        async def post_and_look():
            await done(http.post(f"/api/v1/{path}", json=body))
            [result] = monitor.replica.quantifier.results.values()
            return result.finding.summary()["probability"]

        await done(http.put("/api/v1/models/pair", content=PAIR))
        monkeypatch.setattr(quantifier, "evaluate", held)
        posting = asyncio.create_task(post_and_look())
        await soon(entered.is_set)
        # Redis has answered the write before this read. A POST that did not wait then needs only the loop.
        await monitor.replica.follower.catch_up()
        for _ in range(200):
            await asyncio.sleep(0)
        release.set()
        assert await posting == 0.03

    run(empty_redis, scenario)


def test_health_may_be_five_minutes_ahead_and_history_no_more(empty_redis):
    async def scenario(_, http):
        for ahead, status in ((300, 200), (301, 422)):
            history = {"components": {"a": {"outages": [[NOW - 60, NOW + ahead, "down"]]}}}
            assert (await observe(http, "a", time=NOW + ahead)).status_code == status
            assert (await http.post("/api/v1/history", json=history)).status_code == status

    run(empty_redis, scenario)


def test_a_window_lasts_at_most_a_year(empty_redis):
    async def scenario(_, http):
        for days, status in ((366, 201), (367, 422)):
            window = {"components": ["a"], "duration": days * DAY}
            assert (await http.post("/api/v1/windows", json=window)).status_code == status

    run(empty_redis, scenario)


def test_known_components_are_still_observed_after_the_limit_is_lowered(empty_redis):
    async def fill(_, http):
        for name in "abc":
            await done(observe(http, name))
        assert (await observe(http, "d")).status_code == 413

    async def scenario(_, http):
        await done(observe(http, "a", "up"))
        assert (await observe(http, "d")).status_code == 413

    run(empty_redis, fill, limits={"components": 3})
    run(empty_redis, scenario, limits={"components": 2})


def test_deleting_a_collectors_sources_spares_one_whose_name_only_begins_alike(empty_redis):
    async def scenario(monitor, http):
        for source, status in (("probe/1", "down"), ("probe2", "degraded")):
            await done(observe(http, "a", status, source=source, time=NOW - 10))
        await done(http.delete("/api/v1/components/a", params={"source": "probe"}))
        assert monitor.replica.state.snapshot().view("a").condition.status == "degraded"

    run(empty_redis, scenario)


def test_a_restore_removes_the_models_that_the_backup_lacks(empty_redis):
    async def scenario(monitor, http):
        await done(http.put("/api/v1/models/old", content=PAIR))
        backup, replica = await back_up(monitor.store), monitor.replica
        await done(http.put("/api/v1/models/new", content=PAIR))
        ledger = replica.follower.ledger
        await restore(monitor.store, backup, "backup", replace=True)
        await soon(lambda: replica.follower.ledger is not ledger)
        assert [key.model for key in replica.quantifier.results] == ["old"]

    run(empty_redis, scenario)


def test_a_model_from_a_file_is_read_checked_and_compiled_once(empty_redis, monkeypatch, tmp_path):
    (tmp_path / "pair.yaml").write_text(PAIR)
    calls = []

    def count(module, name):
        function = getattr(module, name)

        def counted(*arguments, **keywords):
            calls.append(name)
            return function(*arguments, **keywords)

        monkeypatch.setattr(module, name, counted)

    async def scenario(monitor, _):
        assert [key.model for key in monitor.replica.quantifier.results] == ["pair"]

    count(compiler, "loads")
    count(model_conflicts, "component_conflicts")
    count(loading, "check")
    count(compiling, "check")
    count(compiler, "compile_checked")
    run(empty_redis, scenario, models=str(tmp_path))
    assert calls == ["loads", "check", "compile_checked", "component_conflicts"]


def test_a_model_is_checked_again_if_another_was_stored_while_it_was_compiled(empty_redis, monkeypatch):
    async def scenario(monitor, http):
        compile_now = monitor.replica.compiler.compile

        async def overtaken(documents):
            monkeypatch.undo()
            await done(http.put("/api/v1/models/quick", content=PAIR + "components: {a: {group: x}}"))
            return await compile_now(documents)

        monkeypatch.setattr(monitor.replica.compiler, "compile", overtaken)
        reply = await http.put("/api/v1/models/slow", content=PAIR + "components: {a: {group: y}}")
        assert (reply.status_code, list(monitor.replica.catalog.models)) == (409, ["quick"])

    run(empty_redis, scenario)
