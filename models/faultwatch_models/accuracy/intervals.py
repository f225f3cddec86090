"""Confidence intervals by episode, for totals that are dominated by a few large episodes."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from faultwatch_models.status.periods import Interval

CONFIDENCE = 0.95
EPISODE_GAP = 3600.0
"""Outages that are no further apart than this are one piece of evidence."""


class Episode(NamedTuple):
    outages: int
    seconds: float


def episodes_of(outages: Iterable[Interval], flap_gap: float) -> list[Episode]:
    """The outages are in order. Those within `flap_gap` of each other count as one."""
    episodes: list[Episode] = []
    last_end = 0.0
    for start, end in outages:
        if episodes and start - last_end <= max(EPISODE_GAP, flap_gap):
            count, seconds = episodes.pop()
            is_new = start - last_end > flap_gap
            episodes.append(Episode(count + 1 if is_new else count, seconds + end - start))
        else:
            episodes.append(Episode(1, end - start))
        last_end = end
    return episodes


def total_interval(sizes: Sequence[float], typical: float) -> tuple[float, float]:
    """For the expected total of episodes that come at random, given the sizes of those that came.

    This is the gamma interval of Fay and Feuer (1997) for a weighted sum of Poisson counts. Its upper end
    allows for one more episode, as large as the largest or as `typical`. If all sizes are 1, it is the
    exact Poisson interval.
    """
    from scipy.special import gammaincinv

    def quantile(total: float, variance: float, share: float) -> float:
        return float(gammaincinv(total * total / variance, share)) * variance / total if variance else 0.0

    total, variance, unseen = sum(sizes), sum(size * size for size in sizes), max([typical, *sizes])
    tail = (1 - CONFIDENCE) / 2
    return quantile(total, variance, tail), quantile(total + unseen, variance + unseen * unseen, 1 - tail)
