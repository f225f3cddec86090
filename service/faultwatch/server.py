"""Runs the monitor behind HTTP until a signal says to stop."""

import asyncio
import logging
import signal
import socket
import sys
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from faultwatch.api import create_app
from faultwatch.api.problems import problem_response
from faultwatch.config import Config
from faultwatch.live.allocator import use_one_arena
from faultwatch.live.garbage import collect_garbage
from faultwatch.monitor import Monitor, monitoring
from faultwatch_collectors.addresses import split_address
from faultwatch_models import InputError

logger = logging.getLogger(__name__)

# Connections wait this long for a quick start, and are then told that the service is not yet ready.
_QUIET_START = 5.0
_DRAIN_SECONDS = 20

Companion = Callable[[Monitor, str], Awaitable[None]]
"""Runs beside the service, given its URL. The service stops when it returns."""


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """uvicorn would raise the signal again, before the store is closed."""
        yield


def answering_when_cut_off(app: ASGIApp) -> ASGIApp:
    """uvicorn cancels the requests that outlast a stop, and would answer each with a plain 500."""

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        has_begun = False

        async def send_and_note(message: Message) -> None:
            nonlocal has_begun
            has_begun = True
            await send(message)

        try:
            await app(scope, receive, send_and_note)
        except asyncio.CancelledError:
            if has_begun:
                raise
            detail = "faultwatch stopped before it could answer; a write may or may not have been stored"
            await problem_response(503, detail, headers={"Retry-After": "2"})(scope, receive, send)

    return answer


def _bind(address: str) -> socket.socket:
    host, port = split_address(address)
    try:
        family = socket.getaddrinfo(host or "0.0.0.0", port, type=socket.SOCK_STREAM)[0][0]
        listener = socket.create_server(
            (host, port), family=family, backlog=2048, dualstack_ipv6=host == "::"
        )
    except OSError as error:
        reason = str(error.strerror).partition(" (")[0]
        raise InputError(f"cannot listen on {address}: {reason}; choose another with --listen") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(config: Config, companion: Companion | None = None) -> None:
    use_one_arena()
    tokens = config.settings.tokens()
    # Computation runs on threads, and the event loop should not wait the usual 5 ms for its turn.
    sys.setswitchinterval(0.0002)
    with _bind(config.settings.listen) as listener:
        asyncio.run(_serve(config, tokens, listener, companion))


async def _serve(
    config: Config, tokens: dict[str, list[str]], listener: socket.socket, companion: Companion | None
) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN or number == signal.SIGINT:
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    host, port = listener.getsockname()[:2]
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    async with monitoring(config) as monitor:
        server = _Server(
            uvicorn.Config(
                answering_when_cut_off(create_app(monitor, tokens, url)),
                interface="asgi3",
                log_config=None,
                access_log=False,
                lifespan="off",
                ws="none",
                proxy_headers=False,
                server_header=False,
                timeout_keep_alive=75,
                timeout_graceful_shutdown=_DRAIN_SECONDS,
            )
        )

        async def listen() -> None:
            await monitor.replica.follower.progress.until(
                lambda: monitor.ready or monitor.draining, _QUIET_START
            )
            logger.info("listening on %s", url)
            await server.serve([listener])

        listening = asyncio.create_task(listen())
        others = [asyncio.create_task(monitor.run()), asyncio.create_task(stop.wait())]
        results = monitor.replica.quantifier.results
        others.append(asyncio.create_task(collect_garbage(lambda: not monitor.started, lambda: len(results))))
        if companion:
            others.append(asyncio.ensure_future(companion(monitor, url)))
        done, _ = await asyncio.wait([listening, *others], return_when=asyncio.FIRST_COMPLETED)
        monitor.draining = server.should_exit = True
        if server.started:
            logger.info("stopping")
            await asyncio.wait([listening])
        for task in (listening, *others):
            task.cancel()
        await asyncio.wait([listening, *others])
        for task in done:
            task.result()
