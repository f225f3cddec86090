"""Builds a schedule from windows, limited in how far ahead it reaches and in how many it lists."""

from collections.abc import Iterable

from faultwatch_collectors.collector import Context
from faultwatch_models.status.schedule import Schedule, Window
from faultwatch_models.values import DAY, format_time

HORIZON = 35 * DAY
"""Enough for a month's forecast, and for the windows to go on while a calendar cannot be read."""

MAX_WINDOWS = 10_000


def schedule_of(windows: Iterable[Window], context: Context) -> Schedule:
    """The open and coming windows, earliest first."""
    listed = sorted(
        (window for window in windows if window.end > context.now and window.start < context.now + HORIZON),
        key=lambda window: (window.start, window.component, window.end),
    )
    if len(listed) > MAX_WINDOWS:
        cut = format_time(listed[MAX_WINDOWS].start)
        context.warn(f"more than {MAX_WINDOWS} windows lie ahead; those from {cut} on are not listed yet")
    return Schedule(windows=tuple(listed[:MAX_WINDOWS]))
