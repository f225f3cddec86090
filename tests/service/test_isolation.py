"""One slow or broken part holds up no other. The slow part is held at a gate, so no time is measured."""

import asyncio
import json
import os
import signal
import threading
import time
from contextlib import contextmanager

from faultwatch.api import messages
from faultwatch.jobs import recording
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results import quantifier
from faultwatch.questions import trees
from tests.service.harness import PAIR
from tests.service.inside import SHIPPED_RESULT_WAIT, done, inside, soon

HUGE = PAIR.replace("db:", "huge:")


@contextmanager
def gate():
    opened = threading.Event()
    try:
        yield opened
    finally:
        opened.set()


async def all_else_goes_on(http):
    await done(http.post("/api/v1/observations", json={"component": "a", "status": "down"}))

    async def is_scraped():
        text = (await done(http.get("/metrics"))).text
        return 'faultwatch_tree_probability{model="small",tree="db"} 0.03\n' in text

    await soon(is_scraped)
    for path in ("/healthz", "/readyz", "/api/v1/risk", "/api/v1/models/small/trees/db"):
        await done(http.get(path))


def test_a_model_that_is_being_compiled_delays_nothing_else(empty_redis):
    events = {f"wide{i}": {"probability": 1e-4} for i in range(2000)}
    wide = json.dumps({"events": events, "gates": {"top": {"or": list(events)}}})

    async def scenario():
        async with inside(empty_redis) as (monitor, http):
            compiler = monitor.replica.compiler
            putting = asyncio.create_task(http.put("/api/v1/models/wide", content=wide))
            await soon(lambda: compiler._pool and compiler._pool._processes)
            [worker] = compiler._pool._processes
            os.kill(worker, signal.SIGSTOP)
            try:
                await done(http.put("/api/v1/models/small", content=PAIR))
                await all_else_goes_on(http)
                assert not putting.done()
            finally:
                os.kill(worker, signal.SIGCONT)
            await done(putting)

    asyncio.run(scenario())


def test_a_tree_that_is_slow_to_assess_delays_no_other_from_its_first_change_on(empty_redis, monkeypatch):
    evaluate, spent = quantifier.evaluate, threading.local()

    def thread_time():
        return getattr(spent, "seconds", 0.0)

    async def scenario(opened):
        def slowly(subject, world, *more):
            if subject.analysis.name == "huge":
                spent.seconds = thread_time() + 5
                if "a" in world.views:
                    opened.wait()
            return evaluate(subject, world, *more)

        monkeypatch.setattr(quantifier, "evaluate", slowly)
        monkeypatch.setattr(time, "thread_time", thread_time)
        async with inside(empty_redis, result_wait=SHIPPED_RESULT_WAIT) as (_, http):
            await done(http.put("/api/v1/models/small", content=PAIR))
            await done(http.put("/api/v1/models/large", content=HUGE))
            await done(http.post("/api/v1/observations", json={"component": "a", "status": "up"}))
            await all_else_goes_on(http)

    with gate() as opened:
        asyncio.run(scenario(opened))


def test_many_slow_questions_delay_no_scrape(empty_redis, monkeypatch):
    asked = []

    async def scenario():
        async with inside(empty_redis) as (_, http):
            await done(http.put("/api/v1/models/small", content=PAIR))
            with gate() as opened:

                def slowly(*_, **__):
                    asked.append(True)
                    opened.wait()
                    return {}

                monkeypatch.setattr(trees.sampling, "uncertainty", slowly)
                path = "/api/v1/models/small/trees/db/uncertainty"
                questions = asyncio.gather(*(done(http.get(path)) for _ in range(40)))
                await soon(lambda: asked)
                await all_else_goes_on(http)
            await questions

    asyncio.run(scenario())


def test_a_scrape_needs_none_of_the_shared_threads(empty_redis):
    async def scenario():
        async with inside(empty_redis) as (_, http):
            await done(http.put("/api/v1/models/small", content=PAIR))
            with gate() as opened:
                blocked = asyncio.gather(*(asyncio.to_thread(opened.wait) for _ in range(40)))
                await asyncio.sleep(0)
                assert 'model="small"' in (await done(http.get("/metrics"))).text
            await blocked

    asyncio.run(scenario())


