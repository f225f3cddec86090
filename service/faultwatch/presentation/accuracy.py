"""A tree's scorecard, for the page and the terminal."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from faultwatch.presentation.content import Cell, Facts, Table
from faultwatch_models.formatting import format_count, format_number, format_rough_duration

if TYPE_CHECKING:
    from faultwatch_models.accuracy.scorecard import ComparisonJson, ScorecardJson


def scorecard_facts(card: "ScorecardJson") -> Facts:
    facts: Facts = {}
    if card["downtime_seconds"] and (start := card["from"]) and (end := card["to"]):
        seconds = format_rough_duration(card["scored_seconds"])
        facts["Scored"] = f"{seconds}, between {start[:10]} and {end[:10]}"
        facts["Evidence"] = f"{format_count(card['episodes'], 'episode')}, seen by the {card['observed_by']}"
    if witness := card["witness"]:
        counts = f"{witness['explained']} explained, {witness['missed']} missed, {witness['false']} false"
        facts["Witnessed outages"] = f"{counts}, by {witness['component']}"
    return facts


def scorecard_table(card: "ScorecardJson") -> Table | None:
    """None if there is too little history for any figure."""
    downtime, outages = card["downtime_seconds"], card["outages"]
    if not (downtime and outages):
        return None
    columns = [
        "In all",
        "Predicted",
        "Observed",
        f"{card['confidence']:.0%} interval",
        "Observed / predicted",
    ]
    rows = [_row("Downtime", downtime, format_rough_duration), _row("Outages", outages, format_number)]
    return Table("Accuracy", columns, rows)


def _row(label: str, figures: "ComparisonJson", show: Callable[[float], str]) -> list[Cell]:
    (lower, upper), predicted, ratio = figures["interval"], figures["predicted"], figures["ratio"]
    return [
        label,
        None if predicted is None else show(predicted),
        show(figures["observed"]),
        f"{show(lower)} to {show(upper)}",
        None if ratio is None else format_number(ratio),
    ]
