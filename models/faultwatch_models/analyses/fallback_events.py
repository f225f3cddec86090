"""Keeps each linked fault tree as it is on its own, though all of them share one diagram.

In a tree with no maintenance event for a component, maintenance sets the down event, or else the degraded
one. That another tree has the missing event must not change this.
"""

from collections.abc import Set
from dataclasses import replace

from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.errors import KeyPath
from faultwatch_models.risk.scenario import true_by_maintenance
from faultwatch_models.schema.model import Model
from faultwatch_models.schema.queries import leaves_under, links_of, top_of
from faultwatch_models.status.condition import Condition


def fallback_events(model: Model, shared: CompiledTree, entry: KeyPath) -> set[tuple[str, str]]:
    """Each component, with the event that its maintenance sets in a tree that a section's entry links to."""
    found = set()
    linked = {top_of(model, name) for name, path in links_of(model) if path[: len(entry)] == entry}
    for top in sorted(linked & {tree.top for tree in model.all_trees().values()}):
        own = set(leaves_under(model, top))
        own.update(
            *(group.events for group, _ in shared.forest.leaves.dependences if own & set(group.events))
        )
        for component, events in shared.triggers.items():
            event = true_by_maintenance({when: name for when, name in events.items() if name in own})
            if event and event != true_by_maintenance(events):
                found.add((component, event))
    return found


def with_fallbacks(facts: Facts, fallbacks: Set[tuple[str, str]]) -> Facts:
    held = {
        event for component, event in fallbacks if facts.conditions.get(component, Condition()).maintenance
    }
    return replace(facts, forced={*facts.forced, *held}.difference(facts.observed))
