"""`faultwatch permit` and `faultwatch permits`, run in this process against a real service."""

import itertools
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import pytest

from faultwatch.cli.online import permit_client, permit_watch
from faultwatch_models.values import format_time, parse_time
from tests.programs import eventually, free_port

RENEW = "/renew"

_NUMBERS = itertools.count()


class Pair(NamedTuple):
    a: str
    b: str
    tree: str


def new_pair(service):
    """Two halves that nothing observes, of which one may be out."""
    name = f"pair{next(_NUMBERS)}"
    a, b = f"{name}a", f"{name}b"
    model = {"events": {a: {}, b: {}}, "gates": {"both": {"and": [a, b]}}, "trees": {"db": {"top": "both"}}}
    service.put(name, json.dumps(model))
    eventually(lambda: service.http.get(f"/api/v1/models/{name}/trees/db").is_success)
    return Pair(a, b, f"{name}/db")


def take(service, component, holder="another"):
    body = {"components": [component], "duration": "1h", "holder": f"{holder}-{component}"}
    return service.call("POST", "/permits", body)


def held(service, component):
    listed = service.get("/permits")["permits"]
    return [each for each in listed if component in each["components"] and each["state"] == "open"]


def until_exists(path):
    return ["sh", "-c", 'until [ -e "$0" ]; do sleep 0.05; done', path]


class Proxy(ThreadingHTTPServer):
    """Stands before the service. `fault(method, path)` may give `lose`, to drop the reply, or a status."""

    def __init__(self, service):
        self.requests, self.fault = [], lambda method, path: None
        proxy = self

        class Handler(BaseHTTPRequestHandler):
            def relay(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                proxy.requests.append((self.command, self.path))
                fault = proxy.fault(self.command, self.path)
                if isinstance(fault, int):
                    self.send_error(fault)
                    return
                headers = {"Content-Type": "application/json"}
                reply = service.http.request(self.command, self.path, content=body, headers=headers)
                if fault != "lose":
                    self.send_response(reply.status_code)
                    self.send_header("Faultwatch-Stale", reply.headers.get("Faultwatch-Stale", ""))
                    self.end_headers()
                    self.wfile.write(reply.content)

            do_GET = do_POST = do_DELETE = relay

            def log_message(self, *_):
                pass

        super().__init__(("127.0.0.1", 0), Handler)
        self.flag = f"--url=http://127.0.0.1:{self.server_port}"

    def at(self, route, actions):
        """Call one action before each request to this route, in turn. What it returns may be a fault."""
        waiting = list(actions)
        self.fault = lambda _, path: waiting.pop(0)() if path.endswith(route) and waiting else None


@pytest.fixture
def pair(service):
    return new_pair(service)


@pytest.fixture
def proxy(service):
    with Proxy(service) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.01], daemon=True).start()
        yield proxy
        proxy.shutdown()


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(permit_client, "_LONGEST_PAUSE", 0.01)
    monkeypatch.setattr(permit_watch, "_LONGEST_INTERVAL", 0.05)


def nothing():
    pass


def test_a_permit_is_printed_listed_renewed_and_released(service, pair):
    assert service.cli("permits", "list").stdout == "No permit is open.\n"
    taken = service.cli("permit", pair.a, "--for", "10m", "--holder", "[bold]me")
    [permit] = held(service, pair.a)
    assert taken.returncode == 0
    assert f"Permit {permit['id']}: {pair.a} until" in taken.stdout
    again = service.cli("permit", pair.a, "--holder", "[bold]me", "--json")
    assert json.loads(again.stdout)["id"] == permit["id"]
    listed = service.cli("permits", "list").stdout
    assert permit["id"] in listed
    assert "[bold]me" in listed
    renewed = service.cli("permits", "renew", permit["id"], "--for", "2h", "--json")
    assert json.loads(renewed.stdout)["end"] > permit["end"]
    for _ in range(2):
        assert service.cli("permits", "release", permit["id"]).returncode == 0
    assert held(service, pair.a) == []
    assert service.cli("permits", "renew", permit["id"]).returncode == 1


def test_a_component_that_will_not_return_can_be_given_up(service, pair):
    service.observe(pair.a, "up", ttl="1h")
    permit = take(service, pair.a)
    service.cli("permits", "release", permit["id"])
    assert permit["id"] in service.cli("permits", "list").stdout
    assert "has not been seen up" in service.cli("permit", pair.b).stderr
    service.cli("permits", "release", permit["id"], "--stop-awaiting")
    assert service.cli("permit", pair.b).returncode == 0


def test_two_runs_in_one_process_have_different_holders(service, pair):
    other = new_pair(service)
    first, second = (json.loads(service.cli("permit", name, "--json").stdout) for name in (pair.a, other.a))
    assert first["holder"] != second["holder"]


