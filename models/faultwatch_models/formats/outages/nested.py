"""Rows from the exports that are no tables: a Statuspage's incidents, and UptimeRobot's monitors."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby
from math import inf
from typing import NamedTuple

from faultwatch_models.errors import InputError
from faultwatch_models.formats.outages.json_tables import JsonObject, JsonTable
from faultwatch_models.formats.outages.rows import RawName, RawRow
from faultwatch_models.formats.outages.tables import fold
from faultwatch_models.values import parse_time

_LOG_TYPES = {"1": "down", "2": "up", "98": "started", "99": "paused"}
_OPEN = ("investigating", "identified", "monitoring", "in_progress", "verifying")
_OVER = ("resolved", "postmortem", "completed")


class _Change(NamedTuple):
    time: str
    status: str


@contextmanager
def _placed(table: JsonTable, number: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(table.problem(number, str(error))) from None


def _text(item: JsonObject, *keys: str, required: bool = False) -> str:
    """The value of the first key that has one."""
    for key in keys:
        if not isinstance(value := item.get(fold(key)), str | None):
            raise ValueError(f"{key} must be text or a number, given once")
        if value and value.strip():
            return value.strip()
    if required:
        raise ValueError(f"{' or '.join(keys)} is missing")
    return ""


def _objects(item: JsonObject, key: str) -> list[JsonObject]:
    value = item.get(fold(key))
    if value is None:
        return []
    if not isinstance(value, list) or not all(isinstance(each, dict) for each in value):
        raise ValueError(f"{key} must be a list of objects")
    return value


def uptimerobot_rows(table: JsonTable) -> list[RawRow]:
    rows = []
    for number, monitor in enumerate(table.objects):
        with _placed(table, number):
            name = RawName((_text(monitor, "friendly_name", required=True),), _text(monitor, "id"))
            for log in _objects(monitor, "logs"):
                time, code = _text(log, "datetime", required=True), _text(log, "type", required=True)
                rows.append(
                    RawRow(
                        number,
                        (name,),
                        time,
                        "",
                        _text(log, "duration"),
                        _LOG_TYPES.get(code.removesuffix(".0"), code),
                    )
                )
    return rows


def statuspage_rows(table: JsonTable, notes: list[str]) -> list[RawRow]:
    """A row for each status that an incident gave a component, until its next update or its end."""
    names = _component_names(table)
    rows = []
    ahead = unnamed = by_impact = instant = 0
    for number, incident in enumerate(table.objects):
        with _placed(table, number):
            if _text(incident, "status") == "scheduled":
                ahead += 1
                continue
            updates = _updates(incident)
            start, end = _span(incident, updates)
            if end and parse_time(end) <= parse_time(start):
                instant += 1
                continue
            changes = _changes(incident, updates, start)
            # The status in an incident's list of components is today's, so it says nothing of the incident.
            unchanged = [key for key in map(_key, _objects(incident, "components")) if key not in changes]
            changes |= {key: [_Change(start, _text(incident, "impact", required=True))] for key in unchanged}
            by_impact += bool(unchanged)
            unnamed += not changes
            for key, own in changes.items():
                name = RawName((names.get(key, key),), key)
                rows += [RawRow(number, (name,), *period) for period in _periods(own, end)]
    for count, note in (
        (ahead, "maintenances have not begun, and were left out"),
        (instant, "incidents end no later than they start, and were left out"),
        (unnamed, "incidents name no component, and were left out"),
        (by_impact, "incidents give a component no status, so their impact was taken for it"),
    ):
        if count:
            notes.append(f"{count} {note}")
    return rows


def _key(component: JsonObject) -> str:
    return _text(component, "code", "id", "name", required=True)


def _component_names(table: JsonTable) -> dict[str, str]:
    """An incident's list has today's names. An update has the name of its day, and may add the group's."""
    current: dict[str, str] = {}
    past: dict[str, str] = {}
    for number, incident in enumerate(table.objects):
        with _placed(table, number):
            for component in _objects(incident, "components"):
                current.setdefault(_key(component), _text(component, "name", required=True))
            for update in _objects(incident, "incident_updates"):
                for component in _objects(update, "affected_components"):
                    past.setdefault(_key(component), _text(component, "name") or _key(component))
    return past | current


def _time(update: JsonObject) -> str:
    return _text(update, "display_at", "created_at", required=True)


def _updates(incident: JsonObject) -> list[JsonObject]:
    """Oldest first. The page lists them newest first, which settles the order of those of one time."""
    updates = _objects(incident, "incident_updates")[::-1]
    return sorted(updates, key=lambda each: parse_time(_time(each)))


def _span(incident: JsonObject, updates: list[JsonObject]) -> tuple[str, str]:
    # A maintenance is created, and has "started", when it is announced.
    begun = [_time(each) for each in updates if _text(each, "status") == "in_progress"]
    start = begun[0] if begun else _text(incident, "scheduled_for", "started_at", "created_at", required=True)
    end = _text(incident, "resolved_at")
    if not end and (status := _text(incident, "status")) not in _OPEN:
        ended = [_time(each) for each in updates if _text(each, "status") in _OVER]
        if status not in _OVER or not ended:
            raise ValueError(f"resolved_at is missing, though the status is {status!r}")
        end = ended[0]
    return start, end


def _changes(incident: JsonObject, updates: list[JsonObject], start: str) -> dict[str, list[_Change]]:
    changes: dict[str, list[_Change]] = {}
    for index, update in enumerate(updates):
        if _text(update, "status") == "scheduled":
            continue
        time = _time(update)
        # An incident may be dated back to before its first update.
        if index == 0 and not _text(incident, "scheduled_for"):
            time = min(time, start, key=parse_time)
        for component in _objects(update, "affected_components"):
            if status := _text(component, "new_status"):
                own = changes.setdefault(_key(component), [])
                before = _text(component, "old_status")
                # A status that was set by hand shows only in the update that takes it back.
                if not own and status == "operational" and before not in ("", "operational"):
                    own.append(_Change(min(start, _time(update), key=parse_time), before))
                    own.append(_Change(_time(update), status))
                else:
                    own.append(_Change(time, status))
    return changes


def _periods(changes: list[_Change], end: str) -> list[tuple[str, str, str, str]]:
    """Start, end, duration and kind. A component that stayed operational has one row, to say so."""
    last = parse_time(end) if end else inf
    steps = [next(run) for _, run in groupby(changes, key=lambda change: change.status)]
    during = [step for step in steps if parse_time(step.time) < last]
    ends = [*(step.time for step in during[1:]), end]
    periods = [
        (step.time, until, "", step.status)
        for step, until in zip(during, ends, strict=False)
        if step.status != "operational"
    ]
    return periods or [(steps[0].time, steps[0].time, "", "operational")]
