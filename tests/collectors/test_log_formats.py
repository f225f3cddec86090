"""The forms in which programs write their logs, with no settings but a pattern."""

import gzip
import json
import os
from datetime import UTC, datetime
from zoneinfo import ZoneInfo, available_timezones

import pytest

from faultwatch_collectors.zones import zone_written_as
from faultwatch_models.values import format_time, parse_time
from tests.collectors.harness import Watch, refusal

pytestmark = pytest.mark.usefixtures("far_away_server_zone")

NOW = parse_time("2026-12-20T00:00:00Z")
TEN = parse_time("2026-12-17T10:00:00Z")
RULE = {"match": r"(?P<component>\w+) is (?P<status>(?i:up|down))"}


class Log:
    def __init__(self, folder, name="a.log", **settings):
        self.path = folder / name
        self.path.touch()
        self.settings = {
            "timezone": "UTC",
            **({} if "fields" in settings else {"patterns": RULE}),
            **settings,
        }
        self.watch = Watch(folder, type="log", path=name, **self.settings)

    def write(self, *lines, at=NOW):
        with self.path.open("a", encoding="utf-8") as file:
            file.writelines(f"{line}\n" for line in lines)
        os.utime(self.path, (at, at))

    def read(self, *lines, now=NOW):
        if lines:
            self.write(*lines, at=now)
        return [(each.component, each.status, each.time) for each in self.watch.drain(now)]

    @property
    def report(self):
        return self.watch.context.lines


def docker(text, time="2026-12-17T10:00:00.000000000Z", stream="stdout"):
    return json.dumps({"log": text, "stream": stream, "time": time}, separators=(",", ":"))


