"""Outage history that was imported from another system."""

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from math import inf
from operator import attrgetter, itemgetter
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import AfterValidator, Field

from faultwatch_models.status.periods import Interval, Periods
from faultwatch_models.values import Record, Time

OutageKind = Literal["down", "degraded", "maintenance"]


class ImportedOutage(NamedTuple):
    start: Time
    end: Time | None
    """None while it is still open."""
    kind: OutageKind = "down"


T = TypeVar("T", bound=tuple[Any, ...])

_start, _end = itemgetter(0), itemgetter(1)
_identity = attrgetter("start", "kind")
_SORTED_AT_ONCE = 10_000
# Records share this, where pydantic would give each a set of its own.
_FIELDS = {"observed", "outages"}


def _sorted(items: Sequence[T]) -> list[T]:
    """In steps, since one long sort would hold the interpreter's lock, and so stall every other thread."""
    steps = range(0, len(items), _SORTED_AT_ONCE)
    return list(heapq.merge(*(sorted(items[at : at + _SORTED_AT_ONCE]) for at in steps)))


def _later(one: ImportedOutage, other: ImportedOutage) -> ImportedOutage:
    """Of two rows with the same start and kind, the one that ends last. A closed row beats an open one."""
    return other if other.end is not None and (one.end is None or other.end > one.end) else one


def _merge_periods(observed: tuple[Interval, ...]) -> tuple[Interval, ...]:
    if any(end < start for start, end in observed):
        raise ValueError("a period cannot end before it starts")
    return tuple(Periods(_sorted(observed)))


def _deduplicate(rows: tuple[ImportedOutage, ...]) -> tuple[ImportedOutage, ...]:
    if any(row.end is not None and row.end < row.start for row in rows):
        raise ValueError("an outage cannot end before it starts")
    kept: dict[tuple[float, OutageKind], ImportedOutage] = {}
    for row in rows:
        key = _identity(row)
        kept[key] = _later(kept.get(key, row), row)
    return tuple(kept[key] for key in _sorted(list(kept)))


def _with_periods(known: Sequence[Interval], more: Sequence[Interval]) -> tuple[Interval, ...]:
    merged: list[Interval] = []
    done = 0
    for start, end in more:
        first, last = bisect_left(known, start, done, key=_end), bisect_right(known, end, done, key=_start)
        merged += known[done:first]
        if first < last:
            start, end = min(start, known[first][0]), max(end, known[last - 1][1])
        if merged and start <= merged[-1][1]:
            start, before = merged.pop()
            end = max(end, before)
        merged.append((start, end))
        done = last
    return (*merged, *known[done:])


def _with_rows(known: Sequence[ImportedOutage], more: Sequence[ImportedOutage]) -> tuple[ImportedOutage, ...]:
    merged: list[ImportedOutage] = []
    done = 0
    for row in more:
        index = bisect_left(known, _identity(row), done, key=_identity)
        merged += known[done:index]
        is_known = index < len(known) and _identity(known[index]) == _identity(row)
        merged.append(_later(known[index], row) if is_known else row)
        done = index + 1 if is_known else index
    return (*merged, *known[done:])


class ImportedHistory(Record):
    """Held in one canonical form, so that records which say the same are equal."""

    observed: Annotated[tuple[tuple[Time, Time], ...], AfterValidator(_merge_periods)] = Field(
        (), description="[start, end] of each period in which the component was up unless a row says not."
    )
    outages: Annotated[tuple[ImportedOutage, ...], AfterValidator(_deduplicate)] = Field(
        (), description="[start, end, kind] of each outage. The end of an open one is null."
    )

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "ImportedHistory":
        """From the JSON of a record, which is canonical already."""
        return cls.model_construct(
            _FIELDS,
            observed=tuple(map(tuple, stored.get("observed", ()))),
            outages=tuple(map(ImportedOutage._make, stored.get("outages", ()))),
        )

    def merge(self, other: "ImportedHistory") -> "ImportedHistory":
        """The union of both, in which neither order nor a repeat matters. The work is by `other`'s size."""
        return ImportedHistory.model_construct(
            _FIELDS,
            observed=_with_periods(self.observed, other.observed),
            outages=_with_rows(self.outages, other.outages),
        )

    def pieces(self, rows: int) -> Iterator["ImportedHistory"]:
        """Cut by time, so that the first few pieces are the true history of a shorter time."""
        observed, outages = self.observed, self.outages
        cuts = sorted(
            {*(start for start, _ in observed[rows::rows]), *(row.start for row in outages[rows::rows])}
        )
        for start, end in pairwise([-inf, *cuts, inf]):
            seen = observed[bisect_right(observed, start, key=_end) : bisect_left(observed, end, key=_start)]
            begun = outages[bisect_left(outages, start, key=_start) : bisect_left(outages, end, key=_start)]
            clipped = tuple((max(first, start), min(last, end)) for first, last in seen)
            yield ImportedHistory.model_construct(observed=clipped, outages=begun)

    def version_of(self, row: ImportedOutage) -> ImportedOutage | None:
        """The row here that has the same start and kind."""
        index = bisect_left(self.outages, _identity(row), key=_identity)
        found = index < len(self.outages) and _identity(self.outages[index]) == _identity(row)
        return self.outages[index] if found else None

    @property
    def open_outages(self) -> tuple[ImportedOutage, ...]:
        return tuple(row for row in self.outages if row.end is None)

    def intervals(self, *kinds: OutageKind) -> list[Interval]:
        """The rows of some kinds. An open one is known to have lasted as long as the record goes on."""
        last = self.observed[-1][1] if self.observed else -inf
        return [
            (start, max(start, last) if end is None else end)
            for start, end, kind in self.outages
            if kind in kinds
        ]
