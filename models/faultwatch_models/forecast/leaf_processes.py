"""Reads a situation into the state and the rates that each leaf of a tree starts from."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultwatch_models.engine.dependence import Facts, failures_of_their_own
from faultwatch_models.engine.leaves.common_cause import SharedCauses
from faultwatch_models.engine.markov.leaves import BlockLeaves
from faultwatch_models.engine.networks.leaves import NetworkLeaves
from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.common_cause import Explanation, explanations
from faultwatch_models.forecast.degradation import Degradation, DegradedLeaf, true_through_down
from faultwatch_models.forecast.markov_blocks import BlockTrajectory
from faultwatch_models.forecast.model_rates import model_rates
from faultwatch_models.forecast.networks import MAX_CAUSES, NetworkTrajectories, links_events
from faultwatch_models.forecast.shocks import ShockProcesses
from faultwatch_models.forecast.situation import Situation
from faultwatch_models.forecast.symptoms import Symptoms
from faultwatch_models.forecast.windows import window_edges
from faultwatch_models.formatting import format_names
from faultwatch_models.learning.estimates import Estimate, FailureHazard
from faultwatch_models.learning.hazard import RepairTimes
from faultwatch_models.risk import facts_of
from faultwatch_models.risk.conditions import unusual_triggers
from faultwatch_models.status.condition import Status

Mask = NDArray[np.bool_]

MAX_CASES = 64


class Case(NamedTuple):
    """One explanation of the present status, given which the leaves are independent."""

    weight: float
    start: Floats
    episodes: Sequence[float] = ()
    """The probability that each episode of a learned shared cause is on."""


class LeafProcesses:
    """Arrays have a value for each leaf. Leaves that do not move at two constant rates are listed apart."""

    def __init__(self, tree: CompiledTree, situation: Situation) -> None:
        self.symptoms = Symptoms(tree, situation)
        if self.symptoms.names:
            situation = replace(situation, scenario=self.symptoms.scenario)
        self.tree, self._situation = tree, situation
        self.caveats = list(self.symptoms.caveats)
        """Notes on the leaves whose trajectories are approximate."""
        self._leaves = leaves = tree.forest.leaves
        self.repair_rate = model_rates(tree).repair_rates.copy()
        scenario, index = situation.scenario, leaves.index
        rates = situation.estimated_rates()
        if not all(map(rates.__contains__, scenario.rates)):
            rates = dict(scenario.rates.items()) | rates
        own = {event: pair for event, pair in rates.items() if event in index}
        baselines = {event: failure / (failure + repair) for event, (failure, repair) in own.items()}
        baselines |= {event: scenario.baselines[event] for event in scenario.baselines if event not in own}
        self.repair_rate[[index[event] for event in own]] = [repair for _, repair in own.values()]
        self.baseline_facts = Facts(baselines, rates=rates, shocks=scenario.shocks)
        supposed = scenario.supposed_rates
        self.facts = facts = replace(
            facts_of(tree, scenario), baselines=baselines, rates=rates | dict(supposed)
        )
        self.long_run = leaves.independent(leaves.totals(facts), None, facts.shocks)
        self.repair_rate[self.columns(facts.probabilities)] = 0.0
        for event in supposed.keys() & leaves.index.keys():
            self.repair_rate[leaves.index[event]] = supposed[event][1]
        self.repair_rate[self.long_run == 1] = 0.0
        scheduled = model_rates(tree).scheduled
        self.long_run[scheduled] = self.repair_rate[scheduled] = 0.0
        self.start = self.long_run.copy()
        self.outages: dict[int, tuple[RepairTimes, float]] = {}
        self.onsets: dict[int, FailureHazard] = {}
        self._read_health()
        self.windows = window_edges(tree, situation, facts.forced, self.symptoms.held_until)
        """By leaf, the times at which maintenance starts and ends, in turn."""
        self.down_by_work = {*self.symptoms.held_until, *self.columns(facts.forced & facts.since.keys())}
        self.linked: list[int] = []
        """The leaves of Markov blocks and networks, with their members."""
        self.blocks: list[BlockTrajectory] = []
        self.networks = NetworkTrajectories([], [], tree, facts)
        self.has_unfollowed_causes = False
        """Whether some cause in a network has rates that are not used."""
        self.causes: dict[int, list[int]] = {}
        """The shared causes of each member of a common-cause group."""
        choices = self._read_dependences()
        self.shocks = self._read_shocks()
        self.degradations = self._read_degradations()
        self.speed = self.repair_rate / (1 - np.where(self.repair_rate > 0, self.long_run, 0.0))
        self.failure_rate = self.speed * self.long_run
        self.fixed: Mask = self.speed == 0
        self.fixed[[block.column for block in self.blocks]] = False
        if tree.order_events:
            self._treat_priority_and_as_and()
        self.cases = [self._case(picks) for picks in product(*choices)]
        if self.shocks:
            self.cases = self._with_shocks(self.shocks)

    def columns(self, events: Iterable[str]) -> list[int]:
        return [self._leaves.index[event] for event in events if event in self._leaves.index]

    def _estimate_of(self, event: str) -> Estimate | None:
        is_supposed = event in self._situation.scenario.supposed_rates
        return None if is_supposed else self._situation.estimates.get(event)

    def _read_health(self) -> None:
        situation, index, tree = self._situation, self._leaves.index, self.tree
        conditions, well = situation.scenario.conditions, dict.fromkeys(model_rates(tree).triggered)
        for component, condition in unusual_triggers(tree, conditions).items():
            for when, event in tree.triggers[component].items():
                is_only_degraded = condition.health is Status.DEGRADED and when == "down"
                if condition.health is not Status.UP and not is_only_degraded:
                    del well[event]
        for event in filter(well.__contains__, situation.relapsing()):
            if estimate := self._estimate_of(event):
                self.onsets[index[event]] = estimate.onset
        # What went down inside a window is held true by that window, and comes back with its end.
        self._well = self.columns([*well, *(self.facts.forced & self.facts.since.keys())])
        self.start[self._well] *= self.repair_rate[self._well] == 0
        for event in self.facts.observed - true_through_down(self.tree, self.facts.observed, conditions):
            self.start[index[event]] = 1.0
            self.onsets.pop(index[event], None)
            if (estimate := self._estimate_of(event)) and self.repair_rate[index[event]]:
                age = max(situation.now - self.facts.since.get(event, situation.now), 0.0)
                self.outages[index[event]] = estimate.repair_times(), age
        self.onsets = {column: onset for column, onset in self.onsets.items() if self.repair_rate[column]}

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
                    self.blocks.append(BlockTrajectory(group, self.tree, self.facts, self.windows))
        if networks:
            choices.append(self._read_networks(networks))
        self.caveats += [caveat for block in self.blocks for caveat in block.caveats]
        return choices

    def _read_networks(self, groups: list[NetworkLeaves]) -> list[Explanation]:
        events, scheduled = self.tree.events, model_rates(self.tree).scheduled
        unscheduled = {events[column]: 0.0 for column in scheduled}
        facts = replace(self.facts, baselines={**self.facts.baselines, **unscheduled})
        roots = self.columns(event for group in groups for event in group.network.roots)
        # Those that are down come first, and then those that fail most often.
        causes = sorted(
            (column for column in roots if self.repair_rate[column]),
            key=lambda at: (self.start[at] < 1, -self.long_run[at] * self.repair_rate[at]),
        )
        self.networks = networks = NetworkTrajectories(groups, causes[:MAX_CAUSES], self.tree, facts)
        live = self.tree.state(
            replace(
                facts, observed=facts.observed - {events[at] for at in networks.causes}, forced=frozenset()
            )
        ).row
        for column in set(networks.columns).difference(networks.causes):
            self.start[column] = self.long_run[column] = live[column]
            self.repair_rate[column] = 0.0
            self.outages.pop(column, None)
            self.onsets.pop(column, None)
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
        return networks.explanations(self.start)

    def _read_causes(self, group: SharedCauses, most: int) -> list[Explanation]:
        index = self._leaves.index
        causes_of = {index[event]: self.columns(group.inputs(event)) for event in group.events}
        self.causes |= causes_of
        members_of: dict[int, list[int]] = {}
        for member, causes in causes_of.items():
            self.onsets.pop(member, None)
            for cause in causes:
                members_of.setdefault(cause, []).append(member)
        ruled_out = set(self.columns(group.ruled_out(self.facts)))
        failed = {
            member: [cause for cause in causes_of[member] if cause not in ruled_out]
            for member in self.columns(self.facts.observed)
            if member in causes_of
        }
        well = set(self._well)
        for cause, members in members_of.items():
            rates = self.repair_rate[members]
            if rates.all() and self.long_run[cause] < 1:
                self.repair_rate[cause] = 1 / np.mean(1 / rates)
                self.start[cause] *= well.isdisjoint(members)
                if outages := [self.outages[member] for member in members if member in self.outages]:
                    self.outages[cause] = min(outages, key=lambda outage: outage[1])
        self.start[list(failed)] = self.long_run[list(failed)]
        if found := explanations(self.start, failed, max(most, 1)):
            return found
        self.caveats.append(
            "too many members of common-cause groups are down to weigh every explanation, so some are taken "
            "to have failed on their own, and their shared causes to be as likely as in the live view"
        )
        live = self.tree.state(self.facts).row
        suspects = {
            cause: float(live[cause]) for own in failed.values() for cause in own if self.start[cause]
        }
        return [(1.0, suspects | dict.fromkeys(failed, 1.0))]

    def _read_shocks(self) -> ShockProcesses | None:
        """Leaves each member of a learned cause with the rates of its own failures."""
        if (leaves := self._leaves.shock_leaves(self.facts.shocks)) is None:
            return None
        columns, totals = leaves.columns, self.long_run[leaves.columns]
        failed = self.columns(failures_of_their_own(self.tree.model, leaves.events, self.facts))
        shocks = ShockProcesses(leaves, totals, failed, self._well, self.outages)
        self.long_run[columns] = shocks.own
        for column, own, total in zip(columns.tolist(), shocks.own.tolist(), totals.tolist(), strict=True):
            if self.start[column] < 1:
                self.start[column] = min(self.start[column], own)
            if total and (onset := self.onsets.get(column)):
                self.onsets[column] = onset._replace(rate=onset.rate * own / total)
        self.caveats += shocks.caveats
        return shocks

    def _with_shocks(self, shocks: ShockProcesses) -> list[Case]:
        most = max(MAX_CASES // len(self.cases), 2)
        cases = [
            Case(case.weight * weight, start, episodes)
            for case in self.cases
            for weight, start, episodes in shocks.explanations(case.start, most)
        ]
        total = sum(case.weight for case in cases)
        return [case._replace(weight=case.weight / total) for case in cases]

    def _read_degradations(self) -> list[DegradedLeaf]:
        """Gives each `degraded` leaf the rates of its component's three-state chain, where there is one."""
        found, grouped = [], {*self.linked, *self.causes}
        grouped.update(self.shocks.columns.tolist() if self.shocks else ())
        for column, down_event in model_rates(self.tree).down_events.items():
            event, down = self.tree.events[column], self._leaves.down_columns.get(column)
            either, failing = self._rates_of(event), self._rates_of(down_event)
            if not (either and failing and self.repair_rate[column]) or column in grouped:
                continue
            share, own = float(self.long_run[column]), failing
            if down is None:
                unavailability = failing[0] / sum(failing)
                share = (share - unavailability) / (1 - unavailability)
            else:
                repair = float(self.repair_rate[down]) if down not in self.linked else 0.0
                own = repair * float(self.long_run[down] / (1 - self.long_run[down] + 1e-300)), repair
            if not (0 < share < 1 and own[1]) or (down is None and down_event in self._leaves.index):
                continue
            chain = Degradation.fitted(own, either[0] - failing[0], share, either[1])
            condition = self._situation.scenario.conditions.get(self.tree.model.component_of(event))
            health = condition.health if condition else Status.UNKNOWN
            if health is Status.DOWN:
                self.outages.pop(column, None)
            if down is not None:
                self.repair_rate[column] = chain.leaving
                if onset := self.onsets.get(column):
                    self.onsets[column] = onset._replace(rate=onset.rate * chain.degrading / either[0])
            given_true = {Status.DOWN: 1.0, Status.DEGRADED: 0.0}.get(
                health, failing[0] / sum(failing) / float(self.long_run[column])
            )
            found.append(DegradedLeaf(column, down, chain, given_true))
        return found

    def _rates_of(self, event: str) -> tuple[float, float] | None:
        return self.facts.rates.get(event) or self.tree.model.events[event].rates

    def _treat_priority_and_as_and(self) -> None:
        """A priority-AND counts as AND. If its inputs are out in the wrong order, only after a repair."""
        orders, live = self.columns(self.tree.order_events), self.tree.state(self.facts).row
        self.start[orders], self.long_run[orders] = live[orders] > 0, 1.0
        self.speed[orders] = self.repair_rate[self.columns(self.facts.observed)].sum()
        self.failure_rate[orders] = self.speed[orders]
        self.fixed[orders] = False
        self.caveats.append("a priority-AND is taken as AND, which overstates how often it is true")

    def _case(self, picks: tuple[Explanation, ...]) -> Case:
        start = self.start.copy()
        for _, decided in picks:
            start[list(decided)] = list(decided.values())
        return Case(prod(weight for weight, _ in picks), start)
