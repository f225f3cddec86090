"""The commands that take, list, renew and release permits."""

import typer

commands = typer.Typer()