LINES = """\
2026-12-17 10:00:00 AM db is down
2026-12-17 10:00:00 PM +1200 db is down
2026-12-17 12:00:00 a.m. HST db is down
2026-12-17 12:00\u00a0pm\u00a0EET db is down
2026-12-17 12:00:00 GMT+0200 db is down
2026-12-17 10:00:00 p. m. +1200 db is down
2026-12-17 10:00:00\u00a0p.\u00a0m. NZST db is down
2026-12-17 10:00:00 p.m +1200 db is down
2026-12-17 11:00:00 (CET) db is down
2026-12-17 12:00:00 (UTC+02:00) db is down
[2026-12-17 11:00:00] [Europe/Berlin] db is down
[2026-12-17 05:00:00][-0500] db is down
[2026-12-17 10:00:00] [WEST] db is down
[2026-12-17 10:00:00] [CET worker] db is down
2026-12-17 10:00:00 [-12] db is down
2026-12-17 05:00:00 UTC-5 db is down
2026-12-17 15:30:00 GMT+05:30 db is down
2026-12-17 11:00:00.000 +0100 CET m=+0.01 db is down
2026-12-17 11:00:00 Europe/Berlin db is down
2026-12-17T11:00:00+01:00[Europe/Paris] db is down
2026-12-17T11:00:00.000+0100: 1.5: db is down
2026-12-17 02:00:00.000 PST [77] LOG:  db is down
2026-12-17 13:00:00.000 +03 [77] LOG:  db is down
2026-12-17 10:00:00 UTC:192.0.2.1(5432):app@db:[77]:LOG:  db is down
2026-12-17T10:00:00.000000Z 0 [Warning] [MY-010068] [Server] db is down
2026-12-17  5:00:00 EST 0 [Note] db is down
261217 10:00:00 [ERROR] db is down
2026/12/17 10:00:00 [error] 7#7: *1 db is down
2026-12-17 10:00:00,000 WARN  [main] org.example.Pool - db is down
2026-12-17T11:00:00.000+01:00  WARN 7 --- [           main] o.e.Pool : db is down
[2026-12-17T10:00:00,000][WARN ][o.e.c.Node] db is down
WARN  [GossipStage:1] 2026-12-17 10:00:00,000 Gossiper.java:1 - db is down
WARN  [2026-12-17 10:00:00,000] org.example.Pool: db is down
[WARN ] 2026-12-17 10:00:00.000 [main] Pool - db is down
W, [2026-12-17T10:00:00.000000 #7]  WARN -- : db is down
17-Dec-2026 10:00:00.000 WARNING [main] db is down
17 Dec 2026 10:00:00,000 WARN db is down
Dec 17, 2026 10:00:00\u202fAM db is down
Thu Dec 17 11:00:00 CET 2026 db is down
Thu, 17 Dec 2026 11:00:00 +0100 db is down
[Thu Dec 17 10:00:00.000000 2026] [proxy:error] [pid 7] db is down
192.0.2.1 - ann [17/Dec/2026:03:00:00 -0700] "GET /db is down" 200 1
example.org:443 2001:db8::1 - - [17/Dec/2026:10:00:00 +0000] "GET /db is down" 200 1
192.0.2.1:51234 [17/Dec/2026:10:00:00.000] front db is down
7:M 17 Dec 2026 10:00:00.000 # db is down
[7] 17 Dec 10:00:00.000 # db is down
E1217 10:00:00.000000       7 pool.go:12] db is down
E20261217 10:00:00.000000 7 pool.cc:12] db is down
Dec 17 10:00:00 pm haproxy[7]: db is down
Dec 17 10:00:00 EST-01 haproxy[7]: db is down since 2026-01-01T00:00:00Z
<189>12: *Dec 17 11:00:00.000 CET: %LINK-3: db is down
<34>1 2026-12-17T10:00:00Z host app 7 - - db is down
Thu 2026-12-17 11:00:00 CET host app[7]: db is down
1797501600.000000 host app[7]: db is down
1797501600000000 db is down
web-1  | 2026-12-17T10:00:00Z db is down
level=warn msg="db is down ts=2020-01-01T00:00:00Z" ts=2026-12-17T10:00:00Z
time="2026-12-17 11:00:00 +0100" level=warn msg="db is down"
date=2026-12-17 time=10:00:00 msg="db is down"
{"msg": "db is down at 2020-01-01T00:00:00Z", "time": 0.25, "@timestamp": "2026-12-17T10:00:00Z"}
{"t": {"$date": "2026-12-17T10:00:00.000+00:00"}, "msg": "db is down"}
{"MESSAGE": "2020-01-01 00:00:00 db is down", "__REALTIME_TIMESTAMP": "1797501600000000"}
{"MESSAGE": [100,98,32,105,115,32,27,91,109,100,111,119,110], "__REALTIME_TIMESTAMP": "1797501600000000"}
2026-12-17T10:00:00.000000000Z stderr F 2020-01-01 00:00:00 db is down
""".splitlines()


def test_each_usual_form_is_read_whole(tmp_path):
    log = Log(tmp_path)
    assert dict(zip(LINES, log.read(*LINES), strict=True)) == dict.fromkeys(LINES, ("db", "down", TEN))
    # An undated line would have been given the time of the next.
    assert (log.watch.problems, log.report.warnings) == ("", [])
    assert log.report.counts == {"read": len(LINES), "matched": len(LINES), "undated": 0}


