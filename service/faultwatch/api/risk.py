"""Routes for the results of analyses."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request

from faultwatch.api.messages import JsonRoute, parse_record, parse_url_name, ready_monitor
from faultwatch.api.openapi import request_body
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.questions.history import HistoryReply, Period, history
from faultwatch.questions.improvements import SearchOptions, SearchReply, improvements
from faultwatch.questions.overview import FreshnessJson, RiskReply, overview
from faultwatch.questions.sections import OTHER_KINDS, kind_record
from faultwatch.questions.trees import (
    MAX_CUT_SETS,
    AccuracyReply,
    CutSetOptions,
    ForecastReply,
    SampleOptions,
    TreeReply,
    UncertaintyReply,
    accuracy,
    cut_sets,
    describe_analysis,
    describe_tree,
    forecast,
    uncertainty,
)
from faultwatch.questions.what_if import WhatIf, WhatIfReply, what_if
from faultwatch.questions.why import WhyReply, why
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.analyses.interface import Kind
from faultwatch_models.engine.cut_sets.family import CutSetsJson
from faultwatch_models.values import DAY, PositiveDuration

router = APIRouter(prefix="/api/v1", route_class=JsonRoute)

_TREE = "/models/{model}/trees/{tree:path}"


async def _tree_key(model: str, tree: str) -> AnalysisKey:
    return AnalysisKey(parse_url_name(model), TREES.section, parse_url_name(tree))


TreeKey = Annotated[AnalysisKey, Depends(_tree_key)]


@router.get("/risk")
async def get_risk(request: Request, all_shards: Annotated[bool, Query(alias="all")] = False) -> RiskReply:
    """Every tree, worst first, and the other analyses. With `all`, those of other shards too."""
    return await overview(ready_monitor(request), all_shards=all_shards)


@router.post("/what-if", openapi_extra=request_body(WhatIf))
async def post_what_if(request: Request) -> WhatIfReply:
    """Every analysis that a change would touch, before and after. Nothing is stored."""
    return await what_if(ready_monitor(request), await parse_record(request, WhatIf))


@router.get(f"{_TREE}/why")
async def get_why(request: Request, key: TreeKey) -> WhyReply:
    """What is out, what would come next, what to restore first, and what to leave alone."""
    return await why(ready_monitor(request), key)


@router.get(f"{_TREE}/cut-sets")
async def get_cut_sets(
    request: Request, key: TreeKey, options: Annotated[CutSetOptions, Query()]
) -> CutSetsJson:
    """The minimal sets of further events that would cause the top event: their count, and the likeliest."""
    return await cut_sets(ready_monitor(request), key, options)


@router.get(f"{_TREE}/uncertainty")
async def get_uncertainty(
    request: Request, key: TreeKey, options: Annotated[SampleOptions, Query()]
) -> UncertaintyReply:
    """The distribution of the live probability, from the uncertainty of learned rates and written numbers."""
    return await uncertainty(ready_monitor(request), key, options)


@router.get(f"{_TREE}/history")
async def get_history(request: Request, key: TreeKey, period: Annotated[Period, Query()]) -> HistoryReply:
    """Each step in the tree's risk, with its cause."""
    return await history(ready_monitor(request), key, period)


@router.get(f"{_TREE}/forecast")
async def get_forecast(request: Request, key: TreeKey, horizon: PositiveDuration = DAY) -> ForecastReply:
    """The probability over the horizon, expected downtime, the chance of an outage, and the error budget."""
    return await forecast(ready_monitor(request), key, horizon)


@router.get(f"{_TREE}/accuracy")
async def get_accuracy(request: Request, key: TreeKey) -> AccuracyReply:
    """Downtime and outages as predicted from the past alone, and as observed."""
    return await accuracy(ready_monitor(request), key)


@router.get(f"{_TREE}/improvements")
async def get_improvements(
    request: Request, key: TreeKey, options: Annotated[SearchOptions, Query()]
) -> SearchReply:
    """The edits that would save most downtime. Only with `wait` can the reply be a search's progress."""
    return await improvements(ready_monitor(request), key, options)


@router.get(_TREE)
async def get_tree(
    request: Request,
    key: TreeKey,
    listed: Annotated[int | None, Query(alias="cut_sets", ge=0, le=MAX_CUT_SETS)] = None,
) -> TreeReply:
    """The figures now, with every event's importance."""
    return await describe_tree(ready_monitor(request), key, listed)


def _add_analysis_route(kind: Kind) -> None:
    async def get_analysis(request: Request, model: str, name: str) -> object:
        """The figures now, in full."""
        monitor, key = (
            ready_monitor(request),
            AnalysisKey(parse_url_name(model), kind.section, parse_url_name(name)),
        )
        return await describe_analysis(monitor, key)

    reply_type = kind_record(kind, "Reply", FreshnessJson, kind.detail)
    path = f"/models/{{model}}/{kind.section.replace('_', '-')}/{{name:path}}"
    router.add_api_route(path, get_analysis, name=f"get_{kind.label}", response_model=reply_type)


for other_kind in OTHER_KINDS:
    _add_analysis_route(other_kind)
