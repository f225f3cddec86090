"""Assesses one analysis against one snapshot of component state."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import compress
from operator import is_not
from typing import NamedTuple, cast

from faultwatch.live.models.compiler import LiveAnalysis
from faultwatch.live.results.witnesses import witness_evidence
from faultwatch.live.state.estimates import Estimates, RatePair
from faultwatch.live.state.rates import Rates, tick_of
from faultwatch.live.state.snapshot import Group, StateSnapshot
from faultwatch.live.state.views import ComponentView
from faultwatch_models import Condition, Scenario, TreeRisk
from faultwatch_models.analyses.fault_trees.analysis import TreeAnalysis, TreeFinding
from faultwatch_models.analyses.interface import Analysis, Finding
from faultwatch_models.engine.leaves.baselines import RateBaselines


class Result(NamedTuple):
    subject: LiveAnalysis
    scenario: Scenario
    estimates: Estimates
    finding: Finding
    time: float
    components: tuple[str, ...]
    """Those of the subject, in the order of `views`."""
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
    if last and last.subject is not subject:
        last = None
    components = last.components if last else tuple(subject.components)
    views = tuple(map(snapshot.views.get, components))
    if last:
        changed = list(compress(components, map(is_not, views, last.views)))
        estimates, new = rates.updated(last.estimates, changed, snapshot)
        groups, tick = last.groups, last.tick
        conditions = _with_changes(last.scenario.conditions, changed, snapshot)
    else:
        changed = []
        estimates = rates.estimates(subject.learners, snapshot)
        new = dict(estimates.rates.items())
        groups, tick = snapshot.groups, tick_of(snapshot.now)
        conditions = {name: view.condition for name, view in zip(components, views, strict=True) if view}
    analysis, before = subject.analysis, last.scenario if last else None
    baselines = _baselines(analysis, estimates, new, before)
    scenario = Scenario(conditions, baselines=baselines, rates=estimates.rates, shocks=rates.shocks)
    if isinstance(analysis, TreeAnalysis) and (witness := analysis.tree.definition.witness):
        known = before.witness.rates if before and witness not in changed else None
        evidence = witness_evidence(analysis.tree, snapshot, scenario, rates.settings, known)
        scenario = replace(scenario, witness=evidence)
    finding = analysis.assess(scenario)
    return Result(subject, scenario, estimates, finding, snapshot.now, components, views, groups, tick)


def _with_changes(
    before: Mapping[str, Condition], changed: Iterable[str], snapshot: StateSnapshot
) -> dict[str, Condition]:
    conditions = dict(before)
    for component in changed:
        if view := snapshot.views.get(component):
            conditions[component] = view.condition
        else:
            conditions.pop(component, None)
    return conditions


def _baselines(
    analysis: Analysis, estimates: Estimates, new: Mapping[str, RatePair], before: Scenario | None
) -> Mapping[str, float]:
    """Those of the last scenario, with new rates."""
    if isinstance(analysis, TreeAnalysis):
        last = cast(RateBaselines, before.baselines) if before else None
        return analysis.tree.forest.leaves.baselines(estimates.rates, new, last)
    return {event: failure / (failure + repair) for event, (failure, repair) in estimates.rates.items()}


def risk_of(result: Result) -> TreeRisk:
    """The figures of a result, which must be that of a fault tree."""
    assert isinstance(result.finding, TreeFinding)
    return result.finding.risk
