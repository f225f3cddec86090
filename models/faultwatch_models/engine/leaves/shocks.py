"""Learned shared causes among the leaves of one diagram, which they do not change.

Member i is down if own_i ∨ ⋁_c (S_c ∧ H_ic). Given which causes S are on, the members are independent.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultwatch_models.engine.dependence import MOST_SHARED, Shock
from faultwatch_models.engine.results import Floats
from faultwatch_models.formatting import format_names

Mask = NDArray[np.bool_]

MAX_OVERLAPS = 57
"""States in which several causes are on. These are all that six causes have."""

_NEVER = -700.0
"""Stands for the logarithm of 0, which a product with 0 would turn into no number."""


class Split(NamedTuple):
    """The members' probabilities, divided between their own failures and the causes."""

    own: Floats
    on: Floats
    """For each cause, its long-run probability."""
    hits: Floats
    """A row for each cause, and a column for each member."""


def log_spared(hits: Floats) -> Floats:
    return np.log1p(-hits, out=np.full(hits.shape, _NEVER), where=hits < 1)


def with_hits(own: Floats, logs: Floats) -> Floats:
    """The probability of being down, given the logarithm of the chance that every cause spares a member."""
    return own - (1 - own) * np.expm1(logs)


def all_states(count: int) -> Mask:
    return np.arange(1 << count)[:, None] & (1 << np.arange(count)) > 0


def weights_of(states: Mask, on: Floats) -> Floats:
    """The probability of each state; or a row of them for each row of `on`."""
    return np.asarray(np.where(states, on[..., None, :], 1 - on[..., None, :]).prod(axis=-1))


def likeliest_states(on: Floats, overlaps: int) -> Mask:
    """No cause on, each alone, and the likeliest `overlaps` states in which several are."""
    alone, odds = np.eye(len(on), dtype=np.bool_), on / np.maximum(1 - on, 1e-15)
    several, weights = np.zeros((0, len(on)), np.bool_), np.zeros(0)
    for cause in range(1, len(on)):
        partners = np.argsort(-odds[:cause], kind="stable")[:overlaps]
        several = np.vstack([several, several | alone[cause], alone[partners] | alone[cause]])
        weights = np.concatenate([weights, weights * odds[cause], odds[partners] * odds[cause]])
        kept = np.argsort(-weights, kind="stable")[:overlaps]
        several, weights = several[kept], weights[kept]
    return np.vstack([np.zeros((1, len(on)), np.bool_), alone, several])


def lessening(on: Floats, hits: Floats, totals: Floats) -> tuple[Floats, Floats]:
    """Factors for each cause's probability and each member's hits, so that no member's total is used up.

    A cause that is too much for all of its members becomes rarer; for some, it hits them less often.
    """

    def room(on: Floats) -> Floats:
        return np.asarray(np.minimum(MOST_SHARED * totals / np.maximum(on @ hits, 1e-300), 1.0))

    of_causes = np.where(hits > 0, room(on)[..., None, :], 0.0).max(axis=-1)
    return of_causes, room(on * of_causes)


class ShockLeaves:
    """The causes that have two or more members among a diagram's leaves."""

    def __init__(
        self, shocks: Sequence[Shock], column_of: Mapping[str, int], events: Sequence[str], overlaps: int
    ) -> None:
        """`column_of` gives the leaf of each component that can be a member."""
        self.shocks, self.overlaps = shocks, overlaps
        # A cause may hit every component of a fleet, and the intersection goes through the smaller side.
        self.members = [sorted(each.hits.keys() & column_of.keys()) for each in shocks]
        """For each cause, its components in this diagram, in order of name."""
        self.components = sorted(set().union(*self.members))
        self.columns = np.array([column_of[name] for name in self.components], np.int32)
        self.events = [events[column] for column in self.columns]
        self.places = {event: place for place, event in enumerate(self.events)}
        self.hits = np.array([[each.hits.get(name, 0.0) for name in self.components] for each in shocks])
        self.on = np.array([each.probability for each in shocks])
        self.states = likeliest_states(self.on, overlaps)
        self.complete = len(self.states) == 1 << len(shocks)
        # These three hold unless `split` lessens a cause.
        self.weights, self.logs = weights_of(self.states, self.on), log_spared(self.hits)
        self.usual_hits = -np.expm1(self.states @ self.logs)
        self._least_totals = self.on @ self.hits / MOST_SHARED
        self._shared = -np.expm1(np.log1p(-self.on[:, None] * self.hits).sum(axis=0))
        self._spared = 1 - self._shared

    @cached_property
    def names(self) -> list[str]:
        """What each cause is called among events."""
        names: list[str] = []
        for members in self.members:
            name = f"learned[{format_names(members, 4)}]"
            while name in names:
                name += "'"
            names.append(name)
        return names

    def split(self, totals: Floats, on: Floats | None = None) -> Split:
        """Each member keeps its total. `totals`, and `on` for the causes' probabilities, may hold samples."""
        if on is None and not np.count_nonzero(totals < self._least_totals):
            return Split((totals - self._shared) / self._spared, self.on, self.hits)
        on = self.on if on is None else on
        of_causes, of_members = lessening(on, self.hits, totals)
        on, hits = on * of_causes, self.hits * of_members[..., None, :]
        shared = -np.expm1(np.log1p(-on[..., None] * hits).sum(axis=-2))
        return Split(np.maximum(totals - shared, 0.0) / (1 - shared), on, hits)


def posterior(prior: Floats, logs: Floats, own: Floats, states: Mask) -> Floats:
    """Each state's probability together with the failures of some members, which are the columns."""
    return np.asarray(weights_of(states, prior) * with_hits(own, states @ logs).prod(axis=1))


def after_survivors(on: Floats, hits: Floats) -> Floats:
    """The probability that each cause is on, given that the members in these columns are up."""
    spared = on * (1 - hits).prod(axis=1)
    return np.asarray(spared / (spared + 1 - on))
