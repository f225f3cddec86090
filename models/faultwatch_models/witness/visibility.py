"""The hosts and zones that nothing observes, but whose outages show in what stands on them."""

from collections import defaultdict
from collections.abc import Set

from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.schema.sections.requirements import listed


def seen_through(tree: CompiledTree, seen: Set[str]) -> set[str]:
    """Those of a tree's unseen places on which each of its inputs is seen, directly or in this way."""
    components = tree.model.components
    inputs = tree.triggers.keys() & components.keys()
    on_place = defaultdict(set)
    for name in inputs:
        for need in listed(components[name].needs):
            if isinstance(need, str):
                on_place[need].add(name)
    found = set[str]()
    for kind in ("host", "zone"):
        shown = seen | found
        places = (name for name in inputs - seen if components[name].kind == kind)
        found.update(place for place in places if on_place[place] and on_place[place] <= shown)
    return found
