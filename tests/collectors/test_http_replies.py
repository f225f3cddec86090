"""Replies as real servers send them, well or badly, with curl as the second opinion."""

import gzip
import socketserver
import ssl
import subprocess
import sys
import tracemalloc
import zlib
from base64 import b64encode
from pathlib import Path

import brotli
import dns.flags
import dns.message
import dns.rrset
import pytest
import trustme
import zstandard

from faultwatch_collectors import CannotTell
from faultwatch_collectors.network.content_codings import Body, decompress
from tests.collectors.harness import Watch, refusal
from tests.collectors.servers import certified, listening, serving, website
from tests.programs import require

PAGE = b"<html><body>" + b"".join(b"row %d " % n for n in range(500)) + b"database error</body></html>"
CODINGS = {
    "gzip": gzip.compress,
    "deflate": zlib.compress,
    "br": lambda content: brotli.compress(content, quality=1),
    "zstd": zstandard.compress,
}
OK = b"HTTP/1.1 200 OK\r\n"
CHUNKS = b"\r\n2\r\nok\r\n0\r\n\r\n"


def reply(body=b"ok", *headers, status=b"200 OK"):
    return b"\r\n".join([b"HTTP/1.1 " + status, b"Content-Length: %d" % len(body), *headers, b"", body])


class Scripted(socketserver.StreamRequestHandler):
    """Sends `answer` as it is, or what that function makes of the request's head. None is silence."""

    def handle(self):
        head = b""
        while (line := self.rfile.readline()).strip():
            head += line
        server = self.server
        server.heads.append(head)
        answer = server.answer(head) if callable(server.answer) else server.answer
        self.wfile.write(answer or b"")
        if server.stalls or answer is None:
            self.rfile.read()


@pytest.fixture(scope="module")
def shared_server():
    with listening(Scripted) as server:
        server.url = f"http://{server.address}"
        yield server


@pytest.fixture
def raw(shared_server):
    shared_server.heads, shared_server.answer, shared_server.stalls = [], reply(), False
    return shared_server


def says(url, folder=Path(), **settings):
    try:
        return Watch(folder, type="http", component="web", url=url, **settings).says()
    except CannotTell as error:
        return "cannot tell", str(error)


def curl(url, *flags):
    command = [require("curl"), "-q", "-sSfkL", "--noproxy", "*", "--compressed", "-b", "", *flags, url]
    return "down" if subprocess.run(command, capture_output=True, timeout=60).returncode else "up"


HEADS = {
    "ctl": reply(b"ok", b"Set-Cookie: a=b\x01c\x0bd"),
    "lf": b"HTTP/1.1 200 OK\nContent-Length: 2\n\nok",
    "space": reply(b"ok", b"X-Frame-Options : DENY"),
    "token": reply(b"ok", b"Content Security Policy: none"),
    "no name": reply(b"ok", b": none"),
    "folded": reply(b"ok", b"X-Long: a\r\n\tb"),
    "bighead": reply(b"ok", *[b"Content-Security-Policy: " + b"a" * 40_000] * 4),
    "hints": b"HTTP/1.1 103 Early Hints\r\nLink : </a>\r\n\r\n" + reply(b"ok", b"A b: c"),
    "te2": OK + b"Transfer-Encoding: chunked\r\n" * 2 + CHUNKS,
    "te and length": OK + b"Content-Length: 99\r\nTransfer-Encoding: chunked\r\n" + CHUNKS,
    "te identity": reply(b"ok", b"Transfer-Encoding: identity"),
    "length twice": reply(b"ok", b"Content-Length: 2"),
    "no reason": b"HTTP/1.0 200\r\n\r\nok",
    "no coding": reply(b"ok", b"Content-Encoding: none"),
}


@pytest.mark.parametrize("name", HEADS)
def test_a_sloppy_head_is_up_as_it_is_for_curl(raw, name):
    raw.answer = HEADS[name]
    assert says(raw.url, expect_body="^ok$")[0] == curl(raw.url) == "up"


