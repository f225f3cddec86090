"""Backups, and stores of other formats."""

import gzip
import json
from pathlib import Path

import pytest

from tests.programs import eventually
from tests.service.harness import PAIR, command

FORMAT_1 = Path(__file__).with_name("format-1.jsonl")


def packed(folder, text):
    (folder / "packed.backup").write_bytes(gzip.compress(text.encode()))
    return folder / "packed.backup"


def test_a_running_store_is_backed_up_and_replaces_another_under_its_replica(lab):
    source, file = lab.service(), lab.folder / "store.backup"
    source.put("store", PAIR)
    source.observe("a", "down", detail="naïve")
    steps = eventually(lambda: len(found := source.tree("store", "db", "/history")["steps"]) == 2 and found)
    assert command("backup", file, "--data-dir", source.data).returncode == 0

    url = lab.redis().url
    other = lab.service(redis_url=url)
    other.observe("discarded", "down")
    assert "--replace" in command("restore", file, "--redis-url", url).stderr
    assert other.component("discarded")["status"] == "down"
    assert command("restore", file, "--redis-url", url, "--replace").returncode == 0
    eventually(lambda: other.get("/risk") == source.get("/risk"))
    assert other.get("/components") == source.get("/components")
    assert other.tree("store", "db", "/history")["steps"][:2] == steps


def test_a_damaged_or_newer_backup_changes_nothing(lab):
    store, whole = lab.redis(), FORMAT_1.read_text(encoding="utf-8")
    newer = whole.replace('"faultwatch_backup":1', '"faultwatch_backup":3')
    assert "format 3" in command("restore", packed(lab.folder, newer), "--redis-url", store.url).stderr
    file = packed(lab.folder, whole)
    file.write_bytes(file.read_bytes()[:-20])
    assert "not a whole faultwatch backup" in command("restore", file, "--redis-url", store.url).stderr
    assert store.client.dbsize() == 0


def test_a_store_of_a_newer_format_is_refused_untouched(lab):
    store = lab.redis()
    store.client.hset("faultwatch:meta", "format", 3)
    writes = store.client.info()["rdb_changes_since_last_save"]
    service = lab.service({"store.yaml": PAIR}, start=False, redis_url=store.url).start(wait=False)
    assert service.process.wait(60) == 2
    assert "has format 3" in service.log
    assert store.client.info()["rdb_changes_since_last_save"] == writes


def test_format_1_opens_whole(lab):
    """Never change the fixture: it stands for what users have stored."""
    forever = {"observations": "900y", "history": "900y"}
    service = lab.service(start=False, retention=forever)
    file = packed(lab.folder, FORMAT_1.read_text(encoding="utf-8"))
    assert command("restore", file, "--data-dir", service.data).returncode == 0
    service.start()

    assert [each["model"] for each in service.get("/models")["models"]] == ["site", "store"]
    tree = service.tree("site", "top")
    assert (tree["probability"], tree["stale_inputs"]) == (pytest.approx(0.04), ["a", "b"])
    a, b = service.component("a"), service.component("b")
    assert (a["failures"], a["uptime_seconds"], a["downtime_seconds"], a["group"]) == (2, 10_900, 700, "db")
    assert (b["status"], b["stale"], b["detail"]) == ("down", True, "дискова грешка")
    assert {each["component"] for each in service.get("/components")["components"]} == {"a", "b", "c"}
    c = service.component("c")
    assert (c["failures"], c["planned_downtime_seconds"], c["sources"]) == (1, 50, [])
    steps = service.tree("store", "db", "/history", **{"from": 0})["steps"]
    assert [step["cause"] for step in steps[:4]] == ["start", "status", "status", "model"]
    kinds = {
        change[0]
        for line in FORMAT_1.read_text(encoding="utf-8").splitlines()[1:]
        for change in _changes(line)
    }
    assert kinds == {"observed", "scheduled", "imported", "withdrawn", "forgotten", "registered", "settled"}


def _changes(line):
    kind, _, _, value = json.loads(line)
    return json.loads(value["changes"]) if kind == "stream" else []
