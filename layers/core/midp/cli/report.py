"""midp report."""

import re
from contextlib import suppress
from datetime import date
from pathlib import Path

from midp.aws.deployed import connect
from midp.cli.console import warn
from midp.errors import InputError
from midp.phrases import listed, printable
from midp.report.page import day_page, gather_providers, has_figures


def read_day(text: str) -> date:
    with suppress(ValueError):
        if re.fullmatch(r"20\d\d-\d\d-\d\d", text):
            return date.fromisoformat(text)
    raise InputError(f"{listed([text], 1)} is not a date like 2026-11-18")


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
