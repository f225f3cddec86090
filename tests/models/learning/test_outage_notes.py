"""What a history's other columns say about its rows."""

import json

import pytest

from tests.models.learning.exports import at
from tests.models.learning.test_outage_layouts import noted, read, rows

ONE, TWO = at("01:00"), at("02:00")


@pytest.mark.parametrize(
    ("header", "cells", "note"),
    [
        ("duration", ",30m", "--column 'duration=duration'"),
        ("Downtime (min)", ",30", "--column 'duration=Downtime (min)'"),
        ("duration", f"{TWO},3h", "disagrees with their start and end"),
        ("status", f"{TWO},maintenance", "--column 'kind=status'"),
        ("Type", f"{TWO},Degraded", "--column 'kind=Type'"),
        ("Category", f"{TWO},Scheduled maintenance", "--column 'kind=Category'"),
        ("status", ",Resolved", "over by 'status', but stay open"),
        ("duration", f"{TWO},59m 30s", None),
        ("status", f"{TWO},Resolved", None),
        ("remark", f"{TWO},failed after maintenance", None),
    ],
)
def test_a_column_that_contradicts_a_row_is_noted(header, cells, note):
    file = read(f"component,start,end,{header}\na,{ONE},{cells}\nb,{ONE},{TWO},\n")
    assert [note in each for each in file.notes] == ([True] if note else [])


def test_the_flags_that_the_notes_name_settle_the_file():
    text = f"component,start,end,duration,status\na,{ONE},,30m,maintenance\n"
    file = read(text, headers={"duration": "duration", "kind": "status"})
    assert (rows(file), file.notes) == ({"a": ["01:00-01:30 maintenance"]}, ())


def test_a_duration_beside_a_null_end_is_noted_in_json():
    listed = [{"component": "a", "start": ONE, "end": end, "duration": "1h"} for end in (None, TWO)]
    assert noted(read(json.dumps(listed)), "--column 'duration=duration'")


@pytest.mark.parametrize(("duration", "row"), [("20m", "00:10-00:30 down"), ("1h 20m", "00:10-01:30 down")])
def test_a_duration_settles_the_repeated_hour(duration, row):
    text = (
        "Severity,Time,Recovery time,Status,Host,Problem,Duration\n"
        f"High,2025-10-26 02:10:00 AM,2025-10-26 02:30:00 AM,RESOLVED,db,x,{duration}\n"
    )
    assert rows(read(text, timezone="Europe/Berlin")) == {"db": [row]}


@pytest.mark.parametrize(("time", "is_noted"), [("2025-11-01", True), ("2025-11-01 00:00", False)])
def test_a_date_with_no_time_is_noted(time, is_noted):
    assert noted(read(f"component,start,end\na,{time},{time}\n"), "midnight") == is_noted


def test_an_opsgenie_incident_with_no_start_of_impact_starts_when_it_was_created():
    usual = {"tinyId": "1", "status": "closed", "priority": "P1", "createdAt": TWO, "updatedAt": at("03:00")}
    listed = [
        usual | {"impactedServices": ["a"], "impactStartDate": ONE},
        usual | {"impactedServices": ["b"]},
    ]
    assert rows(read(json.dumps({"data": listed}))) == {"a": ["01:00-03:00 down"], "b": ["02:00-03:00 down"]}
