"""Whether an outage counts as having occurred depends on what took its components out."""

import pytest

from faultwatch_models import Condition, Scenario, Status, assess, compile_model, loads

PAIR = "events: {a: {probability: 0.1}, b: {probability: 0.2}}\ngates: {top: {and: [a, b]}}"


@pytest.mark.parametrize(
    ("condition", "occurred", "planned"),
    [
        (Condition(Status.UP, maintenance=True), False, True),
        (Condition(Status.DOWN, maintenance=True, planned=True), True, True),
        (Condition(Status.DOWN, maintenance=True), True, False),
        (Condition(Status.DOWN, planned=True), True, False),
    ],
    ids=["only in a window", "went down in the window", "down before the window", "down after the window"],
)
def test_with_its_partner_down_a_component_that_is_really_down_makes_an_outage(condition, occurred, planned):
    tree = compile_model(loads(PAIR)).trees["top"]
    risk = assess(tree, Scenario({"a": condition, "b": Condition(Status.DOWN)}))
    assert (risk.probability, risk.occurred, risk.planned) == (1, occurred, planned)
