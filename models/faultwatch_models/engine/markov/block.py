"""A Markov block that is ready to solve, and what the status of its members says about its state."""

from collections import defaultdict
from collections.abc import Mapping, Set
from dataclasses import replace
from math import comb

import numpy as np

from faultwatch_models.engine.dependence import Facts, seen_false
from faultwatch_models.engine.markov.chain import evolve, stationary
from faultwatch_models.engine.markov.member_chain import (
    Distribution,
    Groups,
    MemberChain,
    Members,
    MemberState,
    StateSpace,
)
from faultwatch_models.engine.results import Floats
from faultwatch_models.schema.model import Model

# With a rate of exactly 0 or infinity, some states would no longer lead to the others.
_MIN_PROBABILITY, _MAX_PROBABILITY = 1e-30, 1 - 1e-15
# Seconds. A chain with held members may have states that it never returns to, so it is run until it settles.
_LONG_RUN = np.array([1e13])
# Each held member that can fail doubles the states.
_MAX_WEARING = 3


class CompiledBlock:
    """A Markov block, with states known by their position. It is immutable, so threads may share it."""

    def __init__(self, model: Model, name: str) -> None:
        self.definition = block = model.markov_blocks[name]
        self.leaf = next((key for key, event in model.events.items() if event.markov == name), None)
        self.members = frozenset(block.all_members)
        self.failed = np.array([state.failed for state in block.states.values()])
        self.is_observed = self.leaf is not None and not model.events[self.leaf].optional
        """Whether the block's own event has a component."""
        self.space = StateSpace(block)
        self._model = model
        self._index = {state: index for index, state in enumerate(block.states)}

    def rates(self, probabilities: Mapping[str, float], facts: Facts) -> Floats:
        """Between each two states, per second. An event's λ is that which gives its long-run probability."""
        rates = np.zeros((len(self._index),) * 2)
        for each in self.definition.transitions:
            if event := each.fails or each.repairs:
                _, rate = facts.rates.get(event) or self._model.events[event].rates or (0.0, 0.0)
                if each.fails:
                    q = min(max(probabilities[event], _MIN_PROBABILITY), _MAX_PROBABILITY)
                    rate *= q / (1 - q)
            else:
                rate = 1 / (each.mean or 0.0)
            rates[self._index[each.source], self._index[each.to]] += rate * each.times
        return rates

    def live(self, rates: Floats, facts: Facts) -> Floats:
        """The long-run distribution, given the members that are out."""
        if self.is_written(facts):
            return _weighted(stationary(rates), self._likelihood(facts))
        return self.by_state(self._settled(rates, facts, set()))

    def now(self, rates: Floats, facts: Facts) -> Distribution:
        """The distribution given also the members that are seen to work, if some state agrees with that."""
        working = self._working(facts)
        if not self.is_written(facts):
            return self._settled(rates, facts, working)
        out, likelihood = self._out(facts), self._likelihood(facts)
        if (stricter := (likelihood > 0) * self._chance_of(out, working & self.members)).any():
            likelihood = stricter
        if self.leaf in working and (likelihood * ~self.failed).any():
            likelihood = likelihood * ~self.failed
        groups = self.space.groups(lambda member: (member in out, member in working))
        suspects = sorted(self.members - out, key=working.__contains__)
        shares = {}
        for state, share in enumerate(_weighted(stationary(rates), likelihood).tolist()):
            down = self.space.downs[state]
            if isinstance(down, int):
                down = frozenset(suspects[: max(down - len(out), 0)])
            if share:
                shares[MemberState(state, down | out)] = share
        return Distribution(shares, groups)

    def chain(
        self,
        rates: Floats,
        facts: Facts,
        before: Distribution,
        held: Members,
        groups: Groups,
        wear: bool = True,
    ) -> MemberChain:
        """Without `wear`, or with many held, no held member fails."""
        wear = wear and len(held) <= _MAX_WEARING
        sizes = np.array(self.space.sizes)
        repairs = rates[(sizes[:, None] > sizes) & (rates > 0)]
        usual = float(repairs.min() if len(repairs) else rates.max())
        own = {member: facts.rates.get(member) or self._model.events[member].rates for member in self.members}
        pairs = {
            member: (pair[0] if wear else 0.0, pair[1]) if pair else (0.0, usual)
            for member, pair in own.items()
        }
        return MemberChain(self.space, rates, pairs, before, held, groups)

    def by_state(self, distribution: Distribution) -> Floats:
        shares = np.zeros(len(self.failed))
        for (state, _), share in distribution.shares.items():
            shares[state] += share
        return shares

    def is_written(self, facts: Facts) -> bool:
        """Whether the written chain covers the facts: no maintenance, and failures that it provides for."""
        out = self._out(facts)
        return not out or (
            out <= facts.observed and self.space.explains(out, self._working(facts) & self.members)
        )

    def must_have_failed(self, facts: Facts) -> bool:
        if self.leaf and facts.is_true(self.leaf):
            return True
        if self.is_written(facts):
            return not self._likelihood(facts)[~self.failed].any()
        if self.members & facts.forced and self.must_have_failed(replace(facts, forced=frozenset())):
            return True
        return bool(self.failed[self.space.fitting(self._out(facts))].all())

    def _working(self, facts: Facts) -> set[str]:
        return seen_false(self._model, [*self.members, *filter(None, [self.leaf])], facts)

    def _settled(self, rates: Floats, facts: Facts, working: Set[str]) -> Distribution:
        """The long run with members held out, given the rest of what is seen.

        Maintenance is no evidence, and nor is a failure that the written chain does not provide for.
        """
        out = self._out(facts)
        failures = out.intersection(facts.observed)
        evidence = (
            failures if self.space.explains(failures, self._working(facts) & self.members) else frozenset()
        )
        groups = self.space.groups(lambda member: (member in out, member in failures, member in working))
        first = self.space.fitting(frozenset())[0]
        origin = Distribution({MemberState(first, frozenset()): 1.0}, groups)
        for held in (out - evidence, out):
            chain = self.chain(rates, facts, origin, held, groups, wear=False)
            [shares] = evolve(chain.rates, chain.start, _LONG_RUN)
            shares *= [out - held <= each.down for each in chain.states]
            if shares.any():
                break
        agreeing = [np.array([working.isdisjoint(each.down) for each in chain.states])]
        if self.leaf in facts.observed:
            agreeing.insert(0, chain.failed)
        elif self.leaf in working:
            agreeing.append(~chain.failed)
        for agrees in agreeing:
            shares = shares * agrees if (shares * agrees).any() else shares
        found: dict[MemberState, float] = defaultdict(float)
        for (state, down), share in chain.distribution(shares / shares.sum()).shares.items():
            if self.leaf in facts.observed and not self.failed[state]:
                state = int(self.failed.argmax())
            found[MemberState(state, down | failures)] += share
        return Distribution(found, groups)

    @property
    def fails_only_by_members(self) -> bool:
        """False if some failed state looks like a working one, as when a failover sticks."""
        states = self.definition.states.values()

        def within(down: int | tuple[str, ...], other: int | tuple[str, ...]) -> bool:
            if isinstance(down, int) or isinstance(other, int):
                size, room = (each if isinstance(each, int) else len(each) for each in (down, other))
                return size <= room
            return set(down) <= set(other)

        return not any(within(a.down, b.down) for a in states for b in states if a.failed and not b.failed)

    def _out(self, facts: Facts) -> frozenset[str]:
        return frozenset(filter(facts.is_true, self.members))

    def _likelihood(self, facts: Facts) -> Floats:
        likelihood = self._chance_of(self._out(facts), frozenset())
        if self.leaf and facts.is_true(self.leaf):
            likelihood = self.failed * (likelihood if (likelihood * self.failed).any() else 1.0)
        return likelihood

    def _chance_of(self, out: Set[str], working: Set[str]) -> Floats:
        """The likelihood of this evidence in each state. In one that only counts, members are alike."""
        total, unknown = len(self.members), len(self.members) - len(out) - len(working)

        def chance(down: int | tuple[str, ...]) -> float:
            if isinstance(down, int):
                return comb(unknown, down - len(out)) / comb(total, down) if down >= len(out) else 0.0
            return float(out <= set(down) and working.isdisjoint(down))

        return np.array([chance(state.down) for state in self.definition.states.values()])


def _weighted(shares: Floats, likelihood: Floats) -> Floats:
    weights = shares * likelihood if (shares * likelihood).any() else likelihood
    return weights / float(weights.sum())
