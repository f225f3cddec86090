"""Tables of incidents, and of the outages that maintenance windows will bring."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from faultwatch.presentation import badges
from faultwatch.presentation.content import Cell, Column, Facts, RichText, Table
from faultwatch_models.formatting import format_names, format_percent, format_rough_duration
from faultwatch_models.values import parse_time

if TYPE_CHECKING:
    from faultwatch.questions.incident_summary import IncidentJson, IncidentTreeJson
    from faultwatch.questions.incident_timeline import TimelineEntryJson, TreeEntryJson
    from faultwatch.questions.windows import ScheduledOutageJson


def tree_level(tree: IncidentTreeJson | TreeEntryJson) -> RichText:
    level = tree["level"]
    if tree["occurred"]:
        return badges.badge(level, "outage", f"{level}, OUTAGE")
    return (
        badges.badge(level, "out of service", f"{level}, out of service")
        if tree["down"]
        else badges.badge(level)
    )


def level(incident: IncidentJson) -> RichText:
    """That of its worst tree. With no tree nothing is known of its risk, so it is not shown as green."""
    return tree_level(incident["trees"][0]) if incident["trees"] else badges.badge("unknown", "in no tree")


def cause(incident: IncidentJson) -> RichText:
    name = incident["cause"]
    shown = (
        badges.link(name, view="map", q=name)
        if incident.get("instances")
        else badges.link(name, component=name)
    )
    if (posterior := incident["posterior"]) is not None:
        text = f"suspected, {format_percent(posterior)}"
        shown += badges.badge("unknown", text, f"({text})")
    if incident["planned"]:
        shown += badges.badge("maintenance", "planned", "(planned)")
    return shown


def incidents(rows: Iterable[IncidentJson]) -> Table:
    return Table(
        "Incidents, worst first",
        [
            "Level",
            "Cause",
            Column("Summary", css="prose"),
            Column("Since", css="desktop"),
            Column("Ended", css="desktop"),
            Column("Symptoms", "number", css="desktop"),
            Column("Trees", "number", css="desktop"),
            Column("Downtime", "duration"),
        ],
        (
            [
                level(row),
                cause(row),
                row["summary"],
                badges.timestamp(row["since"]),
                badges.timestamp(row["ended"]),
                len(row["symptoms"]) or None,
                len(row["trees"]) or None,
                row.get("downtime_seconds") or None,
            ]
            for row in rows
        ),
    )


def facts(incident: IncidentJson, most_symptoms: int = 10) -> Facts:
    ended, downtime = incident["ended"], incident.get("downtime_seconds")
    lasted = parse_time(ended) - parse_time(incident["since"]) if ended else None
    return {
        "Since": badges.timestamp(incident["since"], seconds=True),
        "Ended": badges.timestamp(ended, seconds=True),
        "Lasted": "" if lasted is None else format_rough_duration(lasted),
        "Downtime": "" if downtime is None else format_rough_duration(downtime) if downtime else "none",
        "Instances": format_names(incident.get("instances", []), most_symptoms),
        "Symptoms": format_names(incident["symptoms"], most_symptoms),
    }


def trees(incident: IncidentJson) -> Table:
    return Table(
        "Trees",
        ["Level", "Tree", Column("Downtime", "duration"), Column("Through", css="desktop faint")],
        (
            [
                tree_level(row),
                badges.tree_link(row["model"], row["tree"]),
                row.get("downtime_seconds") or None,
                format_names(row["components"], 3),
            ]
            for row in incident["trees"]
        ),
    )


def timeline(incident: IncidentJson) -> Table:
    def cells(entry: TimelineEntryJson) -> list[Cell]:
        time = badges.timestamp(entry["time"], seconds=True)
        if entry["kind"] == "tree":
            return [time, badges.tree_link(entry["model"], entry["tree"]), tree_level(entry), None, None]
        state = badges.status(entry["status"], stale=entry["stale"])
        if entry["caused_by"]:
            state += badges.faint(f"(symptom of {format_names(entry['caused_by'], 3)})")
        name = badges.link(entry["component"], component=entry["component"])
        return [time, name, state, entry["source"], entry["detail"]]

    return Table(
        "Timeline",
        [
            "Time",
            "What",
            "Became",
            Column("Source", css="desktop faint"),
            Column("Detail", css="desktop faint"),
        ],
        map(cells, incident.get("timeline", ())),
    )


def scheduled_outages(rows: Iterable[ScheduledOutageJson], title: str = "Scheduled outages") -> Table:
    return Table(
        title,
        ["Begins", Column("Lasts", "duration"), "Tree", Column("Windows", css="prose"), "Unless restored"],
        (
            [
                badges.timestamp(row["start"])
                + (badges.badge("maintenance", "under way") if row["open"] else []),
                parse_time(row["end"]) - parse_time(row["start"]) if row["end"] else "no end",
                badges.tree_link(row["model"], row["tree"]),
                format_names([f"{w['component']} ({w['name'] or w['source']})" for w in row["windows"]], 5),
                format_names(row["unless_restored"], 3),
            ]
            for row in rows
        ),
    )
