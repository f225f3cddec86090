"""A quicker assessment of a small tree of independent events, whose importances wait until they are read.

A change of status may touch thousands of trees, and its answer needs only their probabilities and margins.
For such a tree, the objects that `assess` makes take several times as long as the sweeps.
"""

from functools import cached_property

import numpy as np

from faultwatch_models.engine.leaves.baselines import RateBaselines
from faultwatch_models.engine.leaves.state import State
from faultwatch_models.engine.passes.distances import TRUE
from faultwatch_models.engine.results import Bounds, Quantification
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.risk.assessment import TreeRisk
from faultwatch_models.risk.conditions import IndexedConditions
from faultwatch_models.risk.scenario import EventStatus, Scenario, facts_of

# Whoever first reads the importances waits for their sweep, so it must be short.
_MAX_NODES = 5000


class _DeferredRisk(TreeRisk):
    """`state` and `live` are made when they are first read. They are what `assess` would have given."""

    _scenario: Scenario

    @cached_property
    def state(self) -> State:
        return self.tree.state(facts_of(self.tree, self._scenario))

    @cached_property
    def live(self) -> Quantification:
        return self.tree.quantify(self.state)

    @cached_property
    def probability(self) -> float:
        return self.live.probability

    @cached_property
    def exact(self) -> bool:
        return self.live.exact


def is_deferrable(tree: CompiledTree) -> bool:
    leaves = tree.forest.leaves
    has_more = leaves.dependences or leaves.houses or tree.maintenance_columns or tree.definition.witness
    return tree.exact and len(tree.forest.diagram) <= _MAX_NODES and not has_more


def deferred_risk(tree: CompiledTree, scenario: Scenario) -> TreeRisk | None:
    """Of a tree that `is_deferrable`. None if the scenario could yet change, or has more than failures."""
    forest, baselines = tree.forest, scenario.baselines
    leaves = forest.leaves
    if type(baselines) is not RateBaselines or baselines.events is not leaves.events:
        return None
    if not isinstance(scenario.conditions, IndexedConditions):
        return None
    if scenario.probabilities or leaves.learned(scenario.shocks):
        return None
    status = EventStatus(tree, scenario)
    if status.in_window or status.in_maintenance:
        return None
    row = leaves.independent(baselines.row.copy()) if leaves.down_columns else baselines.row
    baseline = forest.probability(row, tree.top)
    if status.failed:
        row, truth = row.copy(), np.zeros(len(row), np.uint8)
        for event in status.failed:
            column = leaves.index[event]
            row[column], truth[column] = 1.0, TRUE
        probability, margin = forest.probability(row, tree.top), tree.direct_margin(truth)
    else:
        probability, margin = baseline, tree.baseline_margin
    risk = _DeferredRisk.__new__(_DeferredRisk)
    vars(risk).update(
        _scenario=scenario,
        tree=tree,
        probability=probability,
        exact=True,
        baseline=baseline,
        design=Bounds(baseline, baseline),
        margin=margin,
        occurred=margin.failures_to_outage == 0,
        planned=False,
        true_events=tuple(sorted(status.failed)),
        stale_inputs=tuple(status.stale),
        unobserved_inputs=tuple(status.unobserved),
        caused_by=status.caused_by(),
        observed=status.any_observed,
    )
    return risk
