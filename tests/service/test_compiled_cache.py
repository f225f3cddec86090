"""A restart takes compiled models from the store, and compiles those whose entries it cannot trust."""

import asyncio
import gzip

import pytest

from faultwatch.live.models import compiler, diagrams
from faultwatch.live.results.evaluation import risk_of
from faultwatch.store import keys
from faultwatch.store.backup import back_up, restore
from tests.service.inside import done, inside, soon

BASE = "events: {a: {probability: 0.1}, b: {probability: 0.2}}\ngates: {top: {%s: [a, b]}}\n"
SITE = "events: {c: {probability: 0.5}}\ngates: {top: {and: [c, {transfer: base/top}]}}\n"
WITH_AND = {"base": 0.02, "site": 0.01}
WITH_OR = {"base": 0.28, "site": 0.14}


class Restarts:
    """Starts a service on one store and folder again and again, and notes what each start had to do."""

    def __init__(self, store, folder, monkeypatch):
        self.store, self.folder, self.client, self.work = store, folder, store.client, []
        (folder / "base.yaml").write_text(BASE % "and")
        (folder / "site.yaml").write_text(SITE)
        run = compiler.Compiler._run

        def noted(jobs, small, work, *arguments):
            self.work.append(work.__name__)
            return run(jobs, small, work, *arguments)

        monkeypatch.setattr(compiler.Compiler, "_run", noted)

    def start(self, then=None):
        """The probability of each model's tree."""

        async def main():
            async with inside(self.store, models=str(self.folder)) as (monitor, http):
                results = monitor.replica.quantifier.results
                found = {key.model: risk_of(result).probability for key, result in results.items()}
                await soon(lambda: is_written(monitor))
                if then:
                    await then(monitor, http)
                return found

        self.work.clear()
        return asyncio.run(main())


def is_written(monitor):
    writing = monitor.replica.models._saved._writing
    return writing is None or writing.done()


@pytest.fixture
def restarts(empty_redis, tmp_path, monkeypatch):
    restarts = Restarts(empty_redis, tmp_path, monkeypatch)
    assert restarts.start() == pytest.approx(WITH_AND)
    assert restarts.client.hlen(keys.COMPILED) == 2
    return restarts


def test_a_warm_start_parses_no_file_and_compiles_nothing(restarts):
    assert restarts.start() == pytest.approx(WITH_AND)
    assert restarts.work == []


@pytest.mark.parametrize("accident", ["lost", "cut", "binary", "swapped", "wrong type", "other version"])
def test_an_entry_that_cannot_be_trusted_is_rebuilt(restarts, monkeypatch, accident):
    client = restarts.client
    base, site = client.hmget(keys.COMPILED, "base", "site")
    damaged = {"cut": (base[:-8], site[:70]), "binary": (b"\xff\x00", b"\x80 \x80"), "swapped": (site, base)}
    if accident in damaged:
        client.hset(keys.COMPILED, mapping=dict(zip(("base", "site"), damaged[accident], strict=True)))
    elif accident == "lost":
        client.delete(keys.COMPILED)
    elif accident == "wrong type":
        client.set(keys.COMPILED, "text")
    else:
        monkeypatch.setattr(diagrams, "_CODE", b"another version")

    async def has_no_doubts(monitor, _):
        assert not monitor.doubts

    assert restarts.start(has_no_doubts) == pytest.approx(WITH_AND)
    assert restarts.work == ["_compile_to_entry"] * 2
    assert restarts.start() == pytest.approx(WITH_AND)
    assert restarts.work == []


def test_an_entry_is_not_used_once_a_model_that_it_transfers_to_has_changed(restarts):
    outdated = restarts.client.hgetall(keys.COMPILED)
    (restarts.folder / "base.yaml").write_text(BASE % "or")
    assert restarts.start() == pytest.approx(WITH_OR)
    restarts.client.hset(keys.COMPILED, mapping=outdated)
    assert restarts.start() == pytest.approx(WITH_OR)
    assert restarts.work == ["_compile_to_entry"] * 2


def test_entries_go_with_their_models_and_are_in_no_backup(restarts):
    client = restarts.client
    client.hset(keys.COMPILED, "orphan", "left by a replica that was killed")

    async def scenario(monitor, http):
        await done(http.put("/api/v1/models/third", content=BASE % "or"))
        await soon(lambda: client.hexists(keys.COMPILED, "third") and is_written(monitor))
        assert not client.hexists(keys.COMPILED, "orphan")
        await done(http.delete("/api/v1/models/third"))
        await soon(lambda: client.hlen(keys.COMPILED) == 2)
        backup = await back_up(monitor.store)
        assert keys.COMPILED.encode() not in gzip.decompress(backup)
        await restore(monitor.store, backup, "backup", replace=True)
        assert not client.exists(keys.COMPILED)

    restarts.start(scenario)


def test_the_cache_cannot_fill_the_store(restarts):
    client = restarts.client

    async def scenario(monitor, _):
        cache, limit = monitor.store.compiled, 4 * client.hstrlen(keys.MODELS, "base")
        await cache.write({"base": "x" * limit, "unknown": "x"})
        assert await cache.read(["base", "unknown"]) == ["x" * limit, ""]
        await cache.write({"base": "x" * (limit + 1)})
        assert await cache.read(["base"]) == [""]
        client.config_set("maxmemory", int(1.7 * client.info("memory")["used_memory"]))
        try:
            await cache.write({"base": "x"})
        finally:
            client.config_set("maxmemory", 0)
        assert not client.exists(keys.COMPILED)

    restarts.start(scenario)
