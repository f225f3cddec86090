"""A tree's minimal cut sets in one state."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, takewhile
from math import inf, log, prod
from typing import NamedTuple, NotRequired

import numpy as np
from typing_extensions import TypedDict

from faultwatch_models.engine.cut_sets.counting import count_by_order, count_likely, count_sets
from faultwatch_models.engine.cut_sets.listing import best_weights, heaviest_sets, weights_of
from faultwatch_models.engine.cut_sets.minimal import minimal_solutions
from faultwatch_models.engine.diagram import Diagram
from faultwatch_models.engine.forest import Forest
from faultwatch_models.engine.leaves.state import State
from faultwatch_models.engine.margins import flips, margin
from faultwatch_models.engine.passes.distances import FREE, TRUE
from faultwatch_models.engine.results import Floats
from faultwatch_models.errors import InputError

_SLACK = 1e-9
"""A set that meets a limit on paper is not lost to rounding."""
_MAX_TABLE_ENTRIES = 1 << 27


class CutSetJson(TypedDict):
    events: list[str]
    probability: float
    shared_cause: NotRequired[str]
    """The learned cause that accounts for most of its probability, if one does."""


class CutSetsJson(TypedDict):
    """`count` and `by_order`, which starts at order 1, are within the limits. `total` is without them."""

    count: int | None
    by_order: list[int] | None
    complete: bool
    top: list[CutSetJson]
    max_order: NotRequired[int | None]
    min_probability: NotRequired[float]
    total: NotRequired[int | None]


class CutSet(NamedTuple):
    events: tuple[str, ...]
    probability: float

    def to_json(self) -> CutSetJson:
        return {"events": list(self.events), "probability": self.probability}


class _Counts(TypedDict, total=False):
    """A cache that copies of a family share, as counts do not depend on probabilities."""

    count: int
    orders: dict[int, int] | None


@dataclass(frozen=True)
class CutSets:
    """The minimal cut sets of one top.

    House events and the order of a priority-AND are settled by the state, and are in no set.
    """

    forest: Forest
    top: int
    state: State
    family: Diagram | None
    """None if it would be too large."""
    _counts: _Counts = field(default_factory=lambda: _Counts(), repr=False)

    def at(self, state: State) -> "CutSets":
        """The same sets, with other probabilities."""
        return replace(self, state=state)

    @property
    def complete(self) -> bool:
        """If not, what is listed is still minimal, but more sets may exist, and there is no count."""
        return self.family is not None and self.forest.exact

    @property
    def count(self) -> int | None:
        if self.family and self.complete and "count" not in self._counts:
            self._counts["count"] = count_sets(self.family)
        return self._counts.get("count")

    def by_order(self, max_order: int | None = None, min_probability: float = 0.0) -> dict[int, int] | None:
        """How many sets of each size are within the limits; None if they cannot be counted."""
        if not self.family or self.count is None:
            return None
        longest = len(self.forest.events) if max_order is None else max_order
        if min_probability and self.state.shocks:
            # The count goes by products of probabilities, which a learned cause makes too small.
            return None
        if min_probability:
            weight = weights_of(self.state.row)
            best = best_weights(self.family, weight).ravel()
            return count_likely(self.family, weight, best, log(min_probability) - _SLACK, longest)
        if "orders" not in self._counts:
            self._counts["orders"] = count_by_order(self.family, self.count)
        counts = self._counts["orders"]
        return None if counts is None else {order: n for order, n in counts.items() if order <= longest}

    def likeliest(
        self, most: int, max_order: int | None = None, min_probability: float = 0.0
    ) -> list[CutSet]:
        """The most probable sets within the limits. The first is the most likely path to failure."""
        if max_order is not None and max_order >= max(self.by_order() or [len(self.forest.events)]):
            max_order = None
        found = self.ranked(weights_of(self.state.row), max_order)
        likely = takewhile(lambda each: each.probability >= min_probability * (1 - _SLACK), found)
        listed = set(islice(likely, most))
        # Members of a learned cause are likelier together than their product, so rank with it on too.
        for row in self._rows_in_shocks():
            found = islice(self.ranked(weights_of(row), max_order), most)
            listed.update(each for each in found if each.probability >= min_probability * (1 - _SLACK))
        return sorted(listed, key=_rank)[:most]

    def _rows_in_shocks(self) -> Iterator[Floats]:
        if shocks := self.state.shocks:
            for case in shocks.rows[shocks.states.any(axis=1)]:
                row = self.state.row.copy()
                row[shocks.columns] = np.minimum(case, 1 - _SLACK)
                yield row

    def json_of(self, cut_set: CutSet) -> CutSetJson:
        """With the learned cause that accounts for most of it, if one does."""
        result = cut_set.to_json()
        if shocks := self.state.shocks:
            inside = [self.forest.events[column] in cut_set.events for column in shocks.columns]
            left = [
                float(shocks.weights @ shocks.rows_of(shocks.states & ~episodes)[:, inside].prod(axis=1))
                for episodes in map(shocks.episodes_of, range(len(shocks.leaves.shocks)))
            ]
            if sum(inside) > 1 and min(left) < shocks.weights @ shocks.rows[:, inside].prod(axis=1) / 2:
                result["shared_cause"] = shocks.leaves.names[left.index(min(left))]
        return result

    def ranked(self, weight: Floats, max_order: int | None = None) -> Iterator[CutSet]:
        """Every set, by the sum of its events' weights."""
        if not self.family:
            return
        if len(self.family) * (max_order or 0) > _MAX_TABLE_ENTRIES:
            raise InputError(
                f"an order limit of {max_order} is too high for a tree this large; lower or omit it"
            )
        seen = set()
        for found in heaviest_sets(self.family, weight, max_order):
            if not self._is_minimal(found):
                continue
            columns = self._trimmed(found)
            events = tuple(sorted(self.forest.events[column] for column in columns))
            if events not in seen:
                seen.add(events)
                yield CutSet(events, self._probability(columns))

    def to_json(
        self, most: int = 10, max_order: int | None = None, min_probability: float = 0.0
    ) -> CutSetsJson:
        counts, limited = self.by_order(max_order, min_probability), max_order is not None or min_probability
        by_order = None if counts is None else [counts.get(n + 1, 0) for n in range(max(counts, default=0))]
        result: CutSetsJson = {
            "count": self.count if not limited else None if counts is None else sum(counts.values()),
            "by_order": by_order,
            "complete": self.complete,
            "top": [self.json_of(each) for each in self.likeliest(most, max_order, min_probability)],
        }
        if limited:
            result |= {"max_order": max_order, "min_probability": min_probability, "total": self.count}
        return result

    def _probability(self, columns: list[int]) -> float:
        row = self.state.row
        factors = {column: float(row[column]) for column in columns}
        joint = 1.0
        for group, weights, rows in reversed(self.state.mixtures):
            inside = [
                index for index, column in enumerate(group.tolist()) if factors.pop(column, -inf) > -inf
            ]
            joint *= float(weights @ rows[:, inside].prod(axis=1))
        return joint * prod(sorted(factors.values()))

    def _is_minimal(self, columns: list[int]) -> bool:
        """Where the diagram is an OR of parts, a set of one part may hold a smaller set of another."""
        if self.forest.exact or self.forest.lower:
            return True
        truth = self.state.truth.copy()
        for spare in columns:
            truth[columns] = TRUE
            truth[spare] = FREE
            if margin(self.forest, self.top, truth)[0] == 0:
                return False
        return True

    def _trimmed(self, columns: list[int]) -> list[int]:
        """A set of the lower bound causes the top event, but the real tree may need only part of it."""
        truth = self.state.truth.copy()
        truth[columns] = TRUE
        while (
            self.forest.lower
            and self.forest.graph
            and (spare := np.flatnonzero(flips(self.forest.graph, self.top, truth)[1][columns])).size
        ):
            column = min((columns[index] for index in spare), key=lambda each: self.state.row[each])
            columns.remove(column)
            truth[column] = self.state.truth[column]
        return columns


def _rank(cut_set: CutSet) -> tuple[float, int, tuple[str, ...]]:
    return -cut_set.probability, len(cut_set.events), cut_set.events


def minimal_cut_sets(forest: Forest, top: int, state: State) -> CutSets:
    # A lower bound need not be coherent, though its tree is.
    coherent = forest.coherent and not forest.lower
    family = minimal_solutions(forest.lower or forest.diagram, top, state.truth, coherent=coherent)
    return CutSets(forest, top, state, family)
