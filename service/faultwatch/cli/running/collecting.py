"""The command that runs collectors once."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from faultwatch.cli.printing.terminal import AsJson, echo, format_timestamp, print_json, warn
from faultwatch.cli.running.serving import ConfigFile
from faultwatch_models import InputError, loads
from faultwatch_models.errors import unknown
from faultwatch_models.formats.text import read_bytes
from faultwatch_models.formatting import format_names

if TYPE_CHECKING:
    from faultwatch.config import Config
    from faultwatch.jobs.dry_run import DryRunJson, LineJson

commands = typer.Typer()

_MAX_ROWS = 40
_TITLES = {
    "matched": "Last lines that matched",
    "undated": "Last lines with no time",
    "left_out": "Last lines that were left out",
    "unmatched": "Last lines that did not match",
}


def _modelled(config: "Config") -> set[str] | None:
    """None where only the service can know, because models are discovered or sent to it."""
    from faultwatch.jobs.folder import list_models

    folder = config.settings.models
    if folder is None or config.sources:
        return None
    try:
        files = [folder / file for file in list_models(folder)]
        models = [loads(read_bytes(file), name=file.stem, file=str(file)) for file in files]
    except (InputError, OSError):
        warn(f"the models in {folder} cannot be read, so names are not checked; run faultwatch validate")
        return None
    return {name for model in models for name in model.component_names()}


@commands.command(epilog="Example: faultwatch collect --config faultwatch.yaml haproxy")
def collect(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Only the collectors with this name or component.")
    ] = None,
    config: ConfigFile = None,
    lines: Annotated[
        int, typer.Option(min=0, metavar="N", help="Show this many log lines of each kind.")
    ] = 5,
    as_json: AsJson = False,
) -> None:
    """Run collectors once, store nothing, and show what each would say and why.

    Exits 1 if one cannot tell or has a warning. A component that is down is no reason to.
    """
    import asyncio

    from faultwatch.config import load_config
    from faultwatch.jobs.dry_run import dry_run

    if config is None:
        raise InputError("give --config FILE, which lists the collectors")
    loaded = load_config(config)
    if not loaded.collectors:
        raise InputError(f"{config} lists no collectors")
    chosen = [each for each in loaded.collectors if name in (None, each.source)]
    chosen = chosen or [each for each in loaded.collectors if name in (each.components or ())]
    if not chosen:
        raise InputError(unknown("collector", str(name), [each.source for each in loaded.collectors]))
    runs = asyncio.run(dry_run(chosen, loaded.folder, _modelled(loaded), lines))
    if as_json:
        print_json({"collectors": runs})
    else:
        for run in runs:
            _print_run(run)
    raise typer.Exit(1 if any(run["error"] or run["warnings"] for run in runs) else 0)


def _print_run(run: "DryRunJson") -> None:
    echo(f"{run['name']} ({run['type']})")
    if counts := run["lines"]:
        echo(
            f"  Lines: {counts['read']:,} read, {counts['matched']:,} matched, {counts['undated']:,} undated"
        )
    rows = [
        _with_detail(
            f"{each['component']} is {each['status']} at {format_timestamp(each['time'])}", each["detail"]
        )
        for each in run["observations"]
    ]
    for window in run["windows"]:
        span = f"{format_timestamp(window['start'])} to {format_timestamp(window['end'])}"
        rows.append(_with_detail(f"{window['component']} is in maintenance from {span}", window["detail"]))
    for row in rows[:_MAX_ROWS]:
        echo(f"  Says: {row}")
    if len(rows) > _MAX_ROWS:
        echo(f"  ... and {len(rows) - _MAX_ROWS} more; --json lists them all")
    if run["error"]:
        echo(f"  Cannot tell: {run['error']}")
    elif not rows and run["outcome"] == "ran":
        echo("  Says nothing.")
    for note in run["notes"]:
        echo(f"  {note}")
    for warning in run["warnings"]:
        echo(f"  Warning: {warning}")
    if run["unmodelled"]:
        echo(f"  In no model: {format_names(run['unmodelled'])}")
    for kind, samples in run["samples"].items():
        if samples:
            echo(f"  {_TITLES[kind]}:")
        for sample in samples:
            _print_line(sample)
    echo()


def _with_detail(text: str, detail: str | None) -> str:
    return f"{text}: {detail}" if detail else text


def _print_line(line: "LineJson") -> None:
    place = f"{Path(line['file']).name}, byte {line['byte']}"
    if line["component"]:
        time = f"at {format_timestamp(line['time'])}" if line["time"] else "with no time"
        echo(f"    {place}: {line['component']} is {line['status']} {time} ({line['reason']})")
    else:
        echo(f"    {_with_detail(place, line['reason'])}")
    echo(f"      | {line['text']}")
