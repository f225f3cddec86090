"""Which leaves maintenance holds true, and when. Times in the results are seconds from now."""

from collections.abc import Mapping, Set

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.situation import Situation
from faultwatch_models.risk.conditions import unusual_triggers
from faultwatch_models.risk.scenario import true_by_maintenance
from faultwatch_models.status.periods import Periods


def maintenance_column(tree: CompiledTree, component: str) -> int | None:
    """The leaf that a component's maintenance makes true."""
    event = true_by_maintenance(tree.triggers.get(component, {}))
    return None if event is None else tree.forest.leaves.index[event]


def window_edges(
    tree: CompiledTree, situation: Situation, forced: Set[str], held_until: Mapping[int, float]
) -> dict[int, Floats]:
    """By leaf, the times at which it is held and let go, in turn.

    The `forced` events are held until their component's window ends, and the leaves of `held_until` as given.
    """
    now, conditions = situation.now, situation.scenario.conditions
    windows: dict[int, Periods] = {}
    with_work = {name for name, each in unusual_triggers(tree, conditions).items() if each.maintenance}
    with_work.update(name for name, each in situation.windows.items() if each)
    for component in filter(with_work.__contains__, tree.triggers):
        if (column := maintenance_column(tree, component)) is not None:
            windows[column] = situation.windows_of(component)
    index = tree.forest.leaves.index
    ends = [
        (index[event], situation.end_of_window(tree.model.component_of(event)) or situation.assumed_end)
        for event in forced
    ]
    for column, end in (*ends, *held_until.items()):
        windows[column] = windows.get(column, Periods()) | Periods([(now, end)])
    return {column: np.array(periods.intervals).ravel() - now for column, periods in windows.items()}
