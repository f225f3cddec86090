"""Routes that review maintenance plans, and register those that are accepted."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from faultwatch.api.messages import BODY, JsonRoute, parse_url_name, read_body, ready_monitor
from faultwatch.api.openapi import request_body
from faultwatch.questions.plans import (
    PlanReply,
    PlansReply,
    ReviewReply,
    cancel_plan,
    describe_plan,
    list_plans,
    register_plan,
    review_plan,
)
from faultwatch_models.formats.document import Document
from faultwatch_models.plans import Options, Plan, PlanFile, read_plan

router = APIRouter(prefix="/api/v1", route_class=JsonRoute)

_QueryText = Annotated[str | None, Query()]


async def _read_plan(request: Request, name: str | None = None) -> PlanFile:
    file = await asyncio.to_thread(read_plan, await read_body(request), name=name or "plan", file=BODY)
    return file._replace(plan=file.plan.model_copy(update={"name": name})) if name else file


@router.post("/plan", openapi_extra=request_body(Plan, "application/yaml"))
async def post_plan(
    request: Request,
    start: _QueryText = None,
    samples: _QueryText = None,
    seed: _QueryText = None,
    suggest: _QueryText = None,
    from_: Annotated[str | None, Query(alias="from")] = None,
    to: _QueryText = None,
    step: _QueryText = None,
) -> ReviewReply:
    """Review a plan against the live state and the other windows. Stores nothing."""
    monitor = ready_monitor(request)
    options = Document(dict(request.query_params), "query").parse(Options)
    return await review_plan(monitor, await _read_plan(request), options)


@router.get("/plans")
async def get_plans(request: Request) -> PlansReply:
    """Every registered plan that has a window still open or to come."""
    return {"plans": list_plans(ready_monitor(request).replica)}


@router.put(
    "/plans/{name}",
    openapi_extra=request_body(Plan, "application/yaml"),
    responses={201: {"description": "Created"}},
)
async def put_plan(request: Request, response: Response, name: str) -> PlanReply:
    """Make a plan's tasks maintenance windows, in place of those of an earlier plan of this name."""
    monitor = ready_monitor(request)
    described, is_new = await register_plan(monitor, await _read_plan(request, parse_url_name(name)))
    response.status_code = 201 if is_new else 200
    return described


@router.get("/plans/{name}")
async def get_plan(request: Request, name: str) -> PlanReply:
    """A registered plan's open and coming windows."""
    return describe_plan(ready_monitor(request).replica, parse_url_name(name))


@router.delete("/plans/{name}", status_code=204)
async def delete_plan(request: Request, name: str) -> None:
    """End a plan's open windows now, and drop those to come."""
    await cancel_plan(ready_monitor(request), parse_url_name(name))
