"""Rewrites a coherent top as an OR of small parts: in a topology, about one for each service.

A vote whose inputs all hold c is c, or the vote without c. So whatever every instance of a service needs
leaves the service's vote, and rises to the top. A set of terms is an integer, with a bit for each.
"""

from collections import Counter
from collections.abc import Iterator
from functools import reduce
from itertools import combinations, product
from math import comb, prod
from operator import and_, or_
from typing import NamedTuple

from faultwatch_models.engine.graph import ALL, Graph

_MAX_PRODUCTS = 2000
_MAX_ON_TOP = 4

Shape = tuple[tuple[int, tuple[tuple[int, ...], ...]], ...]
"""Votes, of which the last is the part. Each has how many inputs it needs, and each input is an OR of events
(by their position in the part) and of earlier votes (by the complement, ~, of theirs)."""


class Part(NamedTuple):
    """Parts that differ only in their events have equal shapes."""

    shape: Shape
    events: tuple[int, ...]


class _Vote(NamedTuple):
    need: int
    inputs: tuple[int, ...]
    """Each is the OR of a set of terms."""


def members(bits: int) -> Iterator[int]:
    """The positions of the bits that are set, from the highest down."""
    while bits:
        yield (position := bits.bit_length() - 1)
        bits ^= 1 << position


class Factoring:
    """The terms of a graph with one top and no NOT. A term is an event, by its index, or a vote."""

    def __init__(self, graph: Graph) -> None:
        self._events = len(graph.event)
        self._votes: list[_Vote] = []
        self._known: dict[_Vote, int] = {}
        sets, is_or = [0] * len(graph.inputs), [False] * len(graph.inputs)
        for node, literals in enumerate(graph.inputs):
            if not literals:
                sets[node] = 1 << graph.event[node] if node else 0
                continue
            inputs, need = [sets[each >> 1] for each in literals], graph.need[node]
            if need == ALL:
                # An OR is an AND of negations, and is itself used negated.
                is_or[node] = bool(literals[0] & 1) != is_or[literals[0] >> 1]
                need = 1 if is_or[node] else len(inputs)
            sets[node] = self._vote(need, inputs)
        self.top = sets[graph.tops[0] >> 1]
        """The terms of which the top is the OR."""

    def part(self, term: int) -> Part | None:
        """A term of the top. The top's other terms are false in it, and None says that it then is too."""
        if term < self._events:
            return Part(((1, ((0,),)),), (term,))
        shape: list[tuple[int, tuple[tuple[int, ...], ...]]] = []
        events: dict[int, int] = {}
        places: dict[int, int | None] = {}
        pending, below = [term], {}
        while pending:
            if (each := pending.pop()) not in below:
                vote = self._votes[each - self._events]
                below[each] = [list(members(terms & ~self.top)) for terms in vote.inputs]
                pending += [inner for terms in below[each] for inner in terms if inner >= self._events]
        for each in sorted(below):
            inputs = []
            for terms in below[each]:
                found = [
                    events.setdefault(inner, len(events)) if inner < self._events else places[inner]
                    for inner in terms
                ]
                if possible := tuple(place for place in found if place is not None):
                    inputs.append(possible)
            need = self._votes[each - self._events].need
            places[each] = ~len(shape) if need <= len(inputs) else None
            if need <= len(inputs):
                shape.append((need, tuple(inputs)))
        return None if places[term] is None else Part(tuple(shape), tuple(events))

    def multiply_out(self, term: int) -> list[int] | None:
        """Smaller terms, whose OR is a vote that is too large for one part. None if there are too many."""
        need, inputs = self._votes[term - self._events]
        choices = [list(members(terms & ~self.top)) for terms in inputs]
        most = comb(len(choices), need) * prod(sorted(map(len, choices))[-need:])
        if not 1 < most <= _MAX_PRODUCTS:
            return None
        products = (picks for some in combinations(choices, need) for picks in product(*some))
        votes = (self._vote(len(set(picks)), [1 << each for each in set(picks)]) for picks in products)
        return list(members(reduce(or_, votes, 0)))

    def _vote(self, need: int, inputs: list[int]) -> int:
        if need == 1:
            return reduce(or_, inputs)
        common = reduce(and_, inputs)
        vote = _Vote(need, tuple(terms ^ common for terms in inputs if terms != common))
        if len(vote.inputs) < need:
            return common
        if vote not in self._known:
            self._known[vote] = self._events + len(self._votes)
            self._votes.append(vote)
        return common | 1 << self._known[vote]


def graph_of(shape: Shape) -> tuple[Graph, list[int]]:
    """The graph of a part, and its leaves from the bottom level up. Those that inputs share are on top."""
    graph, votes = Graph(), list[int]()
    uses = Counter(each for _, inputs in shape for terms in inputs for each in terms if each >= 0)
    leaves = {event: graph.leaf(event) for event in uses}
    for need, inputs in shape:
        ors = [
            graph.any_of([leaves[each] if each >= 0 else votes[~each] for each in terms]) for terms in inputs
        ]
        votes.append(graph.at_least(need, ors))
    graph.tops = (votes[-1],)
    shared = [event for event in uses if uses[event] > 1]
    on_top = set(sorted(shared, key=lambda event: -uses[event])[:_MAX_ON_TOP])
    return graph, [leaves[event] >> 1 for event in sorted(uses, key=lambda event: event in on_top)]
