"""Summaries of components' histories, cached and shared by all trees."""

from collections.abc import Iterable, Mapping
from itertools import pairwise, zip_longest
from math import inf
from typing import NamedTuple

from faultwatch_models.causes.episodes import Seen
from faultwatch_models.causes.tracks import first_difference
from faultwatch_models.forecast.occurrence import ComponentHistory, symptoms_of
from faultwatch_models.status.condition import Condition, Status
from faultwatch_models.status.periods import Periods
from faultwatch_models.status.timeline import Span


class Digest(NamedTuple):
    """A summary of one history. The present condition is taken to last, so the time does not matter."""

    past: ComponentHistory
    health_known: Periods
    sighted: Periods
    """Freshly seen, or in maintenance."""
    sighted_from: float
    """Since when it has been sighted without a break; infinite if it is not now."""
    quiet_from: float
    """Since when it has made no event true; infinite if it does now."""
    imported_until: float
    """The end of its last imported outage or window."""

    @classmethod
    def of(cls, past: ComponentHistory) -> "Digest":
        known, quiet_from, imported_until = [], -inf, -inf
        for (start, condition), (end, _) in pairwise([*past.spans, Span(inf, Condition())]):
            if condition.is_unwell or condition.maintenance:
                quiet_from = end
            if condition.health is not Status.UNKNOWN and not condition.stale:
                known.append((start, end))
        if imported := past.imported:
            known += [*imported.observed, *imported.intervals("down", "degraded")]
            rows = imported.intervals("down", "degraded", "maintenance")
            imported_until = max((end for _, end in rows), default=-inf)
        seen, health_known = Seen.of(past.spans, past.imported), Periods(known)
        sighted = Periods([*seen.working, *(seen.down - seen.stale), *seen.maintenance])
        # A window does not make observed what nothing observes. Equal ones are shared: a fleet has many.
        if not health_known or sighted.intervals == health_known.intervals:
            sighted = health_known
        sighted_from = sighted.intervals[-1][0] if sighted and sighted.intervals[-1][1] == inf else inf
        return cls(past, health_known, sighted, sighted_from, max(quiet_from, imported_until), imported_until)

    @property
    def first_sighted(self) -> float:
        return self.sighted.intervals[0][0] if self.sighted else inf

    def first_difference(self, other: "Digest") -> float:
        """The earliest time at which a tree's past may differ between the two."""
        # A component that is seen for the first time was out of sight, and not unobserved, until then.
        if self.first_sighted != other.first_sighted or self.past.imported != other.past.imported:
            return -inf
        pairs = zip_longest(symptoms_of(self.past), symptoms_of(other.past))
        symptoms = (each.start for pair in pairs if pair[0] != pair[1] for each in pair if each)
        return min([first_difference(self.past.spans, other.past.spans), *symptoms])


class DigestCache:
    """For histories that are replaced and never changed. Threads may share it: a race only repeats work."""

    def __init__(self) -> None:
        self._known: dict[str, Digest] = {}

    def of(self, components: Iterable[str], pasts: Mapping[str, ComponentHistory]) -> dict[str, Digest]:
        found = {}
        for name in components:
            if (past := pasts.get(name)) is not None:
                if (digest := self._known.get(name)) is None or digest.past is not past:
                    digest = self._known[name] = Digest.of(past)
                found[name] = digest
        return found

    def keep_only(self, components: Iterable[str]) -> None:
        self._known = {name: digest for name in components if (digest := self._known.get(name))}
