"""midp report."""

from datetime import date
from pathlib import Path

from midp.aws.deployed import Connection
from midp.cli.console import warn
from midp.oversight.day import gather_providers
from midp.phrases import printable
from midp.report.page import day_page


def run_report(connection: Connection, day: date, out: Path | None) -> None:
    stack, now = connection
    days = gather_providers(stack, day, now)
    if not any(each.has_figures for each in days):
        warn(f"the stack has no figures for {day}")
    path = out or Path()
    if path.is_dir():
        path /= f"report-{day}.html"
    path.write_text(day_page(days, now, stack.settings.flag), encoding="utf-8")
    print(printable(str(path)))
