"""The events of Bayesian networks over time.

A cause with rates (a node with `event`) fails and is repaired as any leaf does. The other events have no
rates of their own: they have their distribution given those causes, the failures seen, and what is held.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from math import prod

import numpy as np

from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.networks.leaves import NetworkLeaves
from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.common_cause import Explanation

MAX_CAUSES = 5
"""That are followed over time. Each one doubles the sweeps."""


def links_events(group: NetworkLeaves, facts: Facts) -> bool:
    """False if gates name only causes, and no effect is seen, so that the causes are independent leaves."""
    effects = set(group.events).difference(group.network.roots)
    return not (effects.issubset(group.indirect_events) and effects.isdisjoint(facts.observed))


class NetworkTrajectories:
    def __init__(
        self, groups: Sequence[NetworkLeaves], causes: list[int], tree: CompiledTree, facts: Facts
    ) -> None:
        """`causes` are the columns of the causes to follow."""
        self.columns = [tree.forest.leaves.index[event] for group in groups for event in group.events]
        self.causes = causes
        self._names = [tree.events[column] for column in causes]
        self._groups, self._tree = groups, tree
        self._facts = replace(facts, observed=facts.observed - set(self._names))
        self._known: dict[tuple[frozenset[str], tuple[float, ...]], list[tuple[float, Floats]]] = {}

    def explanations(self, start: Floats) -> list[Explanation]:
        """Which causes are at work now, given the effects that are seen. `start` is without that evidence."""
        leaves, found = self._tree.forest.leaves, list[Explanation]()
        totals = dict(zip(leaves.events, leaves.totals(self._facts).tolist(), strict=True))
        totals |= dict(zip(self._names, start[self.causes].tolist(), strict=True))
        seen = []
        for network in (group.network for group in self._groups):
            roots = network.inputs(totals, self._facts)
            evidence = network.evidence(roots, self._facts.observed)
            if evidence.keys() - roots.keys():
                seen.append((network, network.allowed(evidence)))
        for states in product((0.0, 1.0), repeat=len(self.causes)) if seen else ():
            if prior := float(np.where(states, start[self.causes], 1 - start[self.causes]).prod()):
                given = totals | dict(zip(self._names, states, strict=True))
                beliefs = (each.beliefs(each.inputs(given, self._facts), allowed) for each, allowed in seen)
                weight = prior * float(np.exp(sum(each.log_evidence[0] for each in beliefs)))
                found.append((weight, dict(zip(self.causes, states, strict=True))))
        total = sum(weight for weight, _ in found)
        return [(weight / total, decided) for weight, decided in found if weight] or [(1.0, {})]

    def rows(self, held: frozenset[str], q: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Rows for the columns, in each of which the events are independent, with a weight for each time.

        `q` has a row for each time: the probability of each cause.
        """
        for states in product((0.0, 1.0), repeat=len(self.causes)):
            share = np.where(states, q, 1 - q).prod(axis=1)
            if share.any():
                if (held, states) not in self._known:
                    self._known[held, states] = list(self._rows(held, states))
                yield from ((weight * share, row) for weight, row in self._known[held, states])

    def _rows(self, held: frozenset[str], states: tuple[float, ...]) -> Iterator[tuple[float, Floats]]:
        if not self.columns:
            yield 1.0, np.empty(0)
            return
        given = {**self._facts.probabilities, **dict(zip(self._names, states, strict=True))}
        state = self._tree.state(
            replace(self._facts, probabilities=given, forced=held - self._facts.observed)
        )
        own = [mixture for mixture in state.mixtures if mixture[0][0] in self.columns]
        for picks in product(*(zip(weights.tolist(), rows, strict=True) for _, weights, rows in own)):
            row = state.row.copy()
            for (columns, _, _), (_, values) in zip(own, picks, strict=True):
                row[columns] = values
            yield prod(weight for weight, _ in picks), row[self.columns]
