"""The rate at which a top event with NOT turns true.

One event may turn such a top on in some states and off in others, and its Birnbaum importance is only the
difference. The rate needs each part: at every node, the chance that one child is true and the other false.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from faultwatch_models.engine.diagram import Ints, Nodes
from faultwatch_models.engine.jit import Kernel
from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.sojourns import LeafCurves
from faultwatch_models.schema.gates import Formula
from faultwatch_models.schema.model import Derived

MAX_PAIRS = 200_000


class _Pairs(NamedTuple):
    """A diagram of the functions "u and not v".

    Its numbers are places in one array of values, which holds the chance that each node is true and that it
    is false, and then each pair's.
    """

    first: Nodes
    """Level i has the rows of `steps` from first[i] up to first[i + 1]."""
    steps: Nodes
    """A row for each pair: its own place, its high child's and its low child's."""
    critical: Nodes
    """A row for each node: the place of "high and not low", and of "low and not high".

    A place of 0 says that one of the two cannot happen. The other is then the children's difference.
    """


_PAIRS: WeakKeyDictionary[CompiledTree, _Pairs | None] = WeakKeyDictionary()


def _uses(tree: CompiledTree) -> set[tuple[str | int, bool]]:
    """Each name and formula beneath the top, with whether it is negated there."""
    model, seen = tree.model, set[tuple[str | int, bool]]()
    stack: list[tuple[str | Formula, bool]] = [(tree.definition.top, False)]
    while stack:
        operand, negated = stack.pop()
        if isinstance(operand, Formula):
            signs = (False, True) if operand.xor else (negated != (operand.not_ is not None),)
            if (id(operand), negated) not in seen:
                seen.add((id(operand), negated))
                stack += [(inner, sign) for inner in operand.operands for sign in signs]
        elif (operand, negated) not in seen:
            seen.add((operand, negated))
            if operand in model.gates:
                stack.append((model.gates[operand], negated))
    return seen


def negated_events(tree: CompiledTree) -> set[str]:
    """The events whose end may begin an outage."""
    seen = _uses(tree)
    return {name for name in tree.events if (name, True) in seen}


def binate_events(tree: CompiledTree) -> set[str]:
    """The events that may both begin and end an outage: those used both with and without negation."""
    model, seen = tree.model, _uses(tree)
    # A shared cause has the signs of its members, and the order of a priority-AND those of its gate.
    derived = {name: each.about for name in tree.events if isinstance(each := model.events[name], Derived)}
    return {
        name
        for name in tree.events
        if all(any((each, sign) in seen for each in derived.get(name, (name,))) for sign in (False, True))
    } | tree.order_events


def _pairs(tree: CompiledTree) -> _Pairs | None:
    diagram, events = tree.forest.diagram, binate_events(tree)
    levels = diagram.levels()
    # A module that is used both ways has only events that are, so any one of them tells.
    mixed: list[bool] = []
    for at in diagram.source.tolist():
        mixed.append(tree.events[at] in events if at >= 0 else mixed[levels[~at]])
    nodes = np.flatnonzero(np.array([*mixed, False])[levels])
    if len(nodes) > MAX_PAIRS:
        return None
    high, low, level = diagram.high.data, diagram.low.data, levels.data
    places: dict[tuple[int, int], int] = {}
    pending: list[tuple[int, int]] = []

    def place(u: int, v: int) -> int:
        if u == 0 or v == 1 or u == v:
            return 0
        if u == 1 or v == 0:
            return 2 * u if v == 0 else 2 * v + 1
        if (u, v) not in places:
            places[u, v] = 2 * len(high) + len(places)
            pending.append((u, v))
        return places[u, v]

    critical = np.zeros((len(diagram), 2), np.uint32)
    for node in nodes.tolist():
        critical[node] = place(high[node], low[node]), place(low[node], high[node])
    steps = []
    for u, v in pending:
        if len(pending) > MAX_PAIRS:
            return None
        top = max(level[u], level[v])
        u1, u0 = (high[u], low[u]) if level[u] == top else (u, u)
        v1, v0 = (high[v], low[v]) if level[v] == top else (v, v)
        steps.append((top, places[u, v], place(u1, v1), place(u0, v0)))
    table = np.array(sorted(steps), np.uint32).reshape(-1, 4)
    first = np.searchsorted(table[:, 0], np.arange(len(diagram.source) + 1)).astype(np.uint32)
    return _Pairs(first, np.ascontiguousarray(table[:, 1:]), critical)


@Kernel
def _rates(
    source: Ints,
    first: Nodes,
    high: Nodes,
    low: Nodes,
    first_pair: Nodes,
    steps: Nodes,
    critical: Nodes,
    top: int,
    q: Floats,
    on: Floats,
    off: Floats,
) -> Floats:
    result = np.empty(len(q))
    value, rising, falling = np.zeros(2 * len(high) + len(steps)), np.zeros(len(high)), np.zeros(len(high))
    value[1] = value[2] = 1.0
    for row in range(len(q)):
        for level in range(len(source)):
            at = source[level]
            if at >= 0:
                yes, no, up, down = q[row, at], 1 - q[row, at], on[row, at], off[row, at]
            else:
                yes, no, up, down = value[2 * ~at], value[2 * ~at + 1], rising[~at], falling[~at]
            for node in range(first[level], first[level + 1]):
                hi, lo = high[node], low[node]
                value[2 * node] = yes * value[2 * hi] + no * value[2 * lo]
                value[2 * node + 1] = yes * value[2 * hi + 1] + no * value[2 * lo + 1]
                if critical[node, 0] and critical[node, 1]:
                    harms, helps = value[critical[node, 0]], value[critical[node, 1]]
                else:
                    true, false = value[2 * hi] - value[2 * lo], value[2 * lo + 1] - value[2 * hi + 1]
                    slope = true if value[2 * lo] < 0.5 else false
                    harms, helps = max(slope, 0.0), max(-slope, 0.0)
                rising[node] = yes * rising[hi] + no * rising[lo] + up * harms + down * helps
                falling[node] = yes * falling[hi] + no * falling[lo] + down * harms + up * helps
            for pair in range(first_pair[level], first_pair[level + 1]):
                value[steps[pair, 0]] = yes * value[steps[pair, 1]] + no * value[steps[pair, 2]]
        result[row] = rising[top]
    return result


def crossing_rates(tree: CompiledTree, curves: LeafCurves) -> Floats | None:
    """The rate at which the top turns true, for each row; None if the diagram has too many pairs."""
    diagram = tree.forest.diagram
    if tree not in _PAIRS:
        _PAIRS[tree] = _pairs(tree)
    if (pairs := _PAIRS[tree]) is None:
        return None
    rates = _rates.for_steps(3 * len(curves.q) * (len(diagram) + len(pairs.steps)))
    return rates(*diagram.arrays, *pairs, diagram.tops[tree.top], *curves)
