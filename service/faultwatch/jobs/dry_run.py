"""Runs collectors once, with no store, and describes what each would say."""

import asyncio
import time
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Literal, TypedDict

from faultwatch_collectors import Collector, Context, Observation, Probe, Schedule, isolation
from faultwatch_collectors.line_report import LineCountsJson, LineSample, LineSamples
from faultwatch_collectors.logs.follower import LogFollower
from faultwatch_models import FaultwatchError
from faultwatch_models.formatting import format_count
from faultwatch_models.values import format_duration, format_time

_MAX_AT_ONCE = 20
_MAX_LINE_LENGTH = 1000


class SaidJson(TypedDict):
    component: str
    status: str
    time: str
    source: str
    detail: str | None


class WindowJson(TypedDict):
    component: str
    start: str
    end: str
    detail: str | None


class LineJson(TypedDict):
    file: str
    byte: int
    text: str
    reason: str
    component: str | None
    status: str | None
    time: str | None


class DryRunJson(TypedDict):
    name: str
    type: str
    outcome: Literal["ran", "passive", "cannot_tell"]
    error: str | None
    warnings: list[str]
    notes: list[str]
    observations: list[SaidJson]
    """The latest about each component from each source."""
    windows: list[WindowJson]
    unmodelled: list[str]
    lines: LineCountsJson | None
    samples: dict[str, list[LineJson]]


async def dry_run(
    collectors: Iterable[Collector], folder: Path, modelled: Collection[str] | None, samples: int
) -> list[DryRunJson]:
    """`modelled` is None if it is not known which components the models name."""
    # Reading a log holds the interpreter, which would delay a probe beside it.
    probes, logs = asyncio.Semaphore(_MAX_AT_ONCE), asyncio.Semaphore(1)
    trials = [_Trial(collector, folder, samples) for collector in collectors]

    async def run(trial: _Trial) -> None:
        async with logs if trial.is_log else probes:
            await trial.run()

    for is_log in (False, True):
        await asyncio.gather(*(run(trial) for trial in trials if trial.is_log == is_log))
    return [trial.describe(modelled) for trial in trials]


class _Trial:
    def __init__(self, collector: Collector, folder: Path, samples: int) -> None:
        self.is_log = isinstance(collector, LogFollower)
        self._collector = collector
        self._context = Context(time.time(), folder=folder)
        self._context.samples = self._samples = LineSamples(samples)
        self._latest: dict[tuple[str, str], Observation] = {}
        self._schedule: Schedule | None = None
        self._notes: list[str] = []
        self._error: str | None = None

    async def run(self) -> None:
        collector, context = self._eager(), self._context
        if not collector.runs_at_intervals:
            self._notes.append(f"It only listens, at POST /api/v1/collectors/{collector.source}/webhook.")
            return
        deadline = time.monotonic() + collector.time_limit
        try:
            self._keep(await isolation.collect(collector, context))
            while context.more and self.is_log and time.monotonic() < deadline:
                context.more = False
                self._keep(await isolation.collect(collector, context))
        except FaultwatchError as error:
            self._error = context.redact(str(error))
        if context.more and self.is_log:
            limit = format_duration(collector.time_limit)
            context.warn(f"the newest lines were not reached in {limit}; raise timeout, or narrow path")
        elif context.more:
            self._notes.append("The service would go on to read more.")

    def _eager(self) -> Collector:
        """The collector without the settings that would keep a first run silent."""
        collector = self._collector
        if isinstance(collector, Probe) and collector.failures_before_down > 1:
            failures = format_count(collector.failures_before_down, "failure")
            self._notes.append(f"The service says down only after {failures} in a row.")
            return collector.model_copy(update={"failures_before_down": 1})
        if isinstance(collector, LogFollower) and collector.start == "end":
            self._notes.append("The service would skip these lines, because of start: end.")
            return collector.model_copy(update={"start": "beginning"})
        return collector

    def _keep(self, found: Sequence[object]) -> None:
        now = self._context.now
        for each in found:
            if isinstance(each, Schedule):
                self._schedule = each
            elif isinstance(each, Observation):
                key = each.component, each.source or self._collector.source
                last = self._latest.get(key, each)
                if (each.time or now, each.seq) >= (last.time or now, last.seq):
                    self._latest[key] = each
            else:
                raise FaultwatchError(f"it gave a {type(each).__name__}, not an Observation or a Schedule")

    def describe(self, modelled: Collection[str] | None) -> DryRunJson:
        collector, context = self._collector, self._context
        windows = sorted(self._schedule.windows if self._schedule else (), key=lambda window: window.start)
        named = {component for component, _ in self._latest} | {window.component for window in windows}
        named.update(collector.components or ())
        samples = vars(self._samples) if context.lines else {}
        return {
            "name": collector.source,
            "type": collector.type,
            "outcome": "cannot_tell" if self._error else "ran" if collector.runs_at_intervals else "passive",
            "error": self._error,
            "warnings": context.problems,
            "notes": self._notes,
            "observations": [
                {
                    "component": context.redact(component),
                    "status": str(each.status),
                    "time": format_time(context.now if each.time is None else each.time),
                    "source": context.redact(source),
                    "detail": each.detail and context.redact(each.detail),
                }
                for (component, source), each in sorted(self._latest.items())
            ],
            "windows": [
                {
                    "component": context.redact(each.component),
                    "start": format_time(each.start),
                    "end": format_time(each.end),
                    "detail": each.detail and context.redact(each.detail),
                }
                for each in windows
            ],
            "unmodelled": [] if modelled is None else sorted(map(context.redact, named.difference(modelled))),
            "lines": context.lines.counts if context.lines else None,
            "samples": {kind: [self._line(each) for each in lines] for kind, lines in samples.items()},
        }

    def _line(self, sample: LineSample) -> LineJson:
        return {
            "file": sample.file,
            "byte": sample.offset,
            "text": self._context.redact(sample.text)[:_MAX_LINE_LENGTH],
            "reason": sample.reason,
            "component": sample.component,
            "status": sample.status and str(sample.status),
            "time": None if sample.time is None else format_time(sample.time),
        }