@pytest.mark.parametrize(
    ("answer", "detail"),
    [
        (OK + b"Content-Length: 5000\r\n\r\n<html>half", "HTTP 200; the body breaks off after 10 bytes"),
        (OK + b"Transfer-Encoding: chunked\r\n\r\n2\r\nok\r\n", "the body breaks off after 2 bytes"),
        (OK + b"Transfer-Encoding: chunked\r\n\r\n<html>\r\n", "the body breaks off after 0 bytes"),
        (reply(b"plain text", b"Content-Encoding: gzip"), "not valid gzip; to judge the status alone, set"),
        (b"", "the server hung up without an answer"),
        (b"<h1>\x1b[31mNo\x07 &amp; never</h1>\r\n", "the answer is not HTTP: No & never"),
        (b"\x15\x03\x03\x00\x02\x02\x32", "url must start with https"),
    ],
)
def test_a_broken_reply_is_down_as_it_is_for_curl(raw, answer, detail):
    raw.answer = answer
    status, said = says(raw.url)
    assert status == curl(raw.url) == "down"
    assert detail in said


def test_a_body_that_stalls_is_down_unless_it_is_a_stream(raw):
    raw.answer, raw.stalls = OK + b"Content-Length: 5000\r\n\r\nabc", True
    assert says(raw.url, timeout="400ms") == (
        "down",
        "HTTP 200 came, and 3 bytes of its body, but no end in 400ms; "
        "to judge the status alone, set max_body_bytes: 0",
    )
    assert says(raw.url, max_body_bytes=0)[0] == says(raw.url, method="HEAD")[0] == "up"
    raw.answer = OK + b"Content-Type: text/event-stream\r\n\r\ndata: 1\n\n"
    assert says(raw.url)[0] == "up"


@pytest.mark.parametrize("coding", CODINGS)
def test_a_compressed_body_is_judged_only_when_it_is_whole(raw, coding):
    packed, header = CODINGS[coding](PAGE), f"Content-Encoding: {coding}".encode()
    raw.answer = reply(packed, header)
    assert says(raw.url, expect_body="<body>")[0] == curl(raw.url) == "up"
    assert says(raw.url, reject_body="database error")[0] == "down"
    for limit in (100, len(PAGE) - 1):
        assert says(raw.url, reject_body="absent", max_body_bytes=limit)[0] == "cannot tell"
    assert says(raw.url, reject_body="absent", max_body_bytes=len(PAGE))[0] == "up"
    raw.answer = reply(packed[:-3], header)
    assert says(raw.url, reject_body="absent") == ("down", f"HTTP 200; the body's {coding} data breaks off")


@pytest.mark.parametrize(
    ("header", "body"),
    [
        (b"Content-Encoding: gzip", gzip.compress(PAGE[:50]) + gzip.compress(PAGE[50:]) + b"\0\0"),
        (b"Content-Encoding: zstd", zstandard.compress(PAGE[:50]) + zstandard.compress(PAGE[50:])),
        (b"Content-Encoding: deflate", zlib.compress(PAGE, wbits=-15)),
        (b"Content-Encoding: GZIP, br", brotli.compress(gzip.compress(PAGE))),
        (b"Content-Encoding: UTF-8", PAGE),
        (b"Transfer-Encoding: gzip", gzip.compress(PAGE)),
    ],
    ids=["members", "frames", "bare deflate", "stacked", "charset", "transfer"],
)
def test_other_ways_to_compress(raw, header, body):
    raw.answer = reply(body, header)
    assert says(raw.url, reject_body="database error") == (
        "down",
        "HTTP 200; the body matches database error",
    )


def test_an_unknown_encoding_is_not_searched(raw):
    raw.answer = reply(b"\x1f\x9d\x90", b"Content-Encoding: compress")
    assert says(raw.url)[0] == "up"
    status, why = says(raw.url, reject_body="error")
    assert status == "cannot tell" and "Accept-Encoding: identity" in why


@pytest.mark.parametrize("coding", CODINGS)
def test_a_bomb_takes_bounded_memory(coding):
    bomb = Body(CODINGS[coding](bytes(40 * 2**20)), whole=True)
    tracemalloc.start()
    try:
        body = decompress(bomb, [coding], 1000)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert body == (bytes(1000), False)
    assert peak < 30 * 2**20


