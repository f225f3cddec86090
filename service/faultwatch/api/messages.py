"""Reading requests and writing replies, the same way on every route."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from functools import wraps
from inspect import signature
from typing import Any, TypeVar

from fastapi import Request, Response
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from pydantic import BaseModel
from pydantic_core import to_json

from faultwatch.api import strict_json
from faultwatch.errors import NotReady, TooLarge
from faultwatch.monitor import Monitor
from faultwatch_models import InputError, Problem
from faultwatch_models.errors import unknown
from faultwatch_models.formats.document import Document
from faultwatch_models.formats.text import decode
from faultwatch_models.values import parse_name

T = TypeVar("T")
RecordT = TypeVar("RecordT", bound=BaseModel)

BODY = "request body"

# Reading more than this would keep the event loop from other requests for some milliseconds.
_LARGE_BODY = 200_000


def ready_monitor(request: Request) -> Monitor:
    """The monitor, once it has results. Before that, an empty answer would look like health."""
    monitor: Monitor = request.app.state.monitor
    if not monitor.ready:
        raise NotReady(f"faultwatch is starting: {monitor.store_problem or 'models are being compiled'}")
    return monitor


async def read_body(request: Request) -> bytes:
    limit = request.app.state.monitor.settings.limits.body_bytes
    if int(request.headers.get("content-length", 0)) > limit:
        raise _too_large(limit)
    chunks, size = [], 0
    async for chunk in request.stream():
        if (size := size + len(chunk)) > limit:
            raise _too_large(limit)
        chunks.append(chunk)
    return b"".join(chunks)


def _too_large(limit: int) -> TooLarge:
    return TooLarge("the request body is too large", f"{limit} bytes", "body_bytes")


def parse_json(body: bytes) -> Any:
    return strict_json.loads(decode(body, BODY), BODY)


def check_webhook(body: bytes) -> bytes:
    strict_json.refuse_repeated_keys(body, BODY)
    return body


async def parse_body(request: Request, parse: Callable[[bytes], T]) -> T:
    body = await read_body(request)
    return await asyncio.to_thread(parse, body) if len(body) > _LARGE_BODY else parse(body)


async def parse_record(request: Request, schema: type[RecordT]) -> RecordT:
    return await parse_body(request, lambda body: Document(parse_json(body)).parse(schema))


def parse_url_name(text: str) -> str:
    try:
        return parse_name(text)
    except ValueError as error:
        raise InputError(Problem(str(error), file="URL")) from None


def uncached_headers(monitor: Monitor) -> dict[str, str]:
    stale = "true" if monitor.doubts else "false"
    return {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff", "Faultwatch-Stale": stale}


def json_response(request: Request, reply: object, status: int = 200) -> Response:
    headers = uncached_headers(request.app.state.monitor)
    return Response(to_json(reply, inf_nan_mode="null"), status, headers, "application/json")


def _query_keys(dependant: Dependant) -> Iterator[str]:
    for parameter in dependant.query_params:
        schema = parameter.field_info.annotation
        if isinstance(schema, type) and issubclass(schema, BaseModel):
            yield from (field.alias or name for name, field in schema.model_fields.items())
        else:
            yield parameter.alias
    for dependency in dependant.dependencies:
        yield from _query_keys(dependency)


async def _refuse_ignored_input(request: Request, dependant: Dependant) -> None:
    """A write must not go ahead without a part of its request: that part may have been meant to limit it."""
    for key in request.query_params:
        if key not in (known := list(_query_keys(dependant))):
            message = unknown("key", key, known) if known else f"unknown key {key!r}; this route takes none"
            raise InputError(Problem(message, file="query"))
        if len(request.query_params.getlist(key)) > 1:
            raise InputError(Problem(f"the key {key!r} is given twice; give it once", file="query"))
    if request.method == "DELETE" and (await read_body(request)).strip() not in (b"", b"{}", b"null"):
        raise InputError(Problem("DELETE takes no body; put what limits it in the query", file=BODY))


class JsonRoute(APIRoute):
    """A route that writes what its endpoint returns straight to JSON, without FastAPI's validation and copy.

    The endpoint takes `request`, and `response` if it chooses the status. Its return type, or
    `response_model`, only serves `/openapi.json`.
    """

    def __init__(self, path: str, endpoint: Callable[..., Awaitable[object]], **options: Any) -> None:
        @wraps(endpoint)
        async def respond(**arguments: Any) -> object:
            reply = await endpoint(**arguments)
            if reply is None or isinstance(reply, Response):
                return reply
            status = arguments["response"].status_code if "response" in arguments else self.status_code
            return json_response(arguments["request"], reply, status or 200)

        self.reply_type = options.pop("response_model", None) or signature(endpoint).return_annotation
        super().__init__(path, respond, response_model=None, **options)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_strictly(request: Request) -> Response:
            if request.method not in ("GET", "HEAD"):
                await _refuse_ignored_input(request, self.dependant)
            return await handle(request)

        return handle_strictly
