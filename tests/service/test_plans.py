import asyncio
import json
import sys
import time
from subprocess import CompletedProcess
from xml.etree import ElementTree

import pytest
import yaml

from faultwatch.cli import main
from faultwatch.config import load_config
from faultwatch.errors import NotReady
from faultwatch.monitor import monitoring
from faultwatch.questions import plans
from faultwatch_models.plans import Options, read_plan
from faultwatch_models.values import format_time, parse_time
from tests.programs import eventually, faultwatch, free_port

HOUR = 3600


@pytest.fixture
def plan(tmp_path, monkeypatch, capsys):
    """The command in this process, since a new one takes a second to start."""
    monkeypatch.chdir(tmp_path)

    def run(*args):
        monkeypatch.setattr(sys, "argv", ["faultwatch", "plan", *map(str, args)])
        with pytest.raises(SystemExit) as ended:
            main()
        return CompletedProcess(args, ended.value.code, *capsys.readouterr())

    return run


def pair(name):
    return f"""
events: {{{name}1: {{probability: 0.02}}, {name}2: {{probability: 0.02}}}}
gates: {{both: {{and: [{name}1, {name}2]}}}}
"""


def patch(component, start=None, name="patch"):
    plan = {"name": name, "tasks": {"patch": {"duration": "30m", "takes_out": [component]}}}
    return plan | ({"window": {"start": start}} if start else {})


def test_a_plan_is_judged_by_the_live_state_on_every_tree_that_it_reaches(service):
    service.put("db", pair("db"))
    service.put("shop", "events: {web: {probability: 0.001}}\ngates: {top: {or: [web, {transfer: db/both}]}}")
    calm = service.call("POST", "/plan", patch("db1"))
    assert {(each["model"], each["level"]) for each in calm["trees"]} == {
        ("db", "orange"),
        ("shop", "orange"),
    }
    assert calm["added_downtime_seconds"] == pytest.approx(1800 * 0.02 * 0.98 * 1.999)
    service.observe("db2", "down")
    assert service.call("POST", "/plan", patch("db1"))["causes_outage"]
    assert service.component("db1")["windows"] == []


def test_a_registered_plan_is_windows_that_other_plans_meet_but_itself_does_not(service):
    service.put("mq", pair("mq"))
    start = int(time.time()) + HOUR
    before = service.call("POST", "/plan", patch("mq1", start, "first"))
    assert service.http.put("/api/v1/plans/first", json=patch("mq1", start)).status_code == 201
    window = {"start": format_time(start), "end": format_time(start + 1800)}
    assert service.component("mq1")["windows"] == [window]
    assert service.get("/plans/first")["windows"] == [window | {"component": "mq1", "detail": "first: patch"}]
    assert "first" in [each["name"] for each in service.get("/plans")["plans"]]

    again = service.call("POST", "/plan", patch("mq1", start, "first"))
    assert again["added_downtime_seconds"] == pytest.approx(before["added_downtime_seconds"])
    second = service.call(
        "POST", "/plan", patch("mq2", start + 600), suggest="true", step="1m", to=start + 4 * HOUR
    )
    assert second["causes_outage"]
    assert 0 <= parse_time(second["suggestion"]["start"]) - (start + 1800) < 60

    assert service.http.put("/api/v1/plans/first", json=patch("mq2", start)).status_code == 200
    assert (service.component("mq1")["windows"], service.component("mq2")["windows"]) == ([], [window])
    service.call("DELETE", "/plans/first")
    assert service.component("mq2")["windows"] == []
    assert [service.http.request(verb, "/api/v1/plans/first").status_code for verb in ("GET", "DELETE")] == [
        404
    ] * 2


@pytest.mark.parametrize(
    ("body", "query", "message"),
    [
        (patch("dns3"), {}, "unknown component 'dns3'; did you mean"),
        ({"tasks": {"a": {"duration": 1, "after": "a"}}}, {}, "cycle"),
        (patch("dns1", 1_000_000_000), {}, "which is past"),
        (patch("dns1", 9_000_000_000), {}, "limits.horizon"),
        (patch("dns1"), {"samples": 10**9}, "less than or equal to 200000"),
        (patch("dns1"), {"sugest": "true"}, "did you mean 'suggest'"),
        (
            {"tasks": {f"t{i}": {"duration": 1} for i in range(100)}},
            {"samples": 10**5},
            "at most 20000 samples",
        ),
    ],
)
def test_a_bad_plan_is_refused(service, body, query, message):
    service.put("dns", pair("dns"))
    reply = service.http.post("/api/v1/plan", json=body, params=query)
    assert reply.is_client_error
    assert message in reply.json()["detail"]


