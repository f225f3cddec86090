"""Commands for maintenance windows."""

from typing import TYPE_CHECKING, Annotated

import typer

from faultwatch.cli.client import DEFAULT_URL, Url, call_api, path_segment
from faultwatch.cli.printing.terminal import (
    AsJson,
    echo,
    format_timestamp,
    print_json,
    print_table,
    warn,
    warn_of_doubts,
)
from faultwatch.page.tables import components as tables
from faultwatch.page.tables.incidents import scheduled_outages
from faultwatch_models.formatting import format_names

if TYPE_CHECKING:
    from faultwatch.questions.windows import WindowReply, WindowsReply

commands = typer.Typer()
window = typer.Typer(
    help="Schedule, list and remove maintenance windows.",
    epilog="Example: faultwatch window list",
    no_args_is_help=True,
    rich_markup_mode=None,
)
commands.add_typer(window, name="window")


@window.command(
    epilog="Example: faultwatch window add db1 --start 2030-01-31T22:00:00Z --for 2h --name patch"
)
def add(
    components: Annotated[list[str], typer.Argument(metavar="COMPONENT...", help="What the work takes out.")],
    start: Annotated[str | None, typer.Option(metavar="TIME", help="Default: now.")] = None,
    duration: Annotated[str | None, typer.Option("--for", metavar="DURATION", help="Default: 4h.")] = None,
    end: Annotated[
        str | None, typer.Option("--end", "--until", metavar="TIME", help="In place of --for.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="To move or remove it by. Default: a made-up one.")] = None,
    detail: Annotated[str | None, typer.Option(help="A few words on why.")] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Schedule a one-off window, or move the one of the same name."""
    body = {"components": components, "start": start, "end": end, "duration": duration}
    answer: WindowReply = call_api(url, "POST", "/windows", body | {"name": name, "detail": detail})
    if as_json:
        print_json(answer)
        return
    times = f"from {format_timestamp(answer['start'])} to {format_timestamp(answer['end'])}"
    echo(f"Window {answer['name']}: {format_names(answer['components'])} {times}.")
    if answer["unused"]:
        warn(f"no model names {format_names(answer['unused'])}; check the spelling")
    # An older service does not look for outages.
    for warning in answer.get("warnings", ()):
        warn(warning)


@window.command("list", epilog="Example: faultwatch window list")
def list_windows(url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """All open and coming maintenance, from every source."""
    answer: WindowsReply = call_api(url, "GET", "/windows")
    if as_json:
        print_json(answer)
        return
    if not answer["windows"]:
        echo("No maintenance is under way or scheduled.")
    print_table(tables.windows(answer["windows"]))
    if "scheduled_outages" in answer:
        warn_of_doubts(answer)
        print_table(scheduled_outages(answer["scheduled_outages"]), titled=True)
        title = "Outages if what has failed stays so"
        print_table(scheduled_outages(answer["outages_unless_restored"], title), titled=True)


@window.command(epilog="Example: faultwatch window remove patch")
def remove(
    name: Annotated[str, typer.Argument(help="As `window add` printed it.")],
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Cancel a one-off window, or end it early. Those of a plan go with `plan --cancel`."""
    call_api(url, "DELETE", f"/windows/{path_segment(name)}")
    if as_json:
        print_json({"removed": name})
    else:
        echo(f"Removed window {name}.")
