"""Tightens the bounds of a tree that has no exact diagram, for as long as the budget allows."""

from collections.abc import Iterator
from math import inf, log

import numpy as np

from faultwatch_models.engine.building.ordering import orders
from faultwatch_models.engine.building.program import Program, program_of, vote_sizes
from faultwatch_models.engine.building.truncated import OverBudget, TruncatedBuilder
from faultwatch_models.engine.building.union import union_bound
from faultwatch_models.engine.diagram import Diagram
from faultwatch_models.engine.graph import ALL, Graph
from faultwatch_models.engine.jit import work_time
from faultwatch_models.engine.passes import sweeps
from faultwatch_models.engine.results import Floats

_SMALL_MODULE = 20
_MAX_VOTES = 50_000
_FIRST_THRESHOLD = 1e-1
_MIN_THRESHOLD = 1e-250
_TIGHT_ENOUGH = 1e-9
_TRIAL_SHARE = 1 / 60
_TRIAL_THRESHOLD = 2e-4
_UNION_SHARE = 8
_NEAR_THE_UNION = 0.999
_MIN_PROBABILITY = 1e-6
"""Probabilities are kept this far from 0 and 1: what is certain at baseline may not be so live."""


def build_bounds(
    graph: Graph, modules: set[int], p: Floats, nodes: int, deadline: float, *, coherent: bool
) -> tuple[Diagram, Diagram | None]:
    """The upper bound and the lower, tightest at `p`; no lower if the upper is exact after all."""
    modules, p, seconds = (
        _small_modules(graph, modules),
        np.clip(p, _MIN_PROBABILITY, 1 - _MIN_PROBABILITY),
        deadline - work_time(),
    )
    union = None
    if coherent and len(graph.tops) == 1:
        union = union_bound(graph, modules, nodes // _UNION_SHARE, work_time() + seconds / 2)
    ceiling = sweeps.values.for_steps(len(union))(*union.arrays, p)[2 * union.tops[0]] if union else inf
    search = _Search(graph, modules, p, nodes, deadline, float(ceiling))
    search.run()
    # A union stays tight when events come true, so it wins a near tie.
    return union if union and search.lower and ceiling < 1.01 * search.highest else search.upper, search.lower


class _Attempt:
    """A variable order, and the results of its last truncated build."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.threshold = 10 * _FIRST_THRESHOLD
        self.weights = np.ones(len(program.left))
        """How much an error in each AND matters to the tops."""
        self.width, self.seconds, self.steps = inf, 1e-6, 1
        self.growth = 3.0
        """By how much the work grew for each tenth of the threshold."""

    def affordable(self, seconds: float) -> float:
        """By how many powers of ten the threshold can fall, with time to spare."""
        return log(max(0.7 * seconds, 1e-9) / self.seconds) / log(min(max(self.growth, 2.5), 5.0))


class _Search:
    """Looks for the order and the threshold that give the tightest bounds before the deadline."""

    def __init__(
        self, graph: Graph, modules: set[int], p: Floats, nodes: int, deadline: float, ceiling: float
    ) -> None:
        """`ceiling` is an upper bound that is known already, on the one top."""
        self.highest, self._ceiling = 1.0, ceiling
        self.upper = _constant(graph, 1)
        self.lower: Diagram | None = _constant(graph, 0)
        self._graph, self._modules, self._p, self._nodes, self._deadline = graph, modules, p, nodes, deadline
        self._width, self._finished = inf, False
        self._outer_variables = _outer_variables(graph, modules)

    def run(self) -> None:
        """Give each order a short trial, and the rest of the time to the one that did best."""
        start, attempts = work_time(), []
        trial = (self._deadline - start) * _TRIAL_SHARE
        for attempt in self._attempts():
            attempts.append(attempt)
            while attempt.seconds < trial or attempt.threshold > _TRIAL_THRESHOLD:
                is_cheap = attempt.growth < 1.3 and attempt.seconds < trial / 10
                if not self.refine(attempt, 2.0 if is_cheap else 1.0):
                    break
            if self._finished or work_time() > (2 * self._deadline + 3 * start) / 5:
                break
        best, stride = min(attempts, key=lambda each: each.width * each.seconds**0.5), 1.0
        while (decades := min(stride, best.affordable(self._deadline - work_time()))) > 0.2:
            if not self.refine(best, decades):
                stride = decades / 3

    def _attempts(self) -> Iterator[_Attempt]:
        sizes = np.sort(vote_sizes(self._graph))
        too_large = sizes[sizes.cumsum() > min(_MAX_VOTES, self._nodes)]
        largest_vote = max(int(too_large[0]) - 1, _SMALL_MODULE**2) if too_large.size else None
        for order in orders(self._graph, self._modules):
            yield _Attempt(program_of(self._graph, order, largest_vote))

    def refine(self, attempt: _Attempt, decades: float) -> bool:
        """Run again with a lower threshold. False if that did not fit, or can do no good."""
        program, threshold, start = attempt.program, attempt.threshold / 10**decades, work_time()
        if self._finished or threshold < _MIN_THRESHOLD:
            return False
        try:
            run = TruncatedBuilder(self._graph, program, self._p, threshold / attempt.weights, self._nodes)
            run.run(self._deadline, len(program.order) - self._outer_variables)
        except OverBudget:
            return False
        # The first term is the relative width; the second still falls while the lower bound is 0.
        bounds = [(low, min(high, self._ceiling)) for low, high in run.bounds]
        attempt.width = sum((high - low) / high + high - low for low, high in bounds if high)
        if attempt.width <= self._width or run.exact:
            self.highest = run.bounds[0][1]
            self._width, (lower, self.upper) = attempt.width, run.diagrams()
            self.lower = None if run.exact else lower
        self._finished = (
            run.exact or not run.cut or (self._width < _TIGHT_ENOUGH and run.steps > self._nodes / 64)
        )
        self._finished |= bounds[0][0] > _NEAR_THE_UNION * self._ceiling
        attempt.growth = (max(run.steps, 1) / attempt.steps) ** (1 / decades)
        attempt.threshold, attempt.steps = threshold, max(run.steps, 1)
        # Tight bounds give low weights, which give loose bounds; so no AND's own threshold may rise.
        attempt.weights = np.maximum(_weights(program, run.chances.tolist()), attempt.weights / 10**decades)
        attempt.seconds = max(work_time() - start, 1e-6)
        return True


def _weights(program: Program, chances: list[float]) -> Floats:
    """An error in one operand matters where the other is true. `chances` are the operands' upper bounds."""
    first = 1 + len(program.order)
    weights = [0.0] * (first + len(program.left))
    for top in program.tops:
        weights[top >> 1] = 1.0
    for op in range(len(program.left) - 1, -1, -1):
        left, right, both = program.left[op], program.right[op], chances[2 * (first + op)]
        for one, other in ((left, right), (right, left)):
            # Operands that share events tend to be true together.
            given = max(chances[other], both / chances[one] if chances[one] else 1.0)
            weights[one >> 1] += min(weights[first + op], 1.0) * (1.0 if op in program.brackets else given)
    return np.clip(weights[first:], 1e-30, 1.0)


def _small_modules(graph: Graph, modules: set[int]) -> set[int]:
    """A module is one variable of both bounds, so only those that are sure to be exact stay modules."""
    small, size = set(), [1] * len(graph.inputs)
    for node, inputs in enumerate(graph.inputs):
        if inputs:
            below = sum([size[each >> 1] for each in inputs])
            if node in modules and (
                below <= _SMALL_MODULE or (below == len(inputs) and graph.need[node] == ALL)
            ):
                small.add(node)
            else:
                size[node] = min(below, 1 << 30)
    return small


def _outer_variables(graph: Graph, modules: set[int]) -> int:
    """How many variables are in no module."""
    outer = {top >> 1 for top in graph.tops} - {0}
    for node in range(len(graph.inputs) - 1, 0, -1):
        if node in outer and node not in modules and graph.inputs[node]:
            outer.remove(node)
            outer.update(each >> 1 for each in graph.inputs[node])
    return len(outer)


def _constant(graph: Graph, value: int) -> Diagram:
    terminals = np.zeros(2, np.uint32)
    return Diagram(
        np.zeros(0, np.int32), np.full(1, 2, np.uint32), terminals, terminals, (value,) * len(graph.tops)
    )
