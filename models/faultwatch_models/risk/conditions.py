"""Conditions that know which of them are worth a look, so that a tree need not read them all."""

from collections.abc import Mapping

from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.status.condition import Condition, Status

UNOBSERVED = Condition()


class IndexedConditions(Mapping[str, Condition]):
    """By component, the conditions of one analysis's components."""

    __slots__ = ("tree", "unusual")

    tree: CompiledTree | None
    """The analysis, if it is a fault tree."""
    unusual: Mapping[str, Condition]
    """Those of its components that are not `plainly_up`, including any that has no condition."""


def plainly_up(condition: Condition) -> bool:
    return condition.health is Status.UP and not (condition.maintenance or condition.stale)


def unusual_triggers(tree: CompiledTree, conditions: Mapping[str, Condition]) -> dict[str, Condition]:
    """The conditions of a tree's triggers that are not `plainly_up`, in order of name."""
    triggers, up = tree.triggers, Status.UP
    if isinstance(conditions, IndexedConditions) and conditions.tree is tree:
        unusual = conditions.unusual
        return {name: unusual[name] for name in sorted(unusual) if name in triggers} if unusual else {}
    return {
        name: each
        for name in triggers
        # This is `plainly_up`, without a call for each component.
        if (each := conditions.get(name, UNOBSERVED)).health is not up or each.maintenance or each.stale
    }
