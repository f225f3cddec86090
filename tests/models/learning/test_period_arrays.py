"""Totals of many periods at once are those of each by itself."""

from math import inf
from random import Random

import pytest

from faultwatch_models.learning.evidence import decayed_seconds
from faultwatch_models.learning.period_arrays import PeriodArrays
from faultwatch_models.status.periods import Periods


@pytest.mark.parametrize("count", [0, 1, 300])
@pytest.mark.parametrize("decay", [0.01, 1.5])
def test_extents_and_decayed_seconds(count, decay):
    rng, arrays, sets = Random(count), PeriodArrays(), []
    for _ in range(count):
        edges = sorted(rng.sample([*range(40), inf], 2 * rng.randrange(5)))
        sets.append(Periods(zip(edges[::2], edges[1::2], strict=True)))
        arrays.add(sets[-1])

    expected = [decayed_seconds(each, 30, decay) for each in sets]
    assert arrays.decayed_seconds(30, decay).tolist() == pytest.approx(expected, rel=1e-12, abs=0)
    for each, first, last, seconds in zip(sets, *arrays.extent(10, 30), strict=True):
        assert seconds == each.seconds_until(30) - each.seconds_until(10)
        if within := each.reaching(10, 30):
            assert (first, last) == (max(within[0][0], 10), min(within[-1][1], 30))
