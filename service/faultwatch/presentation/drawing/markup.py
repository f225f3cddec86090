"""SVG elements. Text only ever goes in as text, and every colour comes from the style sheets."""

import re
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import NamedTuple
from xml.etree.ElementTree import Element, tostring

# XML has no way to write these.
_FORBIDDEN = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")

Child = Element | str | None


def xml_safe(text: str) -> str:
    return _FORBIDDEN.sub("\ufffd", text)


def element(tag: str, *children: Child, **attributes: str | float | None) -> Element:
    """`class_` stands for `class`, and `aria_label` for `aria-label`. What is None is left out."""
    node = Element(tag)
    for key, value in attributes.items():
        if value is not None:
            text = xml_safe(value) if isinstance(value, str) else f"{round(value, 2):.10g}"
            node.set(key.rstrip("_").replace("_", "-"), text)
    node.extend([child for child in children if isinstance(child, Element)])
    node.text = "".join(xml_safe(child) for child in children if isinstance(child, str))
    return node


def classes(*always: str, **when: object) -> str:
    return " ".join([*always, *(name for name, applies in when.items() if applies)])


@cache
def style_sheet(name: str) -> str:
    return (files(__package__) / "styles" / name).read_text(encoding="utf-8")


@cache
def _portable_style() -> str:
    """Editors and converters know no CSS variables, so a file gets the light colours written out."""
    colours = dict(re.findall(r"(--[\w-]+): light-dark\((#\w+),", style_sheet("palette.css")))
    return re.sub(r"var\((--[\w-]+)\)", lambda match: colours[match[1]], style_sheet("drawing.css"))


class Drawing(NamedTuple):
    title: str
    parts: Iterable[Element]
    width: float
    height: float
    responsive: bool = False
    """Its x coordinates are percentages, so it fills any width, and `width` is only that of a file."""

    def inline(self) -> str:
        """For an HTML page that has the style sheets."""
        parts = list(self.parts)
        has_links = any(part.tag == "a" or part.find(".//a") is not None for part in parts)
        size = {"width": "100%"} if self.responsive else self._size()
        svg = element(
            "svg",
            *parts,
            class_="drawing",
            role="group" if has_links else "img",
            aria_label=self.title,
            height=self.height,
            **size,
        )
        return tostring(svg, "unicode")

    def file(self) -> str:
        parts = list(self.parts)
        if self.responsive:
            parts = [element("svg", *parts, x=72, width=self.width - 96, overflow="visible")]
        svg = element(
            "svg",
            element("title", self.title),
            element("style", _portable_style()),
            element("rect", class_="paper", width="100%", height="100%"),
            *parts,
            xmlns="http://www.w3.org/2000/svg",
            class_="drawing",
            height=self.height,
            **self._size(),
        )
        return tostring(svg, "unicode") + "\n"

    def _size(self) -> dict[str, str]:
        return {"width": f"{self.width:.0f}", "viewBox": f"0 0 {self.width:.0f} {self.height:.0f}"}
