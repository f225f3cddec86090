"""Fits one shock to a class of episodes, by the method of moments.

Its rate and its length are such that pairs of members go down together as often, and stay down together
for as long, as they have. Its chances are such that triples do too. Unlike the mean size of an episode,
these moments are not biased by the shocks that hit one member or none, which nobody sees.
"""

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.learning.priors import Gamma
from faultwatch_models.learning.shared_causes.episodes import LEAST_EXCESS, Episodes, Indexes
from faultwatch_models.learning.shared_causes.results import LearnedCause, Pattern
from faultwatch_models.learning.shared_causes.significance import Finding

# With no triples the moments would ask for endless shocks that hit next to nobody.
_LEAST_SCALE = 0.5
# Members that were never hit are left out unless they are expected to take this share of the next hits.
_LEAST_UNSEEN = 0.1
_MOST_PROBABLE = 0.5


def fit_shock(episodes: Episodes, finding: Finding, pattern: Pattern) -> LearnedCause | None:
    """None if the episodes took no time. With `cascades`, any component may be the next to be hit."""
    failures, sizes = episodes.failures, episodes.sizes
    weights = failures.weights[episodes.first_rows]
    members, hits = _chances(episodes, weights, spread=pattern == "cascades")
    pairs, pair_seconds = weights * sizes * (sizes - 1), weights * episodes.pair_seconds()
    if len(members) < 2 or not pair_seconds.any():
        return None
    if len(members) > 2:
        scale = float(pairs @ (sizes - 2) / pairs.sum()) * _ordered_pairs(hits) / _ordered_triples(hits)
        hits = np.minimum(hits * max(scale, _LEAST_SCALE), 1.0)
    # Chance meetings are narrow, and the members' own parts will bring them again.
    least = int(finding.episodes.sizes.min())
    narrowest = np.count_nonzero(finding.episodes.sizes == least)
    real = np.where(sizes == least, max(1 - finding.by_chance / narrowest, 1 / LEAST_EXCESS), 1.0)
    exposure = float(hits @ failures.seen[members] / hits.sum()) * _ordered_pairs(hits)
    frequency = float(pairs @ real) / exposure
    probability = min(float(pair_seconds @ real) / exposure, _MOST_PROBABLE)
    # A few wide or long episodes rule these sums, so they are worth fewer than their number (Kish 1965).
    onsets, repairs = (min(_effective(each), float(weights.sum())) for each in (pairs, pair_seconds))
    return LearnedCause(
        hits={failures.names[member]: hit for member, hit in zip(members, hits.tolist(), strict=True)},
        failure=Gamma(onsets, onsets * (1 - probability) / frequency),
        repair=Gamma(repairs, repairs * probability / frequency),
        episodes=len(episodes),
        last=float(episodes.starts[-1]),
        pattern=pattern,
        by_chance=finding.by_chance,
        p_value=finding.p_value,
        share=min(probability * float(hits @ failures.seen[members] / failures.downtime[members].sum()), 1.0),
    )


def _chances(episodes: Episodes, weights: Floats, spread: bool) -> tuple[Indexes, Floats]:
    """Each member's share of the episodes, drawn towards the mean as far as members seem alike."""
    failures = episodes.failures
    total, noise = float(weights.sum()), float(weights @ weights) / float(weights.sum())
    members, places = np.unique(episodes.owners, return_inverse=True)
    counts, longest = (
        np.bincount(places, weights[episodes.labels]).astype(float),
        failures.seen[members].max(),
    )

    def shrunk(counts: Floats, seen: Floats) -> Floats:
        # A component that was watched for half of the time could have been in half of the episodes.
        return _shrunk(counts, np.maximum(total * np.minimum(seen / longest, 1.0), counts), noise)

    if spread:
        of_all = np.zeros(len(failures.names))
        of_all[members] = counts
        hits = shrunk(of_all, failures.seen)
        if hits[of_all == 0].sum() >= _LEAST_UNSEEN * hits.sum():
            return np.arange(len(hits)), hits
    return members, shrunk(counts, failures.seen[members])


def _shrunk(counts: Floats, trials: Floats, noise: float) -> Floats:
    """Posterior means of a beta-binomial, whose correlation is estimated by moments."""
    mean = float(counts.sum() / trials.sum())
    variance = mean * (1 - mean)
    if variance < 1e-12:
        return np.full(len(counts), mean)
    excess = float(((counts - mean * trials) ** 2).sum()) / variance - noise * float(trials.sum())
    pairs = float(np.maximum(trials * (trials - noise), 0.0).sum())
    # One episode says nothing of whether the next hits the same members: a pair's worth of prior says half.
    prior = len(counts) * noise**2
    correlation = min(max((excess + prior / 2) / (pairs + prior), 1e-6), 1.0)
    firmness = noise * (1 / correlation - 1)
    return (counts + firmness * mean) / np.maximum(trials + firmness, 1e-300)


def _ordered_pairs(hits: Floats) -> float:
    return float(hits.sum() ** 2 - hits @ hits)


def _ordered_triples(hits: Floats) -> float:
    return max(float(hits.sum() ** 3 - 3 * hits.sum() * (hits @ hits) + 2 * (hits**3).sum()), 1e-300)


def _effective(parts: Floats) -> float:
    return float(parts.sum() ** 2 / (parts @ parts))
