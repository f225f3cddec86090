"""What is said of components, through the API and the command line."""

import json
import random
import time
from datetime import datetime
from urllib.parse import quote

import pytest

from tests.programs import eventually


def single(service, name, **more):
    """A model whose one tree is true when the component of the same name is down."""
    events = {name: {"probability": 0.01}} | more
    service.put(name, json.dumps({"events": events, "gates": {"top": {"or": list(events)}}}))


def test_a_change_is_in_the_results_when_its_post_returns(service):
    single(service, "quick")
    assert service.observe("quick", "down") == {"stored": 1, "unused": [], "superseded": []}
    tree = eventually(lambda: (tree := service.tree("quick", "top"))["occurred"] and tree)
    assert (tree["probability"], tree["level"], tree["failures_to_outage"]) == (1, "red", 0)


def test_only_the_trees_touched_are_recomputed(service):
    single(service, "touched")
    single(service, "bystander")
    before = (
        service.tree("bystander", "top")["quantified_at"],
        service.tree("touched", "top")["quantified_at"],
    )
    service.observe("touched", "down")
    eventually(lambda: service.tree("touched", "top")["quantified_at"] != before[1])
    assert service.tree("bystander", "top")["quantified_at"] == before[0]


def test_a_component_that_no_model_names_is_kept(service):
    assert service.observe("early", "down")["unused"] == ["early"]
    single(service, "early")
    assert service.tree("early", "top")["occurred"]


def test_maintenance_sets_the_down_event_unless_it_has_its_own(service):
    single(service, "plain")
    single(service, "own", work={"probability": 1e-3, "component": "own", "when": "maintenance"})
    for name, event in (("plain", "plain"), ("own", "work")):
        service.observe(name, "maintenance")
        tree = eventually(lambda name=name: (tree := service.tree(name, "top"))["true_events"] and tree)
        assert (tree["true_events"], tree["planned"], tree["occurred"]) == ([event], True, False)


def test_degraded_counts_as_up_unless_it_has_an_event(service):
    single(service, "tolerant")
    single(service, "strict", slow={"probability": 1e-3, "component": "strict", "when": "degraded"})
    service.observe("tolerant", "degraded")
    service.observe("strict", "degraded")
    assert eventually(lambda: service.tree("strict", "top")["true_events"]) == ["slow"]
    assert service.tree("tolerant", "top")["ratio"] == 1


def test_observations_go_stale_with_no_news(service):
    single(service, "fading", other={"probability": 0.01})
    service.observe("fading", "down", ttl=0.3)
    service.observe("other", "up", ttl=0.3)
    eventually(lambda: service.tree("fading", "top")["stale_inputs"] == ["fading", "other"])
    assert service.tree("fading", "top")["occurred"]
    assert service.component("other")["status"] == "unknown"
    assert service.metric("tree_stale_inputs", model="fading") == 2


def test_deleting_a_source_ends_its_word_and_keeps_the_history(service):
    service.observe("two", "down", source="old", time=time.time() - 100, ttl=10)
    service.observe("two", "up", source="new")
    assert (service.component("two")["status"], service.component("two")["stale"]) == ("down", True)
    service.call("DELETE", "/components/two", source="old")
    after = service.component("two")
    assert (after["status"], after["failures"]) == ("up", 1)
    assert [each["source"] for each in after["sources"]] == ["new"]


def test_exported_totals_are_those_of_the_history(service):
    start = time.time() - 1000
    for offset, status in ((0, "up"), (100, "down"), (400, "up")):
        service.observe("timed", status, time=start + offset)
    before = service.component("timed")["uptime_seconds"]
    exported = service.metric("component_uptime_seconds", component="timed")
    assert 700 <= before <= exported + 1e-3 <= service.component("timed")["uptime_seconds"] + 2e-3
    assert service.metric("component_downtime_seconds", component="timed") == 300


def test_a_deleted_component_leaves_the_api_and_the_metrics(service):
    service.observe("retired", "down")
    assert service.metric("component_status", component="retired") == 4
    service.call("DELETE", "/components/retired")
    assert service.http.get("/api/v1/components/retired").status_code == 404
    assert "retired" not in service.http.get("/metrics").text


def test_a_models_quorum_applies_to_what_was_said_before(service):
    service.observe("voted", "down", source="east")
    service.observe("voted", "up", source="west")
    model = (
        "events: {voted: {probability: 0.1}}\ngates: {top: {or: [voted]}}\ncomponents: {voted: {quorum: 2}}"
    )
    assert not service.put("voted", model)["trees"][0]["occurred"]
    service.observe("voted", "down", source="west")
    eventually(lambda: service.tree("voted", "top")["occurred"])


