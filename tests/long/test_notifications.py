"""What people are sent, through a real faultwatch, Prometheus and Alertmanager with the shipped config.

Times are about a tenth of those shipped. With TEST_TRUE_TIMES=1 they are not scaled: add --timeout 1800.
The zone is noticed last, which is hardest; TEST_SEED=1 or more picks another order.
"""

import json
import os
import random
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import yaml

from faultwatch.integrations.alert_options import AlertmanagerOptions, RuleOptions
from faultwatch_models import load
from tests.collectors.servers import call
from tests.programs import eventually, require
from tests.service.harness import Process, command

TRUE_TIMES = bool(os.environ.get("TEST_TRUE_TIMES"))
SEED = int(os.environ.get("TEST_SEED", "0"))
SCALE = 1 if TRUE_TIMES else 0.1
ON_ZONE_A = ["node-a", "tools", "egress", "web@node-a", "api@node-a", "sessions@node-a"]
# With one of the pair down, the other's probability decides the level. With none, that is an outage.
SPARES = [None, 0.2, 0.02, 0.002] * 3


def small_model(name, needs, spare, team):
    events = {name: {"probability": 1e-4}} | ({f"{name}-spare": {"probability": spare}} if spare else {})
    return {
        "labels": {"team": team},
        "components": {name: {"needs": [needs]}},
        "events": events,
        "gates": {"lost": {"and": list(events)}},
        "trees": {"main": {"top": "lost", "objective": 0.999}},
    }


def models():
    found = {
        f"app{number}": small_model(f"app{number}", "zone-a", spare, ["blue", "green", "red"][number % 3])
        for number, spare in enumerate(SPARES)
    }
    found["shop"] = load("example:shop").to_json()
    found["printer"] = small_model("printer", "office", 0.02, "office")
    found["archive"] = small_model("archive", "rack", None, "office")
    return {f"{name}.json": json.dumps(model | {"name": name}) for name, model in found.items()}


def scaled(defaults, *names):
    if TRUE_TIMES:
        return []
    return [f"--{name.replace('_', '-')}={getattr(defaults, name) * SCALE}s" for name in names]


@contextmanager
def inbox():
    """A server that keeps what is posted to it, by path."""
    received = {"/people": [], "/chat": [], "/green": []}

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received[self.path].append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b"ok")

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", received
        server.shutdown()


def start_alertmanager(server, url):
    """The printed config, with the receivers and the route that a user would add."""
    flags = scaled(AlertmanagerOptions(), "group_wait", "group_interval")
    config = yaml.safe_load(command("alertmanager", *flags).stdout)
    chat = {field: f'{{{{ template "faultwatch.{field}" . }}}}' for field in ("title", "text")}
    config["receivers"][0]["webhook_configs"] = [{"url": f"{url}/people"}]
    config["receivers"][0]["slack_configs"] = [chat | {"api_url": f"{url}/chat"}]
    config["receivers"].append({"name": "green", "webhook_configs": [{"url": f"{url}/green"}]})
    config["route"]["routes"] += [
        {"receiver": "green", "matchers": ['team="green"'], "continue": True},
        {"receiver": "people"},
    ]
    (server.folder / "alertmanager.yml").write_text(json.dumps(config))
    (server.folder / "faultwatch.tmpl").write_text(command("alertmanager", "--template").stdout)
    address = f"--web.listen-address=127.0.0.1:{server.port}"
    program = require("prometheus-alertmanager")
    server.spawn(
        [program, "--config.file=alertmanager.yml", "--storage.path=.", "--cluster.listen-address=", address]
    )
    server.wait_for(lambda: call("GET", f"{server.url}/-/ready").is_success)


@pytest.fixture
def stack(lab):
    service = lab.service(models())
    # The longest hold decides how long the test takes. It need only end after the notification.
    defaults = RuleOptions(redundancy_for=150)
    holds = scaled(defaults, "critical_for", "high_for", "redundancy_for", "recovery_margin")
    rules = yaml.safe_load(command("rules", *holds).stdout)
    own = {"alert": "Unreachable", "expr": 'faultwatch_component_status{component=~"app.*|printer"} == 4'}
    rules["groups"].append({"name": "own", "rules": [own]})
    alertmanager = Process(lab.folder / "alertmanager", "alertmanager")
    with inbox() as (url, received):
        try:
            start_alertmanager(alertmanager, url)
            every = "15s" if TRUE_TIMES else "1s"
            targets = [{"targets": [f"127.0.0.1:{alertmanager.port}"]}]
            config = {
                # As in the Compose stack.
                "flags": [f"--rules.alert.resend-delay={round(10_000 * SCALE)}ms"],
                "global": {"scrape_interval": every, "evaluation_interval": every},
                "alerting": {"alertmanagers": [{"static_configs": targets}]},
            }
            yield service, lab.prometheus([service], json.dumps(rules), **config), received
        finally:
            alertmanager.stop()
            print(*(describe(each) for each in received["/people"]), sep="\n")


