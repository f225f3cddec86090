"""Upper bounds on what an improvement can save, which are far cheaper than quantifying it.

In a coherent tree, a change mends the top only in states in which it mends the gate or the events that it
touches. So the probability of those states, which is a small problem, bounds the saving.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.compiling import compile_formulas
from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.results import Floats
from faultwatch_models.formats.authoring.topology import NUMBER_KEYS, own_requirement
from faultwatch_models.improvements.design import NOWHERE, Design, RunningService
from faultwatch_models.improvements.votes import at_least, exactly, failure_of
from faultwatch_models.schema.gates import Formula, names_in
from faultwatch_models.schema.model import Model
from faultwatch_models.schema.queries import names_under
from faultwatch_models.schema.sections.requirements import Requirement, listed, must_be_up


class _Local(NamedTuple):
    """Probabilities that concern only a service's instances and their places."""

    down: float
    one_short: float
    """It lacks exactly one instance, and no cause is on that would take a new one too."""
    by_place: Mapping[str, float]
    """By instance: only that instance's place keeps the service down."""


Solved = dict[str, tuple[object, list[float]]]
"""By service, its last small problem and the answers. A step changes few of them for the next."""


class Screen:
    def __init__(self, design: Design, solved: Solved) -> None:
        self._solved = solved
        self._design, self._whole = design, design.bounds.upper
        self._is_monotone = design.tree.forest.coherent
        self._locals: dict[str, _Local] = {}

    def adding(self, service: RunningService) -> float:
        groups = [self._design.group_of.get(event) for event in service.events]
        written = self._design.tree.model.common_cause
        differ = any(each.model_fields_set & NUMBER_KEYS for each in service.instances.values())
        # A new member can then change the causes of the old ones.
        if any(group and (differ or written[group].method != "beta") for group in groups):
            return self._whole
        return self._local(service).one_short

    def moving(self, service: RunningService, member: str) -> float:
        if member != service.name and self._uses.get(member, 0) > 1:
            return self._whole
        return self._local(service).by_place[member]

    def dropping(self, caller: str, need: str | Requirement) -> float:
        """What the top still needs by another path saves nothing."""
        if not isinstance(need, str) or not self._is_monotone:
            return self._whole
        kept = self._needed(self._design.tree.definition.top, (caller, need))
        total = 0.0
        for name in self._needed(need) - kept:
            service = self._design.services.get(name)
            if service is None or not all(isinstance(each, str) for each in listed(service.definition.needs)):
                return self._whole
            total += self._local(service).down
        return min(total, self._whole)

    def lowering(self, events: Iterable[str], facts: Facts) -> float:
        """For other facts about some events. One leaf's fall counts by its Birnbaum importance."""
        design, events = self._design, list(events)
        tree, importance = design.tree, design.importance
        if not self._is_monotone or not design.entangled.isdisjoint(events):
            return self._whole
        shocks = tree.forest.leaves.shock_leaves(design.facts.shocks)
        if shocks and any(event in shocks.places for event in events):
            totals = tree.forest.leaves.totals(design.facts)
            return min(float(totals[self._columns(events)].sum()), self._whole)
        falls: Floats = np.maximum(importance.event_probabilities - tree.state(facts).row, 0.0)
        several = float(falls.sum()) ** 2 / 2
        return min(float(falls @ importance.birnbaum) + several, float(falls @ importance.if_true))

    def removing(self, events: Iterable[str]) -> float:
        """For leaves that could become impossible."""
        importance, columns = self._design.importance, self._columns(events)
        if not self._is_monotone:
            return self._whole
        return min(float(importance.event_probabilities[columns].sum()), self._whole)

    def _columns(self, events: Iterable[str]) -> list[int]:
        index = self._design.tree.forest.leaves.index
        return [index[event] for event in events if event in index]

    @cached_property
    def _uses(self) -> dict[str, int]:
        model, uses = self._design.model, dict[str, int]()
        tops = [tree.top for tree in model.trees.values()]
        for name in [*tops, *(name for gate in model.gates.values() for name in names_in(gate))]:
            uses[name] = uses.get(name, 0) + 1
        return uses

    @cached_property
    def _hard_needs(self) -> dict[str, list[str]]:
        """By service or OR gate, the names that each take it down alone."""
        design = self._design
        written = {name: design.model.gates.get(name) for name in design.section("gates")}
        needs = {name: gate.or_ or () for name, gate in written.items() if isinstance(gate, Formula)}
        found = {name: [each for each in listed if isinstance(each, str)] for name, listed in needs.items()}
        for name, service in design.definitions.items():
            found[name] = [each for each in service.all_of or listed(service.needs) if isinstance(each, str)]
        return found

    def _needed(self, start: str, without: tuple[str, str] | None = None) -> set[str]:
        found, pending = {start}, [start]
        for name in pending:
            for need in self._hard_needs.get(name, ()):
                if need not in found and (name, need) != without:
                    found.add(need)
                    pending.append(need)
        return found

    def _local(self, service: RunningService) -> _Local:
        if service.name not in self._locals:
            self._locals[service.name] = self._quantify(service)
        return self._locals[service.name]

    def _quantify(self, service: RunningService) -> _Local:
        design, whole = self._design, self._whole
        requirement = own_requirement(service.name, service.definition, NOWHERE)
        failures = [failure_of(each) for each in requirement.choices]
        fatal = len(failures) - must_be_up(requirement.min_up, len(failures)) + 1
        raw = [at_least(fatal, failures), exactly(fatal, failures)]
        for index, (member, own) in enumerate(service.instances.items()):
            others = exactly(fatal - 1, failures[:index] + failures[index + 1 :])
            place = own.runs_on or {"constant": False}
            raw.append({"and": [place, {"not": f"{member}_down"}, others]})
        tops = {str(index): Formula.model_validate(each) for index, each in enumerate(raw)}
        model = self._part(names_in(tops["0"]))
        if model is None or not self._is_monotone:
            return _Local(whole, whole, dict.fromkeys(service.instances, whole))
        problem = tops, model.events, model.gates, model.common_cause, design.learned
        if service.name not in self._solved or self._solved[service.name][0] != problem:
            self._solved[service.name] = (
                problem,
                self._solve(service, model, tops, needs_one=fatal == len(failures)),
            )
        down, one_short, *by_place = self._solved[service.name][1]
        return _Local(down, min(one_short, whole), dict(zip(service.instances, by_place, strict=True)))

    def _solve(
        self, service: RunningService, model: Model, tops: dict[str, Formula], *, needs_one: bool
    ) -> list[float]:
        design = self._design
        forest = compile_formulas(model, tops, budget=design.setting.budget)["0"].forest
        state = forest.leaves.state(design.facts)
        down, one_short, *by_place = (min(each.upper, 1.0) for each in forest.bounds(state))
        if needs_one:
            for group, columns in forest.leaves.dependences:
                if set(service.events) <= set(group.events) and len(group.inputs(service.events[0])) == 1:
                    one_short -= float(state.row[columns[-1]])
        return [down, one_short, *by_place]

    def _part(self, names: Sequence[str]) -> Model | None:
        """The part of the model below some names; None if it is tied to the rest by more than a group."""
        design, model = self._design, self._design.tree.model
        below = {each: None for name in dict.fromkeys(names) for each in names_under(model, name)}
        groups = {group: model.common_cause[group] for e in below if (group := design.group_of.get(e))}
        below |= dict.fromkeys(member for group in groups.values() for member in group.members)
        events = {name: model.events[name] for name in below if name in model.events}
        gates = {name: model.gates[name] for name in below if name in model.gates}
        if design.entangled or any(
            each.node or each.markov or each.when == "degraded" for each in events.values()
        ):
            return None
        update = {"events": events, "gates": gates, "common_cause": groups}
        return model.model_copy(update=update | {"networks": {}, "markov_blocks": {}, "components": {}})
