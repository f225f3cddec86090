"""The command line. Commands import what they need when they run, so that offline ones start quickly."""

import io
import signal
import sys
from itertools import takewhile
from typing import Annotated

import typer

from faultwatch.cli.offline import analysis, converting, drafting, improving, reporting, validation
from faultwatch.cli.online import histories, incidents, permits, planning, runbook, status, windows
from faultwatch.cli.printing.terminal import echo, print_error_json
from faultwatch.cli.running import backups, collecting, serving
from faultwatch_models import FaultwatchError, InputError

app = typer.Typer(
    name="faultwatch",
    help="How close are you to an outage, and why? "
    "Exit codes: 0 fine, 1 a check said no, 2 bad input or no service.",
    epilog="Example: faultwatch demo",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (
    serving,
    status,
    incidents,
    runbook,
    windows,
    permits,
    planning,
    histories,
    analysis,
    improving,
    converting,
    validation,
    collecting,
    drafting,
    reporting,
    backups,
):
    app.add_typer(module.commands)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        echo(f"faultwatch {version('faultwatch')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # What goes to a file is read back as UTF-8, whatever the locale. A terminal shows what it can.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    # What follows `--` belongs to the command that `permit` runs.
    as_json = "--json" in takewhile(lambda word: word != "--", sys.argv)
    try:
        app()
    except FaultwatchError as error:
        echo(f"error: {error}", stderr=True)
        if as_json:
            print_error_json(error)
        sys.exit(2)
    except SystemExit as stop:
        # typer has dealt with these two itself, and left them as the reason for its exit.
        reason = stop.__context__
        if isinstance(reason, BrokenPipeError):
            # Its code, 1, would read as a check that said no.
            sys.exit(128 + signal.SIGPIPE)
        if as_json and (usage_message := getattr(reason, "format_message", None)):
            print_error_json(InputError(usage_message()))
        raise
