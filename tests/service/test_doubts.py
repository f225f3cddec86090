"""Everything that answers reads the same doubts; and what a slow model, a stop or odd text must not spoil."""

import asyncio
import json
import logging
import os
import signal
from pathlib import Path

import httpx
import pytest

from faultwatch import monitor as monitoring
from faultwatch.doubts import REASONS, Doubt
from faultwatch.live.models import cache, compiler
from faultwatch.logs import _Text
from faultwatch.server import answering_when_cut_off
from faultwatch.store import keys
from tests.programs import eventually
from tests.service.harness import PAIR
from tests.service.inside import done, inside, soon

TREE = "/api/v1/models/pair/trees/db"
GATE = {"set": {"a": "maintenance"}, "max_level": "red"}
PLAN = {"name": "patch", "tasks": {"reboot": {"duration": "10m", "takes_out": ["a"]}}}
SLOW = PAIR.replace("db:", "slow:").replace("[a, b]", "[a, c]").replace("  b:", "  c:")
FORGED = "x\npair/db is green\r\x1b[2K\u2028nothing is out"


def test_a_doubt_shows_in_every_answer(empty_redis):
    listed = [{"reason": "collectors", "detail": "nothing is probed"}]

    async def scenario():
        async with inside(empty_redis) as (monitor, http):
            await done(http.put("/api/v1/models/pair", content=PAIR))
            assert (await done(http.post("/api/v1/what-if", json=GATE))).json()["gate"]["passed"]
            assert (await http.get("/readyz")).json() == {"status": "ok", "doubts": []}
            assert 'faultwatch_shard_serving{shard="0"} 1.0' in (await http.get("/metrics")).text
            monitor.collectors.__class__ = type("Doubtful", (type(monitor.collectors),), {"doubt": doubt})
            paths = ["/api/v1/risk", TREE, *(f"{TREE}/{each}" for each in ("why", "history", "forecast"))]
            replies = [(await done(http.get(path))).json() for path in paths]
            replies.append((await done(http.post("/api/v1/plan", json=PLAN))).json())
            replies.append((await done(http.post("/api/v1/what-if", json=GATE))).json())
            assert [(each["stale"], each["doubts"]) for each in replies] == [(True, listed)] * 7
            assert replies[0]["problems"] == replies[-1]["gate"]["reasons"] == ["nothing is probed"]
            assert not replies[-1]["gate"]["passed"]
            assert replies[2]["sentences"][0] == "This may be wrong: nothing is probed."
            assert (await done(http.get("/readyz"))).json() == {"status": "stale", "doubts": listed}
            assert "nothing is probed" in (await done(http.get("/page/view"))).headers["Faultwatch-Doubts"]
            lines = (await http.get("/metrics")).text.splitlines()
            assert {
                'faultwatch_shard_serving{shard="0"} 0.0',
                "faultwatch_store_reachable 1.0",
                *(f'faultwatch_doubt{{reason="{each}"}} {float(each == "collectors")}' for each in REASONS),
            } <= set(lines)

    doubt = property(lambda _: Doubt("collectors", "nothing is probed"), lambda *_: None)
    asyncio.run(scenario())


def test_at_a_restart_nothing_waits_for_a_slow_model_but_a_gate_that_touches_it(empty_redis, monkeypatch):
    compile_model = compiler.Compiler.compile

    async def scenario():
        finish = asyncio.Event()

        async def slowly(self, documents):
            if '"slow"' in documents[0]:
                await finish.wait()
            return await compile_model(self, documents)

        async with inside(empty_redis) as (_, http):
            await done(http.put("/api/v1/models/pair", content=PAIR))
            await done(http.put("/api/v1/models/big", content=SLOW))
        empty_redis.client.delete(keys.COMPILED)
        monkeypatch.setattr(compiler.Compiler, "compile", slowly)
        monkeypatch.setattr(monitoring, "_QUICK_START", 0.01)
        monkeypatch.setattr(cache, "_PATIENCE_SECONDS", 0.01)
        async with inside(empty_redis, until="ready") as (monitor, http):
            await soon(lambda: monitor.replica.quantifier.results)
            await done(http.post("/api/v1/observations", json={"component": "a", "status": "down"}))
            await done(http.get("/api/v1/components/a"))
            await monitor.replica.quantifier.settled(lambda *_: True)
            risk = (await done(http.get("/api/v1/risk"))).json()
            assert [(tree["model"], tree["probability"]) for tree in risk["trees"]] == [("pair", 0.03)]
            assert risk["doubts"] == [
                {"reason": "starting", "detail": "faultwatch is starting, and has no results yet for big"}
            ]
            assert (await http.get("/readyz")).status_code == 503
            gate = asyncio.create_task(http.post("/api/v1/what-if", json=GATE))
            await done(http.put("/api/v1/models/third", content=PAIR))
            assert not gate.done()
            finish.set()
            assert "big" in [tree["model"] for tree in (await done(gate)).json()["trees"]]
            await soon(lambda: monitor.started and not monitor.doubts)

    asyncio.run(scenario())


