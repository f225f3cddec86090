"""Finds unseen components that are the main risk, because they share a cause with one that is down."""

from dataclasses import replace
from typing import NamedTuple

from faultwatch_models import Condition, Scenario, Status
from faultwatch_models.risk import LevelName, TreeRisk, assess

_MAIN_SHARE = 0.5


class UnseenPartners(NamedTuple):
    unseen: list[str]
    down: list[str]
    """Those that they share a cause with."""
    probability_if_up: float
    level_if_up: LevelName


def unseen_partners(risk: TreeRisk, scenario: Scenario) -> UnseenPartners | None:
    """None unless seeing them up would remove most of the tree's risk."""
    model, out = risk.tree.model, risk.components_out
    doubtful = {*risk.stale_inputs, *risk.unobserved_inputs} - out
    if risk.is_down or not (out and doubtful):
        return None
    failed = {name for name in out if scenario.conditions.get(name, Condition()).is_unwell}
    groups = [set(each["components"]) for each in risk.shared_causes]
    groups += [set(map(model.component_of, each.members)) for each in model.common_cause.values()]
    members = set[str]().union(*(each for each in groups if each & failed and each & doubtful))
    if not (unseen := sorted(members & doubtful)):
        return None
    conditions = {**scenario.conditions, **dict.fromkeys(unseen, Condition(Status.UP))}
    if_up = assess(risk.tree, replace(scenario, conditions=conditions))
    if if_up.probability >= (1 - _MAIN_SHARE) * risk.probability:
        return None
    return UnseenPartners(unseen, sorted(members & failed), if_up.probability, if_up.level.as_text)
