"""Finds the best improvements of one design, by branch and bound.

A candidate is passed over only if an upper bound on its saving keeps it off the list, or under 0.01% of the
downtime. In a tree of over 200 events, only twice as many candidates as are listed are quantified, in two
places each, and a note bounds the rest. What saves under 1% of the largest saving is left out, unless it is
the best change or pays for itself.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from math import inf
from time import monotonic
from typing import Literal, NamedTuple

from faultwatch_models.errors import InputError
from faultwatch_models.improvements.changes import Changes
from faultwatch_models.improvements.costs import Costs
from faultwatch_models.improvements.design import Candidate, Design, Step
from faultwatch_models.improvements.rates import rate_candidates
from faultwatch_models.improvements.results import ImprovementKind, nature_of
from faultwatch_models.improvements.screening import Screen, Solved
from faultwatch_models.improvements.twins import twin_candidates
from faultwatch_models.improvements.wishes import cause_candidates, optional_candidates
from faultwatch_models.schema.laws.expressions import HOUR
from faultwatch_models.schema.laws.lifetimes import YEAR

LEAST_SHARE = 1e-4
"""An improvement that saves less than this share of the downtime is not listed."""

_EVENTS_OF_A_SMALL_TREE = 200
_PLACES_IN_LARGE_MODELS = 2
_TRIED_FOR_EACH_LISTED = 2
_MOST_PLACES = 80
_SCREENED_FOR_A_REPORT = 100
_SAME = 1e-9

Pool = Literal["change", "wish", "optional"]
"""The wishes that make a need optional are a pool of their own, which is screened only on demand."""
Rank = Callable[[Candidate, float], tuple[float, ...]]
"""Orders candidates, given a saving. It never falls as the saving grows."""


class Outcome(NamedTuple):
    candidate: Candidate
    step: Step
    before: Design
    after: Design

    @property
    def saving(self) -> float:
        return self.before.saving(self.after)


@dataclass
class Effort:
    """The time that a search has, and what it had to leave out."""

    deadline: float
    progress: Callable[[str], None]
    quantified: int = 0
    refusals: int = 0
    """How often there was no time."""
    unscreened: set[str] = field(default_factory=set)
    untried: dict[str, tuple[ImprovementKind, float]] = field(default_factory=dict)
    """The kind and the bound of each candidate that might have been listed."""
    few_places: set[str] = field(default_factory=set)
    invalid: dict[str, str] = field(default_factory=dict)
    solved: Solved = field(default_factory=dict)

    @property
    def is_complete(self) -> bool:
        return not (self.refusals or self.untried or self.few_places)

    def has_time(self) -> bool:
        if monotonic() < self.deadline:
            return True
        self.refusals += 1
        return False


class Search:
    def __init__(self, design: Design, costs: Costs, effort: Effort) -> None:
        self.design, self._costs, self._effort = design, costs, effort
        self._screen = Screen(design, effort.solved)
        self._changes = Changes(design, self._screen)
        self._outcomes: dict[str, Outcome | None] = {}
        self._ideals: dict[str, float] = {}
        lower, upper = design.bounds
        self.least = max(LEAST_SHARE * upper, upper - lower, 1e-15)
        """A smaller saving is not worth listing, or cannot be told from none."""

    def cost(self, candidate: Candidate) -> float | None:
        price = self._costs.of(candidate.kind, candidate.target)
        return None if price is None else price * candidate.units

    def net_benefit(self, candidate: Candidate, saving: float) -> float | None:
        cost, hour_down = self.cost(candidate), self._costs.hour_down
        return None if cost is None or hour_down is None else saving * YEAR / HOUR * hour_down - cost

    def rank(self, candidate: Candidate, saving: float) -> tuple[int, float, float]:
        """Higher is better: what has a net benefit, then changes, then wishes."""
        if (net := self.net_benefit(candidate, saving)) is not None:
            return 2, net, saving
        return int(nature_of(candidate.kind) == "change"), saving, saving

    def ranked(self, outcomes: Iterable[Outcome], rank: Rank | None = None) -> list[Outcome]:
        """Best first. Savings that differ only by rounding keep their order."""
        key = rank or self.rank
        return sorted(outcomes, key=lambda o: key(o.candidate, float(f"{o.saving:.9e}")), reverse=True)

    def best(
        self,
        pool: Pool,
        count: int,
        *,
        least: float = 0.0,
        allowed: Callable[[Candidate], bool] = lambda _: True,
        rank: Rank | None = None,
    ) -> list[Outcome]:
        """The best few. A candidate is quantified only while its bound could put it among them."""
        least, rank = max(least, self.least), rank or self.rank
        found: list[Outcome] = []

        def may_enter(candidate: Candidate, bound: float) -> bool:
            if bound < least or len(found) < count:
                return bound >= least
            return rank(candidate, bound * (1 - _SAME)) > rank(found[-1].candidate, found[-1].saving)

        room = inf if self._is_small else _TRIED_FOR_EACH_LISTED * count
        candidates = filter(allowed, self._candidates(pool))
        for candidate in sorted(candidates, key=lambda each: rank(each, each.bound), reverse=True):
            if not may_enter(candidate, candidate.bound):
                continue
            if candidate.id not in self._outcomes and not (room > 0 and self._effort.has_time()):
                self._effort.untried[candidate.id] = (
                    candidate.kind,
                    min(candidate.bound, self.design.bounds.upper),
                )
                continue
            room -= 1
            if may_enter(candidate, self._ideal(candidate)):
                outcome = self._outcome(candidate)
                if outcome and may_enter(candidate, outcome.saving):
                    found = self.ranked([*found, outcome], rank)[:count]
        return found

    @property
    def prices_optional(self) -> bool:
        return any("make_optional" in each for each in (self._costs.kinds, *self._costs.targets.values()))

    def _candidates(self, pool: Pool) -> list[Candidate]:
        if pool == "optional":
            return self._of_needs
        return self._of_changes if pool == "change" else self._of_wishes

    @cached_property
    def _of_changes(self) -> list[Candidate]:
        twins = twin_candidates(self.design, self._screen)
        return self._screened("changes", chain(self._changes.candidates(), twins))

    @cached_property
    def _of_wishes(self) -> list[Candidate]:
        design, screen = self.design, self._screen
        return [
            *self._screened("rates", rate_candidates(design, screen)),
            *self._screened("shared causes", cause_candidates(design, screen)),
        ]

    @cached_property
    def _of_needs(self) -> list[Candidate]:
        return self._screened("dependencies", optional_candidates(self.design, self._screen, self._changes))

    def _screened(self, what: str, candidates: Iterable[Candidate]) -> list[Candidate]:
        self._effort.progress(f"screening {what}")
        kept = []
        for count, each in enumerate(candidates, 1):
            if not self._effort.has_time():
                self._effort.unscreened.add(what)
                break
            if count % _SCREENED_FOR_A_REPORT == 0:
                self._effort.progress(f"screening {what} ({count:,} so far)")
            if not self._costs.excludes(each.kind, each.target, each.id, self.design.label(each.target)):
                kept.append(each)
        return kept

    def _ideal(self, candidate: Candidate) -> float:
        """A closer bound, for the price of one quantification, where that can spare several."""
        if candidate.ideal is None or not self._is_small or not self.design.tree.forest.coherent:
            return candidate.bound
        if candidate.id not in self._ideals:
            ideal = self._try(candidate, candidate.ideal())
            self._ideals[candidate.id] = ideal.saving if ideal else candidate.bound
        return self._ideals[candidate.id]

    @property
    def _is_small(self) -> bool:
        return len(self.design.tree.events) <= _EVENTS_OF_A_SMALL_TREE

    def _outcome(self, candidate: Candidate) -> Outcome | None:
        if candidate.id not in self._outcomes:
            steps, best = candidate.steps(), None
            most = _MOST_PLACES if self._is_small else _PLACES_IN_LARGE_MODELS
            if len(steps) > most:
                self._effort.few_places.add(candidate.target)
            for step in steps[:most]:
                if best and not self._effort.has_time():
                    break
                outcome = self._try(candidate, step)
                if outcome and (best is None or outcome.saving > best.saving * (1 + _SAME)):
                    best = outcome
            self._outcomes[candidate.id] = best
        return self._outcomes[candidate.id]

    def _try(self, candidate: Candidate, step: Step) -> Outcome | None:
        self._effort.quantified += 1
        self._effort.progress(f"quantifying {candidate.id} ({self._effort.quantified} so far)")
        try:
            after = self.design.after(step)
            self.design.saving(after)
        except InputError as error:
            self._effort.invalid.setdefault(candidate.id, error.problems[0].message)
            return None
        return Outcome(candidate, step, self.design, after)
