import json
from contextlib import suppress
from importlib.resources import files

import pytest

from faultwatch_models import InputError
from faultwatch_models.plans import load_plan, read_plan
from tests.models.mutations import mutations
from tests.models.plans.cases import MAIL, reviewed

EXAMPLE = (files("faultwatch_models") / "examples/plans/mail-upgrade.yaml").read_bytes()
ONE = "tasks:\n  a: {duration: 1m}\n"
THREE = ONE + "  b: {duration: 1m}\n  c: {duration: 1m}\ncorrelations:\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            ONE
            + "  b: {duration: 1m, after: [a, d]}\n  c: {duration: 1m, after: b}\n"
            + "  d: {duration: 1m, after: c}",
            "p.yaml:3: tasks.b.after: the tasks form a cycle, so none can start: b after d after c after b",
        ),
        ("tasks: {a: {duration: 1m, after: a}}", "a after a"),
        (
            ONE + "  patch: {duration: 1m, after: [pach]}",
            "p.yaml:3: tasks.patch.after[0]: unknown task 'pach'; did",
        ),
        (
            ONE + "window: {start: 2030-01-31T22:00:00Z, end: 2030-01-31T02:00:00Z}",
            "p.yaml:3: window: the window must end after it starts",
        ),
        (ONE + "window: {start: 2030-01-31 22:00}", "has no time zone"),
        (ONE + "window: {end: 2030-01-31T02:00:00Z}", "needs a start"),
        (ONE + "window: {duration: 2y}", "at most 366d"),
        (
            "tasks: {a: {duration: {pert: [1h, 30m, 2h]}}}",
            "pert takes [shortest, likeliest, longest], in that order",
        ),
        ("tasks: {a: {duration: {uniform: [1h]}}}", "uniform takes [shortest, longest]"),
        ("tasks: {a: {duration: {uniform: []}}}", "uniform takes [shortest, longest]"),
        ("tasks: {a: {duration: {triangle: [1, 2, 3]}}}", "did you mean 'triangular'"),
        ("tasks: {a: {duration: [1m, 2m]}}", "name the distribution"),
        ("tasks: {a: {duration: -5}}", "is not a duration"),
        (
            "tasks: {a: {duration: 300d}, b: {duration: 300d, after: a}}",
            "tasks.b: a plan lasts at most 366d",
        ),
        ("tasks: {a: {duration: 1m, take_out: x}}", "did you mean 'takes_out'"),
        ("tasks: {a: }", "tasks.a.duration: this key is required"),
        ("tasks: [{name: a}]", "a mapping by name"),
        ("tasks: {}", "cannot be empty"),
        (json.dumps({"tasks": {f"t{i}": {"duration": 1} for i in range(501)}}), "at most 500 tasks"),
        (THREE + "- {tasks: [a, b, c], coefficient: -0.9}", "no durations can have all these correlations"),
        (
            THREE + "- {tasks: [a, b], coefficient: 0.1}\n- {tasks: [b, a], coefficient: 0.2}",
            "already have 0.1",
        ),
        (THREE + "- {tasks: [a, a], coefficient: 0.1}", "listed twice"),
        (THREE + "- {tasks: [a, b], coefficient: nan}", "correlations[0].coefficient"),
        ("events: {a: }", "this is a model"),
        ("", "there is nothing here"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_is_wrong_is_named_with_its_place(text, message):
    with pytest.raises(InputError) as refusal:
        read_plan(text, file="p.yaml")
    assert message in str(refusal.value)


def test_an_unknown_component_is_named_with_the_nearest():
    with pytest.raises(
        InputError, match=r"p.yaml:3: tasks.b.takes_out\[1\]: unknown component 'mta3'; did you"
    ):
        read_plan(ONE + "  b: {duration: 1m, takes_out: [mta1, mta3]}", file="p.yaml").require_components(
            {"mta1"}
        )


def test_a_plan_survives_being_written_and_read():
    plan = load_plan("example:mail-upgrade").plan.starting(1_900_000_000.5)
    assert read_plan(json.dumps(plan.to_json())).plan.to_json() == plan.to_json()
    assert read_plan(json.dumps(plan.to_json())).plan.tasks == plan.tasks


@pytest.mark.long
def test_a_damaged_plan_is_refused_or_reviewed_and_never_crashes():
    accepted = 0
    for content in mutations(EXAMPLE, count=700, seed=0):
        with suppress(InputError):
            plan = read_plan(content).plan
            accepted += reviewed(plan, MAIL, samples=100, suggest=accepted % 10 == 0)["duration_seconds"] >= 0
    assert 30 < accepted < 500
