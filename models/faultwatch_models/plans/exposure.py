"""The risk that tasks add to a tree while they are under way, at any time in a range.

Maintenance changes no other leaf's trajectory. So the risk that a set of tasks adds is one curve, whenever
they run, and a run of the plan only picks pieces of such curves. A Markov block is the exception: its curve
has each member out from the earliest start of a task that takes it out. Times here are seconds from now.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import compress

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.forecast.leaf_processes import Mask
from faultwatch_models.forecast.quadrature import panel_edges
from faultwatch_models.forecast.trajectories import Trajectories, batches
from faultwatch_models.forecast.windows import maintenance_column
from faultwatch_models.plans.needs import cut_off
from faultwatch_models.plans.schema import Task
from faultwatch_models.plans.stages import Indexes

CancelCheck = Callable[[], None]
"""Called often during long work. It may raise, to stop it."""

_GROWTH = 1.15
_MAX_STEPS = 3_000_000_000
_LEAST_CURVES = 64
_GAUSS = np.array([0.5 - 0.5 / 3**0.5, 0.5 + 0.5 / 3**0.5])


class TimeGrid:
    """Cells of time in which no window opens or closes, and every curve is close to a straight line."""

    def __init__(self, trees: Sequence[Trajectories], begin: float, end: float) -> None:
        begin = max(begin, 0.0)
        end = max(end, begin + 1)
        cuts = np.concatenate([[begin, end], *(trajectories.edges(begin, end) for trajectories in trees)])
        restarts = sorted({begin for each in trees if each.linked}.union(*(each.restarts for each in trees)))
        self.edges = panel_edges(
            16 * max(trajectories.fastest for trajectories in trees), _GROWTH, cuts, restarts
        )
        self.widths = np.diff(self.edges)
        self.nodes = (self.edges[:-1, None] + self.widths[:, None] * _GAUSS).ravel()
        self._cost = len(self.nodes) * sum(len(each.cases) * each.tree.forest.sweep_cost for each in trees)

    def affordable(self, most: int) -> int:
        """How many curves can be computed in a few seconds. It goes by size, so that results repeat."""
        return min(max(_MAX_STEPS // self._cost, _LEAST_CURVES), most)

    def cell(self, times: Floats) -> Indexes:
        return np.searchsorted(self.edges[1:-1], times, side="right")

    def integrals(self, curves: Floats) -> Floats:
        """From values at the nodes, for each curve and cell, the coefficients of its integral so far."""
        first, second = curves[:, ::2], curves[:, 1::2]
        mean, slope = (first + second) / 2, (second - first) * 3**0.5 / self.widths
        whole = mean * self.widths
        return np.stack(
            [np.cumsum(whole, axis=1) - whole, mean - slope * self.widths / 2, slope / 2], axis=-1
        )

    def between(self, integrals: Floats, curve: Indexes, start: Floats, end: Floats) -> Floats:
        """The integral of a curve between two times. What lies in the past counts for nothing."""

        def until(times: Floats) -> Floats:
            times = np.maximum(times, self.edges[0])
            cell = self.cell(times)
            terms, x = integrals[curve, cell], times - self.edges[cell]
            return np.asarray(terms[..., 0] + x * (terms[..., 1] + x * terms[..., 2]))

        return until(end) - until(start)


class Exposure:
    """The risk that sets of tasks add to one tree. A set is a row with a column for each task."""

    def __init__(
        self,
        trajectories: Trajectories,
        tasks: Sequence[Task],
        grid: TimeGrid,
        pulse: CancelCheck,
        starts: Floats | None = None,
    ) -> None:
        """`starts` has the earliest start of each task. Without it, that is the start of the grid."""
        self.trajectories, self.grid, self._pulse = trajectories, grid, pulse
        self._tasks, tree, situation = tasks, trajectories.tree, trajectories.situation
        # Tasks may cut off together what none does alone, so these columns are found for each set.
        further = cut_off(tree, situation, (name for task in tasks for name in task.takes_out))
        self._further = {name: maintenance_column(tree, name) for name in further}
        own = [{maintenance_column(tree, name) for name in task.takes_out} for task in tasks]
        self._columns = np.array(
            sorted(
                {column for each in (*own, self._further.values()) for column in each if column is not None}
            ),
            np.intp,
        )
        self._hits = np.array(
            [[column in each for column in self._columns.tolist()] for each in own], np.float32
        )
        earliest = np.zeros(len(tasks)) if starts is None else starts
        self._starts = [
            max(earliest[hit > 0 if hit.any() else slice(None)].min(), grid.edges[0]) for hit in self._hits.T
        ]
        self._curves: dict[bytes, Floats] = {}

    def _taken(self, task_sets: Mask) -> Mask:
        taken = task_sets.astype(np.float32) @ self._hits > 0
        if self._further:
            tree, situation = self.trajectories.tree, self.trajectories.situation
            distinct, which = np.unique(task_sets, axis=0, return_inverse=True)
            further = np.zeros((len(distinct), len(self._columns)), np.bool_)
            for row, running in zip(further, distinct, strict=True):
                out = (name for task in compress(self._tasks, running) for name in task.takes_out)
                columns = {self._further.get(name) for name in cut_off(tree, situation, out)}
                row[:] = [column in columns for column in self._columns.tolist()]
            taken |= further[which.ravel()]
        return taken

    def added(self, task_sets: Mask) -> Floats:
        """For each set of tasks, what it adds to the top's probability at each node of the grid."""
        taken = np.vstack([np.zeros((1, len(self._columns)), np.bool_), self._taken(task_sets)])
        keys = [row.tobytes() for row in taken]
        if new := {key: row for key, row in zip(keys, taken, strict=True) if key not in self._curves}:
            self._curves.update(zip(new, self._sweep(list(new.values())), strict=True))
        curves = np.array([self._curves[key] for key in keys])
        return np.asarray(curves[1:] - curves[0])

    def _sweep(self, taken: Sequence[Mask]) -> Floats:
        trajectories, nodes = self.trajectories, self.grid.nodes
        curves = np.zeros((len(taken), len(nodes)))
        for case in trajectories.cases:
            for part in batches(trajectories, len(nodes)):
                t = nodes[part]
                free, held = trajectories.free(case, t), trajectories.forced(t)
                others = held[:, self._columns]
                for curve, chosen in zip(curves, taken, strict=True):
                    self._pulse()
                    held[:, self._columns] = others | chosen
                    since = {
                        trajectories.tree.events[self._columns[at]]: self._starts[at]
                        for at in np.flatnonzero(chosen)
                    }
                    curve[part] += case.weight * trajectories.probability(free, t, held, since)
        return curves

    @cached_property
    def epochs(self) -> tuple[Floats, Mask]:
        """When what is true without the plan changes, and the true leaves in each stretch between."""
        trajectories, edges = self.trajectories, self.grid.edges
        middles = edges[:-1] + self.grid.widths / 2
        true = np.vstack(
            [trajectories.likely_true(middles[part]) for part in batches(trajectories, len(middles))]
        )
        changes = np.flatnonzero((true[1:] != true[:-1]).any(axis=1)) + 1
        return np.concatenate([edges[:1], edges[changes], edges[-1:]]), true[np.append(0, changes)]

    def causes_outage(self, task_sets: Mask, epoch: Indexes) -> Mask:
        """For each set of tasks in its epoch, whether it makes the top true, with no further failure."""
        true, found = self.epochs[1], np.zeros(len(task_sets), np.bool_)
        for part in batches(self.trajectories, len(task_sets)):
            self._pulse()
            rows = true[epoch[part]]
            rows[:, self._columns] |= self._taken(task_sets[part])
            found[part] = self.trajectories.holds(rows, self._pulse)
        return found & ~self.trajectories.holds(true, self._pulse)[epoch]
