"""The levels of the analyses that a permit touches, with some components supposed to be out."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.replica import Replica
from faultwatch.live.results.evaluation import Result, evaluate
from faultwatch.live.state.rates import Rates
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.permits.replies import TreeLevelJson
from faultwatch.permits.situation import Situation
from faultwatch_models import Condition, Level, Scenario, Status
from faultwatch_models.analyses.event_trees.analysis import EventTreeFinding
from faultwatch_models.analyses.fault_trees.analysis import TreeAnalysis, TreeFinding
from faultwatch_models.analyses.interface import Finding
from faultwatch_models.risk.causes import supposed_changes

# Two sweeps that should agree may differ by rounding.
_ROUNDING = 1e-9


class Reading(NamedTuple):
    """Of a fault tree, or of an end state with a threshold. Of bounds, it has the upper one."""

    end_state: str | None
    level: Level
    probability: float
    is_outage: bool
    is_exact: bool

    def is_worse_than(self, other: "Reading") -> bool:
        return self.level > other.level or self.probability > other.probability * (1 + _ROUNDING)

    def to_json(self, key: AnalysisKey) -> TreeLevelJson:
        return {
            "model": key.model,
            "tree": key.name,
            "end_state": self.end_state,
            "level": self.level.as_text,
            "probability": self.probability,
        }


Readings = list[tuple[AnalysisKey, Reading]]


def _readings(finding: Finding) -> list[Reading]:
    if isinstance(finding, TreeFinding):
        risk = finding.risk
        return [Reading(None, risk.level, risk.probability, risk.is_down, risk.live.exact)]
    assert isinstance(finding, EventTreeFinding)
    return [
        Reading(name, Level.RED if end["exceeded"] else Level.GREEN, end["probability"], False, True)
        for name, end in finding.end_states().items()
        if end["threshold"] is not None
    ]


def _is_current(result: Result, snapshot: StateSnapshot, rates: Rates) -> bool:
    """What a witness says also depends on the time."""
    analysis = result.subject.analysis
    return (
        not (isinstance(analysis, TreeAnalysis) and analysis.tree.definition.witness)
        and result.scenario.shocks is rates.shocks
        and result.has_views_of(snapshot)
    )


class Supposition:
    """Starts from some conditions of health. Trees ask about the same sets, so answers are kept."""

    def __init__(
        self,
        replica: Replica,
        situation: Situation,
        conditions: Mapping[str, Condition],
        scenarios: dict[AnalysisKey, Scenario] | None = None,
    ) -> None:
        self.conditions = conditions
        self.scope = situation.scope
        self._replica = replica
        self._situation = situation
        self._scenarios = {} if scenarios is None else scenarios
        self._changes: dict[tuple[frozenset[str], frozenset[str]], dict[str, Condition]] = {}
        self._readings: dict[tuple[AnalysisKey, frozenset[str], frozenset[str]], list[Reading]] = {}

    def with_only(self, kept: frozenset[str]) -> "Supposition":
        """The same, with everything up but these."""
        conditions = {
            name: Condition(Status.UP) if each.is_unwell and name not in kept else each
            for name, each in self.conditions.items()
        }
        return Supposition(self._replica, self._situation, conditions, self._scenarios)

    def with_up(self, names: Iterable[str]) -> "Supposition":
        """The same, with these up, and their symptoms ended."""
        statuses, snapshot = dict.fromkeys(names, Status.UP), self._situation.snapshot
        changes = supposed_changes(self.conditions, statuses, snapshot.now, snapshot.needs)
        return Supposition(self._replica, self._situation, {**self.conditions, **changes}, self._scenarios)

    def changes(self, out: frozenset[str], failed: frozenset[str] = frozenset()) -> dict[str, Condition]:
        """The new conditions of these components, and of all that they cut off."""
        if (out, failed) not in self._changes:
            statuses = dict.fromkeys(failed, Status.DOWN) | dict.fromkeys(out, Status.MAINTENANCE)
            snapshot = self._situation.snapshot
            # Without needs, a status changes no other component.
            conditions = self.conditions
            if not snapshot.needs.graph:
                conditions = {name: conditions[name] for name in statuses if name in conditions}
            found = supposed_changes(conditions, statuses, snapshot.now, snapshot.needs)
            self._changes[out, failed] = found
        return self._changes[out, failed]

    def read(
        self, key: AnalysisKey, out: frozenset[str], failed: frozenset[str] = frozenset()
    ) -> list[Reading]:
        """With `out` in maintenance, and `failed` down."""
        inputs = self.scope.analyses[key].inputs
        if (question := (key, out & inputs, failed & inputs)) not in self._readings:
            self._readings[question] = self._assess(key, out, failed)
        return self._readings[question]

    def read_all(self, out: frozenset[str], failed: frozenset[str] = frozenset()) -> Readings:
        return [(key, each) for key in sorted(self.scope.analyses) for each in self.read(key, out, failed)]

    def _assess(self, key: AnalysisKey, out: frozenset[str], failed: frozenset[str]) -> list[Reading]:
        subject, model, _ = self.scope.analyses[key]
        names, changes = subject.components, self.changes(out, failed)
        conditions = {name: self.conditions[name] for name in names if name in self.conditions}
        scenario = replace(self._scenario(key), conditions=conditions, needs=self._situation.snapshot.needs)
        supposed = scenario.with_changes(model, {name: changes[name] for name in changes.keys() & names})
        return _readings(subject.analysis.assess(supposed))

    def _scenario(self, key: AnalysisKey) -> Scenario:
        """The live one, for its learned rates."""
        if key not in self._scenarios:
            replica, subject = self._replica, self.scope.analyses[key].subject
            last, snapshot = replica.quantifier.results.get(key), self._situation.snapshot
            if not (last and last.subject is subject and _is_current(last, snapshot, replica.rates)):
                last = evaluate(subject, snapshot, replica.rates, last)
            self._scenarios[key] = last.scenario
        return self._scenarios[key]
