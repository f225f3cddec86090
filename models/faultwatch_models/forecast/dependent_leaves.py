"""Leaves that follow from others: those of Markov blocks and Bayesian networks.

Maintenance of a member changes such a leaf without being an input of the diagram, so each set of members
that is held out has leaves of its own.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from math import prod

import numpy as np

from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.leaves.state import State
from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree

# Each one doubles the sweeps.
_MAX_ENDING = 4


class NetworkTrajectories:
    """The leaves of Bayesian networks, over time.

    A network has no rates, so its events keep their live distribution, given what is in maintenance.
    But a cause that is down and has a repair time ends, and the distribution is then that without it.
    """

    def __init__(self, columns: list[int], ending: list[int], tree: CompiledTree, facts: Facts) -> None:
        self.columns, self.ending = columns, ending[:_MAX_ENDING]
        self._tree, self._facts = tree, facts
        self._known: dict[tuple[frozenset[str], frozenset[str]], list[tuple[float, Floats]]] = {}

    def remaining(self) -> Floats:
        """The probability of each column, once those causes have ended."""
        ended = frozenset(self._tree.events[column] for column in self.ending)
        return self._state(frozenset(), ended).row[self.columns]

    def rows(self, held: frozenset[str], still_out: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Rows for the columns, in each of which the events are independent, with a weight for each time.

        `still_out` has a row for each time: the chance that each of `ending` has not ended.
        """
        for lasts in product((True, False), repeat=len(self.ending)):
            share = np.where(lasts, still_out, 1 - still_out).prod(axis=1)
            ended = frozenset(
                self._tree.events[c] for c, on in zip(self.ending, lasts, strict=True) if not on
            )
            if (held, ended) not in self._known:
                self._known[held, ended] = (
                    list(self._rows(held, ended)) if self.columns else [(1.0, np.empty(0))]
                )
            yield from ((weight * share, row) for weight, row in self._known[held, ended])

    def _state(self, held: frozenset[str], ended: frozenset[str]) -> State:
        observed = self._facts.observed - ended
        return self._tree.state(replace(self._facts, observed=observed, forced=held - observed))

    def _rows(self, held: frozenset[str], ended: frozenset[str]) -> Iterator[tuple[float, Floats]]:
        state = self._state(held, ended)
        own = [mixture for mixture in state.mixtures if mixture[0][0] in self.columns]
        for picks in product(*(zip(weights.tolist(), rows, strict=True) for _, weights, rows in own)):
            row = state.row.copy()
            for (columns, _, _), (_, values) in zip(own, picks, strict=True):
                row[columns] = values
            yield prod(weight for weight, _ in picks), row[self.columns]