def test_jobs_that_are_stuck_give_their_turns_to_the_next(monkeypatch, tmp_path):
    monkeypatch.setattr(compiler, "_TURNS", 1)
    monkeypatch.setattr(compiler, "_TURN_SECONDS", 0.01)
    os.mkfifo(never_written := tmp_path / "pipe")

    async def scenario():
        jobs = compiler.Compiler()
        stuck = asyncio.create_task(jobs._run(False, never_written.read_text))
        try:
            await soon(lambda: jobs._pool)
            assert await asyncio.wait_for(jobs._run(False, abs, -1), 60) == 1
            assert not stuck.done()
        finally:
            stuck.cancel()
            jobs.close()

    asyncio.run(scenario())


def test_a_request_that_a_stop_cuts_off_gets_problem_details():
    async def scenario():
        async def cut_off(scope, receive, send):
            asyncio.current_task().cancel()
            await asyncio.Event().wait()

        transport = httpx.ASGITransport(answering_when_cut_off(cut_off))
        async with httpx.AsyncClient(transport=transport) as http:
            return await http.get("http://localhost/")

    reply = asyncio.run(scenario())
    assert (reply.status_code, reply.headers["Content-Type"]) == (503, "application/problem+json")
    assert "stopped before it could answer" in reply.json()["detail"]


@pytest.fixture(scope="module")
def untidy(module_lab):
    service = module_lab.service({"pair.yaml": PAIR}, start=False)
    (service.models / os.fsdecode(b"caf\xe9.yaml")).write_text("name: cafe\nevents: {b: {probability: 0.1}}")
    return service.start()


def test_a_refused_file_whose_name_is_not_utf8_is_reported_everywhere(untidy):
    assert untidy.metric("model_file_error", file="caf\\udce9.yaml") == 1
    assert "caf\\udce9.yaml" in untidy.get("/risk")["problems"][0]
    assert "udce9.yaml" in untidy.http.get("/page/view").text


def test_a_gate_fails_on_a_component_that_a_refused_file_names(untidy, tmp_path):
    assert untidy.cli("what-if", "a=maintenance", "--max-level", "red").returncode == 0
    refused = untidy.cli("what-if", "b=maintenance", "--max-level", "red")
    assert refused.returncode == 1
    assert "udce9.yaml may read these components" in refused.stdout
    (plan := tmp_path / "plan.json").write_text(json.dumps(PLAN).replace('["a"]', '["b"]'))
    refused = untidy.cli("plan", plan, "--max-level", "red", "--samples", "100")
    assert refused.returncode == 2
    assert "udce9.yaml may read these components" in refused.stderr


def test_a_detail_forges_no_line(untidy):
    untidy.observe("a", "down", detail=FORGED)
    for arguments in (["why"], ["status"], ["status", "a"], ["history"]):
        lines = untidy.cli(*arguments).stdout.splitlines()
        [line] = [each for each in lines if "pair/db is green" in each]
        assert "x pair/db is green" in line
        assert "\x1b" not in line
    record = logging.makeLogRecord({"msg": FORGED + "\ud800"})
    assert len(_Text().format(record).encode().decode().splitlines()) == 1


def test_a_compiler_that_cannot_run_does_not_outlive_a_killed_service(untidy):
    events = {f"wide{i}": {"probability": 1e-4} for i in range(100)}
    untidy.put("wide", json.dumps({"events": events, "gates": {"top": {"or": list(events)}}}))
    pid = untidy.process.pid
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    [worker] = [int(each) for each in children if b"spawn_main" in command_line(each)]
    os.kill(worker, signal.SIGSTOP)
    untidy.kill()
    try:
        eventually(lambda: not command_line(worker))
    finally:
        if command_line(worker):
            os.kill(worker, signal.SIGKILL)
        untidy.start()


def command_line(pid):
    try:
        return Path(f"/proc/{pid}/cmdline").read_bytes()
    except OSError:
        return b""
