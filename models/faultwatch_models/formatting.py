"""Numbers, durations and lists as people read them: in sentences, tables and drawings alike."""

from collections.abc import Sequence
from math import isinf

from faultwatch_models.values import DAY, format_duration

_DOWNTIME_UNITS = (("days", DAY, 10), ("h", 3600.0, 1), ("min", 60.0, 1))
_YEAR = 365 * 86400


def format_number(number: float | None, digits: int = 3, unit: str | None = None) -> str:
    """To `digits` significant digits, or whole if it is large. None is unbounded, as in our JSON."""
    if number is None or isinf(number):
        text = "−∞" if number and number < 0 else "∞"
    elif 10 ** (digits - 1) <= abs(number) < 1e12:
        text = f"{number:,.0f}"
    else:
        mantissa, _, exponent = f"{number + 0:,.{digits}g}".partition("e")
        text = f"{mantissa}e{int(exponent)}" if exponent else mantissa
    return f"{text} {unit}" if unit else text


def format_percent(probability: float, digits: int = 3) -> str:
    """A percentage, unless that is mostly zeros. Only certainty is written as 100%."""
    if 0 < abs(probability) < 1e-6 or isinf(probability):
        return format_number(probability, digits)
    if 0.999 < probability < 1 - 1e-12:
        return ">99.9%" if probability > 0.999995 else f"{100 * probability:.5g}%"
    return f"{format_number(100 * probability, digits)}%"


def format_rough_duration(seconds: float | None, digits: int = 3) -> str:
    """To its two largest units. An estimate may also be unbounded, or far shorter than a second."""
    if seconds is None or isinf(seconds):
        return "∞"
    if seconds >= 2 * _YEAR:
        return f"{format_number(seconds / _YEAR, digits)}y"
    if seconds < 10:
        return f"{format_number(max(seconds, 0), 2)}s"
    unit = 1 if seconds < 3600 else 60 if seconds < 86400 else 3600
    return format_duration(round(seconds / unit) * unit)


def format_downtime(seconds: float, digits: int = 2) -> str:
    """In one unit, such as `28 h`."""
    unit, size = next(
        ((unit, size) for unit, size, least in _DOWNTIME_UNITS if abs(seconds) >= least * size), ("s", 1)
    )
    return format_number(seconds / size, digits, unit)


def format_signed_duration(seconds: float) -> str:
    """For schedules: it may be negative, and keeps its minutes however long it is."""
    size = abs(seconds)
    text = format_rough_duration(size) if size < 86400 else format_duration(round(size / 60) * 60)
    return f"-{text}" if seconds < 0 else text


def format_count(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def format_names(names: Sequence[str], most: int = 10) -> str:
    """The first few, and how many are left out."""
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown
