"""The HTTP client with which commands call a running service."""

import os
from typing import Annotated, Any
from urllib.parse import quote

import typer

from faultwatch_models import FaultwatchError, InputError, Problem

DEFAULT_URL = "http://127.0.0.1:9470"

Url = Annotated[
    str,
    typer.Option(
        "--url",
        envvar="FAULTWATCH_URL",
        metavar="URL",
        help="The service. Its token is read from FAULTWATCH_TOKEN.",
    ),
]


class ApiError(InputError):
    """An error reply of the service, with the problems that it lists."""

    def __init__(self, problem: dict[str, Any]) -> None:
        listed = problem.get("errors") or [{"message": problem["detail"]}]
        super().__init__(
            *(
                Problem(e["message"], (e["path"],) if e.get("path") else (), e.get("file"), e.get("line"))
                for e in listed
            )
        )


def path_segment(name: str) -> str:
    """A name as one part of a URL's path. Dots are encoded too, or `..` would be resolved away."""
    return quote(name, safe="").replace(".", "%2E")


def call_api(url: str, method: str, path: str, body: object = None, **query: Any) -> Any:
    """The JSON reply to a request below /api/v1. Query values of None are left out.

    Annotate the variable that takes it with the route's reply type, so that mypy checks its fields.
    """
    import httpx

    from faultwatch_collectors.addresses import without_secrets

    base = (url if "://" in url else f"http://{url}").rstrip("/")
    token = os.environ.get("FAULTWATCH_TOKEN", "").strip()
    if not (token.isascii() and token.isprintable()):
        raise InputError("FAULTWATCH_TOKEN holds characters that a token cannot")
    try:
        shown = without_secrets(base)
        reply = httpx.request(
            method,
            f"{base}/api/v1{path}",
            json=body,
            params={key: value for key, value in query.items() if value is not None},
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=httpx.Timeout(120, connect=5),
            # A proxy is for the outside world, and cannot reach this machine's loopback.
            trust_env=httpx.URL(base).host not in ("127.0.0.1", "localhost", "::1"),
        )
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, ValueError):
        raise InputError(f"--url must be an http or https URL, such as {DEFAULT_URL}") from None
    except httpx.HTTPError as error:
        reason = str(error) or type(error).__name__
        raise FaultwatchError(
            f"no answer from {shown} ({reason}); start `faultwatch serve`, or give --url"
        ) from None
    if reply.status_code == httpx.codes.NO_CONTENT:
        return None
    try:
        data = reply.json()
        if reply.is_success and "Faultwatch-Stale" in reply.headers:
            return data
        if reply.status_code == httpx.codes.UNAUTHORIZED:
            raise FaultwatchError(f"{data['detail']}; the command line reads it from FAULTWATCH_TOKEN")
        raise ApiError(data)
    except (ValueError, LookupError, TypeError, AttributeError):
        raise FaultwatchError(
            f"{shown} answered HTTP {reply.status_code}, but not as faultwatch does"
        ) from None
