"""Routes for metrics, alert rules, health checks and collectors."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from typing_extensions import TypedDict

from faultwatch.api.messages import ready_monitor
from faultwatch.errors import NotReady
from faultwatch.integrations.alert_rules import RuleOptions, rule_file

router = APIRouter()


class HealthReply(TypedDict):
    status: Literal["ok", "stale"]


@router.get("/metrics", response_class=Response)
async def metrics(request: Request) -> Response:
    """Prometheus's text format."""
    chunks = await request.app.state.monitor.metrics()

    async def stream() -> AsyncIterator[bytes]:
        for chunk in chunks:
            yield chunk
            await asyncio.sleep(0)

    return StreamingResponse(stream(), media_type="text/plain; version=0.0.4")


@router.get("/healthz")
async def health() -> HealthReply:
    """The process answers. It says nothing of the store, since a restart would not mend that."""
    return {"status": "ok"}


@router.get("/readyz")
async def readiness(request: Request) -> HealthReply:
    """There are results to serve. It stays so while the store is away, so that the last ones are served."""
    monitor = ready_monitor(request)
    if monitor.draining:
        raise NotReady("faultwatch is stopping")
    return {"status": "stale" if monitor.store_problem else "ok"}


@router.get("/api/v1/rules", response_class=Response)
async def rules(request: Request, options: Annotated[RuleOptions, Query()]) -> Response:
    """A Prometheus rule file."""
    if "external_url" not in request.query_params:
        options = options.model_copy(update={"external_url": request.app.state.url})
    return Response(rule_file(options), media_type="application/yaml")
