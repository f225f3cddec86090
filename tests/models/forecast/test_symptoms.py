"""Symptoms come back with their causes, and planned downtime is told apart."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from faultwatch_models import Condition, Status, loads
from faultwatch_models.causes.dependents import Dependents
from faultwatch_models.forecast import expectations, forecast, planned_downtime
from faultwatch_models.forecast.symptoms import MAX_OUTAGES
from faultwatch_models.schema.needs import graph_of
from tests.models.forecast.simulation import RUNS, agrees, play, repairable, scheduled
from tests.models.forecast.test_curve import DAY, DOWN, HOUR, NOW, UP, at, learned, rates, situation, tree_of

EVENTS = {"rack": rates(2000, 6), "a": rates(100, 0.2), "b": rates(100, 30), "c": rates(30, 1)}
SYMPTOM = Condition(Status.DOWN, caused_by=("rack",))
PLANNED = SYMPTOM._replace(planned=True)


def own_courses(random, events=EVENTS):
    return {name: repairable(random, each["mtbf"], each["mttr"], False, DAY) for name, each in events.items()}


@pytest.mark.parametrize(
    "top",
    [
        {"and": ["a", "b"]},
        {"and": ["a", "b", "c"]},
        {"and": [{"or": ["rack", "a"]}, {"or": ["rack", "b"]}, "c"]},
        {"and": [{"not": "a"}, "c"]},
    ],
)
def test_symptoms_come_back_together_when_their_cause_is_repaired(top):
    random = np.random.default_rng(1)
    leaves = {f"own {name}": course for name, course in own_courses(random).items()}
    leaves["outage"] = np.ones(RUNS, bool), random.exponential(6 * HOUR, (RUNS, 1))
    gates = {name: {"or": [f"own {name}", "outage"]} for name in ("rack", "a", "b")} | {"c": "own c"}
    played = play(gates, top, leaves, DAY)
    tree, now = tree_of(EVENTS, {"top": top}), situation(rack=DOWN, a=SYMPTOM, b=SYMPTOM, c=UP)
    result = forecast(tree, now, DAY)
    for figures in (result.figures, *expectations(tree, now, [DAY])):
        assert agrees(figures.expected_downtime, played.downtime)
        assert figures.outage_probability == approx(played.was_out.mean(), rel=0.04)
    assert any("come back with their causes" in note for note in result.notes)


def test_a_symptom_follows_the_learned_repair_times_of_its_cause():
    events = EVENTS | {"a": rates(1e9, 0.2)}
    cause, symptom = tree_of(events, {"top": "rack"}), tree_of(events, {"top": "a"})
    estimate = learned("bursty", cause.model.events["rack"])
    now = situation(estimates={"rack": estimate}, rack=DOWN._replace(since=NOW - HOUR), a=SYMPTOM)
    [lasts] = estimate.repair_times().survival(HOUR, np.array([HOUR]))
    assert at(forecast(symptom, now, DAY), HOUR) == approx(lasts, rel=1e-6)


def test_a_symptom_of_two_causes_waits_for_both():
    tree = tree_of({"rack": rates(1e9, 6), "power": rates(1e9, 3), "a": rates(1e9, 0.2)}, {"top": "a"})
    now = situation(a=Condition(Status.DOWN, caused_by=("power", "rack")))
    assert forecast(tree, now, 30 * DAY).figures.expected_downtime == approx((6 + 3 - 2) * HOUR, rel=1e-5)


def test_a_symptom_of_a_choice_comes_back_with_the_first_repair_or_end_of_a_window():
    tree = tree_of({"rack": rates(1e9, 6), "power": rates(1e9, 3), "a": rates(1e9, 0.2)}, {"top": "a"})
    needs = "components: {a: {needs: [{any_of: [rack, power]}]}}"
    either = Dependents(graph_of(loads("events: {a: }\ngates: {top: a}\n" + needs)))

    def downtime(now):
        now = replace(now, scenario=replace(now.scenario, needs=either))
        return forecast(tree, now, 30 * DAY).figures.expected_downtime

    both, work = Condition(Status.DOWN, caused_by=("power", "rack")), Condition(maintenance=True)
    assert downtime(situation(a=both, rack=DOWN, power=DOWN)) == approx(2 * HOUR, rel=1e-5)
    windows = {"rack": [(-HOUR, HOUR)], "power": [(-HOUR, 5 * HOUR)]}
    planned = situation(windows, a=both._replace(planned=True), rack=work, power=work)
    assert downtime(planned) == approx(HOUR, rel=1e-5)


def test_a_cause_with_no_repair_time_and_one_beyond_the_limit_are_named():
    names = [f"s{index}" for index in range(MAX_OUTAGES + 1)]
    tree = tree_of({name: rates(100, 1) for name in names}, {"top": {"or": names}})
    now = situation(**{name: Condition(Status.DOWN, caused_by=(f"host_{name}",)) for name in names})
    result = forecast(tree, now, DAY)
    assert result.figures.expected_downtime == approx(DAY)
    assert any(note.startswith("host_s0 has no repair time") for note in result.notes)
    assert any(note.endswith(f"own repair times: host_{names[-1]}") for note in result.notes)


def test_a_symptom_of_planned_work_ends_with_that_window_and_spends_no_budget():
    gates = {"top": {"or": [{"and": ["a", "b"]}, "c"]}}
    random = np.random.default_rng(2)
    leaves = own_courses(random) | {"work": scheduled((0, 3 * HOUR))}
    out = play(gates, {"or": ["work", "top"]}, leaves, DAY)
    by_failures = play(gates, "top", leaves, DAY)
    work = Condition(Status.DOWN, maintenance=True, planned=True)
    tree = tree_of(EVENTS, gates)
    now = situation({"rack": [(-HOUR, 3 * HOUR)]}, rack=work, a=PLANNED, b=PLANNED, c=UP)
    result = forecast(tree, now, DAY)
    assert at(result, 2.5 * HOUR) == 1 and at(result, 3 * HOUR) < 0.05
    assert agrees(result.figures.expected_downtime, out.downtime)
    assert agrees(result.figures.expected_downtime - result.planned_downtime, by_failures.downtime)
    assert planned_downtime(tree, now, DAY) == approx(result.to_json()["planned_downtime_seconds"])


def test_only_the_time_that_windows_take_down_alone_is_planned():
    tree = tree_of({"a": rates(1e4, 1), "b": rates(1e4, 1)})
    overlapping = situation({"a": [(HOUR, 3 * HOUR)], "b": [(2 * HOUR, 5 * HOUR)]})
    assert planned_downtime(tree, overlapping, DAY) == approx(HOUR)
    assert planned_downtime(tree, overlapping, 2.5 * HOUR) == approx(HOUR / 2)
    assert planned_downtime(tree, situation({"a": [(HOUR, 3 * HOUR)]}, b=DOWN), DAY) == 0
