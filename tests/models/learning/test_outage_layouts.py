import json
import random

import pytest
from typer.testing import CliRunner

from faultwatch.cli import app
from faultwatch_models import InputError
from faultwatch_models.formats.outages import ColumnOptions, ParseOptions, Spelling, read_outages
from faultwatch_models.formats.outages.durations import read_duration, unit_in
from faultwatch_models.values import format_time
from tests.models.learning import exports
from tests.models.learning.exports import at, incident, statuspage, update


def read(text, start=None, end=None, **options):
    spelling = {key: options.pop(key) for key in list(options) if key in ParseOptions.__annotations__}
    spelling, columns = ParseOptions(**{"timezone": "UTC"} | spelling), ColumnOptions(**options)
    return read_outages(text.encode(), "h", start=start, end=end, spelling=spelling, columns=columns)


def clock(time):
    return time and format_time(time)[11:16]


def rows(file):
    return {
        name: [f"{clock(start)}-{clock(end) or ''} {kind}" for start, end, kind in record.outages]
        for name, record in file.components.items()
    }


def observed(file, name):
    return [f"{clock(start)}-{clock(end)}" for start, end in file.components[name].observed]


def noted(file, text):
    return any(text in note for note in file.notes)


@pytest.fixture
def run(tmp_path):
    def run(text, *flags, command=("import", "--dry-run")):
        (tmp_path / "h").write_text(text)
        return CliRunner().invoke(app, [*command, str(tmp_path / "h"), *flags])

    return run


@pytest.mark.parametrize(
    ("text", "flags", "layout", "names", "seconds"),
    [
        (
            '{"component": "web1", "started_at": "2026-03-01T10:00:00Z", '
            '"closed_at": "2026-03-01T10:20:00Z"}\n'
            '{"component": "web2", "started_at": "2026-04-01T10:00:00Z", '
            '"closed_at": "2026-04-01T10:05:00Z"}\n',
            [],
            "plain",
            ["web1", "web2"],
            25 * 60,
        ),
        (
            exports.ZABBIX_HEADER + '"High","2026-05-02 11:04:00 AM","2026-05-02 01:05:00 PM","RESOLVED",'
            '"sw1","No ping","2h 1m","No","",""\n',
            ["--timezone", "UTC"],
            "zabbix",
            ["sw1"],
            7260,
        ),
        (
            "incident_number,description,service_name,created_on,resolved_on,urgency\n"
            "1,Shop is away,shop,2026-05-02T11:04:00-04:00,2026-05-02T11:30:00-04:00,high\n",
            [],
            "pagerduty",
            ["shop"],
            1560,
        ),
    ],
    ids=["closed_at", "zabbix", "pagerduty"],
)
def test_a_dry_run_gives_the_downtime(run, text, flags, layout, names, seconds):
    answer = json.loads(run(text, *flags, "--json").stdout)
    assert (answer["layout"], answer["downtime_seconds"], answer["open"]) == (layout, seconds, [])
    assert [row["component"] for row in answer["preview"]] == names


@pytest.mark.parametrize("command", [("import", "--dry-run"), ("backtest", "--warm-up", "1d")])
def test_offsets_are_refused_until_they_have_an_origin(run, command):
    text = "component,start_time,end_time\nweb1,0.0,3600.0\nweb1,1200000.0,1203000.0\n"
    refusal = str(run(text, command=command).exception)
    assert "in 1970" in refusal
    assert "--time-origin" in refusal
    answer = json.loads(
        run(text, "--time-origin", "2026-01-01", "--time-unit", "s", "--json", command=command).stdout
    )
    assert (answer["from"], answer["downtime_seconds"]) == ("2026-01-01T00:00:00Z", 6600)


