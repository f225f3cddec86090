"""Parses iCalendar text, and expands its events into occurrences with exact times."""

import re
import threading
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import icalendar
import recurring_ical_events

from faultwatch_collectors.zones import parse_zone
from faultwatch_models.errors import InputError, Problem
from faultwatch_models.formats import code_pages
from faultwatch_models.formats.text import decode
from faultwatch_models.values import DAY

_TIMES = ("DTSTART", "DTEND", "RECURRENCE-ID", "EXDATE", "RDATE")
_ORIGIN = "X-FAULTWATCH-ORIGIN"
# Wider than any zone's offset, so that times with no zone are found whichever zone they turn out to be in.
_MARGIN = 2 * DAY
_FOLD = re.compile(rb"\r?\n[ \t]")
_parser_lock = threading.Lock()


class EventText(NamedTuple):
    """The fields of an event that can name components."""

    summary: str
    categories: tuple[str, ...]

    @classmethod
    def of(cls, event: Any) -> "EventText":
        names = (name for line in _properties(event, "CATEGORIES") for name in getattr(line, "cats", ()))
        summary = " ".join(map(str, _properties(event, "SUMMARY")))
        return cls(summary, tuple(filter(None, (str(name).strip() for name in names))))


class Series(NamedTuple):
    """The events that share a UID: a rule, and its moved and cancelled occurrences."""

    events: list[Any]
    calendar_zone: str | None

    @property
    def texts(self) -> list[EventText]:
        return [EventText.of(event) for event in self.events]

    def between(self, start: float, end: float, zone: str | None) -> Iterator[tuple[EventText, float, float]]:
        """At least the occurrences that touch a span. Raises `ValueError` if the events make no sense."""
        calendar = icalendar.Calendar()
        if self.calendar_zone:
            calendar.add("X-WR-TIMEZONE", self.calendar_zone)
        for index, event in enumerate(self.events):
            _check_event(event)
            _give_whole_day(event)
            event[_ORIGIN] = index
            calendar.add_component(event)
        rules = [event for event in self.events if "RECURRENCE-ID" not in event]
        rule = max(rules, key=lambda event: int(event.get("SEQUENCE", 0)), default=None)
        if rule is not None and _is_cancelled(rule):
            return
        span = (datetime.fromtimestamp(at, UTC) for at in (start - _MARGIN, end + _MARGIN))
        zone = zone or self.calendar_zone
        for event in recurring_ical_events.of(calendar).between(*span):
            if _is_cancelled(event):
                continue
            own, shared = EventText.of(event), EventText.of(event if rule is None else rule)
            # Some programs write only the new times of an occurrence that was moved.
            text = EventText(own.summary or shared.summary, own.categories or shared.categories)
            origin = self.events[int(event[_ORIGIN])]
            yield text, _seconds(event["DTSTART"].dt, zone), _end_seconds(event, origin, zone)


def code_page_warning(content: bytes, file: str) -> Problem | None:
    """What to say of a calendar that is in a legacy code page."""
    # Lines are folded by bytes, so a fold may fall inside a character.
    is_legacy = code_pages.code_page_warning(_FOLD.sub(b"", content), file)
    return code_pages.code_page_warning(content, file) if is_legacy else None


def _decode(content: bytes, file: str, naming: Collection[str]) -> str:
    if not code_page_warning(content, file):
        return decode(content if b"\0" in content[:4] else _FOLD.sub(b"", content), file)
    name = ""
    for number, line in enumerate(re.split(r"\r\n?|\n", code_pages.mask(content)), start=1):
        if not line.startswith((" ", "\t")):
            name = re.split(r"[;:]", line, maxsplit=1)[0].upper()
        if name in naming and (problem := code_pages.masked_problem(line)):
            raise InputError(replace(problem, file=file, line=number))
    return code_pages.unmask(code_pages.mask(_FOLD.sub(b"", content)))


def read_series(content: bytes, file: str, naming: Collection[str]) -> list[Series]:
    """`naming` lists the properties that select events or name components, and so must be read exactly."""
    text = _decode(content, file, naming).strip()
    text = "\n".join(line.rstrip(" \t") for line in re.split(r"(?:\r\n|\r(?!\n)|\n)(?![ \t])", text))
    if not text.upper().startswith("BEGIN:VCALENDAR"):
        raise InputError(Problem("not iCalendar, which starts with BEGIN:VCALENDAR", file=file))
    if not text.upper().endswith("END:VCALENDAR"):
        raise InputError(Problem("cut short: it does not end with END:VCALENDAR", file=file))
    try:
        with _parser_lock:
            # icalendar remembers zones by name for the whole process, and Outlook gives the one name
            # "Customized Time Zone" to many. This makes it forget.
            icalendar.use_zoneinfo()  # type: ignore[no-untyped-call]
            calendars = icalendar.Calendar.from_ical(f"{text}\n".encode(), multiple=True)
        if not calendars:
            raise ValueError("a BEGIN has no END")
        return [series for calendar in calendars for series in _series(calendar)]
    except Exception as error:  # The parser raises errors of many types for bad text.
        raise InputError(Problem(f"not valid iCalendar: {str(error)[:200]}", file=file)) from None


