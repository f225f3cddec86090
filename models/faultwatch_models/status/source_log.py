"""One source's reports of one component, in order of time, with runs of repeats merged."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf, nextafter
from operator import attrgetter
from typing import NamedTuple

from faultwatch_models.status.condition import Status
from faultwatch_models.status.packed_reports import PackedReports
from faultwatch_models.status.periods import Interval
from faultwatch_models.status.reports import (
    MAX_AHEAD,
    NO_STATUS,
    NO_VOTE,
    SEVERITY,
    Arrival,
    Report,
    Row,
    SourceStatus,
    Vote,
)
from faultwatch_models.status.runs import extends, is_run, precedence, split_run, window_start

_time = attrgetter("time")


class SourceState(NamedTuple):
    """All that a `SourceLog` holds."""

    reports: list[Report]
    dated_until: float
    records: bytes = b""
    details: Sequence[str] = ()
    """With `records`, the repeats that follow the reports."""


class SourceLog:
    """Repeats at the end are packed until they are merged, or until anything but a repeat is added."""

    __slots__ = ("_dated_until", "_merged_up_to", "_packed", "_unpacked")

    def __init__(self, reports: Sequence[Report] = ()) -> None:
        self._unpacked = list(reports)
        self._packed: PackedReports | None = None
        # Merging resumes here, so that its cost follows new reports, not the length of the history.
        self._merged_up_to = 0
        # While repeats are packed, it is they that keep this up to date.
        self._dated_until = max((each.dated for each in reports if each.dated > each.time), default=0.0)

    @classmethod
    def restored(cls, state: SourceState) -> "SourceLog":
        log = cls(state.reports)
        log._dated_until = state.dated_until
        if state.records:
            log._packed = PackedReports.restored(
                log._unpacked, state.dated_until, state.records, list(state.details)
            )
        return log

    def state(self) -> SourceState:
        if self._packed is None:
            return SourceState(list(self._unpacked), self._dated_until)
        return SourceState(list(self._unpacked), self._packed.dated_until, *self._packed.repeats())

    @property
    def reports(self) -> Sequence[Report]:
        return self._unpacked if self._packed is None else self._packed

    @property
    def packed(self) -> PackedReports | None:
        """The reports, if they end in repeats. It stands for them only until this log is next changed."""
        return self._packed

    @property
    def has_maintenance(self) -> bool:
        return any(each.status is Status.MAINTENANCE for each in self._unpacked)

    @property
    def gives_only_windows(self) -> bool:
        return all(each.is_window for each in self._unpacked)

    def add_repeat(self, row: Row, arrival: Arrival) -> bool:
        """Add a report if it only puts off the moment at which the source goes stale. Returns whether so.

        It must be the latest to have arrived.
        """
        if self._packed is not None:
            return self._packed.add_repeat(row, arrival)
        packed = PackedReports(self._unpacked, self._dated_until)
        if self._unpacked[-1].until < inf or not packed.add_repeat(row, arrival):
            return False
        self._packed = packed
        return True

    def ends_with(self, time: float, dated: float, severity: int) -> bool:
        """Whether the last report has these."""
        if not self._unpacked:
            return False
        like, packed = self._unpacked[-1], self._packed
        if packed is None:
            return like.time == time and like.dated == dated and like.severity == severity
        return packed.last_time == time and packed.last_dated == dated and like.severity == severity

    def settled(self, through: Arrival) -> list[Report]:
        """The reports that arrived up to `through`."""
        reports, packed = self._unpacked, self._packed
        has_packed = packed is not None and packed[len(reports)].arrival <= through
        return [each for each in (self.reports if has_packed else reports) if each.arrival <= through]

    def _unpack(self) -> None:
        if self._packed is not None:
            self._unpacked += self._packed[len(self._unpacked) :]
            self._dated_until, self._packed = self._packed.dated_until, None

    def _count_until(self, time: float) -> int:
        if self._packed is not None and time >= self._unpacked[-1].time:
            return self._packed.count_until(time)
        return bisect_right(self._unpacked, time, key=_time)

    def add(self, report: Report) -> float:
        """Insert a report. Returns the time from which the source's status may now differ."""
        self._unpack()
        if report.dated and not self._dated_until < report.dated <= report.time:
            report = self._in_senders_order(report)
        reports, changed = self._unpacked, inf
        # A collector that is back and tells of the time before our note knows better than the note.
        while reports and reports[-1].is_silenced and report.time <= reports[-1].time and report.ttl:
            changed = reports.pop().time
            self._merged_up_to = min(self._merged_up_to, len(reports))
        return min(changed, self._insert(report))

    def interrupted(self) -> Report | None:
        """The report that was marked stale because its collector did not run. Adding it lifts the mark."""
        if (
            len(self.reports) > 1
            and (last := self.reports[-1]).is_silenced
            and last.status is not Status.UNKNOWN
        ):
            return self.reports[-2]
        return None

    def _in_senders_order(self, report: Report) -> Report:
        """Reports that were dated ahead count from their arrival, but keep the order of their dates.

        A date that is not ahead, yet before that of an earlier arrival, is either a latecomer's or from a
        clock that was put right. As we cannot tell which, the worse status wins.
        """
        time, dated, reports = report.time, report.dated, self._unpacked
        is_ahead = dated > time
        if dated <= self._dated_until:
            for index in reversed(range(bisect_right(reports, dated, key=_time))):
                other = reports[index]
                if other.time < dated - MAX_AHEAD:
                    break
                if other.dated <= other.time:
                    continue
                if other.dated == dated:
                    time = other.time
                elif other.dated > dated and (is_ahead or report.severity <= other.severity):
                    time = min(time, nextafter(other.time, -inf))
        elif is_ahead and reports and time <= reports[-1].time < reports[-1].dated:
            time = nextafter(reports[-1].time, inf)
        if dated > time:
            self._dated_until = max(self._dated_until, dated)
        return report if time == report.time else report._replace(time=time)

    def _insert(self, report: Report) -> float:
        reports = self._unpacked
        if not reports or report.time > reports[-1].time:
            reports.append(report)
            return report.time
        index = bisect_left(reports, precedence(report), key=precedence)
        self._merged_up_to = min(self._merged_up_to, index)
        if index < len(reports):
            following = reports[index]
            if precedence(following) == precedence(report):
                return inf
            if following.repeats:
                if following.severity == report.severity:
                    return inf
                first = reports[index - 1]
                reports[index : index + 1] = split_run(first, following, report)
                return first.time
        reports.insert(index, report)
        return report.time

    def withdraw(self, time: float, arrival: Arrival) -> float:
        """End the source's status at a time, and drop its later reports. The past stays as it was."""
        marker = Report(time, 0, SEVERITY[Status.UNKNOWN], ttl=0, forget_after=0, arrival=arrival)
        changed = self.add(marker)
        self._unpacked[bisect_left(self._unpacked, time, key=_time) :] = [marker]
        return min(changed, time)

    def cancel(self, time: float, arrival: Arrival) -> float:
        """As `withdraw`, but what had not yet begun leaves no trace."""
        changed = self.withdraw(time, arrival)
        if len(self.reports) == 1 or self.reports[-2].has_ended(time):
            self._unpacked.pop()
        return changed

    def merge_repeats(self, through: Arrival) -> None:
        """Keep only the ends of each run of repeats, among the reports that arrived up to `through`."""
        if self._packed is not None and (last := self._packed.take_merged(through)):
            self._unpacked.append(last)
            if len(self._packed) == len(self._unpacked):
                self._unpack()
        start = max(self._merged_up_to - 2, 0)
        kept: list[Report] = []
        for report in self._unpacked[start:]:
            if len(kept) > 1 and is_run(kept[-2], kept[-1], report, through):
                report = report._replace(repeats=(kept.pop().repeats or 1) + (report.repeats or 1))
            kept.append(report)
        self._unpacked[start:] = kept
        self._merged_up_to = start + next((i for i, r in enumerate(kept) if r.arrival > through), len(kept))

    def drop_before(self, time: float) -> bool:
        """Drop the reports that no longer held at a time. Returns whether there were any."""
        reports = self._unpacked
        if self._packed is not None and time >= reports[-1].time:
            self._unpack()
        dropped = bisect_right(reports, time, key=_time) - 1
        if dropped == len(reports) - 1 and reports[-1].has_ended(time):
            dropped += 1
        if dropped <= 0:
            return False
        del reports[:dropped]
        if reports:
            reports[0] = reports[0]._replace(repeats=0)
        self._merged_up_to = max(self._merged_up_to - dropped, 0)
        return True

    def windows(self, now: float) -> Iterator[tuple[float, float, str]]:
        """The start, end and detail of each open or coming window."""
        reports = self.reports
        for index in range(max(self._count_until(now) - 1, 0), len(reports)):
            report, following = reports[index], reports[index + 1] if index + 1 < len(reports) else None
            if report.status is not Status.MAINTENANCE or (following and extends(report, following)):
                continue
            end = min(report.end, following.time if following else inf)
            if end > now and (start := window_start(reports, index)) < end:
                yield start, end, report.detail

    def maintenance(self, start: float = -inf) -> Iterator[Interval]:
        """When the source gives maintenance, beginning with the report that holds at `start`."""
        # Maintenance always ends, so a change to it always has a next one.
        for (began, said), (ended, _) in pairwise(self.votes(start)):
            if said.status is Status.MAINTENANCE and began < ended:
                yield began, ended

    def latest(self, now: float) -> Report | None:
        index = self._count_until(now)
        return self.reports[index - 1] if index else None

    def status_at(self, now: float) -> SourceStatus:
        current = NO_STATUS
        for time, status in self.status_changes(now):
            if time > now:
                break
            current = status
        return current

    def status_changes(self, start: float) -> Iterator[tuple[float, SourceStatus]]:
        """Each time at which the status may change, beginning with the report that holds at `start`."""
        return ((time, SourceStatus(vote.status, vote.stale)) for time, vote in self.votes(start))

    def votes(self, start: float) -> Iterator[tuple[float, Vote]]:
        """As `status_changes`, with whether the source is watching."""
        reports, first = self._unpacked, max(self._count_until(start) - 1, 0)
        if (packed := self._packed) is not None:
            # Nothing changes between repeats, so they stand as the end of a run.
            reports = reports[first:] or [packed[first]]
            if first < len(packed) - 1:
                reports.append(packed[-1]._replace(repeats=1))
            first = 0
        for index in range(first, len(reports)):
            report = reports[index]
            following = reports[index + 1] if index + 1 < len(reports) else None
            yield report.time, Vote(report.status, stale=False, watching=report.ttl < inf)
            if report.status is Status.UNKNOWN or (following and following.repeats):
                continue
            replaced, end = following.time if following else inf, report.end
            if report.time + report.ttl < min(end, replaced):
                yield report.time + report.ttl, Vote(report.status, stale=True)
            if end < replaced:
                yield end, NO_VOTE
