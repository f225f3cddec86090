"""Splits a large tree over several sheets. Each transfer triangle links to the sheet that continues it."""

from typing import NamedTuple

from faultwatch.presentation.drawing.fault_tree import svg
from faultwatch.presentation.drawing.fault_tree.outline import Node, outline
from faultwatch.presentation.drawing.fault_tree.states import States
from faultwatch.presentation.drawing.markup import Drawing

MAX_SHEETS = 100


class Sheet(NamedTuple):
    anchor: str
    title: str
    drawing: Drawing


def sheets(states: States, prefix: str) -> tuple[list[Sheet], bool]:
    """The sheets, and whether they hold the whole tree."""
    starts = [(states.structure.top, 0)]
    anchors = {starts[0]: f"{prefix}-1"}
    drawn: list[Sheet] = []
    is_whole = True

    def link(node: Node) -> svg.Link | None:
        nonlocal is_whole
        if node.role not in ("folded", "rest"):
            return None
        start = node.vertex.key, node.next_skip
        if start not in anchors and len(starts) < MAX_SHEETS:
            starts.append(start)
            anchors[start] = f"{prefix}-{len(starts)}"
        is_whole = is_whole and start in anchors
        return svg.Link(f"#{anchors[start]}", "Go to its sheet") if start in anchors else None

    # The list grows as it is read.
    for key, skip in starts:
        title = f"{key.strip()}, more inputs" if skip else key.strip()
        drawing = svg.draw(outline(states, start=key, skip=skip), states, link)
        drawn.append(Sheet(anchors[key, skip], title, drawing._replace(title=f"Fault tree from {title}")))
    return drawn, is_whole
