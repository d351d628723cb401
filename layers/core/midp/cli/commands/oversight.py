"""Seeing and cross-checking figures."""

import typer

commands = typer.Typer()
