"""Copies transferred trees into a model, with the events, laws and groups that they need."""

from collections.abc import Collection, Mapping
from itertools import islice
from typing import NamedTuple

from faultwatch_models.errors import InputError, Problem
from faultwatch_models.schema.checks import check_sections
from faultwatch_models.schema.gates import Formula, references, rewrite
from faultwatch_models.schema.laws.expressions import (
    HOUR,
    MISSION_TIME,
    Term,
    parameters_in,
    point_value,
    required_parameters,
    substitute,
)
from faultwatch_models.schema.model import LAWS, Event, Model
from faultwatch_models.schema.queries import members as network_members
from faultwatch_models.schema.transfers.fallbacks import Fallbacks
from faultwatch_models.schema.transfers.precedence import (
    best_numbers,
    merged_component,
    merged_event,
    with_rates,
)
from faultwatch_models.schema.transfers.targets import check_transfers


class Origin(NamedTuple):
    """Where an event is written."""

    model: str
    event: str


def link(model: Model, others: Mapping[str, Model]) -> tuple[Model, dict[str, Origin]]:
    """A model with no transfers left, and the origin of each event that came from another model."""
    if not model.transfers():
        return model, {}
    return _Linker(model, {**others, model.name: model}).link()


class _Linker:
    def __init__(self, root: Model, models: Mapping[str, Model]) -> None:
        self._root = root
        self._models = models
        self._events = dict(root.events)
        self._gates: dict[str, str | Formula] = {}
        self._components = dict(root.components)
        self._parameters = dict(root.parameters)
        self._groups = dict(root.common_cause)
        self._networks = dict(root.networks)
        self._blocks = dict(root.markov_blocks)
        self._groups_of: dict[str, dict[str, str]] = {}
        self._origins: dict[str, Origin] = {}
        self._leaves: dict[tuple[str, str], str] = {
            (root.component_of(name), event.when): name for name, event in root.events.items()
        }
        self._names: dict[tuple[str, str], str] = {}
        self._to_import: list[tuple[str, str]] = []

    def link(self) -> tuple[Model, dict[str, Origin]]:
        root = self._root
        check_transfers(root, self._models)
        for name, gate in root.gates.items():
            self._gates[name] = self._copy(root.name, gate)
        # The list grows as it is read, which visits nearer models first.
        for model, top in self._to_import:
            self._import(model, top)
        nearest_first = list(dict.fromkeys([root.name, *(model for model, _ in self._to_import)]))
        self._merge_events(nearest_first)
        self._merge_components(nearest_first)
        for name, gate in self._gates.items():
            self._gates[name] = rewrite(gate, self._merged)
        Fallbacks(root, self._models, self._gates, self._events, self._leaves, self._name).preserve()
        linked = root.model_copy(
            update={
                "events": self._events,
                "gates": self._gates,
                "trees": root.all_trees(),
                "components": self._components,
                "parameters": self._parameters,
                "common_cause": self._groups,
                "networks": self._networks,
                "markov_blocks": self._blocks,
            }
        )
        # Events that became one leaf may now be in two groups.
        if problems := list(islice(check_sections(linked), 20)):
            raise InputError(*problems)
        return linked, self._origins

    def _merge_events(self, models: list[str]) -> None:
        """Give each leaf the best of what these models write of it, in the transferred trees or not."""
        written: dict[str, list[tuple[str, Event]]] = {}
        for model in models:
            source = self._models[model]
            for name, event in source.events.items():
                if event.when != "never" and (
                    leaf := self._leaves.get((source.component_of(name), event.when))
                ):
                    written.setdefault(leaf, []).append((model, event))
        need_rates = {each.fails or each.repairs for b in self._blocks.values() for each in b.transitions}
        for leaf, found in written.items():
            if len(found) == 1:
                continue
            numbers = present = self._events[leaf]
            if not (present.node or present.markov):
                plain = [(model, event) for model, event in found if not (event.node or event.markov)]
                numbers = self._import_numbers(*plain[best_numbers([event for _, event in plain])])
            if leaf in need_rates and not numbers.rates:
                values = self._root.model_copy(update={"parameters": self._parameters}).parameter_values()
                if 0 < (probability := point_value(numbers.term(), values)) < 1:
                    numbers = with_rates(numbers, probability)
            self._events[leaf] = merged_event(present, numbers, [event for _, event in found])

    def _import_numbers(self, model: str, event: Event) -> Event:
        """The event, with what its law refers to under the names that it has here."""
        if model == self._root.name:
            return event
        sees = tuple(self._import_leaf(model, seen) for seen in event.sees)
        return event.model_copy(update=self._import_law(model, event) | {"sees": sees})

    def _import_law(self, model: str, event: Event) -> dict[str, object]:
        """The keys that must change for an event's law to mean here what it does in its own model."""
        if not parameters_in(event.term()):
            return {}
        return {**dict.fromkeys(LAWS), "expression": self._import_term(model, event.term())}

    def _merge_components(self, models: list[str]) -> None:
        names = (event.component or name for name, event in self._events.items())
        sections = [self._models[model].components for model in models]
        for name in dict.fromkeys(names):
            if found := [section[name] for section in sections if name in section]:
                self._components[name] = merged_component(found)

    def _name(self, model: str, name: str) -> str:
        return name if model == self._root.name else self._qualified(model, name, "events", "gates")

    def _qualified(self, model: str, name: str, *sections: str) -> str:
        """`model/name`, which must be free in these sections of the root."""
        qualified = f"{model}/{name}"
        for section in sections:
            if qualified in getattr(self._root, section):
                message = f"this name is needed for {name!r} of model {model!r}; rename it"
                raise InputError(Problem(message, (section, qualified)))
        return qualified

    def _merged(self, operand: str | Formula) -> str | Formula:
        if not isinstance(operand, str):
            return operand
        model, _, name = operand.partition("/")
        return self._names.get((model, name), operand)

    def _copy(self, model: str, gate: str | Formula) -> str | Formula:
        def qualify(operand: str | Formula) -> str | Formula:
            if isinstance(operand, str):
                return self._name(model, operand)
            if not operand.transfer:
                return operand
            other, tree = operand.target
            top = self._models[other].all_trees()[tree].top
            self._to_import.append((other, top))
            return self._name(other, top)

        return rewrite(gate, qualify)

    def _import(self, model: str, top: str) -> None:
        source, stack = self._models[model], [top]
        while stack:
            name = stack.pop()
            if (model, name) in self._names:
                continue
            if name in source.events:
                self._import_leaf(model, name)
            else:
                self._names[model, name] = self._name(model, name)
                self._gates[self._name(model, name)] = self._copy(model, source.gates[name])
                stack += [used for used, _ in references(source.gates[name])]

    def _import_leaf(self, model: str, name: str) -> str:
        """An event, with all that it depends on. Returns its name here."""
        if (model, name) not in self._names:
            source = self._models[model]
            self._import_event(model, name)
            self._import_group(model, name)
            event, leaf = source.events[name], self._names[model, name]
            if event.sees and self._origins.get(leaf) == (model, name):
                sees = tuple(self._import_leaf(model, seen) for seen in event.sees)
                self._events[leaf] = self._events[leaf].model_copy(update={"sees": sees})
            if event.markov:
                self._import_block(model, event.markov)
            for network in source.networks:
                if name in (tied := network_members(source, network)):
                    self._import_network(model, network, tied)
        return self._names[model, name]

    def _import_network(self, model: str, name: str, tied: Collection[str]) -> None:
        network, names = self._models[model].networks[name], self._import_all(model, tied)
        nodes = {
            key: node.model_copy(update={"event": names[node.event]}) if node.event else node
            for key, node in network.nodes.items()
        }
        update = {"nodes": nodes, "symptom": names.get(network.symptom or "")}
        self._networks[self._qualified(model, name, "networks")] = network.model_copy(update=update)

    def _import_block(self, model: str, name: str) -> None:
        block = self._models[model].markov_blocks[name]
        names = self._import_all(model, block.events)
        self._blocks[self._qualified(model, name, "markov_blocks")] = block.renamed(names)

    def _import_all(self, model: str, events: Collection[str]) -> dict[str, str]:
        for event in events:
            self._import_event(model, event)
        return {event: self._names[model, event] for event in events}

    def _import_event(self, model: str, name: str) -> None:
        if (model, name) in self._names:
            return
        source, qualified = self._models[model], self._name(model, name)
        event, component = source.events[name], source.component_of(name)
        is_observed = event.when != "never"
        leaf = self._leaves.setdefault((component, event.when), qualified) if is_observed else qualified
        self._names[model, name] = leaf
        if leaf == qualified:
            self._origins[leaf] = Origin(model, name)
            update = self._import_law(model, event) | {"component": component}
            self._events[leaf] = event.model_copy(update=update)
        if event.node or event.markov:
            self._adopt_dependence(model, leaf, event, merged=leaf != qualified)

    def _adopt_dependence(self, model: str, leaf: str, event: Event, *, merged: bool) -> None:
        """A network or a block replaces a nearer model's plain numbers, which would hide the dependence."""
        nearer = self._events[leaf]
        if merged and (nearer.node or nearer.markov):
            raise InputError(
                f"{leaf!r} takes its probability from a network or a Markov block, and model {model!r} gives "
                "the same component another; keep one of them, and transfer to it"
            )
        ties = {key: f"{model}/{value}" for key in ("node", "markov") if (value := getattr(event, key))}
        plain = dict.fromkeys([*LAWS, "error_factor", "mttr"]) | {"sees": (), "success": 1.0}
        self._events[leaf] = nearer.model_copy(update=plain | ties | {"state": event.state})

    def _import_term(self, model: str, term: Term) -> Term:
        """A model's numbers keep its own parameters and mission time."""
        source = self._models[model]

        def qualify(name: str) -> Term:
            qualified = self._qualified(model, name, "parameters")
            return source.mission_time / HOUR if name == MISSION_TIME else qualified

        for name in required_parameters(source.parameters, parameters_in(term)):
            self._parameters[f"{model}/{name}"] = substitute(source.parameters[name], qualify)
        return substitute(term, qualify)

    def _import_group(self, model: str, event: str) -> None:
        """All of an event's common-cause group comes with it, unless a nearer model has that group."""
        groups = self._models[model].common_cause
        if model not in self._groups_of:
            self._groups_of[model] = {member: name for name in groups for member in groups[name].members}
        if (name := self._groups_of[model].get(event)) is None:
            return
        group = groups[name]
        members = tuple(self._import_all(model, group.members).values())
        for other, known in self._groups.items():
            if set(members) == set(known.members):
                return
            if other == f"{model}/{name}" or set(members) & set(known.members):
                raise InputError(
                    f"the common-cause group {name!r} of model {model!r} overlaps {other!r}; "
                    "give both the same members, or remove one"
                )
        factors = tuple(self._import_term(model, factor) for factor in group.factors)
        update = {"members": members, group.method: factors[0] if group.method == "beta" else factors}
        self._groups[f"{model}/{name}"] = group.model_copy(update=update)
