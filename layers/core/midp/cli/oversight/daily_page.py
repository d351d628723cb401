"""midp report."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from midp.aws.deployed import Connection, connect
from midp.cli.console import warn
from midp.cli.parameters import (
    DayArgument,
    ProfileOption,
    RegionOption,
    StackOption,
)
from midp.cli.selection import read_day
from midp.daily_page.page import day_page
from midp.output.phrases import printable
from midp.oversight.day import gather_providers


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
    asked = read_day(day)
    with connect(stack, profile, region) as connection:
        _report(connection, asked, out)


def _report(connection: Connection, day: date, out: Path | None) -> None:
    stack, now = connection
    days = gather_providers(stack, day, now)
    if all(each.is_blank for each in days):
        warn(f"the stack has no figures for {day}")
    path = out or Path()
    if path.is_dir():
        path /= f"report-{day}.html"
    path.write_text(day_page(days, now, stack.settings.flag), encoding="utf-8")
    print(printable(str(path)))
