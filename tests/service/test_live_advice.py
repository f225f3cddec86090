"""What `why`, `what-if` and `status` tell someone who is on call, through a running service."""

import json
from unittest.mock import patch

import pytest

from faultwatch.cli import trees
from faultwatch_models import InputError, load
from tests.programs import eventually
from tests.service.harness import Service

MODELS = {
    "hosts": """
hosts: {h1: {mtbf: 999h, mttr: 1h}, h2: {mtbf: 999h, mttr: 1h}}
services: {web: {runs_on: [h1, h2], mtbf: 999h, mttr: 1h, beta: 0.1}}
""",
    "planned": """
hosts: {box: {mtbf: 999h, mttr: 1h}}
services: {wiki: {runs_on: box, mtbf: 999h, mttr: 1h}}
trees: {wiki: {top: wiki, objective: 99.9%}}
""",
    "sites": """
events: {a_web: {mtbf: 30d, mttr: 1h}, a_db: {mtbf: 30d, mttr: 1h}, b_site: {mtbf: 10d, mttr: 6h}}
gates: {out: {and: [{or: [a_web, a_db]}, b_site]}}
""",
    "brain": """
events: {link: &e {mtbf: 100h, mttr: 1h}, nodeA: *e, nodeB: *e}
gates: {split: {and: [link, {not: nodeA}, {not: nodeB}]}}
""",
    "power": """
events: {ups: {mtbf: 100h, mttr: 10h}, mains: {mtbf: 50h, mttr: 1h}}
gates: {dark: {priority_and: [ups, mains]}}
""",
    "racked": """
events: {cache: {mtbf: 100h, mttr: 1h}}
components: {cache: {needs: [rack]}}
gates: {cold: cache}
""",
    "shop": json.dumps(load("example:shop").to_json()),
}
SHOP = sorted(load("example:shop").component_names())


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    service = Service(tmp_path_factory.mktemp("advice")).start()
    try:
        for name, text in MODELS.items():
            service.put(name, text)
        yield service
    finally:
        service.discard()


@pytest.fixture
def live(running):
    yield running
    for row in running.get("/components")["components"]:
        if row["observed"]:
            running.call("DELETE", f"/components/{row['component']}")


def why(service, name, statuses):
    """The answer, once it has taken in these statuses."""
    service.call("POST", "/observations", [{"component": c, "status": s} for c, s in statuses.items()])
    out = {component for component, status in statuses.items() if status != "up"}
    answers = []

    def is_current():
        answers.append(service.tree(*name.split("/"), "/why"))
        return {each["component"] for each in answers[-1]["out"] + answers[-1]["causes"]} >= out

    eventually(is_current)
    return answers[-1], " ".join(answers[-1]["sentences"])


def test_a_host_is_restored_and_not_the_instance_on_it(live):
    answer, text = why(live, "hosts/web", {"h2": "up", "web@h2": "up", "h1": "down", "web@h1": "down"})
    assert (answer["level"], answer["probability"]) == ("yellow", pytest.approx(0.002, rel=0.01))
    assert [(each["component"], each["symptoms"]) for each in answer["causes"]] == [("h1", ["web@h1"])]
    assert [row["component"] for row in answer["restore"]] == ["h1"]
    assert "Up, but one failure from an outage" in text and "Restore h1 first" in text
    gate = live.call("POST", "/what-if", {"set": {"h1": "up"}, "max_level": "green"})
    assert gate["gate"]["passed"] and gate["trees"][0]["after"]["true_events"] == []


def test_planned_work_and_its_symptom_are_no_outage_that_occurred(live):
    answer, text = why(live, "planned/wiki", {"box": "maintenance", "wiki": "down"})
    assert (answer["occurred"], answer["planned"]) == (False, True)
    assert answer["repair"]["in_maintenance"] == ["box"]
    assert "for planned maintenance" in text and "box is in planned maintenance: ask" in text


def test_a_set_of_repairs_is_given_before_an_outage(live):
    answer, text = why(live, "sites/out", {"a_web": "down", "a_db": "down", "b_site": "up"})
    assert (answer["repair"]["components"], answer["smallest_repair"]) == (["a_db", "a_web"], None)
    assert "Restore a_db and a_web" in text
    assert "Risk removed" not in live.cli("why", "sites").stdout


