"""Renders text, facts and tables to the terminal. A user's text is never read as markup or control codes."""

import json
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from faultwatch.doubts import TrustJson, doubt_sentences
from faultwatch.logs import single_line
from faultwatch.presentation.content import TERMINAL, Cell, Column, Facts, Span, Table
from faultwatch_models import FaultwatchError, InputError

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]

LEVEL_STYLES = {"green": "green", "yellow": "yellow", "orange": "bold dark_orange", "red": "bold red"}
_MAX_CELL_LINES = 3
_TEXT = Column("")


def format_timestamp(time: str | None) -> str:
    """An RFC 3339 time in UTC, cut to the second."""
    return f"{time[:19]}Z" if time else ""


def _render(cell: Cell | Span, column: Column = _TEXT) -> Text:
    if isinstance(cell, list):
        return Text(" ").join(_render(item, column) for item in cell)
    if isinstance(cell, Span):
        if cell.kind in ("time", "exact_time"):
            return Text(format_timestamp(cell.text))
        return Text(single_line(cell.long or cell.text), LEVEL_STYLES.get(cell.target, ""))
    if not isinstance(cell, str):
        return Text("" if cell is None else column.format(cell, TERMINAL))
    lines = cell.split("\n") if column.multiline else [cell]
    if len(lines) > _MAX_CELL_LINES:
        lines = [*lines[:_MAX_CELL_LINES], "... --json has the rest"]
    return Text("\n".join(map(single_line, lines)))


def _console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, highlight=False)
    if not console.is_terminal:
        console.width = 200
    return console


def echo(*parts: Cell | Text, stderr: bool = False) -> None:
    """One line. Only on standard error may there be more, since an error lists a problem on each."""
    text = Text.assemble(*(_render_part(part, multiline=stderr) for part in parts))
    _console(stderr=stderr).print(text, soft_wrap=True)


def _render_part(part: Cell | Text, *, multiline: bool) -> Text:
    if not isinstance(part, str):
        return part if isinstance(part, Text) else _render(part)
    if multiline or not (body := part.strip("\n")):
        return Text("\n".join(map(single_line, part.split("\n"))))
    # Line feeds at either end are spacing.
    return Text(part.replace(body, single_line(body), 1))


def warn(message: str) -> None:
    for line in message.split("\n"):
        echo(f"warning: {line}", stderr=True)


def warn_of_doubts(answer: TrustJson) -> None:
    for sentence in doubt_sentences(answer):
        warn(sentence)


def print_facts(facts: Facts) -> None:
    """One labelled line for each that is not empty, then a blank line."""
    shown = {single_line(label): value for label, value in facts.items() if value}
    width = max(map(len, shown), default=0)
    for label, value in shown.items():
        echo(f"  {label:<{width}}  ", _render(value))
    echo()


def print_table(table: Table, max_rows: int | None = 40, *, titled: bool = False) -> None:
    """The table and a blank line, or nothing if it has no rows."""
    if not table.rows:
        return
    if titled:
        echo(_render(table.title))
    used, rows = table.used_columns(), table.rows[:max_rows]
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index in used:
        grid.add_column(_render(table.columns[index].title), overflow="fold")
    for row in rows:
        grid.add_row(*(_render(row[index], table.columns[index]) for index in used))
    _console().print(grid)
    if len(rows) < len(table.rows):
        echo(f"... and {len(table.rows) - len(rows)} more; --json lists them all")
    if table.note:
        echo(_render(table.note))
    echo()


def print_json(data: object, *, indent: int | None = 2) -> None:
    print(json.dumps(data, indent=indent, allow_nan=False), flush=True)


def print_error_json(error: FaultwatchError) -> None:
    problems = error.problems if isinstance(error, InputError) else ()
    print_json({"detail": str(error), "errors": [problem.to_json() for problem in problems]})
