"""The chance of an outage, from a Markov chain over some leaves that stops at the first outage.

With every changing leaf in the chain, and constant rates, that is exact. Other leaves are averaged over in
each state, and begin outages at their mean rate there: a Markov-modulated Poisson process.

The chain takes the leaves whose failures see the most repeated outages, as many as a fixed amount of work
allows, and fewer for the metrics. Where under 1% of outages repeat another, none is needed. The others
begin outages at the rate w/(1 - P), where w sums Birnbaum * failure rate * (1 - q), with each q lowered to
its value given no outage so far. With NOT or XOR, w counts each failure and each repair that turns the top
on. The edge of a window that raises P by d begins an outage with the chance d/(1 - P).

Learned repair times, relapses, Markov blocks and a `degraded` event without its `down` event enter as rates
that change with time, which is approximate. A block that is an outage by itself stops at its first failure.
With NOT, windows that open or close together count by their net effect, as does every event if the diagram
is very large, and an outage that a window interrupts can count again when it resumes.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.forest import ROUNDING
from faultwatch_models.engine.results import Floats
from faultwatch_models.forecast.clustering import Thinning, clustering
from faultwatch_models.forecast.crossings import binate_events
from faultwatch_models.forecast.leaf_processes import Case
from faultwatch_models.forecast.onsets import Onsets, hazard
from faultwatch_models.forecast.quadrature import panel_edges
from faultwatch_models.forecast.sojourns import LeafCurves
from faultwatch_models.forecast.trajectories import batches

_NEGLIGIBLE = 0.01
"""A share of outages that repeat others, below which no chain is solved."""
_GAUSS = np.array([0.5 - 0.5 / 3**0.5, 0.5 + 0.5 / 3**0.5])
_MAX_SQUARED = 80
"""States of a chain whose steps are taken by squaring a matrix."""
_STEPS, _SQUARED_STEPS = 16, 256
_GAMMA = 0.43586652150845900
"""Of the L-stable, diagonally implicit Runge-Kutta method of order 3 (Alexander 1977)."""
_THIRD = 1 / (2 * _GAMMA**2) - 2 / _GAMMA + 1
_SECOND = 1 / _GAMMA - 1 - 2 * _THIRD
_FIRST = 1 - _SECOND - _THIRD
"""One step of that method is a polynomial with these coefficients in the inverse of I − γ·step·Q."""


class Effort(NamedTuple):
    """Limits on the work. They go by size, so that results repeat."""

    always: int
    """So many changing leaves are all followed, whether or not their outages cluster."""
    entries: int
    """Of the chain's matrices, over all panels of time."""
    nodes: int
    """Of the diagram, over all sweeps."""
    growth: float
    """Of the panels, where rates change with time."""


class Chain(NamedTuple):
    leaves: list[int]
    edges: Floats
    """Of the panels of time, within each of which rates are taken as constant."""
    thinning: Thinning | None
    """For the other leaves."""
    exact: bool


