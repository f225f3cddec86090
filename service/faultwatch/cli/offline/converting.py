"""The command that writes a model in another format."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from faultwatch.cli.offline.analysis import Files
from faultwatch.cli.offline.tree_flags import Others, load_others
from faultwatch.cli.printing.terminal import AsJson, echo, print_json
from faultwatch.cli.writing import write_file
from faultwatch_models import InputError, load
from faultwatch_models.formats.writing import Format, dumps

commands = typer.Typer()

_BY_SUFFIX = {".yaml": Format.YAML, ".yml": Format.YAML, ".json": Format.JSON, ".xml": Format.XML}


@commands.command(epilog="Example: faultwatch convert example:mail --output mail.xml")
def convert(
    files: Files,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write here, and not to the screen.")
    ] = None,
    to: Annotated[
        Format | None, typer.Option(case_sensitive=False, help="Default: by the output's suffix, else yaml.")
    ] = None,
    others: Others = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the output if it exists.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write a model as YAML, JSON or Open-PSA XML. Several files become one."""
    form = to or (
        _BY_SUFFIX.get(output.suffix.lower()) if output else Format.JSON if as_json else Format.YAML
    )
    if form is None:
        raise InputError(f"cannot on_results the format from the name {output}; add --to yaml, json or xml")
    if (
        len(files) > 1
        and not output
        and not files[-1].startswith("example:")
        and not Path(files[-1]).exists()
    ):
        raise InputError(f"there is no file {files[-1]} to read; to write it, use --output {files[-1]}")
    text = dumps(load(*files), form, load_others(others))
    if output is None:
        if as_json and form is not Format.JSON:
            print_json({"format": form, "text": text})
        else:
            sys.stdout.buffer.write(text.encode())
        return
    write_file(output, text, replace=force)
    if as_json:
        print_json({"format": form, "output": str(output)})
    else:
        echo(f"Wrote {output}")
