"""Keeps each linked fault tree as it is on its own, though all of them share one diagram.

In a tree with no maintenance event for a component, maintenance sets the down event; and with no down event,
down sets the degraded one. That another tree has the missing event must not change this.
"""

from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from typing import NamedTuple

from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.errors import KeyPath
from faultwatch_models.schema.model import Model
from faultwatch_models.schema.queries import leaves_under, links_of, top_of
from faultwatch_models.status.condition import Condition, Status

_FALLBACKS = {"maintenance": "down", "down": "degraded"}


class FallbackEvent(NamedTuple):
    component: str
    when: str
    """The `when` for which some linked tree has no event."""
    event: str
    """The one that this tree takes in its place."""


def fallback_events(model: Model, shared: CompiledTree, entry: KeyPath) -> list[FallbackEvent]:
    """The fallback events of the trees that an entry of a section links to."""
    found = list[FallbackEvent]()
    linked = {top_of(model, name) for name, path in links_of(model) if path[: len(entry)] == entry}
    for top in sorted(linked & {tree.top for tree in model.all_trees().values()}):
        own = set(leaves_under(model, top))
        own.update(
            *(group.events for group, _ in shared.forest.leaves.dependences if own & set(group.events))
        )
        for component, events in shared.triggers.items():
            found += [FallbackEvent(component, *pair) for pair in _lacking(events, own)]
    return found


def _lacking(events: Mapping[str, str], own: Set[str]) -> list[tuple[str, str]]:
    return [
        (when, events[other])
        for when, other in _FALLBACKS.items()
        if when in events and events[when] not in own and events.get(other) in own
    ]


def with_fallbacks(facts: Facts, needed: Sequence[FallbackEvent]) -> Facts:
    observed, forced, since = set(facts.observed), set(facts.forced), dict(facts.since)
    for component, when, event in needed:
        condition = facts.conditions.get(component, Condition())
        if when == "maintenance" and condition.maintenance:
            forced.add(event)
        elif when == "down" and condition.health is Status.DOWN:
            (forced if condition.maintenance and condition.planned else observed).add(event)
            if condition.since is not None:
                since[event] = condition.since
    return replace(facts, observed=observed, forced=forced - observed, since=since)