@pytest.mark.parametrize(
    ("lines", "seconds"),
    [
        (["2026-12-17 11:50:00 AM db is DOWN", "2026-12-17 01:10:00 PM db is UP"], 4800),
        (["17-Dec-2026 10:00:00.123 WARNING [main] db is DOWN", "17-Dec-2026 12:00:00.123 db is UP"], 7200),
        ([docker("[WARNING]  (8) : db is DOWN\n"), docker("db is UP\n", "2026-12-17T12:00:00Z")], 7200),
    ],
)
def test_the_length_of_an_outage(tmp_path, lines, seconds):
    log = Log(tmp_path)
    log.read(*lines)
    assert log.watch.history("db").totals(NOW).downtime_seconds == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("start", "problem"),
    [
        ("", "no readable time"),
        ("backup of 2026-12-17 10:00:00 says", "no readable time"),
        ('INFO replaying 192.0.2.1 - - [17/Dec/2026:10:00:00 +0000] "GET /"', "no readable time"),
        ("ERROR 1797501600 rows;", "no readable time"),
        ("01/02/2026 10:00:00", "no readable time"),
        ("10:00:00.123 [main] WARN", "no readable time"),
        ("2026-12-17 10:00:00+2", "only a part"),
        ("2026-12-17 10:00:00 nachm.", "only a part"),
        ("2026-12-17 10:00:001", "only a part"),
        ("2026-12-17 10:00:00 GMT+020000", "only a part"),
        ("Thu Dec 17 10:00:00 XYZT 2025", "only a part"),
        ("2026-12-17 13:00:00 AM", "no real date"),
        ("2026-12-17 10:00:00 +2500", "no offset"),
        ("2026-12-17 10:00:00 Europe/Berlim", "Europe/Berlin"),
        ("2026-12-17 10:00:00 CST", "CST names several time zones; set timezone"),
    ],
)
def test_an_old_line_with_no_whole_time_is_undated_and_the_warning_stands(tmp_path, start, problem):
    log = Log(tmp_path)
    assert log.read(f"{start} db is down") == [("db", "down", NOW)]
    assert problem in log.watch.problems
    log.read(now=NOW + 3600)
    assert (log.watch.problems, log.report.counts["undated"]) == ("", 1)
    assert problem in log.report.warnings[0]
    log.read(now=NOW + 86400)
    assert not log.report.warnings


@pytest.mark.parametrize(
    ("name", "zone", "hours"),
    [
        ("CST", "America/Chicago", -6),
        ("CDT", "America/Chicago", -5),
        ("CST", "Asia/Shanghai", 8),
        ("IST", "Asia/Kolkata", 5.5),
        ("IST", "Asia/Jerusalem", 2),
        ("BST", "Europe/London", 1),
        ("BST", "Asia/Dhaka", 6),
        ("PST", "Asia/Manila", 8),
        ("PST", "Europe/Berlin", -8),
    ],
)
def test_timezone_settles_a_name(tmp_path, name, zone, hours):
    log = Log(tmp_path, timezone=zone)
    assert log.read(f"2026-12-17 10:00:00 {name} db is up") == [("db", "up", TEN - 3600 * hours)]


def test_no_abbreviation_of_the_iana_database_is_misread():
    for name in available_timezones() - {"localtime", "Asia/Manila"}:
        for month in (1, 7):
            local = datetime(2026, month, 15, tzinfo=ZoneInfo(name))
            if local.tzname().isalpha():
                try:
                    zone = zone_written_as(local.tzname(), local.replace(tzinfo=UTC), None)
                except ValueError:
                    zone = zone_written_as(local.tzname(), local.replace(tzinfo=UTC), local.tzinfo)
                assert zone.utcoffset(None) == local.utcoffset(), name


def test_lines_that_do_not_match_show_that_the_clocks_have_gone_back(tmp_path):
    log = Log(tmp_path, timezone="Europe/Berlin")
    noise = [f"Oct 25 02:{minute:02}:00 ok" for minute in (*range(11, 60), *range(40)) for _ in range(5)]
    found = log.read("Oct 25 02:10:00 db is down", *noise, "Oct 25 02:40:00 db is up")
    assert [format_time(time)[11:16] for *_, time in found] == ["00:10", "01:40"]


@pytest.mark.parametrize(
    ("time_format", "text"),
    [
        ("%d/%m/%Y %H:%M:%S", "17/12/2026 10:00:00"),
        ("%d/%m/%Y %H:%M:%S", "[17/12/2026 10:00:00,000 PM +1200]"),
        ("%m/%d/%y %I:%M %p", "12/17/26 10:00 AM"),
        ("%y%m%d %H%M%S", "261217 100000 148 INFO"),
        ("[%m.%d %T]", "[12.17 10:00:00]"),
        ("%Y%m%d-%H:%M:%S:%f", "20261217-10:0:0:0|Step|"),
        ("- %s", "- 1797501600"),
    ],
)
def test_time_format(tmp_path, time_format, text):
    assert Log(tmp_path, time_format=time_format).read(f"{text} db is up") == [("db", "up", TEN)]


