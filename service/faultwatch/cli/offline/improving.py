"""The command that ranks what to improve."""

import typer

commands = typer.Typer()
