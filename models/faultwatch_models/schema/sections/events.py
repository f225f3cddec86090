"""The `events` section: the leaves of fault trees, and the laws that give their probabilities."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from faultwatch_models.schema.laws.distributions import ERROR_FACTOR_LEVEL, Distribution, ErrorFactor
from faultwatch_models.schema.laws.expressions import (
    Expression,
    Term,
    apply,
    point_value,
)
from faultwatch_models.schema.laws.lifetimes import Bathtub, Exponential, Outage, PeriodicTest, Weibull
from faultwatch_models.schema.sections.fields import Cost, Names, OneOrMore
from faultwatch_models.schema.sections.networks import node_reference
from faultwatch_models.values import DAY, Name, PositiveDuration, Probability, Record, complement

DEFAULT_MTBF = 90 * DAY
DEFAULT_MTTR = 3600.0

When = Literal["down", "degraded", "maintenance", "never"]

LAWS = (
    *("probability", "availability", "mtbf", "house", "expression", "outages"),
    *("distribution", "exponential", "weibull", "bathtub", "periodic_test"),
    *("cost", "node", "markov"),
)
"""The keys that give an event its probability. It has at most one."""


class Event(Record):
    """A leaf of a fault tree."""

    probability: Probability | None = None
    availability: Probability | None = None
    mtbf: PositiveDuration | None = None
    mttr: PositiveDuration | None = None
    house: bool | None = None
    exponential: Exponential | None = None
    weibull: Weibull | None = None
    bathtub: Bathtub | None = None
    periodic_test: PeriodicTest | None = None
    outages: Annotated[tuple[Outage, ...], Field(min_length=1)] | None = None
    distribution: Distribution | None = None
    expression: Expression | None = None
    cost: Cost | None = None
    """Makes this an attack step, which has probability 0 in a fault tree."""
    success: Probability = 1.0
    sees: Names = ()
    node: Annotated[str, AfterValidator(node_reference)] | None = None
    state: OneOrMore = ()
    markov: Name | None = None
    error_factor: ErrorFactor | None = None
    kind: Literal["basic", "undeveloped", "conditioning"] = "basic"
    guess: bool = False
    learn: bool = True
    prior_weight: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    component: Name | None = None
    when: When = "down"
    description: str | None = None

    @field_validator("when", "kind", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return value.strip().lower() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        given = [key for key in LAWS if self.__dict__[key] is not None]
        if len(given) > 1:
            raise ValueError(f"give only one of {' and '.join(given)}")
        if (self.mtbf is None) != (self.mttr is None):
            raise ValueError("mtbf and mttr go together, as in {mtbf: 90d, mttr: 1h}")
        if self.error_factor and not self.takes_error_factor:
            raise ValueError(f"error_factor does not go with {given[0]}; leave one out")
        if self.cost is None and (self.sees or self.success < 1):
            raise ValueError("sees and success belong to an attack step; give it a cost, as in cost: 1000")
        if self.state and self.node is None:
            raise ValueError("state goes with node, as in {node: shop/load, state: high}")
        return self

    @property
    def guessed(self) -> bool:
        """Whether the event's numbers are marked as a guess, or are the default rates."""
        return self.guess or not self.has_law

    @property
    def learns(self) -> bool:
        """Whether history changes the event's numbers. It learns from the history of its own `when`."""
        return self.learn and self.when in ("down", "degraded") and (bool(self.mtbf) or not self.has_law)

    @property
    def has_law(self) -> bool:
        """False if the event has the default rates."""
        if self.mtbf is not None or self.probability is not None:
            return True
        return any(self.__dict__[key] is not None for key in LAWS)

    @property
    def takes_error_factor(self) -> bool:
        return all(self.__dict__[key] is None for key in ("distribution", "house", "cost", "node", "markov"))

    @property
    def optional(self) -> bool:
        """A house event, attack step or Markov block with no component: nobody expects to observe it."""
        has_own_figure = self.house is not None or self.cost is not None or self.markov is not None
        return self.component is None and has_own_figure

    @property
    def rates(self) -> tuple[float, float] | None:
        """λ and μ per second, as written, if the event is repairable."""
        if self.mtbf is None and self.has_law:
            return None
        return 1 / (self.mtbf or DEFAULT_MTBF), 1 / (self.mttr or DEFAULT_MTTR)

    def term(self) -> Term:
        """The event's probability as an expression, leaving aside its `error_factor`."""
        if law := self.distribution or self.exponential or self.weibull or self.bathtub or self.periodic_test:
            return law.term()
        if self.expression is not None:
            term: Term = self.expression
            return term
        if self.probability is not None:
            return self.probability
        if self.availability is not None:
            return complement(self.availability)
        if self.house is not None:
            return float(self.house)
        if self.cost is not None or self.node or self.markov:
            return 0.0  # Compiling gives the last two their probability.
        if self.outages:
            return sum(outage.share for outage in self.outages)
        mtbf, mttr = self.mtbf or DEFAULT_MTBF, self.mttr or DEFAULT_MTTR
        return mttr / (mtbf + mttr)

    def uncertain_term(self, mean: float | None = None) -> Term:
        """The probability as an expression, with its `error_factor`. `mean` replaces what is written."""
        term = self.term() if mean is None else mean
        if not self.error_factor:
            return term
        return apply("lognormal-deviate", term, self.error_factor, ERROR_FACTOR_LEVEL)

    @property
    def long_run_probability(self) -> float:
        """The share of time for which the event is true.

        Every event of a compiled model has one. Before that, one that uses parameters or the mission time
        raises ValueError; ask `Model.probabilities`.
        """
        if (mtbf := self.mtbf) and (mttr := self.mttr) and self.probability is None:
            return mttr / (mtbf + mttr)
        return point_value(self.term(), {}) if self.probability is None else self.probability


class Derived(Event):
    """A leaf that compiling adds, and no file holds: a shared cause, or the order of a priority-AND."""

    about: tuple[str, ...]
    """The events or gates that it concerns."""
