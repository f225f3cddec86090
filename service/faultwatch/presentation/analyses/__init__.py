"""How each kind of analysis is presented. Fault trees need their model too, so they are not in the table."""

from collections.abc import Callable
from typing import Any

from faultwatch.presentation.analyses import (
    attack_trees,
    decision_trees,
    event_trees,
    markov_blocks,
    networks,
)
from faultwatch.presentation.content import Content, Precision

PRESENTERS: dict[str, Callable[[Any, Precision], Content]] = {
    "event_trees": event_trees.present,
    "decision_trees": decision_trees.present,
    "networks": networks.present,
    "attack_trees": attack_trees.present,
    "markov_blocks": markov_blocks.present,
}
"""By section. Each takes the `to_json()` of a finding of its own kind."""
