"""The live view of a tree: its figures, given the condition of its components."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from math import inf
from typing import Any

from faultwatch_models.engine.cut_sets.approximations import Approximation
from faultwatch_models.engine.leaves.dependence import Facts
from faultwatch_models.engine.leaves.state import State
from faultwatch_models.engine.results import Margin, Quantification
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.errors import InputError, Problem, unknown
from faultwatch_models.formatting import format_names
from faultwatch_models.schema.model import Model, Tree
from faultwatch_models.status.condition import Condition, Status, parse_status
from faultwatch_models.values import complement, finite, parse_name, parse_probability

DEFAULT_OBJECTIVE = 0.999

# Two sweeps that should agree may differ by rounding; less than this is no difference.
_ROUNDING = 1e-12

_UNOBSERVED = Condition()
_WELL = Condition(Status.UP)[:3]


class Level(IntEnum):
    GREEN = 0
    YELLOW = 1
    ORANGE = 2
    RED = 3

    def __str__(self) -> str:
        return self.name.lower()


@dataclass(frozen=True)
class Scenario:
    """What differs from the baseline."""

    conditions: Mapping[str, Condition] = field(default_factory=dict)
    """By component. One that is missing is unknown."""
    probabilities: Mapping[str, float] = field(default_factory=dict)
    """By event. An event set to 1 is true."""
    baselines: Mapping[str, float] = field(default_factory=dict)
    """By event: long-run probabilities that replace the written ones, in the baseline and live."""
    rates: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """By event: the λ and μ behind those. A Markov block needs more than their ratio."""
    supposed_rates: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The same for those `probabilities` that were given as rates."""

    @classmethod
    def parse(cls, model: Model, settings: Mapping[str, object]) -> "Scenario":
        """Read settings that each give a component's status or an event's probability."""
        conditions, probabilities = {}, {}
        components = sorted(model.component_names())
        for key, value in settings.items():
            try:
                name = parse_name(key)
                if isinstance(value, str) and value.strip()[:1].isalpha():
                    conditions[name] = Condition.of(parse_status(value))
                    _require("component", name, components)
                else:
                    probabilities[name] = parse_probability(value)
                    _require("event", name, model.events)
            except ValueError as error:
                raise InputError(Problem(str(error), (key,))) from None
        return cls(conditions, probabilities)


def _require(kind: str, name: str, valid: Iterable[str]) -> None:
    if name not in valid:
        raise ValueError(unknown(kind, name, valid))


@dataclass(frozen=True)
class TreeRisk:
    """Every figure of one tree at one moment."""

    tree: CompiledTree
    state: State
    """The live leaves, for `tree.cut_sets` and `tree.repairs`."""
    baseline: float
    live: Quantification
    margin: Margin
    occurred: bool
    planned: bool
    true_events: tuple[str, ...]
    stale_inputs: tuple[str, ...]
    unobserved_inputs: tuple[str, ...]
    approximation: Approximation | None = None

    @property
    def probability(self) -> float:
        return self.live.probability

    @property
    def ratio(self) -> float:
        if self.probability == self.baseline:
            return 1.0
        return self.probability / self.baseline if self.baseline else inf

    @property
    def level(self) -> Level:
        if self.margin.failures_to_outage == 0:
            return Level.RED
        return level_of(self.tree.definition, self.probability, self.ratio)

    @property
    def attack_steps(self) -> list[str]:
        """They have no chance of their own, so a tree of them would pass for one that cannot fail."""
        events = self.tree.model.events
        return [event for event in self.tree.events if events[event].cost is not None]

    @property
    def notes(self) -> list[str]:
        """Why the probability is not exact, and what it leaves out."""
        if not (steps := sorted(self.attack_steps)):
            return self._why_not_exact()
        return [
            *self._why_not_exact(),
            f"these figures leave out attacks: a step ({format_names(steps, 3)}) counts only while it is "
            "seen or supposed to be taken; an attack-fault tree gives what an attacker can achieve",
        ]

    def _why_not_exact(self) -> list[str]:
        if self.approximation:
            return [f"probabilities and importances are by the {self.approximation} approximation"]
        if self.live.exact:
            return []
        too_large = "the tree outgrew its budget, so the importances are those of the upper bound"
        return [too_large] * (not self.tree.exact) + list(self.state.doubts)

    def summary(self) -> dict[str, Any]:
        """The figures as JSON, without those for each event."""
        return {
            "baseline": self.baseline,
            "probability": self.probability,
            "ratio": finite(self.ratio),
            "level": str(self.level),
            "failures_to_outage": self.margin.failures_to_outage,
            "single_points_of_failure": list(self.margin.single_points_of_failure),
            "occurred": self.occurred,
            "planned": self.planned,
            "exact": self.live.exact,
            "without_attacks": bool(self.attack_steps),
            "true_events": list(self.true_events),
            "stale_inputs": list(self.stale_inputs),
            "unobserved_inputs": list(self.unobserved_inputs),
        }

    def to_json(self) -> dict[str, Any]:
        live, events = self.live, self.tree.model.events
        figures = zip(live.birnbaum, live.fussell_vesely, live.raw, live.rrw, strict=True)
        importance = {
            event: dict(zip(("birnbaum", "fussell_vesely", "raw", "rrw"), map(finite, row), strict=True))
            for event, row in zip(live.events, figures, strict=True)
            if event not in self.tree.bystanders
        }
        return self.summary() | {
            "lower_bound": live.probability if live.exact else live.lower,
            "approximation": self.approximation,
            "notes": self.notes,
            "baseline_single_points_of_failure": list(self.tree.baseline_margin.single_points_of_failure),
            "guessed_events": sorted(event for event in live.events if events[event].guessed),
            "importance": importance,
        }


