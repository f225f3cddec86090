"""Our own trouble is no outage of the target's, and the target's is never excused."""

import asyncio
import json
import signal
import socket
import socketserver
import subprocess
import sys
import time
from pathlib import Path

import dns.asyncresolver
import dns.message
import dns.rcode
import pytest

from faultwatch_collectors import CannotTell, Context, Probe, Status, isolation
from faultwatch_models.values import parse_time
from tests.collectors.harness import ATTEMPTS, STALLED, Watch, configured
from tests.collectors.servers import serving
from tests.programs import eventually, require

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def said():
    require("ip")
    private = [require("unshare"), "--map-root-user", "--net"]
    if subprocess.run([*private, "ip", "link", "add", "type", "veth"], capture_output=True).returncode:
        pytest.skip("a private network namespace is not permitted here")
    command = [*private, sys.executable, "-m", "tests.collectors.private_network"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("scenario", "verdict"),
    [
        ("healthy", "up"),
        ("refused", "down"),
        ("dead host", "down"),
        ("silent host", "down"),
        ("black hole route", "down"),
        ("no descriptors", "cannot tell"),
        ("no ports", "cannot tell"),
        ("no route", "cannot tell"),
        ("interface down", "cannot tell"),
        ("cable pulled", "cannot tell"),
        ("no resolver", "cannot tell"),
    ],
)
def test_in_a_private_network(said, scenario, verdict):
    assert {text.partition(":")[0] for text in said[scenario].values()} == {verdict}, said[scenario]


def test_the_reasons_in_a_private_network(said):
    assert said["dead host"]["tcp"] == "down: No route to host"
    assert "the interface ours has no link" in said["cable pulled"]["http"]
    assert "Too many open files" in said["no descriptors"]["tcp"]


@pytest.fixture
def resolver(monkeypatch):
    """Maps a name to its addresses, or to a function that gives them."""
    names, real = {}, socket.getaddrinfo

    def getaddrinfo(host, *args, **options):
        found = names.get(host, [host])
        addresses = found() if callable(found) else found
        return [each for address in addresses for each in real(address, *args, **options)]

    monkeypatch.setattr(socket, "getaddrinfo", getaddrinfo)
    return names


def failing(code):
    def fail():
        raise socket.gaierror(code, "as the resolver says")

    return fail


@pytest.mark.parametrize("kind", ["http", "tcp"])
def test_names(resolver, site, kind):
    place = f"shop.test:{site.server_address[1]}"
    target = {"url": f"http://{place}"} if kind == "http" else {"address": place}
    watch = Watch(type=kind, component="a", **target)
    resolver["shop.test"] = ["::1", "127.0.0.2", "127.0.0.1"]
    assert watch.says()[0] == "up"
    resolver["shop.test"] = ["127.0.0.2", "127.0.0.3"]
    assert watch.says() == ("down", "Connection refused")
    resolver["shop.test"] = failing(socket.EAI_NONAME)
    assert watch.says()[0] == "down"
    resolver["shop.test"] = failing(socket.EAI_AGAIN)
    with pytest.raises(CannotTell, match="our resolver failed"):
        watch.run()


def test_a_resolver_that_hangs(resolver, monkeypatch):
    resolver["shop.test"] = ["127.0.0.1"]
    monkeypatch.setattr(asyncio.BaseEventLoop, "getaddrinfo", lambda *_, **__: asyncio.Event().wait())
    with pytest.raises(CannotTell, match=r"waited .* for its resolver"):
        Watch(type="tcp", component="a", address="shop.test:9", timeout="50ms").run()


def test_our_trouble_is_not_counted_as_a_failure(resolver, closed_address):
    address = closed_address.replace("127.0.0.1", "shop.test")
    watch = Watch(type="tcp", component="a", address=address, failures_before_down=2)
    resolver["shop.test"] = failing(socket.EAI_AGAIN)
    for _ in range(2):
        with pytest.raises(CannotTell):
            watch.run()
    resolver["shop.test"] = ["127.0.0.1"]
    assert watch.run() == []
    assert watch.run()[-1].status == "down"


class Recursor(socketserver.BaseRequestHandler):
    def handle(self):
        wire, channel = self.request
        reply = dns.message.make_response(query := dns.message.from_wire(wire))
        if self.server.is_cut_off or query.question[0].name.to_text() != ".":
            reply.set_rcode(dns.rcode.SERVFAIL)
        channel.sendto(reply.to_wire(), self.client_address)


