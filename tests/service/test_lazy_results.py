"""A result's lazy parts act as plain ones, in models that have every feature."""

import pickle
from dataclasses import replace
from random import Random

import pytest

from faultwatch.live.models.compiler import loaded_form
from faultwatch.live.results.evaluation import evaluate, risk_of
from faultwatch.live.results.freshened_estimates import FreshenedEstimates
from faultwatch.live.state.rates import Rates
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch_models import Model, Scenario, assess, compile_model
from faultwatch_models.forecast import Situation, expectations, planned_downtime
from faultwatch_models.learning.settings import Learning
from tests.models.combined.mixed_models import random_model
from tests.service.test_reassessment import NOW, random_view


def updated_result(seed):
    """After some changes, each of which was laid over the last result."""
    rng = Random(seed)
    mixed = random_model(rng, coherent=rng.random() < 0.6)
    compiled = compile_model(Model.model_validate(mixed.near), {"far": Model.model_validate(mixed.far)})
    [subject] = [each for key, each in loaded_form(compiled).subjects.items() if key.section == "trees"]
    views, rates, result = {}, Rates(Learning()), None
    for _ in range(rng.randint(1, 8)):
        views = views | {rng.choice(mixed.components): random_view(rng)}
        result = evaluate(subject, StateSnapshot(NOW, views, {}), rates, result)
    estimates = Rates(Learning()).estimates(subject.learners, StateSnapshot(NOW, views, {}))
    plain = Scenario(
        {name: view.condition for name, view in views.items() if name in subject.components},
        baselines={event: each.long_run_probability for event, each in estimates.items()},
        rates={event: each.rates for event, each in estimates.items()},
    )
    return result, Situation(NOW, plain, estimates=dict(estimates))


def test_a_risk_is_the_same_whether_copied_pickled_or_plain():
    deferred = 0
    for seed in range(200):
        result, plain = updated_result(seed)
        risk = risk_of(result)
        deferred += "live" not in vars(risk)
        expected = assess(risk.tree, plain.scenario)
        assert risk.summary() == expected.summary()
        for each in (pickle.loads(pickle.dumps(risk)), replace(risk), risk):
            assert (each.to_json(), each.design) == (expected.to_json(), expected.design)
        assert repr(expected.margin) in repr(risk)
    assert deferred >= 5


def test_a_forecast_is_that_of_plain_inputs():
    for seed in range(25):
        result, plain = updated_result(seed)
        tree, estimates = risk_of(result).tree, FreshenedEstimates(result.estimates, result.estimates)
        lazy = Situation(NOW, result.scenario, estimates=estimates)
        assert expectations(tree, lazy) == expectations(tree, plain)
        assert planned_downtime(tree, lazy, 3600.0) == pytest.approx(planned_downtime(tree, plain, 3600.0))
