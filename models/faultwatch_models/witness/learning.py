"""Learns the downtime that a model does not explain, as an event of its own."""

from collections.abc import Mapping
from math import inf

from faultwatch_models.causes.episodes import Margins
from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.occurrence import ComponentHistory, witnessed
from faultwatch_models.learning.evidence import evidence_of
from faultwatch_models.learning.settings import Learning
from faultwatch_models.risk.witness import UnexplainedRates
from faultwatch_models.status.history import History, Outage
from faultwatch_models.status.periods import Periods
from faultwatch_models.values import DAY
from faultwatch_models.witness.record import witness_record
from faultwatch_models.witness.visibility import seen_through

# The prior is a day with no such outage, so that one in the first hour is not taken for the rule.
_PRIOR_UPTIME = DAY
_HALF_LIVES_READ = 20


def unexplained_rates(
    tree: CompiledTree,
    pasts: Mapping[str, ComponentHistory],
    now: float,
    settings: Learning | None = None,
    margins: Margins | None = None,
    baseline: Facts | None = None,
) -> UnexplainedRates:
    """From the missed outages that had ended by `now`, each weighted by its age as any failure is.

    `baseline` has the learned probabilities of the tree's own events.
    """
    settings, name = settings or Learning(), tree.definition.witness
    if name is None or name not in pasts:
        return UnexplainedRates()
    oldest = now - _HALF_LIVES_READ * settings.half_life
    seen = witnessed(pasts[name], oldest, inf)
    if not (down := seen.down.reaching(oldest, now)):
        return UnexplainedRates()
    record = witness_record(tree, pasts, max(down[0][0], oldest), now, margins)
    if not (record and record.missed):
        return UnexplainedRates()
    outages: list[Outage] = []
    for start, end in record.missed:
        began = outages.pop().start if outages and start - outages[-1].end <= settings.flap_gap else start
        is_open = end >= now and now in seen.down
        outages.append(Outage(began, inf if is_open else end, planned=False, repaired=True))
    history = History(tuple(outages), seen.up, record.missed, Periods(), Periods())
    evidence = evidence_of(history, now, settings)
    if not evidence.down:
        return UnexplainedRates()
    repair = evidence.failures / evidence.down
    share = evidence.down / (evidence.down + evidence.up + _PRIOR_UPTIME)
    # Failures of what nothing observes look unexplained too, and the model has those already.
    expected = _unseen_probability(tree, pasts, baseline or Facts())
    if share <= expected:
        return UnexplainedRates(0.0, repair)
    return UnexplainedRates(repair * (share - expected) / (1 - share), repair)


def _unseen_probability(tree: CompiledTree, pasts: Mapping[str, ComponentHistory], baseline: Facts) -> float:
    """Of the top event, while everything that has a record is up."""
    recorded = {
        name for name in tree.triggers if name in pasts and (pasts[name].spans or pasts[name].imported)
    }
    recorded |= seen_through(tree, recorded)
    false = {event for name in recorded for event in tree.triggers[name].values()}
    state = tree.state(baseline)
    row = state.row.copy()
    row[[tree.forest.leaves.index[event] for event in false]] = 0.0
    # A shared cause is seen through its members, though it has no record of its own.
    for group, _ in tree.forest.leaves.dependences:
        for member in false.intersection(group.events):
            row[[tree.forest.leaves.index[cause] for cause in group.inputs(member)]] = 0.0
    return float(tree.sweep(row[None, :])[0])
