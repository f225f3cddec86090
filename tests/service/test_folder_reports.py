"""Replicas agree on trouble with the models folder, and no gate passes on a model that is in question."""

import asyncio
from contextlib import AsyncExitStack

import pytest

from tests.service.inside import done, inside, soon

BOTH = "events: {x1: {}, x2: {}}\ngates: {t: {and: [x1, x2]}}"
EITHER = BOTH.replace("and", "or")
OTHER = "events: {y1: {}, y2: {}}\ngates: {u: {and: [y1, y2]}}"
# No stall outlasts it, so a lease moves only when its holder stops.
LEASE = 120


@pytest.fixture(autouse=True)
def no_grace(monkeypatch):
    monkeypatch.setattr("faultwatch.jobs.folder_reports._GRACE_SECONDS", 0)


@pytest.fixture(autouse=True)
def frequent_claims(monkeypatch):
    monkeypatch.setattr("faultwatch.jobs.lease_holder._RENEWALS_PER_LEASE", LEASE / 0.2)


def folder_of(path, model=BOTH):
    path.mkdir()
    (path / "m.yaml").write_text(model)
    (path / "other.yaml").write_text(OTHER)
    return path


async def passes(http, component):
    question = {"set": {component: "maintenance"}, "max_level": "red"}
    return (await done(http.post("/api/v1/what-if", json=question))).json()["gate"]["passed"]


def test_every_replica_knows_of_a_refused_edit_and_of_an_emptied_folder(empty_redis, tmp_path):
    models = folder_of(tmp_path / "models")

    async def scenario():
        async with (
            inside(empty_redis, models=str(models)) as a,
            inside(empty_redis, models=str(models)) as b,
            inside(empty_redis) as without_folder,
        ):
            replicas = a, b, without_folder
            for edit in (EITHER.replace("x2]", "x2, x3]"), "gates: ["):
                (models / "m.yaml").write_text(edit)
                assert [await passes(http, "x1") for _, http in (a, b)] == [False, False]
            await soon(lambda: "m.yaml" in a[0].folder.errors)
            for monitor, http in replicas:
                await soon(lambda monitor=monitor: monitor.refused_files() == a[0].folder.errors)
                assert (await passes(http, "x1"), await passes(http, "y1")) == (False, True)
            for file in models.iterdir():
                file.unlink()
            await soon(lambda: all(monitor.doubts for monitor, _ in replicas))
            assert a[0].doubts == b[0].doubts == without_folder[0].doubts
            (models / "m.yaml").write_text(BOTH)
            (models / "other.yaml").write_text(OTHER)
            await soon(lambda: not any(each.doubts or each.refused_files() for each, _ in replicas))

    asyncio.run(scenario())


def test_a_rollout_warns_until_the_old_replica_has_gone(empty_redis, tmp_path):
    old, new = folder_of(tmp_path / "old"), folder_of(tmp_path / "new", EITHER)

    async def scenario():
        async with AsyncExitStack() as first:
            a = await first.enter_async_context(inside(empty_redis, models=str(old), lease=LEASE))
            async with inside(empty_redis, models=str(new), lease=LEASE, listen="127.0.0.1:2222") as b:
                for monitor, http in (a, b):
                    await soon(monitor.refused_files)
                    [problem] = (await done(http.get("/api/v1/risk"))).json()["problems"]
                    assert problem.startswith(
                        "m.yaml: the models folder of the replica http://127.0.0.1:2222"
                    )
                    assert 'model_file_error{file="m.yaml"} 1' in (await http.get("/metrics")).text
                    assert (await passes(http, "x1"), await passes(http, "y1")) == (False, True)
                await first.aclose()
                await soon(lambda: b[0].folder.is_syncing and not b[0].refused_files())
                assert await passes(b[1], "x1")

    asyncio.run(scenario())


def test_a_reloads_warning_moves_with_the_lease(empty_redis, tmp_path):
    models = folder_of(tmp_path / "models")

    async def scenario():
        async with AsyncExitStack() as first:
            _, http = await first.enter_async_context(inside(empty_redis, models=str(models), lease=LEASE))
            async with inside(empty_redis, models=str(models), lease=LEASE) as (b, _):
                await done(http.post("/api/v1/observations", json={"component": "x1", "status": "down"}))
                (models / "m.yaml").write_text(BOTH.replace("x1", "x3"))
                await soon(lambda: "dropped 'x1'" in b.refused_files().get("m.yaml", ""))
                await first.aclose()
                await soon(lambda: b.folder.is_syncing)
                assert "dropped 'x1'" in b.refused_files()["m.yaml"]

    asyncio.run(scenario())


def test_the_advice_to_delete_a_model_carries_a_token_if_one_is_needed(empty_redis):
    async def scenario():
        async with inside(empty_redis, admin_token="0123456789abcdef") as (monitor, _):
            assert monitor.registrar.delete_command("m").endswith(
                '-H "Authorization: Bearer $FAULTWATCH_TOKEN"'
            )

    asyncio.run(scenario())
