"""How each kind of analysis is presented. Fault trees need their model too, so they are not in the table."""

from collections.abc import Callable
from typing import Any, NamedTuple

from faultwatch.presentation.analyses import (
    attack_trees,
    decision_trees,
    event_trees,
    markov_blocks,
    networks,
)
from faultwatch.presentation.content import Content, Precision


class Presenter(NamedTuple):
    title: str
    present: Callable[[Any, Precision], Content]
    """Takes the `to_json()` of a finding of its own kind."""


PRESENTERS = {
    "event_trees": Presenter("Event tree", event_trees.present),
    "decision_trees": Presenter("Decision tree", decision_trees.present),
    "networks": Presenter("Bayesian network", networks.present),
    "attack_trees": Presenter("Attack-fault tree", attack_trees.present),
    "markov_blocks": Presenter("Markov block", markov_blocks.present),
}
"""By section."""