def test_flags_map_a_table_and_the_dry_run_shows_its_rows(run):
    text = (
        "Site;Device;Day;Opened;Minutes;Priority\n"
        "ams;sw1|sw2;14.05.2026;10:00;1,5;P1\nfra;sw1;14.05.2026;11:00;30;P4\nfra;;14.05.2026;12:00;;P1\n"
    )
    result = run(
        text,
        *("--column=component=site+device", "--column=start=Day+Opened", "--column=duration=Minutes"),
        *("--column=kind=Priority", "--kind=P1=down", "--kind=*=ignore", "--separator=|"),
        *("--rename=ams/sw2=spare", "--timezone=Europe/Berlin"),
    )
    lines = [line.split() for line in result.stdout.splitlines()]
    assert ["ams/sw1", "2026-05-14T08:00:00Z", "2026-05-14T08:01:30Z", "down"] in lines
    assert ["spare", "2026-05-14T08:00:00Z", "2026-05-14T08:01:30Z", "down"] in lines
    assert ["fra", "2026-05-14T10:00:00Z", "open", "down"] in lines
    assert "left out as no outage: p4 (1)" in result.stderr
    assert "has no equals sign" in str(run(text, "--kind", "P1").exception)


def test_zabbix():
    file = read(exports.ZABBIX)
    assert rows(file) == {
        "Core router": ["00:10- down"],
        "sw1": ["22:00-22:30 degraded", "11:04-13:05 down"],
        "sw2": ["11:04-13:05 down"],
        "café": [],
    }
    assert file.notes[0] == "recognised Zabbix's problems"
    assert noted(file, "left out as no outage: warning (1)")
    assert rows(read(exports.ZABBIX, kinds={"Warning": "degraded"}))["café"] == ["09:00- degraded"]
    assert "sw2/Link, A" in read(exports.ZABBIX, headers={"component": "Host+Problem"}).components
    today = exports.ZABBIX.replace("2026-05-03 ", "")
    assert read(today, today="2026-05-03").components == file.components


def test_pagerduty():
    assert rows(read(exports.PAGERDUTY)) == {"Web shop": ["15:04-15:30 down", "12:00- down"], "mail": []}
    file = read(exports.PAGERDUTY_API)
    assert rows(file) == {"shop": ["01:00-01:26 down", "05:00- down"]}
    assert noted(file, "more follow")
    last_page = exports.PAGERDUTY_API.replace("true", "false").replace("shop", "mail")
    both = read(exports.PAGERDUTY_API + last_page)
    assert (list(both.components), noted(both, "more follow")) == (["shop", "mail"], False)


def test_opsgenie():
    file = read(exports.OPSGENIE, names={"id-1": "shop"})
    assert rows(file) == {
        "shop": ["08:00-08:45 down", "12:00- degraded"],
        "id-2": ["08:00-08:45 down", "19:00-20:00 down"],
        "id-3": [],
    }
    assert noted(file, "1 rows name no component")
    assert noted(file, "1 rows are over but give no end")


def test_a_statuspage_follows_each_component():
    file = read(exports.STATUSPAGE)
    assert rows(file) == {
        "API": ["05:00-05:20 down", "09:50-10:30 degraded", "10:30-11:00 down"],
        "Web": ["10:30-12:00 down", "15:00- degraded"],
        "Mail": [],
    }
    assert noted(file, "1 incidents name no component")
    assert noted(read(exports.STATUSPAGE.replace("T05:20", "T04:20")), "1 incidents end no later")


def test_a_statuspages_maintenance_runs_from_its_start_and_not_its_announcement():
    announced = update("01:00", "scheduled", a=("operational", "operational"))
    begun = update("06:05", "in_progress", a=("operational", "under_maintenance"))
    planned = {"impact": "maintenance", "scheduled_for": at("06:00")}
    text = statuspage(
        incident("scheduled", "01:00", None, {"a": "API"}, announced, **planned),
        incident("completed", "01:00", "07:00", {"a": "API", "w": "Web"}, announced, begun, **planned),
        key="scheduled_maintenances",
    )
    file = read(text)
    assert rows(file) == {"API": ["06:05-07:00 maintenance"], "Web": ["06:05-07:00 maintenance"]}
    assert noted(file, "1 maintenances have not begun")


def test_uptimerobot_pairs_its_events_and_a_pause_is_not_uptime():
    file = read(exports.UPTIMEROBOT)
    assert rows(file) == {"Shop": ["02:00-02:05 down", "12:00- down"]}
    assert observed(file, "Shop") == ["00:00-06:00", "10:01-12:00"]
    downs = "".join(
        line for line in exports.UPTIMEROBOT.splitlines(True) if line.startswith(("Event", "Down"))
    )
    assert rows(read(downs)) == {"Shop": ["02:00-02:06 down", "12:00-12:07 down"]}
    file = read(exports.UPTIMEROBOT_API, end=at("09:00"))
    assert (rows(file), observed(file, "Shop")) == ({"Shop": ["01:00-01:05 down"]}, ["01:00-02:00"])


