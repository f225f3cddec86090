"""A network that is ready for inference, and the events that are tied to it."""

from collections import Counter
from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.networks.inference import Beliefs, Inference
from faultwatch_models.engine.networks.tables import table_of
from faultwatch_models.engine.results import Floats
from faultwatch_models.errors import InputError, Problem
from faultwatch_models.schema.model import Model
from faultwatch_models.schema.queries import members

MAX_ENTRIES = 1 << 24
"""In the products of one pass over all cases: about 130 MB, and under a second."""


class EventBinding(NamedTuple):
    """Binds an event to states of a node."""

    node: int
    true: Floats
    """1 for each state in which the event is true."""


class CompiledNetwork:
    """A Bayesian network, with nodes known by their position. It is immutable, so threads may share it."""

    def __init__(self, model: Model, name: str) -> None:
        self.name = name
        self.definition = definition = model.networks[name]
        self.nodes = list(definition.nodes)
        self.states = [node.states for node in definition.nodes.values()]
        index = {node: position for position, node in enumerate(self.nodes)}
        self.scopes = [tuple(index[each] for each in (*n.inputs, key)) for key, n in definition.nodes.items()]
        self.bindings = {
            event: EventBinding(
                index[node], np.array([state in true for state in self.states[index[node]]], float)
            )
            for event, (node, true) in members(model, name).items()
        }
        self.roots = {node.event: index[key] for key, node in definition.nodes.items() if node.event}
        """The events that give a node its probability, instead of taking theirs from one."""
        self.inference = Inference(self.scopes, [len(states) for states in self.states])
        if self.inference.entries > MAX_ENTRIES:
            widest = [self.nodes[node] for node in self.inference.widest]
            message = (
                f"the network is too large for exact inference: it would take {len(widest)} nodes at once "
                f"({', '.join(widest[:3])}, ...), and more than {MAX_ENTRIES:,} table entries; "
                "remove the weakest links among them, or split the network"
            )
            raise InputError(Problem(message, ("networks", name)))
        self._tables = [table_of(definition, node) for node in definition.nodes.values()]

    def inputs(self, probabilities: Mapping[str, float], facts: Facts) -> dict[str, float]:
        """The probability of each root. It follows its event, even when maintenance makes that true."""
        return {event: 1.0 if event in facts.forced else probabilities[event] for event in self.roots}

    def allowed(self, seen: Mapping[str, bool]) -> list[Floats]:
        """For each node, 1 for the states that agree with what is seen of the events."""
        masks = [np.ones(len(states)) for states in self.states]
        for event, true in seen.items():
            node, states = self.bindings[event]
            masks[node] *= states if true else 1 - states
        return masks

    def beliefs(self, roots: Mapping[str, float], allowed: Sequence[Floats]) -> Beliefs:
        """`roots` has a probability for each of those events. A mask may have a row for each case."""
        tables = list(self._tables)
        for event, node in self.roots.items():
            # A failure that is seen has happened, even if its event was written as impossible.
            p = roots[event] if roots[event] or allowed[node][..., 0].any() else 1.0
            tables[node] = np.array([1 - p, p])
        cases = max(len(mask) if mask.ndim == 2 else 1 for mask in allowed)
        return self.inference.beliefs(tables, [np.broadcast_to(m, (cases, m.shape[-1])) for m in allowed])

    def evidence(self, roots: Mapping[str, float], observed: Set[str]) -> dict[str, bool]:
        """The observed failures. Those that the network rules out say nothing about their causes."""
        kept: dict[str, bool] = {}
        waiting = [[event for event in self.bindings if event in observed]]
        while waiting:
            events = waiting.pop()
            if events and self.possible(roots, more := kept | dict.fromkeys(events, True)):
                kept = more
            elif len(events) > 1:
                waiting += [events[len(events) // 2 :], events[: len(events) // 2]]
        return kept

    def probability(self, event: str, beliefs: Beliefs) -> Floats:
        node, true = self.bindings[event]
        return np.minimum(beliefs.posteriors[node] @ true, 1.0)

    def certain(self, beliefs: Beliefs) -> NDArray[np.bool_]:
        """A row for each case, and a column for each event: whether it cannot be false."""
        return np.column_stack(
            [beliefs.posteriors[node] @ (1 - true) == 0 for node, true in self.bindings.values()]
        )

    def deterministic_events(self) -> list[str]:
        """The events that may make another certain, by a zero in a table or by sharing a node."""
        tables = zip(self.definition.nodes.values(), self.scopes, self._tables, strict=True)
        nodes = {node for own, scope, table in tables if not (own.event or table.all()) for node in scope}
        uses = Counter(tie.node for tie in self.bindings.values())
        return [event for event, (node, _) in self.bindings.items() if node in nodes or uses[node] > 1]

    def possible(self, roots: Mapping[str, float], seen: Mapping[str, bool]) -> bool:
        return bool(self.beliefs(roots, self.allowed(seen)).log_evidence[0] > -np.inf)
