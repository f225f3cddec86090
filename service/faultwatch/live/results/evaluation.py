"""Assesses one analysis against one snapshot of component state."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple, cast

from faultwatch.live.models.compiler import LiveAnalysis
from faultwatch.live.results.inputs import Inputs
from faultwatch.live.results.witnesses import witness_evidence
from faultwatch.live.state.estimates import Estimates, RatePair
from faultwatch.live.state.rates import Rates, tick_of
from faultwatch.live.state.snapshot import Group, StateSnapshot
from faultwatch_models import CompiledTree, Scenario, TreeRisk
from faultwatch_models.analyses.fault_trees.analysis import TreeAnalysis, TreeFinding
from faultwatch_models.analyses.interface import Finding
from faultwatch_models.engine.leaves.baselines import RateBaselines


class Result(NamedTuple):
    subject: LiveAnalysis
    scenario: Scenario
    estimates: Estimates
    finding: Finding
    time: float
    inputs: Inputs
    """The scenario's conditions. With `groups` and `tick`, they tell what has changed since."""
    groups: Mapping[str, Group]
    tick: float

    @property
    def components(self) -> frozenset[str]:
        return self.subject.components

    def has_views_of(self, snapshot: StateSnapshot) -> bool:
        return not self.inputs.changes(self.components, snapshot)

    def has_rates_of(self, snapshot: StateSnapshot) -> bool:
        return self.groups is snapshot.groups and self.tick == tick_of(snapshot.now)


def evaluate(
    subject: LiveAnalysis,
    snapshot: StateSnapshot,
    rates: Rates,
    last: Result | None = None,
    changed: Iterable[str] | None = None,
) -> Result:
    """Given the last result, only changed components are looked at, and the others keep their rates.

    `changed` spares the search for those. It must have each of the subject's that has another view since.
    """
    analysis = subject.analysis
    tree = analysis.tree if isinstance(analysis, TreeAnalysis) else None
    if last and last.subject is subject:
        changes = last.inputs.changes(subject.components if changed is None else changed, snapshot)
        inputs, groups, tick, before = last.inputs.updated(changes), last.groups, last.tick, last.scenario
        estimates, new = rates.updated(last.estimates, changes, snapshot)
        baselines = _updated_baselines(tree, estimates, before, new)
    else:
        changes, groups, tick, before = {}, snapshot.groups, tick_of(snapshot.now), None
        inputs = Inputs.of(tree, tuple(subject.components), snapshot)
        estimates = rates.estimates(subject.learners, snapshot)
        baselines = _baselines(tree, estimates)
    scenario = Scenario(inputs, baselines=baselines, rates=estimates.rates, shocks=rates.shocks)
    if tree and (witness := tree.definition.witness):
        known = before.witness.rates if before and witness not in changes else None
        evidence = witness_evidence(tree, snapshot, scenario, rates.settings, known)
        scenario = replace(scenario, witness=evidence)
    finding = analysis.assess(scenario)
    return Result(subject, scenario, estimates, finding, snapshot.now, inputs, groups, tick)


def _baselines(tree: CompiledTree | None, estimates: Estimates) -> Mapping[str, float]:
    events, (failure, repair) = estimates.learners.names, estimates.pairs.T
    probabilities = failure / (failure + repair)
    if tree:
        return tree.forest.leaves.baselines(estimates.rates, events, probabilities)
    return dict(zip(events, probabilities.tolist(), strict=True))


def _updated_baselines(
    tree: CompiledTree | None, estimates: Estimates, before: Scenario, new: Mapping[str, RatePair]
) -> Mapping[str, float]:
    if not new:
        return before.baselines
    if tree:
        last = cast(RateBaselines, before.baselines)
        return tree.forest.leaves.updated_baselines(last, estimates.rates, new)
    return _baselines(None, estimates)


def risk_of(result: Result) -> TreeRisk:
    """The figures of a result, which must be that of a fault tree."""
    assert isinstance(result.finding, TreeFinding)
    return result.finding.risk
