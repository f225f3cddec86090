"""Gamma priors of a rate that give way to evidence which contradicts them.

A conjugate prior never does: a guess of 90 days adds 90 days without a failure to any history. So, as in
a robust mixture prior, the guess has a vague rival, which is fitted to the evidence (the ML-II prior of
an ε-contamination class, Berger and Berliner 1986), and their Bayes factor shares the weight between them.
The two are pooled logarithmically, and not added, so that the posterior stays one Gamma.
"""

from math import exp, inf, lgamma, log, log1p
from typing import NamedTuple

from faultwatch_models.values import finite

CREDIBILITY = 0.9
TAILS = ((1 - CREDIBILITY) / 2, (1 + CREDIBILITY) / 2)

# Each unit of a guess's weight multiplies the odds in its favour by 3.
LOG_ODDS_PER_WEIGHT = log(3)
MEMBER_ODDS_POWER = 3
# One incident can bring two failures, or two quick repairs. Each further one doubles how much higher than
# the guess the rival's rate may be. The limit keeps the rate moderate where outages last no time at all.
ONE_INCIDENT = 2.0
_MOST_DOUBLINGS = 14.0


class Gamma(NamedTuple):
    """The Gamma distribution of a rate: as if `shape` events had been seen in `seconds`."""

    shape: float
    seconds: float

    @property
    def mean(self) -> float:
        return self.shape / self.seconds

    def mean_time_interval(self) -> list[float | None]:
        """The credible interval of 1 / rate."""
        from scipy.special import gammaincinv

        counts = (float(gammaincinv(self.shape, tail)) for tail in reversed(TAILS))
        return [finite(self.seconds / count if count else inf) for count in counts]


def robust_prior(rate: float, weight: float, count: float, seconds: float) -> Gamma:
    """The prior for a guess at a rate that is worth `weight` events, given `count` in `seconds`."""
    return Gamma(*yielding(weight, weight / rate, weight * LOG_ODDS_PER_WEIGHT, count, seconds))


def member_prior(
    shape: float, exposure: float, weight: float, members: int, count: float, seconds: float
) -> Gamma:
    """The prior for a member with `count` in `seconds`, whose group suggests Gamma(shape, exposure).

    The more members there are, the likelier it is that one stands out by chance, so the more it takes.
    Odds of `members` would do for independent failures. Real ones come in bursts, and need their cube.
    """
    return Gamma(
        *yielding(
            shape, exposure, weight * LOG_ODDS_PER_WEIGHT + MEMBER_ODDS_POWER * log(members), count, seconds
        )
    )


def yielding(
    shape: float, exposure: float, log_odds: float, count: float, seconds: float
) -> tuple[float, float]:
    """The guess itself, until the Bayes factor against it exceeds the odds in its favour."""
    guess, expected = (shape, exposure), seconds * shape / exposure
    # Evidence that fits the guess's own mean, by Pearson's statistic, needs no closer look.
    if (count - expected) * (count - expected) <= log_odds * expected:
        return guess
    if count > ONE_INCIDENT and count > expected:
        reach = 2 ** min(count - ONE_INCIDENT, _MOST_DOUBLINGS)
        factor = count / expected if count < reach * expected else reach
    elif shape > 1:
        # A lower rate needs no other centre: with a weight of one, all lower rates are about as likely.
        factor = 1.0
    else:
        return guess
    weight = min(shape, 1.0)
    rival = Gamma(weight, exposure / shape * weight / factor)
    excess = _log_likelihood(rival, count, seconds) - _log_likelihood(guess, count, seconds) - log_odds
    if excess <= 0:
        return guess
    kept = exp(-excess)
    return kept * shape + (1 - kept) * rival.shape, kept * exposure + (1 - kept) * rival.seconds


def _log_likelihood(prior: tuple[float, float], count: float, seconds: float) -> float:
    """The marginal likelihood of the evidence: ∫ rateᶜᵒᵘⁿᵗ · exp(−rate · seconds) over the prior."""
    shape, exposure = prior
    return (
        lgamma(shape + count)
        - lgamma(shape)
        - shape * log1p(seconds / exposure)
        - count * log(exposure + seconds)
    )
