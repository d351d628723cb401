"""Sending a rejected file again."""

import typer

commands = typer.Typer()
