"""Routes for metrics, alert rules, health checks and collectors."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from typing_extensions import TypedDict

from faultwatch.api.messages import ready_monitor
from faultwatch.doubts import DoubtJson, trust
from faultwatch.errors import NotReady
from faultwatch.integrations.alert_rules import RuleOptions, rule_file

router = APIRouter()


class HealthReply(TypedDict):
    status: Literal["ok", "stale"]


class ReadinessReply(HealthReply):
    doubts: list[DoubtJson]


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
async def readiness(request: Request) -> ReadinessReply:
    """Every result is there, but for a very slow model's. It stays 200 in doubt, to serve the last ones."""
    monitor = ready_monitor(request)
    if monitor.draining:
        raise NotReady("faultwatch is stopping")
    if not monitor.started:
        raise NotReady("faultwatch is starting: models are being compiled")
    doubts = trust(monitor.doubts)["doubts"]
    if monitor.has_tokens:
        # This route needs no token, and details name files and models.
        doubts = [{**each, "detail": "/api/v1/risk has the details"} for each in doubts]
    return {"status": "stale" if doubts else "ok", "doubts": doubts}


@router.get("/api/v1/rules", response_class=Response)
async def rules(request: Request, options: Annotated[RuleOptions, Query()]) -> Response:
    """A Prometheus rule file."""
    if "external_url" not in request.query_params:
        options = options.model_copy(update={"external_url": request.app.state.url})
    return Response(rule_file(options), media_type="application/yaml")
