"""Which causes to restore: each by itself, and the best of the smallest sets."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from typing_extensions import TypedDict

from faultwatch_models.analyses.fault_trees.smallest_sets import Effort, Goal, Names, shrink, smallest_sets
from faultwatch_models.engine.forest import ROUNDING
from faultwatch_models.engine.leaves.common_cause import SharedCauses
from faultwatch_models.engine.leaves.state import State
from faultwatch_models.engine.passes.distances import FREE
from faultwatch_models.risk import EventStatus, LevelName, Scenario, TreeRisk, assess, facts_of
from faultwatch_models.risk.causes import Causes
from faultwatch_models.risk.witness import either
from faultwatch_models.status.condition import Condition, Status

MAX_TRIED_ALONE = 30

# For each stage of the search. A unit is about the work of reading one event's condition.
_EFFORT = 200_000
_OVERHEAD = 50
_NODES_A_UNIT = 200
_TRUTH_TESTS_A_STATE = 16
_UNITS_A_SYMPTOM = 4

# Learned rates tell even twins apart, so repairs that end an outage tie within this factor of the risk left.
_TIE_IN_AN_OUTAGE = 2.0


class RestoreJson(TypedDict):
    """What restoring one cause, and so its symptoms, would do."""

    component: str
    risk_removed: float
    probability_after: float
    level_after: LevelName
    ends_outage: bool
    causes_outage: bool
    in_maintenance: bool


class RepairJson(TypedDict):
    """The fewest causes whose repair ends the outage or, if there is none, lowers the risk."""

    components: list[str]
    in_maintenance: list[str]
    probability_after: float
    level_after: LevelName
    ends_outage: bool


class Repairs:
    """The repairs of one tree. `risk` is that tree assessed in the scenario."""

    def __init__(self, risk: TreeRisk, scenario: Scenario) -> None:
        self._risk, self._tree, self._scenario = risk, risk.tree, scenario
        self.causes = Causes(scenario.conditions, scenario.needs)
        status = EventStatus(risk.tree, scenario)
        self._symptom_of: dict[str, str] = {}
        """By true event, the symptom that must end for it to end."""
        self._own_cause_of: dict[str, str] = {}
        """By true event, the component that must itself be restored."""
        self._causes_of: dict[str, set[str]] = {}
        for event in status.causes:
            name = risk.tree.model.component_of(event)
            causes = self._causes_of[event] = set()
            if name in self.causes.of and (event in status.failed or event in status.in_window):
                self._symptom_of[event] = name
                causes |= self.causes.of[name]
            if not causes or event in status.in_maintenance or scenario.probabilities.get(event) == 1:
                self._own_cause_of[event] = name
                causes.add(name)
        self.events_of: dict[str, list[str]] = {}
        """By cause, the events that it makes true, itself or through its symptoms."""
        for event, causes in sorted(self._causes_of.items()):
            for cause in causes:
                self.events_of.setdefault(cause, []).append(event)
        self._learned = risk.unexplained_probability
        forest = risk.tree.forest
        self._index = forest.leaves.index
        self._is_out = risk.margin.failures_to_outage == 0
        self._is_monotone = forest.coherent and all(
            isinstance(group, SharedCauses) for group, _ in forest.leaves.dependences
        )
        self._effort = Effort(_EFFORT)
        self._state_cost = _OVERHEAD + len(forest.events)
        self._sweep_cost = forest.sweep_cost // _NODES_A_UNIT
        if scenario.needs:
            self._sweep_cost += _UNITS_A_SYMPTOM * len(self.causes.of)
        self._truth_cost = len(forest.diagram) // _NODES_A_UNIT

    def after(self, causes: Iterable[str]) -> Scenario:
        scenario, chosen = self._scenario, frozenset(causes)
        probabilities = {
            event: probability
            for event, probability in scenario.probabilities.items()
            if probability < 1 or self._own_cause_of.get(event, event) not in chosen
        }
        conditions = self.causes.restored(chosen)
        return replace(scenario, conditions=conditions, probabilities=probabilities)

    def each_alone(self, first: Sequence[str]) -> list[RestoreJson]:
        """By the risk that each removes. Each takes a sweep, so of very many only the promising are tried."""
        risk, rows = self._risk, list[RestoreJson]()

        def priority(cause: str) -> tuple[bool, float, str]:
            birnbaum = max(abs(risk.live.birnbaum[self._index[event]]) for event in self.events_of[cause])
            return cause not in first, -birnbaum, cause

        for cause in sorted(self.events_of, key=priority)[:MAX_TRIED_ALONE]:
            after = assess(self._tree, self.after([cause]))
            removed, is_out = risk.probability - after.probability, after.is_down
            rows.append(
                {
                    "component": cause,
                    "risk_removed": removed if abs(removed) > risk.probability * ROUNDING else 0.0,
                    "probability_after": after.probability,
                    "level_after": after.level.as_text,
                    "ends_outage": risk.is_down and not is_out,
                    "causes_outage": is_out and not risk.is_down,
                    "in_maintenance": self._in_maintenance(cause),
                }
            )
        return sorted(rows, key=lambda row: -_rounded(row["risk_removed"]))

    def best(self) -> tuple[RepairJson | None, bool]:
        """Of the smallest repairs, the one that leaves least risk; and whether the search was exhaustive."""
        if self._risk.verdict.down and not self._is_out:
            return None, True  # Only the witness sees this outage, so the model knows of no repair.
        goal = self._ends_outage if self._is_out else self._lowers_risk
        causes = sorted(self.events_of, key=self._promise)
        self._effort.left = _EFFORT
        found, is_exhaustive = smallest_sets(causes, goal, self._effort, monotone=self._is_monotone)
        if not (found or is_exhaustive):
            found = self._good_enough(causes, goal)
        if not found:
            return None, is_exhaustive
        self._effort.left, ranked = _EFFORT, []
        for chosen in found:
            if self._effort.is_spent:
                is_exhaustive = False
                break
            left = _rounded(self._tree.probability(self._state(chosen)))
            ranked.append((len(chosen), left, sorted(chosen)))
        components = self._choose(ranked)
        after = assess(self._tree, self.after(components))
        repair: RepairJson = {
            "components": components,
            "in_maintenance": list(filter(self._in_maintenance, components)),
            "probability_after": after.probability,
            "level_after": after.level.as_text,
            "ends_outage": self._is_out and not after.is_down,
        }
        return repair, is_exhaustive

    def _choose(self, ranked: Sequence[tuple[int, float, list[str]]]) -> list[str]:
        """Of equals, what is seen to have failed comes first, and then the latest failure."""
        size, least, _ = min(ranked)
        limit = least * _TIE_IN_AN_OUTAGE if self._is_out else least
        conditions = self._scenario.conditions

        def preference(left: float, names: list[str]) -> tuple[int, float, float, list[str]]:
            latest = max(conditions.get(name, Condition()).since or 0.0 for name in names)
            return sum(not self._is_seen_failed(name) for name in names), -latest, left, names

        return min(
            preference(left, names) for count, left, names in ranked if count == size and left <= limit
        )[-1]

    def _is_seen_failed(self, cause: str) -> bool:
        condition = self._scenario.conditions.get(cause, Condition())
        is_in_doubt = condition.health is Status.UNKNOWN or condition.stale or cause in self.causes.recovering
        return not (condition.maintenance or is_in_doubt)

    def _in_maintenance(self, cause: str) -> bool:
        return self._scenario.conditions.get(cause, Condition()).maintenance

    def _promise(self, cause: str) -> tuple[int, float, str]:
        """A repair promises more if it ends more events, and if they are less likely to come back."""
        events, written = self.events_of[cause], self._tree.forest.leaves.written
        chance = sum(self._scenario.baselines.get(event, written[self._index[event]]) for event in events)
        return len(events), -chance, cause

    def _good_enough(self, causes: Sequence[str], goal: Goal) -> list[Names]:
        """Repairs that may not be the smallest: pared down from all causes, and from the fewest events."""
        starts = [causes]
        if self._is_out and (events := self._tree.repairs(self._risk.state)):
            needed = {cause for event in events for cause in self._causes_of.get(event, ())}
            starts.append([cause for cause in causes if cause in needed])
        found = []
        for start in starts:
            self._effort.left = _EFFORT
            if goal(frozenset(start)):
                found.append(shrink(start, goal, self._effort))
        return found

    def _state(self, chosen: Names) -> State:
        self._effort.left -= self._state_cost + self._sweep_cost
        return self._tree.state(facts_of(self._tree, self.after(chosen)))

    def _lowers_risk(self, chosen: Names) -> bool:
        left = either(self._tree.probability(self._state(chosen)), self._learned)
        return left < self._risk.probability * (1 - ROUNDING)

    def _ends_outage(self, chosen: Names) -> bool:
        if not self._is_monotone:
            return not self._tree.holds(self._state(chosen))
        # No event follows from another here, so the truth can be edited without working out a state.
        self._effort.left -= 1 + self._state_cost // _TRUTH_TESTS_A_STATE + self._truth_cost
        truth = self._risk.state.truth.copy()
        left = self.causes.left(chosen)
        lasting = {event for event, symptom in self._symptom_of.items() if symptom in left}
        lasting.update(event for event, cause in self._own_cause_of.items() if cause not in chosen)
        truth[[self._index[event] for event in self._causes_of if event not in lasting]] = FREE
        return not self._tree.holds(replace(self._risk.state, truth=truth))


def _rounded(probability: float) -> float:
    """So that rounding does not decide between equals."""
    return float(f"{probability:.9e}")
