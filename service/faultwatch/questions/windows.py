"""The open and coming maintenance windows of every source, and the outages that they will bring."""

import asyncio
from collections.abc import Collection, Sequence
from math import inf

from typing_extensions import TypedDict

from faultwatch.doubts import TrustJson, doubt_sentences, trust
from faultwatch.intake.windows import PREFIX, OneOffWindow, WindowReceiptJson, add_window
from faultwatch.live.incidents.scheduled import Outages, unless_restored
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.replica import Replica
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.logs import single_line
from faultwatch.monitor import Monitor
from faultwatch.questions.overview import models_naming, optional_time, subjects_of
from faultwatch_models.formatting import format_count, format_names
from faultwatch_models.incidents.episodes import causes_of
from faultwatch_models.incidents.scheduled import ScheduledOutage
from faultwatch_models.values import format_time, parse_time

_MAX_WARNINGS = 10


class WindowJson(TypedDict):
    component: str
    start: str
    end: str | None
    open: bool
    source: str
    name: str | None
    detail: str | None


class ScheduledOutageJson(TypedDict):
    """`unless_restored` names the causes, out now, that it also takes."""

    model: str
    tree: str
    start: str
    end: str | None
    open: bool
    windows: list[WindowJson]
    unless_restored: list[str]


class ComingOutagesJson(TrustJson):
    """Those that windows alone bring, and those that they bring if what has failed stays so."""

    scheduled_outages: list[ScheduledOutageJson]
    outages_unless_restored: list[ScheduledOutageJson]


class WindowsReply(ComingOutagesJson):
    windows: list[WindowJson]


class WindowReply(WindowReceiptJson, ComingOutagesJson):
    warnings: list[str]


def list_windows(replica: Replica) -> list[WindowJson]:
    """Soonest first. A window has a `name` if it was added by one, and can then be removed by it."""
    now = replica.clock()
    found = [
        (start, component, source, end, detail)
        for source, windows in replica.components.windows(now).items()
        for start, end, component, detail in windows
    ]
    return [
        {
            "component": component,
            "start": format_time(start),
            "end": optional_time(end),
            "open": start <= now,
            "source": source,
            "name": source.removeprefix(PREFIX) if source.startswith(PREFIX) else None,
            "detail": detail or None,
        }
        for start, component, source, end, detail in sorted(found)
    ]


async def windows(monitor: Monitor) -> WindowsReply:
    outages = await coming_outages(monitor)
    return {"windows": list_windows(monitor.replica), **outages}


async def schedule_window(monitor: Monitor, window: OneOffWindow) -> WindowReply:
    """It is accepted whatever it brings. The reply has the outages in which it has a part."""
    receipt = await add_window(monitor.intake, monitor.replica, window)
    outages = await coming_outages(monitor, receipt["components"])
    warnings = doubt_sentences(outages)
    for listed in (outages["scheduled_outages"], outages["outages_unless_restored"]):
        listed[:] = [each for each in listed if any(w["name"] == receipt["name"] for w in each["windows"])]
        warnings += [_warning(each, receipt["name"]) for each in listed[:_MAX_WARNINGS]]
        if (more := len(listed) - _MAX_WARNINGS) > 0:
            warnings.append(f"This window has a part in {format_count(more, 'further outage')}.")
    return {**receipt, **outages, "warnings": warnings}


async def coming_outages(monitor: Monitor, components: Collection[str] | None = None) -> ComingOutagesJson:
    """With `components`, only models that windows of these touch are looked at."""
    replica = monitor.replica
    snapshot, rows = replica.state.snapshot(), list_windows(replica)
    work = monitor.scheduled_outages.work(snapshot)
    asked = work.windows.keys() if components is None else work.windows.keys() & components
    taken_out = {each for name in asked for each in work.dependents.of(name)}
    subjects, gaps = await subjects_of(monitor, models_naming(replica.catalog, taken_out))

    def find() -> ComingOutagesJson:
        alone = monitor.scheduled_outages.by_windows(subjects, work)
        return {
            "scheduled_outages": _outages_json(alone, rows, snapshot),
            "outages_unless_restored": _outages_json(
                unless_restored(subjects, work, snapshot), rows, snapshot
            ),
            **trust(doubts),
        }

    doubts = [*monitor.doubts, *gaps]
    return await asyncio.to_thread(find)


def _outages_json(
    outages: Outages, rows: Sequence[WindowJson], snapshot: StateSnapshot
) -> list[ScheduledOutageJson]:
    timed: dict[str, list[tuple[float, float, int]]] = {}
    for index, row in enumerate(rows):
        end = parse_time(row["end"]) if row["end"] else inf
        timed.setdefault(row["component"], []).append((parse_time(row["start"]), end, index))

    def as_json(key: AnalysisKey, outage: ScheduledOutage) -> ScheduledOutageJson:
        start, end = format_time(outage.start), optional_time(outage.end)
        # The rows' times are rounded, so a window that only abuts the outage is told by times rounded alike.
        first, last = max(parse_time(start), snapshot.now), parse_time(end) if end else inf
        candidates = (each for name in outage.components for each in timed.get(name, ()))
        indices = sorted(index for opens, closes, index in candidates if opens < last and closes > first)
        causes = {cause for name in outage.failed for cause in causes_of(name, snapshot.view(name).condition)}
        return {
            "model": key.model,
            "tree": key.name,
            "start": start,
            "end": end,
            "open": outage.start <= snapshot.now,
            "windows": [rows[index] for index in indices],
            "unless_restored": sorted(causes),
        }

    coming = [(key, each) for key, listed in outages.items() for each in listed if each.end > snapshot.now]
    return [as_json(*pair) for pair in sorted(coming, key=lambda pair: (pair[1].start, pair[0]))]


def _to_the_second(time: str) -> str:
    return format_time(int(parse_time(time)))


def _warning(outage: ScheduledOutageJson, name: str) -> str:
    others: dict[str, list[str]] = {}
    for row in outage["windows"]:
        if row["name"] != name:
            label = f"window {row['name']}" if row["name"] else f"the window of {row['source']}"
            others.setdefault(label, []).append(row["component"])
    named = [f"{label} ({format_names(sorted(set(each)), 3)})" for label, each in others.items()]
    text = f"{outage['model']}/{outage['tree']} will be down from {_to_the_second(outage['start'])}"
    text += f" to {_to_the_second(outage['end'])}" if outage["end"] else ", with no end"
    text += f", by this window and {format_names(named, 5)}" if named else ", by this window"
    if failed := outage["unless_restored"]:
        text += f", if {format_names(failed, 5)} {'is' if len(failed) == 1 else 'are'} still out"
    return single_line(f"{text}.")
