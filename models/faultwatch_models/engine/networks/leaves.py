"""A network's events as leaves of a tree, by cutset conditioning (Pearl 1988).

Once the states of a few nodes are given, the events that a tree uses are independent. So their joint
distribution is a row of probabilities for each combination of those states, with that combination's weight.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import replace
from itertools import combinations, compress
from math import prod

import numpy as np

from faultwatch_models.engine.dependence import MAX_ROWS, Facts, JointDistribution, LogicalDependence
from faultwatch_models.engine.networks.network import MAX_ENTRIES, CompiledNetwork
from faultwatch_models.engine.passes.distances import TRUE
from faultwatch_models.engine.results import Floats
from faultwatch_models.errors import InputError, Problem
from faultwatch_models.schema.sections.fields import reachable


class NetworkLeaves(LogicalDependence):
    def __init__(self, network: CompiledNetwork, used: Set[str] = frozenset()) -> None:
        self.network = network
        self.events = tuple(network.bindings)
        self.indirect_events = tuple(event for event in self.events if event not in used)
        self.premises = network.deterministic_events()
        cut = _cutset(
            network, Counter(network.bindings[event].node for event in self.events if event in used)
        )
        sizes = [len(network.states[node]) for node in cut]
        if prod(sizes) > min(MAX_ROWS, MAX_ENTRIES // network.inference.entries):
            message = (
                f"one tree uses {len(used & network.bindings.keys())} events of this network, and they "
                "depend on each other in too many ways for exact inference; combine them in a node, "
                "and use that"
            )
            raise InputError(Problem(message, ("networks", network.name)))
        states = np.indices(sizes).reshape(len(cut), prod(sizes))
        self._cases = {node: np.eye(size)[row] for node, size, row in zip(cut, sizes, states, strict=True)}

    def within(self, used: Set[str]) -> "NetworkLeaves":
        return NetworkLeaves(self.network, used)

    def joint(self, p: Floats, facts: Facts) -> JointDistribution:
        network, given = self.network, self._roots(p, facts)
        seen = network.evidence(given, facts.observed)
        allowed = [mask * self._cases.get(node, 1.0) for node, mask in enumerate(network.allowed(seen))]
        beliefs = network.beliefs(given, allowed)
        weights = np.exp(beliefs.log_evidence - beliefs.log_evidence.max())
        rows = np.column_stack([network.probability(event, beliefs) for event in self.events])[weights > 0]
        for column, event in enumerate(self.events):
            if event in facts.probabilities and event not in network.roots:
                rows[:, column] = p[column]
        # What follows for certain from the events that are true is true too, as it would be above a gate.
        truth = {}
        if seen or any(map(facts.is_true, network.roots)):
            truth = dict.fromkeys(self._named(np.ravel(network.certain(beliefs).all(axis=0)), facts), TRUE)
        if len(rows) == 1:
            return JointDistribution(only := rows[0], only, truth=truth)
        return JointDistribution(
            rows.min(axis=0), rows.max(axis=0), weights[weights > 0] / weights.sum(), rows, truth
        )

    def implied(self, p: Floats, facts: Facts, cases: Sequence[Set[str]]) -> list[Set[str]]:
        network, given, found = self.network, self._roots(p, facts), list[Set[str]]()
        seen, size = network.evidence(given, facts.observed), MAX_ENTRIES // network.inference.entries
        for some in (cases[first : first + size] for first in range(0, len(cases), size)):
            masks = [network.allowed(seen | dict.fromkeys(case, True)) for case in some]
            beliefs = network.beliefs(given, [np.array(rows) for rows in zip(*masks, strict=True)])
            for case, log, certain in zip(some, beliefs.log_evidence, network.certain(beliefs), strict=True):
                if log > -np.inf:
                    found.append(self._named(certain, facts))
                else:
                    found.append(self.joint(p, replace(facts, observed=facts.observed | case)).truth.keys())
        return found

    def _roots(self, p: Floats, facts: Facts) -> dict[str, float]:
        return self.network.inputs(dict(zip(self.events, p.tolist(), strict=True)), facts)

    def _named(self, certain: Iterable[object], facts: Facts) -> set[str]:
        return set(compress(self.events, certain)).difference(facts.probabilities)


def _cutset(network: CompiledNetwork, used: Mapping[int, int]) -> list[int]:
    """Nodes whose states leave the events independent. `used` counts the events at each node."""
    neighbours = _moral_graph(network)
    hubs: list[int] = []
    while (part := _shared_part(neighbours, used)) and len(hubs) <= MAX_ROWS.bit_length():
        hubs.append(max(sorted(part), key=lambda node: (used.get(node, 0) > 1, len(neighbours[node]))))
        for node in neighbours.pop(hubs[-1]):
            neighbours[node].remove(hubs[-1])
    # Shared causes are the cheap choice for a wide network, and the events' own nodes for a deep one.
    own = sorted(used, key=lambda node: (used[node] == 1, len(network.states[node])))
    own = own[:-1] if own and used[own[-1]] == 1 else own
    return own if part else min(hubs, own, key=lambda cut: prod(len(network.states[node]) for node in cut))


def _moral_graph(network: CompiledNetwork) -> dict[int, set[int]]:
    """Of the nodes that can be observed, and their ancestors. The rest carry no influence."""
    ancestors = reachable(dict(enumerate(network.scopes)), [tie.node for tie in network.bindings.values()])
    neighbours: dict[int, set[int]] = {node: set() for node in ancestors}
    for node in ancestors:
        for one, other in combinations(network.scopes[node], 2):
            neighbours[one].add(other)
            neighbours[other].add(one)
    return neighbours


def _shared_part(neighbours: Mapping[int, set[int]], used: Mapping[int, int]) -> set[int]:
    """A connected part of the graph that holds more than one event, if there is one."""
    visited: set[int] = set()
    for start in used:
        if start in neighbours and start not in visited:
            part = reachable(neighbours, [start])
            if sum(used.get(node, 0) for node in part) > 1:
                return part
            visited |= part
    return set()