def level_of(tree: Tree, probability: float, risk_ratio: float) -> Level:
    limits = tree.thresholds
    if risk_ratio * (1 + _ROUNDING) < limits.min_ratio:
        return Level.GREEN
    allowed = complement(DEFAULT_OBJECTIVE if tree.objective is None else tree.objective)
    burn = probability / allowed * (1 + _ROUNDING)
    return Level(sum(burn >= limit for limit in (limits.yellow, limits.orange, limits.red)))


def assess(tree: CompiledTree, scenario: Scenario | None = None) -> TreeRisk:
    """Quantify a tree in a scenario; with none, at its baseline."""
    scenario = scenario or Scenario()
    reading = Reading(tree, scenario)
    facts, true = reading.facts(), reading.failed | reading.in_window | reading.in_maintenance
    state = tree.state(facts)
    live, margin = tree.quantify(state), tree.margin(state)
    occurred, planned, baseline = margin.failures_to_outage == 0, False, live.probability
    if facts.forced:
        unplanned = tree.state(replace(facts, forced=frozenset()))
        without = tree.margin(unplanned)
        planned = margin != without or live.probability > tree.probability(unplanned) * (1 + _ROUNDING)
        if reading.in_window:
            without = tree.margin(tree.state(replace(facts, forced=reading.in_window)))
        occurred = without.failures_to_outage == 0
    if true or facts.probabilities or tree.forest.leaves.dependences:
        baseline = tree.probability(tree.state(Facts(scenario.baselines, rates=scenario.rates)))
    return TreeRisk(
        tree=tree,
        state=state,
        baseline=baseline,
        live=live,
        margin=margin,
        occurred=occurred,
        planned=planned,
        true_events=tuple(sorted(true)),
        stale_inputs=tuple(reading.stale),
        unobserved_inputs=tuple(reading.unobserved),
    )


def facts_of(tree: CompiledTree, scenario: Scenario) -> Facts:
    """What a scenario says of a tree's events. `tree.state` takes it."""
    return Reading(tree, scenario).facts()


class Reading:
    """A scenario, by the events of one tree."""

    def __init__(self, tree: CompiledTree, scenario: Scenario) -> None:
        self.failed: set[str] = set()
        self.in_window: set[str] = set()
        """True by health, but since a time inside a maintenance window."""
        self.in_maintenance: set[str] = set()
        self.stale: list[str] = []
        self.unobserved: list[str] = []
        self._since: dict[str, float] = {}
        self._scenario = scenario
        for component, events in tree.triggers.items():
            condition = scenario.conditions.get(component, _UNOBSERVED)
            if condition[:3] == _WELL:
                continue
            if condition != _UNOBSERVED:
                self._read(component, condition, events)
            elif component not in tree.optional_inputs:
                self.unobserved.append(component)
        for event, probability in scenario.probabilities.items():
            if probability == 1 and event in tree.forest.leaves.index:
                by_maintenance = tree.model.events[event].when == "maintenance"
                (self.in_maintenance if by_maintenance else self.failed).add(event)

    def _read(self, component: str, condition: Condition, events: Mapping[str, str]) -> None:
        if condition.stale:
            self.stale.append(component)
        if condition.maintenance and (event := events.get("maintenance") or events.get("down")):
            self.in_maintenance.add(event)
        # With no down event, down sets the degraded one: risk must not fall as a component gets worse.
        unwell = condition.health in (Status.DOWN, Status.DEGRADED)
        if unwell and (event := events.get(condition.health) or events.get("degraded")):
            (self.in_window if condition.maintenance and condition.planned else self.failed).add(event)
            if condition.since is not None:
                self._since[event] = condition.since

    def facts(self) -> Facts:
        scenario = self._scenario
        return Facts(
            baselines=scenario.baselines,
            probabilities={event: p for event, p in scenario.probabilities.items() if p < 1},
            observed=self.failed,
            forced=(self.in_window | self.in_maintenance) - self.failed,
            since=self._since,
            conditions=scenario.conditions,
            rates={**scenario.rates, **scenario.supposed_rates}
            if scenario.supposed_rates
            else scenario.rates,
        )