def test_an_error_at_the_end_of_a_huge_page_is_found(raw):
    raw.answer = reply(b"x" * 3_000_000 + b"database error")
    assert says(raw.url, reject_body="database error")[0] == "down"


@pytest.mark.parametrize(
    ("charset", "head", "text", "encoding"),
    [
        ("", '<meta charset="iso-8859-1">', "Störung €", "cp1252"),
        ("", '<meta charset="gb2312">', "系统正常镕", "gbk"),
        ("; charset=gb2312", '<meta charset="koi8-r">', "系统正常", "gbk"),
        ("", "<META HTTP-EQUIV=Content-Type CONTENT='text/html; charset=x-sjis'>", "障害①", "cp932"),
        ("", '<!-- <meta charset="gbk"> --><meta charset=x-cp1251>', "ошибка", "cp1251"),
        ("", '<?xml version="1.0" encoding="ks_c_5601-1987"?>', "오류", "cp949"),
        ("; charset=nonsense", "<meta charset=windows-874>", "ผิดพลาด", "cp874"),
        ("; charset=latin1", "\ufeff", "Störung", "utf-16-be"),
        ('; charset="UTF-16"', "", "error", "utf-16-le"),
        ("", '<meta charset="utf-16">', "Störung", "utf-8"),
        ("; charset=iso-8859-1", "", "Störung", "utf-8"),
        ("; charset=utf-8", "", "Störung", "cp1252"),
        ("", "", "Störung", "cp1252"),
    ],
)
def test_the_charset_is_found(raw, charset, head, text, encoding):
    raw.answer = reply(f"{head}<p>{text}</p>".encode(encoding), f"Content-Type: text/html{charset}".encode())
    assert says(raw.url, expect_body=text)[0] == "up"
    assert says(raw.url, reject_body=text)[0] == "down"
    assert says(raw.url, reject_body=f"{text}!")[0] == "up"


def test_a_charset_that_is_named_nowhere_is_asked_for(raw):
    raw.answer = reply("<p>ошибка</p>".encode("cp1251"))
    status, why = says(raw.url, reject_body="ошибка")
    assert status == "cannot tell" and why.endswith("set charset")
    assert says(raw.url, reject_body="ошибка", charset="windows-1251")[0] == "down"


def redirect(to, *headers):
    return reply(b"", b"Location: " + to, *headers, status=b"302 Found")


@pytest.mark.parametrize(
    ("cookie", "headers"),
    [
        (b"session=1; Path=/", {}),
        (b"session=1; Domain=shop.example", {"Host": "www.shop.example"}),
        ("session=1ü".encode(), {"Cookie": "session=0; theme=dark"}),
    ],
)
def test_cookies_last_for_one_chain(raw, cookie, headers):
    raw.answer = lambda head: reply() if b"session=1" in head else redirect(b"/", b"Set-Cookie: " + cookie)
    watch = Watch(type="http", component="web", url=raw.url, headers=headers)
    assert watch.says()[0] == watch.says()[0] == "up"
    assert [cookie.split(b";")[0] in head for head in raw.heads] == [False, True] * 2
    assert b"session=0" not in raw.heads[1]
    assert (b"theme=dark" in raw.heads[1]) == ("Cookie" in headers)
    assert curl(raw.url, *(f"-H{name}: {value}" for name, value in headers.items())) == "up"


def test_cookies_and_credentials_stay_with_their_host(raw):
    elsewhere = raw.url.replace("127.0.0.1", "localhost").encode() + b"/b"
    raw.answer = lambda head: reply() if b"GET /b" in head else redirect(elsewhere, b"Set-Cookie: s=1")
    assert says(raw.url.replace("//", "//ann:pw@"), headers={"Cookie": "own=1"})[0] == "up"
    assert b"Authorization" in raw.heads[0]
    assert b"Authorization" not in raw.heads[1] and b"Cookie" not in raw.heads[1]


@pytest.mark.parametrize(
    ("encoding", "path"), [("utf-8", b"/%C3%BCber%20uns"), ("latin-1", b"/%FCber%20uns")]
)
def test_a_location_that_is_not_ascii(raw, encoding, path):
    raw.answer = lambda head: reply() if path in head else redirect("/über uns".encode(encoding))
    assert says(raw.url)[0] == "up"


