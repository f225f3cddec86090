"""Access control: bearer tokens and roles, and a check for cross-site requests where no token is sent."""

import hmac
import ipaddress
import re
from collections.abc import Collection, Mapping
from functools import lru_cache
from hashlib import sha256
from urllib.parse import urlsplit

from fastapi import Response
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from faultwatch.api.problems import problem_response
from faultwatch.config import Settings

_READ_ONLY_POSTS = ("/api/v1/what-if", "/api/v1/plan")
_PERMIT_WRITES = re.compile(r"POST /api/v1/permits(/[^/]+/renew)?|DELETE /api/v1/permits/[^/]+")


def required_role(method: str, path: str) -> str | None:
    """The role that a request needs. Whatever is not named here needs admin."""
    if method in ("GET", "HEAD"):
        # The page's own files hold no data, and must load for it to ask for a token.
        return None if path in ("/healthz", "/readyz", "/") or path.startswith("/static/") else "read"
    if method == "POST" and path in _READ_ONLY_POSTS:
        return "read"
    if method == "POST" and (path == "/api/v1/observations" or path.startswith("/api/v1/collectors/")):
        return "ingest"
    if _PERMIT_WRITES.fullmatch(f"{method} {path}"):
        return "ingest"
    return "ingest" if path == "/api/v1/windows" or path.startswith("/api/v1/windows/") else "admin"


def _digest(token: str) -> bytes:
    """Digests are all of one length, so comparing them does not give away a token's."""
    return sha256(token.encode()).digest()


@lru_cache(maxsize=64)
def _host_name(netloc: str) -> str:
    try:
        return (urlsplit(f"//{netloc}").hostname or "").removesuffix(".")
    except ValueError:
        return ""


@lru_cache(maxsize=64)
def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


class AccessControl:
    def __init__(self, app: ASGIApp, settings: Settings, tokens: Mapping[str, Collection[str]]) -> None:
        self._app = app
        self._tokens = [(role, _digest(token)) for role, listed in tokens.items() for token in listed]
        self._anonymous_roles = {"read"} if settings.anonymous == "read" else set()
        if settings.anonymous == "all" or not tokens:
            self._anonymous_roles = {"admin"}
        self._external_host = urlsplit(settings.external_url or "").netloc
        self._hosts = {"localhost", *map(_host_name, (*settings.allowed_hosts, self._external_host))} - {""}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        role = required_role(scope["method"], scope["path"])
        refusal = self._refusal(role, Headers(scope=scope)) if role else None
        await (refusal or self._app)(scope, receive, send)

    def _refusal(self, role: str, headers: Headers) -> Response | None:
        scheme, _, token = headers.get("authorization", "").partition(" ")
        if self._tokens and scheme.lower() == "bearer":
            digest = _digest(token.strip())
            roles = {granted for granted, known in self._tokens if hmac.compare_digest(digest, known)}
            if not roles:
                return _unauthorized("this token is not known")
            if roles & {role, "admin"}:
                return None
            if role not in self._anonymous_roles:
                alternative = "" if role == "admin" else ", or the admin token"
                return problem_response(403, f"this needs the {role} token{alternative}")
        if self._anonymous_roles & {role, "admin"}:
            return self._refuse_cross_site(headers)
        return _unauthorized(f"this needs the {role} token, as in Authorization: Bearer TOKEN")

    def _refuse_cross_site(self, headers: Headers) -> Response | None:
        """Any page can make a browser send requests to loopback, or point its own DNS name there."""
        host = headers.get("host", "localhost")
        if not (_host_name(host) in self._hosts or _is_address(_host_name(host))):
            return problem_response(
                403, f"with no token, the host name {host!r} must be listed with --allowed-hosts"
            )
        origin, own = headers.get("origin"), {host.lower(), self._external_host} - {""}
        cross_origin = origin is not None and origin.partition("://")[2].lower() not in own
        cross_site = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if cross_origin or (cross_site and headers.get("sec-fetch-dest") != "document"):
            return problem_response(403, "with no token, a page of another origin is refused")
        return None


def _unauthorized(detail: str) -> Response:
    return problem_response(401, detail, headers={"WWW-Authenticate": 'Bearer realm="faultwatch"'})
