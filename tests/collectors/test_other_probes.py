import asyncio
import socketserver
import sys
import threading
import time
from pathlib import Path

import dns.message
import dns.rcode
import dns.rdatatype
import dns.rrset
import pytest

from faultwatch_collectors import CannotTell
from faultwatch_models.errors import FaultwatchError
from tests.collectors.harness import Watch, configured, refusal
from tests.collectors.servers import listening, serving
from tests.programs import eventually


class Mail(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"22")
        time.sleep(0.02)
        self.wfile.write(b"0 mail \xff ESMTP\r\n")
        self.wfile.write(b"250 " + self.rfile.readline())


@pytest.mark.parametrize(
    ("settings", "status", "detail"),
    [
        ({}, "up", "connected"),
        ({"expect": "^220 .*ESMTP"}, "up", "connected"),
        ({"send": "NOOP\r\n", "expect": "250 NOOP"}, "up", "connected"),
        ({"send": {"env": "LOGIN"}, "expect": "250 AUTH"}, "up", "connected"),
        ({"send": "NOOP\r\n", "expect": "^SSH"}, "down", "connected; the answer does not match ^SSH"),
        ({"expect": "^SSH", "timeout": "100ms"}, "down", "no answer in 100ms"),
        ({"tls": True}, "down", "TLS: "),
    ],
)
def test_tcp(settings, status, detail, monkeypatch):
    monkeypatch.setenv("LOGIN", "AUTH hunter2")
    with listening(Mail) as server:
        said = Watch(type="tcp", component="mx", address=server.address, **settings).says()
    assert said[0] == status
    assert said[1].startswith(detail)


def test_tcp_refused(closed_address):
    assert Watch(type="tcp", component="mx", address=closed_address).says() == ("down", "Connection refused")


ZONE = {"A": ["127.0.0.2", "127.0.0.3"], "MX": ["10 mx.shop.test."], "TXT": ['"v=spf1 " "-all"']}


def dns_answer(wire):
    query = dns.message.from_wire(wire)
    reply, [question] = dns.message.make_response(query), query.question
    name, kind = question.name.to_text(), dns.rdatatype.to_text(question.rdtype)
    if name != "shop.test.":
        reply.set_rcode(dns.rcode.SERVFAIL if name == "broken.test." else dns.rcode.NXDOMAIN)
    elif kind in ZONE:
        reply.answer.append(dns.rrset.from_text(name, 60, "IN", kind, *ZONE[kind]))
    return reply


class DnsOverUdp(socketserver.BaseRequestHandler):
    def handle(self):
        wire, channel = self.request
        if b"silent" not in wire:
            channel.sendto(dns_answer(wire).to_wire(), self.client_address)


class DnsOverTcp(socketserver.StreamRequestHandler):
    def handle(self):
        wire = self.rfile.read(int.from_bytes(self.rfile.read(2)))
        self.wfile.write(dns_answer(wire).to_wire(prepend_length=True))


@pytest.mark.parametrize(
    ("settings", "status", "detail"),
    [
        ({}, "up", "127.0.0.2, 127.0.0.3"),
        ({"protocol": "tcp"}, "up", "127.0.0.2, 127.0.0.3"),
        ({"expect": "127.0.0.3"}, "up", "127.0.0.2, 127.0.0.3"),
        ({"expect": ["127.0.0.3", "127.0.0.4"]}, "down", "127.0.0.4 is not among 127.0.0.2, 127.0.0.3"),
        ({"record": "mx", "expect": "10 MX.shop.test"}, "up", "10 mx.shop.test."),
        ({"record": "TXT", "expect": "v=spf1 -all"}, "up", '"v=spf1 " "-all"'),
        ({"record": "AAAA"}, "down", "no AAAA record"),
        ({"query": "gone.test"}, "down", "no such name"),
        ({"query": "broken.test"}, "down", "SERVFAIL"),
        ({"query": "silent.test", "timeout": "100ms"}, "down", "no answer in 100ms"),
    ],
)
def test_dns(settings, status, detail):
    over_tcp = "protocol" in settings
    started = (
        listening(DnsOverTcp) if over_tcp else serving(socketserver.UDPServer(("127.0.0.1", 0), DnsOverUdp))
    )
    with started as server:
        settings = {"query": "shop.test", "server": server.address, **settings}
        assert Watch(type="dns", component="ns", **settings).says() == (status, detail)


