"""Components that can be up, degraded or down, against the exact chain of their states."""

from itertools import pairwise, product

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

from faultwatch_models import Condition, Status, assess
from faultwatch_models.forecast import expectations, forecast
from tests.models.forecast.simulation import holds
from tests.models.forecast.test_curve import DAY, DOWN, HOUR, NOW, UP, at, learned, rates, situation, tree_of
from tests.models.plans.cases import plan_of, reviewed, task

EVENTS = {
    "a": rates(200, 12),
    "a_slow": rates(40, 5, component="a", when="degraded"),
    "b": rates(300, 2),
    "b_slow": rates(30, 3, component="b", when="degraded"),
}
TOPS = {
    "both": {"or": [{"and": ["a", "b"]}, {"and": ["a_slow", "b_slow"]}]},
    "mixed": {"or": [{"and": ["a", "b_slow"]}, {"and": ["a_slow", "b"]}]},
    "negated": {"and": ["a_slow", {"not": "a"}, "b_slow", {"not": "b"}]},
    "degraded only": {"and": ["a_slow", "b_slow"]},
}
HEALTHS = [Status.UP, Status.DEGRADED, Status.DOWN]


def chain(name):
    """The generator whose long run has both written probabilities, and whose up state lasts the mtbf."""
    down, either = EVENTS[name], EVENTS[f"{name}_slow"]
    q_down, q_either = (each["mttr"] / (each["mtbf"] + each["mttr"]) for each in (down, either))
    shares = np.array([1 - q_either, q_either - q_down, q_down])
    failure, degrading = 1 / down["mtbf"], 1 / either["mtbf"] - 1 / down["mtbf"]
    recovery = shares[0] * degrading / shares[1] - failure
    flows = np.array([[0, degrading, failure], [recovery, 0, failure], [1 / down["mttr"], 0, 0]])
    generator = flows - np.diag(flows.sum(axis=1))
    assert shares @ generator == approx(0, abs=1e-18)
    return generator, shares


def exact(top, healths, horizon, window=()):
    """The probability at the end, the downtime, and the chance of an outage. The window is of b."""
    (first, long_a), (second, long_b) = chain("a"), chain("b")
    generator = np.kron(first, np.eye(3)) + np.kron(np.eye(3), second)
    starts = [
        np.eye(3)[HEALTHS.index(health)] if health in HEALTHS else long_run
        for health, long_run in zip(healths, (long_a, long_b), strict=True)
    ]
    shares = spared = np.kron(*starts)
    downtime = 0.0
    for start, end in pairwise(sorted({0, horizon, *window})):
        a, b = np.divmod(np.arange(9), 3)
        b = np.full(9, 2) if window and start == window[0] else b
        out = holds({}, top, {"a": a == 2, "a_slow": a > 0, "b": b == 2, "b_slow": b > 0})
        counting = np.block([[generator, out[:, None]], [np.zeros(10)]])
        *shares, downtime = np.append(shares, downtime) @ expm(counting * (end - start))
        spared = (spared * ~out) @ expm(generator * np.outer(~out, ~out) * (end - start))
    return shares @ out, downtime, 1 - spared.sum()


@pytest.mark.parametrize("window", [(), (3 * HOUR, 4 * HOUR)])
@pytest.mark.parametrize("name", TOPS)
def test_forecasts_agree_with_the_chain(name, window):
    tree = tree_of(EVENTS, {"top": TOPS[name]})
    for healths in product([*HEALTHS, Status.UNKNOWN], [Status.UP, Status.DOWN]):
        now = situation({"b": [window]} if window else {}, a=Condition(healths[0]), b=Condition(healths[1]))
        at_end, downtime, chance = exact(TOPS[name], healths, DAY, window)
        result, [quick] = forecast(tree, now, DAY), expectations(tree, now, [DAY])
        assert result.figures[1:3] == approx((at_end, downtime), rel=1e-5)
        is_exact = "approximate" not in result.notes[0]
        assert is_exact == (name != "degraded only")
        assert result.figures.outage_probability == approx(chance, rel=1e-4 if is_exact else 0.05)
        assert quick.outage_probability == approx(chance, rel=0.05)


@pytest.mark.parametrize("mtbf", [40, 199, 400])
def test_the_curve_ends_at_the_baseline_even_if_no_chain_has_the_written_rates(mtbf):
    tree = tree_of(
        EVENTS | {"a_slow": rates(mtbf, 50, component="a", when="degraded")}, {"top": TOPS["both"]}
    )
    assert forecast(tree, situation(a=DOWN), 300 * DAY).figures.probability == approx(assess(tree).baseline)


def test_a_learned_repair_ends_the_degradation_too():
    top = {"or": ["a_slow", {"and": ["a", "b"]}]}
    rare = EVENTS | {"a": rates(2e6, 1), "a_slow": rates(1e6, 2, component="a", when="degraded")}
    both, down = tree_of(rare, {"top": top}), tree_of(rare, {"top": "a"})
    now = situation(estimates={"a": learned("bursty", down.model.events["a"])}, a=DOWN)
    assert at(forecast(both, now, DAY), HOUR) == approx(at(forecast(down, now, DAY), HOUR), rel=1e-3)


@pytest.mark.parametrize("name", ["mixed", "degraded only"])
def test_a_plan_agrees_with_the_chain(name):
    tree, healths = tree_of(EVENTS, {"top": TOPS[name]}), (Status.DOWN, Status.UP)
    plan = plan_of({"work": task(120, "b")})
    answer = reviewed(plan, tree, now=situation(a=DOWN, b=UP), start=NOW + 20 * HOUR)
    during, without = (exact(TOPS[name], healths, DAY, each)[1] for each in ((20 * HOUR, 22 * HOUR), ()))
    assert answer["added_downtime_seconds"] == approx(during - without, rel=1e-4)


def test_a_coming_window_sets_the_degraded_event_of_a_tree_that_has_only_that():
    tree = tree_of({"slow": rates(1e6, 1, component="a", when="degraded")}, {"top": "slow"})
    result = forecast(tree, situation({"a": [(HOUR, 2 * HOUR)]}, a=UP), DAY)
    assert [at(result, hours * HOUR) for hours in (0.5, 1, 1.5, 2)] == approx([0, 1, 1, 0], abs=2e-6)
    assert result.figures.expected_downtime == approx(HOUR, rel=1e-4)
    assert reviewed(plan_of({"work": task(60, "a")}), tree)["causes_outage"]
