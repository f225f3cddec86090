import pytest

from faultwatch_collectors import CannotTell
from faultwatch_models.errors import FaultwatchError
from faultwatch_models.values import parse_time
from tests.collectors.harness import Watch, refusal

pytestmark = pytest.mark.usefixtures("far_away_server_zone")

# In 2030, Berlin's clocks go forward on 31 March and back on 27 October.
MARCH = parse_time("2030-03-20T12:00:00Z")


def spans(windows):
    return [f"{start[5:16]} {end[5:16]}" for _, start, end in windows]


def cron(now, schedule, duration, zone="Europe/Berlin"):
    watch = Watch(type="cron", component="db", schedule=schedule, duration=duration, timezone=zone)
    return spans(watch.windows(parse_time(now)))


def test_cron_recurs_and_keeps_its_local_hour_after_daylight_saving():
    assert cron(MARCH, "0 4 * * MON", "1h") == [
        "03-25T03:00 03-25T04:00",
        *(f"04-{day:02}T02:00 04-{day:02}T03:00" for day in (1, 8, 15, 22)),
    ]


@pytest.mark.parametrize(
    ("now", "first"),
    [
        ("2030-01-10T19:39:59+01:00", "01-10T18:40 01-11T05:40"),
        ("2030-01-11T00:00:00+01:00", "01-10T18:40 01-11T05:40"),
        ("2030-01-11T06:39:59+01:00", "01-10T18:40 01-11T05:40"),
        ("2030-01-11T06:40:00+01:00", "01-11T18:40 01-12T05:40"),
        ("2030-03-31T07:00:00+02:00", "03-30T18:40 03-31T05:40"),
        ("2030-10-27T02:30:00+01:00", "10-26T17:40 10-27T04:40"),
    ],
)
def test_cron_at_19_40_for_eleven_hours_across_midnight(now, first):
    assert cron(now, "40 19 * * *", "11h")[0] == first


def test_cron_in_the_hour_that_is_skipped_or_comes_twice_fires_once():
    assert cron("2030-03-30T12:00Z", "30 2 * * *", "10m")[:2] == [
        "03-31T01:00 03-31T01:10",
        "04-01T00:30 04-01T00:40",
    ]
    assert cron("2030-10-26T12:00Z", "30 2 * * *", "10m")[:2] == [
        "10-27T00:30 10-27T00:40",
        "10-28T01:30 10-28T01:40",
    ]


def test_cron_uses_the_zone_of_the_window():
    assert cron(MARCH, "@monthly", "1h", "america/new_york") == ["04-01T04:00 04-01T05:00"]
    assert cron(MARCH, "@monthly", "1h", "Tokyo Standard Time") == ["03-31T15:00 03-31T16:00"]
    watch = Watch(type="cron", component=["a", "b"], schedule="@monthly", duration="1h")
    assert watch.windows(MARCH) == [(name, "2030-04-01T00:00:00Z", "2030-04-01T01:00:00Z") for name in "ab"]


def test_a_cron_that_fires_all_the_time_is_bounded():
    assert len(cron(MARCH, "*/5 * * * *", "10m")) == 1
    watch = Watch(type="cron", component=["a", "b"], schedule="*/5 * * * *", duration="1m")
    assert len(watch.windows(MARCH)) == 10_000
    assert "not listed yet" in watch.problems


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"schedule": "0 0 4 * * *"}, "five fields"),
        ({"schedule": "0 25 * * *"}, "bad hour"),
        ({"schedule": "0 0 30 2 *"}, "bad day-of-month"),
        ({"timezone": "Europe/Berln"}, "did you mean 'Europe/Berlin'"),
        ({"timezone": "localtime"}, "unknown time zone"),
        ({"duration": "0s"}, "longer than zero"),
    ],
)
def test_bad_cron(settings, message):
    assert message in refusal(
        **{"type": "cron", "component": "a", "schedule": "@daily", "duration": 1, **settings}
    )


def event(*lines, uid="1", summary="Patching", categories="db"):
    named = [f"CATEGORIES:{categories}"] if categories else []
    return "\r\n".join(["BEGIN:VEVENT", f"UID:{uid}", f"SUMMARY:{summary}", *named, *lines, "END:VEVENT"])


def ical(*parts):
    return "\r\n".join(["BEGIN:VCALENDAR", "VERSION:2.0", *parts, "END:VCALENDAR", ""])


