"""Checks on how the sections beyond fault trees refer to each other, and to events and gates."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from faultwatch_models.errors import Problem
from faultwatch_models.schema.sections import (
    attack_trees,
    chances,
    decision_trees,
    event_trees,
    groups,
    markov_blocks,
    networks,
)

if TYPE_CHECKING:
    from faultwatch_models.schema.model import Model


def check_sections(model: "Model") -> Iterator[Problem]:
    sound = True
    for section in (chances, event_trees, decision_trees, networks, markov_blocks, groups, attack_trees):
        for problem in section.problems(model):
            sound = False
            yield problem
    # With a name missing, these would only repeat the fault.
    for name in model.attack_trees if sound else ():
        yield from attack_trees.tree_problems(model, name)
