"""Trees that are read from left to right, with one row for each way through: event and decision trees."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from faultwatch.presentation.drawing.markup import Drawing, classes, element
from faultwatch.presentation.drawing.text_fitting import shortened, width_of

_COLUMN, _ROW, _TOP, _MARGIN = 140, 44, 52, 12
_NAME_WIDTH, _FIGURE_WIDTH, _BAR_WIDTH = 180, 76, 64
_JOINTS = {"decision": "M-6-6h12v12h-12Z", "chance": "M0-6a6 6 0 0 0 0 12a6 6 0 0 0 0-12Z"}


@dataclass(eq=False)
class Limb:
    """A line that ends in a fork or, with no children, in an outcome."""

    above: str
    below: str = ""
    column: int = 0
    """At whose right edge it forks."""
    children: list["Limb"] = field(default_factory=list)
    joint: str = ""
    marked: bool = False
    end: str = ""
    figure: str = ""
    share: float | None = None


def _text(text: str, style: str, x: float, y: float, width: float = _COLUMN - 20) -> Element:
    shown = shortened(text, width, 12.5 if style == "name" else 11)
    tip = element("title", text) if shown != text else None
    return element("g", tip, element("text", shown, class_=style, x=x, y=y))


def _rows(root: Limb) -> dict[Limb, float]:
    """Parents come first."""
    limbs, stack = [], [root]
    while stack:
        limbs.append(stack.pop())
        stack += reversed(limbs[-1].children)
    ys = dict.fromkeys(limbs, 0.0)
    ys.update(
        (limb, _TOP + _ROW * row) for row, limb in enumerate(each for each in limbs if not each.children)
    )
    for limb in reversed(limbs):
        if limb.children:
            ys[limb] = (ys[limb.children[0]] + ys[limb.children[-1]]) / 2
    return ys


def _ending(limb: Limb, x: float, bar_x: float, y: float) -> Iterator[Element]:
    yield _text(limb.end, "name", x + 8, y + 4, _NAME_WIDTH)
    yield element("text", limb.figure, class_="end", x=bar_x - 8, y=y + 4)
    if limb.share is not None:
        for style, share in (("track", 1.0), ("bar", limb.share)):
            yield element("rect", class_=style, x=bar_x, y=y - 4, width=_BAR_WIDTH * share, height=8)


def draw(title: str, root: Limb, headings: Sequence[str]) -> Drawing:
    """There is a heading for each column, and the first is the root's."""
    ys, right = _rows(root), _MARGIN + _COLUMN * len(headings)
    height = max(ys.values()) + _ROW / 2 + _MARGIN
    bar_x = right + min(max(width_of(limb.end, 12.5) for limb in ys), _NAME_WIDTH) + _FIGURE_WIDTH
    parts, joints = [], []
    for column, heading in enumerate(headings if any(headings) else ()):
        x: float = _MARGIN + _COLUMN * column
        parts += [element("path", class_="grid", d=f"M{x} 4V{height - 8}"), _text(heading, "name", x + 8, 18)]
    starts = {root: (float(_MARGIN), ys[root])}
    for limb, y in ys.items():
        x, fork_y = starts[limb]
        end = _MARGIN + _COLUMN * (limb.column + 1) if limb.children else right
        starts.update(dict.fromkeys(limb.children, (end, y)))
        parts.append(
            element("path", class_=classes("edge", chosen=limb.marked), d=f"M{x} {fork_y}V{y}H{end}")
        )
        parts += [_text(limb.above, "plain", x + 10, y - 5), _text(limb.below, "detail", x + 10, y + 12)]
        if not limb.children:
            parts += _ending(limb, right, bar_x, y)
        elif limb.joint:
            joints.append(
                element("path", class_="symbol", d=_JOINTS[limb.joint], transform=f"translate({end} {y})")
            )
    has_bars = any(limb.share is not None for limb in ys)
    return Drawing(title, parts + joints, bar_x + _BAR_WIDTH * has_bars + _MARGIN, height)
