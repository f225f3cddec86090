"""What needs what, as one graph of components and gates, for a model or for many."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

from faultwatch_models.schema.gates import Formula, names_in
from faultwatch_models.schema.laws.expressions import point_value
from faultwatch_models.schema.model import Component, ComponentKind, Event, Model
from faultwatch_models.schema.sections.requirements import Requirement, listed, must_be_up, names_needed

DEFAULT_PROBABILITY = Event().long_run_probability


class Ref(NamedTuple):
    """Names a component, which all models share, or a gate of one model."""

    name: str
    model: str = ""
    """Empty for a component."""
    when: str = ""
    """If given, only the component's own status counts, and not what it needs."""

    @property
    def node(self) -> "Ref":
        """Its key in a graph."""
        return Ref(self.name) if self.when else self


class Rule(NamedTuple):
    """Out while `least` or more of its members are; for `not`, while none is; for `xor`, an odd number."""

    connective: Literal["atleast", "not", "xor"]
    least: int
    members: tuple["Ref | Rule", ...]

    def holds(self, out: int) -> bool:
        """Whether it is out while so many of its members are."""
        if self.connective == "atleast":
            return out >= self.least
        return out == 0 if self.connective == "not" else out % 2 == 1


class Prior(NamedTuple):
    """The long-run probability that a component is down by itself, as written."""

    own: float = DEFAULT_PROBABILITY
    group: str = ""
    shared: float = 0.0
    """That of the cause which takes out all of its common-cause `group`. It is not part of `own`."""


class Node(NamedTuple):
    """A component or a gate. It is out while any of its needs is."""

    kind: ComponentKind = "other"
    needs: tuple[Ref | Rule, ...] = ()
    prior: Prior | None = None

    def needed(self) -> list[Ref]:
        """The nodes that it needs, alone or as one of a choice."""
        return list(dict.fromkeys(ref.node for ref in refs_in(self.needs)))


Graph = Mapping[Ref, Node]
"""It may have cycles."""

_NEVER = Rule("atleast", 1, ())
_ALWAYS = Rule("atleast", 0, ())

# The models of a fleet say the same of the same components, and so can share these objects.
_component_ref = lru_cache(maxsize=1 << 15)(Ref)
_shared_node = lru_cache(maxsize=1 << 12)(Node)


def refs_in(needs: Iterable[Ref | Rule]) -> Iterator[Ref]:
    for need in needs:
        if isinstance(need, Ref):
            yield need
        else:
            yield from refs_in(need.members)


def witnesses_in(graph: Graph) -> set[str]:
    """The components that need a whole tree."""
    return {
        ref.name
        for ref, node in graph.items()
        if not ref.model
        and any(isinstance(need, Ref) and need.model and need.name.startswith("/") for need in node.needs)
    }


def needed_components(model: Model) -> set[str]:
    """The components that the model's components need by name. No event has to name them."""
    needed = {name for component in model.components.values() for name in names_needed(component.needs)}
    return needed - model.gates.keys() - model.events.keys()


