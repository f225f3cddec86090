"""Clocks and offsets that the standard parsers accept, and read as another time."""

import pytest

from faultwatch_models.formats.outages.reading import read_outages
from faultwatch_models.formats.outages.times import ParseOptions, TimeReader
from faultwatch_models.values import format_time, parse_time

IN_UTC = ParseOptions(timezone="UTC")


@pytest.mark.parametrize(
    ("text", "clock"),
    [
        ("4.3.2024 10.30", "10:30:00"),
        ("4.3.2024 9.30.15", "09:30:15"),
        ("2024-03-04 10.30 +02:00", "08:30:00"),
        ("4 Mar 2024 10.30 PM", "22:30:00"),
        ("2024-03-04 10:30:15.25", "10:30:15.250000"),
        ("20240304T103015,25Z", "10:30:15.250000"),
        ("04-MAR-2024 10:30 GMT+2", "08:30:00"),
        ("10:30 04-MAR-2024", "10:30:00"),
    ],
)
def test_a_clock_is_read_whole(text, clock):
    assert format_time(TimeReader(IN_UTC, ()).read(text)) == f"2024-03-04T{clock}Z"


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-04T10.5",
        "2024-03-04 10:30.5",
        "2024-03-04+02:00",
        "2024-03-04 10-05-15",
        "2024-03-04 10:00 CEST+02:00",
        "Mar 4 2024 10:00 AM CET-1",
    ],
)
def test_what_would_be_misread_is_refused(text):
    with pytest.raises(ValueError, match="write"):
        TimeReader(IN_UTC, ()).read(text)


def test_an_outage_with_dotted_clocks_keeps_its_length():
    rows = b"component;start;end\ndb;4.3.2024 10.05;4.3.2024 10.50\n"
    [outage] = read_outages(rows, "outages.csv", spelling=IN_UTC).components["db"].outages
    assert outage.end - outage.start == 45 * 60


@pytest.mark.parametrize("text", ["2030-01-31T22.30Z", "2030-01-31T22:30.5Z", "20300131T2230,5Z"])
def test_a_fraction_of_an_hour_or_minute_is_no_fraction_of_a_second(text):
    with pytest.raises(ValueError, match="fraction"):
        parse_time(text)
