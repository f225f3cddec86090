"""Calendars as other programs write them."""

import pytest

from faultwatch_models.errors import InputError
from faultwatch_models.values import parse_time
from tests.collectors.harness import Watch

NOW = parse_time("2030-03-20T12:00:00Z")
DAY = "DTSTART;VALUE=DATE:20300324\nDTEND;VALUE=DATE:20300324"


def calendar(folder, *events, **settings):
    text = "".join(f"BEGIN:VEVENT\nUID:1\n{event}\nEND:VEVENT\n" for event in events)
    (folder / "a.ics").write_bytes(f"BEGIN:VCALENDAR\n{text}END:VCALENDAR\n".encode("cp1252"))
    return Watch(folder, type="calendar", path="a.ics", timezone="Europe/Berlin", **settings)


def spans(watch):
    return [f"{start[5:13]} {end[5:13]}" for _, start, end in watch.windows(NOW)]


@pytest.mark.parametrize(
    "times",
    [
        DAY,
        "DTSTART:20300324\nDTEND:20300324",
        "DTSTART;VALUE=DATE:20300324",
        "DTSTART;VALUE=DATE:20300324\nDURATION:PT0S",
        "DTSTART;VALUE=DATE:20300324\nDTEND:20300324T000000",
        "DTSTART;VALUE=DATE:20300324\nDTEND;VALUE=DATE:20300325",
        "DTSTART:20300324T000000\nDTEND:20300324T000000\nX-MICROSOFT-CDO-ALLDAYEVENT:TRUE",
    ],
)
def test_an_all_day_event_that_ends_on_its_first_day_lasts_one_day(tmp_path, times):
    watch = calendar(tmp_path, f"{times}\nRRULE:FREQ=WEEKLY;COUNT=2", component="db")
    # The second is the day on which the clocks go forward.
    assert spans(watch) == ["03-23T23 03-24T23", "03-30T23 03-31T22"]
    assert watch.problems == ""
    assert spans(calendar(tmp_path, times, component="db")) == ["03-23T23 03-24T23"]


def test_so_does_an_occurrence_that_was_moved(tmp_path):
    moved = "RECURRENCE-ID;VALUE=DATE:20300331\n" + DAY.replace("0324", "0402")
    watch = calendar(tmp_path, f"{DAY}\nRRULE:FREQ=WEEKLY;COUNT=2", moved, component="db")
    assert spans(watch) == ["03-23T23 03-24T23", "04-01T22 04-02T22"]


def test_a_code_page_is_read_where_it_names_nothing(tmp_path):
    watch = calendar(tmp_path, f"{DAY}\nSUMMARY:Wartung: Lüfter\nCATEGORIES:db", match="^Wartung")
    [schedule] = watch.run(NOW)
    assert [(window.component, window.detail) for window in schedule.windows] == [("db", "Wartung: Lüfter")]
    assert watch.problems.startswith("a.ics:6: byte 0xfc is not valid UTF-8, so comments and descriptions")


@pytest.mark.parametrize(
    ("settings", "line"),
    [({}, 8), ({"match": "(?P<component>.+)"}, 6), ({"match": "Lüfter", "component": "db"}, 6)],
)
def test_a_code_page_is_refused_where_it_decides(tmp_path, settings, line):
    watch = calendar(tmp_path, f"{DAY}\nSUMMARY:Lüfter\nCATEGORIES:db,\n Zürich", **settings)
    with pytest.raises(InputError, match=f"a.ics:{line}: byte 0xfc is not valid UTF-8; save the file as"):
        watch.run(NOW)
