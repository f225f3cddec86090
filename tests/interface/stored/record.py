"""Has a release fill a store, and saves its data folder, a backup and its answers as fixtures.

Run it once for a release: python -m tests.interface.stored.record RELEASE/bin/python NEW_FOLDER
"""

import gzip
import json
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

from tests.programs import eventually, free_port
from tests.service.harness import Service

PAST = 1_790_000_000
FAR_AHEAD = "2120-01-01T00:00:00Z"

# The release, with its limits on windows and permits lifted, since ours must still hold when the fixtures
# are read. Files give it an inventory, and have it checkpoint a short log at its stop.
RELEASE_MAIN = """
from pathlib import Path
from faultwatch.__main__ import run
from faultwatch.intake import admission, permits
from faultwatch.jobs import compaction
from faultwatch_collectors.discovery.prometheus import PrometheusSource
from faultwatch_models.inventory import Inventory

async def discover(source, context, ask=PrometheusSource.discover, file=Path("inventory.json")):
    return Inventory.model_validate_json(file.read_text()) if file.exists() else await ask(source, context)

PrometheusSource.discover = discover
admission._FURTHEST_WINDOW = permits._MAX_DURATION = float("inf")
if Path("save-at-stop").exists():
    compaction._WORTH_SAVING = 0
run()
"""

FOLDER_MODEL = """
labels: {team: storage}
components: {a: {group: disks}, b: {group: disks}, voted: {quorum: 2}}
events:
  a: {probability: 0.02}
  b: {probability: 0.03}
  voted: {probability: 0.001}
gates:
  both: {and: [a, b]}
  top: {or: [both, voted]}
trees:
  db: {top: top, objective: 99.9%}
"""
API_MODEL = """
events: {web1: {probability: 0.01}, web2: {probability: 0.05}}
gates:
  web: {%s: [web1, web2]}
  top: {or: [web, {transfer: store/db}]}
trees:
  shop: {top: top, objective: 99.9%%}
"""
CALENDAR = """BEGIN:VCALENDAR
VERSION:2.0
BEGIN:VEVENT
UID:1
SUMMARY:rewiring
DTSTART:20260101T000000Z
DTEND:21200101T000000Z
END:VEVENT
END:VCALENDAR
"""
PAIR_MODEL = """
events: {left: {probability: 0.001}, right: {probability: 0.001}}
gates: {both: {and: [left, right]}}
"""
OVERLAY = """
discover: prod
trees: {front: {objective: 99.95%}}
"""
FIRST_KINDS = {"observed", "scheduled", "imported", "withdrawn", "forgotten", "registered", "settled"}
CHANGE_KINDS = FIRST_KINDS | {"columns", "permitted", "superseded"}


def logged_kinds(backup):
    """The kinds of change that a backup's log holds after its checkpoint."""
    _, *records = map(json.loads, gzip.decompress(backup.read_bytes()).splitlines())
    checkpoint = next(value for _, _, name, value in records if name == "checkpoint")
    assert checkpoint != "0-0"
    entries = (value for kind, _, name, value in records if kind == "stream" and name > checkpoint)
    return {change[0] for entry in entries for change in json.loads(entry["changes"])}


def settings(log_path, reorder_window, verb="is"):
    """Nothing expires for a century, so the answers do not depend on the date."""
    rule = {"match": rf"(?P<component>\w+) {verb} (?P<status>\w+)"}
    return {
        "retention": {"observations": "100y", "history": "100y", "reorder_window": reorder_window},
        "budget": {"period": "100y"},
        "limits": {"horizon": "100y"},
        "collectors": [
            {"type": "log", "name": "app", "path": log_path, "patterns": [rule]},
            {"type": "calendar", "name": "works", "path": "works.ics", "component": "rack"},
        ],
    }


def silent_source():
    """It asks a port on which nothing listens, so the stored inventory stands."""
    url = f"http://127.0.0.1:{free_port()}"
    return {"type": "prometheus", "name": "prod", "url": url, "interval": "1s", "ttl": "100y"}


