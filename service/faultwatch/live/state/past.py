"""The state of components as it was at an earlier time."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from math import inf
from operator import attrgetter
from typing import NamedTuple

from faultwatch.live.state.views import ComponentView, as_of
from faultwatch_models import Condition
from faultwatch_models.causes.suspicion import Suspicion
from faultwatch_models.learning.pausing import pausable
from faultwatch_models.status.symptoms import Symptom

_start = attrgetter("start")


class _Cut(NamedTuple):
    """A view as it was from one time until another."""

    start: float
    end: float
    view: ComponentView


class PastViews(Mapping[str, ComponentView]):
    """Each view without what began after a time. It is made when it is first asked for."""

    def __init__(self, views: Mapping[str, ComponentView], time: float) -> None:
        self._views, self._time = views, time
        self._cuts: dict[str, _Cut] = {}

    def at(self, time: float) -> "PastViews":
        """At another time. The two share the view, and so the history, of what did not change between."""
        other = PastViews(self._views, time)
        other._cuts = self._cuts
        return other

    def __getitem__(self, component: str) -> ComponentView:
        cut = self._cuts.get(component)
        if cut is None or not cut.start <= self._time < cut.end:
            cut = self._cuts[component] = _cut(self._views[component], self._time)
        return cut.view

    def clear(self) -> None:
        """A fleet's views would take long to free in one step."""
        for _ in pausable(range(len(self._cuts))):
            self._cuts.popitem()

    def __contains__(self, component: object) -> bool:
        return component in self._views

    def __iter__(self) -> Iterator[str]:
        return iter(self._views)

    def __len__(self) -> int:
        return len(self._views)


def view_at(view: ComponentView, time: float) -> ComponentView:
    return _cut(view, time).view


def _cut(view: ComponentView, time: float) -> _Cut:
    imported = view.imported
    rows = imported.outages if imported else ()
    spans_begun, rows_begun = bisect_right(view.spans, time, key=_start), bisect_right(rows, time, key=_start)
    stretches: Sequence[Symptom | Suspicion] = [*view.symptoms, *view.suspicions]
    edges = [
        *map(_start, view.spans[max(spans_begun - 1, 0) : spans_begun + 1]),
        *map(_start, rows[max(rows_begun - 1, 0) : rows_begun + 1]),
        *(edge for each in stretches for edge in (each.start, each.end)),
    ]
    if imported and rows_begun < len(rows):
        imported = imported.model_copy(update={"outages": rows[:rows_begun]})
    spans = view.spans[:spans_begun]
    past = ComponentView(
        spans[-1].condition if spans else Condition(),
        spans,
        (),
        imported,
        view.flap_gap,
        symptoms=as_of(view.symptoms, time),
        suspicions=as_of(view.suspicions, time),
        watched=view.watched,
    )
    start = max([edge for edge in edges if edge <= time], default=-inf)
    return _Cut(start, min([edge for edge in edges if edge > time], default=inf), past)
