"""Turns facts into the leaf probabilities that a sweep takes."""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from itertools import product, repeat
from math import prod

import numpy as np

from faultwatch_models.engine.dependence import MAX_ROWS, Facts, JointDistribution, LogicalDependence, Shocks
from faultwatch_models.engine.diagram import Ints
from faultwatch_models.engine.leaves.baselines import RateBaselines
from faultwatch_models.engine.leaves.common_cause import BetaGroups, SharedCauses
from faultwatch_models.engine.leaves.expansion import Expansion
from faultwatch_models.engine.leaves.learned import Learned, learned_for
from faultwatch_models.engine.leaves.shock_cases import TOO_MANY, ShockCases, shock_cases
from faultwatch_models.engine.leaves.shocks import MAX_OVERLAPS, ShockLeaves
from faultwatch_models.engine.passes.distances import OFF, ON, TRUE, Truth
from faultwatch_models.engine.results import Floats

_MAX_NODES_SWEPT = 50_000_000
_MANY_GROUPS = 2
_NODES_FOR_OVERLAPS = 200_000
_LEARNED_KEPT = 4


@dataclass(slots=True)
class State:
    """The leaves at one moment. Arrays are in the order of their events."""

    row: Floats
    """Each leaf's probability or, if only a range is known, the top of it."""
    truth: Truth
    least: Floats | None = None
    """The bottom of each range, if any leaf has one."""
    mixtures: list[tuple[Ints, Floats, Floats]] = field(default_factory=list)
    """Columns, weights and rows of each group that is not independent."""
    caveats: tuple[str, ...] = ()
    """For the user: why some probabilities are only ranges."""
    facts: Facts = field(default_factory=Facts)
    """The facts that it was made from."""
    shocks: ShockCases | None = None
    """What learned shared causes do to their members. It is the last of the mixtures."""

    def cases(self) -> Iterator[tuple[float, Floats, Floats]]:
        """Weighted rows of independent leaves: the bottom of each range, and the top."""
        for picks in product(*(range(len(weights)) for _, weights, _ in self.mixtures)):
            weight, most = 1.0, self.row.copy()
            least = most if self.least is None else self.least.copy()
            for pick, (columns, weights, rows) in zip(picks, self.mixtures, strict=True):
                weight *= float(weights[pick])
                least[columns] = most[columns] = rows[pick]
            if (shocks := self.shocks) and shocks.floors is not None:
                floor = shocks.floors[picks[-1]]
                if (floor != shocks.states[picks[-1]]).any():
                    least = least.copy()
                    least[shocks.columns] = np.minimum(shocks.rows_of(floor), most[shocks.columns])
            yield weight, least, most


