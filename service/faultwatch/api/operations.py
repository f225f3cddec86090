"""Routes for metrics, alert rules, health checks and collectors."""

import re
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from typing_extensions import TypedDict

from faultwatch.api.messages import ready_monitor
from faultwatch.doubts import DoubtJson, trust
from faultwatch.errors import NotReady
from faultwatch.integrations.alert_rules import RuleOptions, rule_file

router = APIRouter()

_TEXT_FORMAT = "text/plain; version=0.0.4"
_CODING = re.compile(r"\s*([\w*-]+)\s*(?:;\s*q\s*=\s*([01](?:\.[0-9]*)?)\s*)?")


class HealthReply(TypedDict):
    status: Literal["ok", "stale"]


class ReadinessReply(HealthReply):
    doubts: list[DoubtJson]


@router.get("/metrics", response_class=Response)
async def metrics(request: Request) -> Response:
    """Prometheus's text format, in gzip if the request accepts that."""
    exporter, headers = request.app.state.monitor.exporter, {"Vary": "Accept-Encoding"}
    if _accepts_gzip(",".join(request.headers.getlist("Accept-Encoding"))):
        headers["Content-Encoding"] = "gzip"
        return Response(await exporter.gzipped(), headers=headers, media_type=_TEXT_FORMAT)
    size, chunks = await exporter.plain()
    return StreamingResponse(chunks, headers=headers | {"Content-Length": str(size)}, media_type=_TEXT_FORMAT)


def _accepts_gzip(header: str) -> bool:
    """By RFC 9110: it has a weight above 0, and plain text has no greater one."""
    weights = {}
    for entry in header.lower().split(","):
        if found := _CODING.fullmatch(entry):
            weights[found[1]] = float(found[2] or 1)
    weight = weights.get("gzip", weights.get("x-gzip", weights.get("*", 0)))
    return weight > 0 and weight >= weights.get("identity", 0)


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