def test_two_components_never_become_one_in_silence():
    file = read(exports.PAGERDUTY.replace("mail", "Web shop"))
    assert list(file.components) == ["Web shop (PA)", "Web shop (PB)"]
    assert noted(file, "'Web shop' is 'Web shop (PA)'")
    file = read(exports.PAGERDUTY.replace("mail", "Web\tshop"))
    assert noted(file, "are read as one component, 'Web shop'")
    file = read(f"a,b,start,end\nx/y,z,{at('01:00')},\nx,y/z,{at('02:00')},\n", headers={"component": "a+b"})
    assert noted(file, "are read as one component, 'x/y/z'")


def test_a_log_that_is_unordered_repeats_begins_with_an_up_and_ends_open():
    file = read(exports.EVENTS)
    assert rows(file) == {"db": ["00:00-03:00 down"], "web": ["05:00- down"]}
    assert (observed(file, "db"), observed(file, "web")) == (["00:00-05:00"], ["01:00-05:00"])


@pytest.mark.parametrize("seed", range(20))
def test_a_shuffled_log_agrees_with_its_states_minute_by_minute(seed):
    chance = random.Random(seed)
    states = {
        minute: chance.choice(["up", "down", "degraded", "paused"]) for minute in chance.sample(range(60), 25)
    }
    states[0] = "up"
    lines = [f"a,{1_700_000_000 + 60 * minute},{state}\n" for minute, state in states.items()]
    lines += chance.sample(lines, 5)
    chance.shuffle(lines)
    record = read("component,time,state\n" + "".join(lines), end="1700003600").components["a"]
    for minute in range(60):
        time = 1_700_000_030 + 60 * minute
        found = [kind for start, end, kind in record.outages if start < time < (end or 2e9)]
        seen = any(start < time < end for start, end in record.observed)
        state = states[max(each for each in states if each <= minute)]
        assert (found, seen) == ([state] if state in ("down", "degraded") else [], state != "paused")


@pytest.mark.parametrize("step", [1, -1])
def test_a_logs_order_settles_equal_times_and_the_repeated_hour(step):
    events = ["00:00,up", "01:00,down", "01:00,up", "02:50,down", "02:10,up", "04:00,up"][::step]
    text = "component,time,event\n" + "".join(f"a,2025-10-26 {event}\n" for event in events)
    assert rows(read(text, timezone="Europe/Berlin")) == {"a": ["23:00-23:00 down", "00:50-01:10 down"]}


def test_what_leaves_an_outage_open_by_accident_is_noted():
    assert noted(read(exports.EVENTS.replace("db,", "DB,", 1)), "'DB' and 'db'")
    assert noted(read(exports.DURATIONS.replace(",90", ",")), "1 rows have no duration")


def test_the_duration_of_a_check_does_not_end_an_outage():
    text = f"component,time,status,duration_ms\na,{at('01:00')},down,30\na,{at('02:00')},up,12\n"
    assert rows(read(text)) == {"a": ["01:00-02:00 down"]}


def test_durations_and_lists_of_components():
    assert rows(read(exports.DURATIONS)) == {
        "a": ["01:00-02:30 down"],
        "b": ["01:00-02:30 down", "05:00-05:02 down"],
    }
    text = json.dumps([{"on": [{"name": "a"}, {"name": "b"}], "start": at("01:00"), "duration": "PT1H"}])
    assert rows(read(text, headers={"component": "on.name"})) == {name: ["01:00-02:00 down"] for name in "ab"}


def test_our_own_layout_keeps_its_meaning_beside_other_columns():
    text = (
        "component,start,end,duration,closed_at,status\n"
        f'"a, b",{at("01:00")},{at("02:00")},5m,{at("09:00")},up\nc,{at("03:00")},,1h,{at("09:00")},down\n'
    )
    assert rows(read(text)) == {"a, b": ["01:00-02:00 down"], "c": ["03:00- down"]}
    assert Spelling is ParseOptions


