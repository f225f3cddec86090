from math import inf

import numpy as np
import pytest

from faultwatch_models.status.periods import Periods

EDGES = [-inf, *range(12), inf]
MOMENTS = np.arange(-1, 12.5, 0.5).tolist()


def drawn(rng):
    """On a small grid, so that intervals often touch, coincide or are empty."""
    return [tuple(sorted(rng.choice(EDGES, 2).tolist())) for _ in range(rng.integers(4))]


def test_the_algebra_is_that_of_sets_of_moments():
    rng = np.random.default_rng(0)
    for _ in range(500):
        written = drawn(rng), drawn(rng)
        a, b = ({t for t in MOMENTS if any(start <= t < end for start, end in each)} for each in written)
        one, other = map(Periods, written)
        for found, true in (
            (one | other, a | b),
            (one & other, a & b),
            (one - other, a - b),
            (~one, {*MOMENTS} - a),
        ):
            assert {t for t in MOMENTS if t in found} == true
            assert found.intervals == Periods(found.intervals).intervals
            within = found & Periods([(0, inf)])
            assert within.seconds_until(7.5) == pytest.approx(sum(0.5 for t in true if 0 <= t < 7.5))
