"""Finds redundancy that may not be real: cut sets whose components all share a tag."""

from collections import defaultdict
from itertools import islice

import numpy as np
from typing_extensions import TypedDict

from faultwatch_models.engine.cut_sets.family import CutSetJson, CutSets
from faultwatch_models.engine.cut_sets.listing import weights_of
from faultwatch_models.engine.passes import sweeps
from faultwatch_models.errors import InputError


class ScreeningJson(TypedDict):
    """The cut sets whose components all share one tag."""

    tag: str
    value: str
    count: int | None
    top: list[CutSetJson]


def screen(cut_sets: CutSets, most: int = 10) -> list[ScreeningJson]:
    """For each tag that some sets of two or more failures share: their count, and the likeliest of them.

    Conditioning events are no failures, so they need no tag. The tag with the likeliest set comes first.
    """
    family, model, events = cut_sets.family, cut_sets.forest.model, cut_sets.forest.events
    if family is None:
        raise InputError("screening needs the cut sets, and this tree has too many")
    conditions = np.array([model.events[event].kind == "conditioning" for event in events], np.float64)
    tagged = defaultdict(list)
    for column, event in enumerate(events):
        if not conditions[column] and (component := model.components.get(model.component_of(event))):
            for pair in component.tags.items():
                tagged[pair].append(column)
    sweep, weight = (
        sweeps.importances.for_steps(2 * len(family) * len(tagged)),
        weights_of(cut_sets.state.row),
    )
    with_none, with_one, _, _ = sweep(*family.arrays, family.tops[0], conditions, True)
    findings: list[ScreeningJson] = []
    for (tag, value), columns in sorted(tagged.items()):
        if len(columns) < 2:
            continue
        allowed, names = conditions.copy(), {events[column] for column in columns}
        allowed[columns] = 1.0
        count = sweep(*family.arrays, family.tops[0], allowed, True)[0] - with_none - with_one[columns].sum()
        ranked = cut_sets.ranked(np.where(allowed, weight, -np.inf)) if count else ()
        redundant = (each for each in ranked if len(names.intersection(each.events)) > 1)
        if top := list(islice(redundant, max(most, 1))):
            exact = cut_sets.complete and count < 2**53
            sets = [each.to_json() for each in top]
            findings.append({"tag": tag, "value": value, "count": int(count) if exact else None, "top": sets})
    return sorted(findings, key=lambda finding: -finding["top"][0]["probability"])
