"""Opens TCP connections in steps, to tell our resolver's and our network's failures from the target's."""

import asyncio
import ipaddress
import socket
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from faultwatch_collectors.collector import CannotTell, Context
from faultwatch_collectors.network.routes import reachable

T = TypeVar("T")

# RFC 8305: the next address is tried after this long, without giving up on the last.
_ATTEMPT_DELAY = 0.25
_NO_SUCH_NAME = (socket.EAI_NONAME, socket.EAI_NODATA)


async def connect(
    host: str,
    context: Context,
    open_to: Callable[[str], Coroutine[Any, Any, T]],
    close: Callable[[T], Awaitable[None]],
) -> T:
    """The first connection that `open_to` makes to one of a host's addresses."""
    context.peers = reachable(await _resolve(host, context))
    return await _race(context.peers, open_to, close)


async def open_socket(host: str, port: int, context: Context) -> socket.socket:
    async def open_to(address: str) -> socket.socket:
        family, kind, _, _, peer = socket.getaddrinfo(address, port, type=socket.SOCK_STREAM)[0]
        channel = socket.socket(family, kind)
        try:
            channel.setblocking(False)
            await asyncio.get_running_loop().sock_connect(channel, peer)
        except BaseException:
            channel.close()
            raise
        return channel

    async def close(channel: socket.socket) -> None:
        channel.close()

    return await connect(host, context, open_to, close)


async def _resolve(host: str, context: Context) -> list[str]:
    with suppress(ValueError):
        return [str(ipaddress.ip_address(host))]
    try:
        with context.delay.waiting_for("its resolver"):
            found = await asyncio.get_running_loop().getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except socket.gaierror as error:
        if error.errno not in _NO_SUCH_NAME:
            raise CannotTell(f"our resolver failed: {error.strerror}") from None
        # With no descriptor left, the C library says that the name is unknown. This raises the true error.
        socket.socket().close()
        raise
    addresses = list(dict.fromkeys(str(peer[0]) for *_, peer in found))
    # The other family comes second, in case the whole of the first is broken.
    if other := next((each for each in addresses if (":" in each) != (":" in addresses[0])), None):
        addresses.remove(other)
        addresses.insert(1, other)
    return addresses


async def _race(
    addresses: Sequence[str],
    open_to: Callable[[str], Coroutine[Any, Any, T]],
    close: Callable[[T], Awaitable[None]],
) -> T:
    if len(addresses) == 1:
        return await open_to(addresses[0])
    untried, attempts, winner = list(addresses), list[asyncio.Task[T]](), None
    try:
        while not winner:
            if untried:
                attempts.append(asyncio.create_task(open_to(untried.pop(0))))
            if not (pending := [each for each in attempts if not each.done()]):
                return attempts[0].result()
            delay = _ATTEMPT_DELAY if untried else None
            await asyncio.wait(pending, timeout=delay, return_when=asyncio.FIRST_COMPLETED)
            winner = next((each for each in attempts if each.done() and not each.exception()), None)
        return winner.result()
    finally:
        losers = [each for each in attempts if each is not winner]
        for each in losers:
            each.cancel()
        for outcome in await asyncio.gather(*losers, return_exceptions=True):
            if not isinstance(outcome, BaseException):
                await close(outcome)
