"""What a write may not exceed: the limits on components and sources, and how far ahead it is dated."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from faultwatch.config import Limits
from faultwatch.errors import TooLarge, too_many
from faultwatch.intake.receipts import Sent
from faultwatch.live.state.follower import Follower
from faultwatch_models import InputError, Problem, Status
from faultwatch_models.status.reports import Report
from faultwatch_models.values import DAY, format_time

_FURTHEST_WINDOW = 5 * 365 * DAY


class Admission:
    def __init__(self, follower: Follower, limits: Limits) -> None:
        self.limits = limits
        self._follower = follower

    def check_sources(self, sent: Sequence[Sent], now: float) -> None:
        """Only a source that is new can be refused, so a store that is over the limit goes on working."""
        timelines, most = self._follower.ledger.timelines, self.limits.sources
        new: dict[str, dict[str, Report]] = defaultdict(dict)
        for component, source, report in sent:
            if component not in timelines or source not in timelines[component].reporters:
                known = new[component].setdefault(source, report)
                new[component][source] = max(known, report)
        self.check_components(new)
        for component, reports in new.items():
            logs = timelines[component].reporters.values() if component in timelines else ()
            if len(logs) + len(reports) > most and (more := _count_in_force(reports.values(), now)):
                count = more + _count_in_force((log.reports[-1] for log in logs), now)
                if count > most:
                    raise TooLarge(f"{component!r} would have too many sources", most, "sources")

    def check_components(self, components: Collection[str]) -> None:
        known, most = self._follower.ledger.timelines, self.limits.components
        new = sum(name not in known for name in components)
        if new and len(known) + new > most:
            raise too_many("components", most)


def _count_in_force(reports: Iterable[Report], now: float) -> int:
    """How many bear on health now. Windows do not, nor does what has ended, nor a stale up."""
    return sum(
        report.status is not Status.MAINTENANCE
        and not report.has_ended(now)
        and (report.status is not Status.UP or now < report.time + report.ttl)
        for report in reports
    )


def check_window_start(start: float, now: float) -> None:
    if start > now + _FURTHEST_WINDOW:
        raise InputError("a window cannot start more than five years ahead")


def check_times(report: Report, index: int, now: float) -> None:
    if report.until <= report.time:
        raise InputError(Problem("has already passed; give a later one, or the time too", (index, "until")))
    if report.status is not Status.MAINTENANCE or report.time > now + _FURTHEST_WINDOW:
        message = (
            f"{format_time(report.time)} is too far in the future; check the sender's clock. "
            "Health may be 5 minutes ahead, and maintenance 5 years"
        )
        raise InputError(Problem(message, (index, "time")))
