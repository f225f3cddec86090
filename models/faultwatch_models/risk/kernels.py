"""Loads the compiled kernels that `assess` needs, and no others."""

from faultwatch_models.engine.compiling import compile_model
from faultwatch_models.engine.dependence import Shock, Shocks
from faultwatch_models.engine.jit import loading_kernels
from faultwatch_models.risk.assessment import assess
from faultwatch_models.risk.scenario import Scenario
from faultwatch_models.schema.model import Model


def load_assessment_kernels() -> None:
    """For a process that is about to assess many trees, each of which would take milliseconds without."""
    model = Model.model_validate({"events": dict.fromkeys("ab"), "gates": {"top": {"and": ["a", "b"]}}})
    tree = compile_model(model).trees["top"]
    shock = Shock({"a": 0.5, "b": 0.5}, (1.0, 1e9), (1.0, 1.0))
    with loading_kernels():
        for shocks in (None, Shocks((shock,))):
            assess(tree, Scenario(probabilities={"a": 0.5}, shocks=shocks))
