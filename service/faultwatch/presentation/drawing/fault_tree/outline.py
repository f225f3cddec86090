"""Folds a tree to fit a width, keeping the paths to important events open and every failed event in view."""

from collections import deque
from dataclasses import dataclass, field
from functools import reduce
from heapq import heappop, heappush
from math import ceil, inf, isqrt
from operator import or_
from typing import Literal, NamedTuple

from faultwatch.presentation.drawing.fault_tree.states import States
from faultwatch.presentation.drawing.fault_tree.structure import Vertex

_STACK = 4
_ORDERED = ("priority_and", "inhibit")


class Limits(NamedTuple):
    columns: float
    depth: float
    inputs: float
    """The most inputs that are drawn for one gate."""


SCREEN = Limits(columns=8, depth=5, inputs=12)
UNLIMITED = Limits(inf, inf, inf)


@dataclass(eq=False)
class Node:
    """One place in a drawing. An event or a gate that is used twice has two."""

    vertex: Vertex
    depth: int
    parent: "Node | None" = None
    role: Literal["event", "gate", "folded", "repeated", "rest"] = "event"
    """`repeated` is a gate that is drawn in another place; `rest` stands for the inputs that are left out."""
    children: list["Node"] = field(default_factory=list)
    """A gate's inputs. For `folded` and `rest`, the failed events within that are drawn nowhere else."""
    hidden: tuple[str, ...] = ()
    """For `rest`, those inputs."""
    next_skip: int = 0
    """For `rest`, what to `skip` to see the next of them."""


class Outline(NamedTuple):
    nodes: list[Node]
    """Each comes after its parent."""
    stack: int
    """How many nodes with nothing beneath them may hang in one column."""

    @property
    def is_whole(self) -> bool:
        return not any(node.role in ("folded", "rest") for node in self.nodes)

    @property
    def columns(self) -> int:
        """How many it takes at most."""
        return sum(
            ceil(sum(not child.children for child in node.children) / self.stack_of(node))
            for node in self.nodes
        )

    def stack_of(self, node: Node) -> int:
        """Where the order of inputs has a meaning, they stand side by side."""
        if node.role in ("folded", "rest"):
            return max(_STACK, 2 * isqrt(len(node.children)))
        return 1 if node.vertex.symbol in _ORDERED else self.stack


def outline(states: States, limits: Limits = SCREEN, start: str | None = None, skip: int = 0) -> Outline:
    """From the gate `start`, passing over its `skip` inputs of highest priority."""
    start = start or states.structure.top
    flat = _OutlineBuilder(states, SCREEN, 1).run(start, skip)
    if flat.is_whole and len(flat.nodes[0].children) <= SCREEN.columns:
        return flat
    narrowest = _OutlineBuilder(states, limits, _STACK).run(start, skip)
    # The failed events beneath folds take columns too, so less may have to be opened.
    columns = limits.columns
    while narrowest.columns > limits.columns and columns > 1:
        columns -= 1
        other = _OutlineBuilder(states, limits._replace(columns=columns), _STACK).run(start, skip)
        narrowest = min(narrowest, other, key=lambda each: each.columns)
    return narrowest


class _OutlineBuilder:
    def __init__(self, states: States, limits: Limits, stack: int) -> None:
        self._states, self._limits = states, limits
        self._outline = Outline([], stack)
        self._waiting: list[tuple[int, float, int, int, Node]] = []
        self._opened: set[str] = set()
        self._closed: dict[Node, int] = {}
        """For each open gate, how many of its children have nothing beneath them."""

    def run(self, start: str, skip: int) -> Outline:
        root = self._add(start, None)
        if root.role == "folded":
            self._open(root, 2 * self._limits.inputs, skip)
        columns = self._columns(root, len(root.children))
        while self._waiting:
            node = heappop(self._waiting)[-1]
            if node.parent is None or node.vertex.key in self._opened:
                continue
            siblings, most = self._closed[node.parent], self._max_inputs(node)
            more = self._columns(node, min(len(node.vertex.inputs), most))
            more += self._columns(node.parent, siblings - 1) - self._columns(node.parent, siblings)
            if most and (more <= 0 or columns + more <= self._limits.columns):
                columns += more
                self._closed[node.parent] -= 1
                self._open(node, most, 0)
        self._expose_failures(self._by_level(root))
        return self._outline._replace(nodes=self._by_level(root))

    def _expose_failures(self, nodes: list[Node]) -> None:
        """Hangs each failed event that has no box beneath the deepest fold that holds it."""
        structure, drawn = self._states.structure, {node.vertex.key for node in nodes}
        missing = [event for event in self._states.out_events if event not in drawn]
        missing.sort(key=lambda event: self._states.blame(event) == "symptom")
        for fold in reversed(nodes):
            if missing and fold.role in ("folded", "rest"):
                mask = reduce(or_, (structure.event_mask[key] for key in fold.hidden or (fold.vertex.key,)))
                within = [event for event in missing if structure.bits[event] & mask]
                missing = [event for event in missing if not structure.bits[event] & mask]
                fold.children = [Node(structure.vertices[event], fold.depth + 1, fold) for event in within]

    def _max_inputs(self, gate: Node) -> float:
        """How many inputs to draw. A way to what is out may go deeper, and is narrow so that all fit."""
        limits = self._limits
        if not self._states.failed_count(gate.vertex.key):
            return limits.inputs if gate.depth < limits.depth else 0
        if gate.depth >= 2 * limits.depth:
            return 0
        if len(gate.vertex.inputs) <= limits.columns:
            return limits.inputs
        failed = sum(self._states.failed_count(key) > 0 for key in gate.vertex.inputs)
        return min(max(failed + 1, _STACK), limits.inputs)

    def _columns(self, gate: Node, closed: float) -> int:
        return ceil(closed / self._outline.stack_of(gate))

    def _add(self, key: str, parent: Node | None) -> Node:
        vertex = self._states.structure.vertices[key]
        node = Node(vertex, parent.depth + 1 if parent else 0, parent, "folded" if vertex.inputs else "event")
        self._outline.nodes.append(node)
        if vertex.inputs:
            severity, share = self._states.priority(key)
            # Many ways may lead to one failed event. One is followed to its end before the others begin.
            depth = node.depth if severity else 0
            heappush(self._waiting, (-severity, -share, -depth, len(self._outline.nodes), node))
        return node

    def _open(self, gate: Node, most: float, skip: int) -> None:
        inputs, hidden, next_skip = gate.vertex.inputs, list[str](), 0
        if len(inputs) > most:
            ranked = sorted(inputs, key=self._states.priority, reverse=True)
            skip = skip if skip < len(ranked) else 0
            end = skip + int(most) - 1
            shown = set(ranked[skip:end])
            # Only a drawing that starts at the gate has room for a whole page of its inputs.
            next_skip = end if gate.parent is None and end < len(ranked) else 0
            hidden = [key for key in inputs if key not in shown]
            inputs = tuple(key for key in inputs if key in shown)
        gate.role, gate.children = "gate", [self._add(key, gate) for key in inputs]
        if hidden:
            gate.children.append(
                Node(gate.vertex, gate.depth + 1, gate, "rest", [], tuple(hidden), next_skip)
            )
        self._opened.add(gate.vertex.key)
        self._closed[gate] = len(gate.children)

    def _by_level(self, root: Node) -> list[Node]:
        nodes, queue = [], deque([root])
        while queue:
            nodes.append(node := queue.popleft())
            queue += node.children
            if node.role == "folded" and node.vertex.key in self._opened:
                node.role = "repeated"
        return nodes