def test_a_review_stops_at_its_time_limit_and_when_the_service_does(tmp_path, monkeypatch):
    (tmp_path / "models").mkdir()
    (tmp_path / "models/db.yaml").write_text(pair("db"))
    config = load_config(None, {"models": tmp_path / "models", "data_dir": tmp_path / "data"})
    file = read_plan(json.dumps(patch("db1")))

    async def check(monitor):
        await asyncio.to_thread(eventually, lambda: monitor.ready and monitor.replica.catalog.users)
        with monkeypatch.context() as changed:
            changed.setattr(plans, "_MAX_SECONDS", 0)
            with pytest.raises(NotReady, match="stopped after 0 s; ask for fewer samples"):
                await plans.review_plan(monitor, file, Options())
        assert (await plans.review_plan(monitor, file, Options()))["level"] == "orange"
        monitor.draining = True
        with pytest.raises(NotReady, match="is stopping"):
            await plans.review_plan(monitor, file, Options())

    async def run():
        async with monitoring(config) as monitor:
            running = asyncio.create_task(monitor.run())
            try:
                await check(monitor)
            finally:
                running.cancel()
                await asyncio.wait([running])

    asyncio.run(run())


def test_the_command_gates_registers_and_cancels(service, plan):
    service.put("web", pair("web"))
    file = service.folder / "roll.yaml"
    file.write_text("tasks:\n  patch:\n    duration: 1h\n    takes_out: web3\n")
    refused = plan(file, "--url", service.url, "--max-level", "red")
    assert (refused.returncode, "roll.yaml:4: tasks.patch.takes_out: unknown" in refused.stderr) == (2, True)

    file.write_text(file.read_text().replace("web3", "web1"))
    assert plan(file, "--url", service.url, "--register", "--max-level", "yellow").returncode == 1
    assert service.component("web1")["status"] == "unknown"
    assert "Registered roll" in plan(file, "--url", service.url, "--register", "--max-level", "orange").stdout
    assert service.tree("web", "both")["probability"] == pytest.approx(0.02)
    assert service.call("POST", "/plan", patch("web1", name="roll"))["added_downtime_seconds"] > 30
    assert plan(file, "--url", service.url, "--cancel").returncode == 0
    assert service.component("web1")["status"] == "unknown"


def test_a_gate_does_not_pass_with_no_service(plan):
    nowhere = f"http://127.0.0.1:{free_port()}"
    result = plan("example:mail-upgrade", "--url", nowhere, "--max-level", "red")
    assert (result.returncode, "no answer" in result.stderr) == (2, True)


def test_offline_the_example_is_caught_and_its_suggestion_passes(tmp_path, plan):
    options = ["--suggest", "--write", "better.yaml", "--max-level", "orange"]
    result = faultwatch("plan", "example:mail-upgrade", *options, cwd=tmp_path)
    assert result.returncode == 1
    assert "OUTAGE while patch-mta1 and patch-mta2 run together" in result.stdout
    assert "patch-mta2 │          ███████████████████████████████████               │" in result.stdout
    assert (
        "patch-mta1" in yaml.safe_load((tmp_path / "better.yaml").read_text())["tasks"]["patch-mta2"]["after"]
    )
    assert plan("better.yaml", "--max-level", "orange").returncode == 0


def test_offline_with_a_status_and_names_that_look_like_markup(tmp_path, plan):
    (tmp_path / "m.yaml").write_text(pair("x"))
    name = "<script>[red]&"
    (tmp_path / "p.json").write_text(json.dumps({"tasks": {name: {"duration": "5m", "takes_out": "x1"}}}))
    options = ["--model", "m.yaml", "--set", "x2=down", "--svg", "p.svg", "--json"]
    answer = json.loads(plan("p.json", *options).stdout)
    assert (answer["causes_outage"], answer["live"]) == (True, False)
    svg = ElementTree.parse(tmp_path / "p.svg")
    assert any(name in (each.text or "") for each in svg.findall(".//{*}text"))
    assert (len(svg.findall(".//{*}script")), len(svg.findall(".//{*}polyline")) > 0) == (0, True)
