"""Renders text, facts and tables to the terminal. A user's text is never read as markup or control codes."""

import json
import textwrap
from collections.abc import Sequence
from typing import Annotated

import typer
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from faultwatch.doubts import TrustJson, doubt_sentences
from faultwatch.logs import single_line
from faultwatch.presentation.content import TERMINAL, Cell, Column, Facts, Span, Table
from faultwatch_models import FaultwatchError, InputError

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]

LEVEL_STYLES = {"green": "green", "yellow": "yellow", "orange": "bold dark_orange", "red": "bold red"}
NARROW = 80
_MAX_CELL_LINES = 3
_GAP = 3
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


def print_wrapped(text: str, indent: str = "") -> None:
    """A paragraph within 80 columns. Lines after the first are indented, and no word is broken."""
    lines = textwrap.wrap(
        single_line(text), NARROW, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    for line in lines:
        echo(line)


def _widths(columns: Sequence[Sequence[Text]], room: int) -> list[int] | None:
    """The width of each column, wrapping between words; None if the longest words do not fit side by side."""
    texts = ["\n".join(cell.plain for cell in column) for column in columns]
    widths = [max(map(cell_len, text.split("\n"))) for text in texts]
    least = [max(map(cell_len, text.split()), default=0) for text in texts]
    room -= _GAP * (len(columns) - 1)
    if sum(least) > room:
        return None
    for _ in range(sum(widths) - room):
        widths[max(range(len(widths)), key=lambda index: widths[index] - least[index])] -= 1
    return widths


def print_table(
    table: Table, max_rows: int | None = 40, *, titled: bool = False, narrow: bool = False
) -> None:
    """The table and a blank line, or nothing if it has no rows. `narrow` keeps it to 80 columns in a pipe."""
    if not table.rows:
        return
    if titled:
        echo(_render(table.title))
    used, rows, console = table.used_columns(), table.rows[:max_rows], _console()
    titles = [_render(table.columns[index].title) for index in used]
    cells = [[_render(row[index], table.columns[index]) for index in used] for row in rows]
    room = NARROW if narrow and not console.is_terminal else console.width
    if widths := _widths(list(zip(titles, *cells, strict=True)), room):
        grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for title, width in zip(titles, widths, strict=True):
            grid.add_column(title, width=width, overflow="fold")
        for row in cells:
            grid.add_row(*row)
        console.print(grid)
    else:
        for row in cells:
            pairs = zip(titles, row, strict=True)
            print_wrapped("; ".join(f"{title.plain}: {cell.plain}" for title, cell in pairs if cell), "  ")
    if len(rows) < len(table.rows):
        echo(f"... and {len(table.rows) - len(rows)} more; --json lists them all")
    if narrow:
        print_wrapped(table.note)
    elif table.note:
        echo(_render(table.note))
    echo()


def print_json(data: object, *, indent: int | None = 2) -> None:
    print(json.dumps(data, indent=indent, allow_nan=False), flush=True)


def print_error_json(error: FaultwatchError) -> None:
    problems = error.problems if isinstance(error, InputError) else ()
    print_json({"detail": str(error), "errors": [problem.to_json() for problem in problems]})
