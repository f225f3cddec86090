"""Seeded damage to what collectors read. FUZZ_SEEDS=5000 makes a longer run."""

import bz2
import gzip
import json
import lzma
import os
import random
import time
from contextlib import suppress

import pytest

from faultwatch_collectors.patterns import compiled, ignores_context, prefilter
from faultwatch_models.errors import InputError
from tests.collectors.harness import Watch

pytestmark = pytest.mark.long

SEEDS = range(int(os.environ.get("FUZZ_SEEDS", 30)))
NOW = 1_900_000_000

LOG = b"""2030-03-01T10:00:00.123456789+01:00 db is down: disk full
<34>1 2030-03-01T10:00:01Z db is up
Feb 29 23:59:60 web is degraded
[01/Mar/2030:10:00:02 -0330] web is up
Fri Mar  1 02:30:00 2030 cache is maintenance
1898589603123 cache is unknown
{"time": 1898589604.5, "component": "db", "status": "down", "detail": "\\ud83d\\ude00"}
stdout F {"time": "20300301T100005Z", "component": {"name": "web"}, "status": true}
{"time": "2030-03-01 10:00:06", "component": "z\xc3\xbcrich", "status": "UP"}
"""
WRAPPED = b"""{"log":"db is ","stream":"stdout","time":"2030-03-01T10:00:00.1Z"}
{"log":"{\\"component\\":\\"web\\",\\"status\\":\\"up\\"}\\n","stream":"stderr","time":"2030-03-01T10:00:00.1Z"}
{"log":"down\\n","stream":"stdout","time":"2030-03-01T10:00:00.1Z"}
2030-03-01T10:00:01Z stdout P component=db msg="db is\x20
2030-03-01T10:00:01Z stdout F up \\"now\\"" status=up
{"__REALTIME_TIMESTAMP":"1898589603123456","MESSAGE":[100,98,32,105,115,32,117,112]}
__CURSOR=s=1
__REALTIME_TIMESTAMP=1898589604000000
MESSAGE
\x0b\0\0\0\0\0\0\0web is down

Mar 1, 2030 10:00:05 PM org.example.Pool check
SEVERE: cache is down
I0301 10:00:06.000001 1 main.go:1] db is up
1:M 01 Mar 2030 10:00:07.000 * db is up
01-Mar-2030 10:00:08,5 CST db is down
Fri Mar 01 10:00:09 GMT+0530 2030 db is up
2030-03-01 10:00:10 Europe/London db is up
01.03.30 1:02:03 p.m. db is up
192.0.2.1 - - [01/Mar/2030:10:00:11 +0100] "GET / db is up"
ts=2030-03-01T10:00:12Z component=db status=down msg="db is down"
"""
READERS = {
    "patterns": {"patterns": {"match": r"(?<!\S)(?P<component>\S*) is (?P<status>\w*)(?P<detail>.*)"}},
    "times": {"patterns": {"match": r"^(?P<time>.*?) ?(?<!\S)(?P<component>\S+) is (?P<status>\w+)"}},
    "fields": {"fields": {}, "statuses": {"true": "up"}},
}
READERS["formats"] = READERS["patterns"] | {"time_format": "%d.%m.%y %I:%M:%S %p"}
LAST_LINE = b'\n\n{"component": "last", "status": "up", "detail": " last is up"}\n'

CALENDAR = b"""BEGIN:VCALENDAR
X-WR-TIMEZONE:Europe/Berlin
BEGIN:VTIMEZONE
TZID:Customized Time Zone
BEGIN:STANDARD
DTSTART:19701025T030000
TZOFFSETFROM:+0200
TZOFFSETTO:+0100
RRULE:FREQ=YEARLY;BYDAY=-1SU;BYMONTH=10
END:STANDARD
END:VTIMEZONE
BEGIN:VEVENT
UID:a
DTSTART;TZID=Customized Time Zone:20300302T194000
DURATION:PT11H
RRULE:FREQ=WEEKLY;INTERVAL=1;BYDAY=SA,SU;UNTIL=20310101T000000Z
EXDATE;TZID=Customized Time Zone:20300323T194000
RDATE;VALUE=PERIOD:20300327T010000Z/PT2H
CATEGORIES:db,web
END:VEVENT
BEGIN:VEVENT
UID:a
SEQUENCE:2
RECURRENCE-ID;TZID=Customized Time Zone:20300330T194000
DTSTART;VALUE=DATE:20300401
DTEND;VALUE=DATE:20300402
SUMMARY:Moved
END:VEVENT
END:VCALENDAR
"""
NOTIFICATION = b"""{"truncatedAlerts": 0, "alerts": [{"status": "resolved",
"labels": {"alertname": "Down", "instance": "db"}, "annotations": {"summary": "gone"},
"startsAt": "2030-03-01T10:00:00.123+01:00", "endsAt": "2030-03-01T11:00:00Z"}]}"""

PIECES = [
    *(bytes([byte]) for byte in b'\0\n\r\t\x1b\x85\xc3\xff {}[]":;,=-.09'),
    *(b"\xff\xfe", b"\xef\xbb\xbf", b"\xed\xa0\x80", b"\\ud800", b"\\u0000", "٣²".encode()),
    *(b"0000", b"9999", b"9" * 5000, b"1e999", b"NaN", b"null", b"[" * 3000, b'{"a":' * 3000, b"x" * 400),
]


def damaged(content, chance, most=12):
    content = bytearray(content)
    for _ in range(chance.randint(1, most)):
        at, other = (chance.randrange(len(content)) for _ in range(2))
        digit = b"%d" % chance.randrange(10)
        new = chance.choice([chance.choice(PIECES), digit, chance.randbytes(2), content[other : other + 30]])
        content[at : at + chance.choice([0, 1, len(new) % 8])] = new
    return bytes(content)


