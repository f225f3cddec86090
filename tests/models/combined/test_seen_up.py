"""A member that is seen up rules out the shared causes that include it, as explanations."""

from itertools import product
from math import prod

import numpy as np
import pytest
from pytest import approx

from faultwatch_models import Scenario, assess, compile_model, loads
from faultwatch_models.analyses.fault_trees.why import explain
from faultwatch_models.forecast.situation import Situation
from faultwatch_models.forecast.trajectories import Trajectories
from faultwatch_models.status.condition import Condition, Status

Q = 0.01
# For three members: the probability of a member's own failure, of a cause of two, and of the cause of all.
GROUPS = {
    "beta: 0.1": (0.9 * Q, 0, 0.1 * Q),
    "mgl: [0.2, 0.3]": (0.8 * Q, 0.2 * 0.7 / 2 * Q, 0.2 * 0.3 * Q),
    "alpha: [0.9, 0.07, 0.03]": (0.9 / 1.13 * Q, 0.07 / 1.13 * Q, 0.09 / 1.13 * Q),
    "phi: [0.8, 0.07, 0.13]": (0.8 * Q, 0.07 * Q, 0.13 * Q),
}
CONDITIONS = {
    "up": Condition(Status.UP),
    "degraded": Condition(Status.DEGRADED),
    "down": Condition(Status.DOWN),
    "unknown": Condition(),
    "stale": Condition(Status.DEGRADED, stale=True),
    "maintenance": Condition(Status.UP, maintenance=True),
}
QUORUM = "services: {etcd: {instances: 5, min_up: majority, mtbf: 30d, mttr: 2h, beta: 0.05}}"


def _all_three_out(shares, statuses):
    """By Bayes' rule over every combination of causes, each of which is the string of its members."""
    chance = {cause: shares[len(cause) - 1] for cause in ("a", "b", "c", "ab", "ac", "bc", "abc")}
    down = {name for name, status in statuses.items() if status == "down"}
    held = {name for name, status in statuses.items() if status == "maintenance"}
    working = {name for name, status in statuses.items() if status in ("up", "degraded")}
    evidence = top = 0.0
    for states in product([False, True], repeat=len(chance)):
        true = [cause for cause, state in zip(chance, states, strict=True) if state]
        if down <= set("".join(cause for cause in true if working.isdisjoint(cause))):
            weight = prod(p if cause in true else 1 - p for cause, p in chance.items())
            evidence += weight
            top += weight if len(held.union(*true)) == 3 else 0
    return top / evidence


@pytest.mark.parametrize("group", GROUPS)
def test_every_model_and_status_equals_bayes_rule(group):
    model = loads(f"""
        events: {{a: {{probability: {Q}}}, b: {{probability: {Q}}}, c: {{probability: {Q}}}}}
        gates: {{top: {{and: [a, b, c]}}}}
        common_cause: {{g: {{members: [a, b, c], {group}}}}}""")
    tree = compile_model(model).trees["top"]
    for some in product(["down", "up"], CONDITIONS, CONDITIONS):
        statuses = dict(zip("abc", some, strict=True))
        risk = assess(tree, Scenario({name: CONDITIONS[status] for name, status in statuses.items()}))
        assert risk.probability == approx(_all_three_out(GROUPS[group], statuses), rel=1e-9), statuses
        assert risk.live.exact


def test_a_quorum_with_survivors_is_not_blamed_on_one_cause():
    tree = compile_model(loads(QUORUM)).trees["etcd"]
    down = {"etcd-1": "down", "etcd-2": "down"}
    scenario = Scenario.parse(tree.model, down | dict.fromkeys(["etcd-3", "etcd-4", "etcd-5"], "up"))
    risk, q = assess(tree, scenario), 2 / 722
    assert risk.probability == approx(1 - (1 - 0.05 * q) * (1 - 0.95 * q) ** 3)
    why = explain(risk, scenario)
    assert why["cut_sets"]["top"][-1] == {"events": ["etcd[all]"], "probability": approx(0.05 * q)}
    assert why["next_failures"][-1]["probability"] == approx(0.05 * q)
    assert assess(tree, Scenario.parse(tree.model, down)).probability == approx(0.953, abs=1e-3)


def test_a_failure_that_only_a_ruled_out_cause_could_explain_says_nothing():
    model = loads("""
        events: {a: {probability: 0.01}, b: {probability: 0.01}}
        gates: {top: {and: [a, b]}}
        common_cause: {g: {members: [a, b], beta: 1}}""")
    risk = assess(compile_model(model).trees["top"], Scenario.parse(model, {"a": "down", "b": "up"}))
    assert risk.probability == approx(0.01)


def _forecast_now(tree, settings):
    trajectories, now = Trajectories(tree, Situation(0.0, Scenario.parse(tree.model, settings))), np.zeros(1)
    return sum(case.weight * tree.sweep(trajectories.free(case, now).q)[0] for case in trajectories.cases)


def test_a_forecast_starts_without_the_causes_that_are_ruled_out():
    tree = compile_model(loads(QUORUM)).trees["etcd"]
    settings = {"etcd-1": "down", "etcd-2": "down", "etcd-3": "up"}
    assert _forecast_now(tree, settings) == approx(1 - (1 - 0.95 * 2 / 722) ** 2)


def test_a_forecast_rules_out_a_cause_that_has_no_rates():
    model = loads("""
        events: {a: {probability: 0.01}, b: {probability: 0.01}}
        gates: {top: {and: [a, b]}}
        common_cause: {g: {members: [a, b], beta: 0.1}}""")
    tree = compile_model(model).trees["top"]
    assert _forecast_now(tree, {"a": "down", "b": "up"}) == approx(1 - 0.999 * 0.991)