@pytest.mark.parametrize("zone", ["Europe/Berlin", None])
@pytest.mark.parametrize(
    ("time_format", "text"),
    [
        ("%Y-%m-%dT%H:%M:%SZ", "2026-12-17T10:00:00Z"),
        ("%d/%m/%Y %T.%fZ", "17/12/2026 10:00:00.000Z"),
        ("[%d/%m/%Y %T UTC]", "[17/12/2026 10:00:00 UTC]"),
        ("%d/%m %T EST %Y", "17/12 05:00:00 EST 2026"),
        ("%d/%m/%Y %T+05:30", "17/12/2026 15:30:00+05:30"),
        ("%d/%m/%Y %T GMT", "17/12/2026 05:00:00 GMT-0500"),
        ("%d/%m/%Y %T PM NZST", "17/12/2026 10:00:00 PM NZST"),
        (None, "2026-12-17 10:00:00 (UTC)"),
        (None, "[2026-12-17 10:00:00] [UTC]"),
    ],
)
def test_a_zone_that_is_spelled_out_outweighs_the_setting(tmp_path, time_format, text, zone):
    log = Log(tmp_path, time_format=time_format, timezone=zone)
    assert log.read(f"{text} db is up") == [("db", "up", TEN)]
    assert not log.report.warnings


@pytest.mark.parametrize(
    ("group", "text", "time"),
    [
        (r"\S+ \S+", "2026-12-17 11:00:00 PM db", TEN + 12 * 3600),
        (r"\S+ \S+", "2026-12-17 05:00:00 -0500 db", TEN),
        (r"[\d-]+T[\d:]+", "2026-12-17T10:00:00.5Z db", TEN + 0.5),
        (r"\S+ \d+:\d+", "2026-12-17 10:00:07 UTC db", TEN + 7),
        (r"\S+ \S+", "2026-12-17 11:00:00 pm", TEN),
        (r"\S+ \S+", "2026-12-17 10:00:00 GMT+020000 db", NOW),
    ],
)
def test_a_time_group_that_stops_short_is_read_on(tmp_path, group, text, time):
    rule = {"match": rf"at (?P<time>{group}).* (?P<component>\w+) is (?P<status>up)"}
    log = Log(tmp_path, timezone="Europe/Berlin", patterns=rule)
    assert log.read(f"at {text} is up") == [(text[-2:], "up", time)]
    assert bool(log.report.warnings) == (time == NOW)


@pytest.mark.parametrize(
    ("name", "warns"), [("timestamp", True), ("Time", True), ("ts", True), ("level", False)]
)
def test_a_misnamed_group_is_warned_of(tmp_path, name, warns):
    log = Log(tmp_path, patterns={"match": rf"(?P<{name}>\S+) {RULE['match']}"})
    log.read("2026-12-17T10:00:00Z db is up")
    warning = f"patterns[0]: the group {name!r} is not read; name it time, or leave it unnamed"
    assert log.report.warnings == ([warning] if warns else [])


@pytest.mark.parametrize(
    ("lines", "time"),
    [
        (["java.lang.Ex: x", "\tat a.b(C.java:1)", "Caused by: java.sql.SQLException: db is down"], TEN),
        (["Traceback (most recent call last):", '  File "a.py", line 1', "OSError: db is down"], TEN),
        (["Dec 17, 2026 10:00:09 AM a.Pool check", "SEVERE: x", "java.io.IOException: db is down"], TEN + 9),
        (["starting again", "Caused by: db is down"], NOW),
        (["\tat a.b(C.java:1)", "db is down"], NOW),
    ],
)
def test_only_a_stack_trace_takes_the_time_of_the_line_before(tmp_path, lines, time):
    log = Log(tmp_path)
    assert log.read("2026-12-17 10:00:00.000 ERROR failed", *lines) == [("db", "down", time)]
    assert bool(log.report.warnings) == (time == NOW)


