"""What a computation may know: one consistent picture, which later changes leave alone."""

from collections.abc import Mapping
from typing import NamedTuple

from faultwatch.live.state.components import UNSEEN, ComponentView


class Group(NamedTuple):
    """It is replaced when its members, or their pasts, change, so caches may go by its identity."""

    name: str
    members: tuple[str, ...]


class World(NamedTuple):
    now: float
    views: Mapping[str, ComponentView]
    groups: Mapping[str, Group]
    """By component."""

    def view(self, component: str) -> ComponentView:
        return self.views.get(component, UNSEEN)
