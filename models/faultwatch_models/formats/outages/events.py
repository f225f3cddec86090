"""Pairs a log's down and up events into periods."""

from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from math import inf
from operator import attrgetter
from typing import NamedTuple

from faultwatch_models.formats.outages.kinds import State

# Logs round their durations, to the minute at the coarsest.
_ROUNDING = 60.0


class Event(NamedTuple):
    component: str
    time: float
    late_time: float
    """The second reading of a time in the hour that daylight saving repeats, and otherwise the same."""
    state: State
    duration: float | None


class Period(NamedTuple):
    component: str
    start: float
    end: float | None
    state: State


def pair_events(events: Sequence[Event], notes: list[str]) -> list[Period]:
    """Each state lasts until the component's next. Raises ValueError if nothing ever ends an outage."""
    logs: dict[str, list[Event]] = {}
    for event in events:
        if event.state != "ignore":
            logs.setdefault(event.component, []).append(event)
    has_ups = any(event.state == "up" for event in events)
    direction = _direction(logs.values())
    periods: list[Period] = []
    repeats = ties = late = 0
    for component, log in logs.items():
        ordered = _in_order(log, direction)
        ties += sum(one.time == two.time and one.state != two.state for one, two in pairwise(ordered))
        if ordered[0].state in ("up", "unknown"):
            # It may have been down until then, or not yet watched.
            periods.append(Period(component, -inf, ordered[0].time, "unknown"))
            late += 1
        start = None
        for event, following in zip(ordered, [*ordered[1:], None], strict=True):
            start = event.time if start is None else start
            end = _own_end(event, following, has_ups)
            if end is None and following is not None:
                if following.state == event.state:
                    repeats += 1
                    continue
                end = following.time
            periods.append(Period(component, start, end, event.state))
            start = None
    if repeats and not has_ups:
        raise ValueError(
            "no event says up, so no outage would end; give --kind WORD=up, or --column start=HEADER"
        )
    for count, note in (
        (repeats, "events repeat the state before them, and changed nothing"),
        (ties, "events share their time with another of the component; check their order"),
        (late, "components begin with an up or a start, and count as unobserved before it"),
    ):
        if count:
            notes.append(f"{count} {note}")
    return periods


def _own_end(event: Event, following: Event | None, has_ups: bool) -> float | None:
    """The end that an outage's duration gives, where the log lacks the event that ended it."""
    if event.duration is None or event.state in ("up", "unknown"):
        return None
    end = event.time + event.duration
    if following is None:
        # In a whole log, the last event's duration is the time so far.
        return None if has_ups else end
    if not has_ups:
        return min(end, following.time)
    return end if event.duration and end + _ROUNDING < following.time else None


def _direction(logs: Iterable[list[Event]]) -> int:
    """Positive if the file mostly runs forward in time, and negative if it mostly runs backward."""
    clear = ([event.time for event in log if event.time == event.late_time] for log in logs)
    return sum((one < two) - (one > two) for times in clear for one, two in pairwise(times))


def _in_order(log: list[Event], direction: int) -> list[Event]:
    """A log that is in order settles equal times, and those of a repeated hour, by that order."""
    ordered: list[Event] = []
    for event in reversed(log) if direction < 0 else log:
        before = ordered[-1].time if ordered else -inf
        if event.late_time < before or (event.time == before and direction == 0):
            return _sorted(log)
        ordered.append(event if event.time >= before else event._replace(time=event.late_time))
    return ordered


def _sorted(log: list[Event]) -> list[Event]:
    """Events of one time are taken for a change and its reversal."""
    ordered: list[Event] = []
    for _, tied in groupby(sorted(log, key=attrgetter("time")), key=attrgetter("time")):
        before = ordered[-1].state if ordered else "up"
        events = list(tied)
        ordered += [event for event in events if event.state != before]
        ordered += [event for event in events if event.state == before]
    return ordered
