"""From real sources, through the running service, to a tree."""

import json
import time
from contextlib import ExitStack
from datetime import UTC, datetime
from math import ceil
from types import SimpleNamespace

import pytest

from faultwatch_models.values import parse_time
from tests.collectors.servers import alertmanager, blackbox_exporter, call, prometheus, silence, website
from tests.programs import eventually
from tests.service.harness import PAIR

TOKEN = "the-ingest-token-of-this-test"
OFTEN = {"interval": "200ms", "timeout": "10s"}


def says(service, component):
    reply = service.http.get(f"/api/v1/components/{component}").json()
    return reply["status"], reply.get("stale")


def echo(request):
    error = f"{request.path} {request.headers['Authorization']} {request.headers['X-Key']}"
    return 422, json.dumps({"status": "error", "error": error}).encode(), {}


def with_secrets(site, folder):
    """Collectors that each hold a secret, and the variables that they need."""
    (folder / "password").write_text("hunter2-in-a-file\n")
    token, login = {"env": "TOKEN"}, {"username": "ann", "password": {"file": folder / "password"}}
    collectors = [
        {"type": "http", "component": "x", "url": f"http://ann:hunter2-url@{site.address}/?k=hunter2-key"},
        {"type": "prometheus", "url": site.url, "basic_auth": login, "headers": {"X-Key": token}},
        {"type": "silences", "url": site.url, "bearer_token": token, "match": "job=x"},
        {"type": "calendar", "url": {"env": "CALENDAR"}},
        {"type": "command", "component": "y", "command": ["echo", token]},
        {"type": "tcp", "component": "z", "address": site.address, "send": token, "expect": "."},
    ]
    return collectors, {"TOKEN": "hunter2-token", "CALENDAR": f"{site.url}/hunter2-path.ics"}


def monitoring_of(site, folder, blackbox, alerts):
    rule = {"alert": "SiteDown", "expr": "probe_success == 0", "labels": {"component": "b"}}
    (folder / "rules.json").write_text(json.dumps({"groups": [{"name": "site", "rules": [rule]}]}))
    targets = {"targets": [blackbox.removeprefix("http://")], "labels": {"service": "a"}}
    job = {"job_name": "site", "metrics_path": "/probe", "static_configs": [targets]}
    return {
        "global": {"scrape_interval": "500ms", "evaluation_interval": "100ms"},
        "scrape_configs": [job | {"params": {"module": ["web"], "target": [site.url]}}],
        "rule_files": ["rules.json"],
        "alerting": {"alertmanagers": [{"static_configs": [{"targets": [alerts.removeprefix("http://")]}]}]},
    }


@pytest.fixture(scope="module")
def stack(module_lab):
    """A service behind the real monitoring programs. It also holds secrets, which a server echoes."""
    folder = module_lab.folder
    service = module_lab.service(
        {"pair.yaml": PAIR}, start=False, ingest_token=TOKEN, anonymous="read", log_level="debug"
    )
    hook = {"url": f"{service.url}/api/v1/collectors/alerts/webhook"}
    hook["http_config"] = {"authorization": {"credentials": TOKEN}}
    with (
        website() as site,
        website() as echoing,
        blackbox_exporter(folder) as blackbox,
        alertmanager(folder, hook) as alerts,
        ExitStack() as scraping,
    ):
        echoing.answer = echo
        url = scraping.enter_context(prometheus(folder, monitoring_of(site, folder, blackbox, alerts)))
        query = {"url": url, "query": "probe_success", "label": "service", "ttl": "1s"}
        collectors, service.env = with_secrets(echoing, folder)
        service.settings["collectors"] = [
            *collectors,
            {"type": "prometheus", "name": "query", **query, **OFTEN},
            {"type": "alertmanager", "name": "alerts", "label": "component"},
            {"type": "silences", "url": alerts, "label": "component", "match": "component=b", **OFTEN},
        ]
        service.start(wait=False)
        yield SimpleNamespace(
            service=service, site=site, echoing=echoing, alerts=alerts, stop_prometheus=scraping.close
        )


@pytest.fixture(scope="module")
def service(module_lab, stack):
    """One to crash. Its tests run while the Prometheus of `stack` takes its seconds to find targets."""
    folder = module_lab.folder
    (folder / "app.log").write_text("app-a is up\n")
    plan(folder / "work.ics")
    began = datetime.fromtimestamp(time.time() - 600, UTC)
    rule = {"match": r"^(?P<component>[\w-]+) is (?P<status>\w+)$"}
    collectors = [
        {"type": "log", "path": folder / "app.log", "patterns": rule, "interval": "50ms"},
        {"type": "calendar", "name": "work", "path": folder / "work.ics", "interval": "100ms"},
        {"type": "cron", "component": "c", "schedule": f"{began:%M %H} * * *", "duration": "11h"},
    ]
    logged = "events: {app-a: {}, app-b: {}}\ngates: {both: {and: [app-a, app-b]}}"
    # After a crash, the collectors wait until the old process's lease has run out.
    return module_lab.service({"pair.yaml": PAIR, "app.yaml": logged}, collectors=collectors, lease="1s")


