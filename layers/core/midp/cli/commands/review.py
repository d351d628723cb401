"""The annual review."""

import typer

commands = typer.Typer()
