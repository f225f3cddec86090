"""The drawings and tables of an analysis, each as a file of its own."""

import csv
import io
import re
from collections.abc import Callable
from functools import partial

from faultwatch.presentation.content import Cell, Content, Figure, Table
from faultwatch.presentation.drawing.fault_tree import svg
from faultwatch.presentation.drawing.fault_tree.dot import dot
from faultwatch.presentation.drawing.fault_tree.outline import UNLIMITED, outline
from faultwatch.presentation.drawing.fault_tree.states import States
from faultwatch.presentation.drawing.markup import xml_safe

Writers = dict[str, Callable[[], str]]
"""By file name, the function that renders that file."""

MEDIA_TYPES = {"svg": "image/svg+xml", "csv": "text/csv", "dot": "text/vnd.graphviz"}

# Where the list separator is a semicolon or a tab, a spreadsheet starts a new cell there, quoted or not.
_FORMULA_START = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*[-=+@＝＋－＠])""")


def slug(text: str) -> str:
    """For a file name or an anchor."""
    return re.sub(r"\W+", "-", text.lower()).strip("-")[:50] or "unnamed"


def _escape_formula(cell: Cell) -> Cell:
    return _FORMULA_START.sub("'", xml_safe(cell)) if isinstance(cell, str) else cell


def as_csv(table: Table) -> str:
    text, table = io.StringIO(), table.full or table
    rows = [[column.title for column in table.columns], *table.rows]
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_escape_formula, row) for row in rows)
    content = text.getvalue()
    # Excel takes a file with no byte-order mark for a legacy code page.
    return content if content.isascii() else f"\ufeff{content}"


def as_file(part: Table | Figure) -> str:
    return as_csv(part) if isinstance(part, Table) else part.drawing.file()


def file_name(part: Table | Figure) -> str:
    return f"{slug(part.title)}.{'csv' if isinstance(part, Table) else 'svg'}"


def writers(content: Content, states: States | None = None) -> Writers:
    """Every file of an analysis. Give `states` for a fault tree. The first of each format is its default."""
    drawings: Writers = {}
    if states:
        drawings["tree.svg"] = lambda: svg.draw(outline(states, UNLIMITED), states).file()
        drawings["outline.svg"] = lambda: svg.draw(outline(states), states).file()
        drawings["tree.dot"] = partial(dot, states)
    parts: list[Table | Figure] = [*content.figures, *content.tables]
    return drawings | {file_name(part): partial(as_file, part) for part in parts}
