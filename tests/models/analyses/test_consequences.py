import numpy as np
import pytest
from pytest import approx
from scipy import stats

from faultwatch_models import load
from tests.models.analyses.findings import figures, refusal

METHODS = ["exact", "simulation", "curves", "mean-branches"]
CYBER = [(0.4, 8000, 2), (0.1, 4500, 1), (0.3, 10000, 2), (0.2, 5500, 1)]


def cyber(**settings):
    model = load("example:cyber").to_json()
    model["event_trees"]["attack"]["risk"] = settings
    return figures("event_trees", model)["risk"]


def cyber_exceedance(x):
    return sum(weight * stats.gamma.sf(x, shape, scale=1 / rate) for weight, shape, rate in CYBER)


def two_ends(x, y=0, p=0.2, **more):
    branches = {"A": {"bad": {"probability": p, "then": "x"}, "good": "y"}}
    ends = {"x": {"consequence": x}, "y": {"consequence": y}}
    return {"event_trees": {"t": {"branches": branches, "end_states": ends} | more}}


def column(risk, key):
    return np.array([point[key] for point in risk["curve"]])


def test_the_exact_cyber_distribution_is_the_default():
    risk = figures("event_trees", "example:cyber")["risk"]
    assert (risk["method"], risk["exact"], risk["mean"]) == ("exact", True, approx(4650))
    assert (risk["quantiles"]["0.05"], risk["quantiles"]["0.95"]) == approx((3948.61, 5549.84), abs=0.005)
    assert column(risk, "exceedance") == approx(cyber_exceedance(column(risk, "loss")))
    assert sum(each["probability"] for each in risk["histogram"]) == approx(1, abs=1e-4)


@pytest.mark.parametrize("method", METHODS[1:])
def test_the_sampling_methods_agree_on_cyber(method):
    risk = cyber(method=method)
    assert not risk["exact"] and 0 < risk["standard_error"] < 2.5
    assert 0 < abs(risk["mean"] - 4650) < 4 * risk["standard_error"]
    # By the Dvoretzky-Kiefer-Wolfowitz inequality, 100,000 samples miss this once in 9,000 times.
    assert column(risk, "exceedance") == approx(cyber_exceedance(column(risk, "loss")), abs=0.007)
    assert (risk["quantiles"]["0.05"], risk["quantiles"]["0.95"]) == approx((3948.61, 5549.84), abs=4)
    assert risk == cyber(method=method) != cyber(method=method, seed=1)


def test_the_band_follows_the_branch_distributions():
    # Between the second and third losses, the curve is the chance of not taking A, which is Beta(2, 2).
    point = min(cyber()["curve"], key=lambda point: abs(point["loss"] - 4780))
    assert (point["low"], point["high"]) == approx(stats.beta.ppf([0.05, 0.95], 2, 2), abs=0.025)


def test_weights_are_a_dirichlet_distribution():
    outcomes = {name: {"weight": weight, "then": name} for name, weight in {"a": 5, "b": 2, "c": 1}.items()}
    ends = {name: {"consequence": loss} for loss, name in enumerate("abc")}
    risk = figures("event_trees", {"event_trees": {"t": {"branches": {"A": outcomes}, "end_states": ends}}})[
        "risk"
    ]
    assert column(risk, "exceedance") == approx([3 / 8, 1 / 8, 0])
    assert column(risk, "high")[:2] == approx(stats.beta.ppf(0.95, [3, 1], [5, 7]), abs=0.03)


