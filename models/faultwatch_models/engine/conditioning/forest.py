"""A forest of one top that is an OR of small parts, quantified by conditioning on the events they share."""

from collections.abc import Sequence
from functools import cached_property
from math import expm1

import numpy as np
from numpy.typing import NDArray

from faultwatch_models.engine.building.translate import Translation
from faultwatch_models.engine.conditioning import enumeration
from faultwatch_models.engine.conditioning.parts import Joined
from faultwatch_models.engine.conditioning.tables import Goal, room_for
from faultwatch_models.engine.diagram import Ints
from faultwatch_models.engine.forest import ROUNDING, Forest
from faultwatch_models.engine.leaves.expansion import Expansion
from faultwatch_models.engine.leaves.state import State
from faultwatch_models.engine.passes import distances, sweeps
from faultwatch_models.engine.results import Bounds, Floats, Quantification

_LIVE = Goal(size=2, fine=1e-4, fine_steps=500_000, relative=0.009, absolute=9e-8, steps=10_000_000)
_ROWS = Goal(size=0, fine=1e-3, fine_steps=50_000, relative=0.009, absolute=9e-8, steps=2_000_000)
_SAME_SETS = Goal(size=2, fine=np.inf, fine_steps=2_000_000, relative=0.0, absolute=1.0, steps=2_000_000)
_BOUNDS_KEPT = 64
_CANCELLED = 0.1
_LIKELY = 0.05
_MAX_SEARCHED_AGAIN = 8