def test_a_name_that_fails_is_down_only_while_our_resolver_works(monkeypatch):
    with serving(socketserver.UDPServer(("127.0.0.1", 0), Recursor)) as server:

        def configure(resolver, _):
            resolver.port, resolver.nameservers = server.server_address[1], ["127.0.0.1"]

        monkeypatch.setattr(dns.asyncresolver.Resolver, "read_resolv_conf", configure)
        watch, server.is_cut_off = Watch(type="dns", component="a", query="shop.test"), False
        assert watch.says() == ("down", "SERVFAIL")
        server.is_cut_off = True
        with pytest.raises(CannotTell, match="our resolver fails"):
            watch.run()


def stalled(seconds, *probes):
    """What each probe gives if the event loop stops just after it has begun."""

    async def run():
        runs = [asyncio.create_task(isolation.collect(each, Context(0))) for each in probes]
        await asyncio.sleep(0)
        time.sleep(seconds)  # noqa: ASYNC251
        return await asyncio.gather(*runs, return_exceptions=True)

    return [str(each) if isinstance(each, CannotTell) else each[0].status for each in asyncio.run(run())]


def test_a_long_stall_is_no_timeout_and_no_slowness(site):
    site.answer = lambda _: time.sleep(0.3) or (200, b"", {})
    settings = [
        {"type": "http", "url": site.url, "timeout": "100ms"},
        {"type": "http", "url": site.url, "slow_after": "1200ms"},
        {"type": "tcp", "address": site.address, "expect": "never", "timeout": "100ms"},
        {"type": "dns", "query": "shop.test", "server": site.address, "protocol": "tcp", "timeout": "100ms"},
        {"type": "command", "command": ["sleep", "1"], "timeout": "100ms"},
    ]
    for said in stalled(1.3, *(configured(component="a", **each) for each in settings)):
        assert said.startswith(STALLED)


def verdicts(seconds, *probes):
    """As `stalled`, but tried again if a busy machine made the stall a long one."""
    for _ in range(ATTEMPTS):
        said = stalled(seconds, *probes)
        if not any(each.startswith(STALLED) for each in said):
            break
    return said


def test_a_short_stall_is_made_up_for(site):
    shared = {"type": "tcp", "component": "a", "address": site.address, "timeout": "200ms"}
    assert verdicts(0.3, configured(**shared), configured(**shared, expect="never")) == ["up", "down"]


class Blocking(Probe):
    async def check(self, context):
        time.sleep(0.4)  # noqa: ASYNC251
        return Status.UP, "fine"


def test_a_plugin_that_blocks_on_a_slow_target_is_not_stalled():
    assert verdicts(0, Blocking(type="blocking", component="a", slow_after=0.05)) == ["degraded"]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


def test_a_pause_is_no_outage_and_no_command_outlives_a_kill(lab):
    """One child stays in the command's process group, one has a session of its own, and one is an orphan."""
    pids = lab.folder / "pids"
    note = f"echo $! >> {pids}"
    family = (
        f"sleep 99 & {note}; setsid sleep 99 & {note}; (setsid sleep 99 & {note}); echo $$ >> {pids}; wait"
    )
    often = {"interval": "50ms", "timeout": "1s", "ttl": "1m"}
    collectors = [
        {"type": "command", "component": "x", "command": ["sh", "-c", family], "timeout": "99s"},
        {"type": "command", "component": "a", "command": ["sleep", "0.2"], **often},
    ]
    service = lab.service({}, collectors=collectors)

    def component():
        return service.http.get("/api/v1/components/a").json()

    def last_success():
        found = service.get("/collectors")["collectors"][1]["last_success"]
        return found and parse_time(found)

    eventually(lambda: component().get("status") == "up" and last_success())
    service.process.send_signal(signal.SIGSTOP)
    time.sleep(1.5)
    service.process.send_signal(signal.SIGCONT)
    resumed = time.time()
    eventually(lambda: last_success() > resumed)
    assert (component()["status"], component()["failures"]) == ("up", 0)
    eventually(lambda: len(pids.read_text().split()) == 4)
    assert all(map(is_running, pids.read_text().split()))
    service.kill()
    eventually(lambda: not any(map(is_running, pids.read_text().split())), timeout=20)
