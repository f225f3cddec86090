"""Markov blocks with members in maintenance, or down in a way that their states do not list."""

from math import exp

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

from faultwatch_models import Scenario, assess, compile_model, loads
from faultwatch_models.engine.results import Margin
from faultwatch_models.forecast import forecast
from faultwatch_models.forecast.occurrence import occurrence
from tests.models.analyses import findings
from tests.models.forecast.test_budget import past
from tests.models.forecast.test_curve import DAY, DOWN, HOUR, NOW, UP, at, rates, situation, tree_of
from tests.models.plans.cases import plan_of, reviewed, task

COLD = """
events:
  act: {mtbf: 1000h, mttr: 10h}
  spare: {mtbf: 1000h, mttr: 10h}
  pair: {markov: cold}
trees: {t: {top: pair}}
markov_blocks:
  cold:
    states: {ok: {down: []}, on spare: {down: [act]}, dead: {down: [act, spare], failed: true}}
    transitions:
      - {from: ok, to: on spare, fails: act}
      - {from: on spare, to: dead, fails: spare}
      - {from: on spare, to: ok, repairs: act}
      - {from: dead, to: on spare, repairs: spare}
"""
SPARE = compile_model(loads(COLD)).trees["t"]


def quorum(count, need):
    """One system of independent members: as a block that counts them, and as a gate."""
    events = {f"m{i}": rates(1000, 24) for i in range(1, count + 1)}
    states = {f"s{k}": {"down": k, "failed": k >= need} for k in range(count + 1)}
    moves = [{"from": f"s{k}", "to": f"s{k + 1}", "fails": "m1", "times": count - k} for k in range(count)]
    moves += [{"from": f"s{k + 1}", "to": f"s{k}", "repairs": "m1", "times": k + 1} for k in range(count)]
    blocks = {"b": {"members": list(events), "states": states, "transitions": moves}}
    block = tree_of(events | {"all": {"markov": "b"}}, {"top": "all"}, markov_blocks=blocks)
    return block, tree_of(events, {"top": {"atleast": need, "of": list(events)}})


@pytest.mark.parametrize(
    ("settings", "other"),
    [
        ({"spare": "maintenance"}, "act"),
        ({"spare": "down", "act": "up"}, "act"),
        ({"spare": "down"}, "act"),
        ({"act": "maintenance"}, "spare"),
    ],
)
def test_with_one_of_a_cold_pair_out_the_other_stands_alone(settings, other):
    risk = assess(SPARE, Scenario.parse(SPARE.model, settings))
    assert risk.probability == approx(10 / 1010)
    assert findings.figures("markov_blocks", COLD, **settings)["probability"] == approx(10 / 1010)
    assert (risk.occurred, risk.margin) == (False, Margin(1, (other,)))


def test_a_cold_pair_takes_two_failures_and_spends_budget_only_on_both():
    assert SPARE.baseline_margin == Margin(2, ())
    pasts = {"spare": past((900, DOWN), (100, UP)), "act": past((600, DOWN), (500, UP))}
    assert occurrence(SPARE, pasts, NOW - DAY, NOW).periods.seconds_until(NOW) == 100


def test_members_that_only_fail_together_are_evidence_of_each_other_unless_one_is_seen_up():
    states = {"ok": {}, "dead": {"down": ["a", "b"], "failed": True}}
    moves = [{"from": "ok", "to": "dead", "fails": "a"}, {"from": "dead", "to": "ok", "repairs": "a"}]
    events = {"a": rates(99, 1), "b": rates(99, 1), "both": {"markov": "m"}}
    tree = tree_of(events, {"top": "both"}, markov_blocks={"m": {"states": states, "transitions": moves}})
    assert assess(tree, Scenario({"a": DOWN})).occurred
    assert not assess(tree, Scenario({"a": DOWN, "b": UP})).occurred
    assert assess(tree, Scenario.parse(tree.model, {"a": "maintenance"})).probability == approx(0.01)


def test_a_cold_spare_can_fail_only_once_the_window_of_the_active_one_has_opened():
    result = forecast(SPARE, situation({"act": [(HOUR, 9 * HOUR)]}, act=UP, spare=UP), DAY)
    assert at(result, 5 * HOUR) == approx(10 / 1010 * (1 - exp(-0.101 * 4)), rel=1e-3)
    assert at(result, 9 * HOUR) < 1e-4


def test_a_spare_that_is_down_alone_is_repaired():
    # ok, act down, both down, spare down
    chain = np.array([[0, 1, 0, 0], [100, 0, 1, 0], [0, 100, 0, 0], [100, 0, 1, 0]]) / 1000
    exact = expm((chain - np.diag(chain.sum(axis=1))) * 6)[3, 2]
    result = forecast(SPARE, situation(act=UP, spare=DOWN), DAY)
    assert (at(result, 0), at(result, 6 * HOUR)) == approx((0, exact))


@pytest.mark.parametrize(("count", "need"), [(2, 2), (3, 2), (5, 3)])
@pytest.mark.parametrize("seen", [{"m1": UP, "m2": DOWN}, {"m1": DOWN}, {}])
def test_a_block_of_independent_members_forecasts_as_its_gate(count, need, seen):
    now = situation({"m1": [(HOUR, 3 * HOUR)], "m2": [(3 * HOUR, 4 * HOUR)]}, **seen)
    block, gate = (forecast(tree, now, DAY) for tree in quorum(count, need))
    assert block.probabilities == approx(gate.probabilities, rel=1e-6)
    assert block.figures.expected_downtime == approx(gate.figures.expected_downtime, rel=1e-5)


def test_a_plan_meets_the_member_that_is_down():
    block, gate = quorum(2, 2)
    plan, now = plan_of({"service": task(120, "m1")}), situation(m1=UP, m2=DOWN)
    assert reviewed(plan, block, now=now, start=NOW)["added_downtime_seconds"] == approx(6902, abs=1)
    for tree in (block, gate):
        [later] = reviewed(plan, tree, now=now, start=NOW + HOUR)["trees"]
        assert later["outage_probability"] == approx(0.959, abs=1e-3)
        ahead = forecast(tree, now.with_windows({"m1": [(NOW + HOUR, NOW + 3 * HOUR)]}), DAY)
        assert ahead.figures.expected_downtime == approx(7029, abs=1)


def test_a_rolling_plan_on_a_large_block_says_that_it_is_approximate():
    windows = {f"m{i}": [(i * HOUR, (i + 1) * HOUR)] for i in range(1, 10)}
    block, gate = (forecast(tree, situation(windows, m9=DOWN), DAY) for tree in quorum(9, 3))
    assert block.figures.expected_downtime == approx(gate.figures.expected_downtime, rel=0.1)
    assert not block.exact
