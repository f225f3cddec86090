"""What must not be touched while an incident has many trees at risk."""

from collections import Counter
from collections.abc import Iterable

from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch_models.analyses.fault_trees.why import MAX_LISTED, leave_alone

# Each tree takes up to some dozens of sweeps.
_MAX_TREES = 100


def components_to_leave_alone(worst_first: Iterable[Result], snapshot: StateSnapshot) -> list[str]:
    """Of the worst trees that are still up. First come those whose loss would take most of them down.

    Call it off the event loop.
    """
    still_up = [result for result in worst_first if not risk_of(result).is_down]
    outages, listings = Counter[str](), Counter[str]()
    for result in still_up[:_MAX_TREES]:
        rows = leave_alone(risk_of(result), snapshot.around(result.scenario, result.subject.components))
        listings.update(row["component"] for row in rows)
        outages.update(row["component"] for row in rows if row["causes_outage"])
    return sorted(listings, key=lambda name: (-outages[name], -listings[name], name))[:MAX_LISTED]
