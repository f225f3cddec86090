"""Routes that give figures."""

from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

from faultwatch.api.exchange import monitor_of, name_in_url, read_record, reply, takes
from faultwatch.live.models.compiler import Key
from faultwatch.questions.history import Period, history
from faultwatch.questions.overview import overview
from faultwatch.questions.trees import (
    MOST_CUT_SETS,
    CutSetOptions,
    SampleOptions,
    cut_sets,
    describe_analysis,
    forecast,
    uncertainty,
)
from faultwatch.questions.what_if import WhatIf, what_if
from faultwatch.questions.why import why
from faultwatch_models.analyses import KINDS
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.values import PositiveDuration

routes = APIRouter(prefix="/api/v1")

_TREE = "/models/{model}/trees/{tree:path}"


async def _tree_key(model: str, tree: str) -> Key:
    return Key(name_in_url(model), TREES.section, name_in_url(tree))


TreeKey = Annotated[Key, Depends(_tree_key)]


@routes.get("/risk")
async def get_risk(request: Request, all_shards: Annotated[bool, Query(alias="all")] = False) -> Response:
    """Every tree, worst first, and the other analyses. With `all`, those of other shards too."""
    monitor = monitor_of(request)
    return reply(monitor, await overview(monitor, all_shards=all_shards))


@routes.post("/what-if", openapi_extra=takes(WhatIf))
async def post_what_if(request: Request) -> Response:
    """Every analysis that a change would touch, before and after. Nothing is stored."""
    monitor = monitor_of(request)
    return reply(monitor, await what_if(monitor, await read_record(request, WhatIf)))


@routes.get(f"{_TREE}/why")
async def get_why(request: Request, key: TreeKey) -> Response:
    """What is out, what would come next, what to restore first, and what to leave alone."""
    monitor = monitor_of(request)
    return reply(monitor, await why(monitor, key))


@routes.get(f"{_TREE}/cut-sets")
async def get_cut_sets(
    request: Request, key: TreeKey, options: Annotated[CutSetOptions, Query()]
) -> Response:
    """The minimal sets of further events that would cause the top event: their count, and the likeliest."""
    monitor = monitor_of(request)
    return reply(monitor, await cut_sets(monitor, key, options))


@routes.get(f"{_TREE}/uncertainty")
async def get_uncertainty(
    request: Request, key: TreeKey, options: Annotated[SampleOptions, Query()]
) -> Response:
    """The distribution of the live probability, from the uncertainty of learned rates and written numbers."""
    monitor = monitor_of(request)
    return reply(monitor, await uncertainty(monitor, key, options))


@routes.get(f"{_TREE}/history")
async def get_history(request: Request, key: TreeKey, period: Annotated[Period, Query()]) -> Response:
    """Each step in the tree's risk, with its cause."""
    monitor = monitor_of(request)
    return reply(monitor, await history(monitor, key, period))


@routes.get(f"{_TREE}/forecast")
async def get_forecast(request: Request, key: TreeKey, horizon: PositiveDuration = 86400.0) -> Response:
    """The probability over the horizon, expected downtime, the chance of an outage, and the error budget."""
    monitor = monitor_of(request)
    return reply(monitor, await forecast(monitor, key, horizon))


@routes.get(_TREE)
async def get_tree(
    request: Request,
    key: TreeKey,
    listed: Annotated[int | None, Query(alias="cut_sets", ge=0, le=MOST_CUT_SETS)] = None,
) -> Response:
    """The figures now, with every event's importance."""
    monitor = monitor_of(request)
    answer = await describe_analysis(monitor, key)
    if listed is not None:
        answer["cut_sets"] = await cut_sets(monitor, key, CutSetOptions(limit=listed))
    return reply(monitor, answer)


def _getter(section: str) -> Callable[[Request, str, str], Awaitable[Response]]:
    async def get_analysis(request: Request, model: str, name: str) -> Response:
        """The figures now, in full."""
        monitor, key = monitor_of(request), Key(name_in_url(model), section, name_in_url(name))
        return reply(monitor, await describe_analysis(monitor, key))

    return get_analysis


for kind in KINDS:
    if kind is not TREES:
        path = f"/models/{{model}}/{kind.section.replace('_', '-')}/{{name:path}}"
        routes.add_api_route(path, _getter(kind.section), name=f"get_{kind.label}")
