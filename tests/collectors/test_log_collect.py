"""`faultwatch collect`, and what the service reports of a log."""

import json
import sys

import pytest

from faultwatch.cli import main
from tests.programs import eventually

RULE = {"match": r"(?P<component>\w+) is (?P<status>\w+)"}
LOG = {"type": "log", "name": "app", "path": "a.log", "patterns": RULE}


@pytest.fixture
def collect(tmp_path, monkeypatch, capsys):
    (tmp_path / "models").mkdir()
    (tmp_path / "models/m.yaml").write_text("events: {db: {}}\ngates: {top: {or: [db]}}")
    monkeypatch.chdir(tmp_path)

    def collect(collectors, *arguments):
        (tmp_path / "c.yaml").write_text(json.dumps({"models": "models", "collectors": collectors}))
        monkeypatch.setattr(sys, "argv", ["faultwatch", "collect", "--config", "c.yaml", *arguments])
        before = set(tmp_path.rglob("*"))
        with pytest.raises(SystemExit) as stop:
            main()
        assert set(tmp_path.rglob("*")) == before
        out, errors = capsys.readouterr()
        return stop.value.code, json.loads(out)["collectors"] if "--json" in arguments else out + errors

    return collect


def test_it_shows_what_became_of_each_line(collect, tmp_path):
    lines = (
        "2020-01-01T10:00:00Z db is down",
        "noise\rSays: \x1b]0;x\x07\u2028forged",
        "dv is up",
        "db is odd",
    )
    (tmp_path / "a.log").write_text("".join(f"{line}\n" for line in lines), encoding="utf-8", newline="")
    code, [run] = collect([LOG | {"start": "end"}], "--json")
    assert (code, run["lines"], run["unmodelled"]) == (1, {"read": 4, "matched": 3, "undated": 1}, ["dv"])
    assert {
        kind: [lines.index(each["text"]) for each in found] for kind, found in run["samples"].items()
    } == {
        "matched": [0, 2],
        "unmatched": [1],
        "undated": [2],
        "left_out": [3],
    }
    _, text = collect([LOG])
    assert "a.log, byte 0: db is down at 2020-01-01T10:00:00Z (patterns[0])" in text
    assert all(line.isprintable() for line in text.split("\n"))
    assert [line.split()[1] for line in text.splitlines() if line.strip().startswith("Says:")] == ["db", "dv"]


def test_a_backlog_is_read_to_its_end(collect, tmp_path):
    (tmp_path / "a.log").write_text("1600000000 db is up\n" * 5001 + "1600000000 db is down\n")
    code, [run] = collect([LOG], "--json")
    assert (code, run["lines"]["read"], [each["status"] for each in run["observations"]]) == (
        0,
        5002,
        ["down"],
    )


def test_probes_windows_and_receivers(collect, monkeypatch):
    monkeypatch.setenv("WORD", "hunter2")
    command = ["sh", "-c", "echo refused $WORD; exit 2"]
    probe = {"type": "command", "component": "db", "command": command, "env": {"WORD": {"env": "WORD"}}}
    collectors = [
        probe | {"failures_before_down": 3},
        {"type": "cron", "name": "backup", "component": "disk", "schedule": "@weekly", "duration": "1h"},
        {"type": "alertmanager", "name": "alerts"},
    ]
    code, text = collect(collectors)
    assert code == 0
    for shown in ("db is down", "refused ***", "3 failures", "disk is in maintenance", "only listens"):
        assert shown in text
    assert "In no model: disk\n" in text
    assert [run["type"] for run in collect(collectors, "disk", "--json")[1]] == ["cron"]


def test_exit_codes(collect, tmp_path):
    code, text = collect([{"type": "calendar", "path": "none.ics"}])
    assert (code, "Cannot tell" in text) == (1, True)
    (tmp_path / "a.log").write_text("noise\n")
    code, text = collect([LOG])
    assert (code, "none matches a pattern" in text) == (1, True)
    code, text = collect([LOG], "ap")
    assert (code, "did you mean 'app'" in text) == (2, True)
    assert collect([])[0] == 2


def test_the_service_keeps_warning_of_old_lines_with_no_time(lab):
    (lab.folder / "a.log").write_text("db is down\nnoise\n")
    service = lab.service({}, collectors=[LOG | {"path": lab.folder / "a.log", "interval": "50ms"}])
    eventually(lambda: (service.metric("collector_runs_total", collector="app") or 0) > 2)
    [row] = service.get("/collectors")["collectors"]
    assert (row["error"], row["lines"]) == (None, {"read": 2, "matched": 1, "undated": 1})
    assert service.metric("collector_lines_total", collector="app", kind="read") == 2
    assert "2 read, 1 matched, 1 undated" in service.http.get("/page/view?view=components").text
    [problem] = service.get("/risk")["problems"]
    assert problem.startswith("collector 'app'")
    assert "may be old" in problem
