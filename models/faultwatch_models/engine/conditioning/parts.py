"""Builds a diagram for each part of a top, and joins them in one."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.building.exact import Builder
from faultwatch_models.engine.building.program import program_of, vote_sizes
from faultwatch_models.engine.conditioning.factoring import Factoring, Part, Shape, graph_of, members
from faultwatch_models.engine.conditioning.tables import Layout
from faultwatch_models.engine.diagram import Diagram, Ints
from faultwatch_models.engine.graph import TRUE, Graph

_STEPS_FOR_AN_AND = 40
_MAX_STEPS = 200_000
_MAX_NODES = 2_000_000
_MAX_PARTS = 20_000


class PartBuilder:
    """Splits the tops of one model. Each shape is built once."""

    def __init__(self) -> None:
        self._diagrams: dict[Shape, Diagram | None] = {}

    def split(self, graph: Graph) -> list[Part] | None:
        """The parts of a coherent graph with one top; None if they are not few and small."""
        if graph.tops[0] <= TRUE:
            return None
        factoring, nodes = Factoring(graph), 0
        parts, pending = dict[Part, None](), list(members(factoring.top))
        while pending:
            if (part := factoring.part(term := pending.pop())) is None or part in parts:
                continue
            if diagram := self._diagram(part.shape):
                parts[part], nodes = None, nodes + len(diagram)
            elif (smaller := factoring.multiply_out(term)) is not None and term not in smaller:
                pending += smaller
            else:
                return None
            if nodes > _MAX_NODES or len(parts) + len(pending) > _MAX_PARTS:
                return None
        return list(parts)

    def join(self, parts: Sequence[Part]) -> "Joined":
        diagrams = [diagram for part in parts if (diagram := self._diagrams[part.shape])]
        start = np.cumsum([2, *(len(each) - 2 for each in diagrams)])
        sizes, roots = np.diff(start), start[1:] - 1
        moved = np.repeat(start[:-1] - 2, sizes)
        high, low = (
            np.where(children > 1, children + moved, children)
            for children in (
                np.concatenate([each.high[2:] for each in diagrams]),
                np.concatenate([each.low[2:] for each in diagrams]),
            )
        )
        source = [
            part.events[at] for part, each in zip(parts, diagrams, strict=True) for at in each.source.tolist()
        ]
        levels = [len(each.source) for each in diagrams]
        first = np.concatenate([each.first[:-1] for each in diagrams]) + np.repeat(start[:-1] - 2, levels)
        # The OR is a chain of nodes, each of which tests one part as a module.
        chain = start[-1] + np.arange(len(parts))
        diagram = Diagram(
            np.concatenate([source, ~roots]).astype(np.int32),
            np.concatenate([first, chain, [chain[-1] + 1]]).astype(np.uint32),
            np.concatenate([[0, 1], high, np.ones(len(parts))]).astype(np.uint32),
            np.concatenate([[0, 1], low, [0], chain[:-1]]).astype(np.uint32),
            (int(chain[-1]),),
        )
        return Joined(diagram, _layout(parts, diagram, start.astype(np.int32)))

    def _diagram(self, shape: Shape) -> Diagram | None:
        if shape not in self._diagrams:
            self._diagrams[shape] = _build(shape)
        return self._diagrams[shape]


class Joined(NamedTuple):
    diagram: Diagram
    """The OR of the parts. An event has a level in each of its parts, so a sweep overstates the top."""
    layout: Layout


def _build(shape: Shape) -> Diagram | None:
    graph, order = graph_of(shape)
    if sum(vote_sizes(graph)) > _MAX_STEPS:
        return None
    builder = Builder(program_of(graph, order))
    builder.advance(min(_STEPS_FOR_AN_AND * len(builder.program.left), _MAX_STEPS))
    return builder.diagram(graph) if builder.done else None


def _layout(parts: Sequence[Part], diagram: Diagram, start: Ints) -> Layout:
    uses: dict[int, list[tuple[int, int]]] = {event: [] for event in shared_events(parts)}
    slots = []
    for index, part in enumerate(parts):
        shared = [event for event in part.events if event in uses]
        slots.append(len(shared))
        for slot, event in enumerate(shared):
            uses[event].append((index, slot))
    pairs = np.array([pair for each in uses.values() for pair in each], np.int32).reshape(-1, 2)
    return Layout(
        event=np.maximum(diagram.source[diagram.levels()], 0).astype(np.uint32),
        high=diagram.high,
        low=diagram.low,
        start=start,
        slots=np.array(slots, np.int32),
        shared=np.array(list(uses), np.int32),
        first_use=np.cumsum([0, *map(len, uses.values())]).astype(np.int32),
        use_part=pairs[:, 0].copy(),
        use_slot=pairs[:, 1].copy(),
    )


def shared_events(parts: Sequence[Part]) -> list[int]:
    """The events that are in several parts."""
    uses = Counter(event for part in parts for event in part.events)
    return [event for event, count in uses.items() if count > 1]


def is_wider(parts: Sequence[Part], width: int) -> bool:
    """Whether one diagram would have to remember more shared events than this at once, in a greedy order."""
    bit = {event: 1 << index for index, event in enumerate(shared_events(parts))}
    left = {sum(bit.get(event, 0) for event in part.events) for part in parts}
    uses = Counter(each for events in left for each in members(events))
    remembered = 0
    while left:
        events = min(left, key=lambda each: ((each & ~remembered).bit_count(), each))
        left.remove(events)
        remembered |= events
        for each in members(events):
            uses[each] -= 1
            if not uses[each]:
                remembered ^= 1 << each
        if remembered.bit_count() > width:
            return True
    return False
