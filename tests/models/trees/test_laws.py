"""Laws, and the uncertainty of their numbers."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from faultwatch_models import InputError, Scenario, loads
from faultwatch_models.analyses.fault_trees.uncertainty import uncertainty
from faultwatch_models.learning.estimates import Estimate, Gamma
from tests.models.trees.building import only_tree, risk_of


def single(event, more=""):
    return f"events: {{a: {{{event}}}}}\ngates: {{top: a}}\n{more}"


def fails_between(start, end, *lives):
    return 1 - math.prod(life.sf(end) / life.sf(start) for life in lives)


WEAR = stats.weibull_min(3, scale=6)
BATHTUB = "early: {scale: 50y, shape: 0.5}, mttf: 20y, wear: {scale: 6y, shape: 3}"


@pytest.mark.parametrize(
    ("event", "more", "probability"),
    [
        ("outages: [{duration: 45m, count: 12}]", "", 540 / 525_600),
        ("outages: [{duration: 1h, every: 10d}, {duration: 2h}]", "", 1 / 240 + 2 / 8760),
        ("exponential: {mttf: 10y}", "", 1 - math.exp(-0.1)),
        ("exponential: {mttf: 100h}", "mission_time: 1d", 1 - math.exp(-0.24)),
        ("exponential: {mttf: 100h, mission: 2h}", "mission_time: 1d", 1 - math.exp(-0.02)),
        ("weibull: {scale: 6y, shape: 3, age: 4y}", "", fails_between(4, 5, WEAR)),
        (
            "weibull: {scale: 6y, shape: 3, age: 4y, mission: 1h, mttr: 1d}",
            "",
            1 / (1 + 365 * WEAR.sf(4) / WEAR.pdf(4)),
        ),
        (
            f"bathtub: {{{BATHTUB}, age: 2y}}",
            "",
            fails_between(2, 3, WEAR, stats.expon(scale=20), stats.weibull_min(0.5, scale=50)),
        ),
        (
            "periodic_test: {mttf: 1000h, interval: 30d}",
            "",
            integrate.quad(stats.expon(scale=1000).cdf, 0, 720)[0] / 720,
        ),
        ("expression: {mul: [2, half]}", "parameters: {half: {div: [0.1, 2]}}", 0.1),
        ("distribution: {beta: {alpha: 1, beta: 9}}", "", 0.1),
    ],
)
def test_laws(event, more, probability):
    assert only_tree(single(event, more)).probability() == approx(probability, rel=5e-5)


def test_a_periodic_test_with_repair_agrees_with_simulation():
    lives = np.random.default_rng(0).exponential(1000, 400_000)
    share = 1 - np.minimum(lives, 500).sum() / (502 + 48 * (lives < 500)).sum()
    law = "periodic_test: {mttf: 1000h, interval: 500h, mttr: 48h, test_duration: 2h}"
    assert only_tree(single(law)).probability() == approx(share, rel=0.01)


def test_inhibit_is_an_and_with_its_condition():
    text = """
        events: {leak: {probability: 0.1, kind: undeveloped}, spark: {probability: 0.3, kind: conditioning}}
        gates: {fire: {inhibit: leak, condition: spark}}"""
    assert (risk_of(text).probability, risk_of(text, leak="down").probability) == approx((0.03, 0.3))


@pytest.mark.parametrize(
    ("event", "more", "message"),
    [
        ("probability: 0.1, house: true", "", "only one of"),
        ("outages: [{duration: 2d, every: 1d}]", "", "this comes to 2"),
        ("expression: rat", "parameters: {rate: 0.1}", "did you mean 'rate'"),
        ("expression: {div: [1, 0]}", "", "not a finite number"),
        ("expression: p", "parameters: {p: q, q: p}", "form a cycle"),
        ("distribution: {uniform: {low: 0.2, high: 0.1}}", "", "a low and a higher value"),
        (f"bathtub: {{{BATHTUB.replace('0.5', '2')}}}", "", "an early shape below 1"),
    ],
)
def test_bad_laws_are_refused(event, more, message):
    with pytest.raises(InputError, match=message):
        loads(single(event, more))


SIGMA = math.log(3) / stats.norm.ppf(0.95)
LOGNORMAL = stats.lognorm(SIGMA, scale=0.01 * math.exp(-(SIGMA**2) / 2))


@pytest.mark.parametrize(
    ("event", "law"),
    [
        ("probability: 0.01, error_factor: 3", LOGNORMAL),
        ("distribution: {lognormal: {mean: 0.01, error_factor: 3}}", LOGNORMAL),
        ("distribution: {beta: {alpha: 2, beta: 30}}", stats.beta(2, 30)),
        ("distribution: {gamma: {shape: 3, rate: 500}}", stats.gamma(3, scale=1 / 500)),
        ("distribution: {normal: {mean: 0.2, deviation: 0.01}}", stats.norm(0.2, 0.01)),
        ("distribution: {uniform: {low: 0.1, high: 0.3}}", stats.uniform(0.1, 0.2)),
        (
            "distribution: {histogram: {edges: [0, 0.1, 0.4], weights: [3, 1]}}",
            stats.rv_histogram(([3, 1], [0, 0.1, 0.4]), density=False),
        ),
    ],
)
def test_samples_follow_their_distribution(event, law):
    result = uncertainty(only_tree(single(event)), samples=50_000)
    assert result["mean"] == approx(law.mean(), abs=4 * result["standard_error"])
    for level, value in result["quantiles"].items():
        assert law.cdf(value) == approx(float(level), abs=0.01)
    edges, counts = result["histogram"].values()
    assert np.array(counts) / 50_000 == approx(np.diff(law.cdf(edges)), abs=0.01)


UNIFORM = "{uniform-deviate: [0, 1]}"
BOTH = (
    "events: {a: {expression: %s}, b: {expression: %s}}\ngates: {top: {and: [a, b]}}\nparameters: {p: %s}\n"
)


@pytest.mark.parametrize(("term", "mean"), [("p", 1 / 3), (UNIFORM, 1 / 4)])
def test_a_parameter_is_drawn_once_for_all_that_use_it(term, mean):
    assert uncertainty(only_tree(BOTH % (term, term, UNIFORM)))["mean"] == approx(mean, rel=0.03)


def test_the_seed_decides_the_samples():
    tree = only_tree(BOTH % ("p", "p", UNIFORM))
    assert uncertainty(tree, seed=1) == uncertainty(tree, seed=1) != uncertainty(tree, seed=2)


def test_the_tornado_moves_one_number_at_a_time():
    table = uncertainty(only_tree(BOTH % ("p", "{uniform-deviate: [0.3, 0.5]}", UNIFORM)))["tornado"]
    assert [(row["name"], row["at_low"], row["at_high"]) for row in table] == [
        ("p", approx(0.05 * 0.4, abs=0.005), approx(0.95 * 0.4, abs=0.005)),
        ("b", approx(0.31 * 0.5, abs=0.005), approx(0.49 * 0.5, abs=0.005)),
    ]


def test_a_true_event_is_certain_and_is_evidence_in_each_sample():
    group = "common_cause: {g: {members: [a, b], beta: {uniform-deviate: [0.1, 0.3]}}}"
    tree = only_tree(BOTH % ("1e-6", "1e-6", UNIFORM) + group)
    assert uncertainty(tree)["quantiles"]["0.95"] == approx(0.29e-6, rel=0.01)
    live = uncertainty(tree, Scenario.parse(tree.model, {"a": "down"}), samples=1000)
    assert live["quantiles"]["0.95"] == approx(0.29, rel=0.02)
    tree = only_tree(BOTH % (UNIFORM, 0.25, UNIFORM))
    assert uncertainty(tree, Scenario(probabilities={"a": 1.0}))["quantiles"]["0.05"] == 0.25


def test_draws_outside_zero_to_one_are_clipped_and_counted():
    result = uncertainty(only_tree(single("distribution: {uniform: {low: -0.5, high: 1.5}}")))
    assert result["clipped"] == approx(5000, rel=0.05) and result["histogram"]["edges"][-1] == 1


def test_a_draw_that_is_no_number_is_refused():
    with pytest.raises(InputError, match="a sample of the event 'a' is not a number"):
        uncertainty(only_tree(single("expression: {sqrt: {normal-deviate: [0.1, 1]}}")))


def test_learned_rates_are_drawn_from_their_beliefs():
    tree = only_tree(single("mtbf: 1y, mttr: 1s"))
    estimate = Estimate(Gamma(3.5, 9e5), Gamma(2.5, 7e3), tree.model.events["a"], 1.0, None, None, None)
    quantiles = uncertainty(tree, samples=100_000, estimates={"a": estimate})["quantiles"]
    assert [quantiles["0.05"], quantiles["0.95"]] == approx(estimate.probability_interval(), rel=0.03)
