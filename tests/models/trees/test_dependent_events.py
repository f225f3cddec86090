"""Common cause and priority-AND."""

from itertools import combinations, product
from math import prod

import numpy as np
import pytest
from pytest import approx

from faultwatch_models import Condition, InputError, Scenario, Status, assess, compile_model, load, loads
from faultwatch_models.analyses.fault_trees.study import Study
from faultwatch_models.engine.leaves import common_cause
from tests.models.trees.building import only_tree, risk_of

PAIR = """
events: {a: {probability: 1e-3}, b: {probability: 1e-3}}
common_cause: {pair: {members: [a, b], beta: 0.1}}
gates: {both: {and: [a, b]}}
"""


def test_a_beta_pair_at_baseline_seen_down_and_in_maintenance():
    down = risk_of(PAIR, a="down")
    assert (down.baseline, down.probability) == approx((1.008099e-4, 0.100819), rel=2e-6)
    assert risk_of(PAIR, a="maintenance").probability == approx(9.9991e-4, rel=1e-6)
    assert down.live.exact and risk_of(PAIR).margin.single_points_of_failure == ("pair[a, b]",)


def test_a_failure_inside_a_maintenance_window_is_no_evidence():
    scenario = Scenario({"a": Condition(Status.DOWN, maintenance=True, planned=True)})
    assert assess(only_tree(PAIR), scenario).probability == approx(9.9991e-4, rel=1e-6)


def test_a_member_outside_the_tree_is_evidence_too():
    risk = risk_of(PAIR.replace("{and: [a, b]}", "b"), a="down")
    assert risk.probability == approx(0.100819, rel=2e-6) and not risk.occurred


def three(factors):
    return f"""
        events: {{a: &p {{probability: 0.05}}, b: *p, c: *p}}
        common_cause: {{all: {{members: [a, b, c], {factors}}}}}
        gates: {{top: {{and: [a, b, c]}}}}"""


def conditional(by_size, seen, forced):
    """P(all three are out, given those seen), by listing every combination of causes."""
    causes = [each for size in (1, 2, 3) for each in combinations("abc", size)]
    evidence = joint = 0.0
    for states in product((0, 1), repeat=7):
        out = {member for cause, state in zip(causes, states, strict=True) if state for member in cause}
        chances = (by_size[len(cause) - 1] for cause in causes)
        weight = prod(p if state else 1 - p for p, state in zip(chances, states, strict=True))
        evidence += weight * (set(seen) <= out)
        joint += weight * (set(seen) <= out and len(out | set(forced)) == 3)
    return joint / evidence


MGL = [0.05 * 0.8, 0.05 * 0.2 * 0.7 / 2, 0.05 * 0.2 * 0.3]


@pytest.mark.parametrize(("seen", "forced"), [("", ""), ("a", ""), ("ab", ""), ("a", "b"), ("", "bc")])
@pytest.mark.parametrize(
    ("factors", "by_size"),
    [
        ("beta: 0.2", [0.04, 0, 0.01]),
        ("mgl: [0.2, 0.3]", MGL),
        ("alpha: [0.9, 0.07, 0.03]", [0.05 * 0.9 / 1.13, 0.05 * 0.07 / 1.13, 0.05 * 0.09 / 1.13]),
    ],
)
def test_live_figures_agree_with_listing_every_cause(factors, by_size, seen, forced):
    risk = risk_of(three(factors), **dict.fromkeys(seen, "down"), **dict.fromkeys(forced, "maintenance"))
    assert risk.live.exact and risk.probability == approx(conditional(by_size, seen, forced), rel=1e-12)


def test_too_many_cases_give_bounds(monkeypatch):
    monkeypatch.setattr(common_cause, "MAX_ROWS", 2)
    figures = risk_of(three("mgl: [0.2, 0.3]"), a="down", b="down").to_json()
    assert figures["lower_bound"] < conditional(MGL, "ab", "") < figures["probability"]
    assert not figures["exact"] and "too many" in figures["notes"][0]


