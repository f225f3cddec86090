"""Opens TCP connections in steps, to tell our resolver's and our network's failures from the target's."""

import asyncio
import errno
import ipaddress
import os
import socket
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from functools import lru_cache
from typing import Any, TypeVar, cast

from faultwatch_collectors.collector import CannotTell, Context
from faultwatch_collectors.network.routes import reachable

T = TypeVar("T")

# RFC 8305: the next address is tried after this long, without giving up on the last.
_ATTEMPT_DELAY = 0.25
# Looking at the route takes a dozen system calls, and a connection that is made this soon shows it is there.
_UNCHECKED_SECONDS = 0.05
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
    """As `connect`. Our route to a lone address is looked at only if the connection fails or is slow."""

    async def open_to(address: str) -> socket.socket:
        try:
            return await _connected_socket(address, port)
        except OSError:
            reachable([address])
            raise

    async def close(channel: socket.socket) -> None:
        channel.close()

    addresses = await _resolve(host, context)
    context.peers = addresses if len(addresses) == 1 else reachable(addresses)
    return await _race(context.peers, open_to, close)


async def _connected_socket(address: str, port: int) -> socket.socket:
    family, peer = socket.AF_INET, cast("tuple[Any, ...]", (address, port))
    if ":" in address:  # It may name an interface.
        family, _, _, _, peer = socket.getaddrinfo(address, port, type=socket.SOCK_STREAM)[0]
    channel = socket.socket(family, socket.SOCK_STREAM)
    try:
        channel.setblocking(False)
        code = channel.connect_ex(peer)
        if code in (errno.EINPROGRESS, errno.EINTR):
            if not await _is_writable_within(channel, _UNCHECKED_SECONDS):
                reachable([address])
                await _is_writable_within(channel, None)
            code = channel.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
        if code:
            raise OSError(code, os.strerror(code))
    except BaseException:
        channel.close()
        raise
    return channel


async def _is_writable_within(channel: socket.socket, seconds: float | None) -> bool:
    loop, descriptor = asyncio.get_running_loop(), channel.fileno()
    outcome: asyncio.Future[bool] = loop.create_future()

    def finish(is_writable: bool) -> None:
        if not outcome.done():
            outcome.set_result(is_writable)

    loop.add_writer(descriptor, finish, True)
    timer = None if seconds is None else loop.call_later(seconds, finish, False)
    try:
        return await outcome
    finally:
        loop.remove_writer(descriptor)
        if timer:
            timer.cancel()


@lru_cache(maxsize=1 << 15)
def _as_address(host: str) -> str | None:
    try:
        return str(ipaddress.ip_address(host))
    except ValueError:
        return None


async def _resolve(host: str, context: Context) -> list[str]:
    if address := _as_address(host):
        return [address]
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
