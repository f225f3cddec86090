"""The reply to observations, which tells a sender when what it said does not hold."""

from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Literal

from typing_extensions import TypedDict

from faultwatch_models.status.reports import Report, Row
from faultwatch_models.status.timeline import Timeline
from faultwatch_models.values import format_duration, format_time

Sent = tuple[str, str, Report]
"""A component, a source, and what that said."""

Reason = Literal["later", "tie", "ended", "stale"]


class SupersededJson(TypedDict):
    """An observation that was stored, but is not its source's latest fresh one."""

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


def report_in(row: Row) -> Report:
    _, _, time, seq, severity, until, ttl, forget_after, detail, dated = row
    return Report(time, seq, severity, until, ttl, forget_after, detail, dated=dated)


def superseded(
    rows: Sequence[Row], timelines: Mapping[str, Timeline], now: float, only: Set[str] | None = None
) -> Iterator[SupersededJson]:
    """Only a source's latest report on a component is judged: earlier ones are meant as history.

    `only` names the components to judge, if the others' reports are known to hold.
    """
    if only is not None and not only:
        return
    rows = list(rows)
    for index in _latest_indexes(rows, now):
        if only is not None and rows[index][0] not in only:
            continue
        component, source, time, _, severity, until, ttl, _, _, dated = rows[index]
        timeline = timelines.get(component)
        if time > now or timeline is None or (log := timeline.sources.get(source)) is None:
            continue
        # Nearly every report is its source's latest and is fresh, which is quick to see.
        if now < until and now < time + ttl and log.ends_with(time, dated, severity):
            continue
        if (held := log.latest(now)) and (found := _why_not(report_in(rows[index]), held, now)):
            yield SupersededJson(
                index=index, component=component, source=source, reason=found[0], detail=found[1]
            )


def _latest_indexes(rows: Sequence[Row], now: float) -> Sequence[int]:
    if len({row[0] for row in rows}) == len(rows):
        return range(len(rows))
    last: dict[tuple[str, str], tuple[float, int, int]] = {}
    for index, (component, source, time, seq, _, _, _, _, _, dated) in enumerate(rows):
        if time <= now:
            rank = dated or time, seq, index
            if last.setdefault((component, source), rank) < rank:
                last[component, source] = rank
    return [index for _, _, index in last.values()]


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
