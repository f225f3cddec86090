"""The downtime of a design that counts against its objective, and whether that is little enough."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from faultwatch_models.engine.forest import ROUNDING
from faultwatch_models.engine.leaves.state import State
from faultwatch_models.engine.results import Bounds
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.values import complement


def meets(objective: float | None, down: Bounds) -> bool | None:
    """None with no objective, or if it lies between the bounds."""
    if objective is None:
        return None
    allowed = complement(objective) * (1 + ROUNDING)
    if down.upper <= allowed:
        return True
    return False if down.lower > allowed else None


def unplanned_part(tree: CompiledTree, state: State, bounds: Bounds) -> Bounds:
    """The top's `bounds` in a state, less the outages that maintenance events cause by themselves.

    Those spend no error budget. With NOT they need not be outages of the whole tree, so they are left in.
    """
    events, work = tree.model.events, tree.maintenance_columns
    if not (work and tree.forest.coherent and any(state.row[column] for column in work)):
        return bounds
    of_work = set(work)
    failures = [
        column
        for column, name in enumerate(tree.events)
        if column not in of_work and events[name].house is None and name not in tree.order_events
    ]
    planned = tree.bounds(without(state, failures))
    if planned.upper == 0 or tree.holds(state):
        return bounds
    return Bounds(max(bounds.lower - planned.upper, 0.0), max(bounds.upper - planned.lower, 0.0))


def without(state: State, columns: Sequence[int]) -> State:
    """The state in which these leaves cannot happen, by any cause."""
    kept = np.ones(len(state.row))
    kept[list(columns)] = 0.0
    if shocks := state.shocks:
        left = kept[shocks.columns]
        shocks = shocks._replace(own=shocks.own * left, logs=shocks.logs * left, rows=shocks.rows * left)
    return replace(
        state,
        shocks=shocks,
        row=state.row * kept,
        least=None if state.least is None else state.least * kept,
        mixtures=[(group, weights, rows * kept[group]) for group, weights, rows in state.mixtures],
    )
