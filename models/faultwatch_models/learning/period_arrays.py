"""The periods of many components, so that their totals are found at once."""

from array import array

import numpy as np
from numpy.typing import NDArray

from faultwatch_models.engine.results import Floats
from faultwatch_models.learning.evidence import FORGOTTEN
from faultwatch_models.status.periods import Periods


class PeriodArrays:
    """Each result has a figure for each of the sets that were added."""

    def __init__(self) -> None:
        self._edges, self._counts = array("d"), array("q")

    def add(self, periods: Periods) -> None:
        self._counts.append(len(periods.intervals))
        for interval in periods.intervals:
            self._edges.extend(interval)

    def extent(self, start: float, end: float) -> tuple[Floats, Floats, Floats]:
        """Between two times: the first moment, the last, and the seconds."""
        owners, starts, ends = self._reaching(start, end)
        starts, size = np.maximum(starts, start), len(self._counts)
        first, last = np.full(size, np.inf), np.full(size, -np.inf)
        np.minimum.at(first, owners, starts)
        np.maximum.at(last, owners, ends)
        return first, last, np.bincount(owners, ends - starts, size).astype(float)

    def decayed_seconds(self, now: float, decay: float) -> Floats:
        """As the function of that name gives them."""
        owners, starts, ends = self._reaching(now - FORGOTTEN / decay, now)
        parts = -np.exp(decay * (ends - now)) * np.expm1(decay * (starts - ends))
        return np.bincount(owners, parts, len(self._counts)) / decay

    def _reaching(self, start: float, end: float) -> tuple[NDArray[np.intp], Floats, Floats]:
        """The intervals that last until `start` and begin before `end`, where they are cut off."""
        starts, ends = np.array(self._edges).reshape(-1, 2).T
        owners = np.repeat(np.arange(len(self._counts)), np.array(self._counts, np.intp))
        kept = (ends >= start) & (starts < end)
        return owners[kept], starts[kept], np.minimum(ends[kept], end)