def script(folder, text, *arguments, **settings):
    path = folder / "check"
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return Watch(folder, type="command", component="disk", command=["./check", *arguments], **settings)


@pytest.mark.parametrize(("code", "status"), [(0, "up"), (1, "degraded"), (2, "down")])
def test_nagios_exit_codes(tmp_path, code, status):
    watch = script(tmp_path, f"echo 'DISK 91% | used=91'; echo more; exit {code}")
    assert watch.says() == (status, "DISK 91%")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("echo no sensor >&2; exit 3", "exit code 3: no sensor"),
        ("echo db: Temporary failure in name resolution; exit 2", "exit code 2: db: Temporary"),
        ("echo connect: Cannot assign requested address; exit 2", "exit code 2: connect"),
        ("exit 127", "exit code 127"),
        ("kill -9 $$", "signal 9"),
    ],
)
def test_a_check_that_does_not_know_says_nothing(tmp_path, text, message):
    with pytest.raises(CannotTell, match=message):
        script(tmp_path, text).run()


def test_a_missing_program_is_not_the_component_being_down(tmp_path):
    with pytest.raises(CannotTell, match="cannot be run: No such file"):
        Watch(tmp_path, type="command", component="disk", command=["./absent"]).run()


def test_no_shell_reads_the_arguments(tmp_path):
    assert script(tmp_path, 'echo "$1"', "$HOME; touch x *").says() == ("up", "$HOME; touch x *")


def test_a_check_gets_only_its_own_secrets_and_cannot_show_them(tmp_path, monkeypatch):
    monkeypatch.setenv("DB_PASSWORD", "hunter|2")
    secret = {"env": "DB_PASSWORD"}
    watch = script(tmp_path, 'echo "[$DB_PASSWORD] $1 $OWN ${#OWN}"', secret, env={"OWN": secret})
    assert watch.says() == ("up", "[] *** *** 8")


def test_a_flood_of_output_is_dropped(tmp_path):
    assert script(tmp_path, "yes | head -c 5000000").says() == ("up", "y")


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    ("ending", "timeout", "said"),
    [("wait", 1, ("down", "no answer in 1s")), ("exit 1", 60, ("degraded", "hi"))],
)
def test_a_check_leaves_no_process_behind(tmp_path, ending, timeout, said):
    assert script(tmp_path, f"echo hi; sleep 100 & echo $! > pid; {ending}", timeout=timeout).says() == said
    stat = Path(f"/proc/{(tmp_path / 'pid').read_text().strip()}/stat")

    def has_ended():
        try:
            return stat.read_text().split()[2] == "Z"
        except OSError:
            return True

    eventually(has_ended, timeout=20)


def test_blocked_work_holds_up_only_its_own_collector():
    stuck, other = (
        configured(type="tcp", name="one", component=name, address="127.0.0.1:1") for name in "ab"
    )
    release = threading.Event()

    async def scenario():
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(stuck.in_thread(release.wait), 0.01)
        with pytest.raises(FaultwatchError, match="still blocked"):
            await stuck.in_thread(lambda: 1)
        assert await other.in_thread(lambda: 2) == 2

    asyncio.run(scenario())
    release.set()
    eventually(lambda: all(thread.name != "collector" for thread in threading.enumerate()))
    assert asyncio.run(stuck.in_thread(lambda: 3)) == 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"type": "command", "command": "check -w 5"}, "no shell splits this"),
        ({"type": "command", "command": []}, "cannot be empty"),
        ({"type": "tcp", "address": "mail"}, "is not HOST:PORT"),
        ({"type": "tcp", "address": "a..b:25"}, "no valid host name"),
        ({"type": "dns", "query": "http://shop.test"}, "not a domain name"),
        ({"type": "dns", "query": "shop.test", "record": "AAA"}, "not a type of record"),
        ({"type": "dns", "query": "shop.test", "server": "ns1.test"}, "not an IP address"),
        ({"type": "dns", "query": "shop.test", "expect": "::1"}, "is no A record"),
        ({"type": "htp"}, "did you mean 'http'"),
    ],
)
def test_bad_settings(settings, message):
    assert message in refusal(component="a", **settings)
