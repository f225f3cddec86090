"""Finds which of the learned shared causes, and of the updated betas, concern one diagram."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from faultwatch_models.engine.dependence import Dependence, Shocks, written_cause
from faultwatch_models.engine.diagram import Ints
from faultwatch_models.engine.leaves.common_cause import SharedCauses, factor_key
from faultwatch_models.engine.leaves.shocks import ShockLeaves
from faultwatch_models.schema.model import Model


class Learned(NamedTuple):
    shocks: ShockLeaves | None
    factors: Mapping[str, float]
    """The updated betas, by `factor_key`."""


def learned_for(
    shocks: Shocks,
    model: Model,
    events: Sequence[str],
    dependences: Sequence[tuple[Dependence, Ints]],
    overlaps: int,
) -> Learned | None:
    """None if nothing concerns it. An event whose law is a network's or a Markov block's is no member."""
    shocks, factors, taken = shocks.by_model.get(model.name, shocks), {}, set[int]()
    for each, columns in dependences:
        if not isinstance(each, SharedCauses):
            taken.update(columns.tolist())
        elif shocks.betas and (beta := shocks.betas.get(written_cause(model, each.group))) is not None:
            factors[factor_key(each.name, 0)] = beta
    column_of: dict[str, int] = {}
    definitions, of_component = model.events, shocks.of_component
    for column, name in enumerate(events if shocks.shocks else ()):
        event = definitions[name]
        if (component := event.component or name) not in of_component:
            continue
        # `degraded` includes `down`, so it takes the hit only if the diagram has no event for that.
        if event.learns and column not in taken and (event.when == "down" or component not in column_of):
            column_of[component] = column
    members = Counter(position for component in column_of for position in of_component[component])
    ours = [shocks.shocks[position] for position in sorted(members) if members[position] > 1]
    if not (ours or factors):
        return None
    return Learned(ShockLeaves(ours, column_of, events, overlaps) if ours else None, factors)
