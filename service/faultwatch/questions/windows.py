"""The open and coming maintenance windows of every source."""

from typing_extensions import TypedDict

from faultwatch.intake.windows import PREFIX
from faultwatch.live.replica import Replica
from faultwatch.questions.overview import optional_time
from faultwatch_models.values import format_time


class WindowJson(TypedDict):
    component: str
    start: str
    end: str | None
    open: bool
    source: str
    name: str | None
    detail: str | None


class WindowsReply(TypedDict):
    windows: list[WindowJson]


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
