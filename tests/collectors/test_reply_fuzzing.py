"""Seeded damage to HTTP replies. FUZZ_SEEDS=5000 makes a longer run."""

import gzip
import os
import random
from contextlib import suppress

import pytest

from faultwatch_collectors.network.charsets import read_text
from faultwatch_collectors.network.content_codings import Body, DamagedBody, decompress
from tests.collectors.servers import listening
from tests.collectors.test_http_replies import CODINGS, PAGE, Scripted, redirect, reply, says
from tests.models.readers.mutations import damage_bytes

SEEDS = range(int(os.environ.get("FUZZ_SEEDS", 30)))


def test_a_damaged_reply_gives_a_verdict_in_plain_text():
    replies = [
        reply(
            gzip.compress(PAGE, mtime=0), b"Content-Encoding: gzip", b"Content-Type: text/html; charset=gbk"
        ),
        b"HTTP/1.1 100 Go\r\n\r\nHTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n",
        redirect(b"/next", b"Set-Cookie: a=b; Expires=Fri, 01 Jan 2100 00:00:00 GMT; Max-Age=5; Path=/"),
    ]
    with listening(Scripted) as server:
        server.stalls = False
        # As the proxy too, it gets every request, wherever a damaged redirect points.
        url = f"http://{server.address}"
        for seed in SEEDS:
            for content in replies:
                damaged, server.heads = damage_bytes(content, random.Random(seed)), []
                server.answer = lambda _, first=damaged: first if len(server.heads) == 1 else reply()
                _, detail = says(url, proxy=url, reject_body="absent")
                assert detail.isprintable() and "was raised" not in detail, damaged


@pytest.mark.parametrize("coding", CODINGS)
def test_damaged_compression_is_refused_or_bounded(coding):
    packed = CODINGS[coding](PAGE)
    for seed in SEEDS:
        rng = random.Random(seed)
        with pytest.raises(DamagedBody):
            decompress(Body(packed[: rng.randrange(1, len(packed))], whole=True), [coding], 10_000)
        with suppress(DamagedBody):
            assert (
                len(decompress(Body(damage_bytes(packed, rng), whole=True), [coding], 10_000).content)
                <= 10_000
            )


def test_a_damaged_declaration_never_hides_ascii():
    head = b'<?xml version="1.0" encoding="koi8-r"?><!-- a --><meta charset="shift_jis">\x8f\xe1'
    for seed in SEEDS:
        readings = read_text(b" " + damage_bytes(head, random.Random(seed)) + b"    error", "text/html")
        assert any("error" in text for text in readings.texts)
