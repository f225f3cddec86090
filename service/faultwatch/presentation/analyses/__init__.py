"""The exhibit for each kind of analysis beyond fault trees."""

from collections.abc import Callable
from typing import NamedTuple

from faultwatch.presentation.analyses import (
    attack_trees,
    decision_trees,
    event_trees,
    markov_blocks,
    networks,
)
from faultwatch.presentation.parts import Exhibit, Json


class Showing(NamedTuple):
    title: str
    exhibit: Callable[[Json], Exhibit]


SHOWINGS = {
    "event_trees": Showing("Event tree", event_trees.exhibit),
    "decision_trees": Showing("Decision tree", decision_trees.exhibit),
    "networks": Showing("Bayesian network", networks.exhibit),
    "attack_trees": Showing("Attack-fault tree", attack_trees.exhibit),
    "markov_blocks": Showing("Markov block", markov_blocks.exhibit),
}
"""By section."""
