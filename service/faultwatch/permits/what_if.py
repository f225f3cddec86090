"""The levels of the analyses that a permit touches, with some components supposed to be out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.replica import Replica
from faultwatch.live.results.evaluation import evaluate
from faultwatch.permits.replies import TreeLevelJson
from faultwatch.permits.situation import Situation
from faultwatch_models import Condition, Level, Scenario, Status
from faultwatch_models.analyses.event_trees.analysis import EventTreeFinding
from faultwatch_models.analyses.fault_trees.analysis import TreeFinding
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
        self._replica = replica
        self._situation = situation
        self._scenarios = {} if scenarios is None else scenarios
        self._changes: dict[tuple[frozenset[str], frozenset[str]], dict[str, Condition]] = {}

    def with_only(self, kept: frozenset[str]) -> "Supposition":
        """The same, with everything up but these."""
        conditions = {
            name: Condition(Status.UP) if each.is_unwell and name not in kept else each
            for name, each in self.conditions.items()
        }
        return Supposition(self._replica, self._situation, conditions, self._scenarios)

    def changes(self, out: frozenset[str], failed: frozenset[str] = frozenset()) -> dict[str, Condition]:
        """The new conditions of these components, and of all that they cut off."""
        if (out, failed) not in self._changes:
            statuses = dict.fromkeys(failed, Status.DOWN) | dict.fromkeys(out, Status.MAINTENANCE)
            snapshot = self._situation.snapshot
            found = supposed_changes(self.conditions, statuses, snapshot.now, snapshot.needs)
            self._changes[out, failed] = found
        return self._changes[out, failed]

    def read(
        self, key: AnalysisKey, out: frozenset[str], failed: frozenset[str] = frozenset()
    ) -> list[Reading]:
        """With `out` in maintenance, and `failed` down."""
        subject, model, _ = self._situation.scope.analyses[key]
        names, changes = subject.components, self.changes(out, failed)
        conditions = {name: self.conditions[name] for name in names if name in self.conditions}
        scenario = replace(self._scenario(key), conditions=conditions, needs=self._situation.snapshot.needs)
        supposed = scenario.with_changes(model, {name: changes[name] for name in changes.keys() & names})
        return _readings(subject.analysis.assess(supposed))

    def _scenario(self, key: AnalysisKey) -> Scenario:
        """The live one, for its learned rates."""
        if key not in self._scenarios:
            replica, subject = self._replica, self._situation.scope.analyses[key].subject
            last = replica.quantifier.results.get(key)
            self._scenarios[key] = evaluate(subject, self._situation.snapshot, replica.rates, last).scenario
        return self._scenarios[key]
