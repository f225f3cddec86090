"""The rates that `estimate` gives, for many events and times at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.learning.evidence import Evidence
from faultwatch_models.learning.pool import Pool
from faultwatch_models.learning.priors import LOG_ODDS_PER_WEIGHT, MEMBER_ODDS_POWER, ONE_INCIDENT, yielding
from faultwatch_models.learning.settings import Learning
from faultwatch_models.schema.model import Event

OWN_TOTALS, POOLED_TOTALS = 4, 7
"""How many figures `own_totals` and `pooled_totals` give."""


class RateArrays(NamedTuple):
    """λ and μ per second, with a row for each time and a column for each event."""

    failure: Floats
    repair: Floats


def own_totals(evidence: Evidence, pool: Pool) -> tuple[float, ...]:
    """All that the rates take from a component's own evidence."""
    return evidence.failures, evidence.up / pool.trend, evidence.repairs, evidence.down


def pooled_totals(pool: Pool) -> tuple[float, ...]:
    """All that they take from its group."""
    counts = pool.failures, pool.up / pool.trend, pool.repairs, pool.down
    return *counts, pool.failure_likeness, pool.repair_likeness, len(pool.members)


def priors_of(events: Sequence[Event]) -> Floats:
    """For events that learn: a row of λ and μ as written, and their weight, or 0 if the settings give it."""
    return np.array([(*(event.rates or ()), event.prior_weight or 0.0) for event in events]).reshape(-1, 3)


def rate_arrays(priors: Floats, own: Floats, pooled: Floats | None, settings: Learning) -> RateArrays:
    """Totals are by time and event, or by event alone; `pooled` may be None if none is in a group."""
    written, weight = priors[:, :2], np.where(priors[:, 2], priors[:, 2], settings.prior_weight)
    # The last axis has failures and then repairs, which are estimated alike.
    count, seconds, weight = own[..., 0::2], own[..., 1::2], weight[:, None]
    log_odds = weight * LOG_ODDS_PER_WEIGHT
    if pooled is None:
        shape, exposure = _yielding(weight, weight / written, log_odds, count, seconds)
    else:
        prior = _yielding(weight, weight / written, log_odds, pooled[..., 0:4:2], pooled[..., 1:4:2])
        shape, exposure = _from_group(prior, count, seconds, pooled)
    rates = (shape + count) / (exposure + seconds)
    return RateArrays(rates[..., 0], rates[..., 1])


def _from_group(
    prior: tuple[Floats, Floats], count: Floats, seconds: Floats, pooled: Floats
) -> tuple[Floats, Floats]:
    (weight, prior_seconds), likeness, members = prior, pooled[..., 4:6], pooled[..., 6:]
    shape = weight + np.maximum(pooled[..., 0:4:2] - count, 0.0)
    exposure = prior_seconds + np.maximum(pooled[..., 1:4:2] - seconds, 0.0)
    firmness = np.maximum(weight, shape * likeness / (shape + likeness))
    log_odds = weight * LOG_ODDS_PER_WEIGHT + MEMBER_ODDS_POWER * np.log(members)
    shape, exposure = _yielding(firmness, exposure * firmness / shape, log_odds, count, seconds)
    return np.where(members > 1, shape, weight), np.where(members > 1, exposure, prior_seconds)


def _yielding(
    shape: Floats, exposure: Floats, log_odds: Floats, count: Floats, seconds: Floats
) -> tuple[Floats, Floats]:
    """Most guesses plainly stand. The few that evidence may contradict are weighed one at a time."""
    expected = seconds * shape / exposure
    doubted = (count - expected) ** 2 > log_odds * expected
    doubted &= ((count > ONE_INCIDENT) & (count > expected)) | (shape > 1)
    if not doubted.any():
        return shape, exposure
    inputs = np.empty((5, *count.shape))
    inputs[0], inputs[1], inputs[2], inputs[3], inputs[4] = shape, exposure, log_odds, count, seconds
    inputs[:2, doubted] = np.array(list(map(yielding, *inputs[:, doubted].tolist()))).T
    return inputs[0], inputs[1]
