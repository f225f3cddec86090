"""Learned shared causes, in the form of Atwood's binomial failure rate model.

A cause is a repairable event S, and each member has a fixed chance of being hit while S is on:
member i is down if own_i ∨ ⋁_c (S_c ∧ H_ic). All of these events are independent.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from faultwatch_models.engine.dependence import WrittenCause as WrittenCause
from faultwatch_models.engine.leaves.shocks import lessening
from faultwatch_models.learning.priors import Gamma

MAX_CAUSES_EACH = 4
"""The most causes that have any one component as a member."""

Pattern = Literal["pairs", "cascades", "crowding"]
"""The same components fail at once; ever different ones do; or many are down in one long spell."""


@dataclass(frozen=True)
class LearnedCause:
    hits: Mapping[str, float]
    """For each member, in order of name, the chance that an episode takes it down."""
    failure: Gamma
    """The posterior of λ. Its shape counts episodes, so its intervals are by episode."""
    repair: Gamma
    """The same for μ."""
    episodes: int
    """How many were seen, whatever their age."""
    last: float
    """When the latest began."""
    pattern: Pattern
    by_chance: float
    """How many such episodes independent components would have had."""
    p_value: float
    """Of the test that found it, with every comparison that was made allowed for."""
    share: float
    """Of its members' downtime, the part that it accounts for."""

    @property
    def members(self) -> tuple[str, ...]:
        return tuple(self.hits)

    @property
    def rates(self) -> tuple[float, float]:
        """λ and μ per second."""
        return self.failure.mean, self.repair.mean

    @property
    def probability(self) -> float:
        """That the cause is on, in the long run."""
        failure, repair = self.rates
        return failure / (failure + repair)

    @property
    def size(self) -> float:
        """How many members an episode takes down, on average."""
        return sum(self.hits.values())


@dataclass(frozen=True)
class LearnedCauses:
    causes: tuple[LearnedCause, ...] = ()
    betas: Mapping[WrittenCause, float] = field(default_factory=dict)
    """For each written group that has a beta, that beta as the evidence updates it."""


def limited_to(causes: Iterable[LearnedCause], totals: Mapping[str, float]) -> tuple[LearnedCause, ...]:
    """The causes, lessened where they alone would use up a member's long-run probability.

    Members that `totals` lacks are left out, and so is a cause with fewer than two left.
    """
    among = [
        replace(cause, hits=hits)
        for cause in causes
        if len(hits := {name: hit for name, hit in cause.hits.items() if totals.get(name, 0) > 0}) > 1
    ]
    if not among:
        return ()
    names = sorted({name for cause in among for name in cause.hits})
    of_causes, of_members = lessening(
        np.array([cause.probability for cause in among]),
        np.array([[cause.hits.get(name, 0.0) for name in names] for cause in among]),
        np.array([totals[name] for name in names]),
    )
    scales = dict(zip(names, of_members.tolist(), strict=True))
    return tuple(
        replace(_rarer(cause, factor), hits={name: hit * scales[name] for name, hit in cause.hits.items()})
        for cause, factor in zip(among, of_causes.tolist(), strict=True)
    )


def _rarer(cause: LearnedCause, factor: float) -> LearnedCause:
    if factor == 1:
        return cause
    probability, shape = cause.probability * factor, cause.failure.shape
    return replace(cause, failure=Gamma(shape, shape * (1 - probability) / (probability * cause.repair.mean)))