def test_a_large_body_is_not_read_on_the_event_loop(empty_redis, monkeypatch):
    parse_json, threads = messages.parse_json, []

    def noting(body):
        threads.append(threading.current_thread())
        return parse_json(body)

    async def scenario():
        outages = [[1_700_000_000 + 100 * i, 1_700_000_010 + 100 * i, "down"] for i in range(8000)]
        async with inside(empty_redis) as (_, http):
            await done(http.post("/api/v1/history", json={"components": {"a": {"outages": outages}}}))

    monkeypatch.setattr(messages, "parse_json", noting)
    asyncio.run(scenario())
    assert [each is threading.main_thread() for each in threads] == [False]


def test_a_fault_in_publishing_leaves_no_tree_waiting(empty_redis, monkeypatch):
    monkeypatch.setattr("faultwatch.live.work_queues._MAX_BATCH", 1)

    async def scenario():
        async with inside(empty_redis) as (monitor, http):
            for name in ("one", "two", "three"):
                await done(http.put(f"/api/v1/models/{name}", content=PAIR))
            monitor.replica.quantifier.subscribers.insert(0, lambda *_: 1 / 0)
            await done(http.post("/api/v1/observations", json={"component": "a", "status": "down"}))

            async def probabilities():
                return [tree["probability"] for tree in (await http.get("/api/v1/risk")).json()["trees"]]

            async def are_current():
                return await probabilities() == [0.03] * 3

            await soon(are_current)

    asyncio.run(scenario())


def test_a_tree_whose_step_cannot_be_recorded_stops_no_others_history(empty_redis, monkeypatch):
    step = recording._step

    def faulty(result, *more):
        return 1 / 0 if result.subject.analysis.name == "huge" else step(result, *more)

    async def scenario():
        async with inside(empty_redis) as (_, http):
            await done(http.put("/api/v1/models/large", content=HUGE))
            await done(http.put("/api/v1/models/small", content=PAIR))
            assert (await done(http.get("/api/v1/models/small/trees/db/history"))).json()["steps"]

    monkeypatch.setattr(recording, "_step", faulty)
    asyncio.run(scenario())


def test_another_shards_model_is_no_longer_called_broken_once_it_is_replaced(empty_redis, monkeypatch):
    async def killed(_):
        raise MemoryError

    async def scenario():
        async with inside(empty_redis, shard="0/2") as (monitor, http):
            name = next(each for each in "abcdefgh" if not monitor.settings.shard.owns(each))
            model = (await monitor.replica.compiler.read(PAIR.encode(), "file", name, force_name=True))[1]
            await monitor.registrar.register({name: model}, from_api=True)
            with monkeypatch.context() as patch:
                patch.setattr(monitor.replica.compiler, "compile", killed)
                assert (await http.get(f"/api/v1/models/{name}/trees/db")).status_code == 503
            assert list(monitor.broken_models()) == [name]
            await monitor.registrar.register(
                {name: model._replace(document=model.document + " ")}, from_api=True
            )
            assert monitor.broken_models() == {}
            assert await monitor.replica.result(AnalysisKey(name, "trees", "db"))

    asyncio.run(scenario())


def test_a_model_that_cannot_be_compiled_hides_no_other_and_no_component(empty_redis, monkeypatch):
    async def killed(_):
        raise MemoryError

    async def scenario():
        async with inside(empty_redis, shard="0/2") as (monitor, http):
            ours, theirs = sorted("ad", key=monitor.settings.shard.owns, reverse=True)
            await done(http.put(f"/api/v1/models/{ours}", content=PAIR))
            model = (await monitor.replica.compiler.read(PAIR.encode(), "file", theirs, force_name=True))[1]
            await monitor.registrar.register({theirs: model}, from_api=True)
            monkeypatch.setattr(monitor.replica.compiler, "compile", killed)
            risk = (await done(http.get("/api/v1/risk?all=true"))).json()
            assert [tree["model"] for tree in risk["trees"]] == [ours]
            assert risk["problems"] == [f"model {theirs!r} cannot be computed: MemoryError()"]
            assert (await done(http.get("/api/v1/components/a"))).json()["models"] == ["a", "d"]

    asyncio.run(scenario())
