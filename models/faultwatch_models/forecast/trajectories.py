"""Each leaf's probability over time, from its present status. Times here are seconds from now."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import copy
from functools import reduce
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.forest import ROUNDING
from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.independent_rows import independent_rows
from faultwatch_models.forecast.leaf_processes import Case, LeafProcesses, Mask
from faultwatch_models.forecast.situation import Situation
from faultwatch_models.forecast.sojourns import LeafCurves, after_repair, under_repair
from faultwatch_models.forecast.unexplained import UnexplainedCourse
from faultwatch_models.forecast.windows import maintenance_column
from faultwatch_models.learning.hazard import EDGES

_CELLS_AT_ONCE = 200_000


class Part(NamedTuple):
    """Rows of independent leaves, for some of the times."""

    rows: Mask | slice
    weight: Floats | float
    curves: LeafCurves
    flow: Floats | float = 0.0
    """Times the top's probability, this is its term in the rate at which learned causes begin outages."""


def batches(trajectories: "Trajectories", count: int) -> Iterator[slice]:
    """Slices of rows that are few enough to stay in the processor's cache."""
    size = max(_CELLS_AT_ONCE // max(len(trajectories.tree.events), 1), 16)
    return (slice(first, first + size) for first in range(0, count, size))


class Trajectories:
    """The probability and the transition rates of every leaf of a tree, at any time to come."""

    def __init__(self, tree: CompiledTree, situation: Situation) -> None:
        self.tree, self.situation = tree, situation
        self._leaves = leaves = LeafProcesses(tree, situation)
        self.facts, self.baseline_facts, self.cases = leaves.facts, leaves.baseline_facts, leaves.cases
        self.windows, self.linked, self.fixed = leaves.windows, leaves.linked, leaves.fixed
        self.caveats, self.has_unfollowed_causes = leaves.caveats, leaves.has_unfollowed_causes
        self.degradations, self.symptoms = leaves.degradations, leaves.symptoms.names
        self._blocks, self._cause_outages = leaves.blocks, leaves.symptoms.outages
        self.outage_columns = [len(tree.events) + at for at in range(len(self._cause_outages))]
        """The columns that `free` adds after the leaves: for each cause, whether its outage still lasts."""
        self.unexplained = UnexplainedCourse.of(tree, situation.scenario)
        self._shocks = leaves.shocks
        self.has_shocks = leaves.shocks is not None
        self.independent = not (self.linked or self._cause_outages or self._shocks)
        """Whether one row of leaves describes a case at a moment."""

    @property
    def fastest(self) -> float:
        """No leaf changes at a rate much above this. It is zero if none changes at all."""
        moving = reduce(np.logical_or, (case.start != self._leaves.long_run for case in self.cases))
        rates = [
            self._leaves.speed[moving].max(initial=0.0),
            *(1 / onset.delay for onset in self._leaves.onsets.values()),
        ]
        rates += [
            repair.hazards[np.searchsorted(EDGES[1:], age) :].max()
            for repair, age in self._leaves.outages.values()
        ]
        rates += [leaf.chain.fastest for leaf in self.degradations]
        rates += [outage.fastest for outage in self._cause_outages]
        rates += [self.unexplained.speed] if self.unexplained else []
        rates += [self._shocks.fastest] if self._shocks else []
        return float(max([*rates, *(block.fastest for block in self._blocks)]))

    @property
    def restarts(self) -> list[float]:
        """The times from which a Markov block relaxes anew, as a member's window opens or closes."""
        return sorted({edge for block in self._blocks for edge in block.edges.tolist()})

    @property
    def smooth(self) -> bool:
        """False if a learned hazard, which changes in steps, is at work."""
        return not (self._leaves.outages or any(outage.learned for outage in self._cause_outages))

    @property
    def hazard_steps(self) -> Floats:
        """The times at which a learned hazard of repair changes."""
        ages = [age for _, age in self._leaves.outages.values()]
        ages += [outage.age for outage in self._cause_outages if outage.learned]
        return np.concatenate([[], *(EDGES - age for age in ages)])

    @property
    def constant_rates(self) -> bool:
        """Whether each leaf has two states, between which it moves at its `long_run_rates`."""
        lumped = any(leaf.down_column is None for leaf in self.degradations)
        changing = self._leaves.outages or self._leaves.onsets or self._blocks or self._cause_outages
        return not (changing or lumped or self._shocks)

    @property
    def long_run_rates(self) -> tuple[Floats, Floats]:
        return self._leaves.failure_rate, self._leaves.repair_rate

    @property
    def network_causes(self) -> list[int]:
        """The leaves that change with time, and act on others through a network."""
        return self._leaves.networks.causes

    def changing(self, case: Case) -> NDArray[np.intp]:
        """The leaves whose course is uncertain, and independent of the others and of maintenance."""
        chosen = (case.start * (1 - case.start) > 0) | (
            (self._leaves.speed > 0) & (case.start != self._leaves.long_run)
        )
        if self.linked:
            chosen[self.linked] = False
            chosen[self.network_causes + [each.column for each in self._blocks if not each.has_windows]] = (
                True
            )
        return np.flatnonzero(chosen)

    def until_outage(self, begin: float) -> "Trajectories":
        """The same, except that from `begin` on, a Markov block that is an outage by itself stays failed."""
        if not (self._blocks and self.tree.forest.coherent):
            return self
        rows = np.tile(1.0 * (self.fixed & (self._leaves.start == 1)), (len(self._blocks), 1))
        rows[np.arange(len(rows)), [block.column for block in self._blocks]] = 1.0
        stopped = copy(self)
        stopped._blocks = [
            block.absorbing(begin) if top == 1 else block
            for block, top in zip(self._blocks, self.tree.sweep(rows), strict=True)
        ]
        return stopped

    def has_block_member(self, components: Iterable[str]) -> bool:
        """Whether maintenance of any of these takes out a member of a Markov block."""
        columns = {maintenance_column(self.tree, component) for component in components}
        return any(columns.intersection(self._leaves.columns(block.members)) for block in self._blocks)

    def edges(self, begin: float, end: float) -> Floats:
        """When any window opens or closes, strictly between two times."""
        if not self.windows:
            return np.empty(0)
        edges = np.unique(np.concatenate(list(self.windows.values())))
        return edges[(begin < edges) & (edges < end)]

    def free(self, case: Case, t: Floats) -> LeafCurves:
        """A row for each time, as if there were no maintenance. `with_held` adds what depends on that."""
        moved = -np.expm1(np.multiply.outer(-t, self._leaves.speed))
        q = np.minimum(case.start * (1 - moved) + self._leaves.long_run * moved, 1.0)
        curves = LeafCurves(q, self._leaves.failure_rate * (1 - q), self._leaves.repair_rate * q)

        def put(columns: int | list[int], own: LeafCurves) -> None:
            for whole, part in zip(curves, own, strict=True):
                whole[:, columns] = part

        for leaf in self.degradations:
            put(leaf.column, leaf.curves(case.start, t))
        for at, (repair, age) in self._leaves.outages.items():
            if case.start[at] == 1:
                put(
                    at,
                    under_repair(repair, age, self._leaves.failure_rate[at], self._leaves.repair_rate[at], t),
                )
        if columns := list(self._leaves.onsets):
            onsets = np.array(list(self._leaves.onsets.values())).T
            put(
                columns,
                after_repair(
                    onsets, self._leaves.failure_rate[columns], self._leaves.repair_rate[columns], t
                ),
            )
        for block in self._blocks:
            if not block.has_windows:
                put(block.column, block.curves(t, frozenset(), {}))
        more = [outage.curves(t) for outage in self._cause_outages]
        if self._shocks:
            more.append(self._shocks.curves(case.episodes, t))
        if more:
            return LeafCurves(*(np.column_stack(parts) for parts in zip(curves, *more, strict=True)))
        return curves

    def forced(self, t: Floats, side: Literal["left", "right"] = "right") -> Mask:
        """Which leaves maintenance holds true at each time or, on the left, just before it."""
        mask = np.zeros((len(t), len(self._leaves.start)), np.bool_)
        for column, edges in self.windows.items():
            mask[:, column] = edges.searchsorted(t, side) & 1
        return mask

    def with_held(
        self, free: LeafCurves, t: Floats, held: Mask, taken: Mapping[str, float] = {}
    ) -> Iterator[Part]:
        """The leaves, with those of `held` true.

        `taken` says since when events are held beyond their windows, which matters to a Markov block.
        """
        if not self._shocks:
            yield from (
                Part(*each) for each in independent_rows(self._leaves, self._blocks, free, t, held, taken)
            )
            return
        first = len(self.tree.events) + len(self._cause_outages)
        leaves, episodes = (
            LeafCurves(*(each[:, part] for each in free)) for part in (slice(first), slice(first, None))
        )
        for share, flow, given in self._shocks.parts(leaves, episodes):
            for rows, weight, curves in independent_rows(self._leaves, self._blocks, given, t, held, taken):
                yield Part(rows, weight * share[rows], curves, weight * flow[rows])

    def probability(self, free: LeafCurves, t: Floats, held: Mask, taken: Mapping[str, float] = {}) -> Floats:
        """The probability of the top event at each time, in one case."""
        if self.independent:
            return self.tree.sweep(np.where(held, 1.0, free.q))
        total = np.zeros(len(t))
        for rows, weight, curves, _ in self.with_held(free, t, held, taken):
            total[rows] += weight * self.tree.sweep(curves.q)
        return np.where(total > 1 - ROUNDING, 1.0, total)

    def top(self, t: Floats) -> Floats:
        """The probability of the top event at each time."""
        total = np.zeros(len(t))
        for case in self.cases:
            for part in batches(self, len(t)):
                some = t[part]
                total[part] += case.weight * self.probability(self.free(case, some), some, self.forced(some))
        total = np.minimum(total, 1.0)
        return self.unexplained.added_to(total, t) if self.unexplained else total

    def holds(self, true: Mask, pulse: Callable[[], None] = lambda: None) -> Mask:
        """For each row of true leaves, whether the top event is true with no further failure."""
        tree = self.tree
        if not self.linked:
            return tree.forest.holds(true.astype(np.float64), tree.top)
        # Only the engine knows what a block's or a network's members imply.
        distinct, which = np.unique(true, axis=0, return_inverse=True)
        for row in distinct:
            pulse()
            events = {tree.events[column] for column in np.flatnonzero(row)}
            state = tree.state(Facts(forced=events - tree.order_events))
            row[self.linked] = state.row[self.linked] > 1 - ROUNDING
        return tree.forest.holds(distinct.astype(np.float64), tree.top)[which.ravel()]

    def likely_true(self, t: Floats, maintenance: bool = True) -> Mask:
        """At each time: the leaves in a window, and those that are true now and likelier than not to be so.

        A shared cause is never seen, so it counts only as a reason why a member is still down.
        Without `maintenance`, a window holds only what it has taken down already, and until it first ends.
        """
        observed, q = self._leaves.columns(self.facts.observed), np.zeros((len(t), len(self._leaves.start)))
        for case in self.cases:
            free = self.free(case, t).q
            own = free[:, : len(self.tree.events)]
            if shocks := self._shocks:
                own[:, shocks.columns] = shocks.marginals(
                    own[:, shocks.columns], free[:, -len(case.episodes) :]
                )
            for member in self._leaves.causes.keys() & observed:
                own[:, member] = 1 - (1 - own[:, [member, *self._leaves.causes[member]]]).prod(axis=1)
            q += case.weight * own
        now = self._leaves.start == 1
        now[observed + self._leaves.columns(self.tree.order_events)] = True
        for block in self._blocks:
            q[:, block.column] = block.curves(t, frozenset(), {}).q
        now[[cause for causes in self._leaves.causes.values() for cause in causes]] = False
        true = np.asarray(now & (q > 0.5))
        if maintenance:
            true |= self.forced(t)
        for column in self._leaves.down_by_work:
            true[:, column] |= t < self.windows[column][self.windows[column] > 0][0]
        if self._cause_outages:
            lasting = np.column_stack([outage.curves(t).q > 0.5 for outage in self._cause_outages])
            for row, states in zip(true, lasting, strict=True):
                row[self._leaves.symptoms.held_by(compress(self._cause_outages, states))] = True
        return true
