"""Putting files in, and putting figures right."""

import typer

commands = typer.Typer()
