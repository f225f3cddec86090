"""An immutable snapshot of component state, which threads may share."""

from collections.abc import Mapping
from typing import NamedTuple

from faultwatch.live.state.components import UNSEEN, ComponentView
from faultwatch_models.learning.folding import Folded


class Group(NamedTuple):
    """Components that learn together. A change of members or of their pasts makes a new object."""

    name: str
    members: tuple[str, ...]
    former: Folded | None = None
    """The evidence of members that have left."""


class StateSnapshot(NamedTuple):
    now: float
    views: Mapping[str, ComponentView]
    groups: Mapping[str, Group]
    """By component."""

    def view(self, component: str) -> ComponentView:
        return self.views.get(component, UNSEEN)
