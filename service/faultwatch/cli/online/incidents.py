"""The command that lists incidents, as text for a narrow terminal or as a review in Markdown."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from faultwatch.cli.client import DEFAULT_URL, Url, call_api
from faultwatch.cli.printing.terminal import (
    AsJson,
    echo,
    format_timestamp,
    print_json,
    print_wrapped,
    warn,
    warn_of_doubts,
)
from faultwatch.doubts import doubt_sentences
from faultwatch.logs import single_line
from faultwatch.page.tables import incidents as tables
from faultwatch.presentation.content import TERMINAL, Cell, Column, Span, Table
from faultwatch_models import InputError
from faultwatch_models.formatting import format_names

if TYPE_CHECKING:
    from faultwatch.questions.incident_summary import IncidentJson
    from faultwatch.questions.incidents import IncidentsReply

commands = typer.Typer()

_MAX_ROWS = 20
_TEXT = Column("")
# An underscore inside a word is not markup.
_MARKUP = re.compile(r"[\\`*\[\]<>|&~#$]|(?<![^\W_])_|_(?![^\W_])")


@commands.command(epilog="Example: faultwatch incidents --last 7d")
def incidents(
    cause: Annotated[str | None, typer.Argument(help="Only the incidents of this component.")] = None,
    last: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Add ended ones, timelines and downtime.")
    ] = None,
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print a review. --last is then 7d by default.")
    ] = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Each cause, with its symptoms and the trees that it puts at risk, worst first."""
    if markdown and as_json:
        raise InputError("give --markdown or --json, not both")
    if markdown and last is None:
        last = "7d"
    answer: IncidentsReply = call_api(url, "GET", "/incidents", last=last)
    if cause is not None:
        answer["incidents"] = [
            each for each in answer["incidents"] if cause in (each["cause"], *each.get("instances", ()))
        ]
    if as_json:
        print_json(answer)
        return
    warn_of_doubts(answer)
    stale = answer.get("stale_inputs", [])
    unseen = [f"These are stale, so a failure would go unseen: {format_names(stale)}."] if stale else []
    for sentence in unseen:
        warn(sentence)
    if markdown:
        for sentence in (*doubt_sentences(answer), *unseen):
            print(f"> {_escape(sentence)}\n")
    if not answer["incidents"]:
        of = "" if cause is None else f" with the cause {cause}"
        when = f"in the last {last}" if last else "open"
        echo(
            f"No incident{of} is known, but one may be missed."
            if answer["stale"] or stale
            else f"No incident{of} is {when}."
        )
    for incident in answer["incidents"]:
        if markdown:
            print("\n".join(_review(incident)))
        else:
            _print_incident(incident)


def _plain(cell: Cell | Span, column: Column = _TEXT) -> str:
    if isinstance(cell, list):
        return " ".join(_plain(item, column) for item in cell)
    if isinstance(cell, Span):
        is_time = cell.kind in ("time", "exact_time")
        return format_timestamp(cell.text) if is_time else single_line(cell.long or cell.text)
    if isinstance(cell, str):
        return single_line(cell)
    return "" if cell is None else column.format(cell, TERMINAL)


def _print_entry(start: str, text: str, hanging: int = 0) -> None:
    if text:
        print_wrapped(start + text, " " * (len(start) + hanging))


def _print_incident(incident: IncidentJson) -> None:
    echo(tables.cause(incident), ": ", tables.level(incident))
    _print_entry("  ", single_line(incident["summary"]))
    for label, value in tables.facts(incident).items():
        _print_entry(f"  {label:<10}", _plain(value))
    for table in (tables.trees(incident), tables.timeline(incident)):
        if table.rows:
            echo(f"  {table.title}")
        for row in table.rows[:_MAX_ROWS]:
            cells = (_plain(cell, column) for cell, column in zip(row, table.columns, strict=True))
            _print_entry("    ", "  ".join(filter(None, cells)), hanging=4)
        if len(table.rows) > _MAX_ROWS:
            echo(f"    ... and {len(table.rows) - _MAX_ROWS} more; --markdown lists them all")
    echo()


def _escape(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", single_line(text))


def _review(incident: IncidentJson) -> Iterator[str]:
    yield f"## {_escape(_plain(tables.cause(incident)))}: {_plain(tables.level(incident))}\n"
    # At the start of a line, a dash or a number would begin a list.
    yield f"- Summary: {_escape(incident['summary'])}"
    for label, value in tables.facts(incident, most_symptoms=len(incident["symptoms"])).items():
        if value:
            yield f"- {label}: {_escape(_plain(value))}"
    yield ""
    for table in (tables.trees(incident), tables.timeline(incident)):
        if table.rows:
            yield from _markdown_table(table)


def _markdown_table(table: Table) -> Iterator[str]:
    used = table.used_columns()
    yield f"### {table.title}\n"
    yield f"| {' | '.join(table.columns[index].title for index in used)} |"
    yield f"|{'|'.join('---' for _ in used)}|"
    for row in table.rows:
        yield f"| {' | '.join(_escape(_plain(row[index], table.columns[index])) for index in used)} |"
    yield ""
