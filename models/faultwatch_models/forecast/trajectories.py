"""Each leaf's probability over time, from its present status. Times here are seconds from now."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import product
from math import prod
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.forest import ROUNDING
from faultwatch_models.engine.leaves.common_cause import SharedCauses
from faultwatch_models.engine.markov.leaves import BlockLeaves
from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.common_cause import Explanation, explanations
from faultwatch_models.forecast.dependent_leaves import NetworkTrajectories
from faultwatch_models.forecast.markov_blocks import BlockTrajectory
from faultwatch_models.forecast.situation import Situation
from faultwatch_models.forecast.sojourns import LeafCurves, after_repair, under_repair
from faultwatch_models.learning.estimates import FailureHazard
from faultwatch_models.learning.hazard import EDGES, RepairTimes
from faultwatch_models.risk import facts_of
from faultwatch_models.status.condition import Status
from faultwatch_models.status.observation import DEFAULT_WINDOW
from faultwatch_models.status.periods import Periods

Mask = NDArray[np.bool_]

MAX_CASES = 64


class Case(NamedTuple):
    """One explanation of the present status, given which the leaves are independent."""

    weight: float
    start: Floats


class _ModelRates(NamedTuple):
    repair_rates: Floats
    """Zero for a leaf that has none."""
    scheduled: list[int]
    """The leaves that are true in maintenance, and only then."""


_MODEL_RATES: WeakKeyDictionary[CompiledTree, _ModelRates] = WeakKeyDictionary()


def _model_rates(tree: CompiledTree) -> _ModelRates:
    if tree not in _MODEL_RATES:
        events = [tree.model.events[name] for name in tree.events]
        _MODEL_RATES[tree] = _ModelRates(
            np.array([rates[1] if (rates := event.rates) else 0.0 for event in events]),
            [column for column, event in enumerate(events) if event.when == "maintenance"],
        )
    return _MODEL_RATES[tree]


def _held_true(curves: LeafCurves, held: Mask) -> LeafCurves:
    if not held.any():
        return curves
    return LeafCurves(np.where(held, 1.0, curves.q), curves.on * ~held, curves.off * ~held)


def maintenance_column(tree: CompiledTree, component: str) -> int | None:
    """The leaf that a component's maintenance makes true."""
    events = tree.triggers.get(component, {})
    event = events.get("maintenance") or events.get("down")
    return None if event is None else tree.forest.leaves.index[event]


