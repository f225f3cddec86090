"""Prepares a model for compiling: every event gets a probability, and dependent events get their groups."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from faultwatch_models.engine.dependence import Dependence, Facts
from faultwatch_models.engine.leaves.common_cause import SharedCauses, subsets
from faultwatch_models.engine.leaves.priority_and import PriorityAndOrder, order_probability
from faultwatch_models.engine.markov.block import CompiledBlock
from faultwatch_models.engine.markov.leaves import BlockLeaves
from faultwatch_models.engine.networks.leaves import NetworkLeaves
from faultwatch_models.engine.networks.network import CompiledNetwork
from faultwatch_models.schema.gates import Formula, formulas, formulas_in
from faultwatch_models.schema.laws.expressions import point_value
from faultwatch_models.schema.model import Derived, Event, Model

_MAX_MEMBERS_NAMED = 4


@dataclass(frozen=True)
class Expansion:
    model: Model
    """With its derived events, and a `long_run_probability` for every event."""
    dependences: dict[str, Dependence] = field(default_factory=dict)
    """By event."""
    orders: dict[tuple[str | Formula, ...], str] = field(default_factory=dict)
    """By the inputs of a priority-AND, the event that they failed in that order."""
    down_events: dict[str, str] = field(default_factory=dict)
    """By `degraded` event, the `down` event of the same component, which makes it true too."""

    def derive(self, name: str, about: Sequence[str], **fields: object) -> str:
        while name in self.model.events or name in self.model.gates:
            name += "'"
        self.model.events[name] = Derived.model_validate({"about": about, "when": "never", **fields})
        return name

    def add(self, dependence: Dependence) -> None:
        self.dependences.update(dict.fromkeys(dependence.events, dependence))


def expand(model: Model) -> Expansion:
    """The model has no transfers left. It may have been expanded before."""
    values = model.parameter_values()

    def evaluated(event: Event) -> Event:
        if event.mtbf or event.probability is not None or isinstance(term := event.term(), float):
            return event
        return event.model_copy(update={"probability": point_value(term, values)})

    # `isinstance` is slow for pydantic's classes.
    events = {name: evaluated(event) for name, event in model.events.items() if type(event) is not Derived}
    expansion = Expansion(model.model_copy(update={"events": events}))
    for name, group in model.common_cause.items():
        _add_causes(expansion, name, [point_value(factor, values) for factor in group.factors])
    if model.networks or model.markov_blocks:
        _add_networks_and_blocks(expansion)
    _add_orders(expansion)
    _add_down_events(expansion)
    return expansion


def _add_down_events(expansion: Expansion) -> None:
    model = expansion.model
    degraded = {model.component_of(name): name for name, e in model.events.items() if e.when == "degraded"}
    if not degraded:
        return
    # A member of a Markov block cannot be an input of a gate.
    members = {member for block in model.markov_blocks.values() for member in block.all_members}
    for name, event in model.events.items():
        if event.when == "down" and name not in members and model.component_of(name) in degraded:
            expansion.down_events[degraded[model.component_of(name)]] = name


def _add_causes(expansion: Expansion, name: str, factors: list[float]) -> None:
    events, group = expansion.model.events, expansion.model.common_cause[name]
    causes = []
    for subset in subsets(group):
        members = [group.members[index] for index in subset]
        whole = len(members) == len(group.members) > _MAX_MEMBERS_NAMED
        label = "all" if whole else ", ".join(members)
        causes.append(
            expansion.derive(f"{name}[{label}]", members, description=f"One cause takes out {label}")
        )
    shared = SharedCauses(expansion.model, name, factors, causes)
    written = [events[member].long_run_probability for member in group.members]
    leaves = shared.independent(np.array(written + [0.0] * len(causes))).tolist()
    for cause, probability in zip(causes, leaves[len(written) :], strict=True):
        events[cause] = events[cause].model_copy(update={"probability": probability})
    expansion.add(shared)


def _add_networks_and_blocks(expansion: Expansion) -> None:
    model = expansion.model
    groups: list[NetworkLeaves | BlockLeaves] = [
        NetworkLeaves(CompiledNetwork(model, name)) for name in model.networks
    ]
    blocks = [CompiledBlock(model, name) for name in model.markov_blocks]
    groups += [BlockLeaves(block, block.leaf) for block in blocks if block.leaf]
    for group in groups:
        if group.events:
            written = np.array([model.events[event].long_run_probability for event in group.events])
            marginals = group.joint(written, Facts()).most.tolist()
            for event, probability in zip(group.events, marginals, strict=True):
                if model.events[event].node or model.events[event].markov:
                    model.events[event] = model.events[event].model_copy(update={"probability": probability})
            expansion.add(group)


def _add_orders(expansion: Expansion) -> None:
    model = expansion.model
    if not any(each.priority_and for each in formulas_in(model.gates.values())):
        return
    gates = {
        each.priority_and: name
        for name, gate in model.gates.items()
        for each, _ in formulas(gate)
        if each.priority_and
    }
    uses = Counter(operand for operands in gates for operand in operands)

    def repair_rate(operand: str | Formula) -> float | None:
        """None if no exact form applies, as when two gates share the input."""
        if not isinstance(operand, str) or uses[operand] > 1 or operand in expansion.dependences:
            return None
        rates = model.events[operand].rates if operand in model.events else None
        return rates[1] if rates else None

    for operands, gate in gates.items():
        rates = [rate for operand in operands if (rate := repair_rate(operand))]
        exact = rates if len(rates) == len(operands) else None
        event = expansion.orders[operands] = expansion.derive(
            f"{gate}[order]",
            [gate],
            kind="conditioning",
            probability=order_probability(exact) if exact else 1.0,
            description=f"The inputs of {gate} failed in the order written",
        )
        expansion.add(PriorityAndOrder(model, event, operands, exact))
