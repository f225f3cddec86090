"""Tracks the time ranges still to be backfilled from Prometheus, and joins samples into runs."""

from collections.abc import Iterable, Iterator
from math import ceil
from typing import Any, NamedTuple

from faultwatch_models.status.condition import Status

MAX_POINTS = 11_000
"""Prometheus refuses a range query with more steps than this."""

_SAMPLES_PER_QUERY = 100_000
_MAX_GAPS = 100


class TimeRange(NamedTuple):
    """Samples are taken at `start`, and at each step after it that is before `end`."""

    start: int
    end: int
    before_first_run: bool


class StatusRun(NamedTuple):
    status: Status
    first: float
    last: float


class Backlog:
    """The ranges to backfill, kept in a collector's state. Times are whole seconds, so that ranges meet."""

    def __init__(self, state: dict[str, Any]) -> None:
        self._state = state

    def record_run(self, now: float, lookback: float, stale_after: float) -> None:
        """Queue the `lookback` before the collector's first run, and any gap since its last run."""
        state, oldest = self._state, int(now - lookback)
        gaps = [TimeRange(*gap) for gap in state.get("gaps", ())] if lookback else []
        covered = state.setdefault("covered_from", int(now))
        if lookback and oldest < covered:
            gaps.insert(0, TimeRange(max(oldest, 0), covered, before_first_run=True))
            state["covered_from"] = oldest
        last = state.get("last_look", now)
        if lookback and now - last > stale_after:
            gaps.append(TimeRange(max(int(last) + 1, oldest), int(now), before_first_run=False))
        gaps = [gap for gap in gaps if gap.start < gap.end]
        # The first is kept, since it may be the whole of the past.
        del gaps[1:-_MAX_GAPS]
        state.update(last_look=now, gaps=[list(gap) for gap in gaps])

    def __bool__(self) -> bool:
        return bool(self._state["gaps"])

    def next_range(self, step: int, series: int) -> TimeRange:
        """The newest range that one query can hold. Recent evidence weighs most, so it comes first."""
        gap = TimeRange(*self._state["gaps"][-1])
        points = min(MAX_POINTS, _SAMPLES_PER_QUERY // max(series, 1)) >> ceil(self._halvings)
        return gap._replace(start=max(gap.start, gap.end - max(points, 1) * step))

    def mark_done(self, time_range: TimeRange) -> None:
        gaps = self._state["gaps"]
        gaps[-1][1] = time_range.start
        if gaps[-1][0] >= time_range.start:
            gaps.pop()
        # The trouble may have passed, so ranges slowly grow again.
        self._state["halvings"] = max(self._halvings - 1 / 16, 0) if gaps else 0

    def halve_range(self) -> None:
        self._state["halvings"] = min(ceil(self._halvings) + 1, MAX_POINTS.bit_length())

    @property
    def _halvings(self) -> float:
        return float(self._state.get("halvings", 0))


def status_runs(samples: Iterable[tuple[float, Status | None]], step: float) -> Iterator[StatusRun]:
    """Join neighbouring samples of one status. A missing sample, or one that says nothing, ends a run."""
    run = None
    for time, status in samples:
        if run and status is run.status and time - run.last < 1.5 * step:
            run = StatusRun(run.status, run.first, time)
            continue
        if run:
            yield run
        run = StatusRun(status, time, time) if status else None
    if run:
        yield run
