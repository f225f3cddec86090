"""Which episodes chance does not explain: those of components that meet repeatedly, and wide ones."""

from collections.abc import Iterator
from itertools import pairwise
from math import expm1
from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.learning.pausing import pausable
from faultwatch_models.learning.shared_causes.episodes import (
    FALSE_ALARMS,
    LEAST_EXCESS,
    Episodes,
    Indexes,
    daily_factor,
    drift_factor,
)
from faultwatch_models.values import DAY

# In an episode, each member is tried with this many others, so that the cost is linear in its size.
_PARTNERS = 8
# Two components that have met only alone are no set, if each has a partner that it meets this much more.
_STRONGER_PARTNER = 3
# About this many episodes, at most, may seem wider than a family by chance.
_WIDER_BY_CHANCE = 3


class Finding(NamedTuple):
    """Episodes that chance does not explain."""

    episodes: Episodes
    by_chance: float
    """How many of them it does explain."""
    p_value: float


class _Chance(NamedTuple):
    """How often independent failures come together."""

    daily: float
    drift: float
    followed: float
    """The probability that a failure is followed by another within the window."""

    @classmethod
    def among(cls, episodes: Episodes) -> "_Chance":
        starts, failures = episodes.starts, episodes.failures
        daily, drift = daily_factor(starts, episodes.window), drift_factor(starts, failures.span)
        expected = len(failures.starts) / failures.span * episodes.window * daily * drift
        return cls(daily, drift, -expm1(-expected))


def recurring(episodes: Episodes) -> Iterator[Finding]:
    """For each family of components that significant pairs connect, the episodes among its members."""
    joint = episodes.joint()
    return _families(joint, _Chance.among(episodes)) if len(joint) > 1 else iter(())


def _families(joint: Episodes, chance: _Chance) -> Iterator[Finding]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    size = len(joint.failures.names)
    pairs, by_chance, p_values = _links(joint, chance.daily, chance.drift)
    graph = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(size, size))
    families = connected_components(graph, directed=False)[1]
    of_rows, of_links = families[joint.owners], families[pairs[:, 0]]
    codes, counts = np.unique(joint.labels * size + of_rows, return_counts=True)
    largest = np.zeros(len(joint), int)
    np.maximum.at(largest, codes // size, counts)
    # An episode that went well beyond any family, and not by chance, is left whole for a wider cause.
    # Its members met in it for that reason, so the links are sought again without it.
    # Among thousands of episodes, chance gives some of them several strangers, and `wide` would count those.
    unlikely = min(FALSE_ALARMS, _WIDER_BY_CHANCE / len(joint))
    strangers = np.bincount(codes // size) - 1
    wider = (2 * largest <= joint.sizes) & (chance.followed**strangers <= unlikely)
    if wider.any():
        if np.count_nonzero(~wider) > 1:
            yield from _families(joint.keeping(~wider[joint.labels]), chance)
        return
    order = np.argsort(p_values, kind="stable")
    for link in order[np.unique(of_links[order], return_index=True)[1]]:
        found = joint.keeping(of_rows == of_links[link]).joint()
        yield Finding(found, float(by_chance[link]), float(p_values[link]))


def _candidates(joint: Episodes) -> Indexes:
    order = np.lexsort((joint.owners, joint.labels))
    owners, size = joint.owners[order], len(joint.failures.names)
    codes = [
        (owners[:-step] * size + owners[step:])[joint.labels[:-step] == joint.labels[step:]]
        for step in range(1, _PARTNERS + 1)
    ]
    return np.column_stack(np.divmod(np.unique(np.concatenate(codes)), size))


def _links(joint: Episodes, daily: float, drift: float) -> tuple[Indexes, Floats, Floats]:
    """The pairs that met significantly often, with the meetings expected of each, and its p-value."""
    from scipy.sparse import csr_array
    from scipy.special import bdtrc

    failures, pairs = joint.failures, _candidates(joint)
    size = len(failures.names)
    present = csr_array((np.ones(len(joint.rows)), (joint.owners, joint.labels)), shape=(size, len(joint)))
    met = csr_array(present[pairs[:, 0]].multiply(present[pairs[:, 1]]))
    met.sort_indices()
    of_pair = np.repeat(np.arange(len(pairs)), np.diff(met.indptr))
    # Two components that each fail in bursts may meet in one burst by chance, so a burst counts once.
    fresh = np.diff(joint.starts[met.indices], prepend=-np.inf) > min(DAY, failures.span / 100)
    fresh |= np.diff(of_pair, prepend=-1) > 0
    occasions = np.bincount(of_pair[fresh], minlength=len(pairs))
    spread = np.bincount(of_pair, joint.spreads[met.indices], len(pairs)) / np.diff(met.indptr)
    alone = np.bincount(of_pair, joint.sizes[met.indices] > 2, len(pairs)) == 0
    strongest = np.zeros(size, int)
    np.maximum.at(strongest, pairs.ravel(), np.repeat(occasions, 2))
    tried = (occasions > 1) & ~(alone & (_STRONGER_PARTNER * occasions <= strongest[pairs].min(axis=1)))
    pairs, width, occasions = pairs[tried], 2 * joint.window + spread[tried], occasions[tried]

    # Two components may be probed on a grid that the rest are not.
    own, members = np.ones(size), np.unique(pairs)
    own[members] = [
        daily_factor(failures.starts[failures.rows_of(each)], joint.window) for each in pausable(members)
    ]
    factor = drift * np.maximum(daily, np.sqrt(own[pairs].prod(axis=1)))
    # Each failure of the component with fewer is a trial, which succeeds if the other fails near it.
    fewer = failures.counts[pairs].argmin(axis=1)
    trials = failures.counts[pairs].min(axis=1)
    chance = np.minimum(failures.rates[pairs[np.arange(len(pairs)), 1 - fewer]] * width * factor, 1.0)
    failed = np.count_nonzero(failures.counts)
    p_values = bdtrc(occasions - 1, trials, chance) * failed * (failed - 1) / 2
    linked = (p_values <= FALSE_ALARMS) & (occasions >= LEAST_EXCESS * trials * chance)
    return pairs[linked], (trials * chance)[linked], p_values[linked]


def wide(episodes: Episodes) -> Finding | None:
    """The episodes from the least size at which there are significantly many, whoever their members are.

    By chance, each failure is followed by another within the window with one probability, so sizes are
    geometric. Each set of members counts once: repeats are for the test of pairs, which allows for bursts.
    """
    from scipy.special import pdtrc

    joint = episodes.joint()
    if not len(joint):
        return None
    followed = _Chance.among(episodes).followed
    owners, edges = joint.owners.tolist(), [0, *np.cumsum(joint.sizes).tolist()]
    distinct = {frozenset(owners[start:end]) for start, end in pausable(pairwise(edges))}
    at_least = np.cumsum(np.bincount([len(each) for each in distinct])[::-1])[::-1]
    for size in range(2, len(at_least)):
        expected, seen = len(episodes) * followed ** (size - 1), int(at_least[size])
        # The shares 1 / (size · (size − 1)) of the allowance add up to one.
        p_value = float(pdtrc(seen - 1, expected)) * size * (size - 1)
        # One meeting of two components is never enough.
        if p_value <= FALSE_ALARMS and seen >= LEAST_EXCESS * expected and seen * size > 2:
            return Finding(joint.keeping(joint.sizes[joint.labels] >= size), expected, p_value)
    return None
