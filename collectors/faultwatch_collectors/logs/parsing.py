"""Parses one line of a log, by regular expressions or by its fields."""

from collections.abc import Iterable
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
from faultwatch_collectors.patterns import Pattern, compiled, required_text, search
from faultwatch_models.status.condition import Status
from faultwatch_models.status.observation import StatusName
from faultwatch_models.values import Name, Record

UNDECODED = "\N{REPLACEMENT CHARACTER}"


class ParsedLine(NamedTuple):
    """The parts of a line, as they are written there."""

    component: str | None
    status: str | Status
    time: str | None
    detail: str | None
    rule: int | None = None
    """The index of the pattern that matched."""
    record: dict[str, Any] | None = None


class Rule(Record):
    """A pattern, whose groups `component`, `status`, `time` and `detail` give what is not fixed here."""

    match: Pattern
    component: Name | None = None
    status: StatusName | None = None

    def provides(self, part: str) -> bool:
        return bool(getattr(self, part)) or part in compiled(self.match).groupindex


class Fields(Record):
    """Where a line of JSON or logfmt has each part. A dot steps into an object."""

    component: str = "component"
    status: str = "status"
    time: str = "time"
    detail: str = "detail"


class TextParser:
    """The first rule that matches decides. A pattern may be written for the message, or for its wrapper."""

    def __init__(self, rules: Iterable[Rule]) -> None:
        self._rules = [(index, rule, required_text(rule.match)) for index, rule in enumerate(rules)]

    def parse(self, entry: Entry) -> ParsedLine | None:
        for index, rule, required in self._rules:
            found = search(rule.match, entry.text) if required in entry.text else None
            if not found and entry.raw and required in entry.raw:
                found = search(rule.match, entry.raw)
            if found:
                groups = found.groupdict()
                component = rule.component or (groups.get("component") and _component(found))
                status = rule.status or groups.get("status") or ""
                return ParsedLine(component, status, groups.get("time"), groups.get("detail"), index)
        return None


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