def show_inventory(service, nodes, down):
    """Two services with an instance on each node."""

    def on(node):
        return {"status": "down" if node == down else "up"}

    services = {
        name: {"instances": {f"{name}/{node}": on(node) | {"node": node} for node in nodes}}
        for name in ("front", "back")
    }
    calls = [{"caller": "front", "callee": "back"}]
    inventory = {"nodes": {node: on(node) for node in nodes}, "services": services, "calls": calls}
    (service.folder / "inventory.json").write_text(json.dumps(inventory))
    eventually(lambda: service.http.get(f"/api/v1/components/{down}").json().get("status") == "down")


def write_checkpointed_part(service):
    show_inventory(service, ["n1", "n2", "n3"], down="n1")
    service.put("pair", PAIR_MODEL)
    service.call("POST", "/permits", {"components": ["left"], "duration": "90y", "holder": "job"})
    service.put("prod", OVERLAY)
    probes = [
        {"component": "a", "status": "down" if 30 <= n < 40 else "up", "time": PAST + 10 * n}
        for n in range(100)
    ]
    service.call("POST", "/observations", [each | {"source": "probe", "ttl": 30} for each in probes])
    service.observe("b", "down", time=PAST + 350, until=PAST + 380, detail="дискова грешка")
    service.observe("web1", "down", time=PAST + 1000)
    service.observe("web1", "up", time=PAST + 1600)
    service.observe("voted", "down", time=PAST, source="east", seq=3)
    service.observe("voted", "up", time=PAST, source="west")
    service.observe("retired", "up", time=PAST)
    service.observe("cache", "down", time=PAST, source="old")
    service.call("POST", "/windows", {"name": "move", "components": ["psu"], "start": PAST, "duration": 100})
    service.observe("psu", "down", time=PAST + 10, until=PAST + 30)
    outages = [[PAST - 900, PAST - 800, "down"], [PAST - 700, PAST - 650, "maintenance"]]
    record = {"observed": [[PAST - 5000, PAST - 100]], "outages": outages}
    service.call("POST", "/history", {"components": {"a": record}})
    service.put("site", API_MODEL % "or")
    eventually(lambda: service.http.get("/api/v1/components/queue").is_success)


def write_logged_part(service):
    [permit] = service.get("/permits")["permits"]
    service.call("POST", f"/permits/{permit['id']}/renew", {"duration": "95y"})
    show_inventory(service, ["n2", "n3", "n4"], down="n2")
    beats = [{"status": "down" if 10 <= n < 14 else "up", "time": PAST + n} for n in range(30)]
    service.call("POST", "/observations", [each | {"component": "beat", "ttl": 5} for each in beats])
    # The new design would not have failed with web1 alone, so that outage is carried over.
    service.put("site", API_MODEL % "and")
    service.observe("web2", "degraded", time=PAST + 10, ttl=60, detail="slow")
    service.observe("b", "down", time=PAST + 2000, ttl=60, source="nagios")
    service.observe("fan", "maintenance", time=PAST, until=FAR_AHEAD)
    service.observe("fan", "down", time=PAST + 50, until=PAST + 90, source="probe")
    service.observe("link", "up", time=PAST)
    service.observe("link", "unknown", time=PAST + 500)
    service.call("DELETE", "/components/retired")
    service.call("DELETE", "/components/cache", source="old")
    record = {"observed": [[PAST - 3000, PAST]], "outages": [[PAST - 60, PAST - 30, "degraded"]]}
    service.call("POST", "/history", {"components": {"web2": record}})
    service.call("POST", "/windows", {"components": ["psu"], "start": PAST + 500, "duration": 100})
    service.observe("psu", "down", time=PAST + 510, until=PAST + 550)
    service.call("POST", "/windows", {"name": "later", "components": ["web1"], "start": FAR_AHEAD})
    tasks = {"disks": {"duration": "1h", "takes_out": ["a"]}}
    tasks["cables"] = {"duration": "20m", "takes_out": ["b"], "after": ["disks"]}
    service.call("PUT", "/plans/swap", {"window": {"start": FAR_AHEAD}, "tasks": tasks})


