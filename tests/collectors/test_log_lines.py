import json
import os

import pytest

from faultwatch_models.values import format_time, parse_time
from tests.collectors.harness import Watch, refusal

pytestmark = pytest.mark.usefixtures("far_away_server_zone")

NOW = parse_time("2030-06-01T12:00:00Z")
RULE = {"match": r"(?P<component>\w+) is (?P<status>\w+)"}


@pytest.fixture
def read(tmp_path):
    def read(*lines, now=NOW, written=None, **settings):
        path = tmp_path / "app.log"
        path.write_text("".join(f"{line}\n" for line in lines))
        os.utime(path, (written or now, written or now))
        settings = settings if "fields" in settings else {"patterns": RULE, **settings}
        watch = Watch(tmp_path, type="log", path="*.log", **settings)
        return watch.drain(now), watch

    return read


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("2030-05-31T22:00:01Z", "2030-05-31T22:00:01Z"),
        ("2030-05-31T22:00:01.250000999-05:00", "2030-06-01T03:00:01.250000Z"),
        ("2030-05-31 22:00:01,5 +0200", "2030-05-31T20:00:01.500000Z"),
        ("2030-05-31 22:00:01 UTC", "2030-05-31T22:00:01Z"),
        ("2030/05/31 22:00:01", "2030-05-31T20:00:01Z"),
        ("20300531T220001Z", "2030-05-31T22:00:01Z"),
        ("31/May/2030:22:00:01 +0000", "2030-05-31T22:00:01Z"),
        ("Fri May 31 22:00:01.5 2030", "2030-05-31T20:00:01.500000Z"),
        ("May  3 22:00:01", "2030-05-03T20:00:01Z"),
        ("Feb 29 10:00:00", "2028-02-29T09:00:00Z"),
        ("1900000000", "2030-03-17T17:46:40Z"),
        ("1900000000.25", "2030-03-17T17:46:40.250000Z"),
        ("1900000000250", "2030-03-17T17:46:40.250000Z"),
        ("1900000000250000000", "2030-03-17T17:46:40.250000Z"),
    ],
)
def test_times(read, text, time):
    lines = f"{text} db is up", f"[{text}] db is up", f"<34>1 {text} db is up", f"at={text}; db is up"
    patterns = [{"match": "at=(?P<time>.*);", "component": "db", "status": "up"}, RULE]
    found, watch = read(*lines, patterns=patterns, timezone="Europe/Berlin")
    assert [format_time(observation.time) for observation in found] == [time] * 4
    assert not watch.problems


@pytest.mark.parametrize(
    ("now", "written", "zone", "times"),
    [
        ("2031-01-01T00:00:30Z", None, "UTC", ["2030-12-31T23:59:50Z", "2031-01-01T00:00:10Z"]),
        ("2030-12-31T15:00:30Z", None, "Asia/Tokyo", ["2030-12-31T14:59:50Z", "2030-12-31T15:00:10Z"]),
        (
            "2033-06-01T00:00:00Z",
            "2031-01-05T00:00:00Z",
            "UTC",
            ["2030-12-31T23:59:50Z", "2031-01-01T00:00:10Z"],
        ),
    ],
)
def test_syslog_times_across_new_year(read, now, written, zone, times):
    lines = "Dec 31 23:59:50 db is down", "Jan  1 00:00:10 db is up"
    found, _ = read(*lines, now=parse_time(now), written=written and parse_time(written), timezone=zone)
    assert [format_time(observation.time) for observation in found] == times


def test_the_hour_that_comes_twice(read):
    lines = [f"Oct 27 {clock}:00 db is up" for clock in ("02:10", "02:50", "02:20", "02:55")]
    found, _ = read(*lines, now=parse_time("2030-10-28T00:00Z"), timezone="Europe/Berlin")
    assert [format_time(observation.time)[11:16] for observation in found] == [
        "00:10",
        "00:50",
        "01:20",
        "01:55",
    ]


