"""Where each node goes. Subtrees are pushed together until they touch, as by Reingold and Tilford (1981)."""

from math import ceil
from typing import NamedTuple

import numpy as np

from faultwatch.presentation.drawing.fault_tree.outline import Node, Outline
from faultwatch_models.engine.results import Floats


class Cell(NamedTuple):
    column: float
    level: int
    row: int | None = None
    """Its place in a stack, if it hangs in one."""


def _slots(node: Node, stack: int) -> list[list[Node]]:
    """The children, from left to right. Those that share a slot hang one under the other."""
    if stack == 1:
        return [[child] for child in node.children]
    closed = [child for child in node.children if not child.children]
    count = ceil(len(closed) / stack)
    stacks = [closed[len(closed) * at // count : len(closed) * (at + 1) // count] for at in range(count)]
    return stacks + [[child] for child in node.children if child.children]


def _side_by_side(contours: list[Floats]) -> tuple[list[float], Floats]:
    """A contour has a row for each level: its leftmost and its rightmost column, counted from its root's."""
    whole = np.tile([np.inf, -np.inf], (1 + max(map(len, contours)), 1))
    shifts: list[float] = []
    for contour in contours:
        beside = whole[1 : 1 + len(contour)]
        shifts.append(float(np.max(beside[:, 1] - contour[:, 0])) + 1 if shifts else 0.0)
        beside[:, 0] = np.minimum(beside[:, 0], contour[:, 0] + shifts[-1])
        beside[:, 1] = contour[:, 1] + shifts[-1]
    whole[0] = middle = shifts[-1] / 2
    return [shift - middle for shift in shifts], whole - middle


def layout(outline: Outline) -> dict[Node, Cell]:
    slots = {node: _slots(node, outline.stack_of(node)) for node in outline.nodes if node.children}
    contours: dict[Node, Floats] = {}
    shifts: dict[Node, list[float]] = {}
    for node in reversed(slots):
        below = [contours.pop(slot[0], np.zeros((len(slot), 2))) for slot in slots[node]]
        shifts[node], contours[node] = _side_by_side(below)
    root = outline.nodes[0]
    cells = {root: Cell(-float(contours[root].min()) if contours else 0.0, 0)}
    for node in slots:
        for slot, shift in zip(slots[node], shifts[node], strict=True):
            for row, child in enumerate(slot):
                cells[child] = Cell(cells[node].column + shift, child.depth, row if len(slot) > 1 else None)
    return cells
