"""Each leaf's probability over time, from its present status. Times here are seconds from now."""

from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import reduce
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
from faultwatch_models.engine.networks.leaves import NetworkLeaves
from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.common_cause import Explanation, explanations
from faultwatch_models.forecast.markov_blocks import BlockTrajectory
from faultwatch_models.forecast.networks import MAX_CAUSES, NetworkTrajectories, links_events
from faultwatch_models.forecast.situation import Situation
from faultwatch_models.forecast.sojourns import LeafCurves, after_repair, under_repair
from faultwatch_models.formatting import format_names
from faultwatch_models.learning.estimates import FailureHazard
from faultwatch_models.learning.hazard import EDGES, RepairTimes
from faultwatch_models.risk import facts_of
from faultwatch_models.risk.scenario import true_by_maintenance
from faultwatch_models.status.condition import Status
from faultwatch_models.status.observation import DEFAULT_WINDOW
from faultwatch_models.status.periods import Periods

Mask = NDArray[np.bool_]

MAX_CASES = 64
_CELLS_AT_ONCE = 200_000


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
    event = true_by_maintenance(tree.triggers.get(component, {}))
    return None if event is None else tree.forest.leaves.index[event]


def batches(trajectories: "Trajectories", count: int) -> Iterator[slice]:
    """Slices of rows that are few enough to stay in the processor's cache."""
    size = max(_CELLS_AT_ONCE // max(len(trajectories.tree.events), 1), 16)
    return (slice(first, first + size) for first in range(0, count, size))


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
        index = leaves.index
        own = {event: pair for event, pair in rates.items() if event in index}
        baselines |= {event: failure / (failure + repair) for event, (failure, repair) in own.items()}
        self._repair_rate[[index[event] for event in own]] = [repair for _, repair in own.values()]
        self.baseline_facts = Facts(baselines, rates=rates)
        supposed = situation.scenario.supposed_rates
        facts = facts_of(tree, situation.scenario)
        self.facts = facts = replace(facts, baselines=baselines, rates={**rates, **supposed})
        self._estimates = dict(situation.estimates)
        for event in supposed:
            self._estimates.pop(event, None)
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
        self.has_unfollowed_causes = False
        """Whether some cause in a network has rates that are not used."""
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
        moving = reduce(np.logical_or, (case.start != self._long_run for case in self.cases))
        rates = [self._speed[moving].max(initial=0.0), *(1 / onset.delay for onset in self._onsets.values())]
        rates += [
            repair.hazards[np.searchsorted(EDGES[1:], age) :].max() for repair, age in self._outages.values()
        ]
        return float(max([*rates, *(block.fastest for block in self._blocks)]))

    @property
    def restarts(self) -> list[float]:
        """The times from which a Markov block relaxes anew, as a member's window opens or closes."""
        return sorted({edge for block in self._blocks for edge in block.edges.tolist()})

    @property
    def smooth(self) -> bool:
        """False if a learned hazard, which changes in steps, is at work."""
        return not self._outages

    @property
    def hazard_steps(self) -> Floats:
        """The times at which a learned hazard of repair changes."""
        return np.concatenate([[], *(EDGES - age for _, age in self._outages.values())])

    @property
    def constant_rates(self) -> bool:
        """Whether each leaf has two states, between which it moves at its `long_run_rates`."""
        return not (self._outages or self._onsets or self._blocks)

    @property
    def long_run_rates(self) -> tuple[Floats, Floats]:
        return self._failure_rate, self._repair_rate

    @property
    def network_causes(self) -> list[int]:
        """The leaves that change with time, and act on others through a network."""
        return self._networks.causes

    def changing(self, case: Case) -> NDArray[np.intp]:
        """The leaves whose course is uncertain, and independent of the others and of maintenance."""
        chosen = (case.start * (1 - case.start) > 0) | ((self._speed > 0) & (case.start != self._long_run))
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
        rows = np.tile(1.0 * (self.fixed & (self._start == 1)), (len(self._blocks), 1))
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
        return any(columns.intersection(self._columns(block.members)) for block in self._blocks)

    def edges(self, begin: float, end: float) -> Floats:
        """When any window opens or closes, strictly between two times."""
        if not self.windows:
            return np.empty(0)
        edges = np.unique(np.concatenate(list(self.windows.values())))
        return edges[(begin < edges) & (edges < end)]

    def free(self, case: Case, t: Floats) -> LeafCurves:
        """A row for each time, as if there were no maintenance. `with_held` adds what depends on that."""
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
        for block in self._blocks:
            if not block.has_windows:
                put(block.column, block.curves(t, frozenset(), {}))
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
        networks = self._networks
        for pattern in np.unique(held[:, self.linked], axis=0):
            rows = (held[:, self.linked] == pattern).all(axis=1)
            events = frozenset(self.tree.events[column] for column in np.compress(pattern, self.linked))
            curves = LeafCurves(*(each[rows] for each in free))
            for block in self._blocks:
                if block.has_windows or events & block.members:
                    for whole, part in zip(curves, block.curves(t[rows], events, taken), strict=True):
                        whole[:, block.column] = part
            curves.on[:, networks.columns] = curves.off[:, networks.columns] = 0.0
            for weight, row in networks.rows(events, curves.q[:, networks.causes]):
                possible, chosen = weight > 0, rows.copy()
                chosen[rows] = possible
                given = LeafCurves(*(each[possible] for each in curves))
                given.q[:, networks.columns] = row
                yield chosen, weight[possible], _held_true(given, held[chosen])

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
        conditions, up = situation.scenario.conditions, Status.UP
        for component, events in self.tree.triggers.items():
            if (condition := conditions.get(component)) is None:
                continue
            if condition.health is up:
                well += events.values()
            elif condition.health is Status.DEGRADED and "down" in events:
                well.append(events["down"])
        for event in well:
            if (estimate := self._estimates.get(event)) and estimate.pool.relapse_share:
                self._onsets[index[event]] = estimate.onset
        # What went down inside a window is held true by that window, and comes back with its end.
        self._well = self._columns([*well, *(self.facts.forced & self.facts.since.keys())])
        self._start[self._well] *= self._repair_rate[self._well] == 0
        for event in self.facts.observed - self._true_through_down():
            self._start[index[event]] = 1.0
            self._onsets.pop(index[event], None)
            if (estimate := self._estimates.get(event)) and self._repair_rate[index[event]]:
                age = max(situation.now - self.facts.since.get(event, situation.now), 0.0)
                self._outages[index[event]] = estimate.repair_times(), age
        self._onsets = {column: onset for column, onset in self._onsets.items() if self._repair_rate[column]}

    def _true_through_down(self) -> set[str]:
        """The `degraded` events that are true only as their component is down, and so end with that."""
        tree, observed, conditions = self.tree, self.facts.observed, self.situation.scenario.conditions
        found = set()
        for event in observed:
            if tree.model.events[event].when == "degraded":
                component = tree.model.component_of(event)
                down = tree.triggers[component].get("down")
                is_down = component in conditions and conditions[component].health is Status.DOWN
                if is_down and down in observed and down not in tree.indirect_events:
                    found.add(event)
        return found

    def _read_windows(self) -> dict[int, Floats]:
        tree, situation, now = self.tree, self.situation, self.situation.now
        windows: dict[int, Periods] = {}
        conditions = situation.scenario.conditions
        for component in tree.triggers:
            has_any = situation.windows.get(component) or (
                component in conditions and conditions[component].maintenance
            )
            if has_any and (column := maintenance_column(tree, component)) is not None:
                windows[column] = situation.windows_of(component)
        for event in self.facts.forced:
            column, own = self._leaves.index[event], situation.windows_of(tree.model.component_of(event))
            held = [(start, end) for start, end in own if start <= now < end] or [(now, now + DEFAULT_WINDOW)]
            windows[column] = windows.get(column, Periods()) | Periods(held)
        return {column: np.array(periods.intervals).ravel() - now for column, periods in windows.items()}

    def _read_dependences(self) -> list[list[Explanation]]:
        choices: list[list[Explanation]] = []
        networks: list[NetworkLeaves] = []
        for group, columns in self._leaves.dependences:
            if isinstance(group, SharedCauses):
                choices.append(self._read_causes(group, MAX_CASES // prod(map(len, choices))))
            elif isinstance(group, NetworkLeaves) and links_events(group, self.facts):
                self.linked += columns.tolist()
                networks.append(group)
            elif isinstance(group, BlockLeaves):
                self.linked += columns.tolist()
                if group.events[0] not in self.facts.probabilities:
                    self._blocks.append(BlockTrajectory(group, self.tree, self.facts, self.windows))
        if networks:
            choices.append(self._read_networks(networks))
        self.caveats += [caveat for block in self._blocks for caveat in block.caveats]
        return choices

    def _read_networks(self, groups: list[NetworkLeaves]) -> list[Explanation]:
        events, scheduled = self.tree.events, _model_rates(self.tree).scheduled
        unscheduled = {events[column]: 0.0 for column in scheduled}
        facts = replace(self.facts, baselines={**self.facts.baselines, **unscheduled})
        roots = self._columns(event for group in groups for event in group.network.roots)
        # Those that are down come first, and then those that fail most often.
        causes = sorted(
            (column for column in roots if self._repair_rate[column]),
            key=lambda at: (self._start[at] < 1, -self._long_run[at] * self._repair_rate[at]),
        )
        self._networks = networks = NetworkTrajectories(groups, causes[:MAX_CAUSES], self.tree, facts)
        live = self.tree.state(
            replace(
                facts, observed=facts.observed - {events[at] for at in networks.causes}, forced=frozenset()
            )
        ).row
        for column in set(networks.columns).difference(networks.causes):
            self._start[column] = self._long_run[column] = live[column]
            self._repair_rate[column] = 0.0
            self._outages.pop(column, None)
            self._onsets.pop(column, None)
        self.caveats.append(
            "the effects in a Bayesian network have no rates of their own: they follow their causes at once, "
            "and those that are seen to be out stay out"
        )
        if dropped := sorted(events[column] for column in causes[MAX_CAUSES:]):
            self.has_unfollowed_causes = True
            self.caveats.append(
                f"only {MAX_CAUSES} causes in Bayesian networks can be followed, so these keep their live "
                f"probability, and the chance of an outage understates: {format_names(dropped)}"
            )
        return networks.explanations(self._start)

    def _read_causes(self, group: SharedCauses, most: int) -> list[Explanation]:
        index = self._leaves.index
        causes_of = {index[event]: self._columns(group.inputs(event)) for event in group.events}
        self._causes |= causes_of
        members_of: dict[int, list[int]] = {}
        for member, causes in causes_of.items():
            self._onsets.pop(member, None)
            for cause in causes:
                members_of.setdefault(cause, []).append(member)
        ruled_out = set(self._columns(group.ruled_out(self.facts)))
        failed = {
            member: [cause for cause in causes_of[member] if cause not in ruled_out]
            for member in self._columns(self.facts.observed)
            if member in causes_of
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
        self._failure_rate[orders] = self._speed[orders]
        self.fixed[orders] = False
        self.caveats.append("a priority-AND is taken as AND, which overstates how often it is true")

    def _case(self, picks: tuple[Explanation, ...]) -> Case:
        start = self._start.copy()
        for _, decided in picks:
            start[list(decided)] = list(decided.values())
        return Case(prod(weight for weight, _ in picks), start)
