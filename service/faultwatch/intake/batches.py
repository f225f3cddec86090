"""Reads a list of ordinary observations of health a field at a time, with no object for each.

It only accepts. Whatever it declines is read as `Observation`, which also words every error.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from math import inf
from operator import itemgetter
from types import NoneType
from typing import Any, NamedTuple, TypeVar

from faultwatch.store.columns import Columns
from faultwatch_models.status.condition import Status, parse_status
from faultwatch_models.status.observation import MAX_DETAIL_LENGTH, truncate_detail
from faultwatch_models.status.reports import SEVERITY
from faultwatch_models.values import MAX_NAME_LENGTH, parse_duration, parse_name, parse_time

T = TypeVar("T")

DEFAULT_SOURCE = "api"

_KEYS = frozenset(["component", "status", "time", "source", "ttl", "seq", "detail"])
_TEXT = frozenset([str])
_TEXT_OR_NONE = _TEXT | {NoneType}
_NUMBER = frozenset([int, float])
_SCALAR = _TEXT_OR_NONE | _NUMBER

# Senders name the same components again and again.
_parse_name = lru_cache(maxsize=2**17)(parse_name)


class Batch(NamedTuple):
    components: Sequence[str]
    sources: Sequence[str]
    times: Sequence[float | None]
    seqs: Sequence[int]
    severities: Sequence[int]
    ttls: Sequence[float]
    details: Sequence[str]

    def rows(self, now: float) -> Columns:
        """Health that is dated ahead counts from now."""
        times = dates = self.times
        if not all(times) or max(filter(None, times)) > now:
            times = [now if time is None or time > now else time for time in self.times]
            dates = [time or 0.0 for time in self.times]
        sent, never = (self.components, self.sources, times, self.seqs, self.severities), [inf] * len(times)
        return Columns([*sent, never, self.ttls, never, self.details, dates])


def read_batch(items: list[Any]) -> Batch | None:
    """None if any is wrong or unusual, such as a window or an observation with an end."""
    if set(map(type, items)) != {dict}:
        return None
    try:
        given, absent = _columns(items), [None] * len(items)
        return Batch(
            _components(given.get("component", absent)),
            _parsed(given.get("source", absent), _TEXT_OR_NONE, _source),
            _times(given.get("time", absent)),
            _seqs(given["seq"]) if "seq" in given else [0] * len(items),
            _parsed(given.get("status", absent), _TEXT, _severity),
            _parsed(given.get("ttl", absent), _SCALAR, _ttl),
            _parsed(given.get("detail", absent), _TEXT_OR_NONE, _detail),
        )
    except ValueError:
        return None


def _columns(items: list[dict[str, Any]]) -> dict[str, list[Any]]:
    """The values of each key that any item has."""
    first = items[0]
    if _KEYS.issuperset(first) and set(map(len, items)) == {len(first)}:
        with suppress(KeyError):
            return {key: list(map(itemgetter(key), items)) for key in first}
    if not _KEYS.issuperset(given := set[str]().union(*items)):
        raise ValueError
    return {key: [item.get(key, 0 if key == "seq" else None) for item in items] for key in given}


def _components(column: list[Any]) -> list[str]:
    """Names of printable ASCII without spaces are tidy as they are, which shows in all of them at once."""
    text = "".join(_of_types(column, _TEXT))
    is_tidy = text.isascii() and text.isprintable() and " " not in text
    if is_tidy and all(column) and max(map(len, column)) <= MAX_NAME_LENGTH:
        return column
    return list(map(_parse_name, column))


def _of_types(column: list[Any], types: frozenset[type]) -> list[Any]:
    if not types.issuperset(map(type, column)):
        raise ValueError
    return column


def _parsed(column: list[Any], types: frozenset[type], parse: Callable[[Any], T]) -> list[T]:
    """Each distinct value is parsed once."""
    first = column[0]
    # Numbers are left out, since 1 equals True.
    if type(first) in types - _NUMBER and column.count(first) == len(column):
        return [parse(first)] * len(column)
    parsed = {value: parse(value) for value in set(_of_types(column, types))}
    return list(map(parsed.__getitem__, column))


def _source(text: str | None) -> str:
    return DEFAULT_SOURCE if text is None else _parse_name(text)


def _times(column: list[Any]) -> Sequence[float | None]:
    if not _NUMBER.issuperset(map(type, column)):
        return _parsed(column, _SCALAR, lambda value: None if value is None else parse_time(value))
    parse_time(min(column))
    parse_time(max(column))
    return list(map(float, column))


def _seqs(column: list[Any]) -> list[int]:
    if set(map(type, column)) != {int} or min(column) < -(2**63) or max(column) >= 2**63:
        raise ValueError
    return column


def _severity(text: str) -> int:
    if (status := parse_status(text)) is Status.MAINTENANCE:
        raise ValueError
    return SEVERITY[status]


def _ttl(value: object) -> float:
    if (seconds := inf if value is None else parse_duration(value)) <= 0:
        raise ValueError
    return seconds


def _detail(text: str | None) -> str:
    if text is None:
        return ""
    return text if text.isascii() and len(text) <= MAX_DETAIL_LENGTH else truncate_detail(text)