def test_uncertain_leaves_widen_the_band_until_they_are_seen_down():
    model = two_ends(1) | {"events": {"e": {"distribution": {"uniform": {"low": 0.1, "high": 0.3}}}}}
    model["event_trees"]["t"]["branches"]["A"]["bad"] = {"when": "e", "then": "x"}
    point = figures("event_trees", model)["risk"]["curve"][0]
    assert (point["low"], point["high"]) == approx((0.11, 0.29), abs=0.005)
    point = figures("event_trees", model, e="down")["risk"]["curve"][0]
    assert (point["low"], point["exceedance"]) == (1, 1)


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        ({"normal": {"mean": 50, "deviation": 5}}, stats.norm(50, 5)),
        ({"uniform": {"low": 10, "high": 30}}, stats.uniform(10, 20)),
        ({"beta": {"alpha": 2, "beta": 5}}, stats.beta(2, 5)),
        ({"gamma": {"shape": 0.5, "rate": 0.01}}, stats.gamma(0.5, scale=100)),
        (
            {
                "lognormal": {
                    "mean": float(np.exp(2)),
                    "error_factor": float(np.exp(2 * stats.norm.ppf(0.95))),
                }
            },
            stats.lognorm(2),
        ),
        (
            {"histogram": {"edges": [1, 2, 3, 7], "weights": [1, 0, 3]}},
            stats.rv_histogram(([1, 0, 3], [1, 2, 3, 7]), density=False),
        ),
    ],
)
def test_each_family_beside_a_point_mass(law, reference):
    risk = figures("event_trees", two_ends(law))["risk"]
    assert risk["mean"] == approx(0.2 * reference.mean())
    assert risk["quantiles"] == approx(
        {"0.05": 0, "0.5": 0, "0.95": reference.ppf(0.75), "0.99": reference.ppf(0.95)}, rel=1e-8, abs=0
    )
    assert risk["masses"] == [{"loss": 0, "probability": approx(0.8)}]
    assert column(risk, "exceedance") == approx(0.2 * reference.sf(column(risk, "loss")))


@pytest.mark.parametrize("method", METHODS)
def test_a_table_with_an_initiator_that_may_not_happen(method):
    table = [{"value": 100, "probability": 0.9}, {"value": 1000, "probability": "10%"}]
    model = two_ends(table, y=5, p=0.4, initiator={"probability": 0.25}, risk={"method": method})
    tree = figures("event_trees", model)
    assert tree["expected_loss"] == approx(0.25 * (0.4 * 190 + 0.6 * 5))
    assert column(tree["risk"], "loss").tolist() == [0, 5, 100, 1000]
    assert column(tree["risk"], "exceedance") == approx([0.25, 0.1, 0.01, 0], abs=0.005)
    assert (tree["risk"]["quantiles"]["0.5"], tree["risk"]["quantiles"]["0.95"]) == (0, 100)


def test_a_quantile_on_a_step_is_that_step():
    risk = figures("event_trees", two_ends(100, p=0.05))["risk"]
    assert (risk["quantiles"]["0.95"], risk["quantiles"]["0.99"], risk["discrete"]) == (0, 100, True)


@pytest.mark.parametrize(
    ("model", "key", "message"),
    [
        (two_ends(1, y=None), "end_states.y", "write consequence: 0"),
        (two_ends([{"value": 1, "probability": 0.5}]), "end_states.x.consequence", "sum to 0.5"),
        (two_ends("much"), "end_states.x.consequence", "expected a number"),
        (two_ends(1, risk={"samples": 10**9}), "risk.samples", "1000000"),
        (two_ends(1, risk={"quantiles": [1]}), "risk.quantiles[0]", "less than 1"),
        (two_ends({"normal": {"mean": 0, "deviation": 1e300}}), "end_states.x.consequence", "too large"),
    ],
)
def test_refusals(model, key, message):
    problem = refusal(model)
    assert problem.key == f"event_trees.t.{key}"
    assert message in problem.message


@pytest.mark.parametrize("method", METHODS)
def test_an_uncertain_branch_beside_dependent_leaves(method):
    model = load("example:overload").to_json() | two_ends(10, risk={"method": method, "samples": 1000})
    model["event_trees"]["t"]["branches"] = {
        "A": {"out": {"when": "no_web", "then": "B"}, "fine": "y"},
        "B": {"seen": {"distribution": {"beta": {"alpha": 3, "beta": 1}}, "then": "x"}, "unseen": "y"},
    }
    out = figures("trees", model, checkout="down")["probability"]
    risk = figures("event_trees", model, checkout="down")["risk"]
    assert risk["mean"] == approx(7.5 * out, abs=4 * (risk["standard_error"] or 1e-12) + 1e-12)
    assert risk["curve"][0]["low"] == approx(out * stats.beta.ppf(0.05, 3, 1), rel=0.15)
