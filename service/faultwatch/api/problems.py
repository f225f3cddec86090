"""Every error as RFC 9457 problem details."""

import json
from collections.abc import Awaitable, Callable, Iterable, Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from typing_extensions import TypedDict

from faultwatch.errors import Conflict, NotFound, TooLarge
from faultwatch.intake.models import RefusedModels
from faultwatch.permits import RefusalJson, Refused
from faultwatch_models import FaultwatchError, InputError, Problem
from faultwatch_models.errors import ProblemJson

_STATUSES = ((NotFound, 404), (Conflict, 409), (TooLarge, 413), (InputError, 422))


class ProblemReply(TypedDict):
    type: str
    title: str
    status: int
    detail: str
    errors: list[ProblemJson]


class RefusalReply(ProblemReply, RefusalJson):
    """The 409 of a permit that is refused."""


def problem_response(
    status: int,
    detail: str,
    problems: Iterable[Problem] = (),
    headers: Mapping[str, str] | None = None,
    extensions: Mapping[str, object] = {},
) -> Response:
    body: ProblemReply = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": detail.encode(errors="replace").decode(),
        "errors": [each.to_json() for each in problems],
    }
    return Response(json.dumps({**body, **extensions}), status, headers, "application/problem+json")


async def _handle_faultwatch_error(request: Request, error: Exception) -> Response:
    if isinstance(error, RefusedModels):
        error = next(iter(error.reasons.values()))
    if isinstance(error, Refused):
        return problem_response(409, str(error), extensions=error.reasons)
    if not isinstance(error, InputError):
        return problem_response(503, str(error), headers={"Retry-After": "2"})
    return problem_response(
        next(status for kind, status in _STATUSES if isinstance(error, kind)), str(error), error.problems
    )


async def _handle_bad_parameters(request: Request, error: Exception) -> Response:
    assert isinstance(error, RequestValidationError)
    found = (
        Problem(each["msg"].removeprefix("Value error, "), tuple(each["loc"][1:])) for each in error.errors()
    )
    return await _handle_faultwatch_error(request, InputError(*found))


async def _handle_http_error(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    detail = f"{request.method} {request.scope['path']}: {error.detail}; /openapi.json lists the routes"
    return problem_response(error.status_code, detail, headers=error.headers)


async def _handle_disconnect(request: Request, error: Exception) -> Response:
    return problem_response(400, "the request ended before its body did")


async def _handle_unexpected(request: Request, error: Exception) -> Response:
    return problem_response(500, "faultwatch has a fault; its log has the details")


_Handler = Callable[[Request, Exception], Awaitable[Response]]

_HANDLERS: Mapping[type[Exception], _Handler] = {
    FaultwatchError: _handle_faultwatch_error,
    RequestValidationError: _handle_bad_parameters,
    HTTPException: _handle_http_error,
    ClientDisconnect: _handle_disconnect,
}


def handler_for(error: Exception) -> _Handler | None:
    """None for an unexpected error, which must be raised on so that it is logged."""
    return next((_HANDLERS[kind] for kind in type(error).__mro__ if kind in _HANDLERS), None)


def add_error_handlers(app: FastAPI) -> None:
    for kind, handler in _HANDLERS.items():
        app.add_exception_handler(kind, handler)
    app.add_exception_handler(Exception, _handle_unexpected)