class Leaves:
    """The events of one diagram, with their written probabilities and their groups."""

    def __init__(self, expansion: Expansion, events: tuple[str, ...], named: Set[str], nodes: int) -> None:
        definitions = expansion.model.events
        self.events, self._model = events, expansion.model
        self.index = {event: index for index, event in enumerate(events)}
        self.written = np.array([definitions[event].long_run_probability for event in events], np.float64)
        self.houses = [index for index, event in enumerate(events) if definitions[event].house is not None]
        groups = dict.fromkeys(expansion.dependences[e] for e in events if e in expansion.dependences)
        self.dependences = [
            (each.within(named), np.array([self.index[e] for e in each.events], np.int32)) for each in groups
        ]
        betas = {
            each: columns
            for each, columns in self.dependences
            if isinstance(each, SharedCauses) and each.beta is not None
        }
        self._betas = list(betas.items())
        self._beta_groups = BetaGroups(self._betas) if len(betas) >= _MANY_GROUPS else None
        self._other_groups = [(each, columns) for each, columns in self.dependences if each not in betas]
        self.guessed_causes = [
            column
            for each, columns in self.dependences
            if isinstance(each, SharedCauses) and each.group.guess
            for column in columns[len(each.group.members) :].tolist()
        ]
        """They are statistics and not structure, so no margin counts them."""
        pairs = [
            (self.index[degraded], self.index[down])
            for degraded, down in expansion.down_events.items()
            if degraded in named
            and down in named
            and not isinstance(expansion.dependences.get(degraded), LogicalDependence)
            # A number that is not above that of down cannot have been meant to include it.
            and definitions[degraded].long_run_probability > definitions[down].long_run_probability
        ]
        self.down_columns = dict(pairs)
        """By the column of a `degraded` event, that of the `down` event which its probability includes."""
        self._most_rows = min(MAX_ROWS, _MAX_NODES_SWEPT // nodes)
        self._overlaps = min(MAX_OVERLAPS, max(_NODES_FOR_OVERLAPS // nodes, 4))
        self._learned: dict[Shocks, tuple[Learned | None, BetaGroups | None]] = {}
        self._last_cases: tuple[bytes, ShockCases] | None = None

    def learned(self, shocks: Shocks | None) -> Learned | None:
        """What of it concerns these leaves; None if nothing does."""
        return self._with_learned(shocks)[0]

    def shock_leaves(self, shocks: Shocks | None) -> ShockLeaves | None:
        return learned.shocks if (learned := self.learned(shocks)) else None

    def _with_learned(self, shocks: Shocks | None) -> tuple[Learned | None, BetaGroups | None]:
        if shocks is None:
            return None, self._beta_groups
        if (found := self._learned.get(shocks)) is None:
            learned = learned_for(shocks, self._model, self.events, self.dependences, self._overlaps)
            groups = BetaGroups(self._betas, learned.factors) if learned and self._beta_groups else None
            found = learned, groups or self._beta_groups
            # Copy on write, since other threads may be reading it.
            self._learned = dict([*self._learned.items(), (shocks, found)][-_LEARNED_KEPT:])
        return found

    def baselines(
        self, rates: Mapping[str, tuple[float, float]], events: Sequence[str], probabilities: Floats
    ) -> RateBaselines:
        """Those of rates by event. The rates give these events these long-run probabilities."""
        columns = np.fromiter(map(self.index.get, events, repeat(-1)), np.intp, len(events))
        row, is_leaf = self.written.copy(), columns >= 0
        row[columns[is_leaf]] = probabilities[is_leaf]
        return RateBaselines(rates, self.events, row)

    def updated_baselines(
        self,
        last: RateBaselines,
        rates: Mapping[str, tuple[float, float]],
        changed: Mapping[str, tuple[float, float]],
    ) -> RateBaselines:
        """The same, where only `changed` differ from the rates of `last`, which these leaves made."""
        row = last.row.copy()
        for event, (failure, repair) in changed.items():
            if (column := self.index.get(event)) is not None:
                row[column] = failure / (failure + repair)
        return RateBaselines(rates, self.events, row)

    def totals(self, facts: Facts) -> Floats:
        """Each event's long-run probability, shared causes included."""
        # `isinstance` is slow for an abstract base class.
        if type(facts.baselines) is RateBaselines and facts.baselines.events is self.events:
            row = facts.baselines.row.copy()
        elif facts.baselines:
            row = np.fromiter(map(facts.baselines.get, self.events, self.written.tolist()), np.float64)
        else:
            row = self.written.copy()
        for event, probability in facts.probabilities.items():
            if event in self.index:
                row[self.index[event]] = probability
        return row

    def independent(
        self,
        totals: Floats,
        parameters: Mapping[str, Floats | float] | None = None,
        shocks: Shocks | None = None,
    ) -> Floats:
        """Turn a row of totals, or many, into the leaves' own probabilities, in place.

        `shocks` gives updated betas. A member of a learned cause still includes that cause's part.
        """
        if degraded := list(self.down_columns):
            # The leaf of a `degraded` event keeps what its component's `down` event does not account for.
            either, down = totals[..., degraded], totals[..., list(self.down_columns.values())]
            totals[..., degraded] = np.divide(
                either - down, 1 - down, out=np.zeros_like(down), where=either > down
            )
        groups, (learned, beta_groups) = self.dependences, self._with_learned(shocks)
        if beta_groups and not parameters:
            beta_groups.make_independent(totals)
            groups = self._other_groups
        elif learned:
            parameters = {**(parameters or {}), **learned.factors}
        for dependence, columns in groups:
            totals[..., columns] = dependence.independent(totals[..., columns], parameters)
        return totals

    def state(self, facts: Facts, row: Floats | None = None, on: Floats | None = None) -> State:
        """`row` holds the leaves' own probabilities, and is overwritten. `on` holds the learned causes'."""
        row = self.independent(self.totals(facts), None, facts.shocks) if row is None else row
        cases = None
        if facts.shocks and (shocks := self.shock_leaves(facts.shocks)):
            cases = self._shock_cases(shocks, row, facts, on)
        state = State(row, np.zeros(len(row), np.uint8), facts=facts)
        true = [self.index[e] for events in (facts.observed, facts.forced) for e in events if e in self.index]
        joints = [
            (at, joint)
            for each, at in self.dependences
            if not (isinstance(each, SharedCauses) and facts.observed.isdisjoint(each.events))
            and not (cases and each in cases.groups)
            and (joint := each.joint(row[at], facts))
        ]
        for column in true:
            row[column], state.truth[column] = 1.0, TRUE
        for column in self.houses:
            state.truth[column] = ON if row[column] == 1 else OFF
        if joints:
            self._join(state, joints)
        if cases:
            state.shocks = cases
            state.mixtures.append((cases.columns, cases.weights, cases.rows))
            row[cases.columns] = np.minimum(np.maximum(cases.weights @ cases.rows, cases.own), 1.0)
            if cases.floors is not None:
                state.caveats += (TOO_MANY,)
        return state

    def _shock_cases(self, shocks: ShockLeaves, row: Floats, facts: Facts, on: Floats | None) -> ShockCases:
        """While no member is out, they follow from the members' rates alone, which few changes alter."""
        if on is None and facts.observed.isdisjoint(shocks.events) and facts.forced.isdisjoint(shocks.events):
            members, last = row[shocks.columns].tobytes(), self._last_cases
            if last is None or last[0] != members or last[1].leaves is not shocks:
                last = self._last_cases = members, shock_cases(shocks, self._model, row, facts, ())
            return last[1]
        failing = [
            (each, at)
            for each, at in (self.dependences if facts.observed else ())
            if isinstance(each, SharedCauses) and not facts.observed.isdisjoint(each.events)
        ]
        return shock_cases(shocks, self._model, row, facts, failing, on)

    def _join(self, state: State, joints: list[tuple[Ints, JointDistribution]]) -> None:
        ranges = []
        for columns, joint in joints:
            true = state.truth[columns] == TRUE
            for event, truth in joint.truth.items():
                state.truth[self.index[event]] = truth
            room = self._most_rows // prod(len(weights) for _, weights, _ in state.mixtures)
            if joint.weights is not None and joint.rows is not None and len(joint.weights) <= max(room, 1):
                rows = np.where(true, 1.0, joint.rows)
                state.mixtures.append((columns, joint.weights, rows))
                state.row[columns] = np.where(true, 1.0, np.minimum(joint.weights @ rows, 1.0))
                continue
            state.row[columns] = np.where(true, 1.0, joint.most)
            if joint.least is not joint.most:
                ranges.append((columns, np.where(true, 1.0, joint.least)))
                if joint.caveat not in state.caveats:
                    state.caveats += (joint.caveat,)
        if ranges:
            state.least = state.row.copy()
            for columns, least in ranges:
                state.least[columns] = least
