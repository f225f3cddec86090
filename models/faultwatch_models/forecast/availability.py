"""The availability that a tree achieved, in the time for which its state was known."""

from collections.abc import Sequence

from typing_extensions import TypedDict

from faultwatch_models.forecast.tree_history import TreeHistory
from faultwatch_models.formatting import format_downtime, format_names
from faultwatch_models.status.periods import Periods

_WHOLLY_SEEN = 0.9999


class AchievedJson(TypedDict):
    availability: float | None
    """1 − `down_seconds` / `seen_seconds`; null if nothing was seen."""
    period_seconds: float
    seen_seconds: float
    down_seconds: float
    unobserved_inputs: list[str]
    """Nothing has ever reported on these, so their outages are not counted."""
    summary: str


def achieved(history: TreeHistory, outages: Periods) -> AchievedJson:
    """`outages` are those that spent error budget."""
    start, end, (_, watched, by_inputs, by_witness) = history.start, history.end, history.periods
    on_record = watched | by_witness
    # Earlier outages have no time up to be set against.
    down = outages & Periods([(on_record.intervals[0][0], end)]) if on_record else Periods()
    seen_seconds, down_seconds = (by_inputs | by_witness | down).seconds_until(end), down.seconds_until(end)
    unobserved = history.unobserved_inputs if by_inputs - by_witness else []
    availability = 1 - down_seconds / seen_seconds if seen_seconds else None
    return {
        "availability": availability,
        "period_seconds": end - start,
        "seen_seconds": seen_seconds,
        "down_seconds": down_seconds,
        "unobserved_inputs": unobserved,
        "summary": _summary(availability, seen_seconds, round(end - start), unobserved),
    }


def format_availability(availability: float) -> str:
    """With two digits of what is missing, so that only no downtime at all is 100%."""
    missing = 100 * (1 - availability)
    if missing <= 0:
        return "100%"
    decimals = next((n for n in range(1, 12) if missing * 10**n >= 10), 12)
    return f"{100 * availability:.{decimals}f}".rstrip("0").removesuffix(".") + "%"


def _summary(availability: float | None, seen: float, period: float, unobserved: Sequence[str]) -> str:
    last = f"the last {format_downtime(period, 3)}"
    if availability is None:
        return f"What it achieved is not known: its state was not seen in {last}."
    when = last if seen >= _WHOLLY_SEEN * period else f"the {format_downtime(seen)} seen of {last}"
    left_out = f", not counting {format_names(unobserved, 3)}, which nothing observes" if unobserved else ""
    return f"Achieved {format_availability(availability)} in {when}{left_out}."