def test_an_expected_redirect_is_not_followed(raw):
    raw.answer = lambda head: reply(status=b"404 Not Found") if b"/gone" in head else redirect(b"/gone")
    assert says(raw.url) == ("down", "HTTP 404")
    assert says(raw.url, expect_status=302) == ("up", "HTTP 302")
    status, detail = says(raw.url, expect_status=[200, 302])
    assert status == "down" and detail.endswith("set follow_redirects: false")


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    made = trustme.CA(key_type=trustme.KeyType.RSA)
    made.file = str(tmp_path_factory.mktemp("authority") / "ca.pem")
    made.cert_pem.write_to_path(made.file)
    return made


def test_old_ciphers_are_used_only_when_asked_for(authority):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1", key_type=trustme.KeyType.RSA).configure_cert(context)
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers("AES256-GCM-SHA384:AES128-SHA")
    with website(context) as site:
        status, detail = says(site.url, tls={"verify": False})
        assert status == "down" and "set tls.ciphers: DEFAULT" in detail
        tls = {"ca_file": authority.file, "ciphers": "DEFAULT"}
        assert says(site.url, tls=tls)[0] == curl(site.url) == "up"
        assert says(site.url, tls=tls | {"min_version": 1.3})[0] == "down"


@pytest.mark.filterwarnings("ignore:ssl.TLSVersion:DeprecationWarning")
def test_an_old_version_of_tls_is_used_only_when_asked_for(authority):
    context = certified(authority)
    context.minimum_version = context.maximum_version = ssl.TLSVersion.TLSv1
    context.set_ciphers("DEFAULT:@SECLEVEL=0")
    with website(context) as site:
        status, detail = says(site.url, tls={"ca_file": authority.file})
        assert status == "down"
        assert detail.endswith('set tls.min_version: 1.0 and tls.ciphers: "DEFAULT:@SECLEVEL=0"')
        tls = {"ca_file": authority.file, "min_version": 1.0, "ciphers": "DEFAULT:@SECLEVEL=0"}
        assert says(site.url, tls=tls)[0] == "up"


@pytest.mark.parametrize("kind", ["http", "tcp"])
def test_a_server_that_hangs_up_in_the_handshake(kind):
    with listening(socketserver.BaseRequestHandler) as server:
        target = {"url": f"https://{server.address}"} if kind == "http" else {"address": server.address}
        status, detail = Watch(type=kind, component="web", tls={}, **target).says()
    assert status == "down" and detail.startswith("TLS: the server hung up in the handshake; if")


def test_a_certificate_for_another_name(authority):
    with website(certified(authority, "shop.example")) as site:
        status, detail = says(site.url, tls={"ca_file": authority.file}, headers={"Host": "shop.example"})
        assert status == "down" and detail.endswith("set tls.server_name")
        assert says(site.url)[1].endswith("set tls.ca_file")


@pytest.mark.parametrize(
    ("scheme", "status", "header", "verdict"),
    [
        ("https", b"407 Login", b"", "cannot tell"),
        ("https", b"403 Forbidden", b"", "cannot tell"),
        ("https", b"500 Oops", b"", "cannot tell"),
        ("https", b"503 Busy", b"Proxy-Status: p; error=connection_limit_reached", "cannot tell"),
        ("https", b"500 Unable to connect", b"", "down"),
        ("https", b"502 Bad Gateway", b"", "down"),
        ("https", b"503 Unavailable", b"X-Squid-Error: ERR_CONNECT_FAIL 111", "down"),
        ("http", b"407 Login", b"", "cannot tell"),
        ("http", b"403 Forbidden", b"X-Squid-Error: ERR_ACCESS_DENIED 0", "cannot tell"),
        ("http", b"403 Forbidden", b"", "down"),
        ("http", b"504 Timeout", b"", "down"),
    ],
)
def test_what_a_proxy_answers(raw, closed_address, scheme, status, header, verdict):
    raw.answer = reply(b"", header or b"Via: 1.1 p", status=status)
    said, why = says(f"{scheme}://{closed_address}", proxy=raw.url)
    assert said == verdict and status[:3].decode() in why


