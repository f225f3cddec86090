"""Variable orders. The order decides a diagram's size, and no one heuristic wins on every tree."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from faultwatch_models.engine.graph import MAX_BITS, Graph

Order = list[int]
"""The leaf or module at each level, from the bottom. A module's own variables lie together, below it."""

_Key = Callable[[int], Any]
"""Ranks a gate's inputs; a walk takes the lowest first."""

_RANKINGS_OF_A_GATE = 32
_FORCE_ROUNDS = 3


def quick_order(graph: Graph, modules: set[int], *, lightest_first: bool = True) -> Order:
    """Depth first, by how many leaves each input would have if nothing were shared."""
    uses, weight = graph.uses(), [1.0] * len(graph.inputs)
    for node, inputs in enumerate(graph.inputs):
        if inputs and node not in modules:
            weight[node] = sum([weight[each >> 1] for each in inputs])
    keys = [(w, -n) if lightest_first else (-n, -w) for w, n in zip(weight, uses, strict=True)]
    return _Walk(graph, modules).order(keys.__getitem__)


def orders(graph: Graph, modules: set[int]) -> Iterator[Order]:
    """Distinct orders, the most often best first, computed as they are asked for."""
    seen: list[Order] = []
    for order in _candidates(graph, modules):
        if order not in seen:
            seen.append(order)
            yield order


def _candidates(graph: Graph, modules: set[int]) -> Iterator[Order]:
    if len(graph.inputs) * len(graph.event) > MAX_BITS:
        yield from (quick_order(graph, modules, lightest_first=each) for each in (True, False))
        return
    walk, uses = _Walk(graph, modules), graph.uses()
    size = walk.find_supports()

    def most_placed(node: int) -> tuple[float, int, int]:
        return walk.unplaced(node) / size[node], -uses[node], size[node]

    yield (first := walk.order(most_placed))
    yield walk.order(most_placed, interleave=True)
    yield _force(graph, modules, first)
    yield walk.order(lambda node: (-size[node], -uses[node]), interleave=True)
    yield walk.order(lambda node: (walk.unplaced(node), -uses[node]))
    yield walk.order(lambda node: (size[node] > 1, -size[node], -uses[node]))


class _Walk:
    """A depth-first walk that places each variable when it first meets it."""

    def __init__(self, graph: Graph, modules: set[int]) -> None:
        self._graph, self._modules = graph, modules
        self._support: list[int] = []
        """For each node, a bit for each variable below it."""
        self._open = 0

    def find_supports(self) -> list[int]:
        """Returns how many variables are below each node."""
        variables = 0
        for node, inputs in enumerate(self._graph.inputs):
            bits = 0
            if inputs and node not in self._modules:
                for each in inputs:
                    bits |= self._support[each >> 1]
            else:
                bits, variables = 1 << variables, variables + 1
            self._support.append(bits)
        return [bits.bit_count() for bits in self._support]

    def unplaced(self, node: int) -> int:
        return (self._support[node] & self._open).bit_count()

    def order(self, key: _Key, *, interleave: bool = False) -> Order:
        """Interleaving puts new variables after the old one that was met last (Fujii et al., 1993)."""
        inputs, order = self._graph.inputs, []
        self._open = (1 << len(self._support)) - 1
        blocks, ends = [[top >> 1 for top in self._graph.tops if top > 1]], {}
        for block in blocks:
            following, last, stack = {0: 0}, 0, [(0, self._ranked(block, key))]
            while stack:
                if not (node := next(stack[-1][1], 0)):
                    ends[stack.pop()[0]] = last
                elif node in ends:
                    last = ends[node] if interleave else last
                elif inputs[node] and node not in self._modules:
                    stack.append((node, self._ranked([each >> 1 for each in inputs[node]], key)))
                else:
                    following[node], following[last] = following[last], node
                    last = ends[node] = node
                    if self._support:
                        self._open ^= self._support[node]
                    if inputs[node]:
                        blocks.append([each >> 1 for each in inputs[node]])
            node = 0
            while node := following[node]:
                order.append(node)
        return order[::-1]

    def _ranked(self, nodes: list[int], key: _Key) -> Iterator[int]:
        """Ranks change as variables are placed. A wide gate is ranked again only now and then."""
        taken = len(nodes) // _RANKINGS_OF_A_GATE + 1 if self._support else len(nodes)
        while nodes:
            nodes.sort(key=key)
            yield from nodes[:taken]
            del nodes[:taken]


def _force(graph: Graph, modules: set[int], order: Order) -> Order:
    """Pull each variable towards the gates that use it (Aloul, Markov and Sakallah, FORCE, 2003)."""
    size = len(graph.inputs)
    block = dict.fromkeys((top >> 1 for top in graph.tops), size)
    for node in range(size - 1, 0, -1):
        if node in block:
            for each in graph.inputs[node]:
                block[each >> 1] = node if node in modules else block[node]
    place, pins = [0.0] * size, []
    for level, node in enumerate(order):
        place[node] = level
    for node in sorted(block.keys() - modules):
        if inputs := [each >> 1 for each in graph.inputs[node]]:
            place[node] = sum([place[each] for each in inputs]) / len(inputs)
            pins += [(node, each) for each in (node, *inputs)]
    gates, nodes = np.array(pins, np.int64).reshape(-1, 2).T
    at = np.array(place)
    widths, degrees = np.bincount(gates, minlength=size), np.bincount(nodes, minlength=size)
    for _ in range(_FORCE_ROUNDS):
        centres = np.bincount(gates, at[nodes], size) / np.maximum(widths, 1)
        at = np.where(degrees, np.bincount(nodes, centres[gates], size) / np.maximum(degrees, 1), at)
        at = at.argsort(kind="stable").argsort().astype(np.float64)
    return sorted(order, key=lambda node: (block[node], at[node]))