def plan(path, **windows):
    def stamp(at):
        return f"{datetime.fromtimestamp(at, UTC):%Y%m%dT%H%M%SZ}"

    events = (
        f"BEGIN:VEVENT\nDTSTART:{stamp(start)}\nDTEND:{stamp(end)}\nCATEGORIES:{name}\nEND:VEVENT\n"
        for name, (start, end) in windows.items()
    )
    path.write_text(f"BEGIN:VCALENDAR\n{''.join(events)}END:VCALENDAR\n")


def test_a_log_is_followed_through_a_crash_and_a_rotation_meanwhile(service, module_lab):
    """The lines carry no time, so one that is read twice would get a new one."""
    log = module_lab.folder / "app.log"

    def write(text):
        with log.open("a") as file:
            file.write(text)

    write("app-a is down\napp-b is do")
    eventually(lambda: says(service, "app-a") == ("down", False))
    assert service.metric("observations_total") == 2
    since = service.component("app-a")["since"]
    service.kill()
    write("wn\n")
    log.rename(log.with_name("app.log.1"))
    write("app-c is degraded\n")
    service.start()
    eventually(lambda: says(service, "app-c") == ("degraded", False))
    eventually(lambda: service.tree("app", "both")["occurred"])
    [source] = service.component("app-a")["sources"]
    assert (source["time"], service.component("app-a")["since"]) == (since, since)


def test_windows_open_and_close_with_no_poll_and_outlast_a_restart(service, module_lab):
    def since(component):
        return parse_time(service.component(component)["since"])

    path = module_lab.folder / "work.ics"
    now = ceil(time.time())
    plan(path, a=(now + 2, now + 3600), b=(now + 2, now + 6), later=(now + 3600, now + 7200))
    eventually(lambda: service.component("a")["windows"])
    # From here on no look at the calendar succeeds.
    path.unlink()
    assert says(service, "later")[0] == "unknown"
    eventually(lambda: service.tree("pair", "db")["planned"])
    assert time.time() >= now + 2
    opened = since("a")
    assert now + 2 <= opened <= time.time()

    service.kill()
    service.start()
    assert says(service, "a")[0] == says(service, "c")[0] == "maintenance"
    assert since("a") == opened
    eventually(lambda: service.tree("pair", "db")["probability"] == pytest.approx(0.03))
    assert time.time() >= since("b") == now + 6
    assert not service.tree("pair", "db")["occurred"]


def test_secrets_reach_their_server_and_no_log_reply_or_store(stack):
    service = stack.service.wait_for(lambda: stack.service.http.get("/readyz").is_success)

    def have_run():
        found = service.get("/collectors")["collectors"]
        return all(each["last_run"] for each in found if each["type"] != "alertmanager")

    eventually(have_run)
    sent = str([(request.path, dict(request.headers)) for request in stack.echoing.requests])
    assert all(secret in sent for secret in ("Bearer hunter2-token", "hunter2-path", "hunter2-key"))
    routes = ["/collectors", "/components", "/risk", *(f"/components/{name}" for name in "xyz")]
    shown = "".join(json.dumps(service.get(route)) for route in routes) + service.http.get("/metrics").text
    assert "Basic *** ***" in shown
    stored = b"".join(path.read_bytes() for path in service.data.rglob("*.aof")).decode(errors="replace")
    assert "Basic *** ***" in stored
    assert "hunter2" not in shown + service.log + stored


def test_blackbox_prometheus_and_alertmanager_move_a_tree(stack):
    """One outage of a site reaches `a` by query, and `b` by alert."""
    service = stack.service.wait_for(lambda: stack.service.http.get("/readyz").is_success)
    for code, status in ((500, "down"), (200, "up"), (500, "down")):
        stack.site.answer = code, b"", {}
        eventually(lambda to=status: says(service, "a") == says(service, "b") == (to, False))
        eventually(lambda to=status: service.tree("pair", "db")["occurred"] == (to == "down"))

    stack.stop_prometheus()
    eventually(lambda: says(service, "a") == ("down", True))
    eventually(lambda: service.metric("tree_stale_inputs", tree="db") == 1)
    eventually(lambda: service.metric("collector_up", collector="query") == 0)

    identifier, _ = silence(stack.alerts, ("component", "=", "b"))
    eventually(lambda: service.component("b")["maintenance"])
    call("DELETE", f"{stack.alerts}/api/v2/silence/{identifier}").raise_for_status()
    eventually(lambda: not service.component("b")["maintenance"])
