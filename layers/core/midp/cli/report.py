"""midp report."""

from pathlib import Path

from midp.aws.deployed import connect
from midp.cli.console import warn
from midp.cli.selection import read_day
from midp.phrases import printable
from midp.report.page import day_page, gather_providers, has_figures


def run_report(
    text: str, out: Path | None, name: str, profile: str | None, region: str | None
) -> None:
    day = read_day(text)
    with connect(name, profile, region) as (stack, now):
        days = gather_providers(stack, day, now)
    if not any(map(has_figures, days)):
        warn(f"the stack has no figures for {day}")
    path = out or Path()
    if path.is_dir():
        path /= f"report-{day}.html"
    path.write_text(day_page(days, now, stack.settings.flag), encoding="utf-8")
    print(printable(str(path)))
