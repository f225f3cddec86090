"""A common-cause group as leaves: each member fails on its own, or by a cause that it shares with others."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice
from math import prod

import numpy as np

from faultwatch_models.engine.dependence import (
    MAX_ROWS,
    Dependence,
    Facts,
    JointDistribution,
    failures_of_their_own,
    seen_false,
)
from faultwatch_models.engine.diagram import Ints
from faultwatch_models.engine.results import Floats
from faultwatch_models.schema.laws.common_cause import CommonCause
from faultwatch_models.schema.model import Model


def subsets(group: CommonCause) -> list[tuple[int, ...]]:
    """The members, by position, that each shared cause takes out."""
    return [each for size in group.sizes for each in combinations(range(len(group.members)), size)]


def factor_key(group: str, index: int) -> str:
    """The name under which samples of a factor are passed. No parameter can have it."""
    return f"{group}\n{index}"


class SharedCauses(Dependence):
    """A common-cause group. Its events are the members, and then the shared causes."""

    def __init__(self, model: Model, name: str, factors: Sequence[float], causes: Sequence[str]) -> None:
        group = model.common_cause[name]
        self.events = (*group.members, *causes)
        self._model, self.name, self.group, self._factors = model, name, group, factors
        self._members_of = dict(enumerate(subsets(group), len(group.members)))
        self._causes: list[list[int]] = [[] for _ in group.members]
        for cause, members in self._members_of.items():
            for member in members:
                self._causes[member].append(cause)
        self._position = {member: index for index, member in enumerate(group.members)}

    @property
    def beta(self) -> float | None:
        """The factor, if it is a beta group."""
        return self._factors[0] if self.group.method == "beta" else None

    def inputs(self, event: str) -> tuple[str, ...]:
        causes = self._causes[self._position[event]] if event in self._position else ()
        return tuple(self.events[cause] for cause in causes)

    def independent(self, written: Floats, parameters: Mapping[str, Floats | float] | None = None) -> Floats:
        """Where members differ, a cause takes its share of the least; the rest of each is its own failure."""
        given = parameters or {}
        factors = [given.get(factor_key(self.name, i), each) for i, each in enumerate(self._factors)]
        shares, totals = self.group.shares(factors), written.T
        leaves = totals * shares[1]
        for cause, members in self._members_of.items():
            parts = totals[list(members)] * shares[len(members)]
            leaves[cause] = parts.min(axis=0)
            leaves[list(members)] += parts - leaves[cause]
        result: Floats = np.minimum(leaves.T, 1.0)
        return result

    def ruled_out(self, facts: Facts) -> set[str]:
        """The causes that explain no present failure, as they would have taken out a member that works."""
        working = seen_false(self._model, self.group.members, facts)
        return {cause for member in working for cause in self.inputs(member)}

    def evidence(self, facts: Facts) -> set[str]:
        return failures_of_their_own(self._model, self.group.members, facts)

    def joint(self, p: Floats, facts: Facts) -> JointDistribution | None:
        if not self.evidence(facts):
            return None
        if not (ruled_out := self.ruled_out(facts)):
            return self._posterior(p, facts)
        # A cause that is ruled out has not happened, but it still can, so it counts at its baseline.
        absent = np.array([event in ruled_out for event in self.events])
        if (found := self._posterior(np.where(absent, 0.0, p), facts)) is None:
            return None
        most = np.where(absent, p, found.most)
        least = most if found.least is found.most else np.where(absent, p, found.least)
        rows = None if found.rows is None else np.where(absent, p, found.rows)
        return JointDistribution(least, most, found.weights, rows)

    def _posterior(self, p: Floats, facts: Facts) -> JointDistribution | None:
        """The distribution given the members that have failed."""
        failed = self.evidence(facts)
        # A failure that the model holds to be impossible says nothing about its cause.
        seen = [
            member
            for member, name in enumerate(self.group.members)
            if name in failed and (p[member] or p[self._causes[member]].any())
        ]
        if not seen:
            return None
        most = p.copy()
        for cause, members in self._members_of.items():
            # A cause is likeliest when nothing else explains the failures.
            otherwise = (1 - p[cause]) * prod(p[member] for member in set(members).intersection(seen))
            most[cause] = p[cause] / (p[cause] + otherwise) if p[cause] else 0.0
        if sum(bool(p[cause]) for cause in {each for member in seen for each in self._causes[member]}) <= 1:
            return JointDistribution(most, most)
        cases = list(islice(self._explanations(p, seen), MAX_ROWS + 1))
        weights = np.array([weight for weight, _ in cases])
        if len(cases) > MAX_ROWS or not weights.any():
            return JointDistribution(p, most)
        return JointDistribution(p, most, weights / weights.sum(), np.array([row for _, row in cases]))

    def _explanations(self, p: Floats, seen: list[int]) -> Iterator[tuple[float, Floats]]:
        """Disjoint cases that explain every failure: by the first of its causes that is true, or by none."""
        stack = [(1.0, p.copy(), seen)]
        while stack:
            weight, row, left = stack.pop()
            if not left:
                yield weight, row
                continue
            for cause in self._causes[left[0]]:
                if row[cause]:
                    case = row.copy()
                    case[cause] = 1.0
                    stack.append(
                        (weight * row[cause], case, [m for m in left if m not in self._members_of[cause]])
                    )
                    weight, row[cause] = weight * (1 - row[cause]), 0.0
            stack.append((weight * p[left[0]], row, left[1:]))


class BetaGroups:
    """Does for many beta groups at once what `SharedCauses.independent` does for one."""

    def __init__(
        self, groups: Sequence[tuple[SharedCauses, Ints]], factors: Mapping[str, float] = {}
    ) -> None:
        """Each group comes with the columns of its events. `factors` replace the written ones."""
        self._sizes = np.array([len(columns) - 1 for _, columns in groups])
        self._starts = np.cumsum(self._sizes) - self._sizes
        self._members = np.concatenate([columns[:-1] for _, columns in groups])
        self._causes = np.array([columns[-1] for _, columns in groups])
        self._betas = np.repeat(
            [factors.get(factor_key(each.name, 0), each.beta or 0.0) for each, _ in groups], self._sizes
        )

    def make_independent(self, totals: Floats) -> None:
        members = totals[..., self._members]
        parts = members * self._betas
        causes = np.minimum.reduceat(parts, self._starts, axis=-1)
        own = members * (1 - self._betas) + (parts - np.repeat(causes, self._sizes, axis=-1))
        totals[..., self._members], totals[..., self._causes] = np.minimum(own, 1.0), causes
