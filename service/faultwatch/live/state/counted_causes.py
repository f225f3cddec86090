"""Which causes a model counts. The outages that any other brings about are evidence about its symptoms."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

from faultwatch.live.state.views import UNSEEN, ComponentView
from faultwatch_models import Model
from faultwatch_models.schema.laws.expressions import point_value

# A fixed probability stands for a cause until that has been down this many times as long as it says.
_TOLERANCE = 2.0


def counted_shares(model: Model, events: Iterable[str]) -> dict[str, float]:
    """By component, the largest share of time down that these events of a model account for."""
    values, shares = model.parameter_values(), dict[str, float]()
    for name in events:
        if (event := model.events[name]).when in ("down", "degraded"):
            is_fixed = not (event.learns or event.node or event.markov)
            share = _TOLERANCE * point_value(event.term(), values) if is_fixed else 1.0
            component = model.component_of(name)
            shares[component] = max(share, shares.get(component, 0.0))
    return shares


class CountedShares(Mapping[str, float]):
    """The `counted_shares` of a whole model. Only symptoms need them, so they are found on first use."""

    def __init__(self, model: Model) -> None:
        self._model = model

    @cached_property
    def _shares(self) -> dict[str, float]:
        return counted_shares(self._model, self._model.events)

    def __getitem__(self, component: str) -> float:
        return self._shares[component]

    def __iter__(self) -> Iterator[str]:
        return iter(self._shares)

    def __len__(self) -> int:
        return len(self._shares)


def uncounted_causes(
    view: ComponentView, shares: Mapping[str, float], views: Mapping[str, ComponentView], time: float
) -> frozenset[str]:
    """Those of a component's causes that a model lacks, or that had outgrown their share by a time."""

    def is_counted(cause: str) -> bool:
        if cause not in shares:
            return False
        if shares[cause] >= 1:
            return True
        _, up, down = views.get(cause, UNSEEN).history.totals(time)
        return down <= shares[cause] * (up + down)

    return frozenset(cause for cause in view.past_causes if not is_counted(cause))
