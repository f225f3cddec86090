"""The chance of an outage, against exact chains."""

from math import expm1

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

from faultwatch_models.forecast import expectations, forecast
from faultwatch_models.forecast.networks import MAX_CAUSES
from tests.models.forecast.absorbing_chain import exact_chance, random_case
from tests.models.forecast.test_block_maintenance import quorum
from tests.models.forecast.test_curve import DAY, DOWN, HOUR, NOW, UP, at, learned, rates, situation, tree_of
from tests.models.plans.cases import plan_of, reviewed, task

LINE, LTE = rates(365 * 24, 7 * 24), rates(24, 1 / 60)
MONTH = 30 * DAY


def chances(tree, now, horizon):
    """From a full forecast, and from the quick one."""
    full, [quick] = forecast(tree, now, horizon).figures, expectations(tree, now, [horizon])
    return full.outage_probability, quick.outage_probability


def test_a_slow_failure_that_meets_a_fast_one_counts_once():
    tree = tree_of({"line": LINE, "lte": LTE}, {"top": {"and": ["line", "lte"]}})
    assert chances(tree, situation(line=UP, lte=UP), MONTH) == approx((0.0674, 0.0674), abs=1e-4)
    assert "Markov chain of all" in forecast(tree, situation(), MONTH).notes[0]


def test_an_event_that_is_often_out_fails_first_at_its_own_rate():
    tree = tree_of({"gen": rates(240, 240)}, {"top": "gen"})
    assert chances(tree, situation(gen=UP), MONTH) == approx((-expm1(-3), -expm1(-3)))


@pytest.mark.long
@pytest.mark.parametrize("seed", range(54))
def test_random_trees_agree_with_the_exact_chain(seed):
    events, top, down, horizon = random_case(seed, 2 + seed % 8, negations=seed % 3 == 2)
    windows = [("e0", horizon / 4, horizon / 3), ("e1", horizon / 3, horizon / 2)] if seed % 5 == 4 else []
    seen = {name: DOWN if state else UP for name, state in down.items() if state is not None}
    now = situation({name: [(start, end)] for name, start, end in windows}, **seen)
    exact = exact_chance(events, top, down, horizon, windows)
    full, quick = chances(tree_of(events, {"top": top}), now, horizon)
    assert full == approx(exact, rel=1e-3, abs=1e-15)
    assert quick == approx(exact, rel=0.1, abs=1e-15)


@pytest.mark.long
@pytest.mark.parametrize("down", [False, True])
def test_a_large_tree_of_slow_and_fast_pairs_is_close_and_says_that_it_is_approximate(down):
    pairs = [[f"line{index}", f"lte{index}"] for index in range(20)]
    line, lte = rates(20 * 365 * 24, 7 * 24), rates(72, 1 / 60)
    events = {name: each for pair in pairs for name, each in zip(pair, (line, lte), strict=True)}
    tree = tree_of(events, {"top": {"or": [{"and": pair} for pair in pairs]}})
    now = situation(**dict.fromkeys(events, UP) | {"line0": DOWN if down else UP})
    first, other = (
        exact_chance({"a": line, "b": lte}, {"and": ["a", "b"]}, {"a": state, "b": False}, MONTH)
        for state in (down, False)
    )
    exact = 1 - (1 - first) * (1 - other) ** 19
    assert chances(tree, now, MONTH) == approx((exact, exact), rel=0.1)
    assert "approximate" in forecast(tree, now, MONTH).notes[0]


@pytest.mark.parametrize("windows", [[], [("m1", DAY, 2 * DAY), ("m1", 3 * DAY, 4 * DAY)]])
def test_a_block_stops_at_its_first_failure(windows):
    block, _ = quorum(3, 2)
    events = {name: rates(1000, 24) for name in ("m1", "m2", "m3")}
    down = {"m1": False, "m2": True, "m3": False}
    exact = exact_chance(events, {"atleast": 2, "of": list(events)}, down, MONTH, windows)
    now = situation({"m1": [window[1:] for window in windows]}, m1=UP, m2=DOWN, m3=UP)
    assert chances(block, now, MONTH) == approx((exact, exact), rel=0.01)


