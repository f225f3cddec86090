"""What to expect of a tree in the hours to come, and what is left of its error budget."""

from faultwatch_models.forecast.budget import BudgetPolicy, ErrorBudget, error_budget
from faultwatch_models.forecast.curve import MAX_HORIZON, Expectation, Forecast, expectations, forecast
from faultwatch_models.forecast.planned import planned_downtime
from faultwatch_models.forecast.situation import Situation

__all__ = [
    "MAX_HORIZON",
    "BudgetPolicy",
    "ErrorBudget",
    "Expectation",
    "Forecast",
    "Situation",
    "error_budget",
    "expectations",
    "forecast",
    "planned_downtime",
]
