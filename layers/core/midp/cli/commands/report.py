"""A day as a page."""

from pathlib import Path
from typing import Annotated

import typer

from midp.cli.commands.parameters import DayArgument, ProfileOption, RegionOption, StackOption

commands = typer.Typer()


@commands.command()
def report(
    day: DayArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where to write. By default, report-DATE.html."),
    ] = None,
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Write a day's figures, margins, breakdowns and notices as one HTML file."""
    from midp.aws.deployed import connect
    from midp.cli.report import run_report
    from midp.cli.selection import read_day

    asked = read_day(day)
    with connect(stack, profile, region) as connection:
        run_report(connection, asked, out)
