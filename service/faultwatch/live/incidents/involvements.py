"""An index, by cause, of the times for which components were out. It rereads only those that changed."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Mapping
from operator import itemgetter

from faultwatch.live.state.layered_map import changed_keys
from faultwatch.live.state.views import ComponentView
from faultwatch_models.incidents.episodes import Involvement, involvements_by_cause


class InvolvementIndex:
    def __init__(self) -> None:
        self._views: Mapping[str, ComponentView] = {}
        self._causes_of: dict[str, tuple[str, ...]] = {}
        self._by_cause: dict[str, dict[str, list[Involvement]]] = {}
        self._ends: list[tuple[float, str, str]] = []
        """Sorted: for each cause and component, when its last involvement ends."""

    def update(self, views: Mapping[str, ComponentView]) -> None:
        for name in changed_keys(self._views, views):
            self._remove(name)
            if view := views.get(name):
                self._add(name, view)
        self._views = views

    def causes_beyond(self, time: float) -> set[str]:
        """Those that had something out after a time."""
        return {cause for _, cause, _ in self._ends[bisect_right(self._ends, time, key=itemgetter(0)) :]}

    def of(self, cause: str) -> list[Involvement]:
        return [each for found in self._by_cause.get(cause, {}).values() for each in found]

    def _add(self, name: str, view: ComponentView) -> None:
        if found := involvements_by_cause(name, view.spans):
            self._causes_of[name] = tuple(found)
        for cause, involvements in found.items():
            self._by_cause.setdefault(cause, {})[name] = involvements
            insort(self._ends, (involvements[-1].end, cause, name))

    def _remove(self, name: str) -> None:
        for cause in self._causes_of.pop(name, ()):
            involvements = self._by_cause[cause].pop(name)
            del self._ends[bisect_left(self._ends, (involvements[-1].end, cause, name))]
            if not self._by_cause[cause]:
                del self._by_cause[cause]
