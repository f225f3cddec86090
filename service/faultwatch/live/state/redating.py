"""The changes that carry what is on record across a jump of the clock, from `before` to `after`.

Each source says just after the jump what it said just before, with as long left to run.
"""

from collections.abc import Callable, Iterator
from itertools import groupby
from math import inf, nextafter
from operator import itemgetter

from faultwatch.live.state.ledger import Ledger
from faultwatch.store.changes import Change, Observed, Withdrawn, logged_fields
from faultwatch_models import Status
from faultwatch_models.status.reports import SEVERITY, Report
from faultwatch_models.status.source_log import SourceLog

_SUFFIX = "/redated"
# The detail of the report that comes before one that was carried.
_JUMPED = "the clock jumped"

_Row = tuple[object, ...]


def latest_health(ledger: Ledger) -> float:
    """The time of the last report that is not of maintenance, which alone may be meant for the future."""
    return max((report.time for _, _, log in _logs(ledger) if (report := _last_health(log))), default=-inf)


def across_forward_jump(ledger: Ledger, before: float, after: float) -> list[Change]:
    """Nothing is known of the time that was skipped, so none of it counts as an outage."""
    rows: list[_Row] = []
    for component, source, log in _logs(ledger):
        # A source whose newest report is later was heard by a replica for which that time did pass.
        present, last = log.latest(before), log.reports[-1]
        is_newest = present is last or (present is not None and present.arrival > last.arrival)
        if is_newest and (carried := _carried(log, before, after)):
            end = _mark(before)._replace(seq=carried.seq + 1)
            if carried.status in (Status.DOWN, Status.DEGRADED):
                # Held stale through the time that is skipped, the outage stays one, and spends no budget.
                end = end._replace(severity=carried.severity, forget_after=inf)
            rows += [_row(component, source, end), _row(component, source, carried)]
    return [Observed(rows)] if rows else []


def across_backward_jump(ledger: Ledger, before: float, after: float) -> list[Change]:
    pairs, rows = [], list[_Row]()
    for component, source, log in _logs(ledger):
        if (last := log.latest(before)) and last.time > after:
            pairs.append((component, source))
            rows += _moved_back(component, source, log, before, after, _carried(log, before, after))
    return [Withdrawn(after, pairs), Observed(rows)] if pairs else []


def out_of_the_future(ledger: Ledger, now: float, margin: float) -> list[Change]:
    """For reports dated by a fast clock. Each would overrule its source's news when its time came."""
    if ledger.latest_time <= now + margin:
        return []
    pairs, rows = [], list[_Row]()
    for component, source, log in _logs(ledger):
        if (last := _last_health(log)) and last.time > now + margin:
            present = log.latest(now)
            is_outdated = present is not None and present.arrival > last.arrival
            carried = _carried(log, now if is_outdated else last.time, now)
            if carried and not is_outdated and carried.ttl < inf:
                # Its true age is unknown, so it is stale until its source speaks again.
                carried = carried._replace(ttl=0.0)
            pairs.append((component, source))
            rows += _moved_back(component, source, log, last.time, now, carried)
    return [Withdrawn(now, pairs), Observed(rows)] if pairs else []


def across_unread_time(
    ledger: Ledger, is_unread: Callable[[str], bool], start: float, end: float, *, is_misdated: bool
) -> list[Change]:
    """Hold stale what sources with no ttl had down between two times, so that it spends no budget.

    A source's own reports of that time fill it in, unless they are misdated.
    """
    rows: list[_Row] = []
    for component, source, log in _logs(ledger):
        if not is_unread(source):
            continue
        if not is_misdated and any(start < each.time < end for each in log.reports):
            continue
        ends = [*(each.time for each in log.reports[1:]), inf]
        for report, replaced in zip(log.reports, ends, strict=True):
            held_from = max(nextafter(report.time, inf), start)
            if _is_open_outage(report) and held_from < min(replaced, report.end, end):
                rows.append(_row(component, source, _held(report, held_from)))
                if replaced > end and (carried := _carried(log, end, end)):
                    rows.append(_row(component, source, carried))
    return [Observed(rows)] if rows else []


