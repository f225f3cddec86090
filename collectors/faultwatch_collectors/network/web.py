"""HTTP requests with credentials, bounded in size, that show no secret to logs or to other hosts."""

import asyncio
import re
from base64 import b64encode
from collections.abc import Mapping
from contextlib import aclosing
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import unquote, urlsplit

import httpcore
import httpx
from pydantic import Field, field_validator, model_validator

from faultwatch_collectors.addresses import HttpUrl, parse_http_url, without_secrets
from faultwatch_collectors.collector import CannotTell, Collector, Context
from faultwatch_collectors.network.connections import connect
from faultwatch_collectors.network.failures import failure_reason
from faultwatch_collectors.network.tls import Tls, certificate_expiry
from faultwatch_collectors.secrets import OrSecret, Secret
from faultwatch_models.values import Record, format_duration

MAX_REPLY_BYTES = 32 * 2**20

_MAX_REDIRECTS = 10
_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
_DEFAULT_HEADERS = {"User-Agent": "faultwatch", "Accept": "*/*"}


class BasicAuth(Record):
    username: OrSecret[str]
    password: Secret


@dataclass(frozen=True)
class Reply:
    status: int
    headers: httpx.Headers
    body: bytes
    whole: bool
    """False if the body was longer than the limit, and is cut there."""
    charset: str
    certificate_expires: float | None


class _Backend(httpcore.AnyIOBackend):
    """Has httpx connect through `connect`."""

    def __init__(self, context: Context) -> None:
        self._context = context

    async def connect_tcp(
        self, host: str, port: int, *args: Any, **kwargs: Any
    ) -> httpcore.AsyncNetworkStream:
        open_to = super().connect_tcp
        return await connect(
            host, self._context, lambda to: open_to(to, port, *args, **kwargs), lambda stream: stream.aclose()
        )


