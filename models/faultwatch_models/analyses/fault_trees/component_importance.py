"""Importance by component, from that of its events."""

from collections import defaultdict

import numpy as np
from typing_extensions import TypedDict

from faultwatch_models.engine.cut_sets.approximations import approximate
from faultwatch_models.risk import TreeRisk
from faultwatch_models.risk.objective import without
from faultwatch_models.schema.model import Derived
from faultwatch_models.values import finite


class ComponentImportanceJson(TypedDict):
    events: list[str]
    fussell_vesely: float | None
    raw: float | None
    rrw: float | None


def component_importance(risk: TreeRisk) -> dict[str, ComponentImportanceJson]:
    """RAW and RRW are the largest of a component's events'. Fussell-Vesely forces all of them false."""
    model, live = risk.tree.model, risk.live
    columns = defaultdict(list)
    for column, event in enumerate(live.events):
        if not isinstance(model.events[event], Derived) and event not in risk.tree.indirect_events:
            columns[model.component_of(event)].append(column)
    shares, raw, rrw = live.fussell_vesely.tolist(), live.raw.tolist(), live.rrw.tolist()
    return {
        component: {
            "events": sorted(live.events[column] for column in own),
            "fussell_vesely": finite(shares[own[0]] if len(own) == 1 else _share(risk, own)),
            "raw": finite(max(raw[column] for column in own)),
            "rrw": finite(max(rrw[column] for column in own)),
        }
        for component, own in sorted(columns.items())
    }


def _share(risk: TreeRisk, columns: list[int]) -> float:
    state = without(risk.state, columns)
    if risk.approximation:
        rest = approximate(risk.tree.design_cut_sets(risk.state), state.row, risk.approximation).probability
    else:
        rest = risk.tree.probability(state)
    return 1 - rest / risk.probability if risk.probability else -np.inf if rest else 0.0