class ConditionedForest(Forest):
    """Its diagram is right about what is true, and about the fewest failures, but not about probabilities."""

    def __init__(self, expansion: Expansion, translation: Translation, joined: Joined) -> None:
        super().__init__(expansion, translation, joined.diagram)
        self.graph = translation.graph
        self._layout = joined.layout
        self._known: dict[bytes, Bounds] = {}

    @property
    def exact(self) -> bool:
        return False

    @property
    def sweep_cost(self) -> int:
        return 20 * len(self.diagram)

    def bounds(self, state: State) -> list[Bounds]:
        lower = upper = 0.0
        for weight, least, most in state.cases():
            found = self._bounds(most)
            lower += weight * (found if least is most else self._bounds(least)).lower
            upper += weight * found.upper
        upper = min(upper, 1.0)
        return [Bounds(upper if lower >= upper * (1 - ROUNDING) else lower, upper)]

    def quantify(self, state: State, top: int) -> Quantification:
        sums = np.zeros((4, len(self.events)))
        for weight, _, row in state.cases():
            sums += weight * self._importances(row)
        [(lower, upper)], (birnbaum, if_true, if_false, reduction) = self.bounds(state), sums
        exact = lower == upper
        return Quantification(
            self.events,
            upper,
            state.row,
            birnbaum,
            if_true,
            if_false,
            exact,
            None if exact else lower,
            reduction,
        )

    def sweep(self, rows: Floats, tops: Sequence[int] | None = None) -> Floats:
        upper = [self._search(row, _ROWS)[0].upper for row in self._checked(rows)]
        return np.array(upper).reshape(-1, 1)

    def tops_with(self, row: Floats, columns: Ints, rows: Floats, top: int) -> Floats:
        whole = np.tile(row, (len(rows), 1))
        whole[:, columns] = rows
        return np.array([self._bounds(each).upper for each in whole])

    def sweep_birnbaum(self, rows: Floats, top: int) -> tuple[Floats, Floats]:
        found = [self._search(row, _ROWS, slopes=True) for row in self._checked(rows)]
        birnbaum = np.array([slopes for _, slopes in found]).reshape(len(found), len(self.events))
        return np.array([bounds.upper for bounds, _ in found]), birnbaum

    def smooth_birnbaum(self, rows: Floats, top: int) -> Floats:
        return np.array([self._search(row, _SAME_SETS, slopes=True)[1] for row in self._checked(rows)])

    def _bounds(self, row: Floats) -> Bounds:
        return self._known.get(row.tobytes()) or self._keep(row, self._search(row, _LIVE)[0])

    def _keep(self, row: Floats, bounds: Bounds) -> Bounds:
        # Copy on write, since other threads may be reading it.
        self._known = dict([*self._known.items(), (row.tobytes(), bounds)][-_BOUNDS_KEPT:])
        return bounds

    def _importances(self, row: Floats) -> Floats:
        """Rows: Birnbaum, P₁, P₀ and P − P₀."""
        bounds, birnbaum = self._search(row, _LIVE, slopes=True)
        total = self._keep(row, bounds).upper
        if_false = np.maximum(total - row * birnbaum, 0.0)
        # A slope misses the end of an event that several parts share, and a difference may have cancelled.
        shared = self._layout.shared
        doubtful = [
            *shared[row[shared] == 1].tolist(),
            *np.flatnonzero(if_false < _CANCELLED * total).tolist(),
        ]
        if total > _LIKELY:
            # A slope also ignores a second, unrelated outage, so the true events that matter most are redone.
            removed = np.where(row == 1, birnbaum, 0.0)
            largest = np.argsort(-removed, kind="stable")[:_MAX_SEARCHED_AGAIN]
            doubtful += largest[removed[largest] > _CANCELLED * total].tolist()
        apart = self._as_independent(row) if doubtful else 0.0
        without = {event: self._as_independent(_with(row, event, 0.0)) for event in doubtful}
        for rank, event in enumerate(sorted(without, key=without.__getitem__)):
            if without[event] >= apart:
                if_false[event] = total
            elif rank < _MAX_SEARCHED_AGAIN:
                if_false[event] = min(self._search(_with(row, event, 0.0), _ROWS)[0].upper, total)
            else:
                if_false[event] = total * without[event] / apart
            birnbaum[event] = (total - if_false[event]) / row[event]
        if_true = np.minimum(total + (1 - row) * birnbaum, 1.0)
        alone = self._alone(row == 1)
        if_true[alone], birnbaum[alone] = 1.0, (1 - total) / (1 - row[alone])
        if_false[alone] = np.where(
            np.isin(alone, doubtful), if_false[alone], total - row[alone] * birnbaum[alone]
        )
        return np.array([birnbaum, if_true, np.maximum(if_false, 0.0), row * birnbaum])

    def _as_independent(self, row: Floats) -> float:
        diagram = self.diagram
        return float(sweeps.values.for_steps(len(diagram))(*diagram.arrays, row)[2 * diagram.tops[0]])

    def _alone(self, true: NDArray[np.bool_]) -> NDArray[np.intp]:
        """The events that would each cause the top, beside those that are true."""
        diagram, margin = self.diagram, distances.margin.for_steps(len(self.diagram))
        return np.flatnonzero(margin(*diagram.arrays, diagram.tops[0], true.astype(np.uint8))[1])

    @cached_property
    def _single_points(self) -> NDArray[np.intp]:
        """The design's. They are taken out of the parts, each of which would count them again."""
        return self._alone(np.zeros(len(self.events), np.bool_))

    def _search(self, row: Floats, goal: Goal, *, slopes: bool = False) -> tuple[Bounds, Floats]:
        """The bounds and, if `slopes` are asked for, the Birnbaum importances."""
        layout, single = self._layout, self._single_points
        p = np.clip(row, 0.0, 1.0)
        alone, p[single] = p[single], 0.0
        certain = alone == 1
        if certain.sum() > int(slopes):
            return Bounds(1.0, 1.0), np.zeros(len(p))
        log_spared = float(np.log1p(-alone[~certain]).sum())
        first, spared = (1.0, 0.0) if certain.any() else (-expm1(log_spared), float(np.exp(log_spared)))
        shared = p[layout.shared]
        # An event that many parts share loosens the upper bound until it is decided, so it comes early.
        order = np.argsort(-shared * np.diff(layout.first_use) ** 3.0, kind="stable").astype(np.int32)
        order = order[(shared[order] > 0) & (shared[order] < 1)]
        after = -np.expm1(np.append(np.cumsum(np.log1p(-shared[order])[::-1])[::-1], 0.0))
        sets, cases = room_for(layout, goal.steps)
        steps, beside = len(layout.use_part) * len(self.diagram), first / spared if spared else 0.0
        search = enumeration.search.for_steps(steps)
        lower, upper, count, made = search(layout, p, order, after, beside, goal, sets, cases)
        bounds = Bounds(min(first + spared * float(lower), 1.0), min(first + spared * float(upper), 1.0))
        if lower >= 1:
            bounds = Bounds(1.0, 1.0)
        if not slopes:
            return bounds, np.empty(0)
        birnbaum = spared * enumeration.birnbaum.for_steps(steps)(
            layout, p, order, after, sets, cases, count, made
        )
        if certain.any():
            birnbaum[single[certain]] = np.exp(log_spared) * (1 - upper)
        else:
            birnbaum[single] = (1 - bounds.upper) / (1 - alone)
        return bounds, np.clip(birnbaum, 0.0, 1.0)


def _with(row: Floats, event: int, probability: float) -> Floats:
    changed = row.copy()
    changed[event] = probability
    return changed
