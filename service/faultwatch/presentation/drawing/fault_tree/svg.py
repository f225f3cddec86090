"""Draws an outline from the top down: a box of text for each node, with its symbol beneath."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple
from xml.etree.ElementTree import Element

from faultwatch.presentation.drawing.fault_tree import symbols
from faultwatch.presentation.drawing.fault_tree.labels import Label, node_label
from faultwatch.presentation.drawing.fault_tree.layout import Cell, layout
from faultwatch.presentation.drawing.fault_tree.outline import Node, Outline
from faultwatch.presentation.drawing.fault_tree.states import States
from faultwatch.presentation.drawing.markup import Drawing, classes, element
from faultwatch.presentation.drawing.text_fitting import ellipsize, wrap

_BOX_WIDTH, _BOX_HEIGHT = 128, 48
_SYMBOL_TOP = _BOX_HEIGHT + 5
_BOTTOM = _SYMBOL_TOP + symbols.HEIGHT
_COLUMN, _LEVEL, _STACKED = 146, _BOTTOM + 26, _BOTTOM + 12
_MARGIN = 12
_TEXT_WIDTH = _BOX_WIDTH - 8


class Link(NamedTuple):
    href: str
    action: str
    """What following it does."""
    supposed: bool = False
    """The node is as it is because of a what-if."""


class _Place(NamedTuple):
    x: float
    y: float
    """The middle of the box's upper edge."""
    stacked: bool


def _place(cell: Cell) -> _Place:
    y = _MARGIN + cell.level * _LEVEL + (cell.row or 0) * _STACKED
    return _Place(_MARGIN + (cell.column + 0.5) * _COLUMN, y, cell.row is not None)


def _edge(start: _Place, end: _Place) -> str:
    down = f"M{start.x:.1f} {start.y + _BOTTOM - 6}V{start.y + _BOTTOM + 12}"
    if not end.stacked:
        return f"{down}H{end.x:.1f}V{end.y}"
    side = end.x - _BOX_WIDTH / 2
    return f"{down}H{side - 8:.1f}V{end.y + _BOX_HEIGHT / 2}H{side:.1f}"


def _box(label: Label) -> Iterator[Element]:
    if not label.heading and not label.description:
        yield element("path", class_="stem", d=f"M0 0V{_BOX_HEIGHT}")
        return
    yield element("rect", class_="box", x=-_BOX_WIDTH / 2, width=_BOX_WIDTH, height=_BOX_HEIGHT, rx=5)
    details = wrap(label.description, _TEXT_WIDTH, 10, 2)
    # Bold letters are wider than their size says.
    headings = wrap(label.heading, _TEXT_WIDTH, 12.5, 3 - len(details))
    lines = [*(("name", line) for line in headings), *(("detail", line) for line in details)]
    for row, (style, line) in enumerate(lines):
        yield element(
            "text", line, class_=f"{style} middle", y=_BOX_HEIGHT / 2 + 10.5 + 13 * (row - len(lines) / 2)
        )


def _symbol(label: Label, *, marked: bool) -> Element:
    mark = symbols.MARKS.get("symptom" if label.blame == "symptom" else label.state) if marked else None
    gap = 17 if label.symbol == "transfer" else 23
    return element(
        "g",
        element("path", class_="stem", d="M0 -5V0"),
        element(
            "path", class_="stem" if label.symbol == "alias" else "symbol", d=symbols.SHAPES[label.symbol]
        ),
        element("path", class_="mark", d=mark) if mark else None,
        element("text", label.left, class_="state end", x=-gap, y=19) if label.left else None,
        element("text", ellipsize(label.right, 90, 10), class_="detail", x=gap, y=19)
        if label.right
        else None,
        transform=f"translate(0 {_SYMBOL_TOP})",
    )


def badge(text: str, style: str, x: float) -> Element:
    width = 8 + 6.5 * len(text)
    return element(
        "g",
        element("rect", x=x - width / 2, y=-10, width=width, height=13, rx=6.5),
        element("text", text, class_="middle", x=x, y=0),
        class_=f"badge {style}",
    )


def _node(node: Node, place: _Place, states: States, link: Link | None) -> Element:
    label, is_event = node_label(node, states), node.role == "event"
    uses = states.structure.uses[node.vertex.key] if node.role != "rest" else 0
    is_single, supposed = is_event and node.vertex.key in states.single_points, link and link.supposed
    return element(
        "a" if link else "g",
        element("title", label.sentence() + (f". {link.action}" if link else "")),
        element("rect", class_="target", x=-_BOX_WIDTH / 2, width=_BOX_WIDTH, height=_BOTTOM)
        if link
        else None,
        *_box(label),
        _symbol(label, marked=is_event),
        badge(f"×{uses}", "shared", _BOX_WIDTH / 2 - 14) if uses > 1 else None,
        badge("!", "single", 12 - _BOX_WIDTH / 2) if is_single else None,
        badge("what if", "supposed", 0) if supposed else None,
        badge(label.blame, "cause", 0) if label.blame in ("cause", "suspected") and not supposed else None,
        class_=classes(
            "node",
            node.role,
            label.state,
            symptom=label.blame == "symptom",
            single=is_single,
            top=node.parent is None,
        ),
        transform=f"translate({place.x:.1f} {place.y})",
        href=link.href if link else None,
        data_key=f"{node.role} {node.vertex.key} {node.parent.vertex.key if node.parent else ''}"
        if link
        else None,
    )


def draw(outline: Outline, states: States, link: Callable[[Node], Link | None] = lambda _: None) -> Drawing:
    places = {node: _place(cell) for node, cell in layout(outline).items()}
    edges: dict[str, list[str]] = {"edge": [], "edge hot": [], "edge within": []}
    for node in outline.nodes:
        if node.parent:
            has_failed = node.role != "rest" and states.has_failed(node.vertex.key)
            style = classes("edge", hot=has_failed) if node.parent.role == "gate" else "edge within"
            edges[style].append(_edge(places[node.parent], places[node]))
    lines = (element("path", class_=style, d="".join(paths)) for style, paths in edges.items())
    nodes = (_node(node, places[node], states, link(node)) for node in outline.nodes)
    width = max(place.x for place in places.values()) + _COLUMN / 2 + _MARGIN
    height = max(place.y for place in places.values()) + _BOTTOM + _MARGIN
    return Drawing(f"Fault tree {states.risk.tree.name}", list(chain(lines, nodes)), width, height)
