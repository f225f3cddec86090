"""One version of a system with its figures, and the steps that lead to another."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple

from faultwatch_models.engine.building.race import Budget
from faultwatch_models.engine.compiling import compile_checked
from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.leaves.common_cause import SharedCauses
from faultwatch_models.engine.results import Bounds, Quantification
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.formats.authoring.model_file import Instance, Service
from faultwatch_models.formats.authoring.source_map import Location
from faultwatch_models.formats.authoring.topology import own_requirement, placed_instances
from faultwatch_models.formats.document import Document
from faultwatch_models.formats.loading import load_data
from faultwatch_models.improvements.learned import Heirs, Learned
from faultwatch_models.improvements.patches import Data, as_text, patched, strings_in
from faultwatch_models.improvements.results import ImprovementKind
from faultwatch_models.improvements.votes import failure_of
from faultwatch_models.inventory.building import instances_alone
from faultwatch_models.risk.objective import meets, unplanned_part
from faultwatch_models.risk.witness import either
from faultwatch_models.schema.model import Model, Provenance
from faultwatch_models.schema.queries import names_under
from faultwatch_models.schema.transfers import link

NOWHERE = Location(Document(None), ())


def label_of(name: str) -> str:
    """Discovery keeps the instances of a service that a probe observes under another name."""
    return name.removesuffix(" (instances)")


class Step(NamedTuple):
    """One way to make an improvement."""

    summary: str
    patch: Data
    """For the design's data."""
    caveats: tuple[str, ...] = ()
    heirs: Heirs = MappingProxyType({})
    learned: Learned | None = None
    """If the step itself changes what was learned."""
    overlay: Data | None = None
    """The same as a patch for an overlay, if one can say it."""


class Candidate(NamedTuple):
    """An improvement that has yet to be quantified."""

    kind: ImprovementKind
    target: str
    bound: float
    """No step lowers the top's probability by more."""
    steps: Callable[[], Sequence[Step]]
    """The ways to make it, such as one for each place. The most promising come first."""
    ideal: Callable[[], Step] | None = None
    """A step that no real one beats: an instance in a place that never fails."""
    detail: str = ""
    """Tells apart the candidates of one kind and target."""
    units: int = 1
    """How many times its price is paid."""

    @property
    def id(self) -> str:
        return ":".join(filter(None, (self.kind, self.target, self.detail)))


class RunningService(NamedTuple):
    name: str
    definition: Service
    instances: dict[str, Instance]

    @property
    def label(self) -> str:
        return label_of(self.name)

    @property
    def events(self) -> list[str]:
        return [f"{member}_down" for member in self.instances]


