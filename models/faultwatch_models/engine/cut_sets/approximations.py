"""The textbook approximations, from every minimal cut set, with none listed and none dropped."""

from enum import StrEnum

import numpy as np

from faultwatch_models.engine.cut_sets.family import CutSets
from faultwatch_models.engine.diagram import Diagram
from faultwatch_models.engine.passes import sweeps
from faultwatch_models.engine.results import Floats, Quantification
from faultwatch_models.errors import InputError

_TERMS = 100
_CERTAIN = 40.0
"""1 − exp(−x) is 1 in floating point from here."""


class Approximation(StrEnum):
    RARE_EVENT = "rare-event"
    """The sum of the cut sets' probabilities."""
    MCUB = "mcub"
    """The min-cut upper bound: the chance of at least one cut set, as if they were independent."""


def approximate(cut_sets: CutSets, p: Floats, method: Approximation) -> Quantification:
    """A rare-event figure can exceed 1."""
    if not (cut_sets.family and cut_sets.complete):
        raise InputError(f"the {method} approximation needs all the cut sets, and this tree has too many")
    events = cut_sets.forest.events
    if not events:
        return Quantification(events, float(cut_sets.count or 0), p, p, p, p, False)
    if method is Approximation.RARE_EVENT:
        total, birnbaum, if_false, _ = _sums(cut_sets.family, p)
        return Quantification(events, float(total[0]), p, birnbaum, if_false + birnbaum, if_false, False)
    logs = _log_sums(cut_sets.family, p)
    total, added, if_false, reduction = -np.expm1(-logs)
    probability, spared = float(total[0]), np.exp(-logs[2])
    birnbaum, reduction = spared * added, spared * reduction
    return Quantification(
        events, probability, p, birnbaum, if_false + birnbaum, if_false, False, None, reduction
    )


def _sums(family: Diagram, p: Floats) -> Floats:
    """Rows: the sum over all sets; over those with an event, less it; those without it; those with it."""
    total, birnbaum, _, if_false = sweeps.importances.for_steps(2 * len(family))(
        *family.arrays, family.tops[0], p, True
    )
    return np.array([np.full(len(p), total), birnbaum, if_false, p * birnbaum])


def _log_sums(family: Diagram, p: Floats) -> Floats:
    """The rows of `_sums`, with −log(1 − P) in place of each set's P.

    That is the sum over k of Pᵏ/k, and one sweep with pᵏ at the leaves gives Pᵏ summed over all sets.
    """

    def is_done(rest: Floats) -> bool:
        return bool(np.all((rest <= 1e-17 * logs) | (logs > _CERTAIN)))

    logs = np.zeros((4, len(p)))
    for k in range(1, _TERMS + 1):
        logs += (term := _sums(family, p**k) / k)
        if is_done(term):
            return logs
    # Sets that are nearly certain need very many terms. Those are an integral over log k (Euler-Maclaurin).
    logs += (_sums(family, p ** (_TERMS + 1)) / (_TERMS + 1) - term) / 24
    points, weights = np.polynomial.legendre.leggauss(8)
    for panel in range(int(_CERTAIN) + 1):
        powers = (_TERMS + 0.5) * np.exp(panel + (points + 1) / 2)
        part = np.tensordot(weights / 2, [_sums(family, p**power) for power in powers], 1)
        logs += part
        if is_done(part):
            break
    return logs
