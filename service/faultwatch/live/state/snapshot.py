"""An immutable snapshot of component state, which threads may share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from faultwatch.live.state.layered_map import get_many
from faultwatch.live.state.views import UNSEEN, ComponentView
from faultwatch_models import Condition, Scenario
from faultwatch_models.causes.dependents import Dependents
from faultwatch_models.causes.episodes import Margins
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
    needs: Dependents = Dependents({})
    margins: Margins = Margins()

    def view(self, component: str) -> ComponentView:
        return self.views.get(component, UNSEEN)

    def views_of(self, components: Sequence[str]) -> tuple[ComponentView | None, ...]:
        """None for each that is unseen."""
        return tuple(get_many(self.views, components))

    def condition(self, component: str) -> Condition:
        return self.view(component).condition

    def around(self, scenario: Scenario, components: Iterable[str] = ()) -> Scenario:
        """A tree's scenario, with the needs, and what is out beneath its symptoms and these components."""
        return scenario.with_needs(self.needs, self.condition, components)
