"""The leaf of a Markov block over time. Its chain changes wherever a member's window opens or closes."""

from collections.abc import Mapping, Sequence, Set
from copy import copy
from dataclasses import replace
from math import inf, prod
from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.markov.chain import evolve
from faultwatch_models.engine.markov.leaves import BlockLeaves
from faultwatch_models.engine.markov.member_chain import Distribution, MemberChain, Members
from faultwatch_models.engine.markov_solution import block_rates, figures_of
from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.sojourns import LeafCurves

_MAX_COMBINATIONS = 64
"""Of members that are told apart, in a block whose states only count them."""

_Taken = tuple[tuple[str, float], ...]


class _Phase(NamedTuple):
    """A stretch of time in which the same members are held."""

    held: Members
    chain: MemberChain
    absorbed: float
    """The chance of having stopped in an earlier phase. The chain is given that it has not."""


class BlockTrajectory:
    def __init__(
        self, group: BlockLeaves, tree: CompiledTree, facts: Facts, windows: Mapping[int, Floats]
    ) -> None:
        index, self._block, self._facts = tree.forest.leaves.index, group.block, facts
        self.column, self.members = index[group.events[0]], group.block.members
        self._windows = {
            member: windows[index[member]] for member in self.members if index[member] in windows
        }
        edges = np.unique(np.concatenate([[], *self._windows.values()]))
        self.edges, self.has_windows = edges[edges > 0], bool(self._windows)
        self._absorbing_from = inf
        self._rates = block_rates(group.block, tree, facts)
        self.fastest = float(self._rates.sum(axis=1).max())
        self._now = group.block.now(self._rates, replace(facts, forced=self.members & facts.forced))
        self._known: dict[_Taken, tuple[Floats, list[_Phase]]] = {}
        self.caveats: list[str] = []
        self._phases(())

    def absorbing(self, begin: float) -> "BlockTrajectory":
        """The same block, which from `begin` on never leaves a failed state."""
        stopped = copy(self)
        stopped._absorbing_from, stopped._known = begin, {}
        return stopped

    def curves(self, t: Floats, held: Set[str], taken: Mapping[str, float]) -> LeafCurves:
        """With these events held at each time. `taken` says since when some are, beyond their windows."""
        starts, phases = self._phases(
            tuple(sorted(each for each in taken.items() if each[0] in self.members))
        )
        times, inverse = np.unique(t, return_inverse=True)
        members, found = self.members.intersection(held), np.empty((3, len(times)))
        which = np.maximum(starts.searchsorted(times, "right") - 1, 0)
        # At the very edge of a window, the phase before it may be the one that is meant.
        for at in np.flatnonzero((times == starts[which]) & (which > 0)).tolist():
            which[at] -= phases[which[at]].held != members
        for index in np.unique(which).tolist():
            phase, chosen = phases[index], np.flatnonzero(which == index)
            rows = evolve(phase.chain.rates, phase.chain.start, times[chosen] - starts[index])
            if phase.held == members:
                found[:, chosen] = _figures(phase, rows)
                continue
            for at, row in zip(chosen.tolist(), rows, strict=True):
                before, absorbed = self._leave(phase, row, starts[index])
                groups = [part for group in before.groups for part in _split(group, members)]
                other = self._block.chain(self._rates, self._facts, before, members, groups)
                found[:, [at]] = _figures(_Phase(members, other, absorbed), other.start[None])
        return LeafCurves(*found[:, inverse])

    def _phases(self, taken: _Taken) -> tuple[Floats, list[_Phase]]:
        """When each phase begins, and the phases."""
        if taken not in self._known:
            since = dict(taken)
            starts = np.unique([0.0, *self.edges, *since.values(), self._absorbing_from])
            starts = starts[starts < inf]
            helds = [self._held(start, since) for start in starts.tolist()]
            phases, before, absorbed = list[_Phase](), self._now, 0.0
            for start, length, held in zip(starts, np.diff(starts, append=starts[-1]), helds, strict=True):
                chain = self._chain(before, held, helds)
                if start >= self._absorbing_from:
                    chain.rates[chain.failed] = 0.0
                phases.append(_Phase(held, chain, absorbed))
                [shares] = evolve(chain.rates, chain.start, np.array([length]))
                before, absorbed = self._leave(phases[-1], shares, start)
            self._known[taken] = starts, phases
        return self._known[taken]

    def _leave(self, phase: _Phase, shares: Floats, start: float) -> tuple[Distribution, float]:
        """What the next phase starts from, and the chance of having stopped."""
        _, chain, absorbed = phase
        if start >= self._absorbing_from:
            absorbed += (1 - absorbed) * min(float(shares @ chain.failed), 1.0)
            if (working := shares * ~chain.failed).any():
                shares = working / working.sum()
        return chain.distribution(shares), absorbed

    def _held(self, time: float, since: Mapping[str, float]) -> Members:
        scheduled = [name for name, edges in self._windows.items() if edges.searchsorted(time, "right") & 1]
        return frozenset(scheduled).union(name for name, start in since.items() if start <= time)

    def _chain(self, before: Distribution, held: Members, helds: list[Members]) -> MemberChain:
        space = self._block.space
        groups = space.groups(lambda member: tuple(member in each for each in helds))
        if prod(len(group) + 1 for group in groups) > _MAX_COMBINATIONS:
            fewer = space.groups(lambda member: (member in held, member in self._facts.observed))
            if len(fewer) < len(groups):
                groups = fewer
                self.caveats = [
                    "a Markov block has too many members with windows to tell apart, so those that are in "
                    "service are taken to be alike"
                ]
        return self._block.chain(self._rates, self._facts, before, held, groups)


def _figures(phase: _Phase, rows: Floats) -> Floats:
    figures = (1 - phase.absorbed) * np.array(figures_of(phase.chain.rates, phase.chain.failed, rows))
    figures[0] = np.minimum(figures[0] + phase.absorbed, 1.0)
    return figures


def _split(group: Sequence[str], held: Members) -> list[list[str]]:
    parts = [name for name in group if name in held], [name for name in group if name not in held]
    return [part for part in parts if part]
