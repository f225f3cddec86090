"""Trees with a witness, through a real service, and the alerts on them."""

import json
import time

import pytest

from tests.programs import eventually
from tests.service.harness import Service
from tests.service.rules import TREE, firing, promtool, replica, series

HOUR = 3600


def site(p):
    """Down with both web servers, the ads, or DNS, which nothing observes. The web servers need a host."""
    rates = {"mtbf": "30d", "mttr": "1h"}
    events = {f"{p}web1": rates, f"{p}web2": rates, f"{p}ads": rates, f"{p}dns": {"probability": 0.0001}}
    return json.dumps(
        {
            "events": events,
            "gates": {"outage": {"or": [{"and": [f"{p}web1", f"{p}web2"]}, f"{p}ads", f"{p}dns"]}},
            "trees": {"site": {"top": "outage", "witness": f"{p}probe", "objective": 0.999}},
            "components": {f"{p}web{n}": {"needs": [f"{p}host"]} for n in "12"},
        }
    )


def report(service, p, *rows):
    """Each row is names, a status and how many seconds ago."""
    now = time.time()
    observations = [
        {"component": p + name, "status": status, "time": now - ago, "source": "test"}
        for names, status, ago in rows
        for name in names.split()
    ]
    service.call("POST", "/observations", observations)


def start(service, p, ago=10 * HOUR):
    service.put(p, site(p))
    report(service, p, ("web1 web2 ads host probe", "up", ago))


def figures(service, p, *keys):
    tree = service.tree(p, "site")
    return tuple(tree[key] for key in keys)


def incidents(service, p):
    return [each for each in service.get("/incidents")["incidents"] if each["cause"].startswith(p)]


def what_if(service, p, max_level="red", **statuses):
    settings = {p + name: status for name, status in statuses.items()}
    return service.call("POST", "/what-if", {"set": settings, "max_level": max_level})


def spent(service, p):
    return service.tree(p, "site", "/forecast")["budget"]["spent_seconds"]


def test_an_outage_that_only_the_witness_sees(service):
    start(service, "a")
    report(service, "a", ("probe", "down", 600))
    assert figures(service, "a", "level", "occurred", "unexplained", "probability") == ("red", True, True, 1)
    assert figures(service, "a", "failures_to_outage", "single_points_of_failure") == (1, ["aads", "adns"])
    assert service.metric("tree_unexplained", model="a") == 1
    assert service.metric("tree_cause", model="a", cause="aprobe") == 1
    assert [
        each["used"] for each in service.get("/components")["components"] if each["component"] == "aprobe"
    ] == [True]
    assert spent(service, "a") == pytest.approx(600, abs=60)
    [incident] = incidents(service, "a")
    assert incident["summary"] == (
        "a/site is down. aprobe is down, and nothing in the model explains it. "
        "Check aprobe, and what is not observed."
    )
    why = service.tree("a", "site", "/why")
    assert why["sentences"][:3] == [
        "a/site is down.",
        "Its witness, aprobe, is down, and nothing that is observed explains it.",
        "Check what is not seen, likeliest first: adns (100%).",
    ]
    assert not what_if(service, "a", web1="up")["gate"]["passed"]
    assert service.tree("a", "site", "/forecast")["points"][0]["probability"] == 1


def test_a_witness_is_a_symptom_of_what_explains_it(service):
    start(service, "b")
    report(service, "b", ("probe", "down", 630), ("web1 web2", "down", 620), ("host", "down", 600))
    assert figures(service, "b", "occurred", "unexplained", "caused_by") == (True, False, ["bhost"])
    [incident] = incidents(service, "b")
    assert (incident["cause"], incident["symptoms"]) == ("bhost", ["bprobe", "bweb1", "bweb2"])
    assert service.tree("b", "site", "/why")["smallest_repair"] == ["bhost"]
    restored = what_if(service, "b", "green", host="up")
    assert restored["gate"]["passed"]
    assert not restored["trees"][0]["after"]["occurred"]
    report(service, "b", ("host web1 web2", "up", 30))
    assert figures(service, "b", "occurred", "unexplained") == (True, False)
    assert [each["cause"] for each in incidents(service, "b")] == ["bhost"]
    report(service, "b", ("probe", "up", 0))
    assert figures(service, "b", "level", "unexplained_probability") == ("green", 0)


def test_a_witness_that_is_down_in_a_planned_outage_is_planned(service):
    start(service, "c")
    now = time.time()
    window = {"component": "cads", "status": "maintenance", "time": now - 600, "until": now - 20}
    service.call("POST", "/observations", [window | {"source": "calendar"}])
    report(service, "c", ("probe", "down", 590))
    assert figures(service, "c", "level", "occurred", "planned") == ("red", False, True)
    assert spent(service, "c") == 0
    assert "c/site is out of service" in service.tree("c", "site", "/why")["sentences"][0]