def choose_chain(
    onsets: Onsets, case: Case, cuts: Floats, typical: LeafCurves, effort: Effort
) -> Chain | None:
    """The chain to solve; None if outages begin independently enough without one.

    `cuts` has the beginning, and then each end and each edge of a window.
    """
    trajectories, tree = onsets.trajectories, onsets.trajectories.tree
    changing, required = trajectories.changing(case), trajectories.network_causes

    outages = trajectories.outage_columns

    def affordable(leaves: int, panels: int) -> bool:
        leaves += len(outages)
        sweeps = panels * len(trajectories.cases) << leaves
        cost = tree.forest.sweep_cost + 8 * len(tree.events)
        return sweeps << leaves <= effort.entries and sweeps * cost <= effort.nodes

    def panels() -> Floats:
        return panel_edges(trajectories.fastest, effort.growth, cuts, trajectories.restarts)

    found, horizon = None, float(cuts.max() - cuts[0])
    if len(changing) > effort.always:
        found = clustering(tree, typical, horizon)
        if found.excess[changing].sum() < _NEGLIGIBLE and not (required or outages):
            return None
    edges = np.unique(cuts) if trajectories.constant_rates else panels()
    steps = trajectories.hazard_steps
    finer = np.union1d(edges, steps[(edges[0] < steps) & (steps < edges[-1])])
    edges = finer if affordable(len(changing), len(finer) - 1) else edges
    if affordable(len(changing), len(edges) - 1) or not len(changing):
        exact = trajectories.constant_rates and trajectories.independent
        return Chain(changing.tolist() + outages, edges, None, exact)
    found, edges = found or clustering(tree, typical, horizon), panels()
    # With other leaves averaged over, only the net effect of a leaf in the chain can be seen.
    barred = set() if tree.forest.coherent else binate_events(tree)
    leaves = list(required)
    onsets.netted |= any(tree.events[leaf] in barred for leaf in leaves)
    for leaf in changing[np.argsort(-found.excess[changing], kind="stable")].tolist():
        if found.excess[leaf] < _NEGLIGIBLE / 100 or not affordable(len(leaves) + 1, len(edges) - 1):
            break
        if leaf not in leaves and tree.events[leaf] not in barred:
            leaves.append(leaf)
    if not tree.forest.coherent:
        return Chain(leaves + outages, edges, None, False)
    added = np.zeros(len(tree.events))
    added[changing] = found.added[changing]
    added[leaves] = 0.0
    start = trajectories.free(case, edges[:1]).q[0, : len(tree.events)]
    return Chain(leaves + outages, edges, Thinning(added, typical, start, edges[0]), False)


