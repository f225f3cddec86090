"""A tree's level while a plan runs: what a what-if gives for the components that are out at each moment."""

from dataclasses import replace

import numpy as np

from faultwatch_models.engine.results import Floats, ratio
from faultwatch_models.forecast.trajectories import Trajectories
from faultwatch_models.plans.exposure import CancelCheck
from faultwatch_models.risk import Level, assess, level_of
from faultwatch_models.risk.scenario import true_by_health
from faultwatch_models.status.condition import Condition, Status


def levels(trajectories: Trajectories, t: Floats, curve: Floats, pulse: CancelCheck) -> list[Level]:
    """At each of these seconds from now, where the forecast is `curve`. The last is the end of the plan.

    A present failure counts while it is likelier than not to last. After that it may still be there, so the
    level is at least that of the forecast.
    """
    tree, situation = trajectories.tree, trajectories.situation
    t = np.append(t[:-1], np.maximum(t[-1] - 1e-3, t[0]))
    scenario, index = situation.scenario, tree.forest.leaves.index
    lasting = trajectories.likely_true(t, maintenance=False)
    unwell, in_window = {}, {}
    for name, events in tree.triggers.items():
        condition = scenario.conditions.get(name, Condition())
        if true := true_by_health(tree.model, events, condition.health):
            unwell[name] = lasting[:, index[true[0]]]
        if periods := situation.windows_of(name):
            edges = np.array(periods.intervals).ravel() - situation.now
            in_window[name] = edges.searchsorted(t, "right") % 2 == 1
    known: dict[tuple[frozenset[str], frozenset[str]], tuple[Level, float]] = {}
    found = []
    for at, probability in enumerate(curve.tolist()):
        back = frozenset(name for name, lasts in unwell.items() if not lasts[at])
        taken = frozenset(name for name, inside in in_window.items() if inside[at])
        if (back, taken) not in known:
            pulse()
            conditions = {**scenario.conditions, **dict.fromkeys(back, Condition(Status.UP))}
            if (witness := tree.definition.witness) and conditions.get(witness, Condition()).caused_by:
                # It comes back with its causes, and until then they have the tree down themselves.
                del conditions[witness]
            for name in in_window:
                conditions[name] = conditions.get(name, Condition())._replace(maintenance=name in taken)
            risk = assess(tree, replace(scenario, conditions=conditions))
            known[back, taken] = risk.level, risk.baseline
        level, baseline = known[back, taken]
        if back:
            level = max(level, level_of(tree.definition, probability, float(ratio(probability, baseline))))
        found.append(level)
    return found