class WebCollector(Collector):
    """A collector that asks an HTTP server."""

    url: OrSecret[HttpUrl] = Field(repr=False)
    headers: dict[str, OrSecret[str]] = Field({}, repr=False)
    bearer_token: Secret | None = None
    basic_auth: BasicAuth | None = None
    tls: Tls = Tls()
    proxy: OrSecret[HttpUrl] | None = Field(None, repr=False)
    follow_redirects: bool = True

    @field_validator("headers")
    @classmethod
    def _check_header_names(cls, headers: dict[str, str | Secret]) -> dict[str, str | Secret]:
        if not all(map(_HEADER_NAME.fullmatch, headers)):
            raise ValueError("a header's name holds only letters, digits and dashes, as in X-Scope-OrgID")
        return headers

    @model_validator(mode="after")
    def _check_one_login(self) -> Self:
        if self.bearer_token and self.basic_auth:
            raise ValueError("give bearer_token or basic_auth, not both")
        return self

    @property
    def target(self) -> str:
        return self.url.place if isinstance(self.url, Secret) else without_secrets(self.url)

    async def fetch(
        self,
        context: Context,
        path: str = "",
        query: Mapping[str, str] | None = None,
        *,
        within: float = 0,
        form: Mapping[str, str] | None = None,
    ) -> Reply:
        """GET from a data source, or POST a form. It is not being probed, so no answer is `CannotTell`."""
        seconds = within or self.time_limit
        try:
            async with asyncio.timeout(seconds):
                method = "POST" if form else "GET"
                return await self.request(context, method, path, query, form=form, limit=MAX_REPLY_BYTES)
        except TimeoutError:
            raise CannotTell(f"no answer in {format_duration(seconds)}") from None
        except OSError as error:
            raise CannotTell(context.redact(f"no answer: {failure_reason(error)}")) from None

    async def fetch_body(self, context: Context, path: str = "") -> bytes:
        return require_body(await self.fetch(context, path))

    async def request(
        self,
        context: Context,
        method: str,
        path: str = "",
        query: Mapping[str, str] | None = None,
        *,
        body: bytes | None = None,
        form: Mapping[str, str] | None = None,
        limit: int,
    ) -> Reply:
        """Raises `OSError` if the server fails, and `CannotTell` if our own settings do."""
        url = _revealed_url(self.url, context)
        if path:
            url = url.copy_with(path=url.path.rstrip("/") + path).copy_merge_params(query or {})
        origin, headers, expiries = url, self._headers(url, context), []
        proxy = _revealed_url(self.proxy, context) if self.proxy else None
        # A new connection each time: one that is kept alive would hide a server that accepts no more.
        # And no httpx client, which logs each URL, and takes our headers along to wherever it is sent.
        transport = httpx.AsyncHTTPTransport(verify=self.tls.context(context.folder), proxy=proxy)
        # httpx does not pass this setting of httpcore's on.
        transport._pool._network_backend = _Backend(context)
        try:
            async with transport:
                for _ in range(_MAX_REDIRECTS + 1):
                    request = httpx.Request(method, url, headers=_DEFAULT_HEADERS, content=body, data=form)
                    if _is_same_server(origin, url):
                        request.headers.update(headers)
                        if self.tls.server_name:
                            request.extensions["sni_hostname"] = self.tls.server_name
                    async with aclosing(await transport.handle_async_request(request)) as response:
                        connection = response.extensions["network_stream"].get_extra_info("ssl_object")
                        expiries.append(certificate_expiry(connection))
                        if not (self.follow_redirects and response.has_redirect_location):
                            expires = min(filter(None, expiries), default=None)
                            return await _read_reply(response, limit, expires)
                    url = url.join(response.headers["location"])
                    # A form is a query, which would be lost in a GET.
                    if (
                        response.status_code < httpx.codes.TEMPORARY_REDIRECT
                        and method != "HEAD"
                        and not form
                    ):
                        method, body = "GET", None
        except (httpx.InvalidURL, httpx.UnsupportedProtocol, UnicodeError):
            failure = "redirected to something that is no http or https URL"
        except httpx.LocalProtocolError:
            raise CannotTell("the request is not valid HTTP; check its headers") from None
        except httpx.RequestError as error:
            raise ConnectionError from error
        else:
            failure = f"more than {_MAX_REDIRECTS} redirects"
        raise ConnectionError(failure)

    def _headers(self, url: httpx.URL, context: Context) -> httpx.Headers:
        headers = {name.title(): context.reveal(value).strip() for name, value in self.headers.items()}
        login = (url.username, url.password) if url.userinfo else None
        if self.basic_auth:
            login = context.reveal(self.basic_auth.username), context.reveal(self.basic_auth.password)
        if self.bearer_token:
            headers["Authorization"] = f"Bearer {context.reveal(self.bearer_token)}"
        elif login:
            encoded = b64encode(":".join(login).encode(errors="surrogateescape")).decode()
            headers["Authorization"] = f"Basic {context.conceal(encoded)}"
        for name, value in headers.items():
            if not value.isprintable():
                raise CannotTell(f"the header {name} holds a line break or another control character")
        return httpx.Headers(headers, encoding="utf-8")


def require_body(reply: Reply) -> bytes:
    if reply.status != httpx.codes.OK:
        raise CannotTell(f"the server answered HTTP {reply.status}")
    if not reply.whole:
        raise CannotTell(f"the reply is larger than {MAX_REPLY_BYTES >> 20} MiB")
    return reply.body


def _revealed_url(setting: str | Secret, context: Context) -> httpx.URL:
    try:
        text = parse_http_url(re.sub(r"^webcal://", "https://", context.reveal(setting)))
        url = httpx.URL(text)
    except (ValueError, httpx.InvalidURL):
        place = setting.place if isinstance(setting, Secret) else "the address"
        raise CannotTell(f"{place} is not an http or https URL") from None
    context.conceal(unquote(urlsplit(text).password or ""))
    context.conceal(url.query.decode())
    if isinstance(setting, Secret) and url.path != "/":
        context.conceal(url.path)
    return url


def _is_same_server(origin: httpx.URL, url: httpx.URL) -> bool:
    """httpx gives no port where it is the scheme's own, so this allows a step up from 80 to 443."""
    upgraded = url.scheme == "https" and url.port is None
    return (url.host, url.port) == (origin.host, origin.port) and (url.scheme == origin.scheme or upgraded)


async def _read_reply(response: httpx.Response, limit: int, expires: float | None) -> Reply:
    body = bytearray()
    if limit:
        async for chunk in response.aiter_bytes():
            body += chunk
            if len(body) > limit:
                break
    charset = response.encoding or "utf-8"
    return Reply(
        response.status_code, response.headers, bytes(body[:limit]), len(body) <= limit, charset, expires
    )
