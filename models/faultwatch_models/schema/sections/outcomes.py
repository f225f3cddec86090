"""The outcomes of a chance node, which event trees and decision trees share."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BeforeValidator, model_validator

from faultwatch_models.schema.laws.distributions import Distribution
from faultwatch_models.schema.sections.fields import Positive, require_sum_of_one
from faultwatch_models.values import Name, Probability, Record

MAX_OUTCOMES_OF_ONE = 500


def _is_probability(law: Distribution) -> bool:
    """Whether it stays within 0 and 1. By custom, a lognormal does if mean times error factor does."""
    if law.lognormal:
        return law.lognormal.mean * law.lognormal.error_factor <= 1
    if law.uniform:
        return law.uniform.low >= 0 and law.uniform.high <= 1
    if law.histogram:
        return min(law.histogram.edges) >= 0 and max(law.histogram.edges) <= 1
    return law.beta is not None


class Chance(Record):
    """What decides an outcome. One that says nothing takes whatever the others leave."""

    probability: Probability | None = None
    distribution: Distribution | None = None
    weight: Positive | None = None
    """A parameter of the Dirichlet distribution that the outcomes share."""
    when: Name | None = None
    unless: Name | None = None

    @model_validator(mode="after")
    def _one_number(self) -> Self:
        given = [key for key in self.given if key not in ("when", "unless")]
        if len(given) > 1:
            raise ValueError(f"give only one of {' and '.join(given)}")
        if self.distribution and not _is_probability(self.distribution):
            raise ValueError("this distribution can leave the range 0 to 1; use beta, or narrow it")
        return self

    @property
    def given(self) -> list[str]:
        return [key for key in Chance.model_fields if getattr(self, key) is not None]

    @property
    def linked(self) -> bool:
        return self.when is not None or self.unless is not None


def or_next(outcome: type[Record]) -> BeforeValidator:
    """Lets a name alone stand for {then: NAME}."""

    def expand(value: Any) -> Any:
        return {"then": value} if isinstance(value, str) else value

    return BeforeValidator(expand, json_schema_input_type=str | outcome)


def require_partition(outcomes: Mapping[str, Chance]) -> None:
    """Refuse outcomes unless exactly one of them must happen."""
    if len(outcomes) < 2:
        raise ValueError("give two or more outcomes")
    if len(outcomes) > MAX_OUTCOMES_OF_ONE:
        raise ValueError(f"give at most {MAX_OUTCOMES_OF_ONE} outcomes; ask two questions in a row instead")
    rest = [name for name, outcome in outcomes.items() if not outcome.given]
    if len(rest) > 1:
        raise ValueError(
            f"only one outcome can take the rest, but {rest[0]!r} and {rest[1]!r} both say nothing; "
            "give one a probability or a when"
        )
    ways = {"when" if key == "unless" else key for outcome in outcomes.values() for key in outcome.given}
    if len(ways) > 1:
        raise ValueError(
            f"these outcomes mix {' and '.join(sorted(ways))}; ask two questions in a row instead"
        )
    if "probability" in ways:
        numbers = (outcome.probability or 0 for outcome in outcomes.values())
        require_sum_of_one(numbers, "the probabilities of the outcomes", or_less=bool(rest))
    elif "weight" in ways and rest:
        raise ValueError(f"{rest[0]!r} needs a weight, like the other outcomes")
    elif "distribution" in ways and (len(outcomes) > 2 or not rest):
        raise ValueError(
            "a distribution goes on one of two outcomes, and the other takes the rest; "
            "for more outcomes, give each a weight"
        )
    elif "when" in ways and not rest:
        whens = {outcome.when for outcome in outcomes.values() if outcome.unless is None}
        if whens.isdisjoint(outcome.unless for outcome in outcomes.values() if outcome.when is None):
            raise ValueError(
                "these outcomes may not sum to 1; leave out the last one's when, to take the rest"
            )


def outcome_probabilities(outcomes: Mapping[str, Chance], *, complete: bool = True) -> dict[str, float]:
    """The mean probability of each outcome that is a number. If they are complete, these sum to exactly 1."""
    numbers = {
        name: outcome.distribution.mean
        if outcome.distribution
        else outcome.probability or outcome.weight or 0
        for name, outcome in outcomes.items()
        if outcome.distribution or outcome.probability is not None or outcome.weight
    }
    total = sum(numbers.values())
    if complete and numbers:
        numbers |= {name: max(1 - total, 0.0) for name, outcome in outcomes.items() if not outcome.given}
        total = sum(numbers.values())
    scale = total if complete or total > 1 else 1
    return {name: numbers[name] / scale for name in outcomes if name in numbers}
