"""Forecasts of trees with learned shared causes, against a simulation of the causes themselves."""

from math import prod

import numpy as np
import pytest
from pytest import approx

from faultwatch_models import Condition, Scenario, Status, assess, compile_model, loads
from faultwatch_models.accuracy.prediction import long_run
from faultwatch_models.engine.dependence import Shock, Shocks
from faultwatch_models.forecast import Situation, forecast
from faultwatch_models.plans import read_plan, review

HOUR, RUNS, STEPS, HOURS = 3600.0, 20_000, 240, 12.0
TOTAL = 0.02
CAUSES = [(0.008, 2.0, {"a": 0.9, "b": 0.9}), (0.006, 0.5, {"a": 0.5, "b": 0.4, "c": 0.7})]
"""The probability, the mean hours and the hits of each."""
SHOCKS = Shocks(tuple(Shock(hits, (1, h * HOUR * (1 - p) / p), (1, h * HOUR)) for p, h, hits in CAUSES))
EVENTS = "events:\n" + "".join(f"  {name}: {{mtbf: 49h, mttr: 1h}}\n" for name in "abc")


def at_least(count):
    return compile_model(loads(f"{EVENTS}gates: {{top: {{atleast: {count}, of: [a, b, c]}}}}")).trees["top"]


def simulate(count, seen, window):
    """Hours down, and the chance of an outage, from long-run states that agree with what is seen."""
    rng = np.random.default_rng(1)
    hits = np.array([[each.get(name, 0.0) for name in "abc"] for _, _, each in CAUSES])
    own = [1 - (1 - TOTAL) / prod(1 - p * each.get(name, 0) for p, _, each in CAUSES) for name in "abc"]
    share, hours = (
        np.array([*own, *(p for p, _, _ in CAUSES)]),
        np.array([1, 1, 1, *(h for _, h, _ in CAUSES)]),
    )

    def down():
        return true[:, :3] | (true[:, 3:, None] & hit).any(axis=1)

    states = np.arange(1 << 11)[:, None] >> np.arange(11) & 1 > 0
    true, hit, chances = states[:, :5], states[:, 5:].reshape(-1, 2, 3), np.append(share, hits)
    weights = np.where(states, chances, 1 - chances).prod(axis=1)
    for name, status in seen.items():
        weights *= down()[:, "abc".index(name)] == (status is Status.DOWN)
    drawn = rng.choice(len(states), RUNS, p=weights / weights.sum())
    true, hit = true[drawn], hit[drawn]
    moved = -np.expm1(-HOURS / STEPS / hours / (1 - share))
    ever, downtime = np.zeros(RUNS, bool), 0.0
    for step in range(STEPS + 1):
        now = down()
        now[:, 2] |= window[0] <= step * HOURS / STEPS < window[1]
        out = now.sum(axis=1) >= count
        ever |= out
        downtime += out.mean() * HOURS / STEPS / (2 if step in (0, STEPS) else 1)
        flips = rng.random(true.shape, np.float32) < np.where(true, moved * (1 - share), moved * share)
        runs, causes = np.nonzero(flips[:, 3:])
        hit[runs, causes] = rng.random((len(runs), 3)) < hits[causes]
        true ^= flips
    return downtime, ever.mean()


@pytest.mark.long
@pytest.mark.parametrize(
    ("count", "seen", "window"),
    [
        (2, {}, (0, 0)),
        (2, dict.fromkeys("abc", Status.UP), (0, 0)),
        (2, {"a": Status.DOWN, "b": Status.UP, "c": Status.UP}, (0, 0)),
        (2, {"a": Status.DOWN}, (0, 0)),
        (2, {"a": Status.DOWN, "b": Status.DOWN, "c": Status.UP}, (0, 0)),
        (3, dict.fromkeys("abc", Status.UP), (2, 11)),
    ],
)
def test_forecasts_match_simulation(count, seen, window):
    scenario = Scenario({name: Condition(status) for name, status in seen.items()}, shocks=SHOCKS)
    windows = {"c": [(window[0] * HOUR, window[1] * HOUR)]} if window[1] else {}
    figures = forecast(at_least(count), Situation(0.0, scenario, windows), HOURS * HOUR).figures
    downtime, chance = simulate(count, seen, window)
    assert figures.expected_downtime / HOUR == approx(downtime, rel=0.08)
    assert figures.outage_probability == approx(chance, rel=0.08)


def test_the_long_run_has_the_baseline_and_the_rate_of_episodes():
    shock = Shock({"a": 1.0, "b": 1.0, "c": 1.0}, (1, 99 * HOUR), (1, HOUR))
    tree, scenario, own = at_least(3), Scenario(shocks=Shocks((shock,))), 0.01 / 0.99
    # Outages begin as often as they end.
    endings = 0.01 * (1 - own**3) + 0.99 * own**3 * 3
    assert long_run(tree, scenario) == approx((assess(tree, scenario).baseline, endings / HOUR))


def test_a_plan_adds_the_risk_that_the_partners_fail_together():
    tree, situation = at_least(3), Situation(0.0, Scenario(shocks=SHOCKS))
    plan = read_plan("name: p\ntasks: {patch: {duration: 2h, takes_out: [c]}}").plan
    [found] = review(plan, [(tree, situation)], 0.0)["trees"]
    both, all_three = (
        assess(tree, each).probability
        for each in (Scenario({"c": Condition(maintenance=True)}, shocks=SHOCKS), situation.scenario)
    )
    assert both > 10 * TOTAL**2
    assert found["added_downtime_seconds"] == approx((both - all_three) * 2 * HOUR, rel=1e-3)
