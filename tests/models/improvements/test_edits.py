import json
from math import inf

import pytest

from faultwatch_models import assess, compile_model, loads
from faultwatch_models.formats.loading import example_names, read_source
from faultwatch_models.formats.writing import Format, dumps
from faultwatch_models.improvements import advice, apply_edit, improve
from faultwatch_models.inventory.building import build_model, read_overlay
from faultwatch_models.inventory.records import Inventory
from tests.models.improvements.topologies import random_topology

FORMS = """
x-rates: &rates {mtbf: 20d, mttr: 5h}
zones: [east, west]
modules:
  mirror:
    parameters: {disks: {required: true}}
    events: {$name/$disks: {mtbf: 30d, mttr: 2d}}
    gates: {$name: {and: [$name/$disks]}}
parts:
  data: {module: mirror, disks: [a, b]}
  feed1: {module: power_feed, mains: grid, mains_mtbf: 9d}
  feed2: {module: power_feed, mains: grid, mains_mtbf: 9d}
  h3: {module: server, zone: west}
hosts:
  h1: &host
    zone: east
    <<: *rates
  h2: *host
services:
  "007":
  single: {runs_on: h1, component: probe, <<: *rates}
  named: {instances: [n1, n2], runs_on: h1, <<: *rates}
  counted: {instances: 2, runs_on: [h1, h2], beta: 10%, <<: *rates}
  uneven:
    instances: {u1: {runs_on: h1, mtbf: 9d, mttr: 9h}, u2: h2}
  listed: {runs_on: [h1, h2], <<: *rates}
  lone: {runs_on: h2, <<: *rates}
  app: {runs_on: h3, needs: [single, named, counted, uneven, listed, lone, data, {any_of: [feed1, feed2]}]}
  site: {all_of: [app, "007", pump, valve, lone_down]}
events:
  pump: {weibull: {scale: 100d, shape: 2, mttr: 1h}}
  valve: {periodic_test: {mttf: 9y, interval: 30d, mttr: 1d}}
common_cause:
  release: {members: [listed@h1_down, listed@h2_down], mgl: [0.2]}
"""


def pods(name, *nodes):
    return {"instances": {f"{name}-{node}": {"node": node} for node in nodes}}


def availability(model, tree):
    return 1 - assess(compile_model(model).trees[tree]).design.upper


def assert_promises_hold(text, tree, *, from_file=True, limit=5):
    result = improve(loads(text), tree, sources=[text] if from_file else [], limit=limit, seconds=inf)
    assert result["edits_apply_to"] == ("file" if from_file else "model")
    assert not any("invalid" in note for note in result["notes"])
    text = text if from_file else dumps(loads(text), Format.YAML)

    assert 1 - result["availability"] == pytest.approx(1 - availability(loads(text), tree), rel=1e-7)

    def check(edited, promise):
        verdict = assess(compile_model(loads(edited)).trees[tree]).meets_objective
        assert promise.get("meets_objective", verdict) == verdict
        found = availability(loads(edited), tree)
        assert 1 - found == pytest.approx(1 - promise["availability_after"], rel=1e-7), promise["summary"]

    for each in result["improvements"]:
        check(apply_edit(text, each["edit"]), each)
    if sequence := result["sequence"]:
        check(apply_edit(text, sequence["edit"]), sequence)
        for step in sequence["steps"]:
            check(text := apply_edit(text, step["edit"]), step)
    return result


@pytest.mark.parametrize("name", example_names())
def test_each_edit_of_an_example_gives_the_figure_promised(name):
    text = read_source(f"example:{name}")
    for tree in list(loads(text).all_trees())[:1]:
        assert_promises_hold(text, tree, limit=8 if name == "shop" else 2)


@pytest.mark.long
@pytest.mark.parametrize("from_file", [True, False])
@pytest.mark.parametrize("seed", [1, 2])
def test_each_edit_of_a_random_topology_gives_the_figure_promised(seed, from_file):
    result = assert_promises_hold(json.dumps(random_topology(seed, betas=True)), "site", from_file=from_file)
    assert len(result["improvements"]) > 5


@pytest.mark.long
def test_edits_fit_every_way_to_write_a_service(monkeypatch):
    monkeypatch.setattr(advice, "_LEAST_SHARE_OF_BEST", 0)
    result = assert_promises_hold(FORMS, "site", limit=99)
    grown = {each["target"] for each in result["improvements"] if each["kind"] == "add_instance"}
    assert grown >= {"single", "named", "counted", "uneven", "listed", "lone", "data/a", "pump"}


