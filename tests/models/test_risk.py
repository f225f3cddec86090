import json

import pytest
from pytest import approx

from faultwatch_models import Condition, InputError, Scenario, Status, assess, compile_model, load, loads

PAIR = "events: {{a: {{probability: {p}}}, b: {{probability: {p}}}}}\ngates: {{top: {{and: [a, b]}}}}\n"


def figures(model, conditions=None, **settings):
    [tree] = compile_model(model).trees.values()
    scenario = Scenario(conditions) if conditions else Scenario.parse(model, settings)
    return assess(tree, scenario).to_json()


def pair(p=0.01, more=""):
    return loads(PAIR.format(p=p) + more)


def test_mail_with_one_server_down():
    tree = figures(load("example:mail"), mta1="down")
    assert (tree["baseline"], tree["probability"]) == approx((9.321353e-4, 2.149004e-2), rel=1e-6)
    assert (tree["level"], tree["failures_to_outage"]) == ("orange", 1)
    assert tree["single_points_of_failure"] == ["e18", "e24", "e5", "e7", "e8"]
    assert tree["baseline_single_points_of_failure"] == ["e5", "e7", "e8"]
    assert not tree["occurred"] and not tree["planned"]


def test_up_is_never_evidence():
    tree = figures(pair(), a="up", b="up")
    assert (tree["probability"], tree["ratio"], tree["level"]) == (tree["baseline"], 1, "green")


def test_maintenance_sets_its_own_event_or_else_the_down_event():
    assert figures(load("example:mail"), mta1="maintenance")["true_events"] == ["e16"]
    assert figures(pair(), a="maintenance")["true_events"] == ["a"]


def test_the_maintenance_fallback_is_decided_for_each_tree():
    model = loads("""
        events: {hw: {component: a}, work: {component: a, when: maintenance}}
        trees: {hardware: {top: hw}, any: {top: either}}
        gates: {either: {or: [hw, work]}}""")
    trees, scenario = compile_model(model).trees, Scenario.parse(model, {"a": "maintenance"})
    assert {name: assess(tree, scenario).true_events for name, tree in trees.items()} == {
        "hardware": ("hw",),
        "any": ("work",),
    }


def test_degraded_counts_as_up_unless_an_event_stands_for_it():
    assert figures(pair(), a="degraded")["ratio"] == 1
    model = loads("events: {slow: {probability: 0.1, component: a, when: degraded}}\ngates: {top: slow}")
    assert figures(model, a="degraded")["occurred"]
    assert figures(model, a="down")["occurred"]


def test_an_event_with_when_never_ignores_its_component():
    model = loads("events: {conf: {probability: 0.1, component: a, when: never}}\ngates: {top: conf}")
    tree = figures(model, a="down")
    assert (tree["probability"], tree["unobserved_inputs"]) == (0.1, [])


def test_an_outage_by_maintenance_is_red_and_planned_but_has_not_occurred():
    tree = figures(pair(), a="down", b="maintenance")
    assert (tree["level"], tree["failures_to_outage"], tree["single_points_of_failure"]) == ("red", 0, [])
    assert (tree["occurred"], tree["planned"]) == (False, True)


def test_maintenance_that_adds_nothing_to_an_outage_is_not_planned():
    tree = figures(load("example:mail"), router="down", mta1="maintenance")
    assert (tree["occurred"], tree["planned"]) == (True, False)


@pytest.mark.parametrize("began_in_window", [True, False])
def test_down_during_maintenance_is_planned_if_it_began_in_the_window(began_in_window):
    condition = Condition(Status.DOWN, maintenance=True, planned=began_in_window)
    assert figures(pair(), {"a": condition})["planned"] is began_in_window


@pytest.mark.parametrize(
    ("p", "level"),
    [(9e-5, "yellow"), (1e-4, "yellow"), (9e-3, "yellow"), (0.01, "orange"), (0.1, "red"), (0.6, "red")],
)
def test_levels(p, level):
    assert figures(pair(p), a="down")["level"] == level


def test_objective_and_thresholds_move_the_levels():
    assert figures(pair(0.01, "trees: {t: {top: top, objective: 99.99%}}"), a="down")["level"] == "red"
    assert (
        figures(pair(0.01, "trees: {t: {top: top, thresholds: {orange: 50}}}"), a="down")["level"] == "yellow"
    )


def test_unbounded_figures_are_null_and_zero_over_zero_is_one():
    assert figures(pair(0))["ratio"] == 1
    tree = figures(pair(0), a="down", b="down")
    assert tree["ratio"] is None and tree["importance"]["a"]["rrw"] is None
    assert json.loads(json.dumps(tree, allow_nan=False)) == tree


def test_an_event_set_to_one_is_true():
    assert figures(pair(), a="0.5")["probability"] == approx(0.005)
    assert figures(pair(), a="1", b="100%")["occurred"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mta3": "down"}, "unknown component 'mta3'"),
        ({"mta1": "dwon"}, "did you mean 'down'"),
        ({"mta1": "0.5"}, "unknown event"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Scenario.parse(load("example:mail"), settings)


def test_learned_baselines_replace_the_written_ones_in_both_views():
    [tree] = compile_model(pair()).trees.values()
    learned = {"a": 0.1, "b": 0.2}
    assert assess(tree, Scenario(baselines=learned)).baseline == approx(0.02)
    risk = assess(tree, Scenario({"a": Condition(Status.DOWN)}, baselines=learned))
    assert (risk.baseline, risk.probability, risk.true_events) == (approx(0.02), approx(0.2), ("a",))
