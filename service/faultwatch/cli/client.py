"""The HTTP client with which commands call a running service."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple
from urllib.parse import quote

import typer

from faultwatch_models import FaultwatchError, InputError, Problem

DEFAULT_URL = "http://127.0.0.1:9470"

# What a proxy or load balancer answers while the replica behind it is away.
_PROXY_FAILURES = (408, 429, 502, 503, 504)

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

    def __init__(self, problem: dict[str, Any], status: int | None = None) -> None:
        self.reply, self.status = problem, status
        listed = problem.get("errors") or [{"message": problem["detail"]}]
        super().__init__(
            *(
                Problem(e["message"], (e["path"],) if e.get("path") else (), e.get("file"), e.get("line"))
                for e in listed
            )
        )


class UnavailableError(FaultwatchError):
    """The service gave no answer, but may if it is asked again. If `sent`, it may have acted even so."""

    def __init__(self, message: str, *, sent: bool = True) -> None:
        super().__init__(message)
        self.sent = sent


class Reply(NamedTuple):
    status: int
    body: Any


def path_segment(name: str) -> str:
    """A name as one part of a URL's path. Dots are encoded too, or `..` would be resolved away."""
    return quote(name, safe="").replace(".", "%2E")


def call_api(url: str, method: str, path: str, body: object = None, **query: Any) -> Any:
    """The JSON reply to a request below /api/v1. Query values of None are left out.

    Annotate the variable that takes it with the route's reply type, so that mypy checks its fields.
    """
    return request_api(url, method, path, body, query).body


def request_api(
    url: str,
    method: str,
    path: str,
    body: object = None,
    query: Mapping[str, Any] | None = None,
    timeout: float = 120,
) -> Reply:
    """As `call_api`, for a caller that needs the status, or cannot wait long."""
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
            params={key: value for key, value in (query or {}).items() if value is not None},
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=httpx.Timeout(timeout, connect=min(timeout, 5)),
            # A proxy is for the outside world, and cannot reach this machine's loopback.
            trust_env=httpx.URL(base).host not in ("127.0.0.1", "localhost", "::1"),
        )
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, ValueError):
        raise InputError(f"--url must be an http or https URL, such as {DEFAULT_URL}") from None
    except httpx.HTTPError as error:
        reason = str(error) or type(error).__name__
        raise UnavailableError(
            f"no answer from {shown} ({reason}); start `faultwatch serve`, or give --url",
            sent=not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout),
        ) from None
    if reply.status_code == httpx.codes.NO_CONTENT:
        return Reply(reply.status_code, None)
    try:
        data = reply.json()
        if reply.is_success and "Faultwatch-Stale" in reply.headers:
            return Reply(reply.status_code, data)
        if reply.status_code == httpx.codes.UNAUTHORIZED:
            raise FaultwatchError(f"{data['detail']}; the command line reads it from FAULTWATCH_TOKEN")
        raise ApiError(data, reply.status_code)
    except (ValueError, LookupError, TypeError, AttributeError):
        message = f"{shown} answered HTTP {reply.status_code}, but not as faultwatch does"
        if reply.status_code in _PROXY_FAILURES:
            raise UnavailableError(message) from None
        raise FaultwatchError(message) from None
