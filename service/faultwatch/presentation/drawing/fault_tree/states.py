"""The current state of each gate and event of a tree, for drawing."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from faultwatch.presentation.drawing.fault_tree.structure import Vertex, structure_of
from faultwatch_models import Condition, Status, TreeRisk
from faultwatch_models.engine.passes.distances import ON, TRUE

Blame = Literal["", "cause", "suspected", "symptom"]


class States:
    def __init__(self, risk: TreeRisk, conditions: Mapping[str, Condition], *, watched: bool) -> None:
        """If the tree is not `watched`, as in a report, nobody expects its components to be observed."""
        self.risk = risk
        self.structure = structure_of(risk.tree)
        self._conditions = conditions
        self._unobserved = frozenset(risk.unobserved_inputs if watched else ())
        events, truth = risk.tree.events, risk.state.truth
        self.probabilities: dict[str, float] = dict(zip(events, risk.state.row.tolist(), strict=True))
        self.single_points = frozenset(risk.margin.single_points_of_failure)
        self.true = {events[index] for index in np.flatnonzero((truth == TRUE) | (truth == ON))}
        self.groups = {
            member: name for name, group in risk.tree.model.common_cause.items() for member in group.members
        }
        """By event, its common-cause group."""
        bits = self.structure.bits
        failed = {*risk.true_events, *(events[index] for index in np.flatnonzero(truth == TRUE))}
        self._out = sum(bits.get(event, 0) for event in failed)
        self._causes = {cause for condition in conditions.values() for cause in condition.caused_by}
        self.out_events = [e for e in bits if e in failed or self.blame(e) == "suspected"]
        """Those that have failed, or are suspected to have."""
        self._unplanned = sum(bits[e] for e in failed & bits.keys() if self._event_state(e) != "maintenance")
        self._shares = dict(zip(events, np.nan_to_num(risk.live.fussell_vesely).tolist(), strict=True))
        for key, vertex in self.structure.vertices.items():
            if vertex.inputs:
                self._shares[key] = max(self._shares.get(each, 0.0) for each in vertex.inputs)
            if key not in self.structure.bits and self._is_true(vertex):
                self.true.add(key)

    def failed_count(self, key: str) -> int:
        """How many events at or below a vertex have failed."""
        return (self.structure.event_mask[key] & self._out).bit_count()

    def caused_by(self, event: str) -> tuple[str, ...]:
        """The root causes of an event that is true as a symptom."""
        condition = self._conditions.get(self.risk.tree.model.component_of(event))
        return condition.caused_by if condition and event in self.true else ()

    def blame(self, event: str) -> Blame:
        """Its part in an incident of several components."""
        model = self.risk.tree.model
        if self.caused_by(event):
            return "symptom"
        if (component := model.component_of(event)) not in self._causes:
            return ""
        if event in self.true:
            return "cause"
        is_unseen = self._conditions.get(component, Condition()).status is Status.UNKNOWN
        return "suspected" if is_unseen and model.events[event].when == "down" else ""

    def most_important_event(self, key: str) -> str | None:
        """The event reached from a gate by following its input of highest priority."""
        while inputs := self.structure.vertices[key].inputs:
            key = max(inputs, key=self.priority)
        return key if key in self.structure.bits else None

    def has_failed(self, key: str) -> bool:
        """A NOT or a house event can be true with nothing wrong."""
        return key in self.true and self.failed_count(key) > 0

    def priority(self, key: str) -> tuple[int, float]:
        """A sort key: failed, then with a failure below, then share of risk, rounded for stable ties."""
        severity = self.has_failed(key) + (self.failed_count(key) > 0)
        return severity, float(f"{self._shares.get(key, 0.0):.2g}")

    def state(self, key: str) -> str:
        """A status, or `stale`, `true`, or `idle` where there is nothing to say."""
        if key in self.structure.bits:
            return self._event_state(key)
        if key not in self.true:
            return "idle"
        if self.structure.event_mask[key] & self._unplanned:
            return "down"
        return "maintenance" if self.failed_count(key) else "true"

    def _event_state(self, key: str) -> str:
        model = self.risk.tree.model
        event, component = model.events[key], model.component_of(key)
        condition = Condition() if event.when == "never" else self._conditions.get(component, Condition())
        if key in self.true:
            if event.when in ("maintenance", "degraded"):
                return event.when
            if condition.status is Status.MAINTENANCE:
                return "maintenance"
            return "down" if self.failed_count(key) else "true"
        if condition.stale:
            return "stale"
        if condition.status is Status.UP:
            return "up"
        return "unknown" if event.when != "never" and component in self._unobserved else "idle"

    def _is_true(self, gate: Vertex) -> bool:
        count, formula = sum(each in self.true for each in gate.inputs), gate.formula
        if formula is None or gate.symbol == "or":
            return count > 0
        match gate.symbol:
            case "constant":
                return bool(formula.constant)
            case "not":
                return count == 0
            case "xor":
                return count % 2 == 1
            case "priority_and" if self.structure.orders[formula.operands] not in self.true:
                return False
        return count >= (formula.atleast or len(gate.inputs))
