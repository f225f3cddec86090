"""Builds a diagram in several variable orders by turns, and keeps the first that finishes."""

from collections.abc import Iterable
from dataclasses import dataclass

from faultwatch_models.engine.building.exact import Builder
from faultwatch_models.engine.building.ordering import Order, quick_order
from faultwatch_models.engine.building.program import MAX_VOTES, program_of, vote_sizes
from faultwatch_models.engine.diagram import Diagram
from faultwatch_models.engine.graph import Graph
from faultwatch_models.engine.jit import work_time

_FIRST_STEPS = 20_000
_STEPS_FOR_AN_AND = 4
_SHORTEST_TURN = 3000
_LONGEST_TURN = 1 << 19


@dataclass(frozen=True)
class Budget:
    """What compiling may spend. A tree that needs more gets bounds instead of an exact diagram."""

    nodes: int = 1 << 25
    """For one tree, at one time. Each costs up to about 60 bytes."""
    seconds: float = 40.0
    """Of processor time, so that load changes no result; for all the trees of a model."""


def build_if_small(graph: Graph, modules: set[int], nodes: int) -> Diagram | None:
    """Build the diagram in one quick order; None unless it is about as small as the graph."""
    if sum(vote_sizes(graph)) > _FIRST_STEPS:
        return None
    builder = Builder(program_of(graph, quick_order(graph, modules)))
    builder.advance(min(_FIRST_STEPS + _STEPS_FOR_AN_AND * len(builder.program.left), nodes))
    return builder.diagram(graph) if builder.done else None


class _Contender:
    """One variable order in the race."""

    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self.costs: list[int] = []
        """The steps by which it had finished each gate."""

    def take_turn(self, room: int) -> None:
        builder = self.builder
        builder.advance(min(max(builder.steps // 8, _SHORTEST_TURN), _LONGEST_TURN, room))
        self.costs += [builder.steps] * (builder.gates_done - len(self.costs))

    def priority(self, contenders: list["_Contender"]) -> float:
        """The lowest runs next. It rises with the steps taken, and steeply once others have done better."""
        gate, steps = len(self.costs), self.builder.steps + _SHORTEST_TURN
        ahead = [each.costs[gate] + _SHORTEST_TURN for each in contenders if len(each.costs) > gate]
        return steps * (steps / min([steps, *ahead])) ** 3 * (1 << len(ahead))


def race(graph: Graph, candidates: Iterable[Order], nodes: int, deadline: float) -> Diagram | None:
    """The diagram of the first order to finish; None if none fits. `deadline` is in `work_time`."""
    if sum(vote_sizes(graph)) > min(MAX_VOTES, nodes):
        return None
    contenders: list[_Contender] = []
    waiting, spent, next_start = iter(candidates), 0, 0
    reserve = _LONGEST_TURN if nodes > 8 * _LONGEST_TURN else 0
    while work_time() < deadline:
        # An order costs time to make, so each waits until the others have spent as much.
        if (spent >= next_start or not contenders) and (order := next(waiting, None)) is not None:
            contenders.append(_Contender(Builder(program_of(graph, order))))
            next_start = spent + _STEPS_FOR_AN_AND * len(contenders[-1].builder.program.left)
        if not contenders:
            break
        contender = min(contenders, key=lambda each: each.priority(contenders))
        spent -= contender.builder.steps
        contender.take_turn(nodes)
        spent += contender.builder.steps
        if contender.builder.done:
            contenders.clear()
            return contender.builder.diagram(graph)
        while sum(each.builder.nodes for each in contenders) + reserve > nodes:
            contenders.remove(min(contenders, key=lambda each: (len(each.costs), -each.builder.steps)))
    return None