def read_all(watch, now):
    """What the service would store and show must be valid UTF-8, and a backlog must end."""
    seen = []
    for _ in range(20):
        seen += watch.run(now)
        json.dumps([watch.problems, [each.model_dump() for each in seen]], ensure_ascii=False).encode()
        if not watch.context.more:
            return [(each.component, each.status, each.detail) for each in seen]
    pytest.fail("there is always more to read")


@pytest.mark.parametrize("reader", READERS)
def test_a_damaged_log_reads_the_same_in_pieces_as_whole_and_is_followed_on(tmp_path, reader):
    settings = {"type": "log", "path": "app.log", "timezone": "Europe/Berlin", **READERS[reader]}
    whole, pieces, log = Watch(tmp_path, **settings), Watch(tmp_path, **settings), tmp_path / "app.log"
    for seed in SEEDS:
        chance, seen = random.Random(seed), []
        content = b"start\n" + damaged(LOG + WRAPPED, chance, 24) + LAST_LINE
        whole.state = pieces.state = "{}"
        for end in [*sorted(chance.sample(range(len(content)), 4)), len(content)]:
            log.write_bytes(content[:end])
            os.utime(log, (NOW, NOW))
            seen += read_all(pieces, NOW)
        assert seen == read_all(whole, NOW), seed
        assert seen[-1][:2] == ("last", "up"), seed


def test_a_damaged_time_format_is_refused_or_used(tmp_path):
    (tmp_path / "app.log").write_bytes(LOG + WRAPPED + LAST_LINE)
    outcomes = set()
    for seed in SEEDS:
        time_format = damaged(b"[%d.%m.%y %I:%M:%S,%f %p %Z]", random.Random(seed), 1).decode(
            errors="replace"
        )
        try:
            watch = Watch(
                tmp_path, type="log", path="app.log", time_format=time_format, **READERS["patterns"]
            )
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add(read_all(watch, NOW)[-1][0])
    assert outcomes == {"last", "refused"}


def test_every_match_of_a_random_pattern_passes_its_shortcuts():
    pieces = [
        *"aaabbb  ()|?*+.^$]",
        "(?:",
        "(?i)",
        "(?=",
        "(?!",
        "{0,2}",
        "{2}",
        "{e<=1}",
        "[ab]",
        "[(]",
        "[]a]",
    ]
    pieces += [r"\(", r"\w", r"\x61", r"\b", "[[:alpha:]]", "(?#a)", "(?x)"]
    pieces += ["(a|b)", "(?P<n>ab|A)", "(?:b|)", "(?i:", "(?i:A|bb)", "A", "[^a]", r"\[", "(?<!a)", r"\Z"]
    chance, checked = random.Random(0), 0
    texts = ["".join(chance.choices("aabbA (]", k=chance.randrange(9))) for _ in range(60)]
    for _ in range(50 * len(SEEDS)):
        pattern = "".join(chance.choices(pieces, k=chance.randint(1, 7)))
        try:
            matching = list(filter(compiled(pattern).search, texts))
        except ValueError:
            continue
        may_match = prefilter(pattern)
        assert all(map(may_match, matching)), pattern
        if ignores_context(pattern):
            assert all(compiled(pattern).search(f"a{text}b") for text in matching), pattern
        checked += bool(matching) and not may_match("")
    assert checked > len(SEEDS)


def test_damaged_archives_and_odd_files_do_not_hide_the_live_log(tmp_path):
    packers = {".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}
    packers |= {"": bytes, ".old": lambda content: content.decode().encode("utf-16")}
    for seed in SEEDS:
        chance, folder = random.Random(seed), tmp_path / str(seed)
        folder.mkdir()
        watch = Watch(folder, type="log", path="*.log", **READERS["patterns"])
        for turn in range(4):
            ending, stem = chance.choice(list(packers)), chance.choice(["app", "caf\udce9", "[a]\n"])
            path = folder / f"{stem}.log{chance.choice(['', '.1'])}{ending}"
            content = damaged(packers[ending](LOG), chance, 2)
            with suppress(OSError):  # Some file systems refuse such names.
                path.unlink(missing_ok=True)
                if chance.random() < 0.2:
                    path.symlink_to(chance.choice([path.name, "nowhere", ".", "x" * 300]))
                else:
                    path.write_bytes(content[: chance.choice([None, chance.randrange(len(content))])])
            with (folder / "live.log").open("a") as live:
                live.write(f"turn{turn} is up\n")
            names = [component for component, *_ in read_all(watch, time.time() + 100)]
            assert [name for name in names if name.startswith("turn")] == [f"turn{turn}"], seed


def test_a_damaged_calendar_is_refused_or_read(tmp_path):
    watch, path = Watch(tmp_path, type="calendar", path="work.ics"), tmp_path / "work.ics"
    outcomes = set()
    for seed in SEEDS:
        path.write_bytes(damaged(CALENDAR, random.Random(seed), 2))
        try:
            outcomes.add("read" if watch.windows(NOW) else "empty")
            watch.problems.encode()
        except InputError as error:
            assert "work.ics" in str(error), seed
            outcomes.add("refused")
    assert outcomes >= {"read", "refused"}


def test_a_damaged_notification_is_refused_or_read():
    watch, outcomes = Watch(type="alertmanager", ttl="1h"), set()
    for seed in range(10 * len(SEEDS)):
        try:
            outcomes.add(len(watch.post(damaged(NOTIFICATION, random.Random(seed), 2), NOW)))
        except InputError:
            outcomes.add("refused")
    assert outcomes >= {2, "refused"}
