"""Why an end state is reached: its cut sets, and the importance of each event."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from faultwatch_models.analyses.base import CompiledFormulas, at_upper_bound
from faultwatch_models.analyses.branch_encoding import ChanceLeaves, leaf_probabilities
from faultwatch_models.engine.cut_sets.family import CutSetsJson
from faultwatch_models.engine.leaves.state import State
from faultwatch_models.engine.results import Floats, Quantification
from faultwatch_models.risk import ImportanceJson, importance_json

_MAX_CUT_SETS = 10
_MAX_EVENTS = 100


class EndStateImportance:
    """Cut sets and importances of end states, in one state of the leaves.

    A leaf of a branch with three or more outcomes is conditional on the leaves before it. Here it stands
    for its outcome: forced true it happens, and forced false the others share its part.
    """

    def __init__(
        self, formulas: CompiledFormulas, chance_leaves: Sequence[ChanceLeaves], state: State, scale: float
    ) -> None:
        self._formulas, self._state, self._scale = formulas, at_upper_bound(state), scale
        self._own = state.row.copy()
        self._forced: dict[int, tuple[list[float], list[float]]] = {}
        for events, shares in chance_leaves:
            if len(events) < 2:
                continue
            columns = [formulas.forest.leaves.index[event] for event in events]
            self._own[columns] = shares[:-1]
            for place, column in enumerate(columns):
                alone = [float(index == place) for index in range(len(shares))]
                others = [0.0 if index == place else share for index, share in enumerate(shares)]
                self._forced[column] = self._with(columns, alone), self._with(columns, others)

    def cut_sets(self, top: int) -> CutSetsJson:
        state = replace(self._state, row=self._own)
        cut_sets = self._formulas.trees[top].cut_sets(state).to_json(_MAX_CUT_SETS)
        for each in cut_sets["top"]:
            each["probability"] *= self._scale
        return cut_sets

    def importance(self, top: int) -> dict[str, ImportanceJson]:
        found = self._quantify(top)
        figures: Floats = np.column_stack(
            [found.birnbaum * self._scale, found.fussell_vesely, found.raw, found.rrw]
        )
        ranked = np.lexsort((-np.abs(figures[:, 0]), -figures[:, 1]))
        return {
            found.events[index]: importance_json(*figures[index].tolist())
            for index in ranked[figures[ranked, 0] != 0][:_MAX_EVENTS].tolist()
        }

    def _with(self, columns: list[int], weights: list[float]) -> list[float]:
        row = self._state.row.copy()
        row[columns] = leaf_probabilities(weights)
        return self._formulas.probabilities(replace(self._state, row=row))

    def _quantify(self, top: int) -> Quantification:
        found = self._formulas.forest.quantify(self._state, top)
        birnbaum, if_true, if_false = found.birnbaum.copy(), found.if_true.copy(), found.if_false.copy()
        reduction = self._own * birnbaum if found.reduction is None else found.reduction.copy()
        for column, (true, false) in self._forced.items():
            if_true[column], if_false[column] = true[top], false[top]
            # Two sweeps of an end state that the branch cannot change differ only by rounding.
            birnbaum[column] = 0.0 if np.isclose(true[top], false[top], 1e-12, 0) else true[top] - false[top]
            reduction[column] = self._own[column] * birnbaum[column]
        return replace(found, birnbaum=birnbaum, if_true=if_true, if_false=if_false, reduction=reduction)
