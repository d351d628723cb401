"""Warnings and progress, which go to standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from midp.phrases import Report, printable

_SECONDS_BETWEEN_LINES = 5


def warn(message: str) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr)


@contextmanager
def progress(activity: str) -> Iterator[Report]:
    """Gives a function that takes the share done and a detail. Off a terminal it writes lines."""
    if not sys.stderr.isatty():
        yield _occasional_lines(activity)
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn

    detail = TextColumn("{task.description}", markup=False)
    columns = SpinnerColumn(), TextColumn(activity), BarColumn(), TaskProgressColumn(), detail
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda done, text: bar.update(task, completed=done, description=printable(text))


def _occasional_lines(activity: str) -> Report:
    last = time.monotonic()

    def report(done: float, text: str) -> None:
        nonlocal last
        if time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            print(f"{activity}: {done:.0%}, {printable(text)}", file=sys.stderr)

    return report
