"""What quantifying a tree returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

_TINY = 1e-290
"""Above this a divisor needs none of the care of `ratio`, which takes longer than a small sweep."""


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """A quotient of probabilities: 1 for 0/0, and infinite for anything else over 0."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(np.equal(numerator, denominator), 1.0, np.divide(numerator, denominator))


@dataclass(frozen=True, slots=True)
class Quantification:
    """The top event's probability P, and arrays in the order of `events`."""

    events: tuple[str, ...]
    probability: float
    event_probabilities: Floats
    birnbaum: Floats
    """P₁ − P₀."""
    if_true: Floats
    """P₁: P with the event forced true."""
    if_false: Floats
    """P₀: P with the event forced false."""
    exact: bool = True
    lower: float | None = None
    """If `probability` is only an upper bound, a lower one."""
    reduction: Floats | None = None
    """P − P₀, where it is not p·Birnbaum."""

    @property
    def fussell_vesely(self) -> Floats:
        """1 − P₀/P, computed as p·Birnbaum/P, which keeps its digits when it is small."""
        if self.probability == 0:
            return np.where(self.if_false > 0, -np.inf, 0.0)
        reduction = self.event_probabilities * self.birnbaum if self.reduction is None else self.reduction
        return np.minimum(reduction / self.probability, 1.0)

    @property
    def raw(self) -> Floats:
        """Risk achievement worth, P₁/P."""
        if self.probability > _TINY:
            return self.if_true / self.probability
        return ratio(self.if_true, self.probability)

    @property
    def rrw(self) -> Floats:
        """Risk reduction worth, P/P₀."""
        if self.if_false.min(initial=1.0) > _TINY:
            return self.probability / self.if_false
        return ratio(self.probability, self.if_false)


class Bounds(NamedTuple):
    """Bounds on a probability. They are equal if it is exact."""

    lower: float
    upper: float


@dataclass(frozen=True)
class Margin:
    """How far the top event is from being true."""

    failures_to_outage: int | None
    single_points_of_failure: tuple[str, ...]
