"""A scenario, and what it says of the events of a tree."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

from faultwatch_models.causes.dependents import Dependents
from faultwatch_models.engine.dependence import Facts, Shocks
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.errors import InputError, Problem, unknown
from faultwatch_models.risk.causes import is_planned as is_planned
from faultwatch_models.risk.causes import supposed_changes
from faultwatch_models.risk.conditions import UNOBSERVED, unusual_triggers
from faultwatch_models.risk.what_if import (
    NewRates,
    Setting,
    events_meant,
    instances_of,
    parse_setting,
    with_instances,
    with_literal_names,
)
from faultwatch_models.risk.witness import WitnessEvidence
from faultwatch_models.schema.model import Model
from faultwatch_models.schema.needs import Ref, graph_of
from faultwatch_models.schema.sections.requirements import listed
from faultwatch_models.status.condition import Condition, Status
from faultwatch_models.values import parse_name

_NO_EVIDENCE = WitnessEvidence()


@dataclass(frozen=True)
class Scenario:
    """The conditions of components, and the numbers that replace those of the model."""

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
    needs: Dependents | None = field(default=None, compare=False, repr=False)
    """Along these, a what-if or a repair reaches other components."""
    witness: WitnessEvidence = _NO_EVIDENCE
    """Of the one tree that the scenario is for."""
    shocks: Shocks | None = field(default=None, repr=False)
    """Learned shared causes; see `with_shared_causes`."""

    @classmethod
    def parse(cls, model: Model, settings: Mapping[str, object]) -> "Scenario":
        """Read settings that each give a component's status, an event's probability, or `{mtbf, mttr}`."""
        components = model.component_names()
        statuses, probabilities, rates = {}, {}, {}
        parsed: dict[str, Setting] = {}
        for key, value in with_literal_names(settings, model).items():
            try:
                name = parse_name(key)
                parsed[name] = parse_setting(value)
            except ValueError as error:
                raise InputError(Problem(str(error), (key,))) from None
        services = {name: instances_of(model, name) for name in parsed if name not in components}
        for name, setting in with_instances(parsed, services).items():
            try:
                if isinstance(setting, NewRates):
                    rates[name] = setting
                elif isinstance(setting, Status):
                    _require("component", name, components)
                    statuses[name] = setting
                else:
                    _require("event", name, model.events)
                    probabilities[name] = setting
            except ValueError as error:
                raise InputError(Problem(str(error), (name,))) from None
        events = events_meant(model, rates)
        if unused := sorted(rates.keys() - set(events.values())):
            raise InputError(Problem(unknown("event", unused[0], model.events), (unused[0],)))
        # An event's own setting counts before its component's.
        events = {event: name for event, name in events.items() if event not in probabilities}
        has_needs = bool(statuses) and bool(model.witnesses() or ungated(model, components))
        needs = Dependents(graph_of(model)) if has_needs else None
        return cls(probabilities=probabilities, needs=needs).suppose(model, {**statuses, **rates}, events)

    def with_needs(
        self, needs: Dependents, condition_of: Callable[[str], Condition], of: Iterable[str] = ()
    ) -> "Scenario":
        """With the causes of its symptoms, and all else that is out among what those, or `of`, need.

        A tree need not read any of them.
        """
        own = dict(self.conditions.items())
        symptoms = [name for name, each in own.items() if each.caused_by]
        below = ((name, condition_of(name)) for name in needs.needed_by([*symptoms, *of]))
        conditions = {name: each for name, each in below if each.is_unwell or each.maintenance}
        conditions |= own
        causes = {cause for each in conditions.values() for cause in each.caused_by} - conditions.keys()
        return replace(self, conditions=conditions | {n: condition_of(n) for n in causes}, needs=needs)

    def with_changes(self, model: Model, changes: Mapping[str, Condition]) -> "Scenario":
        """With what `supposed_changes` gives, but for new symptoms that the model's gates imply anyway."""
        new = {name for name, each in changes.items() if each.caused_by}
        new -= {name for name in new if self.conditions.get(name, UNOBSERVED).caused_by}
        implied = new - ungated(model, new, self.needs)
        taken = {name: each for name, each in changes.items() if name not in implied}
        return replace(self, conditions=dict(self.conditions.items()) | taken)

    def suppose(
        self,
        model: Model,
        settings: Mapping[str, Setting],
        events: Mapping[str, str],
        time: float | None = None,
        learned_rates: Mapping[str, tuple[float, float]] = {},
    ) -> "Scenario":
        """This scenario with a what-if applied at `time`. `events` is what `what_if.events_meant` gives."""
        statuses = {name: each for name, each in settings.items() if isinstance(each, Status)}
        changed = self.with_changes(model, supposed_changes(self.conditions, statuses, time, self.needs))
        probabilities, rates = dict(self.probabilities), dict(self.supposed_rates)
        for event, name in events.items():
            setting = settings[name]
            if isinstance(setting, NewRates):
                present = learned_rates.get(event) or self.rates.get(event) or model.events[event].rates
                if (times := setting.mean_times(present)) is None:
                    message = f"this has no rates in model {model.name!r}, so give both mtbf and mttr"
                    raise InputError(Problem(message, ("set", name)))
                mtbf, mttr = times
                probabilities[event], rates[event] = mttr / (mtbf + mttr), (1 / mtbf, 1 / mttr)
            elif not isinstance(setting, Status):
                probabilities[event] = setting
        return replace(changed, probabilities=probabilities, supposed_rates=rates)

    @property
    def baseline_facts(self) -> Facts:
        """With nothing out, and nothing supposed."""
        return Facts(self.baselines, rates=self.rates, shocks=self.shocks)