@pytest.mark.parametrize(
    ("text", "header", "seconds"),
    [
        ("2h 1m", "", 7260),
        ("2H 1M", "", 7260),
        ("1 hrs, 5 mins", "Duration (in mins.)", 3900),
        ("1 day, 2:03:04", "", 93784),
        ("P1DT30M", "", 88200),
        ("PT5M", "", 300),
        ("9.0E+01", "mins", 5400),
        ("1:30", "Duration (h:mm)", 5400),
        ("1:30", "minutes", 90),
        ("1500", "durationMs", 1.5),
        ("0,25", "DOWNTIME_HOURS", 900),
    ],
)
def test_spellings_of_a_duration(text, header, seconds):
    assert read_duration(text, unit_in(header)) == seconds


ONE, TWO = at("01:00"), at("02:00")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (f"component,start,end,Fixed\na,{ONE},,14/05/2026 10:00 CEST", {}, "give --column 'end=Fixed'"),
        (f'{{"component": "a", "start": "{ONE}", "back": 1778724000}}', {}, "give --column 'end=back'"),
        (f"component,start,end,duration\na,{ONE},,5m", {}, "give --column 'duration=duration'"),
        (f"component,time,status,fixed\na,{ONE},down,{TWO}", {}, "give --column 'end=fixed'"),
        (f"component,start,closed_at,resolved_at\na,{ONE},{TWO},{TWO}", {}, "give --column end=HEADER"),
        (f"component,start,duration,state\na,{ONE},5m,Up", {}, "give --column 'kind=state'"),
        (f"component,start,duration\na,{ONE},90", {}, "no unit; give --duration-unit"),
        (f"component,start,duration\na,{ONE},1:30", {}, "hours or with minutes"),
        (f"component,start,duration\na,{ONE},1M 2d", {}, "may count months"),
        (f"component,start,duration\na,{ONE},-5m", {}, "is not a duration"),
        (f'component,start,duration_s\na,{ONE},"1,500"', {}, "thousands or decimals"),
        (f"component,start,duration_h\na,{ONE},3600000", {}, "over 30 years"),
        (f"component,time,status\na,{ONE},down\na,{TWO},down", {}, "no event says up"),
        (f"component,time,status\na,{ONE},0", {}, "--kind '0=down'"),
        (f"host,from,to\na,{ONE},{TWO}", {}, "has 'host', 'from', 'to'; give --column component=HEADER"),
        (f"host,start,end\na,{ONE},{TWO}", {"headers": {"component": "hots"}}, "did you mean 'host'"),
        ("component,start,end\na,1970-01-01T00:00:00Z,", {}, "not a plausible date"),
        (f"component,start,end\na,{ONE},2999-12-31T00:00:00Z", {}, "not a plausible date"),
        ("component,start,end\na,1778724000,", {"time_unit": "ms"}, "would be in 1970"),
        ("component,start,end\na,1778724000000,", {"time_unit": "s"}, "would be after 2100"),
        ("component,start,end\na,1778724000000000,", {}, "give --time-unit"),
        (f"component,start,end\na,{ONE},{TWO}", {"start": "2025"}, "--from: '2025' would be in 1970"),
        (exports.ZABBIX, {"timezone": None}, "^[^\n]*no time zone[^\n]*$"),
        (exports.ZABBIX.replace("2026-05-03 ", ""), {}, "h:2: start: .* give --today"),
        (exports.ZABBIX.replace("Disaster", "Page me"), {}, "--kind 'Page me=down'"),
        (exports.PAGERDUTY.removesuffix(",,,high\n"), {}, "h:4: end: the row ends before"),
        (
            exports.OPSGENIE.replace('"closed"', '"closed."'),
            {},
            r"data\[2\].status: .* did you mean 'closed'",
        ),
        (exports.STATUSPAGE.replace("investigating", "done"), {}, "resolved_at is missing"),
        (exports.STATUSPAGE.replace("T05:20", "T25:20"), {}, r"h: incidents\[2\]: .* is not a time"),
        (statuspage(incident("resolved", "03:00", "04:00", {})), {}, "1 incidents name no component"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_cannot_be_known_is_refused_with_the_remedy(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_a_flag_settles_a_file_with_no_ends():
    text = f"component,start,end,fixed\na,{ONE},,{TWO}"
    assert rows(read(text, headers={"end": "fixed"})) == {"a": ["01:00-02:00 down"]}
    assert rows(read(text, headers={"end": ""})) == {"a": ["01:00- down"]}