def between(start, end, zone="Europe/Berlin"):
    return f"DTSTART;TZID={zone}:2030{start}00\r\nDTEND;TZID={zone}:2030{end}00"


@pytest.fixture
def calendar(tmp_path):
    def watch(*parts, **settings):
        (tmp_path / "work.ics").write_bytes(ical(*parts).encode())
        return Watch(tmp_path, type="calendar", path="work.ics", **settings)

    return watch


MONDAYS = event(between("0107T0400", "0107T0500"), "RRULE:FREQ=WEEKLY")


@pytest.mark.parametrize("zone", ["Europe/Berlin", "W. Europe Standard Time", '"W. Europe Standard Time"'])
def test_a_calendar_agrees_with_cron_across_daylight_saving(calendar, zone):
    weekly = event(between("0107T0400", "0107T0500", zone), "RRULE:FREQ=WEEKLY")
    assert spans(calendar(weekly).windows(MARCH)) == cron(MARCH, "0 4 * * MON", "1h")


@pytest.mark.parametrize("end", ["DURATION:PT11H", "DTEND;TZID=Europe/Berlin:20300102T064000"])
@pytest.mark.parametrize("now", ["2030-03-21T02:00Z", "2030-10-27T04:00Z"])
def test_a_nightly_event_lasts_its_eleven_hours(calendar, end, now):
    nightly = event("DTSTART;TZID=Europe/Berlin:20300101T194000", end, "RRULE:FREQ=DAILY")
    assert spans(calendar(nightly).windows(parse_time(now))) == cron(now, "40 19 * * *", "11h")


def test_a_rule_that_never_occurs_cannot_hang(calendar, monkeypatch):
    monkeypatch.setattr("faultwatch_collectors.maintenance.call_limit.MAX_CALLS", 50_000)
    never = event(between("0107T0400", "0107T0500"), "RRULE:FREQ=HOURLY;BYSETPOS=2")
    with pytest.raises(CannotTell, match="has a rule that never occurs"):
        calendar(never).run(MARCH)


def test_a_calendar_that_is_kept_expanded_follows_the_clock_and_its_file(calendar):
    watch = calendar(MONDAYS)
    for at in ("2030-03-25T03:30Z", "2030-03-25T04:10Z", "2030-04-01T01:45Z", "2030-04-01T02:15Z"):
        assert spans(watch.windows(parse_time(at))) == cron(at, "0 4 * * MON", "1h")
    calendar()
    assert watch.windows(parse_time(at)) == []


def test_exceptions_and_moved_and_cancelled_occurrences(calendar):
    def instead_of(day, *lines):
        return event(f"RECURRENCE-ID;TZID=Europe/Berlin:2030{day}T040000", *lines, categories="")

    rule = "RRULE:FREQ=WEEKLY", "EXDATE:20300325T030000Z", "RDATE;TZID=Europe/Berlin:20300327T120000"
    watch = calendar(
        event(between("0107T0400", "0107T0500"), *rule),
        instead_of("0401", between("0402T1000", "0402T1300")),
        instead_of("0408", between("0408T0400", "0408T0500"), "STATUS:CANCELLED"),
        instead_of("0415", "STATUS:CANCELLED"),
        instead_of("0603", between("0420T0400", "0420T0500")),
        event(between("0322T0400", "0322T0500"), "RRULE:FREQ=DAILY", "STATUS:CANCELLED", uid="2"),
    )
    assert spans(watch.windows(MARCH)) == [
        "03-27T11:00 03-27T12:00",
        "04-02T08:00 04-02T11:00",
        "04-20T02:00 04-20T03:00",
        "04-22T02:00 04-22T03:00",
    ]
    assert not watch.problems


@pytest.mark.parametrize(
    ("ending", "count"), [("COUNT=13", 2), ("UNTIL=20300408T020000Z", 3), ("UNTIL=20300301", 0)]
)
def test_a_rule_ends(calendar, ending, count):
    assert len(calendar(MONDAYS.replace("WEEKLY", f"WEEKLY;{ending}")).windows(MARCH)) == count


def test_all_day_and_floating_events_need_a_zone(calendar):
    events = event("DTSTART;VALUE=DATE:20300331"), event("DTSTART:20300402T100000", "DURATION:PT1H", uid="2")
    in_berlin = ["03-30T23:00 03-31T22:00", "04-02T08:00 04-02T09:00"]
    assert spans(calendar(*events, timezone="Europe/Berlin").windows(MARCH)) == in_berlin
    assert spans(calendar("X-WR-TIMEZONE:Europe/Berlin", *events).windows(MARCH)) == in_berlin
    watch = calendar(*events)
    assert watch.windows(MARCH) == []
    assert "set timezone" in watch.problems


