"""One component's history, summed up with weights that decay with age."""

from bisect import bisect_left
from math import exp, expm1, inf, log
from typing import NamedTuple

from faultwatch_models.learning.settings import Learning
from faultwatch_models.status.history import History
from faultwatch_models.status.periods import Periods

# After this many half-lives, less than a millionth is left.
FORGOTTEN = 20
_LOG_2 = log(2)


class OutageDuration(NamedTuple):
    """How long one outage was seen to last."""

    seconds: float
    ago: float
    """Since it ended."""
    weight: float
    repaired: bool
    """Otherwise it is censored: still open, or lost from sight."""


class Evidence(NamedTuple):
    """Counts and seconds, each weighted by its age. An open outage is in `open_outage` alone."""

    failures: float = 0.0
    up: float = 0.0
    repairs: float = 0.0
    down: float = 0.0
    noise: float = 0.0
    """The variance of `failures` that chance alone explains: the sum of the squared weights."""
    recent_failures: float = 0.0
    recent_up: float = 0.0
    relapses: float = 0.0
    """The failures that came within the relapse window of the last repair."""
    relapse_exposure: float = 0.0
    """The time up within such windows."""
    relapse_delay: float = 0.0
    """The sum of the relapses' times since the repair."""
    since_repair: float = inf
    durations: tuple[OutageDuration, ...] = ()
    """Those that have ended."""
    open_outage: OutageDuration | None = None


def evidence_of(history: History, now: float, settings: Learning) -> Evidence:
    """The evidence as it stood at `now`, which may be any past time.

    An outage counts once it has ended, and ages from its end. Were it to age from its start, long
    outages would always weigh less than short ones.
    """
    slow, fast = _LOG_2 / settings.half_life, _LOG_2 / settings.recent_half_life
    up, recent_up = decayed_seconds(history.up, now, slow), decayed_seconds(history.up, now, fast)
    if not history.outages:
        return Evidence(up=up, recent_up=recent_up)
    oldest = now - FORGOTTEN * settings.half_life
    failures = repairs = down = noise = recent = relapses = delay = relapse_exposure = 0.0
    durations: list[OutageDuration] = []
    open_outage, last_end, window = None, -inf, settings.relapse_window
    for start, end, planned, repaired in history.outages_started_by(now):
        if planned or end < oldest:
            continue
        seconds = _between(history.down, start, min(end, now))
        relapse = start < last_end + window
        if relapse:
            relapse_exposure -= durations[-1].weight * _between(
                history.up, start, min(last_end + window, now)
            )
        if end > now:
            open_outage = OutageDuration(seconds, 0.0, 1.0, repaired=False)
            break
        weight = exp(slow * (end - now))
        durations.append(OutageDuration(seconds, now - end, weight, repaired))
        failures += weight
        noise += weight * weight
        recent += exp(fast * (end - now))
        repairs += weight if repaired else 0.0
        down += weight * seconds
        if relapse:
            relapses += weight
            delay += weight * (start - last_end)
        last_end = end
        relapse_exposure += weight * _between(history.up, end, min(end + window, now))
    return Evidence(
        failures=failures,
        up=up,
        repairs=repairs,
        down=down,
        noise=noise,
        recent_failures=recent,
        recent_up=recent_up,
        relapses=relapses,
        relapse_exposure=max(relapse_exposure, 0.0),
        relapse_delay=delay,
        since_repair=now - last_end,
        durations=tuple(durations),
        open_outage=open_outage,
    )


def _between(periods: Periods, start: float, end: float) -> float:
    return periods.seconds_until(end) - periods.seconds_until(start)


def decayed_seconds(periods: Periods, now: float, decay: float) -> float:
    """∫ exp(−decay · age) over the periods, up to now."""
    intervals, total = periods.intervals, 0.0
    for index in range(bisect_left(intervals, (now,)) - 1, -1, -1):
        start, end = intervals[index]
        if end > now:
            end = now
        elif decay * (now - end) > FORGOTTEN:
            break
        total -= exp(decay * (end - now)) * expm1(decay * (start - end))
    return total / decay
