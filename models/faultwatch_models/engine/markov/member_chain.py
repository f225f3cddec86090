"""A block's chain extended by which members are down, so that some can be held out of service.

The written chain knows nothing of maintenance, and may have no state for what is seen, as when a cold spare
is down alone. Here the block is in the written state that best fits the members that are out, and moves as
that state does, except that a held member stays out. Meanwhile that member fails and is repaired at its own
rates, as it would under a gate, which decides whether it works when it comes back.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence, Set
from math import comb
from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.schema.sections.markov_blocks import MarkovBlock

Members = frozenset[str]
Groups = Sequence[Sequence[str]]
"""A partition of the members. Within a group, only the number that is down is followed."""


class MemberState(NamedTuple):
    state: int
    """The position of a written state."""
    down: Members
    """The members that have failed, held or not. Of each group, the first ones stand for any."""


class Distribution(NamedTuple):
    shares: Mapping[MemberState, float]
    groups: Groups


class StateSpace:
    """The written states of a block, and which of them fits a set of members that are out."""

    def __init__(self, block: MarkovBlock) -> None:
        states, index = block.states.values(), {name: at for at, name in enumerate(block.states)}
        self.members = block.all_members
        self.downs = [each.down if isinstance(each.down, int) else frozenset(each.down) for each in states]
        self.sizes = [down if isinstance(down, int) else len(down) for down in self.downs]
        self.failed = [each.failed for each in states]
        self.links = sorted({(index[each.source], index[each.to]) for each in block.transitions})
        self._steps = np.where(np.eye(len(index)), 0.0, np.inf)
        self._steps[tuple(np.transpose(self.links))] = 1.0
        for via in range(len(index)):
            self._steps = np.minimum(self._steps, self._steps[:, [via]] + self._steps[via])

    def groups(self, key: Callable[[str], Hashable]) -> Groups:
        """Members with one key are alike, unless the states tell members apart by name."""
        named = any(down and not isinstance(down, int) for down in self.downs)
        groups = defaultdict(list)
        for member in self.members:
            groups[member if named else key(member)].append(member)
        return list(groups.values())

    def fitting(self, out: Set[str]) -> list[int]:
        """The states that have just these members down or, if there is none, the most of them and no other.

        Without an exact fit, members that are enough to fail the block still fail it when more are out.
        """
        within = [state for state in range(len(self.downs)) if self._is_within(state, out)]
        if exact := [state for state in within if self.sizes[state] == len(out)]:
            return exact
        survived = {self.downs[state] for state in within if not self.failed[state]}
        within = [state for state in within if self.downs[state] not in survived] or within
        if not within:
            return [state for state, size in enumerate(self.sizes) if size == min(self.sizes)]
        most = max(self.sizes[state] for state in within)
        return [state for state in within if self.sizes[state] == most]

    def fit(self, state: int, out: Set[str]) -> int:
        """Where the block goes from a state when these are out. Taking more out ends no failure."""
        fitting = self.fitting(out)
        if self.failed[state] and self._is_within(state, out):
            fitting = [each for each in fitting if self.failed[each]] or [state]
        return min(fitting, key=lambda each: (self._steps[state, each], self.failed[each]))

    def explains(self, down: Set[str], working: Set[str]) -> bool:
        """Whether the written chain has these failures: alone, or in one stroke with unseen ones."""
        if any(size == len(down) and self._is_within(state, down) for state, size in enumerate(self.sizes)):
            return True
        for source, target in self.links:
            after = self.downs[target]
            if self._is_within(source, down) and self.sizes[source] < len(down):
                if isinstance(after, int):
                    if len(down) <= after <= len(self.members) - len(working):
                        return True
                elif down <= after and working.isdisjoint(after):
                    return True
        return False

    def _is_within(self, state: int, out: Set[str]) -> bool:
        down = self.downs[state]
        return down <= len(out) if isinstance(down, int) else down <= out


class MemberChain:
    """The chain while some members are held, over the states that it can reach from a distribution."""

    def __init__(
        self,
        space: StateSpace,
        rates: Floats,
        own_rates: Mapping[str, tuple[float, float]],
        before: Distribution,
        held: Members,
        groups: Groups,
    ) -> None:
        """`own_rates` has each member's λ and μ, for what the written chain does not provide for."""
        self._space, self._written, self._own_rates = space, rates, own_rates
        self._held, self._groups = held, groups
        start: dict[MemberState, float] = defaultdict(float)
        for (state, failures), share in before.shares.items():
            for down, chance in _regrouped(failures, before.groups, groups):
                start[self._enter(state, down)] += share * chance
        self.states = list(start)
        index, moves = {state: at for at, state in enumerate(self.states)}, []
        for source, origin in enumerate(self.states):
            for target, rate in self._moves(origin):
                if target not in index:
                    index[target] = len(self.states)
                    self.states.append(target)
                moves.append((source, index[target], rate))
        self.rates = np.zeros((len(index), len(index)))
        for source, reached, rate in moves:
            self.rates[source, reached] += rate
        np.fill_diagonal(self.rates, 0.0)
        self.start = np.array([start.get(each, 0.0) for each in self.states])
        self.failed = np.array([space.failed[each.state] for each in self.states])

    def distribution(self, shares: Floats) -> Distribution:
        pairs = zip(self.states, shares.tolist(), strict=True)
        return Distribution({state: share for state, share in pairs if share > 0}, self._groups)

    def _enter(self, state: int, down: Members) -> MemberState:
        return MemberState(self._space.fit(state, down | self._held), _first_of(self._groups, down))

    def _moves(self, origin: MemberState) -> Iterator[tuple[MemberState, float]]:
        (state, down), held, repaired = origin, self._held, set[str]()
        for target in np.flatnonzero(self._written[state]).tolist():
            for gained, lost, chance in self._changes(state, target, down | held):
                repaired |= lost
                after = (down | (gained - held)) - (lost - held)
                yield self._enter(target, after), self._written[state, target] * chance
        written, waiting = self._space.downs[state], down - held
        # A repair that waits for a held member's would never come.
        blocked = bool(repaired) and repaired <= held
        if isinstance(written, int):
            unwritten = waiting if not repaired and len(down | held) > written else frozenset()
        else:
            unwritten = waiting if blocked else waiting - written
        for member in sorted(unwritten):
            yield self._enter(state, down - {member}), self._own_rates[member][1]
        for member in sorted(held):
            failure, repair = self._own_rates[member]
            if rate := repair if member in down else failure:
                yield MemberState(state, _first_of(self._groups, down ^ {member})), rate

    def _changes(self, source: int, target: int, out: Members) -> Iterator[tuple[Members, Members, float]]:
        """The members that a transition fails and repairs, with the chance that it is those."""
        space, none = self._space, frozenset[str]()
        before, after = space.downs[source], space.downs[target]
        if not isinstance(after, int):
            known = out if isinstance(before, int) else before
            yield after - known, known - after, 1.0
        elif (more := after - space.sizes[source]) >= 0:
            up = [[member for member in group if member not in out] for group in self._groups]
            yield from ((chosen, none, chance) for chosen, chance in draws(up, more))
        else:
            down = [[member for member in group if member in out] for group in self._groups]
            yield from ((none, chosen, chance) for chosen, chance in draws(down, -more))


def draws(groups: Groups, count: int) -> Iterator[tuple[Members, float]]:
    """Each way in which so many members, drawn at random, can fall among groups, and its chance."""
    total = sum(map(len, groups))
    count = min(count, total)
    if count in (0, total):
        yield frozenset(member for group in groups for member in group if count), 1.0
        return
    first, rest = groups[0], total - len(groups[0])
    for own in range(max(count - rest, 0), min(count, len(first)) + 1):
        chance = comb(len(first), own) * comb(rest, count - own) / comb(total, count)
        for others, given in draws(groups[1:], count - own):
            yield others.union(first[:own]), chance * given


def _first_of(groups: Groups, down: Members) -> Members:
    return frozenset(member for group in groups for member in group[: len(down.intersection(group))])


def _regrouped(down: Members, old: Groups, new: Groups) -> Iterable[tuple[Members, float]]:
    found = {frozenset[str](): 1.0}
    for group in old:
        if count := len(down.intersection(group)):
            ways = list(draws([[member for member in part if member in group] for part in new], count))
            found = {some | more: p * chance for some, p in found.items() for more, chance in ways}
    return found.items()
