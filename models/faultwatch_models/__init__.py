"""Risk models and their analysis. Pure: no network, no store and no clock."""

from faultwatch_models.engine.building.race import Budget
from faultwatch_models.engine.compiling import CompiledModel, compile_model, warm_up
from faultwatch_models.engine.results import Margin, Quantification
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.errors import FaultwatchError, InputError, Problem
from faultwatch_models.formats.loading import example_names, load, loads
from faultwatch_models.risk import Level, Scenario, TreeRisk, assess
from faultwatch_models.schema.model import Model
from faultwatch_models.schema.transfers import Origin
from faultwatch_models.status.condition import Condition, Status

__all__ = [
    "Budget",
    "CompiledModel",
    "CompiledTree",
    "Condition",
    "FaultwatchError",
    "InputError",
    "Level",
    "Margin",
    "Model",
    "Origin",
    "Problem",
    "Quantification",
    "Scenario",
    "Status",
    "TreeRisk",
    "assess",
    "compile_model",
    "example_names",
    "load",
    "loads",
    "warm_up",
]
