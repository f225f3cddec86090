"""Common-cause groups, and the share of a member's probability that each size of shared failure takes.

The models are those of Mosleh et al., NUREG/CR-5485, as Open-PSA defines them; alpha factors assume that
tests are not staggered.
"""

from collections import Counter
from collections.abc import Sequence
from math import comb
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from faultwatch_models.schema.laws.expressions import Expression, Term
from faultwatch_models.values import Name, Record

MAX_CAUSES = 2000

_Factors = Annotated[tuple[Expression, ...], Field(min_length=1)]
_Method = Literal["beta", "mgl", "alpha", "phi"]
_METHODS: tuple[_Method, ...] = ("beta", "mgl", "alpha", "phi")


class CommonCause(Record):
    """Events that can fail together. Each member's own probability is its total, shared causes included."""

    members: Annotated[tuple[Name, ...], Field(min_length=2)]
    beta: Expression | None = None
    mgl: _Factors | None = None
    alpha: _Factors | None = None
    phi: _Factors | None = None
    description: str | None = None
    guess: bool = False
    """Nobody knows of such a cause. It counts in probabilities, and is no single point of failure."""

    @model_validator(mode="after")
    def _one_method(self) -> Self:
        if sum(getattr(self, method) is not None for method in _METHODS) != 1:
            raise ValueError("give exactly one of beta, mgl, alpha, phi, as in {members: [a, b], beta: 0.1}")
        [(member, count)] = Counter(self.members).most_common(1)
        if count > 1:
            raise ValueError(f"{member!r} is listed twice")
        members, largest = len(self.members), max(self.sizes, default=1)
        if largest > members:
            raise ValueError(f"the factors go up to {largest} failures, but there are only {members} members")
        if (causes := sum(comb(members, size) for size in self.sizes)) > MAX_CAUSES:
            raise ValueError(
                f"this makes {causes:,} shared causes, and a group has at most {MAX_CAUSES:,}; "
                "give fewer factors, or use beta"
            )
        return self

    @property
    def method(self) -> _Method:
        return next(method for method in _METHODS if getattr(self, method) is not None)

    @property
    def factors(self) -> tuple[Term, ...]:
        return self.mgl or self.alpha or self.phi or (self.beta,)

    @property
    def sizes(self) -> Sequence[int]:
        """How many members a shared cause can take out."""
        if self.method == "beta":
            return [len(self.members)]
        largest = len(self.factors) + 1 if self.method == "mgl" else len(self.factors)
        return range(2, largest + 1)

    def check_factors(self, factors: Sequence[float]) -> None:
        for factor in factors:
            if not 0 <= factor <= 1:
                raise ValueError(f"a common-cause factor lies between 0 and 1, and {factor:g} does not")
        if self.method == "phi" and abs(sum(factors) - 1) > 1e-4:
            raise ValueError(f"phi factors sum to 1, but these sum to {sum(factors):g}")
        if self.method == "alpha" and not any(factors):
            raise ValueError("alpha factors cannot all be 0")

    def shares(self, factors: Sequence[Any]) -> dict[int, Any]:
        """By size, from 1: the probability of one cause of that size, over a member's total."""
        others = len(self.members) - 1
        if self.method == "beta":
            return {1: 1 - factors[0], others + 1: factors[0]}
        if self.method == "phi":
            return dict(enumerate(factors, 1))
        if self.method == "alpha":
            total = sum(size * factor for size, factor in enumerate(factors, 1))
            parts = [size * factor / total for size, factor in enumerate(factors, 1)]
        else:
            parts, reached = [], 1.0
            for factor in (*factors, 0.0):
                parts.append(reached * (1 - factor))
                reached = reached * factor
        return {size: part / comb(others, size - 1) for size, part in enumerate(parts, 1)}