def test_a_component_that_is_down_is_degraded_until_that_repair():
    events = {"a": rates(1000, 10), "slow": rates(100, 5, component="a", when="degraded"), "b": rates(9, 1)}
    tree = tree_of(events, {"top": {"or": ["slow", {"and": ["a", "b"]}]}})
    result = forecast(tree, situation(a=DOWN), DAY)
    # Up, degraded and down. What leaves the second state balances what enters it.
    leaving = 0.009 * (100 / 105) / (5 / 105 - 1 / 101)
    chain = np.array([[-0.01, 0.009, 0.001], [leaving - 0.001, -leaving, 0.001], [0.1, 0, -0.1]])
    assert (at(result, 0), at(result, 3 * HOUR)) == approx((1, 1 - expm(chain * 3)[2, 0]))
    assert at(forecast(tree, situation({"a": [(HOUR, 2 * HOUR)]}, a=UP), DAY), HOUR) == 1


def network(top, **more):
    events = {"p": rates(100, 1), "hot": {"node": "n/hot"}, "other": rates(100, 1)}
    nodes = {"p": {"event": "p"}, "hot": {"causes": {"p": 0.5}, **more}}
    return tree_of(events, {"top": top}, networks={"n": {"nodes": nodes}})


def test_an_event_keeps_its_rates_in_a_network():
    result = forecast(network("p", leak=0.001), situation(p=UP), DAY)
    assert result.figures.outage_probability == approx(-expm1(-0.24))
    assert result.exact and not result.figures.understates


@pytest.mark.parametrize("top", ["p", {"or": ["p", "hot"]}])
@pytest.mark.parametrize("condition", [UP, DOWN])
def test_an_event_keeps_its_learned_rates_in_a_network(top, condition):
    plain = tree_of({"p": rates(100, 1)}, {"top": "p"})
    now = situation(estimates={"p": learned("bursty", plain.model.events["p"])}, p=condition)
    inside, outside = (forecast(tree, now, DAY).figures for tree in (network(top), plain))
    assert inside.expected_downtime == approx(outside.expected_downtime)
    assert inside.outage_probability == approx(outside.outage_probability, rel=0.01)


def test_an_effect_follows_the_failures_of_its_cause_and_a_leak_has_no_rate():
    # The cause is up; it is down and harmless; the effect is out.
    chain = np.array([[-0.01, 0.005, 0.005], [1, -1, 0], [0, 0, 0]])
    result = forecast(network("hot"), situation(p=UP), DAY)
    assert result.figures.outage_probability == approx(expm(chain * 24)[0, 2], rel=1e-4)
    assert (at(result, 0), at(result, HOUR)) == approx((0, 0.5 / 101 * -expm1(-1.01)))
    leaking = forecast(network("hot", leak=0.001), situation(p=UP), DAY)
    assert leaking.figures.understates
    assert any(note.endswith("no failure rate: hot") for note in leaking.notes)


def test_a_cause_that_an_effect_points_to_is_repaired_at_its_own_rate():
    result = forecast(network("p", leak=0.001), situation(hot=DOWN), DAY)
    suspected = 0.5005 / (0.5005 + 100 * 0.001)
    later = 1 / 101 + (suspected - 1 / 101) * np.exp(-1.01)
    assert (at(result, 0), at(result, HOUR)) == approx((suspected, later))


def test_a_plan_counts_the_rates_of_a_cause():
    tree, plan = network({"and": ["hot", "other"]}), plan_of({"work": task(60, "other")})
    answer = reviewed(plan, tree, now=situation(p=UP, other=UP), start=NOW)
    assert answer["added_downtime_seconds"] == approx(HOUR * 0.5 / 101 * (1 + expm1(-1.01) / 1.01), rel=0.01)


def test_causes_beyond_the_limit_are_named():
    causes = {f"c{index}": rates(100 + index, 1) for index in range(MAX_CAUSES + 1)}
    nodes = {name: {"event": name} for name in causes} | {"hot": {"causes": dict.fromkeys(causes, 1)}}
    tree = tree_of(causes | {"hot": {"node": "n/hot"}}, {"top": "hot"}, networks={"n": {"nodes": nodes}})
    result = forecast(tree, situation(), DAY)
    assert result.figures.understates
    assert any(note.endswith(f"understates: c{MAX_CAUSES}") for note in result.notes)


def test_an_outage_that_a_window_interrupts_may_count_twice_in_a_large_tree_and_says_so():
    events = {f"e{index}": rates(1e6, 1000) for index in range(14)}
    tree = tree_of(events, {"top": {"and": [{"not": "e0"}, {"or": list(events)[1:]}]}})
    result = forecast(tree, situation({"e0": [(HOUR, 2 * HOUR)]}, **dict.fromkeys(events, UP)), 3 * HOUR)
    assert -expm1(-39e-6) * 0.99 < result.figures.outage_probability < 2 * 39e-6
    assert any("may overstate" in note for note in result.notes)
