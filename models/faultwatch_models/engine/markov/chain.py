"""A small continuous-time Markov chain. No step subtracts, so a probability of 1e-15 keeps its digits."""

from math import ceil, inf, log2

import numpy as np
from numpy.typing import NDArray

from faultwatch_models.engine.results import Floats

_EXTRA_TERMS = 18
# A long chain of rare steps can have a rate that is too small for a float.
_MIN_RATE = 1e-270


def stationary(rates: Floats) -> Floats:
    """The long-run distribution, by state reduction (Grassmann, Taksar and Heyman 1985).

    `rates[i, j]` is the rate from i to j, with zeros on the diagonal. Every state must lead to state 0.
    """
    reduced = rates.copy()
    for last in range(len(rates) - 1, 0, -1):
        reduced[:last, :last] += np.outer(
            reduced[:last, last], reduced[last, :last] / max(reduced[last, :last].sum(), _MIN_RATE)
        )
    shares = np.ones(len(rates))
    for state in range(1, len(rates)):
        shares[state] = shares[:state] @ reduced[:state, state] / max(reduced[state, :state].sum(), _MIN_RATE)
        shares[: state + 1] /= shares[: state + 1].sum()
    return shares


def evolve(rates: Floats, start: Floats, seconds: Floats) -> Floats:
    """The distribution at each of some times, one row for each."""
    rows = np.empty((len(seconds), len(start)))
    now, current, gap, step = 0.0, start, 0.0, np.eye(len(start))
    for index in np.argsort(seconds):
        wanted = max(float(seconds[index]) - now, 0.0)
        # Evenly spaced times share one matrix.
        if abs(wanted - gap) > 1e-12 * gap:
            gap, step = wanted, _transition(rates, wanted)
        now, current = now + wanted, current @ step
        rows[index] = current
    return rows


def _transition(rates: Floats, seconds: float) -> Floats:
    """exp(Qt) by uniformisation and squaring. A general `expm` is accurate only beside the largest entry."""
    leaving = rates.sum(axis=1)
    halvings = ceil(log2(max(leaving.max() * seconds, 1.0)))
    jumps = (rates + np.diag(leaving.max() - leaving)) * (seconds / 2**halvings)
    total = term = np.eye(len(rates))
    # A state that is n jumps away first appears in term n.
    for count in range(1, len(rates) + _EXTRA_TERMS):
        term = term @ jumps / count
        total = total + term
        if (term <= 1e-17 * total).all():
            break
    for _ in range(halvings):
        total /= total.sum(axis=1, keepdims=True)
        total = total @ total
    total /= total.sum(axis=1, keepdims=True)
    return total


def mean_time_to(rates: Floats, start: Floats, target: NDArray[np.bool_]) -> float:
    """The mean time until a target state is first reached.

    The targets become one state that restarts the chain after a mean time of 1. The answer is then the
    long-run time outside that state over the time inside it.
    """
    outside = float(start[~target].sum())
    if outside == 0:
        return 0.0
    renewing = np.zeros((int((~target).sum()) + 1,) * 2)
    renewing[0, 1:] = start[~target] / outside
    renewing[1:, 0] = rates[~target][:, target].sum(axis=1)
    renewing[1:, 1:] = rates[~target][:, ~target]
    shares = stationary(renewing)
    return outside * float(shares[1:].sum() / shares[0]) if shares[0] > 1e20 * _MIN_RATE else inf
