"""Lists the sets of a family from the heaviest down, at a cost that depends only on how many are taken."""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import Any

import numpy as np

from faultwatch_models.engine.diagram import Diagram, Ints, Nodes
from faultwatch_models.engine.jit import Kernel
from faultwatch_models.engine.results import Floats

_LOG_OF_ZERO = -1e6
_SHORTER_FIRST = 1e-10


def weights_of(probabilities: Floats) -> Floats:
    """Logarithms that are all finite, as an event of probability zero stays in its sets."""
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(np.maximum(probabilities, 0)), _LOG_OF_ZERO)


@Kernel
def _best(
    source: Ints, first: Nodes, high: Nodes, low: Nodes, weight: Floats, size: int, best: Floats
) -> None:
    best[1, 0] = 0.0
    for level in range(len(source)):
        at = source[level]
        for node in range(first[level], first[level + 1]):
            for order in range(best.shape[1]):
                most = best[low[node], order]
                if at < 0:
                    for inside in range(order + 1):
                        most = max(most, best[~at, inside] + best[high[node], order - inside])
                elif order >= size:
                    most = max(most, weight[at] + best[high[node], order - size])
                best[node, order] = most


def best_weights(family: Diagram, weight: Floats, max_order: int | None = None) -> Floats:
    """For each node, the weight of its heaviest set: in one column or, with a limit, one for each order."""
    best = np.full((len(family), 1 + (max_order or 0)), -inf)
    _best.for_steps(best.size)(*family.arrays, weight, int(max_order is not None), best)
    return best


def heaviest_sets(family: Diagram, weight: Floats, max_order: int | None = None) -> Iterator[list[int]]:
    """Sets of event indexes. An event of weight −∞ is ruled out."""
    weight = weight - _SHORTER_FIRST
    best: Any = best_weights(family, weight, max_order).data
    size, source, level_of = int(max_order is not None), family.source.data, family.levels().data
    high, low, weights, ties = family.high.data, family.low.data, weight.tolist(), count(0, -1)
    # A partial set is a node, the order still to come there, what follows the modules that it is inside,
    # and the events taken. The last two are linked lists, which partial sets share.
    heap: list[tuple[float, int, int, int, Any, Any]] = []
    for order in range(1 + (max_order or 0)):
        if (bound := best[family.tops[0], order]) > -inf:
            heappush(heap, (-bound, next(ties), family.tops[0], order, None, None))
    while heap:
        cost, _, node, order, after, taken = heappop(heap)
        while node > 1 or after:
            if node == 1:
                node, order, after = after
                continue
            at, hi, lo = source[level_of[node]], high[node], low[node]
            choices = [(best[lo, order], lo, order, after, taken)]
            if at < 0:
                for inside in range(order + 1):
                    bound = best[~at, inside] + best[hi, order - inside]
                    choices.append((bound, ~at, inside, (hi, order - inside, after), taken))
            elif order >= size:
                choices.append((weights[at] + best[hi, order - size], hi, order - size, after, (at, taken)))
            chosen = max(choices, key=lambda choice: choice[0])
            for choice in choices:
                if choice is not chosen and choice[0] > -inf:
                    heappush(heap, (cost + (chosen[0] - choice[0]), next(ties), *choice[1:]))
            _, node, order, after, taken = chosen
        events = []
        while taken:
            event, taken = taken
            events.append(event)
        yield events
