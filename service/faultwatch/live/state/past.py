"""The state of components as it was at an earlier time."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from operator import attrgetter

from faultwatch.live.state.components import ComponentView, as_of
from faultwatch_models import Condition

_start = attrgetter("start")


class PastViews(Mapping[str, ComponentView]):
    """Each view without what began after a time. It is made when it is first asked for."""

    def __init__(self, views: Mapping[str, ComponentView], time: float) -> None:
        self._views, self._time = views, time
        self._made: dict[str, ComponentView] = {}

    def __getitem__(self, component: str) -> ComponentView:
        if component not in self._made:
            self._made[component] = _until(self._views[component], self._time)
        return self._made[component]

    def __iter__(self) -> Iterator[str]:
        return iter(self._views)

    def __len__(self) -> int:
        return len(self._views)


def _until(view: ComponentView, time: float) -> ComponentView:
    spans, imported = view.spans[: bisect_right(view.spans, time, key=_start)], view.imported
    if imported:
        begun = imported.outages[: bisect_right(imported.outages, time, key=_start)]
        imported = imported.model_copy(update={"outages": begun})
    condition = spans[-1].condition if spans else Condition()
    return ComponentView(
        condition,
        spans,
        [],
        imported,
        view.flap_gap,
        symptoms=as_of(view.symptoms, time),
        suspicions=as_of(view.suspicions, time),
        watched=view.watched,
    )
