"""The loss at one end state, and mixtures of such losses."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from faultwatch_models.engine.results import Floats
from faultwatch_models.schema.laws.distributions import Distribution
from faultwatch_models.schema.laws.expressions import array_value
from faultwatch_models.schema.laws.operators import log_parameters
from faultwatch_models.schema.sections.event_trees import Row

_SECTIONS = np.linspace(0, 1, 33)
_MAX_ROUNDS = 80
# A quantile that falls exactly on a step belongs to that step, whichever way the sums were rounded.
_ROUNDING = 1 + 1e-11


class DiscreteLoss:
    """Values with their probabilities: a fixed loss, a table, or samples."""

    def __init__(self, values: Floats, weights: Floats) -> None:
        self.values, places = np.unique(values, return_inverse=True)
        self.weights = np.bincount(places, weights) / weights.sum()
        # Summed from the top, so that a rare large loss keeps its digits.
        self._above = np.append(np.cumsum(self.weights[::-1])[::-1], 0.0)

    @property
    def mean(self) -> float:
        return float(self.values @ self.weights)

    def exceedance(self, x: Floats) -> Floats:
        """P(loss > x)."""
        above: Floats = self._above[np.searchsorted(self.values, x, side="right")]
        return np.minimum(above, 1.0)

    def quantiles(self, levels: Floats) -> Floats:
        return self.values[np.searchsorted(-self._above[1:], -(1 - levels) * _ROUNDING)]

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.choice(self.values, count, p=self.weights)


class ContinuousLoss:
    """A loss with a continuous distribution. It avoids scipy.stats, which takes a second to import."""

    def __init__(self, distribution: Distribution) -> None:
        self._law = distribution
        self.mean = distribution.mean

    def exceedance(self, x: Floats) -> Floats:
        from scipy import special

        law = self._law
        result: ArrayLike
        if law.gamma:
            result = special.gammaincc(law.gamma.shape, np.maximum(x, 0) * law.gamma.rate)
        elif law.beta:
            result = special.betainc(law.beta.beta, law.beta.alpha, np.clip(1 - x, 0, 1))
        elif law.normal:
            result = special.ndtr((law.normal.mean - x) / law.normal.deviation)
        elif law.lognormal:
            mu, sigma = log_parameters(law.lognormal.mean, law.lognormal.error_factor, law.lognormal.level)
            with np.errstate(divide="ignore"):
                result = special.ndtr((mu - np.log(np.maximum(x, 0))) / sigma)
        else:
            edges, below = self._bins()
            result = np.interp(x, edges, 1 - below)
        return np.asarray(result, float)

    def quantiles(self, levels: Floats) -> Floats:
        from scipy import special

        law = self._law
        result: ArrayLike
        if law.gamma:
            result = special.gammaincinv(law.gamma.shape, levels) / law.gamma.rate
        elif law.beta:
            result = special.betaincinv(law.beta.alpha, law.beta.beta, levels)
        elif law.normal:
            result = law.normal.mean + law.normal.deviation * special.ndtri(levels)
        elif law.lognormal:
            mu, sigma = log_parameters(law.lognormal.mean, law.lognormal.error_factor, law.lognormal.level)
            result = np.exp(mu + sigma * special.ndtri(levels))
        else:
            edges, below = self._bins()
            upper = np.searchsorted(below, levels)
            share = (levels - below[upper - 1]) / (below[upper] - below[upper - 1])
            result = edges[upper - 1] + share * (edges[upper] - edges[upper - 1])
        return np.asarray(result, float)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return np.asarray(array_value(self._law.term(), {}, rng, count), float)

    def _bins(self) -> tuple[Floats, Floats]:
        """The edges of a histogram or a uniform range, and the probability below each."""
        if histogram := self._law.histogram:
            below = np.cumsum([0.0, *histogram.weights])
            return np.array(histogram.edges), below / below[-1]
        assert self._law.uniform
        return np.array([self._law.uniform.low, self._law.uniform.high]), np.array([0.0, 1.0])


Loss = DiscreteLoss | ContinuousLoss


def loss_of(consequence: float | Distribution | Sequence[Row]) -> Loss:
    if isinstance(consequence, Distribution):
        if not (consequence.lognormal and consequence.lognormal.error_factor == 1):
            return ContinuousLoss(consequence)
        consequence = consequence.mean
    if isinstance(consequence, float | int):
        return DiscreteLoss(np.array([consequence], float), np.ones(1))
    return DiscreteLoss(*np.array([(row.value, row.probability) for row in consequence]).T)


class Mixture:
    """Each of several losses, with the probability of its end state."""

    def __init__(self, losses: Sequence[Loss], weights: Floats) -> None:
        parts = [(loss, weight) for loss, weight in zip(losses, weights.tolist(), strict=True) if weight > 0]
        self.mean = sum(loss.mean * weight for loss, weight in parts)
        self._parts: list[tuple[Loss, float]] = [
            part for part in parts if isinstance(part[0], ContinuousLoss)
        ]
        self._masses, self._massed = None, 0.0
        if massed := [(loss.values, loss.weights * w) for loss, w in parts if isinstance(loss, DiscreteLoss)]:
            values, shares = map(np.concatenate, zip(*massed, strict=True))
            self._masses, self._massed = DiscreteLoss(values, shares), float(shares.sum())
            self._parts.append((self._masses, self._massed))

    def exceedance(self, x: Floats) -> Floats:
        return np.minimum(sum(weight * loss.exceedance(x) for loss, weight in self._parts), 1.0)

    def quantiles(self, levels: Floats) -> Floats:
        """For each level, the least loss that is exceeded with no more than the remaining probability."""
        if self._masses and len(self._parts) == 1:
            return self._masses.quantiles(levels)
        own = np.array([loss.quantiles(levels) for loss, _ in self._parts])
        least = low = own.min(axis=0)
        high, tail, rows = own.max(axis=0), (1 - levels) * _ROUNDING, np.arange(len(levels))
        for _ in range(_MAX_ROUNDS):
            if (high - low <= 1e-13 * np.abs(high)).all():
                break
            trials = low[:, None] + (high - low)[:, None] * _SECTIONS
            trials[:, -1] = high
            too_low = (self.exceedance(trials[:, 1:-1]) > tail[:, None]).sum(axis=1)
            low, high = trials[rows, too_low], trials[rows, too_low + 1]
        if self._masses:
            # A search only nears a step; the quantile is the step's own value.
            values = self._masses.values
            step = values[np.minimum(np.searchsorted(values, low), len(values) - 1)]
            high = np.where((step >= least) & (step <= high) & (self.exceedance(step) <= tail), step, high)
        return np.asarray(high)
