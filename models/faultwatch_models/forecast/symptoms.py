"""Symptoms, which come back with their causes and not by repairs of their own."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.situation import Situation
from faultwatch_models.forecast.sojourns import LeafCurves
from faultwatch_models.formatting import format_names
from faultwatch_models.learning.hazard import EDGES, RepairTimes
from faultwatch_models.risk.causes import Causes
from faultwatch_models.risk.conditions import unusual_triggers
from faultwatch_models.risk.scenario import true_by_health
from faultwatch_models.status.condition import Condition, Status

MAX_OUTAGES = 4
"""Of causes whose repair is followed. Each one doubles the sweeps."""

_UNWELL = (Status.DOWN, Status.DEGRADED)


class CauseOutage(NamedTuple):
    """The present outage of a cause. `Symptoms.held_by` gives the leaves that it holds true."""

    cause: str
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
        has_symptoms = any(each.caused_by for each in unusual_triggers(tree, conditions).values())
        self._causes = Causes(conditions if has_symptoms else {}, scenario.needs)
        self._window_ends: dict[str, float] = {}
        self._held: dict[frozenset[str], list[int]] = {}
        for name in filter(self._causes.of.__contains__, tree.triggers):
            for cause in sorted(self._causes.of[name]):
                if self._read_cause(name, cause):
                    failed.setdefault(cause, []).append(name)
        self._hold_through_windows()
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

    def held_by(self, lasting: Iterable[CauseOutage]) -> list[int]:
        """The leaves that are true while just these outages last. One of a choice may hold no symptom."""
        causes = frozenset(each.cause for each in lasting)
        if causes not in self._held:
            repaired = self._causes.own.keys() - causes
            names = {*causes, *self._causes.left(repaired)}
            if windows := self._window_ends.keys():
                # One that lasts only while a window and an outage both do is taken to wait for the repair.
                by_windows = self._causes.left(self._causes.own.keys() - windows)
                names |= self._causes.left(repaired - windows).keys() - by_windows.keys()
            self._held[causes] = sorted(column for name in names for column in self._columns(name))
        return self._held[causes]

    def _hold_through_windows(self) -> None:
        """Each symptom is held until enough windows have ended for its needs to be met."""
        for end in sorted(set(self._window_ends.values())):
            still_open = {cause for cause, until in self._window_ends.items() if until >= end}
            for name in self._causes.left(self._causes.own.keys() - still_open):
                self.held_until |= dict.fromkeys(self._columns(name), end)

    def _read_cause(self, symptom: str, cause: str) -> bool:
        """Notes the end of the cause's window. True if the cause needs a repair."""
        situation, conditions = self._situation, self._situation.scenario.conditions
        condition, planned = conditions.get(cause, Condition()), conditions[symptom].planned
        end = situation.end_of_window(cause)
        if end is None and planned and cause not in conditions:
            end = situation.assumed_end
            self.caveats.append(f"the window of {cause} has no known end, so one is assumed")
        if end is None:
            return cause not in self._causes.recovering
        self.names.append(symptom)
        self._window_ends[cause] = end
        return condition.health in _UNWELL and not condition.planned

    def _columns(self, component: str) -> list[int]:
        """The leaves that a component's health makes true."""
        tree, condition = self._tree, self._situation.scenario.conditions.get(component, Condition())
        events = true_by_health(tree.model, tree.triggers.get(component, {}), condition.health)
        return [tree.forest.leaves.index[event] for event in events]

    def _outage(self, cause: str, symptoms: list[str]) -> CauseOutage:
        model, situation, scenario = self._tree.model, self._situation, self._situation.scenario
        times = [
            scenario.conditions[name].since for name in (cause, *symptoms) if name in scenario.conditions
        ]
        age = situation.now - min([situation.now, *(time for time in times if time is not None)])
        for name, event in model.events.items():
            if event.when == "down" and model.component_of(name) == cause:
                if name not in scenario.supposed_rates and (estimate := situation.estimates.get(name)):
                    return CauseOutage(cause, estimate.rates[1], estimate.repair_times(), age)
                if rates := scenario.supposed_rates.get(name) or scenario.rates.get(name) or event.rates:
                    return CauseOutage(cause, rates[1], None, age)
        self.caveats.append(f"{cause} has no repair time here, so its symptoms are taken to stay out")
        return CauseOutage(cause, 0.0, None, age)