def _series(calendar: Any) -> list[Series]:
    if str(calendar.get("METHOD", "")).upper() == "CANCEL":
        return []
    try:
        zone = parse_zone(str(calendar.get("X-WR-TIMEZONE", "")))
    except ValueError:
        zone = None
    by_uid = defaultdict(list)
    for index, event in enumerate(calendar.walk("VEVENT")):
        by_uid[str(event.get("UID", "")) or index].append(event)
    return [Series(events, zone) for events in by_uid.values()]


def _properties(event: Any, name: str) -> list[Any]:
    found = event.get(name, [])
    return found if isinstance(found, list) else [found]


def _is_cancelled(event: Any) -> bool:
    return str(event.get("STATUS", "")).strip().upper() == "CANCELLED"


def _check_event(event: Any) -> None:
    """Refuse what the libraries would pass over in silence, or never finish."""
    for name, message in event.errors:
        if name is None or name in (*_TIMES, "DURATION", "RRULE"):
            raise ValueError(f"{name or 'a line'} cannot be read: {message[:200]}")
    if "DTSTART" not in event and _is_cancelled(event) and "RECURRENCE-ID" in event:
        event["DTSTART"] = event["RECURRENCE-ID"]
    if "DTSTART" not in event:
        raise ValueError("it has no DTSTART")
    for line in (line for name in _TIMES for line in _properties(event, name)):
        for value in getattr(line, "dts", [line]):
            if "TZID" in line.params and isinstance(value.dt, datetime) and value.dt.tzinfo is None:
                raise ValueError(f"its time zone {line.params['TZID']!r} is unknown, and has no VTIMEZONE")
    if "DTEND" in event and _seconds(event["DTEND"].dt, "UTC") < _seconds(event["DTSTART"].dt, "UTC"):
        raise ValueError("it ends before it starts")
    for rule in _properties(event, "RRULE"):
        if {"SECONDLY", "MINUTELY"} & set(rule.get("FREQ", ())) or min(rule.get("INTERVAL", [1])) < 1:
            raise ValueError("it repeats more often than hourly")


def _give_whole_day(event: Any) -> None:
    """An end is exclusive, but many programs end an all-day event on the day that it starts."""
    start = event["DTSTART"].dt
    is_marked = str(event.get("X-MICROSOFT-CDO-ALLDAYEVENT", "")).upper() == "TRUE"
    if isinstance(start, datetime) and not (is_marked and start.time() == time()):
        return
    if "DTEND" in event:
        is_empty = _seconds(event["DTEND"].dt, "UTC") == _seconds(start, "UTC")
    else:
        is_empty = "DURATION" not in event or not event["DURATION"].dt
    if is_empty:
        event.pop("DTEND", None)
        event.pop("DURATION", None)
        event.add("DURATION", timedelta(days=1))


def _seconds(moment: date, zone: str | None) -> float:
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time())
    if moment.tzinfo is None:
        if zone is None:
            raise ValueError("it lasts all day or has no time zone; set timezone, as in Europe/Berlin")
        moment = moment.replace(tzinfo=ZoneInfo(zone))
    return moment.timestamp()


def _end_seconds(event: Any, origin: Any, zone: str | None) -> float:
    """RFC 5545 keeps a length in hours exact across a change of clocks; the library uses wall time."""
    start, end, first = event["DTSTART"].dt, event["DTEND"].dt, origin["DTSTART"].dt
    if isinstance(first, datetime) and not any(map(_has_periods, _properties(origin, "RDATE"))):
        if "DTEND" in origin:
            return _seconds(start, zone) + _seconds(origin["DTEND"].dt, zone) - _seconds(first, zone)
        if "DURATION" in origin:
            length: timedelta = origin["DURATION"].dt
            return _seconds(start + timedelta(days=length.days), zone) + length.seconds
    return _seconds(end, zone)


def _has_periods(dates: Any) -> bool:
    return any(isinstance(value.dt, tuple) for value in dates.dts)
