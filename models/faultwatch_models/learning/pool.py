"""The pooled evidence of a group: its totals, how alike its members are, and the trend in its failures.

Likeness is estimated by moments, as in credibility theory (Bühlmann and Straub 1970). It is a number
of failures, or repairs: a member with that many of its own relies on them as much as on its group.
"""

from collections.abc import Iterable, Sequence
from math import inf, log1p

from faultwatch_models.learning.evidence import Evidence
from faultwatch_models.learning.hazard import RepairTimes, band_totals, fit
from faultwatch_models.learning.priors import robust_prior
from faultwatch_models.learning.settings import Learning

# Until their history says otherwise, members' rates differ by about a half: a variance of 1/4.
_ASSUMED_SPREAD = 0.25
# That variance is itself uncertain by about 1/2, which is what 2 / (1/2)² pairs of failures would tell.
_ASSUMED_PAIRS = 8.0
_LEAST_SPREAD = 0.001
_LEAST_INERTIA = 0.5
_SMALL_GROUP = 32


class Pool:
    """The evidence of a group. A component with no group is a pool of one."""

    __slots__ = (
        "_repair_times",
        "down",
        "failure_likeness",
        "failures",
        "members",
        "relapse_delay",
        "relapse_share",
        "repair_likeness",
        "repairs",
        "trend",
        "up",
    )

    def __init__(self, members: Iterable[Evidence]) -> None:
        self.members = tuple(members)
        self.failures = self.up = self.repairs = self.down = 0.0
        relapses = recent_failures = recent_up = 0.0
        for member in self.members:
            self.failures += member.failures
            self.up += member.up
            self.repairs += member.repairs
            self.down += member.down
            relapses += member.relapses
            recent_failures += member.recent_failures
            recent_up += member.recent_up
        self.relapse_share, self.relapse_delay = self._relapses(relapses)
        """The share of failures that the last one brought on, and their mean time after its repair."""
        # Failures that come in clusters make every count noisier, by this factor if sizes are geometric.
        clustering = (1 + self.relapse_share) / (1 - self.relapse_share)
        self.trend = self._trend(recent_failures, recent_up, clustering)
        """The recent failure rate over the long-run one."""
        self.failure_likeness = self.repair_likeness = 1 / _ASSUMED_SPREAD
        if len(self.members) > 1:
            self.failure_likeness = 1 / self._failure_spread(clustering)
            self.repair_likeness = 1 / _repair_spread(self.members)
        self._repair_times: dict[tuple[float, float, Learning], RepairTimes] = {}

    def replacing(self, old: Evidence, new: Evidence) -> "Pool":
        """The pool with one member's evidence changed, at a cost that does not grow with the group.

        The totals follow. Likeness, trend and relapses stay as they were, as do a large group's repair times.
        """
        if len(self.members) < 2:
            return Pool([new])
        # Not `copy.copy`, which takes longer than all the rest of this method.
        pool = object.__new__(Pool)
        pool.members, pool._repair_times, pool.trend = self.members, self._repair_times, self.trend
        pool.relapse_share, pool.relapse_delay = self.relapse_share, self.relapse_delay
        pool.failure_likeness, pool.repair_likeness = self.failure_likeness, self.repair_likeness
        pool.failures = max(self.failures - old.failures, 0.0) + new.failures
        pool.up = max(self.up - old.up, 0.0) + new.up
        pool.repairs = max(self.repairs - old.repairs, 0.0) + new.repairs
        pool.down = max(self.down - old.down, 0.0) + new.down
        if len(self.members) <= _SMALL_GROUP and old in self.members:
            index = self.members.index(old)
            pool.members, pool._repair_times = (*self.members[:index], new, *self.members[index + 1 :]), {}
        return pool

    def repair_times(self, prior_rate: float, prior_weight: float, settings: Learning) -> RepairTimes:
        """A typical member's repair times, at the recent pace. Open outages count, as censored."""
        key = prior_rate, prior_weight, settings
        if key not in self._repair_times:
            durations = [duration for member in self.members for duration in member.durations]
            durations += [member.open_outage for member in self.members if member.open_outage]
            # Not the pool's totals: copies that differ in those share this cache, and must agree on it.
            repairs = sum(member.repairs for member in self.members)
            down = sum(member.down for member in self.members)
            prior = robust_prior(prior_rate, prior_weight, repairs, down)
            hazards = fit(band_totals(durations, settings.half_life), prior.mean, prior.shape).hazards
            recent = band_totals(durations, settings.recent_half_life)
            seen, expected = float(recent.repairs.sum()), float(recent.seconds @ hazards)
            self._repair_times[key] = RepairTimes(
                hazards * _shrunk_ratio(seen, expected, max(seen, expected) / 2)
            )
        return self._repair_times[key]

    def _relapses(self, seen: float) -> tuple[float, float]:
        if not seen or not self.up:
            return 0.0, inf
        # A member that simply fails often would also fail soon after a repair, so each has its own rate.
        likeness, rate = 1 / self._failure_spread(1.0), self.failures / self.up
        expected = sum(
            member.relapse_exposure * (likeness + member.failures) / (likeness / rate + member.up)
            for member in self.members
        )
        if seen <= expected:
            return 0.0, inf
        extra = min((_shrunk_ratio(seen, expected, variance=seen) - 1) * expected, seen - expected)
        if not extra:
            return 0.0, inf
        share = min(extra / (self.failures - expected), self.failures / (1 + self.failures))
        delay = sum(member.relapse_delay for member in self.members) / seen
        return share, max(delay, 1.0)

    def _trend(self, seen: float, recent_up: float, clustering: float) -> float:
        if not (self.up and self.failures):
            return 1.0
        expected = self.failures / self.up * recent_up
        # A count that fades has half the variance of a plain one.
        return _shrunk_ratio(seen, expected, variance=clustering * max(seen, expected) / 2)

    def _failure_spread(self, clustering: float) -> float:
        """The variance of the members' failure rates, relative to their mean."""
        excess, pairs = _ASSUMED_PAIRS * _ASSUMED_SPREAD, _ASSUMED_PAIRS
        for member in self.members if self.up else ():
            share = member.up / self.up
            expected = share * self.failures
            excess += (member.failures - expected) ** 2 - clustering * member.noise * (1 - share)
            pairs += expected**2 * (1 - share)
        return max(excess / pairs, _LEAST_SPREAD)


