"""The rule that tells symptoms from causes, case by case."""

import json

import pytest

from faultwatch_models import Model, assess, compile_model, load, loads
from faultwatch_models.forecast.occurrence import occurrence
from faultwatch_models.formats.loading import example_names
from faultwatch_models.schema.needs import graph_of
from tests.models.causes.world import World

EVENTS = "events: {web: , rack: , other: , a: , b: , c: }\ntrees: {t: {top: web}}\n"
RACK = EVENTS + "components: {web: {needs: [rack]}}"
WIKI = "hosts: {box: }\nservices: {wiki: {runs_on: box}}"
PAIR = "hosts: {h1: , h2: }\nservices: {web: {runs_on: [h1, h2]}}"


def started(text, *others):
    world = World(text, *others)
    return world.see(0, "up", *{ref.name for ref in world.graph if not ref.model})


@pytest.mark.parametrize("name", example_names())
def test_a_model_as_json_has_the_same_needs(name):
    model = load(f"example:{name}")
    assert graph_of(loads(json.dumps(model.to_json()))) == graph_of(model)


def test_a_label_named_cause_is_accepted_and_exported_under_another_name():
    model = loads(RACK + "\nlabels: {cause: x, team: a}")
    assert model.labels == {"cause": "x", "team": "a"}
    assert model.exported_labels() == {"model_cause": "x", "team": "a"}
    both = Model.model_validate({"labels": {"cause": "x", "model_cause": "y"}})
    assert both.exported_labels() == {"model_model_cause": "x", "model_cause": "y"}


@pytest.mark.parametrize(("lead", "causes"), [(-500, ["rack"]), (30, ["rack"]), (60, ["rack"]), (61, [])])
def test_it_is_a_symptom_unless_it_went_down_clearly_earlier(lead, causes):
    world = started(RACK).see(1000 - lead, "down", "web").see(1000, "down", "rack")
    assert world.caused_by("web") == causes
    assert world["web"].history.failures == (0 if causes else 1)


def test_a_symptom_that_outlasts_its_cause_becomes_one():
    world = started(RACK).see(1000, "down", "web", "rack").see(2000, "up", "rack")
    assert world.at(2119).caused_by("web") == ["rack"]
    assert world.at(2120).caused_by("web") == []
    assert world["web"].history.totals(2200) == (1, 1000, 80)
    assert world.see(3000, "down", "rack").caused_by("web") == []


def test_a_later_failure_counts_only_once_the_first_cause_is_back():
    world = started(EVENTS + "components: {web: {needs: [rack, other]}}").see(1000, "down", "web", "rack")
    assert world.see(2000, "down", "other").caused_by("web") == ["rack"]
    assert world.see(3000, "up", "rack").at(9000).caused_by("web") == ["other"]


@pytest.mark.parametrize(
    ("rack", "web", "causes"),
    [("down", "degraded", ["rack"]), ("degraded", "degraded", ["rack"]), ("degraded", "down", [])],
)
def test_a_cause_explains_nothing_worse_than_itself(rack, web, causes):
    assert started(RACK).see(100, rack, "rack").see(110, web, "web").caused_by("web") == causes


def test_a_stale_cause_keeps_its_symptoms_and_takes_no_new_ones():
    world = started(EVENTS + "components: {web: {needs: rack}, a: {needs: rack}}")
    world.see(100, "down", "rack", ttl=30).see(110, "down", "web").see(9000, "down", "a")
    assert (world.caused_by("web"), world.caused_by("a")) == (["rack"], [])


def test_a_needed_gate_gives_the_causes_of_what_makes_it_true():
    text = "gates: {q: {atleast: 2, of: [a, b, c]}}\ncomponents: {web: {needs: q}, a: {needs: rack}}"
    world = started(EVENTS + text).see(100, "down", "rack", "a").see(1000, "down", "web")
    assert world.caused_by("web") == []
    assert world.see(1020, "down", "b").caused_by("web") == ["b", "rack"]


def test_needs_reach_across_models_and_transfers():
    near = EVENTS + "gates: {net: {transfer: far/link}}\ncomponents: {web: {needs: [net]}}"
    far = "name: far\nevents: {x: , y: }\ngates: {link: {and: [x, y]}}\ncomponents: {x: {needs: [feed]}}"
    world = started(near, far).see(100, "down", "feed", "x", "y", "web")
    assert world.caused_by("web") == ["feed", "y"]