class FirstPassage:
    """A state has a bit for each leaf of the chain."""

    def __init__(self, onsets: Onsets, case: Case, chain: Chain) -> None:
        self._onsets, self._trajectories, self._case, self._chain = onsets, onsets.trajectories, case, chain
        states, masks = np.arange(1 << len(chain.leaves))[:, None], 1 << np.arange(len(chain.leaves))
        self._bits, self._neighbours = states & masks > 0, states ^ masks
        # The repair of a component that is down ends its degradation too, which is then no flip of its own.
        self._ended_by_repair = np.zeros(len(chain.leaves))
        for leaf in self._trajectories.degradations:
            if leaf.column in chain.leaves and leaf.down_column in chain.leaves:
                degraded, down = chain.leaves.index(leaf.column), chain.leaves.index(leaf.down_column)
                self._neighbours[self._bits[:, down], down] &= ~masks[degraded]
                self._ended_by_repair[degraded] = leaf.chain.failure

    def chances(self, ends: Floats) -> Floats:
        """The chance of an outage from the first edge until each of these, which are edges too."""
        trajectories, edges, leaves = self._trajectories, self._chain.edges, self._chain.leaves
        q = trajectories.free(self._case, edges[:1]).q[0, leaves]
        shares = np.where(self._bits, q, 1 - q).prod(axis=1)
        starts = [
            trajectories.probability(free, t, trajectories.forced(t)) for free, t in self._rows(edges[:1])
        ]
        jumps = {float(edges[0]): np.concatenate(starts)}
        if len(steps := trajectories.edges(edges[0], edges[-1])):
            found = np.concatenate([self._onsets.steps(free, t) for free, t in self._rows(steps)])
            jumps.update(zip(steps.tolist(), found.reshape(len(steps), -1), strict=True))
        chances = [0.0]
        for (start, end), panel in zip(pairwise(edges.tolist()), self._panels(), strict=True):
            lost = shares * jumps.get(start, 0.0)
            shares, absorbed = self._advance(shares - lost, *panel, end - start)
            chances.append(chances[-1] + lost.sum() + absorbed)
        return np.array(chances)[edges.searchsorted(ends)]

    def _rows(self, times: Floats) -> Iterator[tuple[LeafCurves, Floats]]:
        """In batches, a row for each time and state, in which the leaves of the chain are decided."""
        free, leaves = self._trajectories.free(self._case, times), self._chain.leaves
        at, state = np.divmod(np.arange(len(times) * len(self._bits)), len(self._bits))
        for part in batches(self._trajectories, len(at)):
            q, on, off = (each[at[part]] for each in free)
            q[:, leaves], on[:, leaves], off[:, leaves] = self._bits[state[part]], 0.0, 0.0
            yield LeafCurves(q, on, off), times[at[part]]

    def _panels(self) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For each panel and state: the top's probability, its rate by other leaves, and each bit's rate."""
        trajectories, (leaves, edges, thinning, exact) = self._trajectories, self._chain
        places = np.array([0.5]) if exact else _GAUSS
        times = (edges[:-1, None] + np.diff(edges)[:, None] * places).ravel()
        parts, factors = [], None if thinning is None else thinning.factors(times)
        for free, t in self._rows(times):
            sums = np.zeros((2, len(t)))
            for rows, weight, curves, flow in trajectories.with_held(free, t, trajectories.forced(t)):
                if factors is not None:
                    curves = curves._replace(
                        q=np.where(curves.q == 1, 1.0, curves.q * factors[np.searchsorted(times, t[rows])])
                    )
                top, rate = self._onsets.top_rates(curves)
                sums[:, rows] += weight * np.array([top, rate])
                sums[1, rows] += flow * top
            parts.append(np.maximum(sums, 0.0))
        p, rate = np.hstack(parts).reshape(2, len(edges) - 1, len(places), -1).mean(axis=2)
        q, on, off = (
            each[:, leaves].reshape(len(p), len(places), len(leaves)).mean(axis=1)
            for each in trajectories.free(self._case, times)
        )
        failure, repair = on / np.maximum(1 - q, 1e-300), off / np.maximum(q, 1e-300)
        if exact:
            failure[:], repair[:] = (each[leaves] for each in trajectories.long_run_rates)
        repair = np.maximum(repair - self._ended_by_repair, 0.0)
        for panel in range(len(p)):
            yield p[panel], rate[panel], np.where(self._bits, repair[panel], failure[panel])

    def _advance(
        self, shares: Floats, p: Floats, rate: Floats, flips: Floats, seconds: float
    ) -> tuple[Floats, float]:
        """The shares of the states that have seen no outage by the end of a panel, and the share absorbed."""
        up = p < 1 - ROUNDING
        fatal = np.where(up[self._neighbours], hazard(p[self._neighbours] - p[:, None], p[:, None]), 1.0)[up]
        fatal = np.clip(fatal, 0.0, 1.0)
        # The last state is the outage. No flip into a state that is out survives, so its place is immaterial.
        place, size = np.where(up, np.cumsum(up) - 1, -1), int(up.sum())
        rates = np.zeros((size + 1, size + 1))
        rates[np.arange(size)[:, None], place[self._neighbours[up]]] = flips[up] * (1 - fatal)
        rates[:-1, -1] = (flips[up] * fatal).sum(axis=1) + hazard(rate[up], p[up])
        after = _solve(rates, np.append(shares[up], shares[~up].sum()), seconds)
        shares = np.zeros(len(up))
        shares[up] = after[:-1]
        return shares, float(after[-1])


def _solve(rates: Floats, start: Floats, seconds: float) -> Floats:
    """The distribution after a time. Implicit steps cost the same however far apart the rates are."""
    small = len(rates) <= _MAX_SQUARED
    step = _GAMMA * seconds / (_SQUARED_STEPS if small else _STEPS)
    matrix = -step * rates.T
    np.fill_diagonal(matrix, 1 + step * rates.sum(axis=1))
    if small:
        inverse = np.linalg.inv(matrix)
        one_step = _FIRST * inverse + inverse @ (_SECOND * inverse + _THIRD * inverse @ inverse)
        return np.asarray(np.maximum(np.linalg.matrix_power(one_step, _SQUARED_STEPS) @ start, 0.0))
    from scipy.linalg import lu_factor, lu_solve

    factors, shares = lu_factor(matrix, overwrite_a=True, check_finite=False), start
    for _ in range(_STEPS):
        total = np.zeros(len(start))
        for coefficient in (_THIRD, _SECOND, _FIRST):
            total = lu_solve(factors, total + coefficient * shares, check_finite=False)
        shares = total
    return np.maximum(shares, 0.0)
