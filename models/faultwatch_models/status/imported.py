"""Outage history that was imported from another system."""

from math import inf
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, Field

from faultwatch_models.status.periods import Interval, Periods
from faultwatch_models.values import Record, Time

OutageKind = Literal["down", "degraded", "maintenance"]


class ImportedOutage(NamedTuple):
    start: Time
    end: Time | None
    """None while it is still open."""
    kind: OutageKind = "down"


def _merge_periods(observed: tuple[Interval, ...]) -> tuple[Interval, ...]:
    if any(end < start for start, end in observed):
        raise ValueError("a period cannot end before it starts")
    return tuple(Periods(observed))


def _deduplicate(rows: tuple[ImportedOutage, ...]) -> tuple[ImportedOutage, ...]:
    """Of rows with the same start and kind, keep the one that ends last. A closed row beats an open one."""
    if any(row.end is not None and row.end < row.start for row in rows):
        raise ValueError("an outage cannot end before it starts")
    ordered = sorted(rows, key=lambda row: (row.start, row.kind, -inf if row.end is None else row.end))
    return tuple({(row.start, row.kind): row for row in ordered}.values())


class ImportedHistory(Record):
    """Held in one canonical form, so that records which say the same are equal."""

    observed: Annotated[tuple[tuple[Time, Time], ...], AfterValidator(_merge_periods)] = Field(
        (), description="[start, end] of each period in which the component was up unless a row says not."
    )
    outages: Annotated[tuple[ImportedOutage, ...], AfterValidator(_deduplicate)] = Field(
        (), description="[start, end, kind] of each outage. The end of an open one is null."
    )

    def merge(self, other: "ImportedHistory") -> "ImportedHistory":
        """The union of both. Neither the order of merging nor a repeat changes the result."""
        return ImportedHistory.model_construct(
            observed=_merge_periods(self.observed + other.observed),
            outages=_deduplicate(self.outages + other.outages),
        )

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