@pytest.mark.parametrize(("script", "code"), [("true", 0), ("exit 7", 7), ("kill -KILL $$", 137)])
def test_the_exit_code_is_passed_on_and_the_permit_released(service, pair, script, code):
    result = service.cli("permit", pair.a, "--", "sh", "-c", script)
    assert (result.returncode, result.stdout, result.stderr) == (code, "", "")
    assert held(service, pair.a) == []


def test_the_command_gets_its_own_flags_and_the_permits_id(service, pair, capfd):
    script = 'echo "$FAULTWATCH_PERMIT" "$@"'
    result = service.cli("permit", "--json", pair.a, "--", "sh", "-c", script, "sh", "--help", "--", "--for")
    assert capfd.readouterr().out == f"{json.loads(result.stdout)['id']} --help -- --for\n"


@pytest.mark.parametrize(("mode", "code"), [(None, 127), (0o644, 126), (0o755, 126)])
def test_a_command_that_cannot_start_leaves_no_permit(service, pair, tmp_path, mode, code):
    program = tmp_path / "program"
    if mode:
        program.write_bytes(b"\0")
        program.chmod(mode)
    result = service.cli("permit", pair.a, "--", program)
    assert result.returncode == code
    assert f"error: cannot run '{program}'" in result.stderr
    assert held(service, pair.a) == []


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--for", "soon"], "--for: "),
        (["--for", "0"], "duration"),
        (["--wait", "-1"], "--wait: "),
        (["--max-level", "oragne"], "orange"),
        (["--abort-on-risk"], "needs a command"),
        (["--"], "give a command"),
        (["no-such-thing", "--wait", "1h"], "no-such-thing"),
    ],
)
def test_bad_input_is_named(service, pair, flags, message):
    result = service.cli("permit", pair.a, *flags)
    assert result.returncode == 2
    assert message in result.stderr
    assert held(service, pair.a) == []


def test_a_refusal_runs_nothing_and_says_why(service, pair, tmp_path):
    take(service, pair.b)
    result = service.cli("permit", pair.a, "--json", "--", "touch", tmp_path / "ran")
    assert result.returncode == 1
    assert result.stderr.startswith("refused: ")
    assert [each["component"] for each in json.loads(result.stdout)["in_the_way"]] == [pair.b]
    late = service.cli("permit", pair.a, "--wait=0.2s", "--refusal-code=75", "--", "touch", tmp_path / "ran")
    assert late.returncode == 75
    assert not (tmp_path / "ran").exists()


def test_it_does_not_wait_for_what_can_never_be_granted(service, pair, proxy):
    result = service.cli("permit", pair.a, pair.b, "--wait", "1h", proxy.flag)
    assert (result.returncode, len(proxy.requests)) == (1, 1)


def test_it_waits_and_says_each_new_reason_once(service, pair, proxy):
    other = take(service, pair.b)

    def fail():
        service.call("DELETE", f"/permits/{other['id']}/awaiting")
        service.observe(pair.b, "down")

    proxy.at("/permits", [nothing, nothing, fail, nothing, lambda: service.observe(pair.b, "up")])
    result = service.cli("permit", pair.a, "--wait", "1m", proxy.flag, "--", "true")
    assert result.returncode == 0
    assert result.stderr.splitlines() == [
        f"waiting: {pair.tree} would be down; {pair.b} is under a permit of {other['holder']}",
        f"waiting: {pair.tree} would be down; {pair.b} is down",
    ]


def test_lost_replies_and_a_failing_proxy_leak_no_permit(service, pair, proxy):
    faults = iter(["lose", 502, None, None, 503, "lose"])
    proxy.fault = lambda *_: next(faults, None)
    assert service.cli("permit", pair.a, proxy.flag, "--", "true").returncode == 0
    assert held(service, pair.a) == []
    assert proxy.requests[3][1].endswith("/renew")


def test_a_permit_that_may_be_left_open_is_reported(service, pair, proxy):
    proxy.fault = lambda *_: "lose"
    result = service.cli("permit", pair.a, proxy.flag, "--", "true")
    [permit] = held(service, pair.a)
    assert result.returncode == 2
    assert f"{permit['holder']} may hold a permit" in result.stderr


def test_with_no_service_nothing_runs(service, tmp_path):
    result = service.cli("permit", "a", f"--url=127.0.0.1:{free_port()}", "--", "touch", tmp_path / "ran")
    assert result.returncode == 2
    assert "error: no answer" in result.stderr
    assert "may hold" not in result.stderr
    assert not (tmp_path / "ran").exists()


def test_a_failed_release_keeps_the_commands_exit_code(service, pair, proxy):
    proxy.fault = lambda method, _: 502 if method == "DELETE" else None
    result = service.cli("permit", pair.a, proxy.flag, "--", "sh", "-c", "exit 3")
    assert result.returncode == 3
    assert "was not released" in result.stderr


