"""Incidents and scheduled outages through the API, the metrics and the command line."""

import asyncio
import json
import time

import pytest
from markdown_it import MarkdownIt

from faultwatch.config import Shard
from faultwatch_models.values import format_time
from tests.programs import eventually
from tests.service.inside import done, inside

HOUR = 3600


def pair(prefix, needs=None):
    """Down when both of a pair are, or all of three others."""
    events = {f"{prefix}{name}": {"probability": 0.002} for name in "12xyz"}
    first, second, *others = events
    model = {
        "events": events,
        "gates": {"pair": {"and": [first, second]}, "rest": {"and": others}, "top": {"or": ["pair", "rest"]}},
        "trees": {"t": {"top": "top", "description": "Customers cannot buy"}},
    }
    if needs:
        model["components"] = {name: {"needs": [needs]} for name in (first, second)}
    return json.dumps(model)


def of(service, prefix, **query):
    return [
        each for each in service.get("/incidents", **query)["incidents"] if each["cause"].startswith(prefix)
    ]


def report(service, *rows):
    """Each row is a component, its status and the time."""
    observations = [{"component": name, "status": status, "time": at} for name, status, at in rows]
    service.call("POST", "/observations", [each | {"source": "probe"} for each in observations])


def test_the_failure_that_took_a_tree_down_is_its_cause(service):
    service.put("a", pair("a"))
    assert service.samples("tree_cause", model="a") == []
    for name in ("ax", "a1", "a2", "ay"):
        service.observe(name, "down")
    found = of(service, "a")
    assert [(each["cause"], each["trees"][0]["occurred"]) for each in found[:2]] == [
        ("a2", True),
        ("a1", False),
    ]
    assert [each["level"] == "red" for each in found] == [True, False, False, False]
    assert found[0]["summary"] == "Customers cannot buy. a2 is down. Restore a2."
    assert [each.labels["cause"] for each in service.samples("tree_cause", model="a")] == ["a2"]
    assert service.metric("incident_level", cause="a2") == 3
    assert service.metric("incident_level", cause="ax") < 3
    assert service.metric("tree_description", model="a", description="Customers cannot buy") == 1
    for name in ("ax", "a1", "a2", "ay"):
        service.observe(name, "up")
    assert of(service, "a") == service.samples("tree_cause", model="a") == []
    assert service.metric("incident_level", cause="a2") is None


def test_symptoms_in_any_order_are_one_incident_across_models(service):
    for name in "pq":
        service.put(name, pair(name, needs="zone"))
    service.observe("zone", "up", time=time.time() - 300, source="probe")
    start = int(time.time()) - 100
    names = ["p1", "q2", "zone", "q1", "p2"]
    report(service, *((name, "down", start + 5 * index) for index, name in enumerate(names)))
    (found,) = of(service, ("p", "q", "zone"))
    assert (found["cause"], found["since"], found["suspected"]) == ("zone", format_time(start), False)
    assert (found["symptoms"], [each["model"] for each in found["trees"]]) == (
        ["p1", "p2", "q1", "q2"],
        ["p", "q"],
    )
    assert found["summary"] == "Customers cannot buy. zone is down, with 4 others. Restore zone."
    assert len(service.samples("tree_cause", cause="zone")) == 2
    assert len(service.samples("component_caused_by", cause="zone")) == 4
    assert service.metric("incident_symptoms", cause="zone") == 4
    report(service, ("zone", "up", start + 40), *((name, "up", start + 50) for name in found["symptoms"]))
    (ended,) = of(service, ("p", "q", "zone"), last="1h")
    assert [each["downtime_seconds"] for each in ended["trees"]] == [30, 35]
    assert (ended["downtime_seconds"], ended["ended"], ended["status"]) == (
        35,
        format_time(start + 50),
        "down",
    )
    assert service.samples("component_caused_by", cause="zone") == []


def test_a_cause_that_is_not_observed_is_suspected(service):
    service.put("r", pair("r", needs="rack"))
    start = int(time.time()) - 100
    report(service, ("r1", "down", start), ("r2", "down", start + 5))
    (found,) = of(service, "r")
    assert (found["cause"], found["suspected"], found["posterior"] > 0.9) == ("rack", True, True)
    assert found["summary"].endswith("likely), with 2 components down. Check rack.")
    assert service.metric("incident_suspected", cause="rack") == 1
    report(service, ("r1", "up", start + 20), ("r2", "up", start + 25))
    (ended,) = of(service, "r", last="1h")
    assert (ended["suspected"], ended["posterior"], ended["downtime_seconds"]) == (
        True,
        found["posterior"],
        15,
    )


