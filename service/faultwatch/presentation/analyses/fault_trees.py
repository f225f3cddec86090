"""A fault tree's facts and tables."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf
from typing import cast

from faultwatch.presentation.content import (
    HTML,
    Cell,
    Column,
    Content,
    Facts,
    Figure,
    Precision,
    Table,
    null_as_infinity,
)
from faultwatch.presentation.drawing import scales
from faultwatch.presentation.drawing.charts import Chart
from faultwatch_models import Model
from faultwatch_models.analyses.fault_trees.component_importance import ComponentImportanceJson
from faultwatch_models.analyses.fault_trees.event_names import event_name
from faultwatch_models.analyses.fault_trees.study import StudyJson
from faultwatch_models.analyses.fault_trees.uncertainty import UncertaintyJson
from faultwatch_models.analyses.fault_trees.why import LikeliestCutSetsJson
from faultwatch_models.engine.cut_sets.family import CutSetJson, CutSetsJson
from faultwatch_models.engine.cut_sets.screening import ScreeningJson
from faultwatch_models.formatting import format_names, format_number, format_percent
from faultwatch_models.risk.assessment import TreeJson, TreeSummaryJson

_SHARE = Column("Fussell-Vesely", "percent", bar=True)
_SHARE_OF_RISK = Column("Share of risk", "percent", bar=True)
_RATIOS = (Column("RAW", "number"), Column("RRW", "number"))
_PROBABILITY = Column("Probability", "percent")


def _rank(name: str, share: float | None) -> tuple[float, str]:
    return -round(share or 0, 12), name


def _share(share: float | None) -> float:
    """With NOT, taking an event away can raise the risk from nothing."""
    return -inf if share is None else share


def importance(tree: TreeJson, model: Model) -> Table:
    ranked = sorted(tree["importance"].items(), key=lambda item: _rank(item[0], item[1]["fussell_vesely"]))
    learned = {each["name"]: each for each in tree["shared_causes"]}

    def name_of(event: str) -> str:
        return (
            f"a shared cause ({format_names(learned[event]['components'], 4)})"
            if event in learned
            else event_name(model, event)
        )

    def description(event: str) -> str | None:
        return (
            f"Learned from {learned[event]['episodes']} joint failures"
            if event in learned
            else model.events[event].description
        )

    full = Table(
        "Importance",
        ["Event", "Description", _SHARE, Column("Birnbaum", "number"), *_RATIOS],
        (
            [
                event,
                description(event),
                _share(row["fussell_vesely"]),
                *map(null_as_infinity, (row["birnbaum"], row["raw"], row["rrw"])),
            ]
            for event, row in ranked
        ),
        "Fussell-Vesely is the share of the risk that would go if the event could not happen. "
        "The risk is RAW times higher with the event, and RRW times lower without it.",
    )
    return Table(
        "Importance",
        ["Component", "Description", _SHARE_OF_RISK],
        (
            [name_of(event), description(event), _share(row["fussell_vesely"])]
            for event, row in ranked
            if row["fussell_vesely"] != 0
        ),
        "A share is the part of the risk that would go if this alone could not fail. Shares overlap.",
        full,
    )


def components(rows: dict[str, ComponentImportanceJson]) -> Table:
    ranked = sorted(rows.items(), key=lambda item: _rank(item[0], item[1]["fussell_vesely"]))
    full = Table(
        "Components",
        ["Component", "Events", _SHARE, *_RATIOS],
        (
            [
                name,
                ", ".join(row["events"]),
                _share(row["fussell_vesely"]),
                *map(null_as_infinity, (row["raw"], row["rrw"])),
            ]
            for name, row in ranked
        ),
    )
    shares: list[list[Cell]] = [[name, _share(row["fussell_vesely"])] for name, row in ranked]
    return Table("Components", ["Component", _SHARE_OF_RISK], shares, full=full)


def _names(events: Sequence[str], model: Model) -> list[str]:
    return [event_name(model, event) for event in events]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names) or "(none is needed)"


def _events(cut_set: CutSetJson, model: Model) -> str:
    return _listed(_names(cut_set["events"], model))


def cut_sets(found: CutSetsJson | LikeliestCutSetsJson, model: Model | None = None) -> Table:
    """The model names the events, unless the cut sets carry their names."""
    count = "There may be more" if found["count"] is None else f"In all: {found['count']:,}"
    limits = " within the limits" if "total" in found else ""
    names = cast(LikeliestCutSetsJson, found).get("names", {})
    by_name: list[list[Cell]] = []
    by_event: list[list[Cell]] = []
    for each in found["top"]:
        events, figures = each["events"], (len(each["events"]), each["probability"])
        named = _names(events, model) if model else [names.get(event, event) for event in events]
        by_name.append([_listed(named), *figures])
        by_event.append([_listed(events), *figures])
    order = Column("Order", "number")
    return Table(
        "Cut sets",
        ["Out together", order, Column("Share of time", "percent")],
        by_name,
        f"The likeliest minimal sets of further failures that cause an outage. {count}{limits}.",
        Table("Cut sets", ["Events", order, _PROBABILITY], by_event),
    )


def cut_set_facts(found: CutSetsJson, model: Model) -> Facts:
    count = "too many to count" if found["count"] is None else f"{found['count']:,}"
    orders = enumerate(found["by_order"] or (), 1)
    return {
        "Minimal cut sets": f"{count} within the limits" if "total" in found else count,
        "By order": ", ".join(f"{order}: {sets:,}" for order, sets in orders if sets),
        "Most likely path": _events(found["top"][0], model) if found["top"] else "",
        "Note": "" if found["complete"] else "the tree outgrew its budget; likelier sets may exist",
    }


def screening(findings: list[ScreeningJson], model: Model) -> Table:
    rows: list[list[Cell]] = []
    for finding in findings:
        heading: list[Cell] = [f"{finding['tag']}={finding['value']}", finding["count"] or "many"]
        for cut_set in finding["top"]:
            rows.append([*heading, _events(cut_set, model), cut_set["probability"]])
            heading = [None, None]
    return Table("Screening", ["Shared tag", Column("Cut sets", "number"), "Cut set", _PROBABILITY], rows)


def uncertainty_facts(sampled: UncertaintyJson, precision: Precision) -> Facts:
    quantiles = sampled["quantiles"].items()
    return {
        "Samples": f"{sampled['samples']:,}" + (", of the upper bound" if sampled["of_upper_bound"] else ""),
        "Mean": f"{precision.percent(sampled['mean'])} ± {format_percent(sampled['standard_error'], 2)}",
        **{f"{format_percent(float(q))} quantile": precision.percent(p) for q, p in quantiles},
        "Clipped": f"{sampled['clipped']:,} draws fell outside 0 to 1" if sampled["clipped"] else "",
    }


def tornado(sampled: UncertaintyJson) -> Table:
    effects = (Column(title, "percent") for title in ("Top at 5%", "Top at 95%", "Swing"))
    return Table(
        "Tornado",
        ["Uncertain", Column("5%", "number"), Column("95%", "number"), *effects],
        (
            [row["name"], row["low"], row["high"], row["at_low"], row["at_high"], row["swing"]]
            for row in sampled["tornado"]
        ),
    )


def _histogram(sampled: UncertaintyJson) -> Figure:
    edges, total = sampled["histogram"]["edges"], sampled["samples"]
    shares = [count / total for count in sampled["histogram"]["counts"]]
    x = scales.linear(edges, format_percent)
    chart = Chart(
        "Uncertainty", x, scales.linear([0, *shares], format_percent), x_label="probability of the top event"
    )
    for (low, high), share in zip(pairwise(edges), shares, strict=True):
        tip = f"{format_percent(low)} to {format_percent(high)}: {format_percent(share)} of samples"
        chart.bar(low, high, share, tip, "bin")
    points = ", ".join(
        f"{format_percent(float(q))} below {format_percent(p)}" for q, p in sampled["quantiles"].items()
    )
    return Figure(
        "Uncertainty", chart.drawing(), f"Of {total:,} samples, with seed {sampled['seed']}: {points}."
    )


def failures_to_outage(tree: TreeSummaryJson) -> str:
    return "none can cause it" if tree["failures_to_outage"] is None else str(tree["failures_to_outage"])


def summary_facts(tree: TreeSummaryJson, precision: Precision) -> Facts:
    at_most, about = ("", "") if tree["exact"] else ("≤ ", "≈ ")
    return {
        "Probability": at_most + precision.percent(tree["probability"]),
        "Baseline": at_most + precision.percent(tree["baseline"]),
        "Ratio": f"{about}{format_number(tree['ratio'], precision.digits)}×",
        "Failures to outage": failures_to_outage(tree),
    }


def study_facts(tree: StudyJson, precision: Precision) -> Facts:
    facts, lower, upper = summary_facts(tree, precision), tree["lower_bound"], tree["probability"]
    if tree["exact"]:
        return facts
    if lower is None:
        # A textbook approximation, which need not be a bound.
        return facts | {
            "Probability": f"≈ {precision.percent(upper)}",
            "Baseline": f"≈ {precision.percent(tree['baseline'])}",
        }
    if lower != upper and precision.percent(lower) == precision.percent(upper):
        precision = precision._replace(digits=10)
    return facts | {
        "Probability": f"≤ {precision.percent(upper)}",
        "Lower bound of the risk": precision.percent(lower),
    }


def event_lists(tree: TreeJson, model: Model) -> dict[str, list[str]]:
    return {
        "Out": _names(tree["true_events"], model),
        "Single points of failure": _names(tree["single_points_of_failure"], model),
        "With guessed numbers": _names(tree["guessed_events"], model),
    }


def present(tree: StudyJson, model: Model) -> Content:
    """For a report: all of a study but the drawing of the tree."""
    content = Content(study_facts(tree, HTML), [importance(tree, model), cut_sets(tree["cut_sets"], model)])
    if any(len(row["events"]) > 1 for row in tree["component_importance"].values()):
        content.tables.append(components(tree["component_importance"]))
    if "uncertainty" in tree:
        content.draw = lambda: [_histogram(tree["uncertainty"])]
    return content