class ModelNeeds:
    """One model's part of the graph. A transfer is a `Ref` to the other model's tree, as `/TREE`."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._gates: dict[str, Node] = {}
        # The components of a stored model are one object where they are alike, as the hosts of a zone are.
        distinct = {id(each): each for each in model.components.values()}
        nodes = {
            key: _shared_node(each.kind, self._needs(each))
            for key, each in distinct.items()
            if each.needs or each.kind != "other"
        }
        self.nodes = {
            _component_ref(name): node
            for name, each in model.components.items()
            if (node := nodes.get(id(each)))
        }
        if any(node.kind != "other" for node in nodes.values()):
            shown = (name for name in model.gates if not (self._has_kind(name) or name.endswith("_needs")))
            self.nodes |= {Ref(name, model.name): self.gate(name) for name in shown}
        for name, tree in model.trees.items():
            if tree.witness:
                # A witness needs its tree, so whatever takes the tree down has it as a symptom.
                node = self.nodes.get(Ref(tree.witness), Node())
                self.nodes[Ref(tree.witness)] = node._replace(
                    needs=(*node.needs, Ref(f"/{name}", model.name))
                )

    def prior(self, component: str) -> tuple[bool, Prior] | None:
        """Whether the numbers of a component are a guess, and its prior. None if it has no such event."""
        if (name := self._down_events.get(component)) is None:
            return None
        event = self._model.events[name]
        return event.guessed, self._group_priors.get(name) or Prior(point_value(event.term(), self._values))

    @cached_property
    def _components(self) -> set[str]:
        return self._model.component_names() | self._model.components.keys()

    @cached_property
    def _values(self) -> Mapping[str, float]:
        return self._model.parameter_values()

    @cached_property
    def _down_events(self) -> dict[str, str]:
        """By component."""
        return {each.component or name: name for name, each in self._model.events.items() if _has_prior(each)}

    @cached_property
    def _group_priors(self) -> dict[str, Prior]:
        """By event, for the members of common-cause groups."""
        model, priors = self._model, dict[str, Prior]()
        for name, group in model.common_cause.items():
            size = len(group.members)
            if size in group.sizes and all(
                m in model.events and _has_prior(model.events[m]) for m in group.members
            ):
                totals = {m: point_value(model.events[m].term(), self._values) for m in group.members}
                share = group.shares([point_value(each, self._values) for each in group.factors])[size]
                shared = float(share) * min(totals.values())
                priors |= {
                    m: Prior(total - shared, f"{model.name}/{name}", shared) for m, total in totals.items()
                }
        return priors

    def gate(self, name: str) -> Node:
        if name not in self._gates:
            self._gates[name] = self._gate(name)
        return self._gates[name]

    def _gate(self, name: str) -> Node:
        model = self._model
        if name not in model.gates:
            tree = model.all_trees().get(name.removeprefix("/"))
            return Node(needs=(self._operand(tree.top),) if tree else ())
        need = self._operand(model.gates[name])
        needs = need.members if isinstance(need, Rule) and need[:2] == _NEVER[:2] else (need,)
        is_service = any(self._is_topology(each) for each in names_in(model.gates[name]))
        return Node("service" if is_service else "other", needs)

    def _has_kind(self, name: str) -> bool:
        component = self._model.components.get(name)
        return component is not None and component.kind != "other"

    def _is_topology(self, name: str) -> bool:
        """Whether a name stands for a zone, a host or an instance, or for a gate over any."""
        model, pending, seen = self._model, [name], {name}
        for each in pending:
            if self._has_kind(model.component_of(each) if each in model.events else each):
                return True
            below = set(names_in(model.gates[each]) if each in model.gates else ()) - seen
            seen |= below
            pending += below
        return False

    def _needs(self, component: Component) -> tuple[Ref | Rule, ...]:
        return tuple(dict.fromkeys(map(self._need, listed(component.needs))))

    def _need(self, need: str | Requirement) -> Ref | Rule:
        if not isinstance(need, str):
            count = len(need.choices)
            min_up = count if need.all_of else must_be_up(need.min_up, count)
            return Rule("atleast", count - min_up + 1, tuple(map(self._need, need.choices)))
        model = self._model
        if self._has_kind(need):
            return _component_ref(need)
        if need in model.gates and need in self._components:
            return Rule("atleast", 1, (Ref(need), Ref(need, model.name)))
        if need in model.gates or (need in model.events and need not in self._components):
            return self._operand(need)
        return _component_ref(need)

    def _operand(self, operand: str | Formula) -> Ref | Rule:
        if isinstance(operand, str):
            if operand in self._model.events:
                return self._event(operand)
            # The gate that topology makes for a component says no more than its needs do.
            return _component_ref(operand) if self._has_kind(operand) else Ref(operand, self._model.name)
        if operand.transfer:
            return Ref(f"/{operand.target[1]}", operand.target[0])
        members = tuple(map(self._operand, operand.operands))
        match operand.connective:
            case "constant":
                return _ALWAYS if operand.constant else _NEVER
            case "not" | "xor" as connective:
                return Rule(connective, 0, members)
            case "or" | "atleast":
                return Rule("atleast", operand.atleast or 1, members)
            case _:
                return Rule("atleast", len(members), members)

    def _event(self, name: str) -> Ref | Rule:
        event, component = self._model.events[name], self._model.component_of(name)
        if event.house or event.when == "never":
            return _ALWAYS if event.house else _NEVER
        # In topology, NAME_down is how one asks for a resource's own failure alone.
        is_own = self._has_kind(component) and self._model.components[component].needs
        return Ref(component, when=event.when if is_own or event.when != "down" else "")


def _has_prior(event: Event) -> bool:
    return event.when == "down" and not (event.node or event.markov)


def _best_prior(parts: Iterable[ModelNeeds], component: str) -> Prior | None:
    """The first that is no guess or, failing that, the first."""
    guess = None
    for part in parts:
        if found := part.prior(component):
            is_guess, prior = found
            if not is_guess:
                return prior
            guess = guess or prior
    return guess


def joined(
    parts: Iterable[ModelNeeds],
    part_of: Callable[[str], ModelNeeds | None],
    naming: Callable[[str], Iterable[ModelNeeds]],
) -> Graph:
    """The needs of these models, with all that those lead to. Where models differ, their needs add up.

    `part_of` gives a model by its name, and `naming` the models that name a component.
    """
    graph: dict[Ref, Node] = {}
    for part in parts:
        for ref, node in part.nodes.items():
            if (known := graph.setdefault(ref, node)) is not node:
                kind = node.kind if known.kind == "other" else known.kind
                graph[ref] = Node(kind, tuple(dict.fromkeys(known.needs + node.needs)))
    pending = list(graph)
    for ref in pending:
        for need in refs_in(graph[ref].needs):
            if need not in graph and (needed := need.node) not in graph:
                owner = part_of(needed.model) if needed.model else None
                graph[needed] = owner.gate(needed.name) if owner else Node()
                pending.append(needed)
        if not ref.model and (prior := _best_prior(naming(ref.name), ref.name)):
            graph[ref] = Node(graph[ref].kind, graph[ref].needs, prior)
    return graph


def graph_of(model: Model, others: Iterable[Model] = ()) -> Graph:
    """The needs of a model, as it is written, and of any others beside it."""
    parts = {each.name: ModelNeeds(each) for each in (model, *others)}
    return joined(parts.values(), parts.get, lambda _: parts.values())
