"""The repair rates and roles of a tree's leaves as the model writes them, cached for each tree."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree


class ModelRates(NamedTuple):
    repair_rates: Floats
    """Zero for a leaf that has none."""
    scheduled: list[int]
    """The leaves that are true in maintenance, and only then."""
    down_events: dict[int, str]
    """By the leaf of a `degraded` event, the `down` event of its component, which the tree may lack."""
    triggered: tuple[str, ...]
    """The events that follow the status of a component."""


_MODEL_RATES: WeakKeyDictionary[CompiledTree, ModelRates] = WeakKeyDictionary()


def model_rates(tree: CompiledTree) -> ModelRates:
    if tree not in _MODEL_RATES:
        events = [tree.model.events[name] for name in tree.events]
        model = tree.model
        degraded = {
            model.component_of(name): column
            for column, name in enumerate(tree.events)
            if events[column].when == "degraded"
        }
        _MODEL_RATES[tree] = ModelRates(
            np.array([rates[1] if (rates := event.rates) else 0.0 for event in events]),
            [column for column, event in enumerate(events) if event.when == "maintenance"],
            {
                degraded[model.component_of(name)]: name
                for name, event in (model.events.items() if degraded else ())
                if event.when == "down" and model.component_of(name) in degraded
            },
            tuple(event for each in tree.triggers.values() for event in each.values()),
        )
    return _MODEL_RATES[tree]
