"""The reply to observations, which tells a sender when what it said does not hold."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from typing_extensions import TypedDict

from faultwatch_models.status.reports import Report
from faultwatch_models.status.timeline import Timeline
from faultwatch_models.values import format_duration, format_time

Sent = tuple[str, str, Report]
"""A component, a source, and what that said."""

Reason = Literal["later", "tie", "ended", "stale"]


class SupersededJson(TypedDict):
    """An observation that was stored, but is not its source's fresh word now."""

    index: int
    component: str
    source: str
    reason: Reason
    detail: str


class ReceiptJson(TypedDict):
    """How many observations were stored, which components no model names, and what does not hold."""

    stored: int
    unused: list[str]
    superseded: list[SupersededJson]


def superseded(
    sent: Sequence[Sent], timelines: Mapping[str, Timeline], now: float
) -> Iterator[SupersededJson]:
    """Only a source's last word on a component is judged: those before it are meant as history."""
    if all(_plainly_holds(each, timelines, now) for each in sent):
        return
    last: dict[tuple[str, str], tuple[float, int, int]] = {}
    for index, (component, source, report) in enumerate(sent):
        if report.time <= now:
            rank = report.dated or report.time, report.seq, index
            if last.setdefault((component, source), rank) < rank:
                last[component, source] = rank
    for _, _, index in last.values():
        component, source, report = sent[index]
        log = timelines[component].sources.get(source) if component in timelines else None
        if log and (held := log.latest(now)) and (found := _why_not(report, held, now)):
            yield SupersededJson(
                index=index, component=component, source=source, reason=found[0], detail=found[1]
            )


def _plainly_holds(sent: Sent, timelines: Mapping[str, Timeline], now: float) -> bool:
    """A quick test that spares most batches the full one: it is its source's last report, and fresh."""
    component, source, report = sent
    log = timelines[component].sources.get(source) if component in timelines else None
    if not (log and log.reports):
        return False
    last = log.reports[-1]
    is_last = last.time == report.time and last.dated == report.dated and last.severity == report.severity
    return is_last and now < report.until and now < report.time + report.ttl


def _why_not(report: Report, held: Report, now: float) -> tuple[Reason, str] | None:
    sent_at, held_at = report.dated or report.time, held.dated or held.time
    differs = held.severity != report.severity
    if held_at > sent_at and (differs or report.dated):
        return "later", (
            f"this is dated {format_time(sent_at)}, and its source said {held.status} at "
            f"{format_time(held_at)}; if this is the newer, check the sender's clock"
        )
    if held_at == sent_at and differs:
        return "tie", f"its source also said {held.status} at that time; give the newer one a higher seq"
    if report.until <= now:
        return "ended", f"it ended at {format_time(report.until)}; it is now {format_time(now)}"
    if report.time + report.ttl <= now:
        return "stale", (
            f"it is {format_duration(now - report.time)} old, and its ttl is {format_duration(report.ttl)}; "
            "check the sender's clock, or leave out time"
        )
    return None
