"""The times of a plan's tasks, as JSON and as maintenance windows."""

from collections.abc import Iterator

import numpy as np
from typing_extensions import TypedDict

from faultwatch_models.engine.results import Floats
from faultwatch_models.errors import InputError
from faultwatch_models.plans.options import DEFAULT_SAMPLES, MAX_DRAWS, Options
from faultwatch_models.plans.schedule.precedence import INSTANT, Precedence
from faultwatch_models.plans.schedule.simulation import draw_durations, mean_durations
from faultwatch_models.plans.schema import Plan
from faultwatch_models.status.schedule import Window
from faultwatch_models.values import format_time

_QUANTILES = (0.05, 0.5, 0.8, 0.95, 0.99)
_BINS = 20


class PlanWindowJson(TypedDict):
    start: str
    end: str
    duration_seconds: float
    spare_seconds: float


class TaskJson(TypedDict):
    task: str
    description: str | None
    after: list[str]
    takes_out: list[str]
    start: str
    finish: str
    duration_seconds: float
    earliest_start_seconds: float
    earliest_finish_seconds: float
    latest_start_seconds: float
    latest_finish_seconds: float
    slack_seconds: float
    free_slack_seconds: float
    p95_finish_seconds: float
    critical: bool
    criticality: float


class DurationBinJson(TypedDict):
    from_seconds: float
    to_seconds: float
    probability: float


class SimulationJson(TypedDict):
    """The distribution of a plan's duration."""

    samples: int
    seed: int
    mean_seconds: float
    standard_deviation_seconds: float
    quantile_seconds: dict[str, float]
    overrun_probability: float | None
    histogram: list[DurationBinJson]


class TimetableJson(TypedDict):
    name: str
    description: str | None
    start: str
    finish: str
    duration_seconds: float
    window: PlanWindowJson | None
    critical_path: list[str]
    tasks: list[TaskJson]
    simulation: SimulationJson


def windows_of(plan: Plan, start: float) -> list[Window]:
    """The maintenance that the plan's schedule amounts to."""
    times = Precedence.of(plan).earliest(mean_durations(plan))
    # Sums that should be equal may differ in their last digit, and an overlap that short is no outage.
    starts, finishes = ((start + each[0].round(3)).tolist() for each in times)
    rows = zip(plan.tasks.items(), starts, finishes, strict=True)
    return [
        Window.model_construct(component=component, start=begins, end=ends, detail=f"{plan.name}: {name}")
        for (name, task), begins, ends in rows
        for component in dict.fromkeys(task.takes_out)
        if ends > begins
    ]


class Timetable:
    """Simulated runs of a plan. The first is the schedule, with each task at its mean duration."""

    def __init__(self, plan: Plan, options: Options) -> None:
        assert plan.window.start is not None
        self.plan, self.start, self._seed = plan, plan.window.start, options.seed
        most = MAX_DRAWS // len(plan.tasks)
        self.samples = options.samples or min(DEFAULT_SAMPLES, most)
        if self.samples > most:
            raise InputError(f"a plan of {len(plan.tasks)} tasks can have at most {most} samples")
        self._precedence = Precedence.of(plan)
        durations = np.vstack([mean_durations(plan), draw_durations(plan, self.samples, options.seed)])
        self.times = self._precedence.earliest(durations)
        self._slack = self._precedence.slack(durations, self.times)
        self.lengths: Floats = self.times.finish.max(axis=1)
        self.finish = self.start + float(self.lengths[0])

    def at(self, seconds: float) -> str:
        return format_time(round(self.start + seconds, 3))

    def to_json(self) -> TimetableJson:
        plan, names, length = self.plan, list(self.plan.tasks), self.plan.window.length
        path = self._precedence.critical_path(self.times.start[0], self.times.finish[0])
        window = None
        if length:
            spare = length - float(self.lengths[0])
            window = PlanWindowJson(
                start=self.at(0), end=self.at(length), duration_seconds=length, spare_seconds=spare
            )
        return {
            "name": plan.name,
            "description": plan.description,
            "start": self.at(0),
            "finish": self.at(self.lengths[0]),
            "duration_seconds": float(self.lengths[0]),
            "window": window,
            "critical_path": [names[task] for task in path],
            "tasks": list(self._tasks()),
            "simulation": self._simulation(),
        }

    def _tasks(self) -> Iterator[TaskJson]:
        start, finish, slack = self.times.start[0], self.times.finish[0], self._slack[0]
        free = self._precedence.free_slack(start, finish)
        criticality = (self._slack[1:] == 0).mean(axis=0)
        late = np.quantile(self.times.finish[1:], 0.95, axis=0)
        for column, (name, task) in enumerate(self.plan.tasks.items()):
            yield {
                "task": name,
                "description": task.description,
                "after": list(task.after),
                "takes_out": list(task.takes_out),
                "start": self.at(start[column]),
                "finish": self.at(finish[column]),
                "duration_seconds": float(task.duration.mean),
                "earliest_start_seconds": float(start[column]),
                "earliest_finish_seconds": float(finish[column]),
                "latest_start_seconds": float(start[column] + slack[column]),
                "latest_finish_seconds": float(finish[column] + slack[column]),
                "slack_seconds": float(slack[column]),
                "free_slack_seconds": float(free[column]),
                "p95_finish_seconds": float(late[column]),
                "critical": bool(slack[column] == 0),
                "criticality": float(criticality[column]),
            }

    def _simulation(self) -> SimulationJson:
        lengths, window = self.lengths[1:], self.plan.window.length
        varies = np.ptp(lengths) > INSTANT
        counts, edges = np.histogram(lengths, _BINS) if varies else ([len(lengths)], lengths[:2])
        return {
            "samples": self.samples,
            "seed": self._seed,
            "mean_seconds": float(lengths.mean()),
            "standard_deviation_seconds": float(lengths.std()) if varies else 0.0,
            "quantile_seconds": dict(
                zip(map(str, _QUANTILES), np.quantile(lengths, _QUANTILES).tolist(), strict=True)
            ),
            "overrun_probability": float((lengths > window + INSTANT).mean()) if window else None,
            "histogram": [
                {
                    "from_seconds": float(low),
                    "to_seconds": float(high),
                    "probability": int(count) / len(lengths),
                }
                for low, high, count in zip(edges, edges[1:], counts, strict=False)
            ],
        }
