"""Which causes a model counts. The outages that any other brings about are evidence about its symptoms."""

from collections.abc import Mapping

from faultwatch.live.state.components import UNSEEN, ComponentView
from faultwatch_models import Model
from faultwatch_models.schema.laws.expressions import point_value

# A fixed probability stands for a cause until that has been down this many times as long as it says.
_TOLERANCE = 2.0


def counted_shares(model: Model) -> dict[str, float]:
    """By component, the largest share of time down that the model's events account for."""
    values, shares = model.parameter_values(), dict[str, float]()
    for name, event in model.events.items():
        if event.when in ("down", "degraded"):
            is_fixed = not (event.learns or event.node or event.markov)
            share = _TOLERANCE * point_value(event.term(), values) if is_fixed else 1.0
            component = model.component_of(name)
            shares[component] = max(share, shares.get(component, 0.0))
    return shares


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