def test_calendars_that_give_one_name_to_different_zones(calendar):
    for offset, start in (("+0300", "03-25T09:00"), ("-0500", "03-25T17:00")):
        offsets = f"TZOFFSETFROM:{offset}\nTZOFFSETTO:{offset}"
        rule = f"BEGIN:STANDARD\nDTSTART:16010101T000000\n{offsets}\nEND:STANDARD"
        zone = f"BEGIN:VTIMEZONE\nTZID:Customized Time Zone\n{rule}\nEND:VTIMEZONE"
        watch = calendar(zone, event(between("0325T1200", "0325T1300", "Customized Time Zone")))
        assert spans(watch.windows(MARCH))[0].startswith(start)


@pytest.mark.parametrize(
    ("settings", "components"),
    [
        ({}, ["db", "rack 1"]),
        ({"rename": {"rack 1": ["x", "y"]}}, ["db", "x", "y"]),
        ({"component": ["a", "b"]}, ["a", "b"]),
        ({"match": r"\[(?P<component>.*)\]"}, ["mta1", "mta2"]),
        ({"match": "^Lunch", "component": "a"}, []),
    ],
)
def test_which_components_an_event_is_about(calendar, settings, components):
    one = event(between("0325T1200", "0325T1300"), summary=r"Patch [mta1\, mta2]", categories="db, rack 1")
    assert [window[0] for window in calendar(one, **settings).windows(MARCH)] == components


@pytest.mark.parametrize(
    ("lines", "problem"),
    [
        ([between("0325T1200", "0325T1300", "Mars/Olympus")], "'Mars/Olympus' is unknown"),
        ([between("0325T1200", "0325T1100")], "ends before it starts"),
        (["DTSTART:20300325T120000Z"], "lasts no time"),
        (["DTSTART:tomorrow"], "DTSTART cannot be read"),
        ([], "no DTSTART"),
        ([between("0325T1200", "0325T1300"), "RRULE:FREQ=SECONDLY"], "more often than hourly"),
        ([between("0325T1200", "0325T1300"), "RRULE:FREQ=DAILY;INTERVAL=0"], "is left out"),
        ([between("0325T1200", "0325T1300"), "RRULE:FREQ=OFTEN"], "is left out"),
    ],
)
def test_a_bad_event_is_named_and_the_others_count(calendar, lines, problem):
    watch = calendar(MONDAYS, event(*lines, uid="2", summary="Odd"))
    assert len(watch.windows(MARCH)) == 5
    assert "the event 'Odd'" in watch.problems
    assert problem in watch.problems


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\r\n", " \r\n").encode(),
        lambda text: text.replace("\r\n", "\r").encode(),
        lambda text: text.replace("\r\n", "\n").encode(),
        lambda text: text.encode().replace(b"\xc3", b"\xc3\r\n "),
    ],
)
def test_ways_of_saving_a_calendar(site, save):
    site.answer = 200, save(ical(MONDAYS.replace(":db", ":zürich"))), {}
    assert [window[0] for window in Watch(type="calendar", url=site.url).windows(MARCH)] == ["zürich"] * 5


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((404, b"", {}), "HTTP 404"),
        ((200, b"<html>Sign in</html>", {}), "not iCalendar"),
        ((200, b"", {}), "not iCalendar"),
        ((200, ical(MONDAYS).encode()[:-20], {}), "cut short"),
        ((200, ical(MONDAYS.removesuffix("END:VEVENT")).encode(), {}), "not valid iCalendar"),
    ],
)
def test_a_calendar_that_cannot_be_read_is_not_an_empty_one(site, monkeypatch, answer, message):
    site.answer = answer
    monkeypatch.setenv("CALENDAR", f"{site.url}/private-hunter2/basic.ics")
    for url in ({"env": "CALENDAR"}, f"{site.url}/private-hunter2/basic.ics"):
        watch = Watch(type="calendar", url=url)
        with pytest.raises(FaultwatchError, match=message) as caught:
            watch.run()
        assert "hunter2" not in f"{caught.value} {watch.collector.source} {watch.collector!r}"
    assert site.requests[0].path == "/private-hunter2/basic.ics"
