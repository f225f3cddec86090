"""The `event_trees` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, ValidationInfo, model_validator

from faultwatch_models.schema.laws.distributions import Distribution
from faultwatch_models.schema.laws.lifetimes import YEAR
from faultwatch_models.schema.sections.fields import (
    Amount,
    Cost,
    Section,
    require_sum_of_one,
    source_of,
)
from faultwatch_models.schema.sections.outcomes import Chance, or_next, require_partition
from faultwatch_models.values import Name, PositiveDuration, Probability, Record

MAX_OUTCOMES = 5000
MAX_END_STATES = 500
MIN_SAMPLES, MAX_SAMPLES = 100, 1_000_000

Method = Literal["exact", "simulation", "curves", "mean-branches"]


class Initiator(Record):
    """What sets an event tree off. With no figure it is certain."""

    name: Name | None = None
    probability: Probability | None = None
    frequency: Cost | None = None
    per: PositiveDuration | None = None
    when: Name | None = None

    @model_validator(mode="after")
    def _one_figure(self) -> Self:
        if self.probability is not None and self.frequency is not None:
            raise ValueError("give only one of probability and frequency")
        if self.per is not None and self.frequency is None:
            raise ValueError("per goes with frequency, as in {frequency: 3, per: 30d}")
        if self.per is not None and self.per < 1e-3:
            raise ValueError("per must be at least 1ms")
        return self

    @property
    def per_year(self) -> float | None:
        return None if self.frequency is None else self.frequency * (YEAR / (self.per or YEAR))


class Outcome(Chance):
    then: Name
    """The next branch, or an end state."""


def _branch(outcomes: dict[str, Outcome], info: ValidationInfo) -> dict[str, Outcome]:
    if not info.data.get("as_written"):
        require_partition(outcomes)
    elif any(outcome.weight or outcome.distribution for outcome in outcomes.values()):
        raise ValueError("a tree that is taken as written has plain probabilities, and no distributions")
    else:
        numbers = (outcome.probability or 0 for outcome in outcomes.values())
        require_sum_of_one(numbers, "the probabilities of the outcomes", or_less=True)
    return outcomes


Branch = Annotated[
    dict[Name, Annotated[Outcome, or_next(Outcome)]], Field(min_length=1), Section, AfterValidator(_branch)
]


class Row(Record):
    value: Amount
    probability: Probability


def _table(rows: tuple[Row, ...]) -> tuple[Row, ...]:
    require_sum_of_one((row.probability for row in rows), "the probabilities of the rows")
    return rows


def _bounded(law: Distribution) -> Distribution:
    """Its far tail, squared for a variance, must still fit a float."""
    numbers = [law.mean]
    for family in law.model_dump(exclude_none=True).values():
        numbers += [
            each for value in family.values() for each in (value if isinstance(value, tuple) else [value])
        ]
    if max(map(abs, numbers)) > 1e50 or (law.lognormal and law.lognormal.error_factor > 1e6):
        raise ValueError("the numbers of this distribution are too large; count in a larger unit")
    return law


def _consequence_kind(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "rows"
    return "law" if isinstance(value, dict | Distribution) else "number"


Consequence = Annotated[
    Annotated[Amount, Tag("number")]
    | Annotated[Distribution, AfterValidator(_bounded), Tag("law")]
    | Annotated[tuple[Row, ...], Field(max_length=1000), AfterValidator(_table), Tag("rows")],
    Discriminator(_consequence_kind),
]


class EndState(Record):
    consequence: Consequence | None = None
    threshold: Probability | None = None
    """An alert is due while the end state's probability is above this."""
    description: str | None = None


class RiskSettings(Record):
    """How the distribution of the loss is found."""

    method: Method = "exact"
    samples: Annotated[int, Field(ge=MIN_SAMPLES, le=MAX_SAMPLES)] = 100_000
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    quantiles: Annotated[
        tuple[Annotated[Probability, Field(gt=0, lt=1)], ...], Field(min_length=1, max_length=20)
    ] = (0.05, 0.5, 0.95, 0.99)


class EventTree(Record):
    """What may follow an initiating event."""

    # First, because it decides how the branches are validated.
    as_written: bool = False
    """Outcomes need not be exclusive or complete, as in Open-PSA. One that says nothing always happens."""
    initiator: Initiator = Field(default_factory=Initiator)
    start: Name | None = None
    branches: Annotated[dict[Name, Branch], Field(min_length=1), Section]
    end_states: Annotated[dict[Name, EndState], Field(min_length=1, max_length=MAX_END_STATES), Section]
    unit: str | None = None
    risk: RiskSettings = Field(default_factory=RiskSettings)
    runbook: str | None = None
    description: str | None = None

    @property
    def edges(self) -> dict[str, list[str]]:
        return {name: [outcome.then for outcome in branch.values()] for name, branch in self.branches.items()}

    @property
    def first(self) -> str:
        """The start as written, or else the branch that no outcome leads to."""
        return self.start or source_of(self.edges)
