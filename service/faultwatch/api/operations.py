"""Routes for Prometheus, and for whatever runs the service."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from faultwatch.api.exchange import monitor_of, reply
from faultwatch.errors import NotReady
from faultwatch.integrations.alert_rules import RuleOptions, rule_file
from faultwatch.questions.overview import collectors

routes = APIRouter()


@routes.get("/metrics", response_class=Response)
async def metrics(request: Request) -> Response:
    """Prometheus's text format."""
    chunks = await request.app.state.monitor.metrics()

    async def in_turn() -> AsyncIterator[bytes]:
        for chunk in chunks:
            yield chunk
            await asyncio.sleep(0)

    return StreamingResponse(in_turn(), media_type="text/plain; version=0.0.4")


@routes.get("/healthz")
async def health() -> dict[str, str]:
    """The process answers. It says nothing of the store, since a restart would not mend that."""
    return {"status": "ok"}


@routes.get("/readyz")
async def readiness(request: Request) -> dict[str, str]:
    """There are results to serve. It stays so while the store is away, so that the last ones are served."""
    monitor = monitor_of(request)
    if monitor.draining:
        raise NotReady("faultwatch is stopping")
    return {"status": "stale" if monitor.store_problem else "ok"}


@routes.get("/api/v1/rules", response_class=Response)
async def rules(request: Request, options: Annotated[RuleOptions, Query()]) -> Response:
    """A Prometheus rule file."""
    if "external_url" not in request.query_params:
        options = options.model_copy(update={"external_url": request.app.state.url})
    return Response(rule_file(options), media_type="application/yaml")


@routes.get("/api/v1/collectors")
async def list_collectors(request: Request) -> Response:
    """Each collector, and how its last run went."""
    monitor = monitor_of(request)
    return reply(monitor, {"collectors": await collectors(monitor)})