@dataclass(frozen=True)
class Setting:
    """What stays the same through every change."""

    tree: str
    others: Mapping[str, Model]
    budget: Budget
    unexplained: float = 0.0
    """The probability of an outage that only the tree's witness sees."""
    is_discovered: bool = False
    keeps_components: bool = False
    """Whether an edit must leave components their names, by which history and other models know them."""
    part_of: Mapping[str, str] = field(default_factory=dict)
    forwarders: frozenset[str] = frozenset()
    """The groups and components whose only need, beside a place, was written as a choice."""
    provenance: Mapping[str, Mapping[str, Provenance]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Design:
    data: Data
    """A document with topology, and with no parts."""
    model: Model
    learned: Learned
    setting: Setting
    ancestors: Heirs = field(default_factory=dict)
    """For each event that the last step made, the events that it takes after."""

    def after(self, step: Step) -> "Design":
        """Raises InputError if the step gives no valid model."""
        data = patched(self.data, step.patch)
        if self.setting.is_discovered:
            data = _with_own_gates(data, step.patch.get("services", ()))
        model = load_data(data, name=self.model.name)
        learned = (step.learned or self.learned).inherited(step.heirs, self.model, model)
        return replace(self, data=data, model=model, learned=learned, ancestors=step.heirs)

    @cached_property
    def tree(self) -> CompiledTree:
        name = self.setting.tree
        alone = self.model.model_copy(update={"trees": {name: self.model.all_trees()[name]}})
        return compile_checked(alone, self.setting.others, budget=self.setting.budget).trees[name]

    @cached_property
    def facts(self) -> Facts:
        return self.learned.facts(self.tree.model)

    @cached_property
    def bounds(self) -> Bounds:
        """Of the share of time down that counts against the objective, by the model alone."""
        return self.bounds_with(self.facts)

    def bounds_with(self, facts: Facts) -> Bounds:
        state = self.tree.state(facts)
        return unplanned_part(self.tree, state, self.tree.bounds(state))

    @cached_property
    def importance(self) -> Quantification:
        return self.tree.quantify(self.tree.state(self.facts))

    @property
    def unavailability(self) -> float:
        return either(self.bounds.upper, self.setting.unexplained)

    @property
    def excess(self) -> float | None:
        """The unavailability beyond what the objective allows; None without one."""
        objective = self.tree.definition.objective
        return None if objective is None else objective - (1 - self.unavailability)

    @property
    def meets_objective(self) -> bool | None:
        down = Bounds(*(either(each, self.setting.unexplained) for each in self.bounds))
        return meets(self.tree.definition.objective, down)

    def saving(self, after: "Design") -> float:
        return self.unavailability - after.unavailability

    @cached_property
    def under_top(self) -> dict[str, None]:
        return names_under(self.tree.model, self.tree.definition.top)

    @cached_property
    def mentioned(self) -> frozenset[str]:
        """The names that the data refers to."""
        return frozenset(strings_in(self.data))

    @cached_property
    def definitions(self) -> dict[str, Service]:
        return {name: Service.model_validate(entry) for name, entry in self.section("services").items()}

    @cached_property
    def services(self) -> dict[str, RunningService]:
        """Those that run, and that the tree uses."""
        found = (
            RunningService(name, each, placed_instances(name, each, NOWHERE))
            for name, each in self.definitions.items()
            if not each.choices
        )
        return {each.name: each for each in found if any(event in self.under_top for event in each.events)}

    @cached_property
    def entangled(self) -> frozenset[str]:
        """The events in a network, a Markov block or a priority-AND, for which screening has no bound."""
        groups = (each for each, _ in self.tree.forest.leaves.dependences)
        return frozenset(e for each in groups if not isinstance(each, SharedCauses) for e in each.events)

    @cached_property
    def group_of(self) -> dict[str, str]:
        """By event, its common-cause group."""
        groups = self.tree.model.common_cause
        return {member: name for name, group in groups.items() for member in group.members}

    @cached_property
    def borrowed(self) -> frozenset[str]:
        """Its events whose numbers or shared cause come by transfer. A copy or an edit would miss those."""
        if not self.model.transfers():
            return frozenset()
        own, linked = self.model, link(self.model, self.setting.others)[0]
        groups = (each for name, each in linked.common_cause.items() if name not in own.common_cause)
        grouped = {member for each in groups for member in each.members}
        return frozenset(
            name
            for name, event in own.events.items()
            if name in grouped or (event.term(), event.rates) != ((e := linked.events[name]).term(), e.rates)
        )

    def is_whole_component(self, event: str) -> bool:
        """Whether the event is the only way in which its component fails."""
        return self._failures[self.model.component_of(event)] == [event]

    @cached_property
    def _failures(self) -> defaultdict[str, list[str]]:
        found = defaultdict[str, list[str]](list)
        for name, event in self.model.events.items():
            if event.when != "maintenance":
                found[self.model.component_of(name)].append(name)
        return found

    def label(self, name: str) -> str:
        """What people call a service, a place or an event. An event's own name may say nothing."""
        if (event := self.model.events.get(name)) is None:
            return label_of(name)
        component = self.model.component_of(name)
        if event.when == "down" and self.is_whole_component(name):
            return component
        detail = event.description or name
        return component if detail == component else f"{component} ({detail})"

    def section(self, name: str) -> Data:
        return self.data.get(name) or {}

    def free_name(self, stem: str, taken: Sequence[str] = (), first: int = 2) -> str:
        """`stem-N`, for the first N that nothing has."""
        model, number = self.model, first
        while any(
            each in model.events or each in model.gates or each in model.components or each in taken
            for each in (f"{stem}-{number}", f"{stem}-{number}_down")
        ):
            number += 1
        return f"{stem}-{number}"


def _with_own_gates(data: Data, services: Iterable[str]) -> Data:
    """Discovery gives a service on a cycle a second gate over its instances, which must follow them."""
    described, gates = {instances_alone(name): name for name in services}, dict(data.get("gates") or {})
    for key, gate in gates.items():
        if isinstance(gate, dict) and (name := described.get(gate.get("description", ""))):
            own = own_requirement(name, Service.model_validate(data["services"][name]), NOWHERE)
            gates[key] = as_text(failure_of(own)) | {"description": gate["description"]}
    return data | {"gates": gates}
