"""The metrics of a tree's forecast and error budget."""

from collections.abc import Iterator

from faultwatch.live.results.forecasts import HORIZONS, TreeForecast
from faultwatch_models.analyses.interface import Gauge, Sample

_PROBABILITY = Gauge("tree_forecast_probability", "Probability of the top event at the end of the horizon.")
_OUTAGE = Gauge("tree_forecast_outage_probability", "Approximate chance of an outage within the horizon.")
_DOWNTIME = Gauge("tree_forecast_downtime_seconds", "Expected downtime within the horizon.")
_UNDERSTATES = Gauge("tree_forecast_understates", "1 if events with no rate are left out of that chance.")
_BUDGET = Gauge("tree_budget_seconds", "The downtime that the objective allows in the budget's period.")
_SPENT = Gauge("tree_budget_spent_ratio", "Share of the error budget that outages have spent.")
_EXPECTED = Gauge("tree_budget_expected_ratio", "The same, with the downtime expected in 24 hours added.")
_COVERAGE = Gauge("tree_budget_coverage_ratio", "Share of the budget's period for which inputs were seen.")
_ACHIEVED = Gauge("tree_achieved_availability", "Availability in the seen part of the budget's period.")
_SEEN = Gauge("tree_achieved_seen_seconds", "For how much of that period the tree's state was known.")
_DESIGN = Gauge("tree_objective_info", "Always 1. Carries the sentence on the design and its objective.")
_ALLOWED = Gauge("tree_allowed_time_seconds", "How long the present configuration may last.")
_ALLOWED_LEFT = Gauge("tree_allowed_time_remaining_seconds", "What is left of that time; it may be negative.")
_JOINT = Gauge(
    "tree_joint_failure_findings", "Sets of inputs that fail together, with no common-cause group."
)


def forecast_samples(forecast: TreeForecast) -> Iterator[Sample]:
    for name, figures in zip(HORIZONS, forecast.expectations, strict=True):
        horizon = (("horizon", name),)
        yield Sample(_PROBABILITY, figures.probability, horizon)
        yield Sample(_OUTAGE, figures.outage_probability, horizon)
        yield Sample(_DOWNTIME, figures.expected_downtime, horizon)
        yield Sample(_UNDERSTATES, figures.understates, horizon)
    if budget := forecast.budget:
        yield Sample(_BUDGET, budget.total)
        yield Sample(_SPENT, budget.spent / budget.total)
        yield Sample(_EXPECTED, (budget.spent + budget.expected) / budget.total)
        yield Sample(_COVERAGE, budget.coverage)
        yield Sample(_ALLOWED, budget.allowed)
        yield Sample(_ALLOWED_LEFT, budget.allowed_left)
        if achieved := budget.achieved:
            yield Sample(_SEEN, achieved["seen_seconds"])
            if achieved["availability"] is not None:
                yield Sample(_ACHIEVED, achieved["availability"])
    if design := forecast.design:
        yield Sample(_DESIGN, 1, (("summary", design["summary"]),))
    yield Sample(_JOINT, sum(not finding["modelled"] for finding in forecast.joint_failures))
