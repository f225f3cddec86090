"""The fewest failures that make a top true, and repairs that make it false, for exact or bounded trees."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from faultwatch_models.engine.forest import Forest
from faultwatch_models.engine.graph import MAX_BITS, Graph
from faultwatch_models.engine.passes import distances
from faultwatch_models.engine.passes.distances import FREE, OFF, TRUE, UNREACHABLE, Truth

Chosen = NDArray[np.bool_]

_MAX_GATES_EVALUATED = 300_000


def margin(forest: Forest, top: int, truth: Truth) -> tuple[int | None, Chosen]:
    """If the tree outgrew its budget, a margin of 0 or 1 is still exact; a larger one may be too small."""
    diagram = forest.diagram
    if guessed := forest.leaves.guessed_causes:
        truth = truth.copy()
        truth[guessed] = np.where(truth[guessed] == FREE, OFF, truth[guessed])
    count, alone = distances.margin.for_steps(len(diagram))(*diagram.arrays, diagram.tops[top], truth)
    if forest.graph and forest.lower and count <= 1:
        now, flipped = flips(forest.graph, top, truth)
        alone = np.zeros_like(flipped) if now else flipped & (truth == FREE)
        count = 0 if now else 1 if alone.any() else 2
    return None if count >= UNREACHABLE else int(count), alone


def repairs(forest: Forest, top: int, truth: Truth) -> Chosen | None:
    """With only bounds, the set is enough, but a smaller one may exist."""
    if forest.graph:
        return _greedy_repairs(forest.graph, top, truth)
    diagram = forest.diagram
    count, chosen = distances.repairs.for_steps(len(diagram))(*diagram.arrays, diagram.tops[top], truth)
    return None if count >= UNREACHABLE else chosen


def flips(graph: Graph, top: int, truth: Truth) -> tuple[bool, Chosen]:
    """The top's value, and its value with each event alone changed."""
    cases, most, parts = range(len(truth) + 1), MAX_BITS // len(graph.inputs), []
    for part in (cases[start : start + most] for start in cases[::most]):
        parts.append(_cases(graph, top, truth, {event: 1 << i for i, event in enumerate(part)}, len(part)))
    values = np.concatenate(parts)
    return bool(values[-1]), values[:-1]


def _cases(graph: Graph, top: int, truth: Truth, changes: Mapping[int, int], cases: int) -> Chosen:
    """The top's value in each case. `changes` has, by event, a bit for each case in which it is changed."""
    everywhere = (1 << cases) - 1
    events = [everywhere * (state & 1) ^ changes.get(event, 0) for event, state in enumerate(truth.tolist())]
    packed = np.frombuffer(graph.evaluate(events, cases, top).to_bytes(cases // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=cases, bitorder="little").astype(np.bool_)


def _greedy_repairs(graph: Graph, top: int, truth: Truth) -> Chosen | None:
    now, flipped = flips(graph, top, truth)
    chosen: Chosen = (truth == TRUE) & now
    if (enough := chosen & ~flipped).any():
        return np.arange(len(truth)) == enough.argmax()  # type: ignore[no-any-return]
    for _ in range(_MAX_GATES_EVALUATED // len(graph.inputs) + 1):
        repaired = np.where(chosen, FREE, truth).astype(np.uint8)
        now, flipped = flips(graph, top, repaired)
        if now or not (spare := np.flatnonzero(chosen & ~flipped).tolist()):
            break
        # Case i leaves the first i + 1 spare events unrepaired.
        changes = {event: (1 << len(spare)) - (1 << index) for index, event in enumerate(spare)}
        still_out = _cases(graph, top, repaired, changes, len(spare))
        chosen[spare[: np.flatnonzero(~still_out)[-1] + 1]] = False
    return None if now else chosen
