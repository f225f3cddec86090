"""`type: prometheus`: each series of one PromQL query reports on a component."""

import math
import re
import time
from collections.abc import Iterator
from typing import NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import Field, FiniteFloat, field_validator, model_validator

from faultwatch_collectors.collector import CannotTell, Context
from faultwatch_collectors.monitoring.backfill import Backlog, TimeRange, status_runs
from faultwatch_collectors.monitoring.labels import LabelCollector, Labels, is_from_faultwatch
from faultwatch_collectors.monitoring.prometheus_api import (
    PartialReply,
    Samples,
    parse_series,
    send_query,
    whole_data,
)
from faultwatch_collectors.network.web import Reply, WebCollector
from faultwatch_collectors.patterns import Pattern
from faultwatch_models.status.condition import Status
from faultwatch_models.status.observation import Observation, StatusName
from faultwatch_models.values import Duration, PositiveDuration

_STRINGS_AND_COMMENTS = re.compile(r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`|#.*""")
_KUMA_METRIC = re.compile(r"\bmonitor_status\b")
_COUNTING = re.compile(r"\b(sum|count)(_over_time)?\b", re.IGNORECASE)
_COMPARING = re.compile(r"==|\bbool\b", re.IGNORECASE)
# Uptime Kuma's pending, which is a failed check that it is retrying, and its maintenance.
_KUMA_STATUSES = {2.0: Status.DEGRADED, 3.0: Status.MAINTENANCE}


class _Sample(NamedTuple):
    time: float
    value: float
    status: Status | None


class PrometheusQuery(LabelCollector, WebCollector):
    query: str = Field("up", min_length=1)
    down_below: FiniteFloat | None = None
    down_above: FiniteFloat | None = None
    degraded_below: FiniteFloat | None = None
    degraded_above: FiniteFloat | None = None
    statuses: dict[FiniteFloat, StatusName | None] = Field({})
    backfill: Duration = 0.0
    backfill_step: PositiveDuration | None = None
    harmless_warnings: Pattern | None = None
    list_query: str = ""

    @field_validator("query", "list_query")
    @classmethod
    def _check_query(cls, query: str) -> str:
        if re.search(r"\bfaultwatch_", _STRINGS_AND_COMMENTS.sub("", query)):
            raise ValueError("faultwatch cannot feed on its own metrics; to reuse a tree, use a transfer")
        return query.strip()

    @model_validator(mode="after")
    def _check_threshold_order(self) -> Self:
        floors = [limit for limit in (self.down_below, self.degraded_below) if limit is not None]
        ceilings = [limit for limit in (self.degraded_above, self.down_above) if limit is not None]
        if floors + ceilings != sorted(floors + ceilings):
            raise ValueError(
                "limits must rise in the order down_below, degraded_below, degraded_above, down_above"
            )
        if self.statuses and (floors or ceilings):
            raise ValueError("give statuses, or limits such as down_below, not both")
        return self

    @model_validator(mode="after")
    def _check_list_query(self) -> Self:
        if self.list_query and not self.lists:
            raise ValueError('list_query needs lists, such as lists: ["web/*"]')
        return self

    @property
    def target(self) -> str:
        server = super().target
        return f"{urlsplit(server).netloc or server}:{' '.join(self.query.split())}"

    def status_of(self, value: float) -> Status | None:
        """NaN and infinities come from dividing by zero, and say nothing."""
        if not math.isfinite(value):
            return None
        if self.statuses:
            return self.statuses.get(value)
        limits = (
            (Status.DOWN, self.down_below, self.down_above),
            (Status.DEGRADED, self.degraded_below, self.degraded_above),
        )
        if all(below is None and above is None for _, below, above in limits):
            return Status.UP if value >= 1 else Status.DEGRADED if value > 0 else Status.DOWN
        for status, below, above in limits:
            if (below is not None and value < below) or (above is not None and value > above):
                return status
        return Status.UP

    async def collect(self, context: Context) -> list[Observation]:
        deadline = time.monotonic() + self.time_limit
        reply = await send_query(self, context, "/api/v1/query", {"query": self.query})
        problems_before = len(context.problems)
        observations = await self.in_thread(lambda: list(self._current(reply, context)))
        # Series that were left out have been warned of, with the reason.
        if not observations and len(context.problems) == problems_before:
            context.warn("the query gave no series with a value")
        if self.list_query:
            context.listed = await self._list(context, (deadline - time.monotonic()) / 2)
        elif self.lists:
            context.listed = frozenset(each.component for each in observations)
        backlog = Backlog(context.state)
        backlog.record_run(context.now, self.backfill, self.time_to_live)
        # The past gets only part of the time that is left, so that it cannot cost us the present.
        if backlog and (spare := 0.7 * (deadline - time.monotonic())) > 0:
            observations = await self._backfill(backlog, len(observations), spare, context) + observations
        return observations

    async def _list(self, context: Context, seconds: float) -> frozenset[str]:
        """The components that `list_query` names. Its failure does not cost the run its observations."""
        try:
            params = {"query": self.list_query}
            reply = await send_query(self, context, "/api/v1/query", params, within=max(seconds, 0.001))
            series = self._named_series(reply, context, instant=True)
            return await self.in_thread(lambda: frozenset(component for component, _, _ in series))
        except CannotTell as error:
            context.warn(f"list_query: {error}")
            return frozenset()

    def _current(self, reply: Reply, context: Context) -> Iterator[Observation]:
        for component, source, samples in self._judged_series(reply, context, instant=True):
            for _, value, status in samples:
                if status:
                    yield Observation(component=component, status=status, source=source, detail=f"{value:g}")

    async def _backfill(
        self, backlog: Backlog, series: int, seconds: float, context: Context
    ) -> list[Observation]:
        step = max(round(self.backfill_step or self.interval), 1)
        span = backlog.next_range(step, series)
        params = {"start": str(span.start), "end": str(span.end - 1), "step": str(step)}
        try:
            reply = await send_query(
                self, context, "/api/v1/query_range", {"query": self.query, **params}, within=seconds
            )
            past = await self.in_thread(lambda: list(self._backfilled(reply, span, step, context)))
        except PartialReply as error:
            context.warn(f"backfill will try again: {error}")
            return []
        except CannotTell as error:
            # Servers limit samples, time and size, each with its own words; a shorter range helps with all.
            backlog.halve_range()
            context.warn(f"backfill will try a shorter range: {error}")
            return []
        backlog.mark_done(span)
        context.more = bool(backlog)
        return past

    def _backfilled(
        self, reply: Reply, span: TimeRange, step: int, context: Context
    ) -> Iterator[Observation]:
        for component, source, samples in self._judged_series(reply, context, instant=False):
            for run in status_runs(((sample.time, sample.status) for sample in samples), step):
                end = min(run.last + step, span.end)
                # The first run came within the second after the newest range, and no gap may open there.
                until = end + 1 if end == span.end else end
                yield Observation(
                    component=component,
                    status=run.status,
                    source=source,
                    time=run.first,
                    ttl=end - run.first + self.time_to_live,
                    # A host that was retired while down, before we ever looked, must not be down today.
                    # One that we have seen down stays so, as it would have if we had not been away.
                    until=until if span.before_first_run else None,
                    detail="backfilled",
                )

    def _named_series(
        self, reply: Reply, context: Context, *, instant: bool
    ) -> Iterator[tuple[str, Labels, Samples]]:
        data = whole_data(reply, context, self.harmless_warnings)
        for labels, samples in parse_series(reply, data, instant=instant):
            if is_from_faultwatch(labels):
                continue
            try:
                component = self.component_of(labels)
            except ValueError as error:
                context.warn(f"a series is left out: {error}")
                continue
            yield component, labels, samples

    def _judged_series(
        self, reply: Reply, context: Context, *, instant: bool
    ) -> Iterator[tuple[str, str, list[_Sample]]]:
        code = _STRINGS_AND_COMMENTS.sub("", self.query)
        reads_kuma = bool(_KUMA_METRIC.search(code)) and not _COMPARING.search(code)
        for component, labels, samples in self._named_series(reply, context, instant=instant):
            statuses = {value: self.status_of(value) for value in {value for _, value in samples}}
            if self.statuses:
                for value in sorted(filter(math.isfinite, statuses.keys() - self.statuses.keys())):
                    context.warn(f"{component}: the value {value:g} says nothing; add it to statuses")
            elif reads_kuma and _COUNTING.search(code):
                if "sum" in code.lower():
                    context.warn(
                        "a sum of monitor_status counts pending and maintenance as up; add == bool 1"
                    )
            elif reads_kuma or (labels.get("__name__") == "monitor_status" and "monitor_name" in labels):
                statuses |= {
                    value: to for value, to in _KUMA_STATUSES.items() if statuses.get(value) is Status.UP
                }
            judged = [_Sample(at, value, statuses[value]) for at, value in samples]
            yield component, self.source_of(labels), judged