def describe(notification):
    labels = notification["groupLabels"]
    severities = sorted({each["labels"].get("severity", "") for each in notification["alerts"]})
    return notification["status"], labels["alertname"], labels.get("cause"), severities


def notice(service, names, status):
    """One by one, over 30 seconds."""
    start = time.monotonic()
    for position, name in enumerate(names):
        time.sleep(max(start + 30 * SCALE * position / (len(names) - 1) - time.monotonic(), 0))
        service.observe(name, status)


def test_one_cause_gives_one_notification(stack):
    service, prometheus, received = stack
    patience = 60 + 400 * SCALE

    def sent(alertname="FaultwatchIncident", cause=None, path="/people"):
        found = [each for each in received[path] if describe(each)[:3] == ("firing", alertname, cause)]
        return [each["commonAnnotations"].get("summary") for each in found]

    symptoms = ON_ZONE_A + [f"app{number}" for number in range(12)]
    for name in [*symptoms, "zone-a", "printer", "office", "archive", "rack"]:
        service.observe(name, "up")
    eventually(lambda: prometheus.query("faultwatch_shard_serving == 1"))
    rng = random.Random(SEED)
    rng.shuffle(symptoms)
    before_zone = rng.randrange(len(symptoms)) if SEED else len(symptoms)
    notice(service, [*symptoms[:before_zone], "zone-a", *symptoms[before_zone:]], "down")
    # An unrelated failure, and planned work.
    service.observe("printer", "down")
    service.observe("rack", "maintenance", source="window")
    service.observe("archive", "down")
    summary = "Customers cannot buy. zone-a is down, with 18 others. Restore zone-a."
    assert eventually(lambda: sent(cause="zone-a"), patience) == [summary]
    [chat] = eventually(lambda: [each for each in received["/chat"] if "zone-a" in str(each)])
    [message] = chat["attachments"]
    assert message["title"] == summary
    assert message["text"].startswith(f"{summary}\nTrees affected (13): app0/main app1/main")
    assert message["text"].count("Why: http://127.0.0.1:9470/?model=shop&tree=checkout\n") == 1

    # Meanwhile the zone's other trees reach the ends of their holds.
    eventually(lambda: sent(cause="printer") and sent("Unreachable") and sent(cause="rack"), patience)
    service.observe("printer-spare", "down", source="probe")
    outage = 'ALERTS{alertname="FaultwatchOutage", model="printer"}'
    eventually(lambda: prometheus.query(outage), patience)
    eventually(lambda: "printer/main is down" in str(received["/people"]), patience)
    of_zone = 'ALERTS{cause="zone-a", tree!=""}'
    eventually(lambda: len(prometheus.query(f"count by (model) ({of_zone})")) == 13, patience)
    assert len(prometheus.query(f"count by (alertname) ({of_zone})")) >= 3
    time.sleep(70 * SCALE)

    rng.shuffle(symptoms)
    notice(service, [*symptoms[:6], "zone-a", *symptoms[6:]], "up")
    resolved = ("resolved", "FaultwatchIncident", "zone-a")
    eventually(lambda: resolved in [describe(each)[:3] for each in received["/people"]], patience)

    def own_alerts(status):
        own = [each for each in received["/people"] if describe(each)[1] == "Unreachable"]
        alerts = [alert for each in own for alert in each["alerts"] if alert["status"] == status]
        return {alert["labels"]["component"] for alert in alerts}

    # Prometheus repeats an alert's end for 15 minutes, so that outlasts the inhibition. Once every symptom
    # has been listed as resolved beside the printer, none of them can still be sent as firing.
    eventually(lambda: own_alerts("resolved") == {f"app{number}" for number in range(12)}, patience)
    assert own_alerts("firing") == {"printer"}

    firing = [each for each in received["/people"] if each["status"] == "firing"]
    assert sent(cause="zone-a") == sent(cause="zone-a", path="/green") == [summary]
    assert sent(cause="printer")[0] == "printer/main is at high risk. printer is down. Restore printer."
    assert sent(cause="rack") == [
        "archive/main is down as planned. rack is in planned maintenance, with 1 other component down."
    ]
    assert [describe(each)[3] for each in firing if describe(each)[2] == "rack"] == [["warning"]]
    causes = {describe(each)[2] for each in firing if describe(each)[1] != "Unreachable"}
    assert causes - {"printer-spare"} == {"zone-a", "printer", "rack"}
    assert {describe(each)[1] for each in firing} == {"FaultwatchIncident", "Unreachable"}
