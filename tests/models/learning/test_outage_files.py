import json
from contextlib import suppress

import pytest

from faultwatch_models import InputError
from faultwatch_models.formats.outages import ParseOptions, read_names, read_outages
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.values import parse_time
from tests.models.mutations import mutations

CSV = (
    "component,start,end,kind,cause\n"
    "café,2024-04-02T21:29:31Z,2024-04-25T00:59:02Z,,Fan\n"
    "db1,2024-04-03T08:00:00Z,2024-04-03T09:00:00Z,maintenance,Patch\n"
    "db1,2024-05-01T00:00:00Z,,down,Disk\n"
)
MOMENT = parse_time("2024-04-13T21:30:00Z")


def read(content, **options):
    spelling = ParseOptions(
        **{key: options.pop(key) for key in list(options) if key in ParseOptions.__annotations__}
    )
    content = content.encode() if isinstance(content, str) else content
    return read_outages(content, "h.csv", spelling=spelling, **options)


def time_of(text, **options):
    return read(f'component,start,end\na,"{text}",\n', **options).start


def test_rows_become_records():
    file = read(CSV, components=["idle"], end="2024-06-01")
    assert file.components["db1"].outages == (
        (1712131200, 1712134800, "maintenance"),
        (1714521600, None, "down"),
    )
    assert file.components["idle"].observed == ((1712093371, 1717200000),)
    assert "2 components have rows but are not in --components" in file.notes[0]


@pytest.mark.parametrize(
    "content",
    [
        CSV.encode("utf-8-sig"),
        CSV.encode("utf-16"),
        CSV.encode("utf-16-be"),
        CSV.encode("cp1252"),
        CSV.replace(",", ";"),
        CSV.replace(",", "\t").replace("\n", "\r\n"),
        CSV.replace("\n", "\r"),
        CSV.replace(",", " , "),
        "sep=;\nOutages, 2024;;\n\n" + CSV.replace(",", ";").replace("\n", "\n;;;;\n"),
        CSV.replace("component,start,end,kind", "COMPONENT,Start Time,End_Time,Kind").replace(
            "maint", "MAINT"
        ),
        CSV.replace("Fan", '"Fan,\nloud"') + CSV,
        '{"component": "café", "start": 1712093371, "end": "2024-04-25T00:59:02Z", "cause": {"a": 1}}\n\n'
        '{"Component": "db1", "start": 1712131200000, "end": 1712134800.0, "kind": "planned"}\n'
        '{"component": "db1", "start": "2024-05-01T02:00:00+02:00", "end": null}',
    ],
)
def test_however_it_was_saved_it_reads_the_same(content):
    assert read(content).components == read(CSV).components


def test_a_code_page_is_noted_only_where_it_changes_a_name():
    assert "'café'; if that is wrong, give --encoding" in read(CSV.encode("cp1252")).notes[0]
    assert read(CSV.replace("café", "a").replace("Fan", "Lüfter").encode("cp1252")).notes == ()
    assert "база" in read(CSV.replace("café", "база").encode("cp1251"), encoding="cp1251").components


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("2024-04-13 21:30", {"timezone": "UTC"}),
        ("2024/04/13 23:30:00", {"timezone": "Europe/Berlin"}),
        ("13/04/2024 21:30", {"timezone": "UTC"}),
        ("4/13/24 9:30 PM", {"timezone": "UTC"}),
        ("13.04.2024 21:30:00", {"timezone": "UTC"}),
        ("24-04-13 21:30", {"timezone": "UTC", "date_order": "ymd"}),
        ("13-Apr-24 21:30", {"timezone": "UTC"}),
        ("April 13, 2024 9:30\u202fPM UTC", {}),
        ("Sat, 13 Apr 2024 23:30:00 +0200", {}),
        ("2024-04-13 23:30:00 GMT+2", {}),
        ("2024-04-13 23:30:00 +0200 CEST", {}),
        ("20240413213000", {"timezone": "UTC"}),
        ("45395,8958333", {"timezone": "UTC", "time_unit": "days"}),
    ],
)
def test_spellings_of_one_moment(text, options):
    assert time_of(text, **options) == MOMENT


def test_one_clear_date_settles_the_order_for_the_file():
    file = read("component,start,end\na,02/04/2024 00:00Z,13/04/2024 21:30Z\n")
    assert (file.start, file.end) == (parse_time("2024-04-02T00:00Z"), MOMENT)
    assert time_of("02/04/2024 00:00Z", date_order="mdy") == parse_time("2024-02-04T00:00Z")


