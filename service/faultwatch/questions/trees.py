"""One analysis in full, and a fault tree's cut sets, uncertainty, forecast and scorecard."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Literal, NotRequired, TypeVar

from pydantic import Field
from typing_extensions import TypedDict

from faultwatch.errors import TooLarge
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.evaluation import risk_of
from faultwatch.live.results.joint_failures import TreeJointFailuresJson
from faultwatch.live.results.witnesses import suggestions_for
from faultwatch.monitor import Monitor
from faultwatch.questions.objective import ObjectiveJson, objective
from faultwatch.questions.overview import TreeHeaderJson, freshness, tree_header
from faultwatch.questions.sections import name_fields
from faultwatch_models import forecast as forecasting
from faultwatch_models.accuracy.scorecard import ScorecardJson
from faultwatch_models.analyses.fault_trees import uncertainty as sampling
from faultwatch_models.engine.cut_sets.family import CutSetsJson
from faultwatch_models.forecast.budget import BudgetJson
from faultwatch_models.forecast.curve import ForecastJson
from faultwatch_models.risk import TreeJson
from faultwatch_models.values import Probability, Record, format_duration
from faultwatch_models.witness.suggestions import SuggestionJson

T = TypeVar("T")

MAX_CUT_SETS = 10_000

# Name lookups, large writes and quick questions need the shared threads, so long work keeps out of them.
_EXECUTOR = ThreadPoolExecutor(3, "analyses")


class CutSetOptions(Record):
    limit: int = Field(10, ge=0, le=MAX_CUT_SETS, description="How many of the most probable to list.")
    max_order: int | None = Field(None, ge=1, le=1000)
    min_probability: Probability = 0.0
    view: Literal["live", "baseline"] = "live"


class SampleOptions(Record):
    samples: int = Field(10_000, ge=2, le=100_000)
    seed: int = Field(0, ge=0)


class _OptionalCutSetsJson(TypedDict):
    cut_sets: NotRequired[CutSetsJson]


class TreeReply(TreeHeaderJson, TreeJson, ObjectiveJson, _OptionalCutSetsJson):
    joint_failures: list[TreeJointFailuresJson]
    suggestions: list[SuggestionJson]


class UncertaintyReply(TreeHeaderJson, sampling.UncertaintyJson):
    pass


class ForecastReply(TreeHeaderJson, ForecastJson):
    budget: BudgetJson | None


class AccuracyReply(TreeHeaderJson, ScorecardJson):
    pass


async def _run_slow(work: Callable[[], T]) -> T:
    return await asyncio.wrap_future(_EXECUTOR.submit(work))


async def describe_tree(monitor: Monitor, key: AnalysisKey, cut_set_limit: int | None = None) -> TreeReply:
    result = await monitor.replica.result(key)
    header, figures = tree_header(monitor, key, result), await asyncio.to_thread(risk_of(result).to_json)
    joint_failures = await monitor.replica.forecasts.joint_failures(key, result)
    tree, suggested = risk_of(result).tree, list[SuggestionJson]()
    if tree.definition.witness:
        suggested = await asyncio.to_thread(suggestions_for, tree, monitor.replica.state.snapshot())
    listed = _OptionalCutSetsJson()
    if cut_set_limit is not None:
        listed["cut_sets"] = await cut_sets(monitor, key, CutSetOptions(limit=cut_set_limit))
    judged = await asyncio.to_thread(objective, monitor, key, result, monitor.replica.state.snapshot())
    return {
        **header,
        **figures,
        **judged,
        "joint_failures": list(joint_failures),
        "suggestions": suggested,
        **listed,
    }


async def describe_analysis(monitor: Monitor, key: AnalysisKey) -> dict[str, object]:
    """For the other kinds, whose fields are those of `Kind.detail`."""
    result = await monitor.replica.result(key)
    return {
        **name_fields(key),
        **freshness(monitor, result),
        **await asyncio.to_thread(result.finding.to_json),
    }


async def cut_sets(monitor: Monitor, key: AnalysisKey, options: CutSetOptions) -> CutSetsJson:
    result = await monitor.replica.result(key)
    tree = risk_of(result).tree
    baseline = result.scenario.baseline_facts
    state = risk_of(result).state if options.view == "live" else tree.state(baseline)
    return await _run_slow(
        lambda: tree.cut_sets(state).to_json(options.limit, options.max_order, options.min_probability)
    )


async def uncertainty(monitor: Monitor, key: AnalysisKey, options: SampleOptions) -> UncertaintyReply:
    result = await monitor.replica.result(key)
    tree, given = risk_of(result).tree, options.model_dump()
    found = await _run_slow(
        lambda: sampling.uncertainty(tree, result.scenario, estimates=result.estimates, **given)
    )
    return {**tree_header(monitor, key, result), **found}


async def forecast(monitor: Monitor, key: AnalysisKey, horizon: float) -> ForecastReply:
    if horizon > (limit := monitor.settings.limits.horizon):
        raise TooLarge("the horizon is too long", format_duration(limit), "horizon")
    replica = monitor.replica
    result, snapshot = await replica.result(key), replica.state.snapshot()
    header = tree_header(monitor, key, result)

    def look_ahead() -> ForecastReply:
        situation = replica.forecasts.situation(result, snapshot)
        found = forecasting.forecast(risk_of(result).tree, situation, horizon)
        unplanned = max(found.figures.expected_downtime - found.planned_downtime, 0.0)
        budget = replica.forecasts.budget(key, result, situation, snapshot, unplanned)
        return {**header, **found.to_json(), "budget": budget.to_json() if budget else None}

    return await _run_slow(look_ahead)


async def accuracy(monitor: Monitor, key: AnalysisKey) -> AccuracyReply:
    result, snapshot = await monitor.replica.result(key), monitor.replica.state.snapshot()
    header = tree_header(monitor, key, result)
    replay = monitor.replica.scorecards.replay(snapshot)
    card = await _run_slow(lambda: replay.scorecard(result.subject, risk_of(result).tree))
    return {**header, **card}
