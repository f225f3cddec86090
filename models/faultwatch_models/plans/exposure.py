"""The risk that tasks add to a tree while they are under way, at any time in a range.

Maintenance changes no other leaf's trajectory. So the risk that a set of tasks adds is one curve, whenever
they run, and a run of the plan only picks pieces of such curves. A Markov block is the exception: its curve
has each member out from the earliest start of a task that takes it out. Times here are seconds from now.

In a long plan, each set is under way in only a few cells of time, and its curve is found only there.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.forecast.leaf_processes import Mask
from faultwatch_models.forecast.quadrature import panel_edges
from faultwatch_models.forecast.sojourns import LeafCurves
from faultwatch_models.forecast.trajectories import Trajectories, batches
from faultwatch_models.forecast.windows import maintenance_column
from faultwatch_models.plans.needs import cut_off
from faultwatch_models.plans.schema import Task
from faultwatch_models.plans.stages import Indexes, Stages, distinct_rows

CancelCheck = Callable[[], None]
"""Called often during long work. It may raise, to stop it."""

_GROWTH = 1.15
_MAX_STEPS = 3_000_000_000
_LEAST_CURVES = 64
_GAUSS = np.array([0.5 - 0.5 / 3**0.5, 0.5 + 0.5 / 3**0.5])


class CellRanges(NamedTuple):
    """For each set of tasks, the cells from the first to the last in which it is under way."""

    first: Indexes
    counts: Indexes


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

    def ranges(self, stages: Stages, begin: float) -> CellRanges:
        """`begin` is the start of the plan."""
        first = np.full(len(stages.task_sets), len(self.widths))
        last = np.zeros_like(first)
        np.minimum.at(first, stages.task_set, self.cell(begin + stages.start))
        np.maximum.at(last, stages.task_set, self.cell(begin + stages.end))
        return CellRanges(first, last - first + 1)

    def integrals(self, curves: Floats) -> Floats:
        """From values at the nodes, for each curve and cell, the coefficients of its integral so far."""
        terms = _cell_integrals(curves, self.widths)
        terms[..., 0] = np.cumsum(terms[..., 0], axis=1) - terms[..., 0]
        return terms

    def between(self, integrals: Floats, curve: Indexes, start: Floats, end: Floats) -> Floats:
        """The integral of a curve between two times. What lies in the past counts for nothing."""

        return self.pieces(lambda cell: integrals[curve, cell], start, end)

    def pieces(self, terms_at: Callable[[Indexes], Floats], start: Floats, end: Floats) -> Floats:
        """The same, where `terms_at` gives each piece's coefficients for a cell."""

        def until(times: Floats) -> Floats:
            times = np.maximum(times, self.edges[0])
            cell = self.cell(times)
            terms, x = terms_at(cell), times - self.edges[cell]
            return np.asarray(terms[..., 0] + x * (terms[..., 1] + x * terms[..., 2]))

        return until(end) - until(start)


