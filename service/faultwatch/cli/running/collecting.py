"""The command that runs collectors once."""

import typer

commands = typer.Typer()