def test_an_outage_across_the_repeated_hour_does_not_run_backwards():
    file = read("component,start,end\na,2024-10-27 02:50,2024-10-27 02:10\n", timezone="Europe/Berlin")
    assert file.end - file.start == 1200
    assert "daylight saving" in file.notes[0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,02/04/2024 10:00Z,", "h.csv:2: start: .* day or the month first; give --date-order dmy or mdy$"),
        (
            "a,2024-04-02 10:00,\nb,2024-04-03 10:00,",
            "^[^\n]*has no time zone; give one, as in --timezone[^\n]*$",
        ),
        ("a,45395.5,", "--time-unit days"),
        ("a,1.71304E+09,", "rounded by a spreadsheet"),
        ("a,2024-04-02 10:00 CST,", "CST names several zones"),
        ("a,Apr 13 21:30 UTC,", "lacks a year"),
        ("a,13/04/2024 10:00Z,04/14/2024 10:00Z", "end: .* no date in the order dmy"),
        ("a,2024-02-30T00:00:00Z,", "is not a time"),
        ("a,1700000020,1700000010", "end: '1700000010' is before the start"),
        ("a,,10", "start: '' is not a time"),
        (",10,20", "component: a name cannot be empty"),
        ("a,10,20,maintenence", "did you mean 'maintenance'"),
        ("a,10,5,20,5", "has 5 cells"),
        ('a,10,20,"down\nb,30,40', "h.csv:2: .* quotation mark"),
        ("a,1700000000,1800000000", "is in the future"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(row, message):
    with pytest.raises(InputError, match=message):
        read(f"component,start,end,kind\n{row}\n", now=1_750_000_000)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "the file is empty"),
        ("host,from,to\na,1,2", {}, "needs a header row"),
        ("component,start,end,start time\n", {}, "two columns stand for start"),
        ("component,start,end\n", {}, "--from: is needed"),
        (b"PK\x03\x04", {}, "save the rows as CSV"),
        ('[{"component": "a"}]', {}, "give --column start=HEADER"),
        ('{"component": "a", "start": 1, "stop": 2}', {}, 'write "end": null'),
        ('{"component": "a", "start": 1}\n{"component"', {}, "h.csv:2: expected one JSON object"),
        (CSV, {"start": "2024-06-01", "end": "2024-05-01"}, "--to must be after --from"),
        (CSV, {"timezone": "Europe/Berln"}, "did you mean 'Europe/Berlin'"),
        (CSV, {"encoding": "klingon"}, "--encoding"),
        (CSV, {"date_order": "dym"}, "--date-order"),
    ],
)
def test_a_file_or_option_that_cannot_be_used_is_refused(content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_rows_outside_the_period_are_left_out_and_said_to_be():
    file = read(CSV, start="2024-04-10", end="2024-04-20")
    assert (file.rows, file.components["db1"].outages) == (1, ())
    assert file.notes == ("2 rows lie outside --from and --to, and were left out",)


def test_a_list_of_names():
    assert read_names("Component\r\n# racks\r\na\r\n\r\n b c ,d\r\n".encode("utf-16"), "list") == [
        "a",
        "b c",
        "d",
    ]


@pytest.mark.long
@pytest.mark.parametrize(
    ("content", "options"),
    [
        (CSV, {}),
        (
            "Outages;;\ncomponent;start;end\na;13.04.2024 21:30;14.04.2024 01:00\nb;2 May 2024 9:30 PM;",
            {"timezone": "Europe/Berlin"},
        ),
        ("component\tstart\tend\na\t45395.5\t45396.25\n", {"time_unit": "days", "timezone": "UTC"}),
        ('{"component": "a", "start": 1712093371, "end": "2024-04-25T00:59:02Z", "kind": "down"}\n' * 2, {}),
    ],
    ids=["csv", "spreadsheet", "serial days", "json lines"],
)
def test_a_damaged_file_is_refused_or_read_and_never_crashes(content, options):
    accepted = 0
    for damaged in mutations(content.encode(), count=1000, seed=0):
        with suppress(InputError):
            for record in read(damaged, **options).components.values():
                assert ImportedHistory.model_validate(json.loads(record.model_dump_json())) == record
            accepted += 1
    assert 20 < accepted < 800