def _cell_integrals(values: Floats, widths: Floats) -> Floats:
    """From the values at each cell's two nodes: its whole integral, and the coefficients of x and x²."""
    first, second = values[..., ::2], values[..., 1::2]
    mean, slope = (first + second) / 2, (second - first) * 3**0.5 / widths
    return np.stack([mean * widths, mean - slope * widths / 2, slope / 2], axis=-1)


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
            [[column in each for column in self._columns.tolist()] for each in own], np.bool_
        )
        earliest = np.zeros(len(tasks)) if starts is None else starts
        self._starts = [
            max(earliest[hit if hit.any() else slice(None)].min(), grid.edges[0]) for hit in self._hits.T
        ]
        self._curves: dict[bytes, Floats] = {}

    def _taken(self, task_sets: Mask) -> Mask:
        taken = np.zeros((len(task_sets), len(self._columns)), np.bool_)
        for task in np.flatnonzero(task_sets.any(axis=0) & self._hits.any(axis=1)):
            taken[:, self._hits[task]] |= task_sets[:, [task]]
        if self._further:
            tree, situation = self.trajectories.tree, self.trajectories.situation
            distinct, which = distinct_rows(task_sets)
            further = np.zeros((len(distinct), len(self._columns)), np.bool_)
            for row, running in zip(further, distinct, strict=True):
                out = (name for task in compress(self._tasks, running) for name in task.takes_out)
                columns = {self._further.get(name) for name in cut_off(tree, situation, out)}
                row[:] = [column in columns for column in self._columns.tolist()]
            taken |= further[which]
        return taken

    def added(self, task_sets: Mask) -> Floats:
        """For each set of tasks, what it adds to the top's probability at each node of the grid."""
        taken, count = self._taken(task_sets), len(self.grid.nodes)
        keys = [row.tobytes() for row in taken]
        if new := {key: row for key, row in zip(keys, taken, strict=True) if key not in self._curves}:
            which, node = np.divmod(np.arange(len(new) * count), count)
            curves = self._added_at(np.array(list(new.values())), which, node).reshape(len(new), count)
            self._curves.update(zip(new, curves, strict=True))
        return np.array([self._curves[key] for key in keys]).reshape(len(keys), count)

    def added_downtime(self, stages: Stages, begin: float) -> Floats:
        """For each run of a plan that starts at `begin`."""
        grid, (first, counts) = self.grid, self.grid.ranges(stages, begin)
        # An entry for each set and each cell of its range.
        offsets, task_set = np.cumsum(counts) - counts, np.repeat(np.arange(len(counts)), counts)
        cell = np.arange(len(task_set)) + (first - offsets)[task_set]
        nodes = np.column_stack([2 * cell, 2 * cell + 1]).ravel()
        values = self._added_at(self._taken(stages.task_sets), task_set.repeat(2), nodes)
        terms = _cell_integrals(values, grid.widths[cell])
        before = np.zeros(len(terms))
        for step in range(1, counts.max(initial=0)):
            at = offsets[counts > step] + step
            before[at] = before[at - 1] + terms[at - 1, 0]
        terms[:, 0] = before
        shifts = (offsets - first)[stages.task_set]
        pieces = grid.pieces(lambda cells: terms[shifts + cells], begin + stages.start, begin + stages.end)
        return np.bincount(stages.run, pieces, stages.runs).astype(np.float64)

    def _added_at(self, taken: Mask, which: Indexes, node: Indexes) -> Floats:
        """For each pair of a row of `taken` and a node. Sets that differ only in other trees are one."""
        count = len(self.grid.nodes)
        # The first row has nothing taken, and stays the first when they are sorted.
        rows, row_of = distinct_rows(np.vstack([np.zeros((1, len(self._columns)), np.bool_), taken]))
        codes, place = np.unique(
            np.concatenate([row_of[which + 1] * count + node, node]), return_inverse=True
        )
        with_tasks, without = self._sweep(rows, *np.divmod(codes, count))[place].reshape(2, len(node))
        return np.asarray(with_tasks - without)

    def _sweep(self, taken: Mask, which: Indexes, node: Indexes) -> Floats:
        trajectories, found = self.trajectories, np.zeros(len(node))
        # A Markov block must know since when its members are out, so a sweep has one such set.
        linked, link_of = distinct_rows(taken & np.isin(self._columns, trajectories.linked))
        names = [trajectories.tree.events[column] for column in self._columns]
        for part in batches(trajectories, len(self.grid.nodes)):
            t, here = self.grid.nodes[part], np.flatnonzero((part.start <= node) & (node < part.stop))
            held, links = trajectories.forced(t), link_of[which[here]]
            for case in trajectories.cases if len(here) else ():
                free = trajectories.free(case, t)
                for link in np.unique(links):
                    since = {names[at]: self._starts[at] for at in np.flatnonzero(linked[link])}
                    alike = here[links == link]
                    for pairs in (alike[some] for some in batches(trajectories, len(alike))):
                        self._pulse()
                        at = node[pairs] - part.start
                        mask, curves = held[at], LeafCurves(*(each[at] for each in free))
                        mask[:, self._columns] |= taken[which[pairs]]
                        found[pairs] += case.weight * trajectories.probability(curves, t[at], mask, since)
        return found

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
        true = self.epochs[1]
        taken, which = distinct_rows(self._taken(task_sets))
        codes, place = np.unique(which * len(true) + epoch, return_inverse=True)
        found = np.zeros(len(codes), np.bool_)
        for part in batches(self.trajectories, len(codes)):
            self._pulse()
            rows = true[codes[part] % len(true)]
            rows[:, self._columns] |= taken[codes[part] // len(true)]
            found[part] = self.trajectories.holds(rows, self._pulse)
        return found[place] & ~self._out_anyway[epoch]

    @cached_property
    def _out_anyway(self) -> Mask:
        """For each epoch."""
        return self.trajectories.holds(self.epochs[1], self._pulse)