def ungated(model: Model, names: Iterable[str], needs: Dependents | None = None) -> set[str]:
    """Those of these components that have needs of which the model's gates know nothing.

    Topology makes gates of the needs that it states. Other needs change no gate.
    """
    found = set()
    for name in names:
        component, node = model.components.get(name), needs.graph.get(Ref(name)) if needs else None
        own = len(listed(component.needs)) if component else 0
        gated = own if component and component.kind != "other" and name in model.gates else 0
        if (len(node.needs) if node else own) > gated:
            found.add(name)
    return found


def _require(kind: str, name: str, valid: Collection[str]) -> None:
    if name not in valid:
        raise ValueError(unknown(kind, name, sorted(valid)))


def facts_of(tree: CompiledTree, scenario: Scenario) -> Facts:
    """What a scenario says of a tree's events. `tree.state` takes it."""
    return EventStatus(tree, scenario).facts()


def true_by_health(model: Model, events: Mapping[str, str], health: Status) -> list[str]:
    """Which of a component's events, given by `when`, its health makes true.

    `degraded` means degraded or worse, so that risk does not fall as a component gets worse.
    """
    down = [events["down"]] if health is Status.DOWN and "down" in events else []
    if health not in (Status.DOWN, Status.DEGRADED) or "degraded" not in events:
        return down
    # To a network, a state written for `degraded` would contradict that of `down`. Gates still see both.
    if down and model.events[events["degraded"]].state:
        return down
    return [*down, events["degraded"]]


def true_by_maintenance(events: Mapping[str, str]) -> str | None:
    """Which of a component's events, given by `when`, its maintenance makes true."""
    return events.get("maintenance") or events.get("down") or events.get("degraded")


class EventStatus:
    """Which events of one tree a scenario makes true, and which of the tree's inputs are in doubt."""

    def __init__(self, tree: CompiledTree, scenario: Scenario) -> None:
        self.failed: set[str] = set()
        self.in_window: set[str] = set()
        """True by health, but through planned work: in the component's own window, or in its causes'."""
        self.in_maintenance: set[str] = set()
        self.causes: dict[str, set[str]] = {}
        """By true event, the causes behind it."""
        self.stale: list[str] = []
        self.unobserved: list[str] = []
        self._since: dict[str, float] = {}
        self._scenario = scenario
        unusual = unusual_triggers(tree, scenario.conditions)
        self.any_observed = len(unusual) < len(tree.triggers)
        """The health of at least one trigger is known."""
        for component, condition in unusual.items():
            if condition != UNOBSERVED:
                self._read(tree.model, component, condition, tree.triggers[component])
            elif component not in tree.optional_inputs:
                self.unobserved.append(component)
        for event, probability in scenario.probabilities.items():
            if probability == 1 and event in tree.forest.leaves.index:
                by_maintenance = tree.model.events[event].when == "maintenance"
                (self.in_maintenance if by_maintenance else self.failed).add(event)
                self.causes.setdefault(event, set()).add(tree.model.component_of(event))

    def _read(self, model: Model, component: str, condition: Condition, events: Mapping[str, str]) -> None:
        if condition.health is not Status.UNKNOWN:
            self.any_observed = True
        if condition.stale:
            self.stale.append(component)
        if condition.maintenance and (event := true_by_maintenance(events)):
            self.in_maintenance.add(event)
            self.causes[event] = {component}
        for event in true_by_health(model, events, condition.health):
            (self.in_window if is_planned(condition) else self.failed).add(event)
            self.causes.setdefault(event, set()).update(condition.caused_by or (component,))
            if condition.since is not None:
                self._since[event] = condition.since

    def caused_by(self) -> tuple[str, ...]:
        """The causes behind all true events, in order of name."""
        return tuple(sorted(set().union(*self.causes.values()))) if self.causes else ()

    def facts(self) -> Facts:
        scenario, supposed = self._scenario, self._scenario.supposed_rates
        return Facts(
            baselines=scenario.baselines,
            probabilities={event: p for event, p in scenario.probabilities.items() if p < 1},
            observed=self.failed,
            forced=(self.in_window | self.in_maintenance) - self.failed,
            since=self._since,
            conditions=scenario.conditions,
            rates={**scenario.rates, **supposed} if supposed else scenario.rates,
            shocks=scenario.shocks,
        )
