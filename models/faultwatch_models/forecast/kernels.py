"""Loads the compiled kernels of forecasts, after those of the layers beneath."""

import numpy as np

from faultwatch_models.engine.compiling import compile_model, warm_up
from faultwatch_models.engine.jit import loading_kernels
from faultwatch_models.forecast import coherent_rates
from faultwatch_models.forecast.crossings import crossing_rates
from faultwatch_models.forecast.sojourns import LeafCurves
from faultwatch_models.risk.kernels import load_assessment_kernels
from faultwatch_models.schema.model import Model


def load_every_kernel() -> None:
    warm_up()
    load_assessment_kernels()
    gates = {"both": {"and": ["a", "b"]}, "one": {"xor": ["a", "b"]}}
    trees = compile_model(Model.model_validate({"events": dict.fromkeys("ab"), "gates": gates})).trees
    rows = np.zeros((2, 2))
    with loading_kernels():
        coherent_rates.load_kernel(trees["both"])
        crossing_rates(trees["one"], LeafCurves(rows, rows, rows))
