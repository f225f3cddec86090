"""Tables of trees and other analyses: the overview, what-if, what to restore, history and forecast."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from faultwatch.presentation import badges
from faultwatch.presentation.analyses import PRESENTERS
from faultwatch.presentation.analyses.fault_trees import failures_to_outage
from faultwatch.presentation.content import Column, Facts, Precision, RichText, Span, Table
from faultwatch_models.analyses import LABELS, TITLES
from faultwatch_models.analyses.base import HeadlineJson
from faultwatch_models.formatting import format_names, format_number, format_rough_duration

if TYPE_CHECKING:
    from faultwatch.questions.history import HistoryStepJson
    from faultwatch.questions.sections import SectionsJson, TreeRowJson
    from faultwatch.questions.trees import ForecastReply
    from faultwatch.questions.what_if import WhatIfReply
    from faultwatch.questions.why import WhyReply

_PROBABILITY = Column("Risk", "percent")
_RISK_NOTE = "Risk is the share of time for which a tree would be down while that state lasts."
_CAUSES = {"start": "recording began", "model": "the model changed", "rates": "rates were learned"}


def trees(
    rows: Iterable[TreeRowJson],
    out: Callable[[TreeRowJson], list[str]] = lambda tree: tree["caused_by"],
    *,
    caveats: bool = True,
) -> Table:
    """`out` gives the names of what is out in a tree. Without `caveats`, a level says if it is stale."""
    columns: list[Column | str] = [
        "Level",
        Column("Tree", css="prose"),
        _PROBABILITY,
        Column("× usual", "number", css="desktop"),
        Column("Failures to outage", "number", css="desktop"),
        Column("Out", css="desktop"),
    ]
    return Table(
        "Trees, worst first",
        columns,
        (
            [
                badges.level(tree) + ([] if caveats else badges.staleness(tree)),
                badges.tree_link(tree["model"], tree["tree"])
                + (badges.caveats(tree) + badges.objective(tree) if caveats else []),
                badges.probability(tree),
                f"{format_number(tree['ratio'], 3)}×",
                failures_to_outage(tree),
                format_names(out(tree), 3),
            ]
            for tree in rows
        ),
        _RISK_NOTE,
    )


def _other_rows(reply: Mapping[str, Any]) -> Iterator[tuple[str, str, RichText, Any]]:
    """Kind, full name, link and row of all but the trees. A reply's keys for these depend on the kind."""
    for section in PRESENTERS:
        for row in reply.get(section, ()):
            names = {"model": row["model"], LABELS[section]: row[LABELS[section]]}
            name = "/".join(names.values())
            yield TITLES[section], name, badges.link(name, **names), row


class AnalysisRow(NamedTuple):
    kind: str
    model: str
    full_name: str
    link: RichText
    summary: HeadlineJson
    past_threshold: bool


def other_analyses(reply: SectionsJson) -> list[AnalysisRow]:
    """Those past a threshold come first."""
    found = []
    for kind, name, link, row in _other_rows(reply):
        exceeded = any(end["exceeded"] for end in row.get("end_states", {}).values())
        found.append(
            AnalysisRow(kind, row["model"], name, link, row, exceeded or bool(row.get("below_threshold")))
        )
    return sorted(found, key=lambda each: not each.past_threshold)


def others(analyses: Iterable[AnalysisRow]) -> Table:
    def finding(each: AnalysisRow) -> RichText:
        alert = badges.badge("orange", "past its threshold") if each.past_threshold else []
        return [*alert, each.summary["headline"], *badges.coverage(each.summary)]

    return Table(
        "Other analyses",
        ["Analysis", Column("Kind", css="desktop faint nowrap"), Column("Finding", css="prose")],
        ([each.link, each.kind, finding(each)] for each in analyses),
    )


def what_if(reply: WhatIfReply) -> list[Table]:
    changed_trees = Table(
        "All that the what-if touches",
        [
            "Tree",
            "Level now",
            Column("Risk now", "percent"),
            "Level then",
            Column("Risk then", "percent"),
            Column("Failures to outage then", "number", css="desktop"),
        ],
        (
            [
                badges.tree_link(row["model"], row["tree"]),
                badges.level(row["before"]),
                badges.probability(row["before"]),
                badges.level(row["after"]),
                badges.probability(row["after"]),
                failures_to_outage(row["after"]),
            ]
            for row in reply["trees"]
        ),
        _RISK_NOTE,
    )
    headlines = (
        [link, row["before"]["headline"], row["after"]["headline"]] for _, _, link, row in _other_rows(reply)
    )
    return [changed_trees, Table("Other analyses under the what-if", ["Analysis", "Now", "Then"], headlines)]


