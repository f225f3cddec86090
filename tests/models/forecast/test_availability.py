import random

import pytest

from faultwatch_models import Condition, Status
from faultwatch_models.forecast.availability import format_availability
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.timeline import Span
from tests.models.forecast.test_budget import DAY, DOWN, HOUR, NOW, UP, Past, budget, past
from tests.models.test_objective import tree_of

BLIND, WORK = Condition(stale=True), Condition(Status.DOWN, maintenance=True, planned=True)
EVENTS = "{a: {probability: 0.1}, b: {probability: 0.1}, c: {probability: 0.1}}"
TREE = tree_of(EVENTS, "{or: [c, {and: [a, b]}]}")


def achieved(tree=TREE, **pasts):
    return budget(pasts, tree).achieved


def test_a_period_that_was_wholly_seen():
    found = achieved(a=past(), b=past(), c=past((2 * HOUR, DOWN), (HOUR, UP)))
    assert found["availability"] == pytest.approx(1 - 1 / 720)
    assert found["summary"] == "Achieved 99.86% in the last 30 days."


def test_nothing_seen_gives_no_figure():
    assert achieved()["availability"] is None
    assert achieved(a=past(), b=past(), c=past((31 * DAY, BLIND)))["availability"] is None


def test_blind_time_is_not_time_up_and_what_was_never_seen_is_named():
    found = achieved(a=past(), c=past((20 * DAY + HOUR, DOWN), (20 * DAY, BLIND)))
    assert found["availability"] == pytest.approx(1 - 1 / 240)
    assert found["summary"] == (
        "Achieved 99.58% in the 10 days seen of the last 30 days, not counting b, which nothing observes."
    )


def test_planned_work_counts_as_it_does_in_the_budget():
    result = budget({"a": past(), "b": past(), "c": past((2 * HOUR, WORK), (HOUR, UP))}, TREE)
    assert (result.spent, result.achieved["availability"]) == (0, 1)


def test_imported_history_is_seen():
    imported = ImportedHistory(
        observed=[(NOW - 3 * DAY, NOW - DAY)], outages=[(NOW - 2 * DAY, NOW - 1.5 * DAY)]
    )
    found = achieved(a=past(), b=past(), c=Past([], imported))
    assert (found["seen_seconds"], found["availability"]) == (2 * DAY, 0.75)


def test_a_witness_sees_for_inputs_that_nothing_observes():
    tree = tree_of(EVENTS, "{or: [a, b, c]}", tree=", witness: w")
    found = achieved(tree, w=past((3 * DAY, DOWN), (2 * DAY, BLIND)))
    assert (found["seen_seconds"], found["down_seconds"], found["unobserved_inputs"]) == (28 * DAY, DAY, [])


@pytest.mark.parametrize("seed", range(10))
def test_it_equals_a_count_of_days(seed):
    rng = random.Random(seed)
    days = {name: [UP, *rng.choices([UP, DOWN, BLIND], [5, 2, 2], k=29)] for name in "abc"}
    pasts = {
        name: Past([Span(NOW - (30 - day) * DAY, each) for day, each in enumerate(own)])
        for name, own in days.items()
    }
    rows = list(zip(*days.values(), strict=True))
    down = sum(c == DOWN or a == b == DOWN for a, b, c in rows)
    up = sum(c == UP and UP in (a, b) for a, b, c in rows)
    found = achieved(**pasts)
    assert (found["seen_seconds"], found["down_seconds"]) == ((up + down) * DAY, down * DAY)


def test_only_no_downtime_is_written_as_100_percent():
    shown = [format_availability(each) for each in (1, 1 - 3e-8, 0.99681, 0.9, 0)]
    assert shown == ["100%", "99.999997%", "99.68%", "90%", "0%"]
