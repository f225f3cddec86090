"""Parses one line of a log, by regular expressions or as JSON."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from faultwatch_collectors.patterns import Pattern, compiled, search
from faultwatch_models.status.condition import Status
from faultwatch_models.status.observation import StatusName
from faultwatch_models.values import Name, Record


class ParsedLine(NamedTuple):
    """The parts of a line, as they are written there."""

    component: str | None
    status: str | Status
    time: str | None
    detail: str | None


class Rule(Record):
    """A pattern, whose groups `component`, `status`, `time` and `detail` give what is not fixed here."""

    match: Pattern
    component: Name | None = None
    status: StatusName | None = None

    def provides(self, part: str) -> bool:
        return bool(getattr(self, part)) or part in compiled(self.match).groupindex


class Fields(Record):
    """Where a JSON line has each part. A dot steps into an object."""

    component: str = "component"
    status: str = "status"
    time: str = "time"
    detail: str = "detail"


def parse_text(line: str, rules: Iterable[Rule]) -> ParsedLine | None:
    """The first rule that matches decides."""
    for rule in rules:
        if found := search(rule.match, line):
            groups = found.groupdict()
            component, status = rule.component or groups.get("component"), rule.status or groups.get("status")
            return ParsedLine(component, status or "", groups.get("time"), groups.get("detail"))
    return None


def parse_json(line: str, fields: Fields) -> ParsedLine | None:
    """Text before the object, such as a container runtime's prefix, is passed over."""
    start = line.find("{")
    if start < 0:
        return None
    try:
        # Numbers stay text: nanoseconds do not fit a float.
        record = json.loads(line[start:], parse_int=str, parse_float=str, strict=False)
    except (ValueError, RecursionError):
        if line[:start].strip():
            return None
        raise ValueError("it is not valid JSON") from None
    if (status := _field(record, fields.status)) is None:
        return None
    component, time, detail = (
        _field(record, name) for name in (fields.component, fields.time, fields.detail)
    )
    return ParsedLine(component, status, time, detail)


def _field(record: Any, name: str) -> str | None:
    if not isinstance(record, Mapping):
        return None
    if name in record:
        value = record[name]
        return str(value).lower() if isinstance(value, bool) else value if isinstance(value, str) else None
    for key, inner in record.items():
        if name.startswith(f"{key}.") and (value := _field(inner, name[len(key) + 1 :])) is not None:
            return value
    return None
