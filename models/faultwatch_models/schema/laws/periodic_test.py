"""Unavailability, at one moment, of a standby component whose failures only periodic tests reveal.

This is Open-PSA's `periodic-test` in its three forms. Arguments are numbers or arrays of samples. The longer
forms are a chain over three states, working, failed unseen and in repair, which each period multiplies by
one matrix.
"""

from typing import Any

import numpy as np


def periodic_test(*arguments: Any) -> Any:
    if len(arguments) == 4:
        rate, interval, first, time = arguments
        since = np.mod(time - first, interval)
        return -np.expm1(-rate * np.where(time <= first, time, np.where(since == 0, interval, since)))
    if len(arguments) == 5:
        rate, repair, interval, first, time = arguments
        arguments = rate, rate, repair, interval, first, 0.0, 0.0, 1.0, 1.0, 0.0, time
    return _with_repair(*np.broadcast_arrays(*arguments))


def _with_repair(*arguments: Any) -> Any:
    rate, test_rate, repair, interval, first, test_failure, duration, usable, detection, bad_repair, time = (
        arguments
    )

    def waiting(hours: Any) -> Any:
        failed = -np.expm1(-rate * hours)
        return _matrix([np.exp(-rate * hours), failed, 0], [0, 1, 0], repairing(hours))

    def testing(hours: Any) -> Any:
        failed = test_failure - (1 - test_failure) * np.expm1(-test_rate * hours)
        working = [1 - failed, failed * (1 - detection), failed * detection]
        return _matrix(working, [0, 1 - detection, detection], repairing(hours))

    def repairing(hours: Any) -> list[Any]:
        gap = np.abs(repair - rate)
        lapse = np.where(gap > 0, -np.expm1(-gap * hours) / gap, hours)
        working = (1 - bad_repair) * repair * np.exp(-np.minimum(repair, rate) * hours) * lapse
        return [working, np.maximum(-np.expm1(-repair * hours) - working, 0), np.exp(-repair * hours)]

    periods, rest = np.divmod(np.maximum(time - first, 0), interval)
    state = waiting(np.minimum(time, first))[..., :1, :]
    period = testing(duration) @ waiting(interval - duration)
    while np.any(periods >= 1):
        periods, odd = np.divmod(periods, 2)
        state, period = np.where((odd == 1)[..., None, None], state @ period, state), period @ period
    last = testing(np.minimum(rest, duration)) @ waiting(np.maximum(rest - duration, 0))
    before, after = state[..., 0, :], (state @ last)[..., 0, :]
    switched_off = np.where((usable == 0) & (rest <= duration), before[..., 0] * last[..., 0, 0], 0)
    return np.where(time <= first, before[..., 1], after[..., 1] + after[..., 2] + switched_off)


def _matrix(*rows: list[Any]) -> Any:
    entries = np.stack(np.broadcast_arrays(*[entry for row in rows for entry in row]), axis=-1)
    return entries.reshape(*entries.shape[:-1], 3, 3)
