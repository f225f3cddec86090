import json
from typing import NamedTuple

import numpy as np
import pytest

from faultwatch_models import Condition, Scenario, Status, assess, compile_model, load, loads
from faultwatch_models.forecast import BudgetPolicy, Situation, error_budget
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.timeline import Span

NOW, HOUR, DAY = 1_900_000_000.0, 3600.0, 86400.0
UP, DOWN = Condition(Status.UP), Condition(Status.DOWN)
MAIL = compile_model(load("example:mail")).trees["mx1"]


class Past(NamedTuple):
    spans: list
    imported: ImportedHistory | None = None


def past(*changes):
    """Up for 40 days, then each condition from so many seconds ago."""
    return Past([Span(NOW - ago, condition) for ago, condition in [(40 * DAY, UP), *changes]])


def budget(pasts, tree=MAIL, policy=None):
    conditions = {name: own.spans[-1].condition for name, own in pasts.items() if own.spans}
    return error_budget(tree, Situation(NOW, Scenario(conditions)), pasts, 100.0, policy)


def test_only_the_top_event_within_the_period_spends_budget():
    pasts = {
        "mta1": past(
            (10 * HOUR, DOWN), (8 * HOUR, UP), (HOUR, Condition(Status.UP, maintenance=True)), (60, UP)
        ),
        "mta2": past((8 * HOUR + 300, DOWN), (HOUR / 2, UP)),
        "router": past((30 * DAY + 500, DOWN), (30 * DAY - 20, UP)),
    }
    answer = budget(pasts).to_json()
    assert answer["budget_seconds"] == pytest.approx(2592)
    assert answer["spent_seconds"] == 320
    assert answer["expected_remaining_seconds"] == pytest.approx(2592 - 320 - 100)
    assert (answer["coverage"], answer["notes"], answer["allowed_seconds"]) == (1, [], None)


def test_imported_outages_count_and_stale_ones_do_not_and_what_was_not_seen_is_said():
    imported = ImportedHistory(
        observed=[(NOW - 3 * DAY, NOW - DAY)], outages=[(NOW - 2 * DAY, NOW - 2 * DAY + 70)]
    )
    stale = Condition(Status.DOWN, stale=True)
    result = budget({"router": Past([Span(NOW - DAY, UP), Span(NOW - 30, stale)], imported)})
    assert result.spent == 70
    assert result.coverage == pytest.approx((3 * DAY - 30) / (3 * 30 * DAY))
    assert "3.3% of the last 30d" in result.to_json()["notes"][0]


@pytest.mark.parametrize("connective", ["and", "xor", "priority_and"])
def test_spent_equals_the_time_for_which_the_live_view_said_occurred(connective):
    model = {
        "events": {
            "a": {},
            "b": {},
            "slow": {"component": "b", "when": "degraded"},
            "c": {"when": "degraded"},
            "on": {"house": True},
        },
        "gates": {"top": {"or": [{connective: ["a", "b"]}, {"and": ["slow", "c", "on"]}]}},
        "trees": {"t": {"top": "top", "objective": 0.99}},
    }
    tree, random = compile_model(loads(json.dumps(model))).trees["t"], np.random.default_rng(3)
    pasts, conditions, expected = {name: Past([]) for name in "abc"}, {}, 0.0
    for time in NOW - 60.0 * np.arange(200, 0, -1):
        name, health = (
            random.choice(list("abc")),
            Status(random.choice(["up", "down", "degraded", "unknown"])),
        )
        if conditions.get(name, Condition()).health is not health:
            conditions[name] = Condition(health, since=time)
            pasts[name].spans.append(Span(time, conditions[name]))
        expected += 60 * assess(tree, Scenario(conditions)).occurred
    assert budget(pasts, tree).spent == expected > 0


def test_allowed_time_is_a_tenth_of_the_budget_over_the_added_risk():
    result = budget({"mta1": past((HOUR, Condition(Status.DOWN, since=NOW - HOUR)))})
    assert result.allowed == pytest.approx(259.2 / (2.149004e-2 - 9.321353e-4), rel=1e-6)
    assert result.allowed_left == pytest.approx(result.allowed - HOUR)
    halved = budget({"mta1": past((HOUR, DOWN))}, policy=BudgetPolicy(period="15d"))
    assert halved.allowed == pytest.approx(result.allowed / 2)


def test_a_further_event_does_not_set_the_clock_back():
    pasts = {
        "mta1": past((HOUR, Condition(Status.DOWN, since=NOW - HOUR))),
        "mta2": past((100, Condition(Status.UP, maintenance=True)), (50, Condition(maintenance=True))),
    }
    result = budget(pasts)
    used = (HOUR - 100) * (2.149004e-2 - 9.321353e-4) + 100 * (1 - 9.321353e-4)
    assert result.allowed_left == pytest.approx((259.2 - used) / (1 - 9.321353e-4), rel=1e-6)
    assert result.since == NOW - HOUR


def test_a_tree_with_no_objective_has_no_budget():
    [tree] = compile_model(load("example:train")).trees.values()
    assert budget({}, tree) is None


def test_a_new_version_of_the_tree_neither_undoes_outages_nor_invents_them():
    pasts = {"router": past((2 * DAY, DOWN), (2 * DAY - 500, UP), (DAY + 40, DOWN), (DAY - 7, UP))}
    earlier = [(NOW - 30 * DAY - 10, NOW - 30 * DAY + 20), (NOW - 5 * DAY, NOW - 5 * DAY + 100)]
    assert error_budget(MAIL, Situation(NOW), pasts, 0.0, None, NOW - DAY, earlier).spent == 127
