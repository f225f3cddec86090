"""Tables of components, their sources and rates, collectors, and maintenance windows."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from faultwatch.presentation import badges
from faultwatch.presentation.content import Cell, Column, Facts, RichText, Span, Table
from faultwatch_models.formatting import format_number, format_percent, format_rough_duration
from faultwatch_models.values import parse_time

if TYPE_CHECKING:
    from faultwatch.questions.components import ComponentJson, ComponentReply, EventEstimateJson
    from faultwatch.questions.overview import CollectorRowJson
    from faultwatch.questions.windows import WindowJson

_MAX_DETAIL = 160
_SOURCE = Column("Source", css="desktop faint")


def _detail(text: str | None) -> Cell:
    return [Span("plain", f"{text[:_MAX_DETAIL]}…", long=text)] if text and len(text) > _MAX_DETAIL else text


def components(rows: Iterable[ComponentJson]) -> Table:
    return Table(
        "Components, worst first",
        [
            "Status",
            Column("Component", css="prose"),
            Column("Since", css="desktop"),
            _SOURCE,
            Column("Detail", css="desktop faint"),
        ],
        (
            [
                badges.status(row["status"], stale=row["stale"]),
                badges.link(row["component"], component=row["component"])
                + ([] if row["used"] else badges.faint("in no model")),
                badges.timestamp(row["since"]) or ([] if row["observed"] else badges.faint("never observed")),
                row["source"],
                _detail(row["detail"]),
            ]
            for row in rows
        ),
    )


def collectors(rows: Iterable[CollectorRowJson]) -> Table:
    """Failing ones come first."""

    def last_run(row: CollectorRowJson) -> RichText:
        if row["error"]:
            return badges.badge("down", "failed")
        return badges.badge("up", "fine") if row["last_run"] else badges.badge("unknown", "none yet")

    def lines(row: CollectorRowJson) -> str:
        return (
            ", ".join(f"{count:,} {kind}" for kind, count in row["lines"].items()) if "lines" in row else ""
        )

    return Table(
        "Collectors",
        [
            "Last run",
            Column("Collector", css="prose"),
            Column("Last success", css="desktop nowrap"),
            Column("Lines", css="desktop"),
            Column("Error", css="prose"),
        ],
        (
            [
                last_run(row),
                row["name"],
                badges.timestamp(row["last_success"]) or "never",
                lines(row),
                row["error"],
            ]
            for row in sorted(rows, key=lambda row: not row["error"])
        ),
    )


def component_facts(component: ComponentReply) -> Facts:
    return {
        "Failures": str(component["failures"]),
        "Seen up": format_rough_duration(component["uptime_seconds"]),
        "Down after failures": format_rough_duration(component["downtime_seconds"]),
        "Down in maintenance": format_rough_duration(component["planned_downtime_seconds"]),
    }


def sources(component: ComponentReply) -> Table:
    return Table(
        "Sources",
        ["Says", "Source", "Heard", "Until", Column("Detail", css="faint prose")],
        (
            [
                badges.status(row["status"], stale=row["stale"]),
                row["source"],
                badges.timestamp(row["time"], seconds=True),
                badges.timestamp(row["until"]),
                row["detail"],
            ]
            for row in component["sources"]
        ),
    )


def _evidence(row: EventEstimateJson) -> str:
    def counted(count: float, what: str, seconds: float, state: str) -> str:
        return f"{format_number(count, 2)} {what} in {format_rough_duration(seconds)} {state}"

    evidence, interval = row["evidence"], " to ".join(map(format_percent, row["interval"]["probability"]))
    share = format_percent(row["estimate"]["probability"])
    failures = counted(evidence["failures"], "failures", evidence["uptime_seconds"], "up")
    repairs = counted(evidence["repairs"], "repairs", evidence["downtime_seconds"], "down")
    sentences = [
        f"In the long run it is out for {share} of the time ({interval}).",
        f"The evidence, faded by age: {failures}, and {repairs}.",
    ]
    if group := row["group"]:
        failures = counted(group["failures"], "failures", group["uptime_seconds"], "up")
        sentences.append(f"Its group of {group['members']} has had {failures}.")
    sentences.append(
        f"The weight of the written numbers, in failures, is {format_number(row['prior']['weight'])}."
    )
    return " ".join(sentences)


def rates(row: EventEstimateJson, component: str) -> Table:
    name = component if row["event"] == f"{component}_down" else row["event"]
    prior, estimate, interval = row["prior"], row["estimate"], row["interval"]
    titles = (
        "Guess" if row["guessed"] else "As written",
        "Learned",
        f"{format_percent(interval['credibility'])} credible",
    )
    return Table(
        f"Rates of {name} in {row['model']}",
        ["Mean time", *(Column(title, "duration") for title in titles)],
        (
            [
                title,
                written,
                learned,
                " to ".join(map(format_rough_duration, ends)),
            ]
            for title, written, learned, ends in (
                ("Up", prior["mtbf_seconds"], estimate["mtbf_seconds"], interval["mtbf_seconds"]),
                ("To repair", prior["mttr_seconds"], estimate["mttr_seconds"], interval["mttr_seconds"]),
            )
        ),
        _evidence(row),
    )


def windows(rows: Iterable[WindowJson]) -> Table:
    return Table(
        "Windows",
        ["Begins", Column("Ends", css="desktop"), Column("Lasts", "duration"), "Component", "For", _SOURCE],
        (
            [
                badges.timestamp(row["start"])
                + (badges.badge("maintenance", "under way") if row["open"] else []),
                badges.timestamp(row["end"]),
                parse_time(row["end"]) - parse_time(row["start"]) if row["end"] else "no end",
                badges.link(row["component"], component=row["component"]),
                row["detail"],
                row["source"],
            ]
            for row in rows
        ),
    )
