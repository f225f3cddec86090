"""One source's reports of one component, in order of time, with runs of repeats merged."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from math import inf
from operator import attrgetter, itemgetter
from typing import NamedTuple

from faultwatch_models.status.condition import Status
from faultwatch_models.status.observation import DEFAULT_WINDOW, Observation

Arrival = tuple[int, int]
"""A position in the store's change log."""

SETTLED: Arrival = (0, 0)
STATUSES = tuple(Status)
SEVERITY = {status: severity for severity, status in enumerate(STATUSES)}

# A ttl may be far longer than a date can hold, and the end of a window must be a date.
_CENTURY = 100 * 365 * 86400.0


class Report(NamedTuple):
    """An observation with its defaults filled in.

    The fields up to `detail` are in order of precedence: of two reports, the one that sorts later
    holds. That order is total, so the order of arrival never matters.
    """

    time: float
    seq: int
    severity: int
    until: float = inf
    ttl: float = inf
    forget_after: float = inf
    detail: str = ""
    repeats: int = 0
    """If not 0, this ends a merged run: that many fresh repeats, this one included, follow the last."""
    arrival: Arrival = SETTLED

    @classmethod
    def of(
        cls, observation: Observation, now: float, ttl: float | None = None, forget_after: float | None = None
    ) -> "Report":
        time = now if observation.time is None else observation.time
        until = observation.until
        if until is None:
            is_window = observation.status is Status.MAINTENANCE
            until = time + min(max(DEFAULT_WINDOW, observation.ttl or 0), _CENTURY) if is_window else inf
        severity, ttl = SEVERITY[observation.status], observation.ttl or ttl or inf
        return cls(time, observation.seq, severity, until, ttl, forget_after or inf, observation.detail or "")

    @property
    def status(self) -> Status:
        return STATUSES[self.severity]

    @property
    def end(self) -> float:
        return min(self.until, self.time + max(self.ttl, self.forget_after))

    def has_ended(self, time: float) -> bool:
        return self.end <= time or self.status is Status.UNKNOWN

    def is_fresh_until(self, following: "Report") -> bool:
        return following.repeats > 0 or following.time <= min(self.time + self.ttl, self.until)


class SourceStatus(NamedTuple):
    """The status that one source gives at one moment."""

    status: Status
    stale: bool


NO_STATUS = SourceStatus(Status.UNKNOWN, stale=False)

_precedence = itemgetter(slice(Report._fields.index("repeats")))
_time = attrgetter("time")


class SourceLog:
    def __init__(self, reports: list[Report] | None = None) -> None:
        self.reports = reports or []
        # Merging resumes here, so that its cost follows new reports, not the length of the history.
        self._merged_up_to = 0

    def add(self, report: Report) -> float:
        """Insert a report. Returns the time from which the source's status may now differ."""
        reports = self.reports
        if not reports or report.time > reports[-1].time:
            reports.append(report)
            return report.time
        index = bisect_left(reports, _precedence(report), key=_precedence)
        self._merged_up_to = min(self._merged_up_to, index)
        if index < len(reports):
            following = reports[index]
            if _precedence(following) == _precedence(report):
                return inf
            if following.repeats:
                return inf if following.severity == report.severity else self._split_run(index, report)
        reports.insert(index, report)
        return report.time

    def _split_run(self, index: int, late: Report) -> float:
        """Put a late report into a merged run, whose repeats are taken to have been evenly spaced."""
        first, last = self.reports[index - 1], self.reports[index]
        step = (last.time - first.time) / last.repeats
        before = min(int((late.time - first.time) / step), last.repeats - 1) if step else last.repeats - 1

        def repeat(time: float, repeats: int) -> Report:
            return last._replace(time=time, repeats=repeats)

        # A repeat at the very time of the late report may sort after it, and then cannot end the first part.
        if before and _precedence(late) < _precedence(repeat(first.time + before * step, 0)):
            before -= 1
        after = last.repeats - before - 1
        resumes = first.time + (before + 1) * step
        pieces = [repeat(first.time + before * step, before)] if before else []
        pieces += [late, repeat(resumes, 0)] if after else [late]
        self.reports[index : index + 1] = sorted([*pieces, repeat(last.time, after)], key=_precedence)
        return first.time

    def withdraw(self, time: float, arrival: Arrival) -> float:
        """End the source's status at a time, and drop its later reports. The past stays as it was."""
        marker = Report(time, 0, SEVERITY[Status.UNKNOWN], ttl=0, forget_after=0, arrival=arrival)
        changed = self.add(marker)
        self.reports[bisect_left(self.reports, time, key=_time) :] = [marker]
        return min(changed, time)

    def cancel(self, time: float, arrival: Arrival) -> float:
        """As `withdraw`, but what had not yet begun leaves no trace."""
        changed = self.withdraw(time, arrival)
        if len(self.reports) == 1 or self.reports[-2].has_ended(time):
            self.reports.pop()
        return changed

    def merge_repeats(self, through: Arrival) -> None:
        """Keep only the ends of each run of repeats, among the reports that arrived up to `through`."""
        start = max(self._merged_up_to - 2, 0)
        kept: list[Report] = []
        for report in self.reports[start:]:
            if len(kept) > 1 and _is_run(kept[-2], kept[-1], report, through):
                report = report._replace(repeats=(kept.pop().repeats or 1) + (report.repeats or 1))
            kept.append(report)
        self.reports[start:] = kept
        self._merged_up_to = start + next((i for i, r in enumerate(kept) if r.arrival > through), len(kept))

    def drop_before(self, time: float) -> bool:
        """Drop the reports that no longer held at a time. Returns whether there were any."""
        reports = self.reports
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
        for index in range(max(bisect_right(reports, now, key=_time) - 1, 0), len(reports)):
            report, following = reports[index], reports[index + 1] if index + 1 < len(reports) else None
            if report.status is not Status.MAINTENANCE or (following and _extends(report, following)):
                continue
            end = min(report.end, following.time if following else inf)
            if end > now and (start := self._window_start(index)) < end:
                yield start, end, report.detail

    def _window_start(self, index: int) -> float:
        """The true start of a window, which is split wherever its schedule was replaced while open."""
        first = self.reports[index]
        for position in reversed(range(index)):
            earlier = self.reports[position]
            if earlier.time < first.time:
                if not _extends(earlier, first):
                    break
                first = earlier
        return first.time

    def latest(self, now: float) -> Report | None:
        index = bisect_right(self.reports, now, key=_time)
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
        reports = self.reports
        for index in range(max(bisect_right(reports, start, key=_time) - 1, 0), len(reports)):
            report = reports[index]
            following = reports[index + 1] if index + 1 < len(reports) else None
            yield report.time, SourceStatus(report.status, stale=False)
            if report.status is Status.UNKNOWN or (following and following.repeats):
                continue
            replaced, end = following.time if following else inf, report.end
            if report.time + report.ttl < min(end, replaced):
                yield report.time + report.ttl, SourceStatus(report.status, stale=True)
            if end < replaced:
                yield end, NO_STATUS


def _extends(window: Report, later: Report) -> bool:
    return window.status is later.status and (later.repeats > 0 or later.time <= window.end)


def _is_run(first: Report, second: Report, third: Report, through: Arrival) -> bool:
    return (
        first.severity == second.severity == third.severity
        and max(first.arrival, second.arrival, third.arrival) <= through
        and first.is_fresh_until(second)
        and second.is_fresh_until(third)
    )