def restore(why: WhyReply, components: Collection[str] = ()) -> Table:
    """Only the names among `components` become links: the others are events.

    A repair that changes nothing has no row.
    """

    def named(name: str) -> RichText:
        return badges.link(name, component=name) if name in components else [name]

    return Table(
        "What to restore",
        [
            "Restore",
            Column("Risk removed", "percent", css="desktop"),
            Column("Risk after", "percent"),
            "Level after",
        ],
        (
            [
                named(row["component"])
                + (
                    badges.badge("maintenance", long="(in planned maintenance)")
                    if row["in_maintenance"]
                    else []
                )
                + (
                    badges.badge("red", "causes an outage", "(causes an outage)")
                    if row["causes_outage"]
                    else []
                ),
                row["risk_removed"],
                row["probability_after"],
                badges.badge(row["level_after"]),
            ]
            for row in why["restore"]
            if row["risk_removed"] != 0
        ),
    )


def cause(step: HistoryStepJson) -> Span:
    """What led to a step. The long text has every change, with its detail."""
    reasons = [_CAUSES[step["cause"]]] if step["cause"] in _CAUSES else []
    reasons += step.get("inventory", ())
    short, long = list(reasons), list(reasons)
    for change in step["changes"]:
        text = f"{change['component']} {change['status']}" + (" (stale)" if change["stale"] else "")
        short.append(text)
        long.append(f"{text}: {change['detail']}" if change["detail"] else text)
    otherwise = "maintenance, or the order of failures, changed"
    return Span("plain", format_names(short, 4) or otherwise, long="; ".join(long))


def history(steps: Iterable[HistoryStepJson]) -> Table:
    return Table(
        "The last changes",
        [Column("Time", css="nowrap"), "Level", _PROBABILITY, "Change"],
        (
            [
                badges.timestamp(step["time"], seconds=True),
                badges.level(step),
                badges.probability(step),
                [cause(step)],
            ]
            for step in steps
        ),
        _RISK_NOTE,
    )


def forecast_facts(forecast: ForecastReply, precision: Precision) -> Facts:
    chance, peak = forecast["outage_probability"], forecast["peak"]
    about = badges.faint("at least about" if forecast["outage_probability_understates"] else "about")
    within = badges.faint(f"within {format_rough_duration(forecast['horizon_seconds'])}")
    at_most = "" if forecast["exact"] else "≤ "
    return {
        "Chance of an outage": [*(about if chance < 1 else []), precision.percent(chance), *within],
        "Expected downtime": [
            at_most + format_rough_duration(forecast["expected_downtime_seconds"]),
            *within,
        ],
        "Peak": [
            at_most + precision.percent(peak["probability"]),
            *badges.faint("at"),
            *badges.timestamp(peak["time"]),
        ],
    }


def budget_facts(forecast: ForecastReply, precision: Precision) -> Facts:
    if not (budget := forecast["budget"]):
        return {}
    total, spent = budget["budget_seconds"], budget["spent_seconds"]
    period = format_rough_duration(budget["period_seconds"])
    share = f"({precision.percent(spent / total)}) of {format_rough_duration(total)} in {period}"
    facts: Facts = {
        "Error budget spent": [format_rough_duration(spent), *badges.faint(share)],
        "Expected to be spent": [
            precision.percent(budget["expected_seconds"] / total),
            *badges.faint(f"more within {format_rough_duration(forecast['horizon_seconds'])}"),
        ],
    }
    if (left := budget["allowed_remaining_seconds"]) is not None:
        rest = (
            f"{format_rough_duration(left)} more"
            if left > 0
            else f"no longer: overrun by {format_rough_duration(-left)}"
        )
        allowed = format_rough_duration(budget["allowed_seconds"])
        facts["This state may last"] = [rest, *badges.faint(f"({allowed} in all)")]
    return facts


def forecast_notes(forecast: ForecastReply) -> list[str]:
    return forecast["notes"] + (forecast["budget"]["notes"] if forecast["budget"] else [])
