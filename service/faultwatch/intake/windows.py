"""One-off maintenance windows. Each is a source of its own, so that it can be moved or removed by name."""

from hashlib import sha256
from typing import Annotated, Self

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from faultwatch.errors import NotFound
from faultwatch.intake.admission import check_window_start
from faultwatch.intake.observations import Intake
from faultwatch.intake.opening import opening_time
from faultwatch.live.replica import Replica
from faultwatch_collectors import Window
from faultwatch_models import InputError, Problem
from faultwatch_models.errors import unknown
from faultwatch_models.status.observation import DEFAULT_WINDOW, Detail
from faultwatch_models.values import DAY, Name, PositiveDuration, Record, Time, format_time

PREFIX = "window:"

_MAX_DURATION = 366 * DAY


class OneOffWindow(Record):
    components: tuple[Name, ...] = Field(min_length=1, max_length=10_000)
    start: Time | None = Field(None, description="Now, if not given.")
    end: Time | None = None
    duration: PositiveDuration | None = Field(None, description="In place of `end`. 4h, if neither is given.")
    name: Annotated[Name, Field(max_length=200)] | None = Field(
        None, description="It replaces the window of this name. One is made up, if not given."
    )
    detail: Detail = None

    @model_validator(mode="after")
    def _ends_once(self) -> Self:
        if self.end is not None and self.duration:
            raise ValueError("give end or duration, not both")
        return self


class WindowReceiptJson(TypedDict):
    """The window as it was stored, and which of its components no model names."""

    name: str
    components: list[str]
    start: str
    end: str
    unused: list[str]


async def add_window(intake: Intake, replica: Replica, window: OneOffWindow) -> WindowReceiptJson:
    start = intake.clock() if window.start is None else window.start
    end = start + (window.duration or DEFAULT_WINDOW) if window.end is None else window.end
    if not start < end <= start + _MAX_DURATION:
        message = f"a window must end later than it starts ({format_time(start)}), and within a year of that"
        raise InputError(Problem(message, ("duration" if window.duration else "end",)))
    check_window_start(start, intake.clock())
    components = sorted(set(window.components))
    # Sending the same window again gives the same name, and so no second window.
    name = window.name or sha256(repr((components, start, end)).encode()).hexdigest()[:8]
    windows = [
        Window(
            component=each,
            start=opening_time(replica.components.view(each), start) if window.start is None else start,
            end=end,
            detail=window.detail,
        )
        for each in components
    ]
    await intake.schedule(
        PREFIX + name, windows, replica.follower.ledger.scheduled_by(PREFIX + name, intake.clock())
    )
    return WindowReceiptJson(
        name=name,
        components=components,
        start=format_time(min(each.start for each in windows)),
        end=format_time(end),
        unused=intake.unused(components),
    )


async def remove_window(intake: Intake, replica: Replica, name: str) -> None:
    """One that is open ends now; the time for which it was open stays maintenance."""
    await replica.follower.catch_up()
    now = intake.clock()
    if not (components := replica.follower.ledger.scheduled_by(PREFIX + name, now)):
        raise NotFound(unknown("window", name, replica.components.windows(now, PREFIX)))
    await intake.schedule(PREFIX + name, [], components)