def _shrunk_ratio(seen: float, expected: float, variance: float) -> float:
    """seen / expected, drawn towards 1, and exactly 1 within two standard deviations."""
    excess = (seen - expected) ** 2 - 4 * variance
    if excess <= 0:
        return 1.0
    inertia = _LEAST_INERTIA + expected**2 / excess
    return (inertia + seen) / (inertia + expected)


def _repair_spread(members: Sequence[Evidence]) -> float:
    """The variance of log repair time between members, over that within one.

    Logarithms, because one very long repair would otherwise pass for a difference between members.
    """
    logs = [
        [(log1p(duration.seconds), duration.weight) for duration in member.durations if duration.repaired]
        for member in members
        if member.repairs
    ]
    total = sum(weight for own in logs for _, weight in own)
    if len(logs) < 2:
        return _ASSUMED_SPREAD
    mean = sum(value * weight for own in logs for value, weight in own) / total
    variance = sum((value - mean) ** 2 * weight for own in logs for value, weight in own) / total
    if variance < 1e-9:
        return _LEAST_SPREAD
    # The correlation between two repairs of one member, over all such pairs.
    alike, pairs = _ASSUMED_PAIRS * _ASSUMED_SPREAD / (1 + _ASSUMED_SPREAD), _ASSUMED_PAIRS
    for own in logs:
        deviations = [(value - mean) * weight for value, weight in own]
        alike += (sum(deviations) ** 2 - sum(each * each for each in deviations)) / variance
        pairs += sum(weight for _, weight in own) ** 2 - sum(weight * weight for _, weight in own)
    correlation = min(max(alike / pairs, _LEAST_SPREAD), 0.9)
    return correlation / (1 - correlation)
