"""A compiled tree, and the questions that it answers."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from faultwatch_models.engine import margins
from faultwatch_models.engine.conditioning.forest import ConditionedForest
from faultwatch_models.engine.cut_sets.family import CutSets, minimal_cut_sets
from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.forest import Forest
from faultwatch_models.engine.indirect_margins import IndirectMargins
from faultwatch_models.engine.leaves.state import State
from faultwatch_models.engine.passes.distances import FREE, TRUE, Truth
from faultwatch_models.engine.results import Bounds, Floats, Margin, Quantification
from faultwatch_models.errors import InputError, Problem, unknown
from faultwatch_models.schema.model import Derived, Tree
from faultwatch_models.schema.transfers import Origin
from faultwatch_models.values import parse_probability

_FAMILIES_KEPT = 3
_NO_FACTS = Facts()
_Probabilities = Mapping[str, float] | State | None
"""Probabilities by event, where 1 is a failure that has been seen; or a state. Others stay at baseline."""


@lru_cache(maxsize=1 << 17)
def _one_trigger(when: str, event: str) -> Mapping[str, str]:
    """A component is in many trees, nearly always with this one event, so they share it."""
    return {when: event}


class CompiledTree:
    """One top event as a decision diagram. It never changes, so threads may share it."""

    def __init__(
        self, forest: Forest, top: int, name: str, definition: Tree, origins: Mapping[str, Origin]
    ) -> None:
        self.forest = forest
        self.top = top
        """Its position among the forest's tops."""
        self.model = forest.model
        self.events = forest.events
        self.name = name
        self.definition = definition
        self._origins = origins
        self._families: dict[bytes, CutSets] = {}

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_families": {}}

    @property
    def exact(self) -> bool:
        """False if the tree has only bounds: it outgrew its budget, or is `conditioned`."""
        return self.forest.exact

    @property
    def conditioned(self) -> bool:
        """Whether it is a large topology, whose bounds are refined for each state."""
        return isinstance(self.forest, ConditionedForest)

    def origin(self, event: str) -> Origin:
        """The model that defines an event, and the event's name there."""
        return self._origins.get(event) or Origin(self.model.name, event)

    @cached_property
    def triggers(self) -> Mapping[str, Mapping[str, str]]:
        """For each component that can make an event of this tree true, by name, its events by `when`."""
        found: dict[str, Mapping[str, str]] = {}
        definitions = self.model.events
        for name in self.events:
            event = definitions[name]
            if (when := event.when) != "never":
                others = found.get(component := event.component or name)
                found[component] = {**others, when: name} if others else _one_trigger(when, name)
        return {component: found[component] for component in sorted(found)}

    @cached_property
    def maintenance_columns(self) -> tuple[int, ...]:
        """Those of the events that only maintenance makes true."""
        index = self.forest.leaves.index
        return tuple(index[each["maintenance"]] for each in self.triggers.values() if "maintenance" in each)

    @cached_property
    def inputs(self) -> frozenset[str]:
        """The components whose conditions it reads: its triggers, and its witness."""
        # A set that is made from a dictionary knows its size, and takes half the memory.
        return frozenset(dict.fromkeys(filter(None, [*self.triggers, self.definition.witness])))

    @cached_property
    def optional_inputs(self) -> frozenset[str]:
        """Events that can be observed, though nobody expects them to be."""
        return frozenset(name for name in self.events if self.model.events[name].optional)

    @cached_property
    def indirect_events(self) -> frozenset[str]:
        """Events that no gate names, and that act through a network or a Markov block, unseen by sweeps."""
        groups = (group for group, _ in self.forest.leaves.dependences)
        return frozenset(event for group in groups for event in group.indirect_events)

    @cached_property
    def order_events(self) -> frozenset[str]:
        """The leaves that stand for the order of a priority-AND, and are no events of the user's."""
        events = ((name, self.model.events[name]) for name in self.events)
        return frozenset(name for name, each in events if isinstance(each, Derived) and each.kind != "basic")

    @property
    def bystanders(self) -> frozenset[str]:
        """The name that release 0.1 gave `indirect_events`."""
        return self.indirect_events

    @property
    def orders(self) -> frozenset[str]:
        """The name that release 0.1 gave `order_events`."""
        return self.order_events

    @cached_property
    def attack_steps(self) -> tuple[str, ...]:
        return tuple(name for name in self.events if self.model.events[name].cost is not None)

    @cached_property
    def baseline_margin(self) -> Margin:
        return self.margin()

    @cached_property
    def _margins(self) -> IndirectMargins:
        return IndirectMargins(self.forest, self.top)

    def state(self, facts: Facts | None = None) -> State:
        return self.forest.leaves.state(facts or _NO_FACTS)

    def probability(self, probabilities: _Probabilities = None) -> float:
        """The top event's probability alone or, if that is not exact, its upper bound."""
        return self.bounds(probabilities).upper

    def bounds(self, probabilities: _Probabilities = None) -> Bounds:
        return self.forest.bounds(self._state(probabilities))[self.top]

    def quantify(self, probabilities: _Probabilities = None) -> Quantification:
        """The probability and every importance."""
        return self.forest.quantify(self._state(probabilities), self.top)

    def sweep(self, rows: Floats) -> Floats:
        """The probability for each row of independent leaves, whose columns are `events`."""
        return self.forest.sweep(rows, [self.top])[:, 0]

    def sweep_birnbaum(self, rows: Floats) -> tuple[Floats, Floats]:
        """The probability for each row, and a row of Birnbaum importances for each."""
        return self.forest.sweep_birnbaum(rows, self.top)

    def margin(self, true_events: Iterable[str] | State = ()) -> Margin:
        """How many further events would cause the top event, and which would do so alone."""
        count, alone = self._margins.margin(self._true(true_events))
        return Margin(count, self._names(alone))

    def direct_margin(self, truth: Truth) -> Margin:
        """The same, of a tree in which no event makes another true."""
        count, alone = margins.margin(self.forest, self.top, truth)
        return Margin(count, self._names(alone) if count == 1 else ())

    def holds(self, state: State) -> bool:
        """Whether the top event is true, with no further event."""
        return margins.margin(self.forest, self.top, state.truth)[0] == 0

    def repairs(self, true_events: Iterable[str] | State) -> tuple[str, ...] | None:
        """A smallest set of true events whose end makes the top event false; None if there is none."""
        chosen = margins.repairs(self.forest, self.top, self._true(true_events).truth)
        return None if chosen is None else self._names(chosen)

    def cut_sets(self, true_events: Iterable[str] | State = ()) -> CutSets:
        """The minimal sets of further events that cause the top event."""
        state = self._true(true_events)
        key = state.truth.tobytes()
        if (family := self._families.get(key)) is None:
            family = minimal_cut_sets(self.forest, self.top, state)
            # Copy on write, since other threads may be reading it.
            self._families = dict([*self._families.items(), (key, family)][-_FAMILIES_KEPT:])
        return family.at(state)

    def design_cut_sets(self, state: State) -> CutSets:
        """The cut sets as if nothing had failed, with the house events and probabilities of a state."""
        return self.cut_sets(
            replace(state, truth=np.where(state.truth == TRUE, FREE, state.truth).astype(np.uint8))
        )

    def _names(self, chosen: margins.Chosen) -> tuple[str, ...]:
        return tuple(sorted([self.events[index] for index in chosen.nonzero()[0].tolist()]))

    def _true(self, events: Iterable[str] | State) -> State:
        return events if isinstance(events, State) else self._state(dict.fromkeys(events, 1.0))

    def _state(self, given: _Probabilities) -> State:
        if isinstance(given, State):
            return given
        if not given:
            return self.state()
        uncertain, observed = {}, set()
        for event, value in given.items():
            if event not in self.model.events:
                raise InputError(unknown("event", event, self.model.events))
            try:
                if not (isinstance(value, float) and 0 <= value <= 1):
                    value = parse_probability(value if isinstance(value, str) else float(value))
            except ValueError as error:
                raise InputError(Problem(str(error), (event,))) from None
            if value == 1:
                observed.add(event)
            else:
                uncertain[event] = value
        return self.state(Facts(probabilities=uncertain, observed=observed))
