"""One HTTP/1.1 exchange on a connection, by h11.

httpcore's connection and its streams are made for pools and for several event loops. Their locks, traces and
cancel scopes would be half the cost of a probe.
"""

# The parameters named timeout are httpcore's.
# ruff: noqa: ASYNC109

import asyncio
import socket
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from typing import Any

import h11
import httpcore

_READ_BYTES = 64 * 1024
_MAX_EVENT_BYTES = 100 * 1024
# After 101 the connection speaks another protocol, so no further head follows.
_INTERIM = frozenset(range(100, 200)) - {101}
_END_OF_REQUEST = h11.EndOfMessage()


class PlainStream(httpcore.AsyncNetworkStream):
    """A connected socket that will carry no TLS. The time limit is the caller's."""

    def __init__(self, channel: socket.socket) -> None:
        self._channel = channel

    async def read(self, max_bytes: int, timeout: float | None = None) -> bytes:
        # A server that always has more to read must not keep the event loop, and its timers, waiting.
        await asyncio.sleep(0)
        try:
            return await asyncio.get_running_loop().sock_recv(self._channel, max_bytes)
        except OSError as error:
            raise httpcore.ReadError from error

    async def write(self, buffer: bytes, timeout: float | None = None) -> None:
        try:
            await asyncio.get_running_loop().sock_sendall(self._channel, buffer)
        except OSError as error:
            raise httpcore.WriteError from error

    async def aclose(self) -> None:
        self._channel.close()

    def get_extra_info(self, info: str) -> Any:
        return None


async def send_request(
    stream: httpcore.AsyncNetworkStream,
    method: str,
    target: bytes,
    headers: Sequence[tuple[bytes, bytes]],
    content: bytes,
) -> httpcore.Response:
    """The response, with its body unread. It raises httpcore's errors, and leaves the stream open."""
    connection = h11.Connection(h11.CLIENT, _MAX_EVENT_BYTES)
    try:
        message = connection.send(h11.Request(method=method, target=target, headers=list(headers)))
        if content:
            message += connection.send(h11.Data(content))
        message += connection.send(_END_OF_REQUEST)
    except h11.LocalProtocolError as error:
        raise httpcore.LocalProtocolError from error
    # A server may answer, and hang up, before it has read the request.
    with suppress(httpcore.WriteError):
        await stream.write(message)
    while True:
        head = await _next_event(connection, stream)
        if isinstance(head, h11.Response | h11.InformationalResponse) and head.status_code not in _INTERIM:
            return httpcore.Response(
                head.status_code,
                headers=head.headers.raw_items(),
                content=_body(connection, stream),
                extensions={"reason_phrase": head.reason, "network_stream": stream},
            )
        # One read may bring thousands of interim heads.
        await asyncio.sleep(0)


async def _body(connection: h11.Connection, stream: httpcore.AsyncNetworkStream) -> AsyncIterator[bytes]:
    while isinstance(event := await _next_event(connection, stream), h11.Data):
        yield bytes(event.data)


async def _next_event(connection: h11.Connection, stream: httpcore.AsyncNetworkStream) -> object:
    try:
        while (event := connection.next_event()) is h11.NEED_DATA:
            connection.receive_data(await stream.read(_READ_BYTES))
    except h11.RemoteProtocolError as error:
        raise httpcore.RemoteProtocolError(error) from error
    return event