def test_the_message_decides_before_its_wrapper_after_a_miss_and_after_a_match(tmp_path):
    log = Log(tmp_path, patterns={"match": r"(?P<component>\S+)\s\w+\s(?P<status>[a-z]+n)"})
    lines = docker("noise\n"), docker("db is down\n"), docker("db is down\n")
    assert log.read(*lines) == [("db", "down", TEN)] * 2


@pytest.mark.parametrize(
    ("time_format", "message"),
    [
        ("yyyy-MM-dd", "needs a month"),
        ("%F %I:%M", "%I needs %p"),
        ("%F %T %Q", "%Q"),
        ("%F %T %d", "once"),
        ("%d/%M/%Y %H:%m:%S", "%M is the minute"),
    ],
)
def test_a_bad_time_format(time_format, message):
    assert message in refusal(type="log", path="a.log", fields={}, time_format=time_format)


@pytest.mark.parametrize(
    "lines",
    [
        [docker("db i"), docker("noise\n", stream="stderr"), docker("s do"), docker("wn\r\n")],
        [docker("." * 16380 + "db i"), docker("s down\n", "2026-12-17T10:00:09Z")],
        [f"2026-12-17T10:00:00Z {rest}" for rest in ("stdout P db is ", "stderr F noise", "stdout F down")],
        ["Dec 17, 2026 10:00:00 AM org.example.Pool check", "SEVERE: db is down"],
        ["Dec 17, 2026 10:00:00 AM org.example.Pool check \t ", "SEVERE: db is down"],
        ["Dec 17, 2026 10:00:00 AM org.example.Pool  ", "SEVERE: db is down"],
        ["__CURSOR=s=1", "__REALTIME_TIMESTAMP=1797501600000000", "MESSAGE=db is down", "_PID=7", ""],
        [
            "__CURSOR=s=1",
            "__REALTIME_TIMESTAMP=1797501600000000",
            "MESSAGE",
            "\n\0\0\0\0\0\0\0db is down",
            "",
        ],
    ],
)
def test_a_message_of_several_lines_is_joined_across_runs(tmp_path, lines):
    log = Log(tmp_path)
    assert [found for line in lines for found in log.read(line)] == [("db", "down", TEN)]
    assert not log.watch.problems


def test_the_last_words_of_a_container_need_no_line_feed(tmp_path):
    log = Log(tmp_path)
    lines = docker("db is down"), docker("db is up", "2026-12-17T10:00:09Z")
    assert log.read(*lines) == [("db", "down", TEN)]
    assert log.read(now=NOW + 3) == [("db", "up", TEN + 9)]
    assert log.read(now=NOW + 4) == []


@pytest.mark.parametrize("fields", [{}, {"component": "log.component", "status": "log.status"}])
def test_records_inside_wrappers(tmp_path, fields):
    records = '{"component": "db", "status": "down", "log": {}}', 'msg="status=up" component=db status="down"'
    lines = [
        line for text in records for line in (docker(f"{text}\n"), f"2026-12-17T10:00:00Z stdout F {text}")
    ]
    assert Log(tmp_path, fields=fields).read(*lines) == [("db", "down", TEN)] * 4


def test_logfmt_follows_a_header_and_is_not_sought_in_prose(tmp_path):
    lines = (
        'E1217 10:00:00.000000 7 a.go:1] "a status=up" component="db" status="down"',
        "try component=a status=up",
    )
    assert Log(tmp_path, fields={}).read(*lines) == [("db", "down", TEN)]


def test_a_pattern_may_be_written_for_the_wrapper(tmp_path):
    rule = {"match": r'"log":"(?P<component>\w+) is (?P<status>\w+).*"time":"(?P<time>[^"]+)'}
    assert Log(tmp_path, patterns=rule).read(docker("db is down\n")) == [("db", "down", TEN)]