def test_a_proxy_that_is_dead_or_hung_says_nothing(raw, closed_address):
    assert says(raw.url, proxy=f"http://{closed_address}") == (
        "cannot tell",
        "our proxy failed: Connection refused",
    )
    for raw.answer in (b"", None):
        assert says(f"https://{closed_address}", proxy=raw.url, timeout="50ms")[0] == "cannot tell"
    raw.answer = lambda head: reply(status=b"400 Bad Request") if head.startswith(b"OPTIONS *") else None
    assert says(f"https://{closed_address}", proxy=raw.url, timeout="50ms") == ("down", "no answer in 50ms")


def test_tls_to_the_proxy(authority, closed_address):
    with website(certified(authority)) as proxy:
        status, why = says(f"http://{closed_address}", proxy=proxy.url)
        assert status == "cannot tell" and why.endswith("set proxy_tls.ca_file")
        assert (
            says(f"http://{closed_address}", proxy=proxy.url, proxy_tls={"ca_file": authority.file})[0]
            == "up"
        )


def test_a_tunnel_keeps_each_side_s_credentials_apart(authority, closed_address):
    context, heads = certified(authority, "shop.example"), []

    class Tunnel(socketserver.BaseRequestHandler):
        def handle(self):
            heads.append(self.request.recv(4096))
            self.request.sendall(b"HTTP/1.1 200 Connection established\r\n\r\n")
            with context.wrap_socket(self.request, server_side=True) as target:
                heads.append(target.recv(4096))
                target.sendall(reply())

    with listening(Tunnel) as proxy:
        tls = {"ca_file": authority.file, "server_name": "shop.example"}
        assert (
            says(f"https://ann:a@{closed_address}", proxy=f"http://bob:b@{proxy.address}", tls=tls)[0] == "up"
        )
    assert heads[0].startswith(f"CONNECT {closed_address} ".encode())
    assert [(b64encode(b"bob:b") in head, b64encode(b"ann:a") in head) for head in heads] == [
        (True, False),
        (False, True),
    ]


def test_a_command_s_detail_is_plain_text():
    output = '\x1b[1;31m<A HREF="/x">DISK</A>\x1b[0m\x07 load &gt; 5, got <nil>\r'
    command = [sys.executable, "-c", f"print({output!r})"]
    assert Watch(type="command", component="a", command=command).says() == ("up", "DISK load > 5, got <nil>")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"charset": "rot13"}, "is not a charset"),
        ({"max_body_bytes": 0, "expect_body": "x"}, "no body to check"),
        ({"tls": {"ciphers": "FAST"}}, "selects no cipher"),
        ({"tls": {"min_version": "2"}}, "'1.2' or '1.3'"),
    ],
)
def test_bad_settings(settings, message):
    assert message in refusal(type="http", component="web", url="http://127.0.0.1/", **settings)


class Zone(socketserver.BaseRequestHandler):
    def handle(self):
        question, channel = self.request
        answer = dns.message.make_response(dns.message.from_wire(question))
        name = answer.question[0].name.to_text()
        kind, value = {
            "7.2.0.192.in-addr.arpa.": ("PTR", "real.example.test."),
            "outzone.example.test.": ("CNAME", "cdn.other.test."),
            "dangling.example.test.": ("CNAME", "cdn.other.test."),
        }[name]
        answer.flags |= dns.flags.RA if name.startswith("dangling") else dns.flags.AA
        answer.answer.append(dns.rrset.from_text(name, 60, "IN", kind, value))
        channel.sendto(answer.to_wire(), self.client_address)


def test_reverse_names_and_aliases_into_other_zones():
    with serving(socketserver.UDPServer(("127.0.0.1", 0), Zone)) as server:

        def asked(query, **settings):
            return Watch(type="dns", component="ns", server=server.address, query=query, **settings).says()

        assert asked("192.0.2.7", record="PTR") == ("up", "real.example.test.")
        assert asked("outzone.example.test")[0] == "up"
        assert asked("outzone.example.test", record="CNAME", expect="cdn.other.test")[0] == "up"
        assert asked("dangling.example.test") == ("down", "no A record")
        with pytest.raises(CannotTell, match="set record: CNAME"):
            asked("outzone.example.test", expect="192.0.2.7")
