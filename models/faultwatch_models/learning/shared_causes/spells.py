"""Finds a bad spell: a long stretch in which many more components were down than at other times."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.learning.pausing import pausable
from faultwatch_models.learning.priors import Gamma
from faultwatch_models.learning.shared_causes.episodes import FALSE_ALARMS, LEAST_EXCESS, Failures, Indexes
from faultwatch_models.learning.shared_causes.results import LearnedCause

_CELLS = 64
_LENGTHS = (2, 3, 4, 6, 8, 11, 16, 22, 32)
_STRETCHES = sum(_CELLS / length for length in _LENGTHS)
"""About how many separate tests the overlapping stretches amount to."""
# Larger arrays would leave the processor's cache, and take a fleet hundreds of MiB.
_FIGURES_AT_ONCE = 1 << 15
# Like any shock, a spell takes down two or more.
_LEAST_SIZE = 2.0


class _Stretch(NamedTuple):
    variance: float
    """Of the number down, the part that it explains."""
    start: float
    end: float
    p_value: float


def find_spell(failures: Failures, units: Indexes, may_be_open: bool) -> LearnedCause | None:
    """Of the significant spells, the one that explains most.

    `units` says which failures are one piece of evidence: those of a shock's episode, or else of one
    component. A rise that has not ended is taken for a trend, and no spell, unless `may_be_open`.
    """
    best = max(_significant(failures, units, may_be_open), default=None)
    return _fit(failures, best) if best else None


def _significant(failures: Failures, units: Indexes, may_be_open: bool) -> Iterator[_Stretch]:
    from scipy.special import ndtr

    edges = np.linspace(failures.first.min(), failures.last.max(), _CELLS + 1)
    starts, ends, units = failures.starts, failures.ends, np.unique(units, return_inverse=True)[1]
    down = np.array([np.bincount(units, np.clip(edge, starts, ends) - starts) for edge in pausable(edges)])
    seen = np.array(
        [(np.clip(edge, failures.first, failures.last) - failures.first).sum() for edge in pausable(edges)]
    )

    def shares(first: Indexes | int, last: Indexes | int) -> Floats:
        """Each unit's downtime between two edges, over the time for which all components were watched."""
        return np.asarray((down[last] - down[first]) / np.maximum(seen[last] - seen[first], 1e-9)[:, None])

    for firsts, lasts in pausable(_stretches(may_be_open, max(_FIGURES_AT_ONCE // down.shape[1], 1))):
        during, before, after = shares(firsts, lasts), shares(0, firsts), shares(lasts, _CELLS)
        scores = _score(during - before)
        if not may_be_open:
            scores = np.minimum(scores, _score(during - after))
        p_values = _STRETCHES * ndtr(-scores)
        inside = during.sum(axis=1)
        weights = (seen[lasts] - seen[firsts]) / seen[-1]
        outside = (down[-1].sum() / seen[-1] - weights * inside) / np.maximum(1 - weights, 1e-9)
        variances = weights * (1 - weights) * (inside - outside) ** 2
        for at in np.flatnonzero((p_values <= FALSE_ALARMS) & (inside >= LEAST_EXCESS * outside)):
            yield _Stretch(*map(float, (variances[at], edges[firsts[at]], edges[lasts[at]], p_values[at])))


def _stretches(may_be_open: bool, at_once: int) -> Iterator[tuple[Indexes, Indexes]]:
    """The first and last edges of those that are tried."""
    for length in _LENGTHS:
        # A shorter time to compare with could be quiet by chance.
        end = _CELLS + 1 - (length if may_be_open else 2 * length)
        for start in range(length, end, at_once):
            firsts = np.arange(start, min(start + at_once, end))
            yield firsts, firsts + length


def _score(differences: Floats) -> Floats:
    """Self-normalised sums, which no few units can make large, however long their outages were."""
    return np.asarray(differences.sum(axis=1) / np.sqrt((differences**2).sum(axis=1) + 1e-300))


def _fit(failures: Failures, stretch: _Stretch) -> LearnedCause | None:
    def weighted(starts: Floats, ends: Floats) -> tuple[float, float]:
        """The seconds in these intervals, weighted by age: all of them, and those in the stretch."""
        times = np.stack((starts, ends))
        whole, part = (
            float(np.diff(np.exp(failures.decay * (each - failures.now)), axis=0).sum() / failures.decay)
            for each in (times, times.clip(stretch.start, stretch.end))
        )
        return whole, part

    down, down_in = weighted(failures.starts, failures.ends)
    seen, seen_in = weighted(failures.first, failures.last)
    usual = (down - down_in) / (seen - seen_in)
    hit, probability = min((down_in / seen_in - usual) / (1 - usual), 1.0), seen_in / seen
    if hit * len(failures.names) < _LEAST_SIZE:
        return None
    length = stretch.end - stretch.start
    return LearnedCause(
        hits=dict.fromkeys(failures.names, hit),
        failure=Gamma(1.0, length * (1 - probability) / probability),
        repair=Gamma(1.0, length),
        episodes=1,
        last=stretch.start,
        pattern="crowding",
        by_chance=stretch.p_value,
        p_value=stretch.p_value,
        share=min(hit * seen_in / down, 1.0),
    )
