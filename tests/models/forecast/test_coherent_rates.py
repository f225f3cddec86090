"""The rate of onset from one forward sweep, against the sum over Birnbaum importances."""

import numpy as np
import pytest

from faultwatch_models import Model, compile_model
from faultwatch_models.forecast import coherent_rates as module
from faultwatch_models.forecast.sojourns import LeafCurves
from tests.models.forecast.absorbing_chain import random_case


def tree_of(events, top):
    model = {"events": events, "gates": {"top": top, "other": {"or": list(events)[:2]}}}
    trees = {"other": {"top": "other"}, "top": {"top": "top"}}
    return compile_model(Model.model_validate(model | {"trees": trees})).trees["top"]


@pytest.mark.parametrize("seed", range(12))
def test_it_equals_the_sum_over_importances_or_declines(seed, monkeypatch):
    monkeypatch.setattr(module, "_LEAST_STEPS", 0)
    random = np.random.default_rng(seed)
    tree = tree_of(*random_case(seed, 5 + seed, negations=seed % 4 == 3)[:2])
    shape = 32 + 3 * seed, len(tree.events)
    q = random.choice([0, 1, 1e-12, 1e-4, 0.3, 1 - 1e-9], shape)
    on = 10 ** random.uniform(-9, -2, shape) * (1 - q)
    found = module.coherent_rates(tree, LeafCurves(q, on, q))
    assert (found is not None) == tree.forest.coherent
    if found:
        top, birnbaum = tree.sweep_birnbaum(q)
        np.testing.assert_allclose(found, [top, (birnbaum * on).sum(axis=1)], rtol=1e-9)
