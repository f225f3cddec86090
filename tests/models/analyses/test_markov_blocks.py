from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import linalg

from faultwatch_models import Condition, Scenario, Status, load, loads
from faultwatch_models.engine.markov import chain
from tests.models.analyses import findings
from tests.models.analyses.findings import refusal

figures = partial(findings.figures, "markov_blocks")
tree_figures = partial(findings.figures, "trees")

HOUR = 3600.0
PAIR = """
events: {a: {mtbf: 100h, mttr: 2h}, b: {mtbf: 100h, mttr: 2h}, pair: {markov: m}}
trees: {t: {top: pair}}
markov_blocks:
  m:
    members: [a, b]
    states: {none: {down: 0}, one: {down: 1}, two: {down: 2, failed: true}}
    transitions:
      - {from: none, to: one, fails: a, times: 2}
      - {from: one, to: two, fails: a}
      - {from: one, to: none, repairs: a}
      - {from: two, to: one, repairs: a, times: 2}
"""
ONE_CREW = PAIR.replace("repairs: a, times: 2", "repairs: a")


def test_two_independent_servers_give_the_figures_of_their_fault_tree():
    assert figures(PAIR)["baseline"] == tree_figures(PAIR)["probability"] == approx(3.84468e-4, rel=1e-5)
    model = loads(PAIR)
    found = findings.analysis("markov_blocks", model).assess(Scenario.parse(model, {"a": "down", "b": "up"}))
    curve = found.solution.after(np.array([0, HOUR]))
    assert curve.probability == approx([0, 4.76530e-3], rel=1e-5)
    assert curve.failing[0] == approx(1 / (100 * HOUR))
    assert curve.recovering[1] == approx(4.76530e-3 / HOUR, rel=1e-5)


def test_a_shared_repair_crew():
    load_factor, failure, repair = 0.02, 0.01 / HOUR, 0.5 / HOUR
    block = figures(ONE_CREW, a="up", b="up")
    assert block["baseline"] == approx(2 * load_factor**2 / (1 + 2 * load_factor + 2 * load_factor**2))
    assert block["mean_time_to_failure_seconds"] == approx((3 * failure + repair) / (2 * failure**2))
    assert block["failure_frequency_hertz"] == approx(block["baseline"] * repair)


def test_a_member_that_is_down_raises_the_leaf_in_its_tree():
    assert findings.analysis("trees", ONE_CREW).components >= {"a", "b"}
    tree = tree_figures(ONE_CREW, a="down")
    assert tree["probability"] == figures(ONE_CREW, a="down")["probability"] == approx(0.04 / 1.04)
    assert tree["baseline"] == figures(ONE_CREW)["baseline"]
    assert not tree["occurred"] and not tree["planned"]
    assert tree_figures(ONE_CREW, a="up")["ratio"] == 1


def test_counted_states_give_the_live_figure_of_the_and_gate():
    assert figures(PAIR, a="down")["probability"] == approx(1.96078e-2, rel=1e-5)


def test_members_that_leave_only_failed_states_make_the_leaf_true():
    tree = tree_figures(PAIR, a="down", b="down")
    assert (tree["probability"], tree["occurred"], tree["failures_to_outage"]) == (1, True, 0)
    tree = tree_figures(PAIR, a="down", b="maintenance")
    assert (tree["probability"], tree["occurred"], tree["planned"]) == (1, False, True)
    assert tree_figures(PAIR, a="maintenance")["planned"]


def test_learned_baselines_change_the_rates():
    assert figures(PAIR, Scenario(baselines={"a": 0.1}))["baseline"] == approx(0.01)
    assert tree_figures(PAIR, Scenario(baselines={"a": 0.1}))["baseline"] == approx(0.01)


def test_learned_rates_set_the_pace():
    learned = Scenario(baselines={"a": 0.02 / 1.02}, rates={"a": (0.1 / HOUR, 5 / HOUR)})
    key = "mean_time_to_failure_seconds"
    assert figures(PAIR, learned)[key] == approx(figures(PAIR)[key] / 10)


