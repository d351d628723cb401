"""midp resend."""

import sys

from midp.aws.deployed import Connection
from midp.cli.console import warn
from midp.delivery.resending import Resent, choose, resend
from midp.listing import Cell, Column, write_rows
from midp.phrases import count

_COLUMNS = [
    Column("provider"),
    Column("recipient", "To"),
    Column("settlementDate", "Date"),
    Column("settlementPeriod", "Period"),
    Column("file", "File"),
    Column("sequence", "Sequence"),
    Column("code", "Code"),
    Column("detail"),
    Column("newFile", "New file"),
    Column("newSequence", "New sequence"),
]


def run_resend(
    connection: Connection, names: list[str], sequence: int | None, format: str, *, dry_run: bool
) -> None:
    stack, now = connection
    resent, run = resend(stack, choose(stack, names), sequence, lambda: now, dry_run=dry_run)
    if resent or format != "table":
        sys.stdout.write(write_rows(_COLUMNS, map(_row, resent), format))
    for failure in run.failures:
        warn(f"recorded, but left for the stack's next run to send: {failure}")
    done = "would be sent again" if dry_run else "queued for delivery"
    summary = f"{count(len(resent), 'file')} {done}." if resent else "No file needs sending again."
    print(summary, file=sys.stderr)


def _row(resent: Resent) -> list[Cell]:
    old, new, answer = resent.old.file, resent.new.file, resent.old.answer
    return [
        resent.old.provider,
        old.recipient,
        old.day,
        old.period,
        old.name,
        old.sequence,
        answer.code if answer else None,
        answer.detail if answer else None,
        new.name,
        new.sequence,
    ]
