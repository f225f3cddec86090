"""Finds the leaves whose failures last long enough to see several outages, which then come in clusters."""

from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.sojourns import LeafCurves

_STEP = 1e-7
_SAMPLES = 8
_TINY = 1e-300


class Clustering(NamedTuple):
    """A value for each leaf."""

    excess: Floats
    """Roughly, the share of all outages that only repeat another within one failure of the leaf."""
    added: Floats
    """What the leaf adds to the rate of outages while it is true."""


class Thinning:
    """Counts each cluster once, by scaling a leaf's probability to what it is given no outage so far.

    Each leaf is taken alone, as a two-state chain that is stopped at its `added` rate while it is true.
    """

    def __init__(self, added: Floats, typical: LeafCurves, start: Floats, begin: float) -> None:
        """`start` has the probabilities at the time `begin`."""
        self._added, self._typical, self._start, self._begin = added, typical, start, begin
        self._failure = typical.on / np.maximum(1 - typical.q, 1e-15)
        self._repair = typical.off / (typical.q + _TINY)

    def factors(self, t: Floats) -> Floats:
        """A row for each time."""
        spared, free = (self._given(added, t[:, None] - self._begin) for added in (self._added, 0.0))
        return np.clip((spared + _TINY) / (free + _TINY), 0.0, 1.0)

    def share(self, tree: CompiledTree, t: Floats) -> Floats:
        """At each time, the share of outages that are the first of their cluster, from a few sweeps."""
        samples = self._begin + np.geomspace(t.min() - self._begin, t.max() - self._begin, _SAMPLES)
        q, on, _ = self._typical
        p, birnbaum = tree.sweep_birnbaum(np.vstack([q, q * self.factors(samples)]))
        rates = birnbaum @ on / np.maximum(1 - p, 1e-15) + _TINY
        return np.asarray(np.interp(t, samples, np.minimum(rates[1:] / rates[0], 1.0)))

    def _given(self, added: Floats | float, t: Floats) -> Floats:
        """Solves x' = λ(1 − x) − μx − added·x(1 − x)."""
        failure, repair = self._failure, self._repair
        speed = np.sqrt((failure - added) ** 2 + repair * (repair + 2 * (failure + added))) + 1e-30
        limit = 2 * failure / (failure + repair + added + speed)
        gap, moved = self._start - limit, -np.expm1(-speed * t)
        return np.asarray(limit + gap * (1 - moved) / np.maximum(1 - added * gap * moved / speed, 1e-15))


def clustering(tree: CompiledTree, typical: LeafCurves, horizon: float) -> Clustering:
    """From one typical value for each leaf.

    A leaf adds to the rate of outages by the derivative of its Birnbaum importance along the others' failure
    rates, so three sweeps serve for all leaves.
    """
    q, on, off = typical
    fastest = max(float(on.max()), _TINY)
    pace = on / fastest
    rows = np.array([q, q + _STEP * pace, q + _STEP * pace * pace])
    birnbaum = tree.forest.smooth_birnbaum(np.minimum(rows, 1.0), tree.top)
    slopes = birnbaum[1:] - birnbaum[0]
    along, squared = np.maximum(slopes, _TINY) if tree.forest.coherent else np.abs(slopes) + _TINY
    added, lasts = along * (fastest / _STEP), 1 / (off / (q + _TINY) + 2 / horizon)
    # Beside another slow failure, outages are rare on average, yet repeat as fast as their last leaf fails.
    repeats = lasts * np.maximum(added, np.minimum(squared / along, 1.0) * fastest)
    share = np.minimum(q * (1 - q) * added / max(np.abs(birnbaum[0]) @ on, _TINY), 1.0)
    return Clustering(share * repeats / (1 + repeats), added)
