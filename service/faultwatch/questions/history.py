"""A tree's risk history: each step, with its cause."""

from math import inf
from typing import Self

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from faultwatch.jobs.recording import history_name
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.monitor import Monitor
from faultwatch.questions.overview import TreeHeaderJson, tree_header
from faultwatch.store.risk_history import StepCause, StepFiguresJson, StepJson
from faultwatch_models import Status
from faultwatch_models.values import DAY, PositiveDuration, Record, Time, format_time


class Period(Record):
    start: Time | None = Field(None, alias="from")
    end: Time | None = Field(None, alias="to", description="Now, if not given.")
    last: PositiveDuration | None = Field(None, description="In place of `from`. 24h, if neither is given.")

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.start is not None and self.last:
            raise ValueError("give from or last, not both")
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise ValueError("to must be later than from")
        return self


class InputStatusJson(TypedDict):
    component: str
    status: Status
    stale: bool


class ChangeJson(InputStatusJson):
    time: str
    source: str | None
    detail: str | None


class HistoryStepJson(StepFiguresJson):
    time: str
    cause: StepCause
    changes: list[ChangeJson]
    out: list[InputStatusJson]
    inventory: list[str]
    """What changed in the inventory of a discovered model."""


_RangeJson = TypedDict("_RangeJson", {"from": str, "to": str})


class HistoryReply(TreeHeaderJson, _RangeJson):
    steps: list[HistoryStepJson]


def _step_json(step: StepJson, snapshot: StateSnapshot) -> HistoryStepJson:
    def is_symptom(name: str, time: float) -> bool:
        return any(each.start <= time <= each.end for each in snapshot.view(name).symptoms)

    # Lists of changes are cut short, so causes come first.
    changes = sorted(step["changes"], key=lambda each: is_symptom(each["component"], each["time"]))
    return {
        "probability": step["probability"],
        "baseline": step["baseline"],
        "ratio": step["ratio"],
        "level": step["level"],
        "failures_to_outage": step["failures_to_outage"],
        "occurred": step["occurred"],
        "planned": step["planned"],
        "exact": step["exact"],
        "out": [{"component": name, "status": s, "stale": stale} for name, (s, stale) in step["out"].items()],
        "time": format_time(step["time"]),
        "cause": step["cause"],
        "inventory": step.get("inventory", []),
        "changes": [{**change, "time": format_time(change["time"])} for change in changes],
    }


async def history(monitor: Monitor, key: AnalysisKey, period: Period) -> HistoryReply:
    """The first step is the one that held at the start, and so may be older."""
    result = await monitor.replica.result(key)
    await monitor.recorder.flush()
    end = monitor.replica.clock() if period.end is None else period.end
    start = max(end - (period.last or DAY), 0.0) if period.start is None else period.start
    # After the clock has gone back, the latest steps are dated in the future. They are shown as of now.
    steps = await monitor.store.history.between(history_name(key), start, inf if period.end is None else end)
    snapshot = monitor.replica.state.snapshot()
    return {
        **tree_header(monitor, key, result),
        "from": format_time(start),
        "to": format_time(end),
        "steps": [_step_json({**step, "time": min(step["time"], end)}, snapshot) for step in steps],
    }
