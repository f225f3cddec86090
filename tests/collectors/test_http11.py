"""Our exchange on a plain socket gives the verdicts that httpcore's connection and streams give."""

import gzip
import random
import socketserver
from contextlib import suppress

import httpcore

from faultwatch_collectors.network import transport
from tests.collectors.servers import listening
from tests.collectors.test_http_replies import PAGE, Scripted, reply, says
from tests.models.readers.mutations import damage_bytes

REPLIES = [
    b"",
    reply(),
    reply(gzip.compress(PAGE, mtime=0), b"Content-Encoding: gzip"),
    b"HTTP/1.1 100 Go\r\n\r\nHTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n",
    b"HTTP/1.1 101 Switching\r\nUpgrade: websocket\r\n\r\nframes",
    b"HTTP/1.0 200 OK\r\n\r\nok until the end",
    b"HTTP/1.1 204 None\r\nContent-Length: 5\r\n\r\n",
    b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Length: 3\r\n\r\nok",
]


async def send_by_httpcore(stream, method, target, headers, content):
    url = httpcore.URL(scheme=b"http", host=b"unused", port=80, target=target)
    request = httpcore.Request(method, url, headers=headers, content=content)
    return await httpcore.AsyncHTTP11Connection(url.origin, stream).handle_async_request(request)


def test_requests_and_verdicts_are_those_of_httpcore(monkeypatch):
    rng = random.Random(0)
    answers = REPLIES + [damage_bytes(each, rng) for each in REPLIES[1:] for _ in range(6)]
    answers += [each[: rng.randrange(len(each))] for each in REPLIES[1:] for _ in range(3)]
    choices = [{}, {"method": "HEAD"}, {"expect_body": "ok"}, {"headers": {"Upgrade": "websocket"}}]
    cases = [(answer, rng.choice(choices)) for answer in answers]
    with listening(Scripted) as server:
        server.stalls = False

        def outcomes():
            for answer, settings in cases:
                server.heads, server.answer = [], lambda _, answer=answer: answer
                yield says(f"http://{server.address}/a?b", follow_redirects=False, **settings), server.heads

        ours = list(outcomes())
        monkeypatch.setattr(transport, "_open_plain", transport._open)
        monkeypatch.setattr(transport, "send_request", send_by_httpcore)
        assert ours == list(outcomes())
    assert len({verdict for verdict, _ in ours}) > 8


def test_endless_interim_heads_end_at_the_time_limit():
    class Endless(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError):
                while True:
                    self.request.sendall(b"HTTP/1.1 102 Processing\r\n\r\n" * 20)

    with listening(Endless) as server:
        assert says(f"http://{server.address}", timeout=0.2) == ("down", "no answer in 200ms")
