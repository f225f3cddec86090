"""Symptoms, which come back with their causes and not by repairs of their own."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.situation import Situation
from faultwatch_models.forecast.sojourns import LeafCurves
from faultwatch_models.formatting import format_names
from faultwatch_models.learning.hazard import EDGES, RepairTimes
from faultwatch_models.risk.scenario import true_by_health
from faultwatch_models.status.condition import Condition, Status

MAX_OUTAGES = 4
"""Of causes whose repair is followed. Each one doubles the sweeps."""

_UNWELL = (Status.DOWN, Status.DEGRADED)


class CauseOutage(NamedTuple):
    """The present outage of a cause, which holds some leaves true until it is repaired."""

    columns: list[int]
    rate: float
    """Of repair; zero if none is known."""
    learned: RepairTimes | None
    age: float

    @property
    def fastest(self) -> float:
        if self.learned is None:
            return self.rate
        return float(self.learned.hazards[np.searchsorted(EDGES[1:], self.age) :].max())

    def curves(self, t: Floats) -> LeafCurves:
        if self.learned is None:
            lasts = np.exp(-self.rate * t)
            return LeafCurves(lasts, np.zeros(len(t)), self.rate * lasts)
        lasts = self.learned.survival(self.age, t)
        hazard = self.learned.hazards[np.searchsorted(EDGES[1:], self.age + t, side="right")]
        return LeafCurves(lasts, np.zeros(len(t)), hazard * lasts)


class Symptoms:
    """Sorts a tree's symptoms by what ends them: the repair of a cause, or the end of its window."""

    def __init__(self, tree: CompiledTree, situation: Situation) -> None:
        self._tree, self._situation = tree, situation
        self.outages: list[CauseOutage] = []
        self.held_until: dict[int, float] = {}
        """By leaf, the end of the last window of its causes."""
        self.caveats: list[str] = []
        self.names: list[str] = []
        self.scenario = scenario = situation.scenario
        """With the symptoms and their failed causes up, which is their own course beneath what holds them."""
        conditions, failed = scenario.conditions, dict[str, list[str]]()
        for name in tree.triggers:
            if (condition := conditions.get(name)) and condition.caused_by and condition.health in _UNWELL:
                for cause in condition.caused_by:
                    if self._read_cause(name, cause):
                        failed.setdefault(cause, []).append(name)
        if not (failed or self.names):
            return
        causes = sorted(failed, key=lambda cause: (-len(failed[cause]), cause))
        held = {*self.names}
        for cause in causes[:MAX_OUTAGES]:
            self.outages.append(self._outage(cause, failed[cause]))
            held.update(failed[cause])
        if self.outages:
            self.caveats.append("the repair of a cause is taken to restore all of its symptoms at once")
        if dropped := causes[MAX_OUTAGES:]:
            held.difference_update(name for cause in dropped for name in failed[cause])
            self.caveats.append(
                f"only {MAX_OUTAGES} causes can be followed, so the symptoms of these have their own repair "
                f"times: {format_names(sorted(dropped))}"
            )
        self.names = sorted(held)
        held.update(cause for cause in causes[:MAX_OUTAGES] if self._columns(cause))
        beneath = {name: Condition(Status.UP, conditions[name].maintenance) for name in held}
        self.scenario = replace(scenario, conditions={**conditions, **beneath})

    def _read_cause(self, symptom: str, cause: str) -> bool:
        """Holds the symptom through a window of its cause. True if the cause also needs a repair."""
        situation, conditions = self._situation, self._situation.scenario.conditions
        condition, planned = conditions.get(cause, Condition()), conditions[symptom].planned
        end = situation.end_of_window(cause)
        if end is None and planned and cause not in conditions:
            end = situation.assumed_end
            self.caveats.append(f"the window of {cause} has no known end, so one is assumed")
        if end is None:
            return condition.health is not Status.UP
        self.names.append(symptom)
        for column in self._columns(symptom):
            self.held_until[column] = max(end, self.held_until.get(column, end))
        return condition.health in _UNWELL and not condition.planned

    def _columns(self, component: str) -> list[int]:
        """The leaves that a component's health makes true."""
        tree, condition = self._tree, self._situation.scenario.conditions.get(component, Condition())
        events = true_by_health(tree.model, tree.triggers.get(component, {}), condition.health)
        return [tree.forest.leaves.index[event] for event in events]

    def _outage(self, cause: str, symptoms: list[str]) -> CauseOutage:
        model, situation, scenario = self._tree.model, self._situation, self._situation.scenario
        columns = [column for name in (cause, *symptoms) for column in self._columns(name)]
        times = [
            scenario.conditions[name].since for name in (cause, *symptoms) if name in scenario.conditions
        ]
        age = situation.now - min([situation.now, *(time for time in times if time is not None)])
        for name, event in model.events.items():
            if event.when == "down" and model.component_of(name) == cause:
                if name not in scenario.supposed_rates and (estimate := situation.estimates.get(name)):
                    return CauseOutage(columns, estimate.rates[1], estimate.repair_times(), age)
                if rates := scenario.supposed_rates.get(name) or scenario.rates.get(name) or event.rates:
                    return CauseOutage(columns, rates[1], None, age)
        self.caveats.append(f"{cause} has no repair time here, so its symptoms are taken to stay out")
        return CauseOutage(columns, 0.0, None, age)
