"""How is one analysis, in full? And a tree's cut sets, uncertainty and forecast."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Literal

from pydantic import Field

from faultwatch.errors import TooLarge
from faultwatch.live.models.compiler import Key
from faultwatch.live.results.evaluation import risk_of
from faultwatch.monitor import Monitor
from faultwatch.questions.overview import heading
from faultwatch_models import forecast as forecasting
from faultwatch_models.analyses.fault_trees import uncertainty as sampling
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.engine.leaves.dependence import Facts
from faultwatch_models.values import Probability, Record, format_duration

MOST_CUT_SETS = 10_000

# Name lookups, large writes and quick questions need the shared threads, so long work keeps out of them.
_STUDIES = ThreadPoolExecutor(3, "studies")


class CutSetOptions(Record):
    limit: int = Field(10, ge=0, le=MOST_CUT_SETS, description="How many of the most probable to list.")
    max_order: int | None = Field(None, ge=1, le=1000)
    min_probability: Probability = 0.0
    view: Literal["live", "baseline"] = "live"


class SampleOptions(Record):
    samples: int = Field(10_000, ge=2, le=100_000)
    seed: int = Field(0, ge=0)


async def _study(work: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    return await asyncio.wrap_future(_STUDIES.submit(work))


async def describe_analysis(monitor: Monitor, key: Key) -> dict[str, Any]:
    result = await monitor.replica.result(key)
    answer = heading(monitor, key, result) | await asyncio.to_thread(result.finding.to_json)
    if key.section == TREES.section:
        answer["joint_failures"] = await monitor.replica.outlooks.joint_failures(key, result)
    return answer


async def cut_sets(monitor: Monitor, key: Key, options: CutSetOptions) -> dict[str, Any]:
    result = await monitor.replica.result(key)
    tree = risk_of(result).tree
    baseline = Facts(result.scenario.baselines, rates=result.scenario.rates)
    state = risk_of(result).state if options.view == "live" else tree.state(baseline)

    def listed() -> dict[str, Any]:
        return tree.cut_sets(state).to_json(options.limit, options.max_order, options.min_probability)

    return await _study(listed)


async def uncertainty(monitor: Monitor, key: Key, options: SampleOptions) -> dict[str, Any]:
    result = await monitor.replica.result(key)
    tree, given = risk_of(result).tree, options.model_dump()
    found = await _study(
        lambda: sampling.uncertainty(tree, result.scenario, estimates=result.estimates, **given)
    )
    return heading(monitor, key, result) | found


async def forecast(monitor: Monitor, key: Key, horizon: float) -> dict[str, Any]:
    if horizon > (most := monitor.settings.limits.horizon):
        raise TooLarge("the horizon is too long", format_duration(most), "horizon")
    replica = monitor.replica
    result, world = await replica.result(key), replica.world()

    def look_ahead() -> dict[str, Any]:
        situation = replica.outlooks.situation(result, world)
        found = forecasting.forecast(risk_of(result).tree, situation, horizon)
        budget = replica.outlooks.budget(key, result, situation, world, found.figures.expected_downtime)
        return found.to_json() | {"budget": budget and budget.to_json()}

    return heading(monitor, key, result) | await _study(look_ahead)