def test_planned_work_answers_for_its_symptoms_until_its_window_ends(service):
    service.put("u", pair("u", needs="ups"))
    reply = service.call("POST", "/windows", {"components": ["ups"], "name": "battery"})
    assert reply["warnings"][0].startswith("u/t will be down from")
    for name in ("u1", "u2", "ux"):
        service.observe(name, "down")
    work, failure = of(service, "u", last="1h")
    assert (work["cause"], work["planned"], work["downtime_seconds"]) == ("ups", True, 0)
    assert (
        work["summary"]
        == "u/t is out of service. Customers cannot buy. ups is in planned maintenance, with 2 others."
    )
    assert (failure["cause"], failure["trees"][0]["down"]) == ("ux", False)
    service.call("DELETE", "/windows/battery")
    work = of(service, "u", last="1h")[0]
    assert (work["cause"], work["planned"], work["suspected"]) == ("ups", False, False)
    assert work["trees"][0]["occurred"]
    assert (
        service.metric("incident_planned", cause="ups"),
        service.metric("incident_suspected", cause="ups"),
    ) == (0, 0)


def test_a_cause_that_no_model_names_is_listed_and_is_not_shown_as_green(service):
    service.observe("orphan", "degraded")
    (found,) = of(service, "orphan")
    assert (found["trees"], found["status"], found["planned"]) == ([], "degraded", False)
    assert service.metric("incident_level", cause="orphan") is None
    assert service.cli("incidents", "orphan").stdout.startswith("orphan: in no tree")


def test_downtime_is_charged_once_and_flapping_is_one_incident(service):
    service.put("b", pair("b"))
    start = int(time.time()) - 500
    report(service, ("b1", "down", start), ("b2", "down", start + 100), ("b2", "up", start + 130))
    report(service, ("b2", "down", start + 150), ("b1", "up", start + 200), ("b2", "up", start + 210))
    report(service, ("b2", "down", start + 400), ("b2", "up", start + 410))
    assert of(service, "b") == []
    found = of(service, "b", last="7d")
    assert [(each["cause"], each["since"], each["ended"], each["downtime_seconds"]) for each in found] == [
        ("b2", format_time(start + 100), format_time(start + 210), 80),
        ("b1", format_time(start), format_time(start + 200), 0),
        ("b2", format_time(start + 400), format_time(start + 410), 0),
    ]
    assert (found[0]["level"], found[0]["trees"][0]["downtime_seconds"]) == ("red", 80)
    entries = found[0]["timeline"]
    assert [(each["status"], each["source"]) for each in entries if each["kind"] == "component"] == [
        ("down", "probe"),
        ("up", "probe"),
    ] * 2
    outages = [each["time"] for each in entries if each["kind"] == "tree" and each["occurred"]]
    assert outages == [format_time(start + 100), format_time(start + 150)]
    assert [each["since"] for each in of(service, "b", last="200s")] == [format_time(start + 400)]


def test_a_redesign_does_not_change_the_downtime_of_an_earlier_incident(service):
    service.put("v", pair("v"))
    start = int(time.time()) - 100
    report(service, ("v1", "down", start), ("v2", "down", start + 10), ("v2", "up", start + 30))
    service.put("v", pair("v").replace('"and": ["v1", "v2"]', '"and": ["v1", "v2", "vx"]'))
    assert {each["cause"]: each["downtime_seconds"] for each in of(service, "v", last="1h")} == {
        "v1": 0,
        "v2": 20,
    }


def test_a_planned_outage_costs_nothing(service):
    service.put("c", pair("c"))
    reply = service.call("POST", "/windows", {"components": ["c1", "c2"], "name": "both"})
    assert [each["open"] for each in reply["scheduled_outages"]] == [True]
    service.observe("c1", "down")
    assert [(each["planned"], each["level"] == "red") for each in of(service, "c")] == [
        (True, True),
        (True, False),
    ]
    assert service.metric("incident_planned", cause="c1") == 1
    service.observe("c1", "up")
    service.call("DELETE", "/windows/both")
    found = of(service, "c", last="1h")
    assert [(each["planned"], each["downtime_seconds"]) for each in found] == [(True, 0), (True, 0)]
    assert all(each["ended"] for each in found)


def test_the_command_fits_80_columns_and_a_review_keeps_text_as_text(service):
    service.put("long-model-name", pair("d-a-rather-long-name-"))
    detail = "<b>a | b</b> *c* _d_ [e](f) `g` &amp; \\ " + "word " * 30 + "end"
    for name in "12":
        service.observe(f"d-a-rather-long-name-{name}", "down", detail=detail)
    text = service.cli("incidents", "--last", "7d").stdout
    assert "d-a-rather-long-name-2: red, OUTAGE" in text
    assert max(map(len, text.splitlines())) <= 80
    review = service.cli("incidents", "d-a-rather-long-name-2", "--markdown").stdout
    inline = [each.children for each in MarkdownIt().enable("table").parse(review) if each.children]
    assert {token.type for tokens in inline for token in tokens} == {"text"}
    assert detail in [tokens[0].content for tokens in inline]
    assert json.loads(service.cli("incidents", "--json").stdout) == service.get("/incidents")