def test_lines_with_no_time_are_no_trouble_while_they_are_read_as_they_come(tmp_path):
    log = Log(tmp_path)
    log.read()
    assert log.read("db is down", now=NOW + 1) == [("db", "down", NOW + 1)]
    assert (log.watch.problems, log.report.warnings, log.report.counts["undated"]) == ("", [], 1)
    log.read("db is up", now=NOW + 600)
    assert not log.watch.problems
    log.read("db is down", "noise", now=NOW + 1200)
    assert "may be old" in log.watch.problems
    log.read("17/12/2026 10:00:00 db is up", now=NOW + 1201)
    assert "set time_format" in log.watch.problems


def test_a_file_with_no_line_feed_is_warned_of(tmp_path):
    log = Log(tmp_path)
    log.path.write_bytes(b"db is down\rdb is up\r")
    log.write()
    assert (log.read(), log.watch.problems) == ([], "")
    log.write(at=TEN)
    assert log.read() == []
    assert "waits for a line feed" in log.watch.problems


def test_a_collector_fails_for_as_long_as_no_line_is_of_use(tmp_path):
    log = Log(tmp_path, fields={"component": "hostname", "time": "ts"})
    log.read('{"ts":"2026-12-17T10:00:00Z","host":"typo","status":"down"}')
    log.read(now=NOW + 1e6)
    assert "no field 'hostname', only ts, host, status" in log.watch.problems
    state, mended = log.watch.state, Log(tmp_path, fields={"component": "host", "time": "ts"})
    mended.watch.state = state
    mended.read()
    assert not mended.watch.problems


def test_a_log_in_which_nothing_matches_is_warned_of_and_a_quiet_one_is_not(tmp_path):
    log = Log(tmp_path)
    log.read(*["noise"] * 99)
    assert (log.watch.problems, log.report.warnings) == ("", [])
    log.read("noise")
    log.read()
    assert (log.watch.problems, log.report.warnings) == (
        "",
        ["it has read 100 lines, and none matches a pattern"],
    )
    log.read("2026-12-17T10:00:00Z db is up", *["noise"] * 1000)
    assert (log.watch.problems, log.report.warnings) == ("", [])


@pytest.mark.parametrize("glob", ["a.log", "*.log", "a.log*"])
@pytest.mark.parametrize(
    "archive",
    ["a.2026-12-17.0.log.gz", "a-2026-12-17T10-00-00.000.log.gz", "a-12-17-2026-1.log.gz", "a.1.log.gz"],
)
def test_rotation_to_a_name_with_the_date_inside_loses_no_line(tmp_path, glob, archive):
    log = Log(tmp_path)
    log.watch = Watch(tmp_path, type="log", path=glob, **log.settings)
    assert log.read("one is up") == [("one", "up", NOW)]
    log.write("two is up")
    (tmp_path / archive).write_bytes(gzip.compress(log.path.read_bytes()))
    log.path.unlink()
    assert sorted(name for name, *_ in log.read("three is up")) == ["three", "two"]


def test_the_logs_of_other_programs_are_no_rotated_forms(tmp_path):
    for name in ("a-2.log", "ab.2026-12-17.log", "a-error.2026-12-17.log"):
        (tmp_path / name).write_text("other is down\n")
    assert Log(tmp_path).read() == []


def test_an_upgrade_does_not_take_old_archives_for_news(tmp_path):
    log = Log(tmp_path)
    log.read("db is up")
    state = json.loads(log.watch.state)
    del state["tally"], state["behind"], state["cursors"][0]["pending"]
    log.watch.state = json.dumps(state)
    (archive := tmp_path / "a.2026-12-01.0.log.gz").write_bytes(gzip.compress(b"db is down\n"))
    os.utime(archive, (TEN, TEN))
    assert log.read("web is up", now=NOW + 1) == [("web", "up", NOW + 1)]
