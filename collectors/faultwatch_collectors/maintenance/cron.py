"""`type: cron`: a window of fixed length each time that a cron expression fires, in a given zone."""

from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import islice, takewhile
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import Field, field_validator

from faultwatch_collectors.collector import Collector, Context, Several
from faultwatch_collectors.maintenance.schedule import HORIZON, MAX_WINDOWS, schedule_of
from faultwatch_collectors.zones import Zone
from faultwatch_models.status.observation import Detail
from faultwatch_models.status.periods import Periods
from faultwatch_models.status.schedule import Schedule, Window
from faultwatch_models.values import Name, PositiveDuration, format_duration

_SHORTHANDS = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
}
# The expression is walked by the wall clock, which may jump just where the walk begins.
_CLOCK_CHANGE = 3 * 3600


class CronWindows(Collector):
    component: Several[Name]
    schedule: str
    duration: PositiveDuration = Field(le=366 * 86400)
    timezone: Zone = "UTC"
    detail: Detail = None
    interval: PositiveDuration = 3600.0

    @field_validator("schedule")
    @classmethod
    def _parse_schedule(cls, schedule: str) -> str:
        expression = _SHORTHANDS.get(schedule.strip().lower(), " ".join(schedule.split()))
        hint = 'write minute, hour, day, month and weekday, as in "40 19 * * SAT"'
        if len(expression.split()) != 5:
            raise ValueError(f"{schedule!r} does not have five fields; {hint}")
        try:
            next(CronSim(expression, datetime(2000, 1, 1, tzinfo=UTC)))
        except CronSimError as error:
            raise ValueError(f"{schedule!r}: {str(error).lower()}; {hint}") from None
        except StopIteration:
            raise ValueError(f"{schedule!r} never fires") from None
        return expression

    @property
    def target(self) -> str:
        return f"{','.join(self.component)}:{self.schedule}"

    @property
    def components(self) -> frozenset[str]:
        return frozenset(self.component)

    async def collect(self, context: Context) -> list[Schedule]:
        return [await self.in_thread(lambda: schedule_of(self._windows(context.now), context))]

    def _windows(self, now: float) -> Iterator[Window]:
        since = datetime.fromtimestamp(now - self.duration - _CLOCK_CHANGE, ZoneInfo(self.timezone))
        starts = (start.timestamp() for start in CronSim(self.schedule, since))
        # Adding to the timestamp, not to the local time, keeps the length exact across a change of clocks.
        periods = Periods((at, at + self.duration) for at in takewhile(lambda at: at < now + HORIZON, starts))
        detail = self.detail or f"{self.schedule} ({self.timezone}) for {format_duration(self.duration)}"
        coming = ((start, end) for start, end in periods if end > now)
        for start, end in islice(coming, MAX_WINDOWS // len(self.component) + 1):
            for component in self.component:
                yield Window(component=component, start=start, end=end, detail=detail)
