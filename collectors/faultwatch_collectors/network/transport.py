"""Sends one HTTP request on a connection of its own, directly or through a proxy.

A connection that is kept alive would hide a server that accepts no more. httpx's own transport cannot
tell a proxy's failure from the target's.
"""

import asyncio
import re
import ssl
from collections.abc import AsyncIterator, Mapping
from contextlib import aclosing, asynccontextmanager
from http import HTTPStatus
from typing import NamedTuple

import httpcore
import httpx

from faultwatch_collectors.collector import CannotTell, Context
from faultwatch_collectors.network.connections import connect, open_socket
from faultwatch_collectors.network.failures import failure_reason, handshake_failure
from faultwatch_collectors.network.http11 import PlainStream, send_request
from faultwatch_collectors.network.response_heads import TolerantStream

NETWORK_ERRORS = (httpcore.NetworkError, httpcore.TimeoutException, httpcore.RemoteProtocolError, OSError)

_DEFAULT_PORTS = {"http": 80, "https": 443}
_UNREACHABLE = (HTTPStatus.BAD_GATEWAY, HTTPStatus.SERVICE_UNAVAILABLE, HTTPStatus.GATEWAY_TIMEOUT)
# Squid's header, and the errors of RFC 9209 that are the proxy's own.
_SQUID_REFUSAL = re.compile(r"ERR_(\w*DENIED|SOCKET_FAILURE|SHUTTING_DOWN)")
_PROXY_REFUSAL = re.compile(r"error=(http_request_denied|destination_ip_prohibited)")
_PROXY_FAULT = re.compile(
    r"error=(proxy_(internal|configuration)_error|connection_limit_reached|dns_timeout)"
)


class Proxy(NamedTuple):
    url: httpx.URL
    tls: ssl.SSLContext | None
    server_name: str | None
    headers: Mapping[str, str]
    """Its credentials, which the target never sees."""


@asynccontextmanager
async def exchange(
    request: httpx.Request,
    tls: ssl.SSLContext,
    server_name: str | None,
    proxy: Proxy | None,
    context: Context,
) -> AsyncIterator[httpcore.Response]:
    """The response, with its body unread. Raises `CannotTell` if the proxy itself fails."""
    url, target, headers = request.url, request.url.raw_path, request.headers
    if proxy:
        stream = await _open_proxy(proxy, context)
    elif url.scheme == "https":
        stream = await _open(url, context)
    else:
        stream = await _open_plain(url, context)
    try:
        if url.scheme == "https":
            if proxy:
                await _tunnel(stream, url, proxy, context)
            stream = await _start_tls(stream, tls, server_name or url.raw_host.decode())
        elif proxy:
            target = b"http://" + url.netloc + target
            headers = headers.copy()
            headers.update(proxy.headers)
        async with aclosing(
            await _send(stream, request.method, target, headers, request.read(), context)
        ) as response:
            yield response
    finally:
        await stream.aclose()


def proxy_refusal(status: int, headers: httpx.Headers) -> CannotTell | None:
    """The error to raise if a response that came through our proxy is the proxy's own refusal."""
    if status == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED:
        return CannotTell("our proxy answered HTTP 407; give it credentials, as USER:PASSWORD@ in proxy")
    nearest = headers.get("Proxy-Status", "").rpartition(",")[2]
    if _SQUID_REFUSAL.match(headers.get("X-Squid-Error", "")) or _PROXY_REFUSAL.search(nearest):
        return CannotTell(f"our proxy refused the request with HTTP {status}")
    return None


async def require_working(proxy: Proxy, seconds: float, context: Context) -> None:
    """Raises `CannotTell` unless the proxy answers a request that it cannot pass on. Any answer will do."""
    headers = httpx.Headers({"Host": proxy.url.netloc.decode(), "Max-Forwards": "0", **proxy.headers})
    try:
        async with asyncio.timeout(seconds), aclosing(await _open_proxy(proxy, context)) as stream:
            await _send(stream, "OPTIONS", b"*", headers, b"", context)
    except NETWORK_ERRORS:
        raise CannotTell("our proxy does not answer") from None


async def _open_plain(url: httpx.URL, context: Context) -> httpcore.AsyncNetworkStream:
    try:
        return PlainStream(await open_socket(url.raw_host.decode(), _port(url), context))
    except TimeoutError as error:
        # This is the kernel giving up, and must not pass for the end of the caller's time limit.
        raise httpcore.ConnectError from error


async def _open(url: httpx.URL, context: Context) -> httpcore.AsyncNetworkStream:
    """A connection on which TLS can be started."""
    backend = httpcore.AnyIOBackend()
    return await connect(
        url.raw_host.decode(),
        context,
        lambda address: backend.connect_tcp(address, _port(url)),
        lambda stream: stream.aclose(),
    )


async def _open_proxy(proxy: Proxy, context: Context) -> httpcore.AsyncNetworkStream:
    try:
        stream = await _open(proxy.url, context)
        name = proxy.server_name or proxy.url.raw_host.decode()
        return await _start_tls(stream, proxy.tls, name) if proxy.tls else stream
    except NETWORK_ERRORS as error:
        reason = failure_reason(error).replace(" tls.", " proxy_tls.")
        raise CannotTell(f"our proxy failed: {reason}") from None


async def _start_tls(
    stream: httpcore.AsyncNetworkStream, tls: ssl.SSLContext, name: str
) -> httpcore.AsyncNetworkStream:
    try:
        return await stream.start_tls(tls, name.removesuffix("."))
    except NETWORK_ERRORS as error:
        raise handshake_failure(error) from None
    except asyncio.CancelledError:
        await stream.aclose()
        raise


async def _tunnel(
    stream: httpcore.AsyncNetworkStream, url: httpx.URL, proxy: Proxy, context: Context
) -> None:
    host = url.raw_host.decode()
    authority = f"[{host}]:{_port(url)}" if ":" in host else f"{host}:{_port(url)}"
    headers = httpx.Headers({"Host": authority, **proxy.headers})
    response = await _send(stream, "CONNECT", authority.encode(), headers, b"", context)
    if httpx.codes.is_success(status := response.status):
        return
    answer = httpx.Headers(response.headers)
    if refusal := proxy_refusal(status, answer):
        raise refusal
    # Tinyproxy says this with a 500.
    is_unreachable = status in _UNREACHABLE or response.extensions["reason_phrase"] == b"Unable to connect"
    if is_unreachable and not _PROXY_FAULT.search(answer.get("Proxy-Status", "")):
        raise ConnectionError(f"our proxy cannot reach it: HTTP {status}")
    raise CannotTell(f"our proxy refused the tunnel with HTTP {status}")


async def _send(
    stream: httpcore.AsyncNetworkStream,
    method: str,
    target: bytes,
    headers: httpx.Headers,
    content: bytes,
    context: Context,
) -> httpcore.Response:
    return await send_request(TolerantStream(stream, context.redact), method, target, headers.raw, content)


def _port(url: httpx.URL) -> int:
    return url.port or _DEFAULT_PORTS[url.scheme]
