"""The part of a forecast's downtime that is planned, and so spends no error budget."""

from dataclasses import replace

import numpy as np

from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.quadrature import QuadratureRule, nodes_of, panel_edges
from faultwatch_models.forecast.situation import Situation
from faultwatch_models.forecast.trajectories import Trajectories
from faultwatch_models.risk.conditions import IndexedConditions
from faultwatch_models.status.condition import Condition, Status

_RULE = QuadratureRule(2.0, 6)


def planned_downtime(tree: CompiledTree, situation: Situation, horizon: float) -> float:
    """The seconds of the expected downtime from now that planned work and its symptoms account for alone."""
    conditions = situation.scenario.conditions
    unusual = conditions.unusual if isinstance(conditions, IndexedConditions) else conditions
    if not (situation.windows or any(each.maintenance or each.planned for each in unusual.values())):
        return 0.0
    return planned_between(Trajectories(tree, situation), 0.0, horizon)


def planned_between(trajectories: Trajectories, begin: float, end: float) -> float:
    """Where windows alone take the tree down, the downtime beyond what failures would cause anyway."""
    if not trajectories.windows:
        return 0.0
    cuts = np.concatenate([[begin], trajectories.edges(begin, end), [end]])
    held = trajectories.forced(cuts[:-1])
    if not (by_work := trajectories.holds(held) & held.any(axis=1)).any():
        return 0.0
    unplanned = Trajectories(trajectories.tree, _without_work(trajectories.situation))
    fastest = max(trajectories.fastest, unplanned.fastest)
    times, weights = nodes_of(panel_edges(fastest, _RULE.growth, cuts, trajectories.restarts), _RULE)
    inside = by_work[cuts[1:-1].searchsorted(times, "right")]
    added = trajectories.top(times[inside]) - unplanned.top(times[inside])
    return float(weights[inside] @ np.maximum(added, 0.0))


def _without_work(situation: Situation) -> Situation:
    def unplanned(condition: Condition) -> Condition:
        if condition.planned and (condition.maintenance or condition.caused_by):
            return Condition(Status.UP)
        return condition._replace(maintenance=False)

    conditions = {name: unplanned(each) for name, each in situation.scenario.conditions.items()}
    return replace(situation, windows={}, scenario=replace(situation.scenario, conditions=conditions))
