"""The end states and sequences of an event tree, as gates."""

from graphlib import TopologicalSorter
from typing import NamedTuple

from faultwatch_models.analyses.branch_encoding import GateBuilder
from faultwatch_models.schema.model import Model
from faultwatch_models.schema.queries import top_of
from faultwatch_models.schema.sections.event_trees import EventTree

MAX_SEQUENCES = 1000


class EventSequence(NamedTuple):
    """One path from the initiator to an end state."""

    steps: tuple[tuple[str, str], ...]
    """Each branch, with its outcome."""
    end_state: str


class SequenceGates:
    """Builds the gates. An end state's gate follows the branches, so paths that rejoin cost nothing."""

    def __init__(self, model: Model, tree: EventTree) -> None:
        self._tree = tree
        self.builder = builder = GateBuilder(model)
        order = [name for name in TopologicalSorter(tree.edges).static_order() if name in tree.branches][::-1]
        self._outcomes = {
            name: builder.outcomes(name, tree.branches[name], as_written=tree.as_written) for name in order
        }
        self.start = builder.all_of([top_of(model, tree.initiator.when)] if tree.initiator.when else [])
        ways, counts = {tree.first: [self.start]}, {tree.first: 1}
        for name in order:
            reached = builder.any_of(ways[name])
            for label, outcome in tree.branches[name].items():
                ways.setdefault(outcome.then, []).append(
                    builder.all_of([reached, self._outcomes[name][label]])
                )
                counts[outcome.then] = counts.get(outcome.then, 0) + counts[name]
        self.ends = [builder.any_of(ways[name]) for name in tree.end_states]
        self.count = sum(counts[name] for name in tree.end_states)

    def sequences(self) -> dict[EventSequence, str]:
        """Each with its gate, depth first; none if there are too many to list."""
        found: dict[EventSequence, str] = {}
        stack = [(EventSequence((), self._tree.first), self.start)] if self.count <= MAX_SEQUENCES else []
        while stack:
            sequence, gate = stack.pop()
            if (name := sequence.end_state) in self._tree.end_states:
                found[sequence] = gate
                continue
            for label, outcome in reversed(self._tree.branches[name].items()):
                further = EventSequence((*sequence.steps, (name, label)), outcome.then)
                stack.append((further, self.builder.all_of([gate, self._outcomes[name][label]])))
        return found
