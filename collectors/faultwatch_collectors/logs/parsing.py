"""Parses one line of a log, by regular expressions or by its fields."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import Any, NamedTuple

import regex

from faultwatch_collectors.logs.records import (
    field_of,
    first_pair_at,
    parse_json,
    parse_logfmt,
    starts_as_logfmt,
)
from faultwatch_collectors.logs.timestamps import TimestampParser
from faultwatch_collectors.logs.wrappers import Entry
from faultwatch_collectors.patterns import Pattern, compiled, ignores_context, prefilter, search
from faultwatch_models.status.condition import Status
from faultwatch_models.status.observation import StatusName
from faultwatch_models.values import Name, Record

UNDECODED = "\N{REPLACEMENT CHARACTER}"

_GROUPS = ("component", "status", "time", "detail")
_SYNONYMS = {"ts": "time", "timestamp": "time", "date": "time", "datetime": "time", "state": "status"}


class ParsedLine(NamedTuple):
    """The parts of a line, as they are written there."""

    component: str | None
    status: str | Status
    time: str | None
    detail: str | None
    rule: int | None = None
    """The index of the pattern that matched."""
    record: dict[str, Any] | None = None
    after_time: str = ""
    """The text after a time group, which may hold the rest of the time."""


class Rule(Record):
    """A pattern, whose groups `component`, `status`, `time` and `detail` give what is not fixed here."""

    match: Pattern
    component: Name | None = None
    status: StatusName | None = None

    def provides(self, part: str) -> bool:
        return bool(getattr(self, part)) or part in compiled(self.match).groupindex

    def misnamed_groups(self) -> Iterator[tuple[str, str]]:
        """Each group that is not read, with the missing one that it seems meant for."""
        for name in compiled(self.match).groupindex:
            word = name.lower().replace("_", "")
            for meant in get_close_matches(_SYNONYMS.get(word, word), _GROUPS, n=1, cutoff=0.7):
                if meant not in compiled(self.match).groupindex and not getattr(self, meant, None):
                    yield name, meant


class Fields(Record):
    """Where a line of JSON or logfmt has each part. A dot steps into an object."""

    component: str = "component"
    status: str = "status"
    time: str = "time"
    detail: str = "detail"


class TextParser:
    """The first rule that matches decides. A pattern may be written for the message, or for its wrapper."""

    def __init__(self, rules: Iterable[Rule]) -> None:
        self._rules = [
            (index, rule, prefilter(rule.match), ignores_context(rule.match))
            for index, rule in enumerate(rules)
        ]
        self._last_match: int | None = None

    def parse(self, entry: Entry) -> ParsedLine | None:
        text, raw = entry.text, entry.raw
        for index, rule, may_match, is_context_free in self._rules:
            in_text, in_raw = may_match(text), raw and may_match(raw)
            if not (in_text or in_raw):
                continue
            # After a miss another is likely, and one search can rule out both forms.
            if in_text and in_raw and is_context_free and index != self._last_match:
                both = raw if raw and text in raw else f"{raw}\n{text}"
                if not search(rule.match, both):
                    continue
            found = search(rule.match, text) if in_text else None
            if not found and raw and in_raw:
                found = search(rule.match, raw)
            if found:
                self._last_match = index
                groups = found.groupdict()
                component = rule.component or (groups.get("component") and _component(found))
                status = rule.status or groups.get("status") or ""
                time = groups.get("time")
                after_time = _after_time(found) if time else ""
                return ParsedLine(component, status, time, groups.get("detail"), index, None, after_time)
        self._last_match = None
        return None


def _after_time(found: regex.Match[str]) -> str:
    """It stops at the component or status, since a host may be called pm."""
    end = found.end("time")
    starts = (found.start(name) for name in ("component", "status") if name in found.re.groupindex)
    return found.string[end : min((start for start in starts if start >= end), default=None)]


def _component(found: regex.Match[str]) -> str:
    """A letter that could not be decoded ends a word. It is kept, so that a piece cannot pass for a name."""
    start, end = found.span("component")
    is_cut = UNDECODED in found.string[max(start - 1, 0) : end + 1]
    return found["component"] + UNDECODED if is_cut else found["component"]


def parse_fields(entry: Entry, fields: Fields, timestamps: TimestampParser) -> ParsedLine | None:
    """A field is sought in the message, and then in its wrapper."""
    record = _record_in(entry, timestamps)
    outer = entry.outer

    def field(name: str) -> str | None:
        value = field_of(record, name)
        return field_of(outer, name) if value is None and outer else value

    if (status := field(fields.status)) is None:
        return None
    return ParsedLine(
        field(fields.component), status, field(fields.time), field(fields.detail), None, record or outer
    )


def _record_in(entry: Entry, timestamps: TimestampParser) -> dict[str, Any] | None:
    """Text before the record, such as syslog's header, is passed over."""
    text = entry.text
    start = text.find("{")
    if start >= 0 and (record := parse_json(text[start:])) is not None:
        return record
    if start >= 0 and not text[:start].strip():
        if entry.outer:
            return None
        raise ValueError("it is not valid JSON")
    # Prose may hold a key=value too, so pairs count only at the start or in a line that has a header.
    if "=" in text and (starts_as_logfmt(text) or timestamps.find_leading(text)):
        return None if (at := first_pair_at(text)) is None else parse_logfmt(text[at:])
    return None
