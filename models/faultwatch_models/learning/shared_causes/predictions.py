"""What causes predict for pairs, and for k of n, among components that keep their own probabilities."""

from collections.abc import Mapping, Sequence

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.learning.shared_causes.episodes import Indexes
from faultwatch_models.learning.shared_causes.results import LearnedCause, limited_to

_MOST_STATES = 256


class ShockModel:
    """Components, given by λ and μ, and their causes. With no causes, they are independent."""

    def __init__(self, rates: Mapping[str, tuple[float, float]], causes: Sequence[LearnedCause] = ()) -> None:
        failure, self._repair = np.array(list(rates.values())).T
        totals = failure / (failure + self._repair)
        causes = limited_to(causes, dict(zip(rates, totals.tolist(), strict=True)))
        hits = [[cause.hits.get(name, 0.0) for name in rates] for cause in causes]
        self._hits = np.array(hits).reshape(len(causes), len(rates))
        self._on = np.array([cause.probability for cause in causes])
        self._ends = np.array([cause.repair.mean for cause in causes])
        self._own = np.maximum(1 - (1 - totals) / (1 - self._on[:, None] * self._hits).prod(axis=0), 0.0)

    def pairs(self, pairs: Indexes) -> tuple[Floats, Floats]:
        """For each pair, the probability that both are down, and how often per second that begins."""
        first, second = pairs.T
        either = 1 - (1 - self._hits[:, first]) * (1 - self._hits[:, second])
        both, frequency = np.ones(len(pairs)), np.zeros(len(pairs))
        own, repairs = self._own, self._own * self._repair / (1 - self._own)
        # P(both down) = 1 − P(first up) − P(second up) + P(both up). Each event brings outages as often as
        # it ends them: P·μ times its Birnbaum importance.
        for sign, hits, members in (
            (-1, self._hits[:, first], [first]),
            (-1, self._hits[:, second], [second]),
            (1, either, [first, second]),
        ):
            spared = 1 - self._on[:, None] * hits
            up = spared.prod(axis=0) * (1 - own[members]).prod(axis=0)
            both += sign * up
            frequency -= (
                sign * up * ((self._on * self._ends) @ (hits / spared) + repairs[members].sum(axis=0))
            )
        return np.maximum(both, 0.0), np.maximum(frequency, 0.0)

    def at_least(self, most: int) -> Floats:
        """P(at least k are down), for k from 0 to `most`.

        It sums over the likeliest states of the causes, so it is exact for up to eight, and a lower bound
        for more.
        """
        weights, up = np.ones(1), 1 - self._own[None, :]
        for on, hits in zip(self._on, self._hits, strict=True):
            weights, up = np.concatenate((weights * (1 - on), weights * on)), np.vstack((up, up * (1 - hits)))
            likeliest = np.argsort(-weights, kind="stable")[:_MOST_STATES]
            weights, up = weights[likeliest], up[likeliest]
        tails = np.zeros((most + 1, len(weights)))
        tails[0] = 1.0
        for down in 1 - up.T:
            tails[1:] += down * (tails[:-1] - tails[1:])
        return np.asarray(tails @ weights)
