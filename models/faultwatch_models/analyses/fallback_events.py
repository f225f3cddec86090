"""Keeps each linked fault tree as it is on its own, though all of them share one diagram.

In a tree with no maintenance event for a component, maintenance sets the down event. That another tree has
the maintenance event must not change this.
"""

from collections.abc import Mapping
from dataclasses import replace

from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.errors import KeyPath
from faultwatch_models.schema.model import Model
from faultwatch_models.schema.queries import leaves_under, links_of, top_of
from faultwatch_models.status.condition import Condition


def fallback_events(model: Model, shared: CompiledTree, entry: KeyPath) -> dict[str, str]:
    """By component, the down event that maintenance sets in some tree that an entry of a section links to."""
    found = {}
    linked = {top_of(model, name) for name, path in links_of(model) if path[: len(entry)] == entry}
    for top in sorted(linked & {tree.top for tree in model.all_trees().values()}):
        own = set(leaves_under(model, top))
        own.update(
            *(group.events for group, _ in shared.forest.leaves.dependences if own & set(group.events))
        )
        for component, events in shared.triggers.items():
            if "maintenance" in events and events["maintenance"] not in own and events.get("down") in own:
                found[component] = events["down"]
    return found


def with_fallbacks(facts: Facts, fallbacks: Mapping[str, str]) -> Facts:
    held = {
        event
        for component, event in fallbacks.items()
        if facts.conditions.get(component, Condition()).maintenance
    }
    return replace(facts, forced={*facts.forced, *held}.difference(facts.observed))