@pytest.mark.parametrize("name", ["db:5432/main", "сервер №1", 'a"b\\c{}', "x/../y", "50% ?#"])
def test_names_may_hold_anything_printable(service, name):
    service.observe(name, "down")
    assert service.component(name)["component"] == name
    assert service.metric("component_status", component=name) == 4
    service.call("DELETE", f"/components/{quote(name, safe='')}")


def test_shuffled_and_duplicated_observations_give_the_same_history(service):
    rng, start = random.Random(7), int(time.time()) - 100_000
    said = [
        {
            "status": rng.choice(["up"] * 5 + ["down", "degraded", "maintenance"]),
            "source": rng.choice("ab"),
            "time": (at := start + 100 * rng.randrange(500)),
            "until": at + 100 * rng.randrange(1, 20),
            "ttl": rng.choice([150, 900]),
        }
        for _ in range(400)
    ]
    service.call("POST", "/observations", [o | {"component": "ordered"} for o in said])
    mixed = [o | {"component": "mixed"} for o in said + rng.sample(said, 200)]
    rng.shuffle(mixed)
    for index in range(0, len(mixed), 25):
        service.call("POST", "/observations", mixed[index : index + 25])
    ordered = service.component("ordered")
    assert ordered["failures"] > 5
    assert service.component("mixed") == ordered | {"component": "mixed"}


@pytest.mark.parametrize(
    ("bad", "place", "cause"),
    [
        ({"component": "x", "status": "dwon"}, "[1].status", "did you mean 'down'"),
        ({"component": "x", "status": "up", "tll": 5}, "[1].tll", "did you mean 'ttl'"),
        ({"status": "up"}, "[1]", "component"),
        ({"component": "x", "status": "up", "time": "2030-01-01 10:00"}, "[1].time", "time zone"),
        ({"component": "x", "status": "up", "time": 1.7e12}, "[1].time", "in seconds"),
        ({"component": "x", "status": "up", "time": "2999-01-01T00:00:00Z"}, "[1].time", "in the future"),
        ({"component": "x", "status": "up", "until": 5}, "[1].until", "already passed"),
        ({"component": "x\ny", "status": "up"}, "[1].component", "control character"),
    ],
)
def test_a_bad_entry_refuses_the_whole_list_and_is_named(service, bad, place, cause):
    reply = service.http.post("/api/v1/observations", json=[{"component": "innocent", "status": "up"}, bad])
    assert (reply.status_code, reply.headers["content-type"]) == (422, "application/problem+json")
    assert reply.json()["errors"][0]["path"].startswith(place)
    assert cause in reply.json()["detail"]
    assert service.http.get("/api/v1/components/innocent").status_code == 404


@pytest.mark.parametrize("body", [b"", b"{", b"NaN", b'"up"', b"[" * 100_000, b"\xff\xfe\x00"])
def test_a_body_that_is_no_observation_is_refused(service, body):
    assert service.http.post("/api/v1/observations", content=body).status_code == 422


def test_a_manual_observation_ends_after_four_hours(service):
    result = service.cli("observe", "by-hand", "DOWN", "--detail", "disk swap")
    assert result.returncode == 0
    assert "no model names" in result.stderr
    [source] = service.component("by-hand")["sources"]
    lasts = datetime.fromisoformat(source["until"]) - datetime.fromisoformat(source["time"])
    assert lasts.total_seconds() == pytest.approx(4 * 3600, abs=60)
    assert "disk swap" in service.cli("status").stdout
    assert json.loads(service.cli("status", "by-hand", "--json").stdout)["status"] == "down"


def test_an_up_that_another_source_overrules_says_so(service):
    service.observe("overruled", "down", source="probe")
    assert "still counts as down" in service.cli("observe", "overruled", "up").stderr


def test_status_shows_what_has_been_learned(service):
    service.put("learned", "events: {disk: {mtbf: 100d, mttr: 2h}}\ngates: {top: {or: [disk]}}")
    output = service.cli("status", "disk").stdout
    assert "Rates of disk in learned" in output
    assert "100d" in output


@pytest.mark.parametrize("far", [{"ttl": "9000y"}, {"ttl": 1e18}])
def test_maintenance_that_ends_beyond_the_calendar_breaks_no_answer(service, far):
    said = {"component": "endless", "status": "maintenance"} | far
    service.observe("endless", "up")
    assert service.http.post("/api/v1/observations", json=said).status_code in (200, 422)
    try:
        assert service.component("endless")["component"] == "endless"
        assert "windows" in service.get("/windows")
    finally:
        service.call("DELETE", "/components/endless")


def test_a_window_at_the_end_of_the_calendar_is_refused(service):
    window = {"components": ["last"], "start": "2999-12-30T23:00:00Z", "duration": "300d"}
    assert service.http.post("/api/v1/windows", json=window).status_code == 422
