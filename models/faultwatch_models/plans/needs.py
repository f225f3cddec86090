"""What goes down with the work of a plan, through needs of which a tree's gates know nothing."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.situation import Situation
from faultwatch_models.risk.scenario import ungated
from faultwatch_models.status.condition import Status
from faultwatch_models.status.periods import Interval, Periods


def cut_off(tree: CompiledTree, situation: Situation, components: Iterable[str]) -> set[str]:
    """The tree's further components that are out while these are, if what has failed stays so."""
    needs, taken = situation.scenario.needs, frozenset(components)
    if not (needs and taken):
        return set()
    conditions = situation.scenario.conditions.items()
    failed = frozenset(name for name, each in conditions if each.health is Status.DOWN and not each.planned)
    added = (needs.out_with(taken | failed) - needs.out_with(failed)) | needs.out_with(taken)
    return ungated(tree.model, tree.triggers.keys() & (added - taken), needs)


def bears_on(tree: CompiledTree, situation: Situation, component: str) -> bool:
    """Whether it may help to cut off a component of the tree, alone or with others."""
    needs = situation.scenario.needs
    return bool(
        needs and ungated(tree.model, tree.triggers.keys() & (needs.of(component) - {component}), needs)
    )


def with_cut_off(
    tree: CompiledTree, situation: Situation, windows: Mapping[str, Sequence[Interval]]
) -> dict[str, list[Interval]]:
    """These windows, and one for each time that they cut another component off."""
    found = {name: list(each) for name, each in windows.items()}
    if cut_off(tree, situation, windows):
        periods = {name: Periods(each) for name, each in windows.items()}
        for start, end in pairwise(sorted({edge for each in periods.values() for w in each for edge in w})):
            for name in cut_off(tree, situation, (name for name, each in periods.items() if start in each)):
                found.setdefault(name, []).append((start, end))
    return found
