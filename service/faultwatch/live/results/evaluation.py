"""Assesses one analysis against one snapshot of component state."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import compress
from operator import is_not
from typing import NamedTuple

from faultwatch.live.models.compiler import LiveAnalysis
from faultwatch.live.results.witnesses import witness_evidence
from faultwatch.live.state.components import ComponentView
from faultwatch.live.state.rates import Rates, tick_of
from faultwatch.live.state.snapshot import Group, StateSnapshot
from faultwatch_models import Condition, Scenario, TreeRisk
from faultwatch_models.analyses.fault_trees.analysis import TreeAnalysis, TreeFinding
from faultwatch_models.analyses.interface import Finding
from faultwatch_models.learning.estimates import Estimate


class Result(NamedTuple):
    subject: LiveAnalysis
    scenario: Scenario
    estimates: Mapping[str, Estimate]
    finding: Finding
    time: float
    views: tuple[ComponentView | None, ...]
    """This, `groups` and `tick` are the inputs, kept to tell what has changed since."""
    groups: Mapping[str, Group]
    tick: float

    def has_rates_of(self, snapshot: StateSnapshot) -> bool:
        return self.groups is snapshot.groups and self.tick == tick_of(snapshot.now)


def evaluate(
    subject: LiveAnalysis, snapshot: StateSnapshot, rates: Rates, last: Result | None = None
) -> Result:
    """Given the last result, only changed components are looked at, and the others keep their rates."""
    views = tuple(map(snapshot.views.get, subject.components))
    changed: Iterable[str] = subject.components
    conditions: dict[str, Condition] = {}
    scenario, estimates, groups, tick = (
        Scenario(),
        dict[str, Estimate](),
        snapshot.groups,
        tick_of(snapshot.now),
    )
    if last and last.subject is subject:
        changed = list(compress(subject.components, map(is_not, views, last.views)))
        scenario, conditions, estimates = last.scenario, dict(last.scenario.conditions), dict(last.estimates)
        groups, tick = last.groups, last.tick
    baselines, learned = dict(scenario.baselines), dict(scenario.rates)
    for component in changed:
        conditions.pop(component, None)
        if view := snapshot.views.get(component):
            conditions[component] = view.condition
        for event, estimate in rates.estimates(subject.learners_of.get(component, ()), snapshot).items():
            failure, repair = learned[event] = estimate.rates
            estimates[event], baselines[event] = estimate, failure / (failure + repair)
    scenario = Scenario(conditions, baselines=baselines, rates=learned, shocks=rates.shocks)
    if isinstance(analysis := subject.analysis, TreeAnalysis) and (
        witness := analysis.tree.definition.witness
    ):
        known = last.scenario.witness.rates if last and witness not in changed else None
        evidence = witness_evidence(analysis.tree, snapshot, scenario, rates.settings, known)
        scenario = replace(scenario, witness=evidence)
    finding = subject.analysis.assess(scenario)
    return Result(subject, scenario, estimates, finding, snapshot.now, views, groups, tick)


def risk_of(result: Result) -> TreeRisk:
    """The figures of a result, which must be that of a fault tree."""
    assert isinstance(result.finding, TreeFinding)
    return result.finding.risk