def test_the_topology_of_a_stored_model_is_recovered():
    stored, written = (
        improve(loads(FORMS), sources=each, limit=1, seconds=inf)["improvements"][0] for each in ([], [FORMS])
    )
    assert stored["summary"] == written["summary"]
    assert stored["availability_after"] == pytest.approx(written["availability_after"], rel=1e-12)


def test_a_file_that_has_changed_since_is_not_edited():
    result = improve(loads(FORMS), sources=[FORMS.replace("20d", "21d")], limit=1)
    assert result["edits_apply_to"] == "model"


def test_an_edit_rewrites_only_its_entry():
    text = read_source("example:shop").decode()
    edited = apply_edit(text, "services: {sessions: {mttr: 5m}, new: {}}")
    assert set(edited.splitlines()) ^ set(text.splitlines()) == {
        "  sessions: {runs_on: [node-a, node-b, node-c], mtbf: 90d, mttr: 15m}",
        "  sessions: {runs_on: [node-a, node-b, node-c], mtbf: 90d, mttr: 5m}",
        "  new: {}",
    }


def test_an_edit_of_an_anchor_leaves_its_aliases_as_they_were():
    events = loads(apply_edit(read_source("example:shop"), "zones: {zone-a: {mttr: 1h}}")).events
    assert (events["zone-a_down"].mttr, events["zone-b_down"].mttr) == (3600, 3 * 3600)


def test_the_edits_of_a_discovered_model_are_for_its_overlay(monkeypatch):
    monkeypatch.setattr(advice, "_LEAST_SHARE_OF_BEST", 0)
    inventory = Inventory.model_validate(
        {
            "nodes": {"n1": {}, "n2": {}},
            "services": {"web": pods("web", "n1", "n2"), "cache": pods("cache", "n1"), "ads": {}, "bank": {}},
            "calls": [{"caller": "web", "callee": name} for name in ("cache", "ads", "bank")],
        }
    )
    overlay = """
    discover: prod
    hosts: [n1, n2]
    events: {bank_down: {mtbf: 9d, mttr: 1h}}
    services: {web: {optional: ads}}
    """
    result = improve(
        build_model(inventory, read_overlay(overlay)), "web", sources=[overlay], limit=20, seconds=inf
    )
    assert result["edits_apply_to"] == "overlay"
    first, *_ = found = result["improvements"]
    assert first["edit"] == "# In the real system: Add an instance of cache on n2.\n"
    assert "the rates of cache (a default)" in first["rests_on"]
    assert "add_instance:bank" not in [each["id"] for each in found]
    grown = inventory.services | {"cache": type(inventory.services["web"])(**pods("cache", "n1", "n2"))}
    model = build_model(inventory.model_copy(update={"services": grown}), read_overlay(overlay))
    assert availability(model, "web") == pytest.approx(first["availability_after"], rel=1e-12)
    wishes = [each for each in found if each["nature"] == "wish"]
    assert len({each["kind"] for each in wishes}) == 4
    for wish in wishes:
        model = build_model(inventory, read_overlay(apply_edit(overlay, wish["edit"])))
        assert availability(model, "web") == pytest.approx(wish["availability_after"], rel=1e-12), wish["id"]


@pytest.mark.parametrize("small", ["x", "y"])
def test_an_instance_on_a_discovered_cycle_counts_as_discovery_will_count_it(small):
    def model(**placed):
        services = {name: pods(name, *nodes) for name, nodes in placed.items()}
        services["x"] |= {"entrance": True, "probed": True}
        calls = [{"caller": "x", "callee": "y"}, {"caller": "y", "callee": "x"}]
        found = {"nodes": {"n1": {}, "n2": {}}, "services": services, "calls": calls}
        return build_model(Inventory.model_validate(found))

    both = {"x": ["n1", "n2"], "y": ["n1", "n2"]}
    first = improve(model(**both | {small: ["n1"]}), "x", limit=1, seconds=inf)["improvements"][0]
    assert first["summary"] == f"Add an instance of {small} on n2"
    assert first["availability_after"] == pytest.approx(availability(model(**both), "x"), rel=1e-12)
