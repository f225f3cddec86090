"""Trees that are read from left to right, with one row for each way through: event and decision trees."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from faultwatch.presentation.drawing.markup import Drawing, classes, element
from faultwatch.presentation.drawing.text_fitting import ellipsize, text_width

_COLUMN, _ROW, _TOP, _MARGIN = 140, 44, 52, 12
_NAME_WIDTH, _FIGURE_WIDTH, _BAR_WIDTH = 180, 76, 64
_NODE_SHAPES = {"decision": "M-6-6h12v12h-12Z", "chance": "M0-6a6 6 0 0 0 0 12a6 6 0 0 0 0-12Z"}


@dataclass(eq=False)
class Branch:
    """A horizontal line, labelled above and below. It ends in a fork or, with no children, in an outcome."""

    above: str
    below: str = ""
    column: int = 0
    """It forks at the right edge of this column."""
    children: list["Branch"] = field(default_factory=list)
    node_type: str = ""
    highlighted: bool = False
    end: str = ""
    value: str = ""
    share: float | None = None


def _text(text: str, style: str, x: float, y: float, width: float = _COLUMN - 20) -> Element:
    shown = ellipsize(text, width, 12.5 if style == "name" else 11)
    tip = element("title", text) if shown != text else None
    return element("g", tip, element("text", shown, class_=style, x=x, y=y))


def _rows(root: Branch) -> dict[Branch, float]:
    """The y of each branch, parents first."""
    lines, stack = [], [root]
    while stack:
        lines.append(stack.pop())
        stack += reversed(lines[-1].children)
    ys = dict.fromkeys(lines, 0.0)
    ys.update(
        (line, _TOP + _ROW * row) for row, line in enumerate(each for each in lines if not each.children)
    )
    for line in reversed(lines):
        if line.children:
            ys[line] = (ys[line.children[0]] + ys[line.children[-1]]) / 2
    return ys


def _ending(line: Branch, x: float, bar_x: float, y: float) -> Iterator[Element]:
    yield _text(line.end, "name", x + 8, y + 4, _NAME_WIDTH)
    yield element("text", line.value, class_="end", x=bar_x - 8, y=y + 4)
    if line.share is not None:
        for style, share in (("track", 1.0), ("bar", line.share)):
            yield element("rect", class_=style, x=bar_x, y=y - 4, width=_BAR_WIDTH * share, height=8)


def draw(title: str, root: Branch, headings: Sequence[str]) -> Drawing:
    """There is a heading for each column, and the first is the root's."""
    ys, right = _rows(root), _MARGIN + _COLUMN * len(headings)
    height = max(ys.values()) + _ROW / 2 + _MARGIN
    bar_x = right + min(max(text_width(line.end, 12.5) for line in ys), _NAME_WIDTH) + _FIGURE_WIDTH
    parts, nodes = [], []
    for column, heading in enumerate(headings if any(headings) else ()):
        x: float = _MARGIN + _COLUMN * column
        parts += [element("path", class_="grid", d=f"M{x} 4V{height - 8}"), _text(heading, "name", x + 8, 18)]
    starts = {root: (float(_MARGIN), ys[root])}
    for line, y in ys.items():
        x, fork_y = starts[line]
        end = _MARGIN + _COLUMN * (line.column + 1) if line.children else right
        starts.update(dict.fromkeys(line.children, (end, y)))
        parts.append(
            element("path", class_=classes("edge", chosen=line.highlighted), d=f"M{x} {fork_y}V{y}H{end}")
        )
        parts += [_text(line.above, "plain", x + 10, y - 5), _text(line.below, "detail", x + 10, y + 12)]
        if not line.children:
            parts += _ending(line, right, bar_x, y)
        elif line.node_type:
            nodes.append(
                element(
                    "path", class_="symbol", d=_NODE_SHAPES[line.node_type], transform=f"translate({end} {y})"
                )
            )
    has_bars = any(line.share is not None for line in ys)
    return Drawing(title, parts + nodes, bar_x + (_BAR_WIDTH if has_bars else 0) + _MARGIN, height)