class Trajectories:
    """The probability and the transition rates of every leaf of a tree, at any time to come."""

    def __init__(self, tree: CompiledTree, situation: Situation) -> None:
        self.tree, self.situation = tree, situation
        self.caveats: list[str] = []
        """Notes on the leaves whose trajectories are approximate."""
        self._leaves = leaves = tree.forest.leaves
        self._repair_rate = _model_rates(tree).repair_rates.copy()
        baselines, rates = dict(situation.scenario.baselines), dict(situation.scenario.rates)
        rates |= {event: estimate.rates for event, estimate in situation.estimates.items()}
        for event, (failure, repair) in rates.items():
            if event in leaves.index:
                baselines[event] = failure / (failure + repair)
                self._repair_rate[leaves.index[event]] = repair
        self.baseline_facts = Facts(baselines, rates=rates)
        supposed = situation.scenario.supposed_rates
        facts = facts_of(tree, situation.scenario)
        self.facts = facts = replace(facts, baselines=baselines, rates={**rates, **supposed})
        self._estimates = {
            event: each for event, each in situation.estimates.items() if event not in supposed
        }
        self._long_run = leaves.independent(leaves.totals(facts))
        self._repair_rate[self._columns(facts.probabilities)] = 0.0
        for event in supposed.keys() & leaves.index.keys():
            self._repair_rate[leaves.index[event]] = supposed[event][1]
        self._repair_rate[self._long_run == 1] = 0.0
        scheduled = _model_rates(tree).scheduled
        self._long_run[scheduled] = self._repair_rate[scheduled] = 0.0
        self._start = self._long_run.copy()
        self._outages: dict[int, tuple[RepairTimes, float]] = {}
        self._onsets: dict[int, FailureHazard] = {}
        self._read_health()
        self.windows = self._read_windows()
        """By leaf, the times at which maintenance starts and ends, in turn."""
        self.linked: list[int] = []
        """The leaves of Markov blocks and networks, with their members."""
        self._blocks: list[BlockTrajectory] = []
        self._networks = NetworkTrajectories([], [], tree, facts)
        self._causes: dict[int, list[int]] = {}
        """The shared causes of each member of a common-cause group."""
        choices = self._read_dependences()
        self._speed = self._repair_rate / (1 - np.where(self._repair_rate > 0, self._long_run, 0.0))
        self._failure_rate = self._speed * self._long_run
        self.fixed: Mask = self._speed == 0
        self.fixed[[block.column for block in self._blocks]] = False
        if tree.order_events:
            self._treat_priority_and_as_and()
        self.cases = [self._case(picks) for picks in product(*choices)]

    @property
    def fastest(self) -> float:
        """No leaf changes at a rate much above this. It is zero if none changes at all."""
        moving = np.any([case.start != self._long_run for case in self.cases], axis=0)
        rates = [self._speed[moving].max(initial=0.0), *(1 / onset.delay for onset in self._onsets.values())]
        rates += [
            repair.hazards[np.searchsorted(EDGES[1:], age) :].max() for repair, age in self._outages.values()
        ]
        return float(max([*rates, *(block.fastest for block in self._blocks)]))

    @property
    def restarts(self) -> Floats:
        """The times from which a Markov block relaxes anew, as a member's window opens or closes."""
        return np.unique(np.concatenate([[], *(block.edges for block in self._blocks)]))

    @property
    def smooth(self) -> bool:
        """False if a learned hazard, which changes in steps, is at work."""
        return not self._outages

    def has_block_member(self, components: Iterable[str]) -> bool:
        """Whether maintenance of any of these takes out a member of a Markov block."""
        columns = {maintenance_column(self.tree, component) for component in components}
        return any(columns.intersection(self._columns(block.members)) for block in self._blocks)

    def edges(self, begin: float, end: float) -> Floats:
        """When any window opens or closes, strictly between two times."""
        edges = np.unique(np.concatenate([[], *self.windows.values()]))
        return edges[(begin < edges) & (edges < end)]

    def free(self, case: Case, t: Floats) -> LeafCurves:
        """A row for each time, as if there were no maintenance. `with_held` adds blocks and networks."""
        moved = -np.expm1(np.multiply.outer(-t, self._speed))
        q = np.minimum(case.start * (1 - moved) + self._long_run * moved, 1.0)
        curves = LeafCurves(q, self._failure_rate * (1 - q), self._repair_rate * q)

        def put(columns: int | list[int], own: LeafCurves) -> None:
            for whole, part in zip(curves, own, strict=True):
                whole[:, columns] = part

        for at, (repair, age) in self._outages.items():
            if case.start[at] == 1:
                put(at, under_repair(repair, age, self._failure_rate[at], self._repair_rate[at], t))
        if columns := list(self._onsets):
            onsets = np.array(list(self._onsets.values())).T
            put(columns, after_repair(onsets, self._failure_rate[columns], self._repair_rate[columns], t))
        return curves

    def forced(self, t: Floats, side: Literal["left", "right"] = "right") -> Mask:
        """Which leaves maintenance holds true at each time or, on the left, just before it."""
        mask = np.zeros((len(t), len(self._start)), np.bool_)
        for column, edges in self.windows.items():
            mask[:, column] = edges.searchsorted(t, side) & 1
        return mask

    def with_held(
        self, free: LeafCurves, t: Floats, held: Mask, taken: Mapping[str, float] = {}
    ) -> Iterator[tuple[Mask | slice, Floats | float, LeafCurves]]:
        """The leaves, with those of `held` true. Each part gives the times that it is for, and its weight.

        `taken` says since when events are held beyond their windows, which matters to a Markov block.
        """
        if not self.linked:
            yield slice(None), 1.0, _held_true(free, held)
            return
        ending = self._networks.ending
        still_out = np.maximum(1 - (1 - free.q[:, ending]) / (1 - self._long_run[ending]), 0.0)
        for pattern in np.unique(held[:, self.linked], axis=0):
            rows = (held[:, self.linked] == pattern).all(axis=1)
            events = frozenset(self.tree.events[column] for column in np.compress(pattern, self.linked))
            curves = LeafCurves(*(each[rows] for each in free))
            for block in self._blocks:
                for whole, part in zip(curves, block.curves(t[rows], events, taken), strict=True):
                    whole[:, block.column] = part
            for weight, row in self._networks.rows(events, still_out[rows]):
                curves.q[:, self._networks.columns] = row
                yield rows, weight, _held_true(curves, held[rows])

    def probability(self, free: LeafCurves, t: Floats, held: Mask, taken: Mapping[str, float] = {}) -> Floats:
        """The probability of the top event at each time, in one case."""
        if not self.linked:
            return self.tree.sweep(np.where(held, 1.0, free.q))
        total = np.zeros(len(t))
        for rows, weight, curves in self.with_held(free, t, held, taken):
            total[rows] += weight * self.tree.sweep(curves.q)
        return np.where(total > 1 - ROUNDING, 1.0, total)

    def likely_true(self, t: Floats) -> Mask:
        """At each time: the leaves in a window, and those that are true now and likelier than not to be so.

        A shared cause is never seen, so it counts only as a reason why a member is still down.
        """
        observed, q = self._columns(self.facts.observed), np.zeros((len(t), len(self._start)))
        for case in self.cases:
            own = self.free(case, t).q
            for member in self._causes.keys() & observed:
                own[:, member] = 1 - (1 - own[:, [member, *self._causes[member]]]).prod(axis=1)
            q += case.weight * own
        now = self._start == 1
        now[observed + self._columns(self.tree.order_events)] = True
        for block in self._blocks:
            q[:, block.column] = block.curves(t, frozenset(), {}).q
        now[[cause for causes in self._causes.values() for cause in causes]] = False
        return np.asarray((now & (q > 0.5)) | self.forced(t))

    def _columns(self, events: Iterable[str]) -> list[int]:
        return [self._leaves.index[event] for event in events if event in self._leaves.index]

    def _read_health(self) -> None:
        situation, index, well = self.situation, self._leaves.index, list[str]()
        for component, events in self.tree.triggers.items():
            if (condition := situation.scenario.conditions.get(component)) is None:
                continue
            if condition.health is Status.UP:
                well += events.values()
            elif condition.health is Status.DEGRADED and "down" in events:
                well.append(events["down"])
        for event in well:
            if (estimate := self._estimates.get(event)) and estimate.pool.relapse_share:
                self._onsets[index[event]] = estimate.onset
        # What went down inside a window is held true by that window, and comes back with its end.
        self._well = self._columns([*well, *(self.facts.forced & self.facts.since.keys())])
        self._start[self._well] *= self._repair_rate[self._well] == 0
        for event in self.facts.observed:
            self._start[index[event]] = 1.0
            self._onsets.pop(index[event], None)
            if (estimate := self._estimates.get(event)) and self._repair_rate[index[event]]:
                age = max(situation.now - self.facts.since.get(event, situation.now), 0.0)
                self._outages[index[event]] = estimate.repair_times(), age
        self._onsets = {column: onset for column, onset in self._onsets.items() if self._repair_rate[column]}

    def _read_windows(self) -> dict[int, Floats]:
        tree, situation, now = self.tree, self.situation, self.situation.now
        windows: dict[int, Periods] = {}
        for component in tree.triggers:
            condition = situation.scenario.conditions.get(component)
            has_any = situation.windows.get(component) or (condition and condition.maintenance)
            if has_any and (column := maintenance_column(tree, component)) is not None:
                windows[column] = situation.windows_of(component)
        for event in self.facts.forced:
            column, own = self._leaves.index[event], situation.windows_of(tree.model.component_of(event))
            held = [(start, end) for start, end in own if start <= now < end] or [(now, now + DEFAULT_WINDOW)]
            windows[column] = windows.get(column, Periods()) | Periods(held)
        return {column: np.array(periods.intervals).ravel() - now for column, periods in windows.items()}

    def _read_dependences(self) -> list[list[Explanation]]:
        choices: list[list[Explanation]] = []
        networks: list[int] = []
        for group, columns in self._leaves.dependences:
            if isinstance(group, SharedCauses):
                choices.append(self._read_causes(group, MAX_CASES // prod(map(len, choices))))
            elif self.tree.order_events.isdisjoint(group.events):
                self.linked += columns.tolist()
                if not isinstance(group, BlockLeaves):
                    networks += columns.tolist()
                elif group.events[0] not in self.facts.probabilities:
                    self._blocks.append(BlockTrajectory(group, self.tree, self.facts, self.windows))
        if networks:
            self._read_networks(networks)
        self.caveats += [caveat for block in self._blocks for caveat in block.caveats]
        return choices

    def _read_networks(self, columns: list[int]) -> None:
        events, scheduled = self.tree.events, _model_rates(self.tree).scheduled
        unscheduled = {events[column]: 0.0 for column in columns if column in scheduled}
        facts = replace(self.facts, baselines={**self.facts.baselines, **unscheduled})
        ending = [c for c in columns if events[c] in facts.observed and self._repair_rate[c]]
        self._networks = networks = NetworkTrajectories(columns, ending, self.tree, facts)
        for column, probability in zip(columns, networks.remaining().tolist(), strict=True):
            self._onsets.pop(column, None)
            if column not in networks.ending:
                self._start[column] = self._long_run[column] = probability
                self._repair_rate[column] = 0.0
                self._outages.pop(column, None)
        self.caveats.append(
            "the events of a Bayesian network keep their live distribution, until a cause that is down ends"
        )

    def _read_causes(self, group: SharedCauses, most: int) -> list[Explanation]:
        index = self._leaves.index
        causes_of = {index[event]: self._columns(group.inputs(event)) for event in group.events}
        self._causes |= causes_of
        members_of: dict[int, list[int]] = {}
        for member, causes in causes_of.items():
            self._onsets.pop(member, None)
            for cause in causes:
                members_of.setdefault(cause, []).append(member)
        failed = {
            member: causes_of[member] for member in self._columns(self.facts.observed) if member in causes_of
        }
        well = set(self._well)
        for cause, members in members_of.items():
            rates = self._repair_rate[members]
            if rates.all() and self._long_run[cause] < 1:
                self._repair_rate[cause] = 1 / np.mean(1 / rates)
                self._start[cause] *= well.isdisjoint(members)
                if outages := [self._outages[member] for member in members if member in self._outages]:
                    self._outages[cause] = min(outages, key=lambda outage: outage[1])
        self._start[list(failed)] = self._long_run[list(failed)]
        if found := explanations(self._start, failed, max(most, 1)):
            return found
        self.caveats.append(
            "too many members of common-cause groups are down to weigh every explanation, so some are taken "
            "to have failed on their own, and their shared causes to be as likely as in the live view"
        )
        live = self.tree.state(self.facts).row
        suspects = {
            cause: float(live[cause]) for own in failed.values() for cause in own if self._start[cause]
        }
        return [(1.0, suspects | dict.fromkeys(failed, 1.0))]

    def _treat_priority_and_as_and(self) -> None:
        """A priority-AND counts as AND. If its inputs are out in the wrong order, only after a repair."""
        orders, live = self._columns(self.tree.order_events), self.tree.state(self.facts).row
        self._start[orders], self._long_run[orders] = live[orders] > 0, 1.0
        self._speed[orders] = self._repair_rate[self._columns(self.facts.observed)].sum()
        self.fixed[orders] = False
        self.caveats.append("a priority-AND is taken as AND, which overstates how often it is true")

    def _case(self, picks: tuple[Explanation, ...]) -> Case:
        start = self._start.copy()
        for _, decided in picks:
            start[list(decided)] = list(decided.values())
        return Case(prod(weight for weight, _ in picks), start)
