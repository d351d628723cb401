"""Cuts one trade file into the half-hourly drops that a live feed would have sent."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

from midp.errors import InputError
from midp.ledger.made_ids import NO_ID
from midp.local.script import ReplayOptions, Script, TimedFile, timed_name
from midp.methodology.periods import HALF_HOUR, periods_between, uk_instant
from midp.methodology.providers import Provider
from midp.output.phrases import Warn
from midp.tables.database import open_database
from midp.trades.layouts.built_in import TRADE_FIELDS
from midp.trades.qualifying import OTHER_AUCTION
from midp.trades.reader import TradeFile, read_trades

_HEADER = ("trade_id", *TRADE_FIELDS, "volume_mwh", "product", "status", "revision")

# A trade goes in the first drop at or after its time, and a bare reversal goes with its trade.
# One of an excluded kind does not go, since a drop has no column to say what kind it is.
_ROWS_BY_DROP = f"""
WITH timed AS (
    SELECT *, coalesce(trade_time, max(trade_time) OVER (PARTITION BY trade_id), delivery_start)
              - INTERVAL 1 MICROSECOND AS just_before
    FROM incoming
    ANTI JOIN (FROM incoming WHERE left_out <> $auction) USING (efa_day, trade_id, revision, price)
)
SELECT time_bucket(INTERVAL 30 MINUTES, just_before) + INTERVAL 30 MINUTES,
       status = 'reversal',
       CASE WHEN NOT starts_with(trade_id, '{NO_ID}') THEN trade_id END,
       trade_time, delivery_start, delivery_end, price, volume_mwh,
       CASE WHEN left_out = $auction THEN 'Intraday Auction' ELSE product END,
       CASE WHEN status = 'reversal' THEN 'reversed' ELSE status END,
       revision
FROM timed ORDER BY ALL
"""


def script_of_file(
    path: Path, provider: Provider, choices: ReplayOptions, scratch: Path, warn: Warn
) -> Script:
    """Cut a trade file into half-hourly drops in `scratch`, and return a script to replay them.

    The file is taken as the whole feed, so a half hour without trades gets a heartbeat.
    """
    with open_database() as database:
        file = TradeFile(
            path, str(path), provider, datetime.now(UTC), choices.zone, settings=choices.settings
        )
        contents = read_trades(database, file, choices.rules)
        rows = database.run(_ROWS_BY_DROP, auction=OTHER_AUCTION)
        guessed = database.one("SELECT count(id_heading) FROM incoming")[0]
    if not contents.windows:
        raise InputError(f"{path} holds no trades to replay")
    for warning in contents.warnings:
        warn(f"{path}: {warning}")

    drops = defaultdict(list)
    for at, is_reversal, *cells in rows:
        drops[at, "reversals.csv" if is_reversal else "trades.csv"].append(cells)
    first, until = choices.span(contents.windows, [at for at, _ in drops])
    for period in periods_between(uk_instant(first), until + HALF_HOUR):
        if period.start <= until:
            drops.setdefault((period.start, "trades.csv"), [])

    # An id that was only guessed must be so again, or trades that share it would be merged.
    header = ("deal_id", *_HEADER[1:]) if guessed else _HEADER
    files = [TimedFile(at, provider, scratch / timed_name(at, name)) for at, name in drops]
    for each, held in zip(files, drops.values(), strict=True):
        write_drop(each.path, header, held)
    return Script([provider], sorted(files), first, until)


def write_drop(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write rows as a CSV trade file, making its folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows([_text(cell) for cell in row] for row in rows)


def _text(cell: object) -> object:
    """Format a time or a decimal for a CSV cell, and leave any other value as it is."""
    if isinstance(cell, datetime):
        return cell.isoformat().replace("+00:00", "Z")
    return f"{cell:f}" if isinstance(cell, Decimal) else cell
