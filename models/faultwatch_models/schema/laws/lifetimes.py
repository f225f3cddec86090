"""The laws that a model file can name. Each reduces to an expression for the event's probability."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from faultwatch_models.schema.laws.distributions import Positive
from faultwatch_models.schema.laws.expressions import HOUR, MISSION_TIME, Term, apply
from faultwatch_models.values import Duration, PositiveDuration, Record

YEAR = 8760 * HOUR


class Exponential(Record):
    """Fails at a constant rate during a mission, and is not repaired."""

    mttf: PositiveDuration
    mission: PositiveDuration | None = None

    def term(self) -> Term:
        return apply("exponential", HOUR / self.mttf, _hours(self.mission))


class Phase(Record):
    """A Weibull hazard."""

    scale: PositiveDuration
    shape: Positive

    def hazard(self, start: float, mission: Term) -> Term:
        """The cumulative hazard over a mission that starts at this age in hours."""
        before, after = (
            apply("pow", apply("div", age, self.scale / HOUR), self.shape)
            for age in (start, apply("add", start, mission))
        )
        return apply("sub", after, before)


class _Ageing(Record):
    age: Duration = 0.0
    mission: PositiveDuration | None = None
    mttr: PositiveDuration | None = None

    def _term(self, phases: list[Phase]) -> Term:
        """The chance of failing in the mission or, with repair, the unavailability at its mean hazard."""
        mission = _hours(self.mission)
        first, *more = (phase.hazard(self.age / HOUR, mission) for phase in phases)
        hazard = apply("add", first, *more) if more else first
        if self.mttr is None:
            return apply("exponential", hazard, 1.0)
        down = apply("mul", hazard, self.mttr / HOUR)
        return apply("div", down, apply("add", mission, down))


class Weibull(_Ageing, Phase):
    """Has worked until `age`, and fails at a rate that changes with age."""

    def term(self) -> Term:
        return self._term([self])


class Bathtub(_Ageing):
    """Has worked until `age`, and can fail early, at random, or by wearing out."""

    early: Phase
    mttf: PositiveDuration
    wear: Phase

    @model_validator(mode="after")
    def _falls_then_rises(self) -> Self:
        if not self.early.shape < 1 < self.wear.shape:
            raise ValueError("a bathtub has an early shape below 1, and a wear shape above 1")
        return self

    def term(self) -> Term:
        return self._term([self.early, Phase(scale=self.mttf, shape=1), self.wear])


class PeriodicTest(Record):
    """Fails unseen at a constant rate, until the next test. The probability is the mean over time."""

    mttf: PositiveDuration
    interval: PositiveDuration
    mttr: Duration = 0.0
    test_duration: Duration = 0.0

    def term(self) -> Term:
        """Time down over the length of a cycle of standby, test and, if it failed, repair."""
        interval, test = self.interval / HOUR, self.test_duration / HOUR
        failed = apply("exponential", HOUR / self.mttf, interval)
        cycle = apply("add", interval, test, apply("mul", failed, self.mttr / HOUR))
        return apply("sub", 1.0, apply("div", apply("mul", failed, self.mttf / HOUR), cycle))


class Outage(Record):
    """A planned outage that recurs."""

    duration: PositiveDuration
    count: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 1
    every: PositiveDuration = YEAR
    description: str | None = None

    @property
    def share(self) -> float:
        return self.count * self.duration / self.every


def _hours(mission: float | None) -> Term:
    return MISSION_TIME if mission is None else mission / HOUR
