"""The layouts that are recognised by their headers, and how flags change them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from faultwatch_models.errors import unknown
from faultwatch_models.formats.outages.columns import ColumnOptions
from faultwatch_models.formats.outages.kinds import EVENT_WORDS, OUTAGE_WORDS, State, meanings
from faultwatch_models.formats.outages.tables import fold
from faultwatch_models.formatting import format_names

Source = tuple[tuple[str, ...], ...]
"""The columns that are joined into a field, each as the headers under which the file has it."""


@dataclass(frozen=True)
class Layout:
    name: str
    title: str
    headers: Mapping[str, str]
    """By field, with spaces between spellings and `|` before those that count only if the others are absent.

    Beside the fields of `--column` there are `id`, which tells apart components of one name, `status`, which
    says whether a row is over, `created`, the start of a row that gives no other, and `last_change`, the end
    of a row that is over and gives no other.
    """
    kinds: Mapping[str, State]
    marks: tuple[str, ...] = ()
    """The headers by which an export is recognised, each with its spellings."""
    separator: str | None = None


_ONE_COMPONENT = "component component_name"
_COMPONENT = f"{_ONE_COMPONENT} | components"
_ENDED = "closed_at resolved_at recovered_at restored_at finished_at stopped_at"
PLAIN = Layout(
    "plain",
    "a table of outages",
    {
        "component": _COMPONENT,
        "start": "start start_time start_date started started_at starts_at",
        "end": f"end end_time end_date ended ended_at ends_at | {_ENDED}",
        "kind": "kind",
    },
    OUTAGE_WORDS,
)
EVENTS = Layout(
    "events",
    "a log of events",
    {"component": _COMPONENT, "time": "time timestamp datetime | date", "kind": "kind | status state event"},
    EVENT_WORDS,
)
_URGENCIES = meanings(down="high", ignore="low") | meanings(down="")
ZABBIX = Layout(
    "zabbix",
    "Zabbix's problems",
    {
        "component": "host",
        "start": "time",
        "end": "recovery_time",
        "duration": "duration",
        "kind": "severity",
        "status": "status",
    },
    meanings(down="disaster, high", degraded="average", ignore="warning, information, not classified"),
    ("severity", "time", "recovery_time", "host", "problem"),
    separator=", ",
)
STATUSPAGE = Layout(
    "statuspage",
    "a Statuspage's incidents",
    {},
    meanings(
        down="major_outage, critical, major",
        degraded="partial_outage, degraded_performance, minor",
        maintenance="under_maintenance, maintenance",
        ignore="operational, none",
    ),
    ("incident_updates", "impact"),
)
UPTIMEROBOT_API = Layout(
    "uptimerobot",
    "UptimeRobot's logs",
    {},
    # A monitor that has started has yet to find out.
    meanings(down="down", up="up", unknown="paused, started"),
    ("friendly_name", "logs"),
)
_EXPORTS = (
    ZABBIX,
    Layout(
        "pagerduty",
        "PagerDuty's incidents",
        {
            "component": "service_name",
            "id": "service_id",
            "start": "created_on | created_at",
            "end": "resolved_on | resolved_at",
            "duration": "seconds_to_resolve",
            "kind": "urgency",
            "status": "status",
        },
        _URGENCIES,
        (
            "service_name",
            "created_on created_at",
            "resolved_on resolved_at seconds_to_resolve",
            "urgency incident_number seconds_to_resolve",
        ),
    ),
    Layout(
        "pagerduty",
        "PagerDuty's incidents",
        {
            "component": "service.summary",
            "start": "created_at",
            "end": "resolved_at",
            "last_change": "last_status_change_at",
            "kind": "urgency",
            "status": "status",
        },
        _URGENCIES,
        ("incident_number", "service", "created_at", "status", "last_status_change_at"),
    ),
    Layout(
        "opsgenie",
        "Opsgenie's incidents",
        {
            "component": "impactedServices",
            "start": "impactStartDate | createdAt",
            "created": "createdAt",
            "end": "impactEndDate",
            "last_change": "updatedAt",
            "kind": "priority",
            "status": "status",
        },
        meanings(down="p1, p2", degraded="p3", ignore="p4, p5"),
        ("tinyId", "impactedServices", "status", "priority"),
        separator=",",
    ),
    STATUSPAGE,
    replace(
        UPTIMEROBOT_API,
        headers={
            "component": "monitor",
            "id": "monitor_url",
            "time": "date_time",
            "duration": "duration_in_mins | duration",
            "kind": "event",
        },
        marks=("event", "monitor", "date_time", "reason"),
    ),
    UPTIMEROBOT_API,
)


@dataclass(frozen=True)
class Match:
    """A layout, and the columns of one file that hold its fields."""

    layout: Layout
    sources: Mapping[str, Source] = field(default_factory=dict)

    @property
    def headers(self) -> set[str]:
        """Those of the columns that are read."""
        return {header for source in self.sources.values() for column in source for header in column}

    @property
    def is_log(self) -> bool:
        return "time" in self.sources or self.layout is UPTIMEROBOT_API


def recognise(headers: Sequence[str], options: ColumnOptions, *, nested: bool) -> Match:
    """Raises ValueError, with the flag that would help. `nested` says that the rows are JSON objects."""
    given = {name: _given(name, header, headers, nested) for name, header in options.headers.items()}
    own = _sources(PLAIN, headers, nested)
    layout = PLAIN
    # A file with our own headers is ours, whatever other columns it has.
    if not ("start" in own and _find(_ONE_COMPONENT, headers, nested)):
        exports = (each for each in _EXPORTS if all(_find(mark, headers, nested) for mark in each.marks))
        layout = next((each for each in exports if nested or each.headers), PLAIN)
    if not layout.headers:
        if given:
            raise ValueError(f"holds {layout.title}, which have no columns for --column to name")
        return Match(layout)
    if not layout.marks and not given.get("start"):
        has_span = "start" in own or "end" in own or given.get("end")
        is_log = not has_span and "time" in _sources(EVENTS, headers, nested)
        layout = EVENTS if is_log or given.get("time") else PLAIN
    sources = _sources(layout, headers, nested)
    durations = duration_headers(headers)
    # Beside an end a duration is a mere remark, and in a log it may be that of a check.
    lacks_ends = "end" not in sources or (nested and len(durations) == 1)
    if layout is PLAIN and durations and lacks_ends and "end" not in given:
        sources["duration"] = (durations,)
    for name, displaced in (
        ("duration", ("end", "status")),
        ("start", ("time", "created")),
        ("time", ("start", "end")),
    ):
        if given.get(name):
            sources = {each: source for each, source in sources.items() if each not in displaced}
    if "component" in given:
        sources.pop("id", None)
    sources = {name: source for name, source in (sources | given).items() if source}
    needed = ["component", "kind"] if "time" in sources else ["component", "start"]
    may_end = "time" in sources or "duration" in sources or "end" in given or nested or layout.marks
    if missing := [name for name in (needed if may_end else [*needed, "end"]) if name not in sources]:
        flags = " ".join(f"--column {name}=HEADER" for name in missing)
        raise ValueError(
            f"needs {'keys for' if nested else 'a header row with'} component, start and end, but has "
            f"{format_names([repr(header[:40]) for header in headers if header], most=20)}; give {flags}. "
            "A duration may replace the end, and a log of events has component, time and kind"
        )
    return Match(layout, sources)


def duration_headers(headers: Sequence[str]) -> tuple[str, ...]:
    return tuple(header for header in headers if fold(header).startswith(("duration", "downtime")))


def _sources(layout: Layout, headers: Sequence[str], nested: bool) -> dict[str, Source]:
    found = {name: _find(spellings, headers, nested) for name, spellings in layout.headers.items()}
    return {name: (column,) for name, column in found.items() if column}


def _find(spellings: str, headers: Sequence[str], nested: bool) -> tuple[str, ...]:
    if nested and "." in spellings:
        return (spellings,) if _find(spellings.partition(".")[0], headers, nested) else ()
    for choice in spellings.split("|"):
        keys = set(map(fold, choice.split()))
        if found := tuple(header for header in headers if fold(header) in keys):
            return found
    return ()


def _given(name: str, text: str, headers: Sequence[str], nested: bool) -> Source:
    if not text:
        return ()
    source = []
    for part in [text] if text in headers else [part.strip() for part in text.split("+")]:
        found = (part,) if part in headers else tuple(each for each in headers if fold(each) == fold(part))
        if not found and nested and "." in part:
            found = _find(part, headers, nested)
        if not found:
            raise ValueError(f"--column {name}: {unknown('column', part, filter(None, headers))}")
        source.append(found)
    return tuple(source)
