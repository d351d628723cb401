"""This module is the `midp upload` command."""

import sys
from collections.abc import Mapping, Sequence
from datetime import UTC
from pathlib import Path
from typing import Annotated

import typer

from midp.aws.deployed import StackConnection, connect
from midp.aws.table import DynamoTable
from midp.cli.console import errors_naming_option, progress, say, warn
from midp.cli.corrections.confirmation import exit_on_timeout, wait_for
from midp.cli.options import read_zone
from midp.cli.parameters import (
    FilesArgument,
    FormatOption,
    OutputFormat,
    ProfileOption,
    RegionOption,
    StackOption,
    Wait,
    WhichProvider,
    ZoneOption,
)
from midp.cli.selection import one_provider
from midp.corrections.uploading import upload_files
from midp.ingestion.reasons import checked_reason, reason_metadata
from midp.ingestion.receipts import DropOutcome, Receipt, receipts_of
from midp.methodology.providers import Provider
from midp.output.listing import Cell, ListingColumn, write_rows
from midp.output.phrases import listed, utc_text
from midp.projection.drops import RawDrop
from midp.published.identifying import advice_on_other_kind
from midp.tables.finding import find_files
from midp.tables.instants import parse_instant
from midp.tables.refusal import Problem, Refusal
from midp.trades.layouts.trade_schema import TradeSchema

_COLUMNS = (
    ListingColumn("drop"),
    ListingColumn("version"),
    ListingColumn("file", "File"),
    ListingColumn("outcome", "Outcome"),
    ListingColumn("trades", "Trades"),
    ListingColumn("reversals", "Reversals"),
    ListingColumn("periodsChanged", "Periods changed"),
    ListingColumn("completeThrough", "Complete through"),
    ListingColumn("warnings"),
    ListingColumn("problems"),
    ListingColumn("report"),
)


class AwaitedReceipts(dict[RawDrop, Receipt]):
    """This collects the receipts of some drops as they arrive, or only those of one outcome."""

    def __init__(
        self, table: DynamoTable, drops: Sequence[RawDrop], only: DropOutcome | None = None
    ) -> None:
        super().__init__()
        self._table, self._drops, self._only = table, drops, only

    def left(self) -> int:
        """Fetch any new receipts, and return how many drops are still awaited."""
        found = receipts_of(self._table, [each for each in self._drops if each not in self])
        for drop, receipt in found.items():
            if receipt and self._only in (None, receipt.outcome) and not receipt.awaits_suspects:
                self[drop] = receipt
        return len(self._drops) - len(self)


def upload(
    files: FilesArgument,
    provider: WhichProvider = None,
    timezone: ZoneOption = None,
    complete_through: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The files hold every trade made up to this time."),
    ] = None,
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Why, should a submitted figure change.")
    ] = None,
    wait: Wait = 300,
    format: FormatOption = OutputFormat.TABLE,
    stack: StackOption = "midp",
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Upload trade files to a stack, wait, and print whether each was accepted."""
    metadata = metadata_of(timezone, complete_through, reason)
    # What is uploaded moves the live index, so a subfolder goes only if it is named.
    paths = find_files(files, warn, "trade files", enters=lambda subfolder: False)
    with connect(stack, profile, region) as connection:
        _upload(connection, paths, provider, metadata, wait, format)


def metadata_of(zone: str | None, through: str | None, reason: str | None) -> dict[str, str]:
    """Turn --timezone, --complete-through and --reason into a drop's S3 metadata."""
    metadata = {} if reason is None else reason_metadata(checked_reason(reason))
    if known := read_zone(zone):
        metadata["timezone"] = str(known)
    if through is not None:
        with errors_naming_option("--complete-through", through):
            metadata["complete-through"] = utc_text(parse_instant(through, known or UTC))
    return metadata


def _upload(
    connection: StackConnection,
    paths: Sequence[Path],
    chosen: Provider | None,
    metadata: Mapping[str, str],
    wait: int,
    format: str,
) -> None:
    """Upload the files as drops, wait for their receipts, and print the outcomes."""
    stack, now = connection
    provider = one_provider(chosen, stack.settings.providers)
    drops = []
    with progress("Uploading") as report:
        for drop in upload_files(stack, provider, paths, metadata, now):
            drops.append(drop)
            report(len(drops) / len(paths), drop.name)
    receipts = AwaitedReceipts(stack.table, drops)
    timed_out = wait and not wait_for(len(drops), receipts.left, wait)

    print(write_rows(_COLUMNS, [_row(drop, receipts.get(drop)) for drop in drops], format), end="")
    for path, drop in zip(paths, drops, strict=True):
        is_refused = drop in receipts and receipts[drop].outcome is DropOutcome.REFUSED
        if is_refused and (advice := advice_on_other_kind(path, TradeSchema.file_noun)):
            warn(f"{path}: {advice}")
    report_receipts(list(receipts.values()))
    if timed_out:
        exit_on_timeout(wait)


def report_receipts(receipts: Sequence[Receipt]) -> None:
    """Print the receipts' warnings and refusals.

    Exit if a drop was refused or a correction lost.
    """
    sys.stdout.flush()
    for receipt in receipts:
        for warning in receipt.warnings:
            warn(f"{receipt.drop.name}: {warning}")
        for suspect in receipt.suspects:
            warn(f"suspect: {suspect}")
    refused = [each for each in receipts if each.outcome is DropOutcome.REFUSED]
    for receipt in refused:
        problems = [Problem(each) for each in receipt.problems]
        refusal = Refusal(receipt.drop.name, problems, receipt.problem_count)
        print(f"error: {refusal}", file=sys.stderr)
    if refused:
        sys.exit(2)
    if lost := [each.drop.name for each in receipts if each.lost_a_correction]:
        say(f"error: a correction in {listed(lost, 3)} did not take effect; see above")
        sys.exit(1)


def _row(drop: RawDrop, receipt: Receipt | None) -> list[Cell]:
    """Return a drop's row in the table of outcomes."""
    row: list[Cell] = [drop.key, drop.version, drop.name, receipt.outcome if receipt else "waiting"]
    if receipt and receipt.outcome is DropOutcome.ACCEPTED:
        row += [receipt.trades, receipt.reversals, receipt.periods_changed]
        row += [receipt.complete_through, "; ".join(receipt.warnings) or None]
    elif receipt:
        row += [*[None] * 5, "; ".join(receipt.problems) or None, receipt.report]
    return row + [None] * (len(_COLUMNS) - len(row))