def test_members_that_differ_each_keep_their_own_total():
    text = PAIR.replace("b: {probability: 1e-3}", "b: {probability: 5e-3}").replace("{and: [a, b]}", "b")
    assert risk_of(text).probability == approx(5e-3, rel=2e-4)


def test_a_transfer_brings_groups_parameters_and_mission_time():
    other = loads(
        PAIR.replace("{probability: 1e-3}", "{expression: {mul: [rate, mission_time]}}")
        + "parameters: {rate: 1e-4}\nmission_time: 10h",
        name="db",
    )
    model = loads("parameters: {rate: 1}\ngates: {top: {transfer: db/both}}")
    tree = compile_model(model, {"db": other}).trees["top"]
    risk = assess(tree, Scenario({"a": Condition(Status.DOWN)}))
    assert (risk.baseline, risk.probability) == approx((1.008099e-4, 0.100819), rel=2e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("members: [a, x], beta: 0.1", "unknown event 'x'"),
        ("members: [a, a], beta: 0.1", "listed twice"),
        ("members: [a, b], beta: 1.1", "between 0 and 1"),
        ("members: [a, b], mgl: [0.1, 0.1]", "only 2 members"),
        ("members: [a, b]", "exactly one of"),
    ],
)
def test_bad_groups_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        loads(PAIR.replace("members: [a, b], beta: 0.1", change))


ORDERED = """
events: {a: {mtbf: 9h, mttr: 1h}, b: {mtbf: 12h, mttr: 3h}, c: {mtbf: 2h, mttr: 2h}}
gates: {top: {priority_and: [a, b]}}
"""


def test_priority_and_of_two_has_its_closed_form():
    risk = risk_of(ORDERED)
    assert risk.live.exact and risk.probability == approx(0.1 * 0.2 * (1 / 3) / (1 + 1 / 3))


def test_priority_and_of_three_agrees_with_the_markov_chain_of_orders():
    rates = {"a": (1 / 9, 1), "b": (1 / 12, 1 / 3), "c": (1 / 2, 1 / 2)}
    states = ["".join(s) for size in range(4) for s in product("abc", repeat=size) if len(set(s)) == size]
    flow = np.zeros((len(states), len(states)))
    for (at, state), (event, (fails, repaired)) in product(enumerate(states), rates.items()):
        after, rate = (state.replace(event, ""), repaired) if event in state else (state + event, fails)
        flow[states.index(after), at] += rate
        flow[at, at] -= rate
    flow[0] = 1
    steady = np.linalg.solve(flow, np.eye(len(states))[0])
    assert risk_of(ORDERED.replace("[a, b]", "[a, b, c]")).probability == approx(steady[states.index("abc")])


@pytest.mark.parametrize(("first", "second", "probability"), [(10, 20, 1), (20, 10, 0)])
def test_the_real_order_decides_once_the_inputs_are_down(first, second, probability):
    conditions = {"a": Condition(Status.DOWN, since=first), "b": Condition(Status.DOWN, since=second)}
    risk = assess(only_tree(ORDERED), Scenario(conditions))
    assert (risk.probability, risk.occurred, risk.live.exact) == (probability, bool(probability), True)


def test_with_no_exact_form_it_is_an_and_and_says_so():
    figures = risk_of(ORDERED.replace("{mtbf: 9h, mttr: 1h}", "{probability: 0.1}")).to_json()
    assert (figures["probability"], figures["exact"]) == (approx(0.02), False)
    assert "takes it as AND" in figures["notes"][0]


def test_an_event_that_is_only_evidence_has_no_importance():
    trees = [tree for tree in compile_model(load("example:overload")).trees.values() if tree.indirect_events]
    for tree in trees:
        figures = Study(by_component=True).of(tree)
        assert figures["importance"].keys() == set(tree.events) - tree.indirect_events
        assert tree.indirect_events.isdisjoint(figures["component_importance"])
    assert trees
