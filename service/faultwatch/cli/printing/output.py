"""How commands print. A user's text is never read as markup, and cannot steer the terminal."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from faultwatch_models import FaultwatchError, InputError
from faultwatch_models.analyses import KINDS

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_LEVEL_STYLES = {"green": "green", "yellow": "yellow", "orange": "bold dark_orange", "red": "bold red"}


def plain(text: str) -> Text:
    return Text(_CONTROLS.sub(" ", text))


def level(name: str) -> Text:
    return Text(name, _LEVEL_STYLES[name])


def figure(number: float | None) -> str:
    """Four significant digits. In our JSON, null is an unbounded figure."""
    if number is None:
        return "unbounded"
    return f"{number:.3e}" if 0 < abs(number) < 0.1 else f"{number:.4g}"


def moment(time: str | None) -> str:
    """A time from a reply, to the second."""
    return f"{time[:19]}Z" if time else ""


def _console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, highlight=False)
    if not console.is_terminal:
        console.width = 200
    return console


def say(*parts: str | Text, stderr: bool = False) -> None:
    text = Text.assemble(*(plain(part) if isinstance(part, str) else part for part in parts))
    _console(stderr=stderr).print(text, soft_wrap=True)


def print_json(data: Any, *, indent: int | None = 2) -> None:
    print(json.dumps(data, indent=indent, allow_nan=False), flush=True)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        table.add_column(header, overflow="fold")
    for row in rows:
        table.add_row(*(plain(cell) if isinstance(cell, str) else cell for cell in row))
    _console().print(table)


def print_rows(headers: Sequence[str], rows: Sequence[Sequence[str | Text]], most: int = 40) -> None:
    """A table and a blank line, or nothing if there are no rows."""
    if rows:
        print_table(headers, rows[:most])
        if len(rows) > most:
            say(f"... and {len(rows) - most} more; --json lists them all")
        say()


def other_analyses(answer: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """The rows of a reply that are not of trees, each with its name as `model/name`."""
    kinds = (kind for kind in KINDS if kind.section != "trees")
    return [
        (f"{row['model']}/{row[kind.label]}", row) for kind in kinds for row in answer.get(kind.section, ())
    ]


def print_facts(facts: Mapping[str, str | Text]) -> None:
    """Labelled lines, leaving out the empty ones."""
    shown = {label: value for label, value in facts.items() if value}
    width = max(map(len, shown), default=0)
    for label, value in shown.items():
        say(f"  {label:<{width}}  ", value)


def print_error_json(error: FaultwatchError) -> None:
    problems = error.problems if isinstance(error, InputError) else ()
    print_json({"detail": str(error), "errors": [problem.to_json() for problem in problems]})
