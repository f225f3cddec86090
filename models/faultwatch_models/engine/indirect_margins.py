"""The margin of a top event where a failure can make other leaves true, through a network or a Markov block.

The diagram does not hold those links. So sets of such failures are tried, the smallest first, and the diagram
counts what more it would take.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import comb, inf

import numpy as np

from faultwatch_models.engine.dependence import Facts, LogicalDependence
from faultwatch_models.engine.forest import Forest
from faultwatch_models.engine.leaves.state import State
from faultwatch_models.engine.margins import Chosen, margin
from faultwatch_models.engine.passes.distances import FREE, OFF, TRUE, Truth

MAX_SETS = 1024
"""Of two or more failures. Single ones are always tried."""

_MARGINS_KEPT = 8


class IndirectMargins:
    """Of one top. If there are more sets than can be tried, a margin of 2 or more may be too small."""

    def __init__(self, forest: Forest, top: int) -> None:
        self._forest, self._top = forest, top
        self._groups = [
            (group, columns)
            for group, columns in forest.leaves.dependences
            if isinstance(group, LogicalDependence)
        ]
        self._known: dict[object, tuple[int | None, Chosen]] = {}

    def margin(self, state: State) -> tuple[int | None, Chosen]:
        if not self._groups:
            return margin(self._forest, self._top, state.truth)
        facts = state.facts
        evidence = map(frozenset, (facts.observed, facts.forced, facts.probabilities.items()))
        key = state.truth.tobytes(), *evidence
        if (found := self._known.get(key)) is None:
            found = self._search(state)
            # Copy on write, since other threads may be reading it.
            self._known = dict([*self._known.items(), (key, found)][-_MARGINS_KEPT:])
        return found

    def _search(self, state: State) -> tuple[int | None, Chosen]:
        index, truth = self._forest.leaves.index, state.truth.copy()
        premises = [e for group, _ in self._groups for e in group.premises if truth[index[e]] == FREE]
        composite = [e for group, _ in self._groups for e in group.composite if truth[index[e]] == FREE]
        truth[[index[event] for event in composite]] = OFF
        if not self._forest.coherent:
            # Under NOT, what follows from a failure can undo it, so the diagram may not count it alone.
            truth[[index[event] for event in premises]] = OFF
        count, alone = margin(self._forest, self._top, truth)
        if count == 0:
            return count, alone
        fewest, left = inf if count is None else count, MAX_SETS
        for size in range(1, len(premises) + 1):
            if size > 1 and (size >= fewest or (left := left - comb(len(premises), size)) < 0):
                return int(min(size, fewest)), alone
            for failures, after in self._truths(list(combinations(premises, size)), truth, state.facts):
                if (more := margin(self._forest, self._top, after)[0]) is not None:
                    fewest = min(fewest, size + more)
                    alone[index[failures[0]]] |= size + more == 1
        return None if fewest == inf else int(fewest), alone

    def _truths(
        self, cases: Sequence[tuple[str, ...]], truth: Truth, facts: Facts
    ) -> Iterator[tuple[tuple[str, ...], Truth]]:
        """Each set of failures that the diagram does not count rightly, with the truth that follows."""
        leaves, implied = self._forest.leaves, [set[str]() for _ in cases]
        totals = leaves.totals(facts)
        for group, columns in self._groups:
            parts = list(map(frozenset(group.premises).intersection, cases))
            if distinct := list(set(filter(None, parts))):
                found = dict(zip(distinct, group.implied(totals[columns], facts, distinct), strict=True))
                for events, part in zip(implied, parts, strict=True):
                    events.update(found.get(part, ()))
        for failures, events in zip(cases, implied, strict=True):
            after = truth.copy()
            after[[leaves.index[event] for event in (*failures, *events)]] = TRUE
            if not self._forest.coherent or np.count_nonzero(after != truth) > len(failures):
                yield failures, after
