"""Top events that share one diagram, and the sweeps over it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from faultwatch_models.engine.building.translate import Translation
from faultwatch_models.engine.diagram import Diagram, Ints, Nodes
from faultwatch_models.engine.leaves.expansion import Expansion
from faultwatch_models.engine.leaves.shock_cases import ShockCases
from faultwatch_models.engine.leaves.state import Leaves, State
from faultwatch_models.engine.passes import sweeps
from faultwatch_models.engine.results import Bounds, Floats, Quantification

# Sweeps that should agree may differ by rounding; less than this is no difference.
ROUNDING = 1e-12

_MAX_PLACES = 1 << 17


class Forest:
    """Top events, known by their position, in one diagram. It is immutable, so threads may share it."""

    def __init__(
        self, expansion: Expansion, translation: Translation, diagram: Diagram, lower: Diagram | None = None
    ) -> None:
        self.model = expansion.model
        self.events = translation.events
        self.coherent = translation.coherent
        self.leaves = Leaves(expansion, self.events, translation.named, len(diagram))
        self.diagram = diagram
        """Exact or, if there is a `lower`, true at least wherever the top is."""
        self.lower = lower
        """If the tops outgrew the budget, a diagram that is true only where the top is."""
        self.graph = translation.graph if lower else None
        """Kept only where the diagram is not exact, to evaluate the tops exactly for given true events."""

    @property
    def exact(self) -> bool:
        """False if its probabilities are only bounded."""
        return self.lower is None

    @property
    def sweep_cost(self) -> int:
        """About the work of finding one probability, in nodes swept."""
        return len(self.diagram)

    def bounds(self, state: State) -> list[Bounds]:
        """The probability of every top."""
        if not (state.mixtures or state.caveats or self.lower):
            value = sweeps.values.for_steps(len(self.diagram))(*self.diagram.arrays, state.row)
            return [Bounds(p := min(float(value[2 * top]), 1.0), p) for top in self.diagram.tops]
        if len(self.diagram.tops) == 1 and (cases := self._only_shocks(state)):
            return [
                self._shock_bounds(
                    state.row, cases, self.tops_with(state.row, cases.columns, cases.rows, 0), 0
                )
            ]
        totals = np.zeros((2, len(self.diagram.tops)))
        for weight, least, most in state.cases():
            for side, diagram in enumerate((self.lower or self.diagram, self.diagram)):
                if least is most:
                    value = sweeps.values.for_steps(len(diagram))(*diagram.arrays, most)[::2]
                else:
                    value = sweeps.envelope.for_steps(len(diagram))(*diagram.arrays, least, most, bool(side))
                totals[side] += weight * value[list(diagram.tops)]
        return [
            Bounds(high if low >= high * (1 - ROUNDING) else low, high)
            for low, high in np.minimum(totals, 1.0).T.tolist()
        ]

    def probability(self, row: Floats, top: int) -> float:
        """The diagram's probability of a top, for a row of independent leaves that is known to be valid."""
        diagram = self.diagram
        value = sweeps.values.for_steps(len(diagram.high))(*diagram.arrays, row)
        return min(float(value[2 * diagram.tops[top]]), 1.0)

    def quantify(self, state: State, top: int) -> Quantification:
        diagram = self.diagram
        sweep, root = sweeps.importances.for_steps(2 * len(diagram)), diagram.tops[top]
        if not (state.mixtures or state.caveats or self.lower):
            p, birnbaum, if_true, if_false = sweep(*diagram.arrays, root, state.row, False)
            return Quantification(self.events, min(float(p), 1.0), state.row, birnbaum, if_true, if_false)
        if cases := self._only_shocks(state):
            mixed = sweeps.mixed_importances.for_steps(2 * len(diagram) * len(cases.rows))
            tops, sums = mixed(*diagram.arrays, root, state.row, cases.columns, cases.rows, cases.weights)
            lower, upper = self._shock_bounds(state.row, cases, tops, top)
        else:
            sums = np.zeros((4, len(self.events)))
            for weight, _, row in state.cases():
                _, *figures = sweeps.importances.for_steps(2 * len(diagram))(
                    *diagram.arrays, root, row, False
                )
                sums += weight * np.array([*figures, row * figures[0]])
            lower, upper = self.bounds(state)[top]
        exact = lower == upper and not self.lower
        birnbaum, if_true, if_false, reduction = sums
        result = Quantification(
            self.events, upper, state.row, birnbaum, if_true, if_false, reduction=reduction
        )
        return result if exact else replace(result, exact=False, lower=lower)

    def tops_with(self, row: Floats, columns: Ints, rows: Floats, top: int) -> Floats:
        """A top's probability for each of `rows`, which replace these columns of `row`."""
        sweep = sweeps.mixed_values.for_steps(len(self.diagram) * len(rows))
        return sweep(*self.diagram.arrays, self.diagram.tops[top], row, columns, rows)

    def _only_shocks(self, state: State) -> ShockCases | None:
        """The cases of learned causes, if they are all that there is to weigh. One kernel then does it."""
        if state.shocks is None or len(state.mixtures) > 1 or state.least is not None or self.lower:
            return None
        return state.shocks if self.coherent or state.shocks.floors is None else None

    def _shock_bounds(self, row: Floats, cases: ShockCases, tops: Floats, top: int) -> Bounds:
        lower = upper = min(float(cases.weights @ tops), 1.0)
        if cases.floors is not None:
            ranged = (cases.floors != cases.states).any(axis=1)
            least = self.tops_with(row, cases.columns, cases.rows_of(cases.floors[ranged]), top)
            lower = float(cases.weights[~ranged] @ tops[~ranged] + cases.weights[ranged] @ least)
        return Bounds(upper if lower >= upper * (1 - ROUNDING) else lower, upper)

    def sweep(self, rows: Floats, tops: Sequence[int] | None = None) -> Floats:
        """For each row of independent leaves, a row with the probability of each top."""
        diagram, rows = self.diagram, self._checked(rows)
        roots = np.array(diagram.tops if tops is None else [diagram.tops[top] for top in tops], np.int32)
        steps = len(rows) * len(diagram)
        if 2 * len(rows) >= sweeps.LANES and (size := int(self._places.max()) + 1) <= _MAX_PLACES:
            in_lanes, columns = sweeps.rows_in_lanes.for_steps(4 * steps), np.ascontiguousarray(rows.T)
            result = in_lanes(*diagram.arrays, self._places, size, roots, columns)
        else:
            sweep = sweeps.values.for_steps(steps)
            result = np.array([sweep(*diagram.arrays, row)[2 * roots] for row in np.ascontiguousarray(rows)])
        return np.minimum(result.reshape(len(rows), len(roots)), 1.0)

    def holds(self, rows: Floats, top: int) -> NDArray[np.bool_]:
        """For each row of leaves that are all 0 or 1, whether the diagram makes a top true."""
        return Forest.sweep(self, rows, [top])[:, 0] > 0.5

    def sweep_birnbaum(self, rows: Floats, top: int) -> tuple[Floats, Floats]:
        diagram, rows = self.diagram, self._checked(rows)
        sweep = sweeps.rows_with_birnbaum.for_steps(2 * len(rows) * len(diagram))
        probabilities, birnbaum = sweep(*diagram.arrays, diagram.tops[top], np.ascontiguousarray(rows))
        return np.minimum(probabilities, 1.0), birnbaum

    def smooth_birnbaum(self, rows: Floats, top: int) -> Floats:
        """Birnbaum importances that are fit for finite differences between rows."""
        return self.sweep_birnbaum(rows, top)[1]

    @cached_property
    def _places(self) -> Nodes:
        diagram, tops = self.diagram, np.array(self.diagram.tops, np.int32)
        return sweeps.places.for_steps(len(diagram))(diagram.source, diagram.high, diagram.low, tops)

    def _checked(self, rows: Floats) -> Floats:
        """Validate rows: kernels check no index, and would turn a bad number into a plausible one."""
        rows = np.asarray(rows, np.float64)
        if rows.ndim != 2 or rows.shape[1] != len(self.events):
            raise ValueError(f"expected rows of {len(self.events)} probabilities, not the shape {rows.shape}")
        if rows.size and not (rows.min() >= -ROUNDING and rows.max() <= 1 + ROUNDING):
            raise ValueError("every probability must lie between 0 and 1")
        return rows