@pytest.mark.parametrize(
    ("text", "time", "problem"),
    [
        ("2030-06-01 11:00:00", NOW - 3600, "read as UTC; set timezone"),
        ("2030-06-01T14:00:00Z", NOW, "from the future"),
        ("2030-02-30T10:00:00Z", NOW, "no real date"),
    ],
)
def test_a_doubtful_time_is_reported_and_the_line_still_counts(read, text, time, problem):
    [found], watch = read(f"{text} db is down")
    assert (found.status, found.time) == ("down", time)
    assert problem in watch.problems


def test_of_lines_with_one_time_the_later_holds(read):
    _, watch = read("db is down", "db is up", "Jun  1 11:00:00 web is down", "Jun  1 11:00:00 web is up")
    assert watch.condition("db", NOW).status == watch.condition("web", NOW).status == "up"


@pytest.mark.parametrize("stamp", ["", "2030-02-30T10:00:00Z ", "2031-06-01T10:00:00Z "])
def test_a_line_with_no_good_time_does_not_outrank_the_lines_after_it(read, stamp):
    _, watch = read(f"{stamp}db is up", "2030-06-01T11:00:00Z db is down")
    assert watch.condition("db", NOW).status == "down"


def test_words_are_mapped_and_odd_ones_reported(read):
    lines = "a is OK", "b is Failed", "c is starting", "d is purple", "noise", "e is DEGRADED"
    found, watch = read(*lines, statuses={"ok": "up", "FAILED": "down", "starting": None})
    assert [(o.component, o.status) for o in found] == [("a", "up"), ("b", "down"), ("e", "degraded")]
    assert watch.context.problems[0].endswith(
        "the line at byte 34 is left out: 'purple' is no status; map it under statuses"
    )


def test_colours_are_no_part_of_a_line(read):
    [seen], _ = read("\x1b[2m2030-06-01T10:00:00Z\x1b[0m db is \x1b[1;31mdown\x1b[0m")
    assert (seen.status, seen.time) == ("down", NOW - 7200)


@pytest.mark.parametrize("settings", [{"fields": {}}, {}])
def test_a_name_in_another_encoding_is_not_taken_for_a_new_component(read, settings):
    line = '{"component": "zürich", "status": "down", "detail": "zürich is down"}'
    seen, watch = read(line, encoding="ascii", **settings)
    assert seen == []
    assert "set encoding" in watch.problems


def test_json_lines(read):
    records = [
        {"svc": {"name": "db"}, "ok": False, "ts": 1900000000250, "msg": "disk"},
        {"svc.name": 7, "ok": True},
        {"svc": {"name": "db"}, "msg": "no status here"},
        {"svc": [], "ok": True},
    ]
    lines = (
        *map(json.dumps, records),
        '2030-05-01T00:00:00Z stdout F {"svc.name": "pod", "ok": true}',
        '{"cut',
    )
    fields = {"component": "svc.name", "status": "ok", "time": "ts", "detail": "msg"}
    found, watch = read(*lines, '{"a":' * 5000, fields=fields, statuses={"true": "up", "false": "down"})
    assert [(o.component, o.status, o.time, o.detail) for o in found] == [
        ("db", "down", 1900000000.25, "disk"),
        ("7", "up", NOW, None),
        ("pod", "up", parse_time("2030-05-01T00:00:00Z"), None),
    ]
    assert watch.problems.count("not valid JSON") == 2


def test_a_pattern_cannot_hang(read, monkeypatch):
    monkeypatch.setattr("faultwatch_collectors.patterns._TIME_LIMIT", 0.05)
    patterns = [{"match": "^(a|aa)+$", "component": "x", "status": "down"}, RULE]
    found, watch = read("a" * 200 + "!", "db is down", patterns=patterns)
    assert [observation.component for observation in found] == ["db"]
    assert "avoid nested repeats" in watch.problems


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "give either patterns, or fields"),
        ({"patterns": {"match": "x", "status": "down"}}, "patterns[0] needs a component"),
        ({"patterns": [{"match": "x"}], "component": "a"}, "patterns[0] needs a status"),
        ({"patterns": [{"match": "x", "status": "dwn"}]}, "did you mean 'down'"),
        ({"fields": {}, "encoding": "hex"}, "no encoding of logs"),
    ],
)
def test_bad_settings(settings, message):
    assert message in refusal(type="log", path="a.log", **settings)
