"""How the chance of repair changes as an outage ages.

The hazard is constant within bands of age, each √2 times as wide as the last. That fits repair times of
any shape, and an outage that is still open counts simply as time spent in the bands with no repair.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import TypedDict

from faultwatch_models.engine.results import Floats
from faultwatch_models.learning.evidence import OutageDuration
from faultwatch_models.values import DAY

EDGES: Floats = np.concatenate(([0.0], 2.0 ** np.arange(0, 27, 0.5)))
"""Where each band starts, from one second to three years. The last band has no end."""

_WIDTHS = np.append(np.diff(EDGES), np.inf)
_LOG_AGES = np.log(np.maximum(EDGES, 2**-0.5))
# The hazard goes as a power of age: 0 for exponential repairs, about −1 for very uneven ones.
_POWER_VARIANCE = 0.25
# Neighbouring bands share their evidence, and depart from the power law once it is worth a few repairs.
_NEIGHBOURS = np.exp(-0.5 * ((_LOG_AGES[:, None] - _LOG_AGES) / np.log(2)) ** 2)
_INERTIA = 3.0
# A single band departs from its neighbours only on much more.
_BAND_INERTIA = 20.0


class BandTotals(NamedTuple):
    """For each band, the repairs made at that age, and the seconds that outages spent at it."""

    repairs: Floats
    seconds: Floats


def band_totals(durations: Iterable[OutageDuration], half_life: float) -> BandTotals:
    """Each repair, and each second of an outage, fades from when it happened."""
    decay = np.log(2) / half_life
    seconds, ago, _, repaired = np.array(list(durations), float).reshape(-1, 4).T
    repairs = np.bincount(np.searchsorted(EDGES[1:], seconds), repaired * np.exp(-decay * ago), len(EDGES))
    beyond = np.maximum(seconds[:, None] - EDGES, 0.0)
    spent = np.minimum(beyond, _WIDTHS)
    faded = np.exp(-decay * (ago[:, None] + beyond - spent)) * -np.expm1(-decay * spent) / decay
    return BandTotals(repairs.astype(float), faded.sum(axis=0))


class RepairOutlookJson(TypedDict):
    """When an open outage is likely to end."""

    age_seconds: float
    repaired_within_1h: float
    repaired_within_24h: float
    median_remaining_seconds: float
    p90_remaining_seconds: float


@dataclass(frozen=True, eq=False)
class RepairTimes:
    """A distribution of the time to repair."""

    hazards: Floats
    """Repairs a second, in each band of `EDGES`."""

    def cumulative_hazard(self, ages: ArrayLike) -> Floats:
        at_edges = np.concatenate(([0.0], np.cumsum(self.hazards[:-1] * _WIDTHS[:-1])))
        bands = np.searchsorted(EDGES[1:], ages)
        return np.asarray(at_edges[bands] + self.hazards[bands] * (np.asarray(ages) - EDGES[bands]))

    def survival(self, age: float, seconds: ArrayLike) -> Floats:
        """S(age + t) / S(age): the chance that an outage of this age goes on for so much longer."""
        return np.exp(self.cumulative_hazard(age) - self.cumulative_hazard(age + np.asarray(seconds)))

    def remaining(self, age: float, chance: float = 0.5) -> float:
        """The further time within which an outage of this age is repaired with this chance."""
        target = float(self.cumulative_hazard(age)) - np.log1p(-chance)
        at_edges = self.cumulative_hazard(EDGES)
        band = int(np.searchsorted(at_edges[1:], target))
        return float(EDGES[band] + (target - at_edges[band]) / self.hazards[band] - age)

    def to_json(self, age: float) -> RepairOutlookJson:
        within_hour, within_day = 1 - self.survival(age, [3600.0, DAY])
        return {
            "age_seconds": age,
            "repaired_within_1h": float(within_hour),
            "repaired_within_24h": float(within_day),
            "median_remaining_seconds": self.remaining(age),
            "p90_remaining_seconds": self.remaining(age, 0.9),
        }


def fit(seen: BandTotals, prior_rate: float, prior_weight: float) -> RepairTimes:
    """The prior enters as `prior_weight` imagined outages of exponential length."""
    imagined = prior_weight * np.exp(-prior_rate * EDGES) * -np.expm1(-prior_rate * _WIDTHS)
    repairs, seconds = seen.repairs + imagined, seen.seconds + imagined / prior_rate
    hazards = _power_law(repairs, seconds)
    hazards *= (_INERTIA + _NEIGHBOURS @ repairs) / (_INERTIA + _NEIGHBOURS @ (hazards * seconds))
    hazards *= (_BAND_INERTIA + repairs) / (_BAND_INERTIA + hazards * seconds)
    # Past the longest outage yet seen, nothing supports a hope that repair grows likelier.
    oldest = int(np.flatnonzero(seen.seconds)[-1]) if seen.seconds.any() else 0
    hazards[oldest:] = np.minimum.accumulate(hazards[oldest:])
    return RepairTimes(hazards)


def _power_law(repairs: Floats, seconds: Floats) -> Floats:
    """The most probable hazard of the form c·ageᵖ, by Newton's method on p."""
    count = repairs.sum()
    ages = _LOG_AGES - repairs @ _LOG_AGES / count
    power = 0.0
    for _ in range(30):
        exposure = seconds * np.exp(power * ages)
        exposure /= exposure.sum()
        mean = exposure @ ages
        slope = count * mean + power / _POWER_VARIANCE
        step = slope / (count * (exposure @ (ages - mean) ** 2) + 1 / _POWER_VARIANCE)
        power -= min(max(step, -0.25), 0.25)
        if abs(step) < 1e-6:
            break
    shape = np.exp(power * ages)
    return np.asarray(shape * count / (seconds @ shape))