def test_a_repair_that_would_cause_the_outage_is_warned_of(live):
    answer, text = why(live, "brain/split", {"link": "down", "nodeA": "down", "nodeB": "up"})
    assert answer["repairs_causing_outage"] == ["nodeA"]
    assert "Do not restore nodeA yet" in text


def test_an_order_that_can_no_longer_happen_gives_one_answer(live):
    answer, _ = why(live, "power/dark", {"ups": "up", "mains": "down"})
    [tree] = live.call("POST", "/what-if", {"set": {"ups": "down"}})["trees"]
    assert (answer["probability"], answer["leave_alone"], tree["after"]["probability"]) == (0, [], 0)


def test_a_cause_that_no_gate_names_can_be_restored(live):
    answer, _ = why(live, "racked/cold", {"rack": "down", "cache": "down"})
    assert answer["smallest_repair"] == ["rack"] and not answer["causes"][0]["suspected"]
    [tree] = live.call("POST", "/what-if", {"set": {"rack": "up"}})["trees"]
    assert (tree["before"]["occurred"], tree["after"]["occurred"]) == (True, False)


def test_nothing_is_said_to_be_up_unless_it_is_seen(live):
    assert "State unknown, as nothing observes it." in live.cli("why", "shop").stdout
    assert live.cli("why").stdout.startswith("There is no incident")
    live.observe("b_site", "up", ttl="0.05s")
    eventually(lambda: "State uncertain, as its inputs are stale." in live.cli("why", "sites").stdout)


def test_a_bare_why_says_what_the_trees_that_are_still_up_need(live):
    places = {"lost": ["z2"], "one": ["z2", "z0"], "two": ["z2", "z0"], "three": ["z2", "z1"]}
    model = {
        "zones": {zone: {"mtbf": "900d", "mttr": "1h"} for zone in ("z0", "z1", "z2")},
        "services": {name: {"runs_on": zones, "mtbf": "90d", "mttr": "1h"} for name, zones in places.items()},
    }
    live.put("wide", json.dumps(model))
    try:
        why(live, "wide/lost", {"z0": "up", "z1": "up", "z2": "down"})
        answer = json.loads(live.cli("why", "--json").stdout)
        assert (answer["tree"], answer["repair"]["components"]) == ("lost", ["z2"])
        assert answer["incident"]["leave_alone"] == ["z0", "one@z0", "three@z1", "two@z0", "z1"]
        text = " ".join(live.cli("why").stdout.split())
        assert "leave these alone, most needed first: z0, one@z0," in text
    finally:
        live.call("DELETE", "/models/wide")


def test_a_tree_named_in_full_is_found_without_the_list_of_all(live):
    with patch.object(trees, "fetch_overview", wraps=trees.fetch_overview) as overview:
        assert trees.fetch_tree(live.url, ["sites/out"])["tree"] == "out"
        overview.assert_not_called()
    for wrong in ("sites/otu", "sites/out/why", "sites/out/cut-sets"):
        with pytest.raises(InputError, match="unknown tree"):
            trees.fetch_tree(live.url, [wrong])


def test_a_lost_zone_leads_why_and_status(live):
    lost = [name for name in SHOP if name.endswith(("node-a", "zone-a")) or name in ("tools", "egress")]
    why(live, "shop/checkout", dict.fromkeys(SHOP, "up") | dict.fromkeys(lost, "down"))
    text = live.cli("why").stdout
    assert text.startswith("Customers cannot buy. zone-a is down") and "Restore zone-a first" in text
    assert text.count("Restore zone-a") == 1
    assert "_down" not in text
    status = live.cli("status").stdout
    assert status.startswith("Customers cannot buy. zone-a is down")
    assert max(map(len, status.splitlines())) <= 80
    assert {f"{tree['model']}/{tree['tree']}" for tree in live.get("/risk")["trees"]} <= set(status.split())


def test_a_suspected_host_can_be_restored(live):
    seen = {
        name: "down" if name.endswith("@node-b") else "up"
        for name in SHOP
        if name not in ("node-b", "etcd-2")
    }
    answer, text = why(live, "shop/checkout", seen)
    assert [(each["component"], each["suspected"]) for each in answer["causes"]] == [("node-b", True)]
    assert "node-b is suspected" in text and "Check node-b. If node-b is really out" in text
    assert "Restore" not in text
    [tree] = live.call("POST", "/what-if", {"set": {"node-b": "up"}})["trees"]
    assert tree["after"]["true_events"] == []