def test_in_a_cycle_the_first_to_fail_is_the_cause():
    text = EVENTS + "components: {a: {needs: [b, rack]}, b: {needs: a}, web: {needs: b}, c: {needs: c}}"
    world = started(text).see(90, "down", "web", "c").see(100, "down", "b").see(110, "down", "a")
    assert [world.caused_by(name) for name in ("a", "b", "c", "web")] == [["b"], [], [], ["b"]]
    world.see(120, "down", "rack")
    assert [world.caused_by(name) for name in ("a", "b", "web")] == [["rack"]] * 3
    world.see(500, "up", "rack").at(5000)
    assert sorted(len(world.caused_by(name)) for name in "ab") == [0, 1]


def test_imported_symptoms_are_no_evidence():
    world = World(RACK).imports("rack", [(0, 9000)], [(1000, 2000, "down")])
    world.imports("web", [(0, 9000)], [(990, 2010, "down"), (5000, 5100, "down")]).at(9000)
    world.components.refresh(["web"], 9000)
    assert world["web"].history.totals(9000) == (1, 9000 - 1020 - 100, 100)


def test_a_symptom_keeps_its_causes_when_needs_change_or_go():
    world = started(RACK).see(1000, "down", "web", "rack").see(2000, "up", "web", "rack")
    world.redefine(3000, EVENTS + "components: {web: {needs: [other]}}")
    world.see(4000, "down", "web", "rack").see(5000, "up", "web", "rack")
    world.see(6000, "down", "web", "other").see(7000, "up", "web", "other").redefine(90_000, None)
    assert [each[:3] for each in world["web"].symptoms] == [(1000, 2000, ("rack",)), (6000, 7000, ("other",))]
    assert world["web"].history.failures == 1
    assert world.findings_after_restart() == world.findings()


def test_needs_that_explained_no_outage_are_not_kept():
    world = started(RACK).see(1000, "down", "web", "rack").see(2000, "up", "web", "rack")
    for hour in range(1, 200):
        world.redefine(hour * 3600, EVENTS + f"components: {{web: {{needs: [node{hour}]}}}}")
    assert sum(map(len, world.components.ledger.past_needs.versions.values())) <= 4
    assert [each.caused_by for each in world["web"].symptoms] == [("rack",)]


def outcome(world):
    [tree] = compile_model(world.model).trees.values()
    risk, past = assess(tree, world.scenario), occurrence(tree, world.views, 0, world.now)
    return risk.occurred, past.periods.intervals


def test_planned_work_and_its_symptoms_spend_nothing_until_the_window_ends():
    world = started(WIKI).see(100, "maintenance", "box", until=1000).see(110, "down", "box", "wiki")
    assert outcome(world.see(900, "up", "box")) == (False, [])
    assert outcome(world.at(1010)) == (True, [(1000, 1010)])
    assert world.caused_by("wiki") == ["box"]


def test_an_outage_that_also_takes_a_failure_has_occurred():
    world = started(PAIR).see(100, "maintenance", "h1", until=9000).see(110, "down", "web@h1")
    assert world["web@h1"].condition.planned
    assert outcome(world.see(500, "down", "web@h2").at(600)) == (True, [(500, 600)])


def test_a_window_opened_on_a_failed_cause_makes_nothing_planned():
    world = started(WIKI).see(100, "down", "box", "wiki").see(110, "maintenance", "box", until=1000)
    assert not world["wiki"].condition.planned
    assert outcome(world.at(500)) == (True, [(100, 500)])


@pytest.mark.parametrize("delay", [1, 37, 60])
def test_a_window_opened_after_the_outage_began_explains_nothing(delay):
    world = started(RACK).see(100, "down", "web").see(100 + delay, "maintenance", "rack", until=1000)
    assert outcome(world.see(101 + delay, "down", "rack").at(500)) == (True, [(100, 500)])
    assert (world.caused_by("web"), world["web"].history.failures) == ([], 1)


def test_a_late_window_neither_completes_a_choice_nor_covers_a_slow_recovery():
    world = started(EVENTS + "components: {web: {needs: [{any_of: [a, b]}]}}").see(100, "down", "web")
    assert world.see(110, "maintenance", "a", until=999).see(120, "down", "b").caused_by("web") == []
    world = started(RACK).see(100, "down", "rack", "web").see(200, "up", "rack")
    assert outcome(world.see(210, "maintenance", "rack", until=999).at(500)) == (True, [(100, 500)])


def test_an_earlier_window_and_a_failure_that_is_noticed_late_still_explain():
    world = started(EVENTS + "components: {web: {needs: [{any_of: [a, b]}]}}")
    world.see(50, "maintenance", "a", until=999).see(100, "down", "web").see(120, "down", "b")
    assert world.caused_by("web") == ["a", "b"]
