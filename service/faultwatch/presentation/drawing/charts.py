"""Charts that fill any width with no script: across, they are laid out in percentages."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from faultwatch.presentation.drawing.markup import Drawing, element
from faultwatch.presentation.drawing.scales import Scale
from faultwatch.presentation.drawing.text_fitting import ellipsize, text_width

Point = tuple[float, float]

_FILE_WIDTH = 760
_TOP = 28
_ROW_HEIGHT = 34


def _x_percent(scale: Scale, value: float) -> str:
    return f"{100 * scale.at(value):.3f}%"


def _span(scale: Scale, start: float, end: float) -> dict[str, str]:
    """Never so narrow that it cannot be seen."""
    return {
        "x": _x_percent(scale, start),
        "width": f"{max(100 * (scale.at(end) - scale.at(start)), 0.3):.3f}%",
    }


def _x_axis(scale: Scale, top: float, bottom: float) -> Iterator[Element]:
    for value, label in scale.ticks:
        x = _x_percent(scale, value)
        yield element("line", class_="grid", x1=x, x2=x, y1=top, y2=bottom + 4)
        yield element("text", label, class_="detail middle", x=x, y=bottom + 17)


def steps(points: Sequence[Point]) -> list[Point]:
    """Each value holds until the next."""
    return [*(corner for (x, y), (to, _) in pairwise(points) for corner in ((x, y), (to, y))), *points[-1:]]


class Chart:
    def __init__(self, title: str, x: Scale, y: Scale, *, x_label: str = "", height: float = 150) -> None:
        self._title, self._x, self._y, self._x_label, self._height = title, x, y, x_label, height
        self._polylines: list[Element] = []
        self._marks: list[Element] = []
        self._legend: dict[str, str] = {}

    def line(self, points: Iterable[Point], style: str, name: str = "") -> None:
        self._add(points, f"line {style}", name)

    def area(self, upper: Sequence[Point], lower: Sequence[Point] = (), name: str = "") -> None:
        """Between two lines, or under one."""
        if upper:
            lower = lower or [(upper[0][0], self._y.low), (upper[-1][0], self._y.low)]
            self._add([*upper, *reversed(lower)], "area", name)

    def reference_line(self, value: float, name: str) -> None:
        self.line([(self._x.low, value), (self._x.high, value)], "reference", name)

    def bar(self, start: float, end: float, value: float, tip: str, style: str = "bar") -> None:
        top = self._y_pixels(value)
        size = {"y": _TOP + top, "height": self._height - top}
        self._marks.append(
            element("rect", element("title", tip), class_=style, **size, **_span(self._x, start, end))
        )

    def dot(self, x: float, y: float, tip: str, style: str = "first") -> None:
        place: dict[str, str | float] = {"cx": _x_percent(self._x, x), "cy": _TOP + self._y_pixels(y)}
        self._marks.append(element("circle", element("title", tip), class_=f"dot {style}", r=3.5, **place))

    def stem(self, x: float, y: float, tip: str) -> None:
        self.line([(x, self._y.low), (x, y)], "first")
        self.dot(x, y, tip)

    def drawing(self) -> Drawing:
        bottom = _TOP + self._height
        plot = element(
            "svg",
            *self._polylines,
            y=_TOP,
            width="100%",
            height=self._height,
            viewBox=f"0 0 {_FILE_WIDTH} {self._height}",
            preserveAspectRatio="none",
            overflow="visible",
        )
        parts = [*self._y_axis(), *_x_axis(self._x, _TOP, bottom), plot, *self._marks, *self._legend_items()]
        if self._x_label:
            parts.append(element("text", self._x_label, class_="detail middle", x="50%", y=bottom + 34))
        return Drawing(
            self._title, parts, _FILE_WIDTH, bottom + (42 if self._x_label else 24), responsive=True
        )

    def _y_pixels(self, value: float) -> float:
        return self._height * (1 - self._y.at(value))

    def _add(self, points: Iterable[Point], style: str, name: str) -> None:
        corners = " ".join(f"{_FILE_WIDTH * self._x.at(x):.1f},{self._y_pixels(y):.1f}" for x, y in points)
        self._polylines.append(element("polyline", class_=style, points=corners))
        if name:
            self._legend[name] = style

    def _y_axis(self) -> Iterator[Element]:
        for value, label in self._y.ticks:
            y = _TOP + self._y_pixels(value)
            yield element("line", class_="grid", x1=0, x2="100%", y1=y, y2=y)
            yield element("text", label, class_="detail end", x=-6, y=y + 3.5)

    def _legend_items(self) -> Iterator[Element]:
        x = 0.0
        for name, style in self._legend.items():
            yield element("path", class_=style, d=f"M{x} 5h16v10h-16Z" if style == "area" else f"M{x} 10h16")
            yield element("text", name, class_="detail", x=x + 21, y=13.5)
            x += round(text_width(name, 10)) + 32


class Period(NamedTuple):
    start: float
    end: float
    style: str
    tip: str


def timeline(title: str, x: Scale, rows: Sequence[tuple[str, Iterable[Period]]]) -> Drawing:
    """A row of bars for each name. It lines up with a chart of the same scale."""
    parts = list(_x_axis(x, 0, _ROW_HEIGHT * len(rows)))
    for row, (name, periods) in enumerate(rows):
        top = _ROW_HEIGHT * row + 17
        parts.append(element("text", ellipsize(name, 280, 12), class_="name", y=top - 5))
        parts.append(element("rect", class_="track", width="100%", y=top, height=12))
        parts += [
            element(
                "rect",
                element("title", tip),
                class_=f"period {style}",
                y=top,
                height=12,
                rx=2,
                **_span(x, start, end),
            )
            for start, end, style, tip in periods
            if end >= x.low and start <= x.high
        ]
    return Drawing(title, parts, _FILE_WIDTH, _ROW_HEIGHT * len(rows) + 24, responsive=True)
