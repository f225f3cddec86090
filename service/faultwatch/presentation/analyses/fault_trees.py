"""A fault tree's tables, from its JSON."""

from itertools import pairwise

from faultwatch.presentation.drawing import scales
from faultwatch.presentation.drawing.charts import Chart
from faultwatch.presentation.parts import Exhibit, Figure, Json, Table, number, percent, text, unbounded
from faultwatch_models import Model
from faultwatch_models.formatting import format_number, format_percent

_SHARE = "Fussell-Vesely"


def _by_share(rows: Json) -> list[tuple[str, Json]]:
    return sorted(rows.items(), key=lambda item: (-round(item[1]["fussell_vesely"] or 0, 12), item[0]))


def _share(row: Json) -> float:
    """With NOT, taking an event away can raise the risk from nothing."""
    return -unbounded(None) if row["fussell_vesely"] is None else float(row["fussell_vesely"])


def importance(tree: Json, model: Model) -> Table:
    return Table(
        "Importance",
        [
            text("Event"),
            text("Description"),
            percent(_SHARE, bar=True),
            *map(number, ("Birnbaum", "RAW", "RRW")),
        ],
        (
            [
                event,
                model.events[event].description,
                _share(row),
                *(unbounded(row[key]) for key in ("birnbaum", "raw", "rrw")),
            ]
            for event, row in _by_share(tree["importance"])
        ),
        "Fussell-Vesely is the share of the risk that would go if the event could not happen. "
        "The risk is RAW times higher with the event, and RRW times lower without it.",
    )


def cut_sets(found: Json) -> Table:
    count = "There may be more" if found["count"] is None else f"In all: {found['count']:,}"
    return Table(
        "Cut sets",
        [text("Events"), number("Order"), percent("Probability")],
        (
            [", ".join(each["events"]) or "(none is needed)", len(each["events"]), each["probability"]]
            for each in found["top"]
        ),
        f"The likeliest minimal sets of further events that cause the top event. {count}.",
    )


def _components(rows: Json) -> Table:
    return Table(
        "Components",
        [text("Component"), text("Events"), percent(_SHARE, bar=True), number("RAW"), number("RRW")],
        (
            [name, ", ".join(row["events"]), _share(row), unbounded(row["raw"]), unbounded(row["rrw"])]
            for name, row in _by_share(rows)
        ),
    )


def _uncertainty(sampled: Json) -> Figure:
    edges, total = sampled["histogram"]["edges"], sampled["samples"]
    shares = [count / total for count in sampled["histogram"]["counts"]]
    x = scales.linear(edges, format_percent)
    chart = Chart(
        "Uncertainty", x, scales.linear([0, *shares], format_percent), x_label="probability of the top event"
    )
    for (low, high), share in zip(pairwise(edges), shares, strict=True):
        chart.bar(
            low,
            high,
            share,
            f"{format_percent(low)} to {format_percent(high)}: {format_percent(share)} of samples",
            "bin",
        )
    points = ", ".join(
        f"{format_percent(float(q))} below {format_percent(p)}" for q, p in sampled["quantiles"].items()
    )
    return Figure(
        "Uncertainty", chart.drawing(), f"Of {total:,} samples, with seed {sampled['seed']}: {points}."
    )


def margin(tree: Json) -> str:
    return "none can cause it" if tree["failures_to_outage"] is None else str(tree["failures_to_outage"])


def headline_figures(tree: Json) -> dict[str, str]:
    at_most, about = ("", "") if tree["exact"] else ("≤ ", "≈ ")
    return {
        "Probability": at_most + format_percent(tree["probability"]),
        "Baseline": at_most + format_percent(tree["baseline"]),
        "Ratio": f"{about}{format_number(tree['ratio'])}×",
        "Failures to outage": margin(tree),
    }


def exhibit(tree: Json, model: Model) -> Exhibit:
    """All of a study but the drawing."""
    shown = Exhibit(headline_figures(tree), tables=[importance(tree, model), cut_sets(tree["cut_sets"])])
    if not tree["exact"]:
        shown.facts["Lower bound of the risk"] = format_percent(tree["lower_bound"])
    if any(len(row["events"]) > 1 for row in tree["component_importance"].values()):
        shown.tables.append(_components(tree["component_importance"]))
    if "uncertainty" in tree:
        shown.figures.append(_uncertainty(tree["uncertainty"]))
    return shown