def test_only_a_fresh_witness_that_was_heard_since_contradicts_the_model(service):
    start(service, "d")
    report(service, "d", ("ads", "down", 60))
    assert figures(service, "d", "occurred", "contradicted") == (True, False)
    report(service, "d", ("probe", "up", 30))
    assert figures(service, "d", "level", "occurred", "contradicted") == ("red", True, True)
    report(service, "d", ("web1", "down", 10))
    assert service.metric("tree_contradicted", model="d") == 1
    assert incidents(service, "d")[0]["summary"].startswith(
        "d/site is down by its model, but its witness is up."
    )
    service.observe("dprobe", "up", source="test", time=time.time() - 5, ttl=1)
    assert figures(service, "d", "contradicted", "stale_inputs") == (False, ["dprobe"])
    report(service, "d", ("ads web1", "up", 4))
    service.observe("dprobe", "down", source="test", time=time.time() - 3, ttl=1)
    assert figures(service, "d", "level", "occurred", "stale_inputs") == ("red", True, ["dprobe"])


def test_the_record_teaches_and_suggests_also_after_a_restart(tmp_path):
    service = Service(tmp_path)
    try:
        service.start()
        start(service, "e", 240 * HOUR)
        report(service, "e", ("cdn", "up", 240 * HOUR))
        before = service.tree("e", "site")
        for day in range(1, 5):
            ago = day * 24 * HOUR
            report(service, "e", ("cdn", "down", ago), ("probe", "down", ago - 10))
            report(service, "e", ("cdn probe", "up", ago - HOUR))
            report(service, "e", ("ads", "down", ago + 5 * HOUR), ("ads", "up", ago + 5 * HOUR - 600))
        report(service, "e", ("ads", "down", 50), ("probe", "up", 20))
        after = service.tree("e", "site")
        assert after["unexplained_probability"] == pytest.approx(4 / 264, rel=0.05)
        assert after["baseline"] > after["unexplained_probability"]
        assert after["baseline_single_points_of_failure"] == before["baseline_single_points_of_failure"]
        texts = [each["text"] for each in after["suggestions"]]
        assert texts == [
            "eads was down 5 times while site was up: make it optional",
            "4 of 4 unexplained outages began with ecdn going down: add it",
        ]
        assert f"{texts[1]}." in service.tree("e", "site", "/why")["sentences"]
        service.stop()
        service.start()
        again = eventually(lambda: service.tree("e", "site"))
        assert again["contradicted"]
        assert again["unexplained_probability"] == pytest.approx(after["unexplained_probability"], rel=1e-3)
    finally:
        service.discard()


def contradicted(values):
    own = TREE | {"instance": "one"}
    return [
        *replica(tree_occurred=1, tree_risk_level=3),
        series("tree_contradicted", own, values),
        series("tree_cause", own | {"cause": "ads"}, 1),
        series("incident_level", {"job": "fw", "instance": "one", "cause": "ads"}, 3),
    ]


def test_a_contradicted_outage_has_one_warning_in_place_of_the_page():
    page, warning = "Outage:critical Incident:critical", "ModelWrong:warning Incident:warning"
    expected = {0: page, 0.5: page, 1: warning, 1.5: warning, 6.5: warning, 7: page, 8: warning}
    promtool(firing(contradicted("0 1 1 1 1 1 1 0 1"), expected))
    expected = {0: "", 0.5: "", 1: warning, 2: warning, 3.5: warning, 4: page}
    promtool(firing(contradicted("0 1 0 0 0"), expected), outage_for=120)


def test_the_notification_of_an_unexplained_outage_says_so():
    own, cause = {"job": "fw", "instance": "one"}, {"cause": "probe"}
    inputs = [
        *replica(tree_occurred=1, tree_risk_level=3),
        series("tree_unexplained", TREE | own, 1),
        series("tree_witness", TREE | own | {"component": "probe"}, 1),
        series("tree_cause", TREE | own | cause, 1),
        series("component_status", own | {"component": "probe"}, 4),
    ]
    labels = {"job": "fw", "severity": "critical", "planned": "false", "occurred": "true", "team": "db"}
    texts = {
        "summary": "m/t is down. Its witness probe is down, and nothing in the model explains it. "
        "Check probe, and what is not observed.",
        "description": "Trees affected (1): m/t. `faultwatch incidents` lists the symptoms.",
        "why_url": "http://127.0.0.1:9470/?model=m&tree=t",
        "runbook_url": "",
    }
    alert = {"exp_labels": labels | cause, "exp_annotations": texts}
    check = {"eval_time": "1m", "alertname": "FaultwatchIncident", "exp_alerts": [alert]}
    promtool({"input_series": inputs, "alert_rule_test": [check]})
