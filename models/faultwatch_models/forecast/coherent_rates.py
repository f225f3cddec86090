"""The rate at which a top event without NOT turns true, for many rows at once.

That is the sum of each leaf's Birnbaum importance times its rate of turning true, and so a derivative of the
top's probability. One forward sweep carries it, where the importances would also need a backward one.
"""

import numpy as np

from faultwatch_models.engine.diagram import Ints, Nodes
from faultwatch_models.engine.jit import Kernel
from faultwatch_models.engine.passes.sweeps import LANES, places
from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.sojourns import LeafCurves

# A smaller job would not repay loading the kernel.
_LEAST_STEPS = 300_000
_MAX_PLACES = 1 << 15


@Kernel
def _in_lanes(
    source: Ints,
    first: Nodes,
    high: Nodes,
    low: Nodes,
    place: Nodes,
    size: int,
    top: int,
    q: Floats,
    on: Floats,
) -> Floats:
    """Each node has the chance that it is true, the chance that it is false, and the rate."""
    result, value, leaf = np.empty((2, len(q))), np.zeros((size, 3, LANES)), np.empty((3, LANES))
    for lane in range(LANES):
        value[0, 1, lane] = value[1, 0, lane] = 1.0
    for start in range(0, len(q), LANES):
        for level in range(len(source)):
            at = source[level]
            for lane in range(LANES):
                if at >= 0:
                    row = min(start + lane, len(q) - 1)
                    leaf[0, lane], leaf[1, lane], leaf[2, lane] = q[row, at], 1 - q[row, at], on[row, at]
                else:
                    for part in range(3):
                        leaf[part, lane] = value[place[~at], part, lane]
            for node in range(first[level], first[level + 1]):
                here, hi, lo = place[node], place[high[node]], place[low[node]]
                # Loops this simple are compiled to vector instructions.
                for part in range(3):
                    for lane in range(LANES):
                        value[here, part, lane] = (
                            leaf[0, lane] * value[hi, part, lane] + leaf[1, lane] * value[lo, part, lane]
                        )
                for lane in range(LANES):
                    true = value[hi, 0, lane] - value[lo, 0, lane]
                    false = value[lo, 1, lane] - value[hi, 1, lane]
                    value[here, 2, lane] += leaf[2, lane] * (true if value[lo, 0, lane] < 0.5 else false)
        for lane in range(min(LANES, len(q) - start)):
            result[0, start + lane] = value[place[top], 0, lane]
            result[1, start + lane] = value[place[top], 2, lane]
    return result


def coherent_rates(tree: CompiledTree, curves: LeafCurves) -> tuple[Floats, Floats] | None:
    """For each row, the top's probability and that rate. None where the importances must, or may, give it."""
    forest, count = tree.forest, len(curves.q)
    if not forest.coherent or tree.conditioned or count < LANES:
        return None
    return _swept(tree, curves) if count * len(forest.diagram) >= _LEAST_STEPS else None


def load_kernel(tree: CompiledTree) -> None:
    """Call the kernel for a small coherent tree, which would otherwise never need it."""
    rows = np.zeros((LANES, len(tree.events)))
    _swept(tree, LeafCurves(rows, rows, rows))


def _swept(tree: CompiledTree, curves: LeafCurves) -> tuple[Floats, Floats] | None:
    diagram, count = tree.forest.diagram, len(curves.q)
    top, steps = diagram.tops[tree.top], count * len(diagram)
    place = places.for_steps(len(diagram))(
        diagram.source, diagram.high, diagram.low, np.array([top], np.int32)
    )
    if (size := int(place.max()) + 1) > _MAX_PLACES:
        return None
    q, on = np.ascontiguousarray(curves.q), np.ascontiguousarray(curves.on)
    if q.shape != (count, len(tree.events)) or on.shape != q.shape:
        raise ValueError(
            f"expected rows of {len(tree.events)} leaves, not the shapes {q.shape} and {on.shape}"
        )
    probabilities, rates = _in_lanes.for_steps(4 * steps)(*diagram.arrays, place, size, top, q, on)
    return np.minimum(probabilities, 1.0), rates
