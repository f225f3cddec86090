"""A component's history: its outages, and the periods in which it was observed up or down."""

from bisect import bisect_right
from collections.abc import Sequence, Set
from dataclasses import dataclass
from math import inf
from operator import attrgetter
from typing import Literal, NamedTuple

from faultwatch_models.status.condition import Status
from faultwatch_models.status.imported import ImportedHistory, OutageKind
from faultwatch_models.status.periods import NEVER, Interval, Periods
from faultwatch_models.status.symptoms import Symptom
from faultwatch_models.status.timeline import Span

DEFAULT_FLAP_GAP = 60.0

OutageLevel = Literal["down", "degraded"]
"""What a history counts as an outage. `degraded` means degraded or worse."""

_OUTAGE_KINDS: dict[OutageLevel, tuple[OutageKind, ...]] = {
    "down": ("down",),
    "degraded": ("down", "degraded"),
}


class Outage(NamedTuple):
    start: float
    end: float
    """Infinite while the outage is open."""
    planned: bool
    """It began inside a maintenance window, and so is not a failure."""
    repaired: bool
    """Its end was observed. Otherwise its source went stale or withdrew, and it may have lasted longer."""


class Totals(NamedTuple):
    failures: int
    uptime_seconds: float
    downtime_seconds: float


_start = attrgetter("start")


@dataclass(frozen=True, slots=True)
class History:
    """Time as a symptom is no evidence, so it is in none of the outages, nor in the time up or down."""

    outages: tuple[Outage, ...]
    up: Periods
    """Seen up or degraded, outside maintenance: the time in which a failure could have been counted."""
    down: Periods
    """Seen down after a failure."""
    planned_down: Periods
    maintenance: Periods

    @property
    def failures(self) -> int:
        return sum(not outage.planned for outage in self.outages)

    def outages_started_by(self, time: float) -> tuple[Outage, ...]:
        """The outages that had started by a time."""
        return self.outages[: bisect_right(self.outages, time, key=_start)]

    def outage_at(self, time: float) -> Outage | None:
        begun = bisect_right(self.outages, time, key=_start)
        return self.outages[begun - 1] if begun and time < self.outages[begun - 1].end else None

    def totals(self, time: float) -> Totals:
        """The totals up to a time. Unlike the evidence for learning, they do not decay with age."""
        failures = sum(not outage.planned for outage in self.outages_started_by(time))
        return Totals(failures, self.up.seconds_until(time), self.down.seconds_until(time))


def history_of(
    spans: Sequence[Span],
    flap_gap: float = DEFAULT_FLAP_GAP,
    imported: ImportedHistory | None = None,
    when: OutageLevel = "down",
    symptoms: Sequence[Symptom] = (),
    *,
    suspected: Sequence[Interval] = (),
    watched: Sequence[Interval] = (),
    uncounted: Set[str] = frozenset(),
) -> History:
    """Combine the spans that have begun, of which the last is open, with the imported history.

    Where the two overlap, the time counts once, and as down if either says so. `symptoms` adds to
    those that the spans mark, and may lie in the imported history. A failure whose causes are all
    `uncounted` stays the component's own. A place is down while `suspected`, and seen while `watched`.
    """
    seen, down = list(watched), list(suspected)
    windows: list[Interval] = []
    explained = [
        (each.start, each.end) for each in symptoms if each.planned or not uncounted >= set(each.caused_by)
    ]
    counted = _OUTAGE_KINDS[when]
    for index, (start, condition) in enumerate(spans, 1):
        interval = start, spans[index].start if index < len(spans) else inf
        if condition.maintenance:
            windows.append(interval)
        if condition.caused_by and (condition.planned or not uncounted >= set(condition.caused_by)):
            explained.append(interval)
        if condition.health in counted:
            down.append(interval)
        if condition.health is not Status.UNKNOWN and not condition.stale:
            seen.append(interval)
    repairs: set[float | None] = set()
    if imported:
        seen += imported.observed
    if imported and imported.outages:
        down += imported.intervals(*counted)
        windows += imported.intervals("maintenance")
        seen += imported.intervals("down", "degraded")
        repairs = {row.end for row in imported.outages if row.kind in counted}
    if explained:
        as_symptom = Periods(explained)
        seen = (Periods(seen) - as_symptom).intervals
        down = [part for each in down for part in _outside(each, as_symptom)]
    observed, maintenance = Periods(seen), Periods(windows) if windows else NEVER
    if not down:
        return History((), observed - maintenance, NEVER, NEVER, maintenance)
    all_down, outages = Periods(down), list[Outage]()
    for start, end in sorted(down):
        planned, last = start in maintenance, outages[-1] if outages else None
        if last and (start <= last.end or (start - last.end <= flap_gap and planned == last.planned)):
            start, end, planned = last.start, max(last.end, end), outages.pop().planned
        outages.append(Outage(start, end, planned, repaired=end in observed or end in repairs))
    seen_up, seen_down = observed - all_down - maintenance, all_down & observed
    if not windows:
        return History(tuple(outages), seen_up, seen_down, NEVER, NEVER)
    failed = Periods((outage.start, outage.end) for outage in outages if not outage.planned)
    return History(tuple(outages), seen_up, seen_down & failed, seen_down - failed, maintenance)


def _outside(interval: Interval, periods: Periods) -> list[Interval]:
    start, end = interval
    if start == end:
        return [] if start in periods else [interval]
    return (Periods([interval]) - Periods(periods.reaching(start, end))).intervals
