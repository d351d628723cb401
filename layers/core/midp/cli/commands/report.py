"""A day as a page."""

import typer

commands = typer.Typer()
