"""What a move, which is chosen for one tree, does to the other trees of its model."""

from dataclasses import replace

from faultwatch_models.formatting import format_names
from faultwatch_models.improvements.design import Design
from faultwatch_models.improvements.search import LEAST_SHARE, Outcome
from faultwatch_models.schema.queries import names_under

_MOST_TREES = 5
_MOST_NAMES = 1000


def effects_on_other_trees(outcome: Outcome) -> list[str]:
    """Caveats. Only a few small trees are quantified, and the rest are named."""
    candidate, _, before, after = outcome
    if candidate.kind != "move_instance":
        return []
    moved, model = before.services[candidate.target].events, before.tree.model
    worse, unchecked, room = list[str](), list[str](), _MOST_TREES
    for name, tree in before.model.all_trees().items():
        if name == before.setting.tree or (below := names_under(model, tree.top)).keys().isdisjoint(moved):
            continue
        if room == 0 or len(below) > _MOST_NAMES:
            unchecked.append(name)
            continue
        room -= 1
        if _downtime(after, name) > _downtime(before, name) * (1 + LEAST_SHARE):
            worse.append(name)
    caveats = [f"It makes {format_names(worse)} worse."] if worse else []
    if unchecked:
        caveats.append(f"What it does to {format_names(unchecked, 5)} was not checked.")
    return caveats


def _downtime(design: Design, tree: str) -> float:
    return replace(design, setting=replace(design.setting, tree=tree)).bounds.upper
