"""A repairable leaf whose present state does not end at a constant rate.

Once that state has ended, the leaf fails and is repaired at its long-run rates.
"""

from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.learning.hazard import EDGES, RepairTimes

_NEGLIGIBLE = 1e-6


class LeafCurves(NamedTuple):
    """Over time: the probability that leaves are true, and the rates at which they turn true and false."""

    q: Floats
    on: Floats
    off: Floats


def convolve_decays(first: Floats | float, second: Floats | float, t: Floats) -> Floats:
    """∫ exp(−first·u)·exp(−second·(t − u)) du from 0 to t, also where the two rates are equal."""
    gap = np.maximum(np.abs(first - second) * t, 1e-300)
    return np.asarray(t * np.exp(-np.minimum(first, second) * t) * -np.expm1(-gap) / gap)


def under_repair(
    repair: RepairTimes, age: float, failure_rate: float, repair_rate: float, t: Floats
) -> LeafCurves:
    """An outage of this age, whose hazard of repair is constant within each band of age."""
    speed = failure_rate + repair_rate
    first, last = np.searchsorted(EDGES[1:], [age, age + t.max(initial=0.0)], side="right")
    starts, hazards = np.maximum(EDGES[first : last + 1] - age, 0.0), repair.hazards[first : last + 1]
    density = hazards * repair.survival(age, starts)
    # The repairs of each band, discounted by how far the leaf has since relaxed to its long run.
    widths = np.diff(starts)
    gains, decays = density[:-1] * convolve_decays(hazards[:-1], speed, widths), np.exp(-speed * widths)
    carried = [0.0]
    for gain, decay in zip(gains.tolist(), decays.tolist(), strict=True):
        carried.append(carried[-1] * decay + gain)
    band = np.searchsorted(starts[1:], t, side="right")
    within, hazard = t - starts[band], hazards[band]
    fresh = np.array(carried)[band] * np.exp(-speed * within) + density[band] * convolve_decays(
        hazard, speed, within
    )
    remaining = repair.survival(age, t)
    again = failure_rate / speed * np.maximum(1 - remaining - fresh, 0.0)
    q = np.minimum(remaining + again, 1.0)
    return LeafCurves(q, failure_rate * (1 - q), hazard * remaining + repair_rate * again)


def after_repair(onsets: Floats, failure_rate: Floats, repair_rate: Floats, t: Floats) -> LeafCurves:
    """Leaves that may relapse, a column each. The rows of `onsets` are the fields of `FailureHazard`.

    The chance of staying up, exp(−rate·t − relapse·(1 − exp(−t/delay))), mixes exponentials by Poisson.
    """
    (rate, relapse, delay), t, speed = onsets, t[:, None], failure_rate + repair_rate
    q, untouched, first = np.zeros((3, len(t), len(rate)))
    weight, left, count = np.exp(-relapse), np.ones(len(rate)), 0
    while left.max() > _NEGLIGIBLE:
        hazard = rate + count / delay
        failed = -np.expm1(-hazard * t)
        q += (
            weight
            * (failure_rate * failed + repair_rate * hazard * convolve_decays(hazard, speed, t))
            / speed
        )
        untouched += weight * (1 - failed)
        first += weight * hazard * (1 - failed)
        count += 1
        left, weight = left - weight, weight * relapse / count
    q = np.minimum(q, 1.0)
    return LeafCurves(q, first + failure_rate * np.maximum(1 - left - q - untouched, 0.0), repair_rate * q)
