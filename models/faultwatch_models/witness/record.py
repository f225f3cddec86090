"""When a tree's model and its witness agreed on an outage, and when they did not."""

from collections.abc import Mapping
from typing import NamedTuple

from faultwatch_models.causes.episodes import Margins
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.occurrence import ComponentHistory, modelled_outages, witnessed
from faultwatch_models.status.periods import Interval, Periods


class WitnessRecord(NamedTuple):
    """The first three are disjoint, and leave planned outages out. Each interval is one outage."""

    explained: Periods
    """The witness saw an outage that the model had too, give or take the margins."""
    missed: Periods
    """The witness was down, and the model up."""
    false: Periods
    """The model was down, and the witness was seen up."""
    watched: Periods
    """The witness was fresh, and outside maintenance. Of other times the record says nothing."""


def witness_record(
    tree: CompiledTree,
    pasts: Mapping[str, ComponentHistory],
    start: float,
    end: float,
    margins: Margins | None = None,
) -> WitnessRecord | None:
    """None for a tree with no witness. `pasts` need not have their symptoms marked."""
    if (name := tree.definition.witness) is None:
        return None
    if name not in pasts:
        return WitnessRecord(Periods(), Periods(), Periods(), Periods())
    margins, span = margins or Margins(), Periods([(start, end)])
    # An outage that straddles the start is judged with what came just before it.
    lead = start - margins.recovery_margin - margins.notice_margin
    seen = witnessed(pasts[name], lead, end)
    failed, planned = modelled_outages(tree, pasts, lead, end)
    by_failure = _near(seen.down, failed, margins.notice_margin, margins.recovery_margin)
    # A window's start is known exactly, so nothing before it is planned.
    by_work = _near(seen.down, planned, 0.0, margins.recovery_margin)
    confirmed = _near(failed, seen.down, margins.recovery_margin, margins.recovery_margin)
    return WitnessRecord(
        explained=(by_failure | (confirmed & seen.watched)) & span,
        missed=(seen.down - by_failure - by_work) & span,
        false=((failed - confirmed - by_failure) & seen.up) & span,
        watched=seen.watched & span,
    )


def _near(outages: Periods, others: Periods, before: float, after: float) -> Periods:
    """The parts of each outage that lie within the margins of one of the others.

    An outage that begins once the other is over is not near it, unless by no more than `before`.
    """
    found: list[Interval] = []
    for start, end in outages:
        for began, ended in others.reaching(start - before, end + before):
            found.append((max(start, began - before), min(end, ended + after)))
    return Periods(found)
