"""The leaf of a Markov block over time. Its chain changes wherever a member's window opens or closes."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from math import prod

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
_Phases = tuple[Floats, list[tuple[Members, MemberChain]]]
"""When each phase begins; and for each, the members that are held, and the chain."""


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
        self.edges = edges[edges > 0]
        self._rates = block_rates(group.block, tree, facts)
        self.fastest = float(self._rates.sum(axis=1).max())
        self._now = group.block.now(self._rates, replace(facts, forced=self.members & facts.forced))
        self._known: dict[_Taken, _Phases] = {}
        self.caveats: list[str] = []
        self._phases(())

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
            which[at] -= phases[which[at]][0] != members
        for phase in np.unique(which).tolist():
            (own, chain), chosen = phases[phase], np.flatnonzero(which == phase)
            rows = evolve(chain.rates, chain.start, times[chosen] - starts[phase])
            if own == members:
                found[:, chosen] = figures_of(chain.rates, chain.failed, rows)
                continue
            for at, row in zip(chosen.tolist(), rows, strict=True):
                before = chain.distribution(row)
                groups = [part for group in before.groups for part in _split(group, members)]
                other = self._block.chain(self._rates, self._facts, before, members, groups)
                found[:, at] = figures_of(other.rates, other.failed, other.start)
        return LeafCurves(*found[:, inverse])

    def _phases(self, taken: _Taken) -> _Phases:
        if taken not in self._known:
            since = dict(taken)
            starts = np.unique([0.0, *self.edges, *since.values()])
            helds = [self._held(start, since) for start in starts.tolist()]
            phases: list[tuple[Members, MemberChain]] = []
            before = self._now
            for held, length in zip(helds, np.diff(starts, append=starts[-1]), strict=True):
                chain = self._chain(before, held, helds)
                phases.append((held, chain))
                before = chain.distribution(evolve(chain.rates, chain.start, np.array([length]))[0])
            self._known[taken] = starts, phases
        return self._known[taken]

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


def _split(group: Sequence[str], held: Members) -> list[list[str]]:
    parts = [name for name in group if name in held], [name for name in group if name not in held]
    return [part for part in parts if part]
