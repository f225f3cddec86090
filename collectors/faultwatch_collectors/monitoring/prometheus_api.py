"""Asks the Prometheus HTTP API for whole replies, and says why a reply is of no use."""

import json
import time
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from faultwatch_collectors.collector import CannotTell, Context
from faultwatch_collectors.network.plain_text import one_line
from faultwatch_collectors.network.web import MAX_REPLY_BYTES, Reply, WebCollector
from faultwatch_collectors.patterns import search

Samples = list[tuple[float, float]]
Series = tuple[dict[str, str], Samples]

TENANT_HEADER = "X-Scope-OrgID"

# For Thanos and VictoriaMetrics; other servers ignore them. Mimir fails a query that it cannot complete.
_WHOLE_REPLIES = {"partial_response": "false", "deny_partial_response": "1"}
# A proxy may refuse POST with any of these.
_POST_REFUSED = (400, 401, 403, 404, 405, 411, 415, 501)
_TOO_LONG = (414, 431)
# These are about the query. Any other warning may be the error of a store that was left out.
_ANNOTATIONS = ("PromQL info:", "PromQL warning:")
_MAX_MESSAGE_LENGTH = 500


class PartialReply(CannotTell):
    """The server answered from only a part of its data."""


async def send_query(
    client: WebCollector, context: Context, path: str, parameters: Mapping[str, str], *, within: float = 0
) -> Reply:
    """By POST, since proxies limit the length of a URL; by GET if that is refused."""
    parameters = {**_WHOLE_REPLIES, **parameters}
    deadline = time.monotonic() + (within or client.time_limit)
    posted = await client.fetch(context, path, form=parameters, within=within)
    if posted.status not in _POST_REFUSED or (left := deadline - time.monotonic()) <= 0:
        return posted
    reply = await client.fetch(context, path, parameters, within=left)
    is_own_error = posted.status == HTTPStatus.UNAUTHORIZED or b'"errorType"' in posted.body
    return posted if reply.status in _TOO_LONG and is_own_error else reply


def whole_data(reply: Reply, context: Context, harmless: str | None = None) -> Any:
    """The `data` of a reply. `harmless` is a pattern for more warnings that do not make it partial."""
    if not reply.whole:
        raise CannotTell(f"the reply is larger than {MAX_REPLY_BYTES >> 20} MiB; select fewer series")
    try:
        answer = json.loads(reply.body)
        if answer.get("status") == "error" and not lacks_tenant(reply):
            raise CannotTell(_shown(f"the query failed: {answer['error']}", context))
        data = answer["data"]
        warnings = [str(each) for part in (answer, data) for each in part.get("warnings") or ()]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise no_api_answer(reply) from None
    if answer.get("isPartial") or reply.status == HTTPStatus.PARTIAL_CONTENT:
        raise PartialReply("the reply is partial, since the server cannot reach all of its storage")
    for warning in warnings:
        if warning.startswith(_ANNOTATIONS):
            context.warn(_shown(f"Prometheus warns: {warning}", context))
        elif not (harmless and search(harmless, warning)):
            raise PartialReply(_shown(f"the reply is taken as partial, since it warns: {warning}", context))
    return data


def parse_series(reply: Reply, data: Any, *, instant: bool) -> list[Series]:
    try:
        kind, result = data["resultType"], data["result"] or []
        if kind == "scalar":
            kind, result = "vector", [{"metric": {}, "value": result}]
        if kind != ("vector" if instant else "matrix"):
            raise CannotTell(
                "the query must give one number for each series, as `up` does and `up[5m]` does not"
            )
        return [({k: str(v) for k, v in series["metric"].items()}, _samples(series)) for series in result]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise no_api_answer(reply) from None


def _samples(series: dict[str, Any]) -> Samples:
    """A native histogram has neither key, and so says nothing."""
    pairs = [series["value"]] if "value" in series else series.get("values", ())
    return [(float(at), float(value)) for at, value in pairs]


def lacks_tenant(reply: Reply) -> bool:
    return reply.status >= HTTPStatus.BAD_REQUEST and b"no org id" in reply.body


def no_api_answer(reply: Reply) -> CannotTell:
    return CannotTell(f"HTTP {reply.status}, and no answer of the Prometheus API; {_hint(reply)}")


def _hint(reply: Reply) -> str:
    if lacks_tenant(reply):
        return f"the server needs a tenant, in the header {TENANT_HEADER}"
    match reply.status:
        case 400 if b"HTTPS" in reply.body:
            return "the server speaks TLS, so url must start with https"
        case 401 | 403:
            return "check the credentials"
        case 407:
            return "check the proxy's credentials"
        case 413:
            return "the query is too large for the server or its proxy"
        case 414 | 431:
            return "the server or its proxy refuses POST, and the query is too long for GET"
        case 429:
            return "the server limits the rate of queries"
        case 502 | 504:
            return "a proxy got no answer from the server"
        case 503:
            return "the server is starting, overloaded or away"
        case status if status >= HTTPStatus.INTERNAL_SERVER_ERROR:
            return "the server has failed; see its log"
        case 301 | 302 | 303 | 307 | 308:
            return "the server redirects, and follow_redirects is off"
    return "url is the part before /api/v1"


def _shown(message: str, context: Context) -> str:
    return one_line(context.redact(message))[:_MAX_MESSAGE_LENGTH]