@pytest.mark.parametrize("last", ["0s", "-1d", "soon", "nan"])
def test_a_bad_period_is_refused(service, last):
    result = service.cli("incidents", f"--last={last}")
    assert (result.returncode, "last" in result.stderr) == (2, True)


def test_overlapping_windows_are_accepted_with_a_warning(service):
    service.put("e", pair("e"))
    start = int(time.time()) + 10 * HOUR

    def add(component, offset, name):
        at = format_time(start + offset * HOUR)
        result = service.cli("window", "add", component, "--start", at, "--for", "2h", "--name", name)
        assert result.returncode == 0
        return result.stderr

    assert add("e1", 0, "first") == add("e2", 2, "abutting") == ""
    assert add("e2", 1, "second") == (
        f"warning: e/t will be down from {format_time(start + HOUR)} to {format_time(start + 2 * HOUR)}, "
        "by this window and window first (e1).\n"
    )
    assert add("ex", 1, "harmless") == ""
    (outage,) = [each for each in service.get("/windows")["scheduled_outages"] if each["model"] == "e"]
    assert [each["name"] for each in outage["windows"]] == ["first", "second"]
    assert "e1 (first), e2 (second)" in service.cli("window", "list").stdout
    metric = "tree_scheduled_outage_timestamp_seconds"
    eventually(lambda: service.metric(metric, model="e") == start + HOUR)
    service.call("DELETE", "/windows/second")
    eventually(lambda: service.metric(metric, model="e") is None)
    service.observe("e2", "down")
    assert add("e1", 0, "first").endswith("by this window, if e2 is still out.\n")
    listed = service.get("/windows")
    assert [
        each["unless_restored"] for each in listed["outages_unless_restored"] if each["model"] == "e"
    ] == [["e2"]]
    assert "e" not in [each["model"] for each in listed["scheduled_outages"]]


def test_a_model_that_cannot_be_computed_makes_the_reply_stale(empty_redis):
    async def scenario():
        async with inside(empty_redis) as (monitor, http):
            await done(http.put("/api/v1/models/f", content=pair("f")))
            assert not (await done(http.get("/api/v1/incidents"))).json()["stale"]
            monitor.replica.models.failures["f"] = "out of memory"
            reply = (await done(http.get("/api/v1/incidents"))).json()
            assert (reply["stale"], reply["doubts"][0]["detail"]) == (
                True,
                "the trees of f are absent or old",
            )

    asyncio.run(scenario())


@pytest.mark.long
def test_replicas_and_shards_agree_and_a_restart_keeps_incidents(lab):
    settings = {"redis_url": lab.redis().url, "lease": 2, "retention": {"reorder_window": 2}}
    shards = [lab.service(start=False, shard=f"{n}/2", **settings).start(wait=False) for n in (0, 1)]
    for each in shards:
        each.wait_for(lambda each=each: each.http.get("/readyz").is_success)
    models = [next(name for name in "ghijklmn" if Shard(n, 2).owns(name)) for n in (0, 1)]
    for name in models:
        shards[0].put(name, pair("s"))
    for name, status in (("sx", "down"), ("sx", "up"), ("s1", "down"), ("s2", "down"), ("s1", "up")):
        shards[0].observe(name, status, detail=f"{name} is {status}")
    shards[0].put("w", pair("w", needs="hall"))
    for name in ("w1", "hall"):
        shards[0].observe(name, "down")
    shards[0].call("POST", "/windows", {"components": ["sx", "sy", "sz"], "start": time.time() + HOUR})

    def answers(service):
        return service.get("/incidents"), service.get("/incidents", last="1d"), service.get("/windows")

    eventually(lambda: answers(shards[0]) == answers(shards[1]) and not answers(shards[0])[0]["stale"])
    before = answers(shards[0])
    first, second = before[1]["incidents"][:2]
    assert (second["cause"], second["symptoms"]) == ("hall", ["w1"])
    assert (first["cause"], first["ended"], first["timeline"][0]["detail"]) == ("s2", None, "s2 is down")
    assert [(each["model"], each["downtime_seconds"] > 0) for each in first["trees"]] == [
        (name, True) for name in sorted(models)
    ]
    assert [each["model"] for each in before[2]["scheduled_outages"]] == sorted(models)
    for shard, name in zip(shards, models, strict=True):
        assert [each.labels["model"] for each in shard.samples("tree_cause", cause="s2")] == [name]
        assert shard.metric("incident_level", cause="s2") > 0
    shards[0].kill()
    del shards[0].settings["shard"]
    shards[0].start()
    eventually(lambda: answers(shards[0]) == answers(shards[1]) == before)
