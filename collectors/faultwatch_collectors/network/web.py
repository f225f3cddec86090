"""HTTP requests with credentials, bounded in size, that show no secret to logs or to other hosts."""

import asyncio
import re
from base64 import b64encode
from collections.abc import Mapping
from functools import lru_cache
from typing import Self
from urllib.parse import unquote, urlsplit

import httpcore
import httpx
from pydantic import Field, field_validator, model_validator

from faultwatch_collectors.addresses import HttpUrl, parse_http_url, without_secrets
from faultwatch_collectors.collector import CannotTell, Collector, Context
from faultwatch_collectors.network.failures import failure_reason
from faultwatch_collectors.network.plain_text import one_line
from faultwatch_collectors.network.redirects import (
    MAX_REDIRECTS,
    REDIRECT_STATUSES,
    ChainCookies,
    is_same_server,
    redirect_target,
)
from faultwatch_collectors.network.replies import Reply as Reply
from faultwatch_collectors.network.replies import read_reply
from faultwatch_collectors.network.tls import Tls, certificate_expiry
from faultwatch_collectors.network.transport import Proxy, exchange, proxy_refusal
from faultwatch_collectors.secrets import OrSecret, Secret
from faultwatch_models.values import Record, format_duration

MAX_REPLY_BYTES = 32 * 2**20

_PROTOCOL = "http/1.1"
_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
_DEFAULT_HEADERS = {"User-Agent": "faultwatch", "Accept": "*/*"}


class BasicAuth(Record):
    username: OrSecret[str]
    password: Secret


class WebCollector(Collector):
    """A collector that asks an HTTP server."""

    url: OrSecret[HttpUrl] = Field(repr=False)
    headers: dict[str, OrSecret[str]] = Field({}, repr=False)
    bearer_token: Secret | None = None
    basic_auth: BasicAuth | None = None
    tls: Tls = Tls()
    proxy: OrSecret[HttpUrl] | None = Field(None, repr=False)
    proxy_tls: Tls = Tls()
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
                reply = await self.request(context, method, path, query, form=form, limit=MAX_REPLY_BYTES)
        except TimeoutError:
            raise CannotTell(f"no answer in {format_duration(seconds)}") from None
        except OSError as error:
            raise CannotTell(context.redact(f"no answer: {failure_reason(error)}")) from None
        require_decoded(reply, context)
        return reply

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
        origin, headers, proxy = url, self._headers(url, context), self._proxy(context)
        tls, cookies = self.tls.context(context.folder, _PROTOCOL), ChainCookies()
        expiries: list[float | None] = []
        redirects: list[int] = []
        # No httpx client, which logs each URL, and takes our headers along to wherever it is sent.
        while len(redirects) <= MAX_REDIRECTS:
            request = httpx.Request(method, url, headers=_DEFAULT_HEADERS, content=body, data=form)
            server_name = None
            if is_same_server(origin, url):
                if headers:
                    request.headers.update(headers)
                server_name = self.tls.server_name
            cookies.add_to(request)
            try:
                async with exchange(request, tls, server_name, proxy, context) as response:
                    status, answer = response.status, httpx.Headers(response.headers)
                    is_forwarded = proxy and url.scheme == "http" and not self._expects(status)
                    if is_forwarded and (refusal := proxy_refusal(status, answer)):
                        raise refusal
                    connection = response.extensions["network_stream"].get_extra_info("ssl_object")
                    expiries.append(certificate_expiry(connection))
                    if not (self._follows_redirects and status in REDIRECT_STATUSES and "location" in answer):
                        expires = min(filter(None, expiries), default=None)
                        wanted = limit if self._wants_body(status, answer) else 0
                        return await read_reply(response, answer, wanted, expires, tuple(redirects))
            except httpcore.LocalProtocolError:
                raise CannotTell("the request is not valid HTTP; check its headers") from None
            except (httpcore.NetworkError, httpcore.TimeoutException, httpcore.RemoteProtocolError) as error:
                raise ConnectionError from error
            redirects.append(status)
            cookies.keep(request, answer)
            url = redirect_target(url, answer)
            # A form is a query, which would be lost in a GET.
            if status < httpx.codes.TEMPORARY_REDIRECT and method != "HEAD" and not form:
                method, body = "GET", None
        raise ConnectionError(
            f"more than {MAX_REDIRECTS} redirects; to follow none, set follow_redirects: false"
        )

    @property
    def _follows_redirects(self) -> bool:
        return self.follow_redirects

    def _expects(self, status: int) -> bool:
        return status == httpx.codes.OK

    def _wants_body(self, status: int, headers: httpx.Headers) -> bool:
        return True

    def _proxy(self, context: Context) -> Proxy | None:
        if not self.proxy:
            return None
        url = _revealed_url(self.proxy, context)
        tls = self.proxy_tls.context(context.folder, _PROTOCOL) if url.scheme == "https" else None
        headers = {"Proxy-Authorization": _basic(url.username, url.password, context)} if url.userinfo else {}
        return Proxy(url, tls, self.proxy_tls.server_name, headers)

    def _headers(self, url: httpx.URL, context: Context) -> httpx.Headers | None:
        headers = {name.title(): context.reveal(value).strip() for name, value in self.headers.items()}
        login = (url.username, url.password) if url.userinfo else None
        if self.basic_auth:
            login = context.reveal(self.basic_auth.username), context.reveal(self.basic_auth.password)
        if self.bearer_token:
            headers["Authorization"] = f"Bearer {context.reveal(self.bearer_token)}"
        elif login:
            headers["Authorization"] = _basic(*login, context)
        for name, value in headers.items():
            if not value.isprintable():
                raise CannotTell(f"the header {name} holds a line break or another control character")
        return httpx.Headers(headers, encoding="utf-8") if headers else None


def _basic(username: str, password: str, context: Context) -> str:
    encoded = b64encode(f"{username}:{password}".encode(errors="surrogateescape")).decode()
    return f"Basic {context.conceal(encoded)}"


def require_decoded(reply: Reply, context: Context) -> None:
    if reply.unknown_coding:
        coding = one_line(context.redact(reply.unknown_coding))[:40]
        raise CannotTell(
            f"the body's encoding {coding!r} is unknown; set headers: {{Accept-Encoding: identity}}"
        )


def require_body(reply: Reply) -> bytes:
    if reply.status != httpx.codes.OK:
        raise CannotTell(f"the server answered HTTP {reply.status}")
    if not reply.whole:
        raise CannotTell(f"the reply is larger than {MAX_REPLY_BYTES >> 20} MiB")
    return reply.body


@lru_cache(maxsize=1 << 15)
def _parsed_url(text: str) -> tuple[httpx.URL, str]:
    """A URL and its password. Parsing it anew would be a tenth of each run of a probe."""
    text = parse_http_url(re.sub(r"^webcal://", "https://", text))
    return httpx.URL(text), unquote(urlsplit(text).password or "")


def _revealed_url(setting: str | Secret, context: Context) -> httpx.URL:
    try:
        url, password = _parsed_url(context.reveal(setting))
    except (ValueError, httpx.InvalidURL):
        place = setting.place if isinstance(setting, Secret) else "the address"
        raise CannotTell(f"{place} is not an http or https URL") from None
    if password:
        context.conceal(password)
    if query := url.query:
        context.conceal(query.decode())
    if isinstance(setting, Secret) and url.path != "/":
        context.conceal(url.path)
    return url
