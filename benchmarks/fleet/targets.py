"""The loopback server that the fleet's probes visit. It has a process of its own, and does little."""

import asyncio
import multiprocessing
import socket
from contextlib import contextmanager

INTERVAL = 15
_REPLY = b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\nConnection: close\r\n\r\nok"


class _Health(asyncio.Protocol):
    def connection_made(self, transport):
        self._transport = transport

    def data_received(self, data):
        self._transport.write(_REPLY)
        self._transport.close()


async def _answer(listener):
    server = await asyncio.get_running_loop().create_server(_Health, sock=listener, backlog=4096)
    await server.serve_forever()


def _serve(listener):
    asyncio.run(_answer(listener))


@contextmanager
def probed_server():
    """Yields its address."""
    with socket.create_server(("127.0.0.1", 0), backlog=4096) as listener:
        process = multiprocessing.get_context("fork").Process(target=_serve, args=[listener], daemon=True)
        process.start()
        try:
            yield f"127.0.0.1:{listener.getsockname()[1]}"
        finally:
            process.terminate()
            process.join()


def collectors(components, address):
    """HTTP and TCP probes by turns. Their `ttl` outlasts a restart, across which results are compared."""
    # On a busy machine a probe may time out, which must not bring failures into the workload.
    settings = {"interval": INTERVAL, "ttl": 3600, "failures_before_down": 100}
    return [
        {"name": f"probe-{name}", "component": name, **settings}
        | (
            {"type": "tcp", "address": address}
            if n % 2
            else {"type": "http", "url": f"http://{address}/{name}"}
        )
        for n, name in enumerate(components)
    ]
