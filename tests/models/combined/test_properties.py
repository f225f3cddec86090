"""Properties of random models that mix features. `TEST_MODELS=5000` tries more of them."""

import os
from collections import Counter
from itertools import combinations
from random import Random

import pytest

from faultwatch_models import Model, Scenario, assess, compile_model
from faultwatch_models.status.condition import Condition, Status
from tests.models.combined.enumeration import Enumeration
from tests.models.combined.mixed_models import random_condition, random_model

pytestmark = pytest.mark.long

SEEDS = range(int(os.environ.get("TEST_MODELS", "300")))
STATES_OF_A_MODEL = 6
MAX_FREE_EVENTS = 16


def _compiled(model):
    far = Model.model_validate(model.far)
    return compile_model(Model.model_validate(model.near), {"far": far}).trees["top"]


def _keys(tree, events):
    model = tree.model
    return frozenset(
        (name, "cause") if name.startswith("g[") else (model.component_of(name), model.events[name].when)
        for name in events
    )


def _check_against_enumeration(tree, risk, expected, case):
    sets, found = expected.cut_sets(), tree.cut_sets(risk.state)
    listed = [_keys(tree, each.events) for each in found.likeliest(len(sets) + 1)]
    assert set(listed) == sets, case
    assert (found.count, found.by_order()) == (len(sets), Counter(map(len, sets))), case
    margin = risk.margin.failures_to_outage, _keys(tree, risk.margin.single_points_of_failure)
    assert margin == expected.margin(), case
    if margin[0] == 0:
        true = expected.leaves.difference(expected.free)
        repairs = (some for size in range(len(true) + 1) for some in combinations(true, size))
        smallest, chosen = next(filter(expected.ends_outage, repairs), None), tree.repairs(risk.state)
        assert (chosen is None) == (smallest is None), case
        if chosen is not None:
            assert expected.ends_outage(_keys(tree, chosen)), case
            assert len(chosen) == len(smallest), case


def test_cut_sets_margins_and_repairs_equal_enumeration():
    checked = 0
    for seed in SEEDS:
        rng = Random(seed)
        model = random_model(rng, coherent=seed % 2 == 0)
        tree = _compiled(model)
        for _ in range(STATES_OF_A_MODEL):
            conditions = {name: random_condition(rng) for name in model.components}
            expected = Enumeration(model, conditions)
            if len(expected.free) <= MAX_FREE_EVENTS:
                risk = assess(tree, Scenario(conditions))
                _check_against_enumeration(tree, risk, expected, (seed, model, conditions))
                checked += 1
    assert checked > 0.95 * STATES_OF_A_MODEL * len(SEEDS)


def _worse(condition):
    """Each condition that is one step worse. What fails inside a window is planned."""
    # A window for planned work that has overrun makes it planned again, which is a step back.
    if not (condition.maintenance or condition.planned):
        yield condition._replace(maintenance=True)
    if condition.health is not Status.DOWN:
        yield Condition(Status.DOWN, condition.maintenance, planned=condition.maintenance, since=2.0)
    if condition.health is Status.UP:
        yield Condition(Status.DEGRADED, condition.maintenance, planned=condition.maintenance, since=2.0)
        yield Condition(Status.UNKNOWN, condition.maintenance, stale=True)


def test_no_component_getting_worse_lowers_the_level():
    for seed in SEEDS[::2]:
        rng = Random(seed)
        model = random_model(rng, coherent=True, one_cause=True)
        tree = _compiled(model)
        for _ in range(2):
            conditions = {name: random_condition(rng) for name in model.components}
            before = assess(tree, Scenario(conditions))
            for name in tree.triggers.keys() & conditions.keys():
                for condition in _worse(conditions[name]):
                    after = assess(tree, Scenario(conditions | {name: condition}))
                    case = seed, model, conditions, name, condition
                    assert after.level >= before.level, case
                    assert after.probability >= before.probability * (1 - 1e-9), case
