"""The Jinja environment. It escapes everything but our own drawings."""

from collections.abc import Sequence
from functools import cache

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from faultwatch.presentation import badges
from faultwatch.presentation.content import HTML, Cell, Span
from faultwatch_models import formatting


def _first_link(row: Sequence[Cell]) -> str:
    spans = (item for cell in row if isinstance(cell, list) for item in cell if isinstance(item, Span))
    return next((span.target for span in spans if span.kind == "link"), "")


@cache
def templates(package: str) -> Environment:
    """The templates of a package, which may import `content.html`."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("faultwatch.presentation")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {
        "percent": formatting.format_percent,
        "plural": formatting.format_count,
        "names": formatting.format_names,
        "first_link": _first_link,
    }
    environment.globals |= {"precision": HTML, "badges": badges}
    return environment
