"""The whole loop, with nothing mocked: a probe, the store, a tree, Prometheus, an alert."""

import json
import subprocess
import time

import pytest

from tests.collectors.servers import alertmanager, call
from tests.programs import eventually, faultwatch, free_port, require
from tests.service.harness import PAIR


def test_a_server_stops_an_alert_fires_and_it_clears_when_the_server_returns(lab):
    first, second = lab.target(), lab.target()
    timing = {"interval": 0.2, "timeout": 20, "ttl": 60}
    service = lab.service(
        {"store.yaml": PAIR},
        redis_url=lab.redis_url(),
        collectors=[
            {"type": "http", "component": "a", "url": first.url} | timing,
            {"type": "tcp", "component": "b", "address": f"127.0.0.1:{second.port}"} | timing,
        ],
    )
    prometheus = lab.prometheus([service], service.http.get("/api/v1/rules?high_for=1s").text)

    def names():
        return sorted(alert["labels"]["alertname"] for alert in prometheus.firing())

    eventually(lambda: prometheus.query("faultwatch_tree_unobserved_inputs == 0"))
    assert names() == []

    first.stop()
    eventually(lambda: names() == ["FaultwatchIncident", "FaultwatchRiskHigh"])
    [alert] = [each for each in prometheus.firing() if "tree" in each["labels"]]
    assert alert["labels"].items() >= {
        ("alertname", "FaultwatchRiskHigh"),
        ("severity", "warning"),
        ("team", "storage"),
        ("model", "store"),
        ("tree", "db"),
        ("planned", "false"),
        ("cause", "a"),
    }
    assert alert["annotations"]["runbook_url"] == "https://wiki.example.org/db"
    assert alert["annotations"]["why_url"] == f"{service.url}/?model=store&tree=db"
    assert "is 0.03, 50 times its baseline" in alert["annotations"]["description"]

    second.stop()
    eventually(lambda: set(names()) == {"FaultwatchIncident", "FaultwatchOutage"})

    first.start()
    second.start()
    eventually(lambda: not names() and prometheus.query("faultwatch_tree_risk_ratio == 1"))
    assert service.component("a")["failures"] == 1

    check = [require("promtool"), "check", "metrics"]
    result = subprocess.run(check, input=service.http.get("/metrics").text, capture_output=True, text=True)
    assert (result.returncode, result.stdout + result.stderr) == (0, "")


@pytest.mark.long
def test_an_alert_outlasts_the_end_of_a_window_and_a_restart(lab, tmp_path):
    service = lab.service({"store.yaml": PAIR})
    rules = service.http.get("/api/v1/rules?high_for=2s&namespace=ops").text
    with alertmanager(tmp_path) as url:
        alerting = {"alertmanagers": [{"static_configs": [{"targets": [url.removeprefix("http://")]}]}]}
        prometheus = lab.prometheus([service], rules, alerting=alerting)

        def active():
            labels = [each["labels"] for each in call("GET", f"{url}/api/v2/alerts").json()]
            return [
                (each["alertname"], each["planned"], each["namespace"]) for each in labels if "tree" in each
            ]

        service.observe("b", "up")
        service.observe("a", "maintenance", source="window")
        eventually(lambda: active() == [("FaultwatchRiskHigh", "true", "ops")])
        start = time.time()
        service.observe("a", "down")
        service.observe("a", "up", source="window")
        eventually(lambda: active() == [("FaultwatchRiskHigh", "false", "ops")])
        service.stop()
        eventually(lambda: prometheus.query("up == 0"))
        service.start()
        eventually(lambda: prometheus.query("faultwatch_shard_serving == 1"))
        assert active() == [("FaultwatchRiskHigh", "false", "ops")]

        span = {
            "query": 'count(ALERTS{tree="db"}) or vector(0)',
            "start": start,
            "end": time.time(),
            "step": 0.1,
        }
        [counts] = prometheus.http.post("/api/v1/query_range", data=span).json()["data"]["result"]
        assert {count for _, count in counts["values"]} == {"1"}
        service.observe("a", "up")
        eventually(lambda: not active())


def test_a_collector_that_leaves_the_config_takes_its_word_with_it(lab):
    target = lab.target()
    target.stop()
    service = lab.service(collectors=[{"type": "http", "component": "old", "url": target.url}])
    eventually(lambda: [each["status"] for each in service.get("/components")["components"]] == ["down"])
    service.stop()
    service.settings["collectors"] = []
    service.start()
    eventually(lambda: service.component("old")["status"] == "unknown")
    assert service.component("old")["failures"] == 1


@pytest.mark.long
def test_the_demo_tells_what_each_change_does_to_the_risk():
    result = faultwatch(
        "demo", "--json", "--pause", 0.05, "--rounds", 1, "--listen", f"127.0.0.1:{free_port()}"
    )
    assert (result.returncode, result.stderr) == (0, "")
    steps = [json.loads(line) for line in result.stdout.splitlines()][-6:]
    assert steps[0]["changes"] == {"web-b": "down"}
    assert [step["level"] for step in steps] == ["orange", "green", "red", "green", "orange", "green"]
    assert [step["planned"] for step in steps] == [False, False, False, False, True, False]
    assert steps[2]["incidents"] == ["Customers cannot buy. zone-a is down, with 3 others. Restore zone-a."]
    assert [len(step["incidents"]) for step in steps] == [1, 0, 1, 0, 1, 0]