def test_a_long_command_has_its_permit_renewed(service, pair, proxy, tmp_path):
    ends = set()

    def finish_after_a_renewal(method, _):
        ends.update(each["end"] for each in held(service, pair.a))
        if len(ends) > 1:
            (tmp_path / "done").touch()

    proxy.fault = finish_after_a_renewal
    result = service.cli("permit", pair.a, "--for=3s", proxy.flag, "--", *until_exists(tmp_path / "done"))
    assert (result.returncode, result.stderr) == (0, "")


def test_a_rise_in_risk_is_reported_and_the_command_goes_on(service, pair, proxy, tmp_path):
    fail, mend = (lambda status=status: service.observe(pair.b, status) for status in ("down", "up"))
    proxy.at(RENEW, [fail, nothing, mend, nothing, (tmp_path / "done").touch])
    result = service.cli("permit", pair.a, proxy.flag, "--", *until_exists(tmp_path / "done"))
    assert result.returncode == 0
    assert result.stderr.splitlines() == [
        f"warning: the risk is above orange in {pair.tree}",
        "The permit holds again, and the risk is within its limit.",
    ]


@pytest.mark.parametrize("trouble", ["above orange", "not renewed", "was released", "not known"])
def test_each_kind_of_trouble_aborts(service, pair, proxy, monkeypatch, trouble):
    monkeypatch.setattr(permit_watch, "BLIND_TOLERANCE", 0.2)
    duration = "1h"
    if trouble == "above orange":
        proxy.at(RENEW, [lambda: service.observe(pair.b, "down")])
    elif trouble == "was released":
        proxy.at(RENEW, [lambda: service.call("DELETE", f"/permits/{held(service, pair.a)[0]['id']}")])
    elif trouble == "not known":
        proxy.fault = lambda _, path: 502 if path.endswith(RENEW) else None
    else:
        duration = "4s"

        def schedule_the_other_half():
            start = format_time(parse_time(held(service, pair.a)[0]["end"]) + 1)
            service.call("POST", "/windows", {"components": [pair.b], "start": start})

        proxy.at(RENEW, [schedule_the_other_half])
    result = service.cli(
        "permit", pair.a, "--for", duration, "--abort-on-risk", proxy.flag, "--", "sleep", "100"
    )
    assert result.returncode == 143
    assert trouble in result.stderr
    assert held(service, pair.a) == []


def test_a_brief_absence_does_not_abort(service, pair, proxy, tmp_path):
    proxy.at(RENEW, [lambda: 502, lambda: "lose", nothing, (tmp_path / "done").touch])
    command = until_exists(tmp_path / "done")
    result = service.cli("permit", pair.a, "--abort-on-risk", proxy.flag, "--", *command)
    assert result.returncode == 0
    assert "the risk is not known" in result.stderr


@pytest.mark.parametrize(("trap", "code"), [("", 137), ("exit 0", 1)])
def test_an_abort_is_neither_ignored_nor_taken_for_success(service, pair, proxy, tmp_path, trap, code):
    ready = tmp_path / "ready"
    proxy.at(RENEW, [lambda: eventually(ready.exists) and service.observe(pair.b, "down")])
    script = f"trap '{trap}' TERM; touch {ready}; while :; do sleep 0.05; done"
    flags = ["--abort-on-risk", "--grace", "0.2s" if code == 137 else "1m", proxy.flag]
    assert service.cli("permit", pair.a, *flags, "--", "sh", "-c", script).returncode == code


def test_a_repair_is_not_aborted_for_the_outage_that_it_repairs(service, pair, proxy, tmp_path):
    for name in (pair.a, pair.b):
        service.observe(name, "down")
    proxy.at(RENEW, [nothing, nothing, (tmp_path / "done").touch])
    command = until_exists(tmp_path / "done")
    result = service.cli("permit", pair.a, "--abort-on-risk", proxy.flag, "--", *command)
    assert result.returncode == 0
    assert result.stderr == f"warning: the risk is above orange in {pair.tree}, as it was at the grant\n"


def test_an_input_that_goes_stale_is_reported_and_aborts_if_it_matters(service, pair, proxy, monkeypatch):
    monkeypatch.setattr(permit_watch, "BLIND_TOLERANCE", 0.2)
    proxy.at(RENEW, [lambda: service.observe(pair.b, "up", ttl=0.05)])
    result = service.cli("permit", pair.a, "--abort-on-risk", proxy.flag, "--", "sleep", "100")
    assert result.returncode == 143
    assert f"warning: no fresh observation of {pair.b}" in result.stderr
    assert f"if the stale inputs are down, the risk is above orange in {pair.tree}" in result.stderr


def test_status_shows_the_permit_that_blocks_a_rollout(service, pair):
    service.observe(pair.a, "up", ttl="1h")
    permit = take(service, pair.a)
    service.cli("permits", "release", permit["id"])
    assert permit["id"] in service.cli("status").stdout
    listed = json.loads(service.cli("status", "--json").stdout)["permits"]
    assert [each["awaiting"] for each in listed if each["id"] == permit["id"]] == [[pair.a]]
