"""Axes: where a value lies between 0 and 1, and which values get a label."""

from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta, tzinfo
from math import ceil, floor, log10
from typing import NamedTuple

from faultwatch_models.formatting import format_number, format_percent

_MAX_TICKS = 5
_MAX_TIME_TICKS = 7
_MAX_DECADES = 12
_TIME_STEPS = [*(60 * n for n in (1, 2, 5, 10, 15, 30)), *(3600 * n for n in (1, 2, 3, 6, 12, 24, 48))]


class Scale(NamedTuple):
    low: float
    high: float
    ticks: list[tuple[float, str]]
    logarithmic: bool = False

    def at(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.logarithmic:
            return (log10(value) - log10(self.low)) / (log10(self.high) - log10(self.low))
        return (value - self.low) / (self.high - self.low)


def linear(values: Iterable[float], label: Callable[[float], str] = lambda x: format_number(x, 4)) -> Scale:
    listed = list(values)
    low, high = min(listed, default=0.0), max(listed, default=0.0)
    span = high - low if high - low > max(abs(high) * 1e-9, 1e-300) else max(abs(high), 1.0)
    unit = 10.0 ** floor(log10(span / (_MAX_TICKS - 1)))
    step = next(unit * n for n in (1, 2, 2.5, 5, 10) if span / (unit * n) <= _MAX_TICKS - 1 + 1e-9)
    first = floor(low / step + 1e-9)
    ticks = [step * n for n in range(first, max(ceil(high / step - 1e-9), first + 1) + 1)]
    return Scale(ticks[0], ticks[-1], [(tick, label(tick)) for tick in ticks])


def probability(values: Iterable[float]) -> Scale:
    """In powers of ten where the values are far apart, as risks mostly are. Zero then lies on the axis."""
    positive = [value for value in values if value > 1e-300]
    if not positive or max(positive) < 20 * min(positive):
        return linear([0, *positive], format_percent)
    top = ceil(log10(max(positive)) - 1e-9)
    decades = min(top - floor(log10(min(positive)) - 0.1), _MAX_DECADES)
    step = ceil(decades / _MAX_TICKS)
    ticks = [10.0 ** (top - step * n) for n in range(ceil(decades / step) + 1)]
    return Scale(ticks[-1], ticks[0], [(tick, format_percent(tick)) for tick in ticks], logarithmic=True)


def time(start: float, end: float, zone: tzinfo = UTC) -> Scale:
    """Ticks fall on round times of the wall clock, also across a change to summer time."""
    end = max(end, start + 60)
    least = (end - start) / _MAX_TIME_TICKS
    step = next((each for each in _TIME_STEPS if each >= least), 86400 * ceil(least / 86400))
    moment = datetime.fromtimestamp(start, zone).replace(hour=0, minute=0, second=0, microsecond=0)
    ticks = {}
    while (seconds := moment.timestamp()) <= end:
        if seconds >= start:
            is_midnight = moment.hour == moment.minute == 0
            ticks[seconds] = f"{moment.day} {moment:%b}" if is_midnight else f"{moment:%H:%M}"
        moment += timedelta(seconds=step)
    return Scale(start, end, list(ticks.items()))
