"""A day as a page."""

from pathlib import Path
from typing import Annotated

import typer

from midp.cli.commands.parameters import ProfileOption, RegionOption, StackOption

commands = typer.Typer()


@commands.command()
def report(
    day: Annotated[str, typer.Argument(metavar="DATE", help="The Settlement Day.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where to write. By default, report-DATE.html."),
    ] = None,
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Write a day's figures, margins, breakdowns and notices as one HTML file."""
    from midp.cli.report import run_report

    run_report(day, out, stack, profile, region)