def answers(service, until):
    paths = ["/risk", "/models", "/models/site", "/models/store", "/components", "/windows", "/plans"]
    paths += ["/permits", "/models/prod"]
    paths += [f"/components/{each['component']}" for each in service.get("/components")["components"]]
    trees = ["/models/site/trees/shop", "/models/store/trees/db"]
    paths += [*trees, *(f"{tree}/history?from=0&to={until}" for tree in trees)]
    found = {path: service.get(path) for path in paths}
    for path in (f"{tree}/forecast" for tree in trees):
        found[path] = {"budget": {"spent_seconds": service.get(path)["budget"]["spent_seconds"]}}
    return without_what_is_not_stored(found)


def without_what_is_not_stored(found):
    """Problems are those of a run, and the discovered model's rates are learned as time passes."""
    del found["/risk"]["problems"]
    # On another boot, a log's last word is said again.
    found["/components/queue"] = {"status": found["/components/queue"]["status"]}
    for component in found["/components"]["components"]:
        if component["component"] == "queue":
            del component["since"]
    for tree in found["/risk"]["trees"]:
        if tree["model"] == "prod":
            for key in tree.keys() - {"model", "tree", "occurred", "failures_to_outage", "objective"}:
                del tree[key]
    for path, answer in found.items():
        if re.fullmatch(r"/components/(.*/)?n\d", path):
            del answer["estimates"]
    return found


def unchanged(first, second):
    """An answer without the fields that move with the clock or with a restart, or are only wording."""
    if isinstance(first, list):
        return [unchanged(*pair) for pair in zip(first, second, strict=True)]
    if isinstance(first, dict):
        return {
            key: unchanged(value, second[key])
            for key, value in first.items()
            if key != "summary" and (isinstance(value, dict | list) or value == second[key])
        }
    return first


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def record(program, folder, output):
    # A cursor holds its file's path, and this spelling is the same on every machine.
    log_path = "/proc/self/cwd/app.log"
    service = Service(folder, {"store.yaml": FOLDER_MODEL}, **settings(log_path, "1s"))
    service.settings["discovery"] = [silent_source()]
    files = {"app.log": "queue is down\nreread was up\n", "works.ics": CALENDAR}
    for name, text in files.items():
        (folder / name).write_text(text)
    try:
        write_checkpointed_part(service.start())
        time.sleep(4)  # All of it leaves the reorder window.
        service.stop()
        service.settings |= settings(log_path, "10m")
        (folder / "save-at-stop").touch()
        write_logged_part(service.start())
        (folder / "inventory.json").unlink()
        time.sleep(4)  # The trees' histories are written.
        until = int(time.time())
        first = answers(service, until)
        subprocess.run([*program, "backup", output / "store.backup", "--data-dir", service.data], check=True)
    finally:
        service.stop()
    assert logged_kinds(output / "store.backup") == CHANGE_KINDS
    with tarfile.open(output / "data.tar.gz", "w:gz") as archive:
        # The other files, `store.log` and `socket-path`, hold paths and are rewritten at each start.
        for name in ("appendonlydir", "server.lock", "service.lock"):
            archive.add(service.data / name, name, filter=anonymous)
    try:
        service.settings["discovery"] = [silent_source()]
        service.start()
        time.sleep(4)  # The collectors run.
        recorded = unchanged(first, answers(service, until))
    finally:
        service.stop()
    setup = {
        "settings": settings("app.log", "10m", verb="(?:is|was)"),
        "files": files | {"models/store.yaml": FOLDER_MODEL},
        "has_source": True,
    }
    (output / "setup.json").write_text(json.dumps(setup, indent=1) + "\n")
    lines = (f"{json.dumps(pair, ensure_ascii=False)}\n" for pair in recorded.items())
    (output / "answers.jsonl").write_text("".join(lines), encoding="utf-8")


if __name__ == "__main__":
    release = [Path(sys.argv[1]).absolute(), "-P", "-c", RELEASE_MAIN]
    with tempfile.TemporaryDirectory() as scratch, patch("tests.service.harness.PROGRAM", release):
        record(release, Path(scratch), Path(sys.argv[2]))
