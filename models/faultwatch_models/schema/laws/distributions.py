"""Probability distributions, as a model file writes them. They are not confined to [0, 1]."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from faultwatch_models.schema.laws.expressions import Term, apply, point_value
from faultwatch_models.values import Probability, Record

Number = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
ErrorFactor = Annotated[float, Field(ge=1, allow_inf_nan=False)]
"""The ratio of a lognormal's 95% point to its median."""

ERROR_FACTOR_LEVEL = 0.95


class Lognormal(Record):
    mean: Positive
    error_factor: ErrorFactor
    level: Probability = ERROR_FACTOR_LEVEL

    def term(self) -> Term:
        return apply("lognormal-deviate", self.mean, self.error_factor, self.level)


class Beta(Record):
    alpha: Positive
    beta: Positive

    def term(self) -> Term:
        return apply("beta-deviate", self.alpha, self.beta)


class Gamma(Record):
    shape: Positive
    rate: Positive

    def term(self) -> Term:
        return apply("gamma-deviate", self.shape, 1 / self.rate)


class Normal(Record):
    mean: Number
    deviation: Positive

    def term(self) -> Term:
        return apply("normal-deviate", self.mean, self.deviation)


class Uniform(Record):
    low: Number
    high: Number

    def term(self) -> Term:
        return apply("uniform-deviate", self.low, self.high)


class Histogram(Record):
    edges: tuple[Number, ...]
    weights: Annotated[tuple[Number, ...], Field(min_length=1)]

    def term(self) -> Term:
        if len(self.edges) != len(self.weights) + 1:
            raise ValueError("a histogram has one more edge than weights")
        bins = zip(self.edges[1:], self.weights, strict=True)
        return apply("histogram", self.edges[0], *(number for each in bins for number in each))


class Distribution(Record):
    """Exactly one family, with its parameters."""

    lognormal: Lognormal | None = None
    beta: Beta | None = None
    gamma: Gamma | None = None
    normal: Normal | None = None
    uniform: Uniform | None = None
    histogram: Histogram | None = None

    @model_validator(mode="after")
    def _one_family(self) -> Self:
        if sum(family is not None for _, family in self) != 1:
            raise ValueError(
                f"give exactly one of {', '.join(type(self).model_fields)}, "
                "as in {lognormal: {mean: 1e-3, error_factor: 3}}"
            )
        point_value(self.term(), {})
        return self

    @property
    def mean(self) -> float:
        return point_value(self.term(), {})

    def term(self) -> Term:
        term: Term = next(family for _, family in self if family is not None).term()
        return term