def test_standby_agrees_with_its_balance_equations():
    primary, standby, repair = 1 / 1440, 1 / 2880, 1 / 4
    generator = np.array(
        [
            [0, 0.95 * primary, 0.05 * primary, standby, 0],
            [repair, 0, 0, 0, 2 * standby],
            [0, 3, 0, 0, 0],
            [repair, 0, 0, 0, primary],
            [0, 0, 0, repair, 0],
        ]
    )
    generator -= np.diag(generator.sum(axis=1))
    shares = linalg.null_space(generator.T)[:, 0]
    shares /= shares.sum()
    block = figures("example:standby", primary="down")
    assert [state["baseline"] for state in block["states"].values()] == approx(shares)
    assert block["probability"] == approx(shares[[2, 4]].sum() / shares[[1, 2, 4]].sum())
    assert block["transient"][0]["probability"] == approx(block["probability"])
    assert block["transient"][-1]["probability"] == approx(block["baseline"], rel=0.02)


def test_a_transfer_brings_the_block_along():
    outer = loads("gates: {all: {transfer: standby/orders}}")
    tree = findings.analysis("trees", outer, {"standby": load("example:standby")})
    found = tree.assess(Scenario({"primary": Condition(Status.DOWN)})).summary()
    assert found["probability"] == approx(tree_figures("example:standby", primary="down")["probability"])


@settings(max_examples=50)
@given(st.integers(2, 8), st.integers(0, 10**6))
def test_the_solver_agrees_with_scipy(size, seed):
    rng = np.random.default_rng(seed)
    rates = (rng.random((size, size)) < 0.4) + np.roll(np.eye(size), 1, axis=1)
    rates *= 10 ** rng.uniform(-3, 1, (size, size)) * (1 - np.eye(size))
    generator, start = rates - np.diag(rates.sum(axis=1)), rng.dirichlet(np.ones(size))
    shares = linalg.null_space(generator.T)[:, 0]
    assert chain.stationary(rates) == approx(shares / shares.sum())
    times = np.array([30, 0, 0.5, 1, 1.5, 1000])
    assert chain.evolve(rates, start, times) == approx(
        np.array([start @ linalg.expm(generator * t) for t in times])
    )
    waits = linalg.solve(generator[1:, 1:], -np.ones(size - 1))
    assert chain.mean_time_to(rates, start, np.arange(size) == 0) == approx(start[1:] @ waits)


def test_a_stiff_chain_keeps_its_digits():
    rates = np.diag([1e-9] * 3, 1) + np.diag([1.0] * 3, -1)
    assert chain.stationary(rates)[3] == approx(1e-27, rel=1e-8, abs=0)
    assert chain.evolve(rates, np.eye(4)[0], np.array([1e9]))[0, 3] == approx(1e-27, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("old", "new", "key", "message"),
    [
        (
            "      - {from: two, to: one, repairs: a, times: 2}\n",
            "",
            "markov_blocks.m.states.two",
            "add a repair",
        ),
        ("to: two, fails: a", "to: too, fails: a", "markov_blocks.m.transitions[1].to", "did you mean 'two'"),
        ("to: two, fails: a", "to: two", "markov_blocks.m.transitions[1]", "exactly one of"),
        (", failed: true", "", "markov_blocks.m.states", "failed: true"),
        ("down: 2", "down: 3", "markov_blocks.m.states.two.down", "has 2 members"),
        ("[a, b]", "[a, bb]", "markov_blocks.m.members[1]", "did you mean 'b'"),
        ("{markov: m}", "{markov: mm}", "events.pair.markov", "did you mean 'm'"),
        ("trees: {t: {top: pair}}", "gates: {g: {or: [pair, a]}}", "gates.g.or[1]", "not independent"),
    ],
)
def test_refusals(old, new, key, message):
    problem = refusal(PAIR.replace(old, new))
    assert problem.key == key
    assert message in problem.message


def test_a_wait_that_no_float_can_hold_is_unbounded():
    rates = np.diag([1e-9] * 59, 1) + np.diag([1.0] * 59, -1)
    assert chain.mean_time_to(rates, np.eye(60)[0], np.arange(60) == 59) == np.inf
    order = np.roll(np.arange(60), 1)
    assert chain.stationary(rates[order][:, order])[1:3] == approx([1, 1e-9], rel=1e-8, abs=0)


def test_a_supposed_repair_time_leaves_the_failure_rate_alone():
    model = load("example:standby").to_json()
    supposed = Scenario(
        probabilities={"primary": 1 / 1441}, supposed_rates={"primary": (1 / 1440 / HOUR, 1 / HOUR)}
    )
    block, usual = figures(model, supposed), figures(model)["baseline"]
    model["events"]["primary"]["mttr"] = HOUR
    assert (block["probability"], block["baseline"]) == approx((figures(model)["baseline"], usual))
