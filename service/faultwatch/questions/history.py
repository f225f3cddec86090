"""How has a tree's risk changed, and what caused each step?"""

from typing import Any, Self

from pydantic import Field, model_validator

from faultwatch.jobs.recording import name_of
from faultwatch.live.models.compiler import Key
from faultwatch.monitor import Monitor
from faultwatch.questions.overview import heading, when
from faultwatch.store.risk_history import Step
from faultwatch_models.values import PositiveDuration, Record, Time

_DAY = 86400.0


class Period(Record):
    start: Time | None = Field(None, alias="from")
    end: Time | None = Field(None, alias="to", description="Now, if not given.")
    last: PositiveDuration | None = Field(None, description="In place of `from`. 24h, if neither is given.")

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.start is not None and self.last:
            raise ValueError("give from or last, not both")
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise ValueError("to must be later than from")
        return self


def _shown(step: Step) -> dict[str, Any]:
    figures = {key: value for key, value in step.items() if key != "version"}
    return figures | {
        "time": when(step["time"]),
        "changes": [change | {"time": when(change["time"])} for change in step["changes"]],
        "out": [{"component": name, "status": s, "stale": stale} for name, (s, stale) in step["out"].items()],
    }


async def history(monitor: Monitor, key: Key, period: Period) -> dict[str, Any]:
    """The first step is the one that held at the start, and so may be older."""
    result = await monitor.replica.result(key)
    await monitor.recorder.flush()
    end = monitor.replica.clock() if period.end is None else period.end
    start = max(end - (period.last or _DAY), 0.0) if period.start is None else period.start
    steps = await monitor.store.steps.between(name_of(key), start, end)
    return heading(monitor, key, result) | {
        "from": when(start),
        "to": when(end),
        "steps": list(map(_shown, steps)),
    }
