"""Takes the commonest request straight to its endpoint, since routing it costs more than storing it."""

from fastapi import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from faultwatch.api.components import post_observations
from faultwatch.api.messages import json_response
from faultwatch.api.problems import handler_for


class DirectObservations:
    """Middleware, which must lie inside access control. A request with a query goes the usual way."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if (scope["method"], scope["path"], scope["query_string"]) != ("POST", "/api/v1/observations", b""):
            await self._app(scope, receive, send)
            return
        request = Request(scope, receive)
        try:
            response = json_response(request, await post_observations(request))
        except Exception as error:
            if (handler := handler_for(error)) is None:
                raise
            response = await handler(request, error)
        await response(scope, receive, send)