def restated(log: SourceLog, report: Report) -> Report | None:
    """A collector's newest report, dated so that it follows one that was carried to after its own time."""
    carried = log.reports[-1]
    if report.time >= carried.time or report.until <= carried.time or carried.is_silenced:
        return None
    for earlier in reversed(log.reports):
        if earlier.detail == _JUMPED and earlier.ttl == 0:
            age = carried.time - report.time
            return report._replace(
                time=carried.time,
                seq=max(report.seq, carried.seq + 1),
                ttl=max(report.ttl - age, 0.0),
                dated=0.0,
            )
        if earlier.time < carried.time:
            break
    return None


def _mark(time: float) -> Report:
    return Report(time, 0, SEVERITY[Status.UNKNOWN], ttl=0, forget_after=0, detail=_JUMPED)


def _is_open_outage(report: Report) -> bool:
    return report.status in (Status.DOWN, Status.DEGRADED) and report.ttl == inf


def _held(report: Report, time: float) -> Report:
    """The same status, stale from a time on."""
    return _mark(time)._replace(severity=report.severity, until=report.until, forget_after=inf)


def _logs(ledger: Ledger) -> Iterator[tuple[str, str, SourceLog]]:
    for component, timeline in ledger.timelines.items():
        for source, log in timeline.sources.items():
            if log.reports:
                yield component, source, log


def _last_health(log: SourceLog) -> Report | None:
    last = log.reports[-1]
    if last.status is not Status.MAINTENANCE:
        return last
    return next((each for each in reversed(log.reports) if each.status is not Status.MAINTENANCE), None)


def _row(component: str, source: str, report: Report) -> _Row:
    return component, source, *logged_fields(report)


def _carried(log: SourceLog, before: float, after: float) -> Report | None:
    """The report that holds at `before`, as one made at `after`."""
    if (report := log.latest(before)) is None or report.has_ended(before):
        return None
    age = before - report.time
    return report._replace(
        time=after,
        until=report.until + after - before,
        ttl=max(report.ttl - age, 0.0),
        forget_after=max(report.forget_after - age, 0.0),
    )


def _moved_back(
    component: str, source: str, log: SourceLog, before: float, after: float, carried: Report | None
) -> Iterator[_Row]:
    """What takes the place of a source's reports after `after`, once they are withdrawn."""
    if carried:
        yield _row(component, source, _mark(after))
        yield _row(component, source, carried)
    # The next report moves back too. An outage with no ttl that it ended may not have lasted beyond that.
    following = next(each.time for each in log.reports if each.time > after) + after - before
    if (last := log.latest(after)) and _is_open_outage(last) and last.time < following < min(after, last.end):
        yield _row(component, source, _held(last, following))
    for coming in log.reports:
        if coming.time > before:
            yield _row(component, source, coming)
    # The time between is moved onto a time that has a record already. Under a source of its own it erases
    # none of that, and where the two differ, the worse counts.
    for report in _between(log, after, before):
        shift = after - before
        moved = report._replace(time=report.time + shift, until=report.until + shift)
        yield _row(component, source + _SUFFIX, moved)


def _between(log: SourceLog, start: float, end: float) -> Iterator[Report]:
    """One report for each stretch of one status, from the source's first report after `start`."""
    first = next(report.time for report in log.reports if report.time > start)
    changes = [(time, status) for time, status in log.status_changes(first) if time < end]
    starts = [next(run) for _, run in groupby(changes, key=itemgetter(1))]
    ends = [*(time for time, _ in starts[1:]), end]
    for (time, said), until in zip(starts, ends, strict=False):
        if said.status is not Status.UNKNOWN and time < until and (report := log.latest(time)):
            yield Report(
                time, 0, SEVERITY[said.status], until, 0.0 if said.stale else inf, inf, report.detail
            )
