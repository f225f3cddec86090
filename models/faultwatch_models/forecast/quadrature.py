"""Nodes and weights for integrating a curve numerically.

Leaves relax from now on, each at its own rate, so panels widen geometrically from the quickest time scale.
They also end wherever the curve steps.
"""

from collections.abc import Iterable
from functools import cache
from itertools import pairwise
from math import ceil, log
from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.results import Floats

_SHORTEST_PANEL = 1e-3


class QuadratureRule(NamedTuple):
    growth: float
    """Each panel ends this many times later than it starts."""
    nodes: int


@cache
def _gauss(nodes: int) -> tuple[Floats, Floats]:
    places, weights = np.polynomial.legendre.leggauss(nodes)
    return (places + 1) / 2, weights / 2


def panel_edges(fastest: float, growth: float, cuts: Floats, restarts: Iterable[float] = ()) -> Floats:
    """From the least of the cuts to the greatest, with an edge at each. Panels narrow again at a restart."""
    begin, end = cuts.min(), cuts.max()
    # Several leaves in one cut set relax at the sum of their rates.
    first = max(0.25 / fastest, _SHORTEST_PANEL) if fastest else end
    count = ceil(log(end / first, growth)) if end > first else 0
    edges = first * growth ** np.arange(count)
    for start, stop in pairwise([*restarts, end]):
        again = start + first * 4.0 ** np.arange(ceil(count * log(growth, 4)))
        edges = np.append(edges, again[again < stop])
    return np.union1d(cuts, edges[(begin < edges) & (edges < end)])


def nodes_of(edges: Floats, rule: QuadratureRule) -> tuple[Floats, Floats]:
    """Times and weights. A panel that is narrow for its age, as between windows, needs only two nodes."""
    starts, widths = edges[:-1], np.diff(edges)
    narrow = widths < 0.05 * starts
    if not narrow.any():
        return _gauss_nodes(starts, widths, rule.nodes)
    times, weights = zip(
        _gauss_nodes(starts[narrow], widths[narrow], 2),
        _gauss_nodes(starts[~narrow], widths[~narrow], rule.nodes),
        strict=True,
    )
    return np.concatenate(times), np.concatenate(weights)


def _gauss_nodes(starts: Floats, widths: Floats, count: int) -> tuple[Floats, Floats]:
    places, shares = _gauss(count)
    return (starts[:, None] + widths[:, None] * places).ravel(), (widths[:, None] * shares).ravel()
