"""Draws services from left to right, with an arrow from each to what it needs."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from faultwatch.presentation.drawing.fault_tree.svg import Link, badge
from faultwatch.presentation.drawing.fault_tree.symbols import MARKS
from faultwatch.presentation.drawing.layers import Bend, Slot, layers
from faultwatch.presentation.drawing.markup import Drawing, classes, element
from faultwatch.presentation.drawing.text_fitting import ellipsize

_WIDTH, _HEIGHT = 160, 48
_COLUMN, _ROW, _BEND_ROW = 204, 76, 14
_MARGIN = 8
_TEXT_LEFT = 36


class Box(NamedTuple):
    style: str
    """The classes of an event in a fault tree, which give the colours."""
    mark: str
    detail: str
    badge: str
    sentence: str
    """All of it, for a tooltip or a screen reader."""
    needs: tuple[str, ...]
    is_out: bool
    link: Link
    more: Link | None
    """To its neighbours that are not drawn."""


def _box(name: str, box: Box, x: float, y: float) -> Iterator[Element]:
    room, place = _WIDTH - _TEXT_LEFT - 4, f"translate({x:.0f} {y - _HEIGHT / 2:.0f})"
    yield element(
        "a",
        element("title", f"{box.sentence}. {box.link.action}"),
        element("rect", class_="box", width=_WIDTH, height=_HEIGHT, rx=7),
        element("circle", class_="symbol", cx=19, cy=_HEIGHT / 2, r=11),
        element("path", class_="mark", d=MARKS[box.mark], transform="translate(19 12) scale(.8)"),
        element("text", ellipsize(name, room, 12.5), class_="name", x=_TEXT_LEFT, y=21),
        element("text", ellipsize(box.detail, room, 9), class_="detail", x=_TEXT_LEFT, y=35),
        badge(box.badge, "supposed" if box.link.supposed else box.badge, _WIDTH / 2) if box.badge else None,
        class_=f"node {box.style}",
        transform=place,
        href=box.link.href,
        data_key=name,
    )
    if box.more:
        yield element(
            "a",
            element("title", f"Draw the map around {name}"),
            element("text", box.more.action, class_="end", x=_WIDTH - 4, y=_HEIGHT + 12),
            class_="beyond",
            transform=place,
            href=box.more.href,
            data_key=f"around {name}",
        )


def _arrow(points: list[tuple[float, float]], *, backward: bool) -> str:
    """`points` are the left edges of the slots that it passes."""
    path = f"M{points[0][0] + _WIDTH:.0f} {points[0][1]:.0f}"
    for (x, y), (next_x, next_y) in pairwise(points):
        middle = (x + _WIDTH + next_x) / 2 - 3
        path += f"H{x + _WIDTH:.0f}C{middle:.0f} {y:.0f} {middle:.0f} {next_y:.0f}"
        path += f" {next_x - 6:.0f} {next_y:.0f}h6"
    if backward:
        return f"{path}M{points[0][0] + _WIDTH + 7:.0f} {points[0][1] - 4:.0f}l-6 4l6 4"
    return f"{path}m-7 -4l6 4l-6 4"


def draw(boxes: Mapping[str, Box]) -> Drawing:
    slots, routes = layers({name: box.needs for name, box in boxes.items()})
    rows = [[_BEND_ROW if isinstance(slot, Bend) else _ROW for slot in layer] for layer in slots]
    height = max(map(sum, rows))
    places: dict[Slot, tuple[float, float]] = {}
    for column, (layer, sizes) in enumerate(zip(slots, rows, strict=True)):
        y = (height - sum(sizes)) / 2
        for slot, size in zip(layer, sizes, strict=True):
            places[slot] = _MARGIN + column * _COLUMN, y + size / 2
            y += size
    arrows: dict[bool, list[str]] = {False: [], True: []}
    for (source, target), route in routes.items():
        arrow = _arrow([places[slot] for slot in route], backward=route[0] != source)
        arrows[boxes[source].is_out and boxes[target].is_out].append(arrow)
    parts = [
        element("path", class_=classes("edge", hot=hot), d="".join(each)) for hot, each in arrows.items()
    ]
    for slot, (x, y) in places.items():
        if isinstance(slot, str):
            parts += _box(slot, boxes[slot], x, y)
    width = 2 * _MARGIN + (len(slots) - 1) * _COLUMN + _WIDTH
    return Drawing("Services, and what they need", parts, width, height + 2)
