"""Levels below the ratio of 2, and outages that planned work accounts for."""

import pytest

from faultwatch_models import Condition, Model, Scenario, Status, assess, compile_model

DOWN = Condition(Status.DOWN)
IN_WINDOW = Condition(Status.DOWN, maintenance=True, planned=True)
MAINTENANCE = Condition.of(Status.MAINTENANCE)
PLANNED_SYMPTOM = Condition(Status.DOWN, planned=True, caused_by=("rack",))


def risk(top, probabilities, conditions, **thresholds):
    events = {name: {"probability": p} for name, p in probabilities.items()}
    trees = {"t": {"top": "top", "thresholds": thresholds}}
    model = Model.model_validate({"name": "m", "events": events, "gates": {"top": top}, "trees": trees})
    stored = Model.model_validate(model.to_json())
    return assess(compile_model(stored).trees["t"], Scenario(conditions))


@pytest.mark.parametrize(("others", "level"), [(1e-3, "green"), (0.05, "yellow"), (0.15, "orange")])
def test_below_the_ratio_the_added_risk_gives_the_level(others, level):
    top, p = {"or": ["weak", {"and": ["a", "b", "c"]}]}, {"weak": 0.2, "a": 0.01, "b": others, "c": others}
    found = risk(top, p, {"a": DOWN})
    assert found.ratio < 2 and not found.new_single_points_of_failure
    assert str(found.level) == level
    assert str(risk(top, p, {}).level) == "green"
    assert str(risk(top, p, {"a": DOWN}, min_ratio=3).level) == "green"


def test_a_new_single_point_of_failure_is_yellow_unless_the_tree_sets_its_own_ratio():
    top, p = {"or": ["weak", {"and": ["a", "b"]}]}, {"weak": 0.01, "a": 0.01, "b": 1e-7}
    assert str(risk(top, p, {"a": DOWN}).level) == "yellow"
    assert str(risk(top, p, {"a": DOWN}, orange=20).level) == "yellow"
    assert str(risk(top, p, {"a": DOWN}, min_ratio=1.5).level) == "green"


@pytest.mark.parametrize(
    ("a", "b", "occurred"),
    [
        (PLANNED_SYMPTOM, PLANNED_SYMPTOM, False),
        (PLANNED_SYMPTOM, IN_WINDOW, False),
        (IN_WINDOW, MAINTENANCE, False),
        (PLANNED_SYMPTOM, DOWN, True),
        (IN_WINDOW, DOWN, True),
        (PLANNED_SYMPTOM, PLANNED_SYMPTOM._replace(planned=False), True),
        (IN_WINDOW, IN_WINDOW._replace(maintenance=False), True),
    ],
)
def test_an_outage_has_occurred_only_if_it_takes_a_failure(a, b, occurred):
    found = risk({"and": ["a", "b"]}, {"a": 0.01, "b": 0.01}, {"a": a, "b": b})
    assert (found.probability, found.planned, found.occurred) == (1, True, occurred)


def test_a_failure_that_a_planned_outage_does_not_need_leaves_it_planned():
    top, p = {"or": ["a", {"and": ["b", "c"]}]}, dict.fromkeys("abc", 0.01)
    assert not risk(top, p, {"a": PLANNED_SYMPTOM, "b": DOWN}).occurred
    assert risk(top, p, {"a": PLANNED_SYMPTOM, "b": DOWN, "c": DOWN}).occurred
