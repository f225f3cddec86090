"""The base class of probes, which handles timeouts, failed connections and repeated failures."""

import time
from abc import abstractmethod
from typing import Self

from pydantic import Field, model_validator

from faultwatch_collectors.collector import Collector, Context
from faultwatch_collectors.delays import tolerated_delay
from faultwatch_collectors.network.failures import failure_reason
from faultwatch_collectors.network.plain_text import one_line
from faultwatch_collectors.network.routes import reachable
from faultwatch_models.status.condition import Status
from faultwatch_models.status.observation import Observation
from faultwatch_models.values import Name, PositiveDuration, format_duration


class Probe(Collector):
    """A collector that checks one component. No answer in time, or an `OSError` not ours, is down."""

    component: Name
    failures_before_down: int = Field(1, ge=1, le=1000)
    slow_after: PositiveDuration | None = None

    @abstractmethod
    async def check(self, context: Context) -> tuple[Status, str]:
        """The component's status, and a few words on why."""

    @property
    def components(self) -> frozenset[str]:
        return frozenset([self.component])

    @property
    def time_to_live(self) -> float:
        # The probe is silent while it counts failures, and must not go stale meanwhile.
        return self.ttl or (self.failures_before_down + 2) * self.cadence

    @model_validator(mode="after")
    def _check_slow_after(self) -> Self:
        if self.slow_after and self.slow_after >= self.time_limit:
            limit = format_duration(self.time_limit)
            raise ValueError(f"slow_after must be shorter than timeout ({limit}), after which it is down")
        return self

    async def collect(self, context: Context) -> list[Observation]:
        status, detail = await self._timed_check(context)
        detail = one_line(context.redact(detail))
        observation = Observation(component=self.component, status=status, detail=detail)
        if status is Status.DOWN and self.failures_before_down > 1:
            return self._debounce(observation, context)
        context.state.pop("failures", None)
        return [observation]

    async def _timed_check(self, context: Context) -> tuple[Status, str]:
        started, answered = time.monotonic(), False
        try:
            async with context.delay.timeout(self.time_limit):
                status, detail = await self.check(context)
            answered = True
        except TimeoutError as timeout:
            status, detail = Status.DOWN, self._timeout_detail(timeout)
        except OSError as error:
            status, detail = Status.DOWN, failure_reason(error, has_route=bool(context.peers))
        elapsed = time.monotonic() - started
        # A server hangs up on a client that stalls, and a command that is frozen with us times out.
        if status is not Status.UP and context.delay.stalled > tolerated_delay(self.time_limit):
            raise context.delay.error()
        await self._rule_out_own_trouble(context, status, answered=answered)
        if status is Status.UP and self.slow_after and elapsed > self.slow_after:
            if elapsed - context.delay.seconds <= self.slow_after:
                raise context.delay.error()
            return Status.DEGRADED, f"{detail}; slow, at {format_duration(elapsed)}"
        return status, detail

    def _timeout_detail(self, timeout: TimeoutError) -> str:
        return f"no answer in {format_duration(self.time_limit)}"

    async def _rule_out_own_trouble(self, context: Context, status: Status, *, answered: bool) -> None:
        """Raises `CannotTell` if the check's result may be due to this machine's network."""
        if not answered:
            reachable(context.peers)

    def _debounce(self, failure: Observation, context: Context) -> list[Observation]:
        count, first = context.state.get("failures", (0, context.now))
        context.state["failures"] = [min(count + 1, self.failures_before_down), first]
        if count + 1 < self.failures_before_down:
            return []
        # The outage began with the first failure, unless nobody was looking for much of the time since.
        if count < self.failures_before_down and context.now - first <= self.time_to_live:
            return [failure.model_copy(update={"time": first}), failure]
        return [failure]
