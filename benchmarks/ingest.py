"""This benchmark times a 5-minute drop into a full ledger, beside a bare read and rewrite.

Both run in this process, warm, as on Lambda. The stack is moto's, and the time inside every AWS
call, boto3's part included, is taken out of ours. Both write Parquet with the same options.
"""

import csv
import io
import time
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from math import ceil
from pathlib import Path
from typing import NamedTuple

import duckdb

from benchmarks.markets import MARKETS
from benchmarks.measuring import RUNS, Sample, in_turn, report
from benchmarks.metering import Meter
from midp.aws.events import Upload
from midp.aws.stack import Stack
from midp.ingestion.ingest import ingest
from midp.ingestion.ledgers.stored import ledger_key
from midp.ingestion.receipts import DropOutcome
from midp.ledger.merging import PARQUET
from midp.local.market import InventedTrade, trades_of
from midp.local.stack import local_stack
from midp.methodology.periods import efa_day, efa_span
from midp.methodology.providers import Provider
from midp.methodology.rules import built_in_rules
from midp.output.listing import aligned
from midp.projection.periods import read_periods
from midp.submissions.facts import begin_service
from midp.tables.instants import STAMP_FORMAT
from midp.trades.files import calculate_files
from midp.trades.provider_settings import settings_key

SIZES = (60_000, 600_000)
PROVIDER, DAY = Provider.EPEX, date(2026, 11, 18)
_FIRST_DROP, _EVERY = datetime(2026, 11, 18, 12, 5, tzinfo=UTC), timedelta(minutes=5)

# The demo's market, made busier: each copy of a trade has a time, price and volume of its own.
_TRADES = """
CREATE TABLE trades AS
WITH copies AS (
    SELECT *, hash(trade_id, copy) AS luck, price + (luck % 401) / 100 - 2 AS calm
    FROM read_csv($base), range($copies) r(copy)
)
SELECT 1700000000 + 3 * row_number() OVER (ORDER BY made) AS trade_id, made AS trade_time,
       * EXCLUDE (made)
FROM (SELECT trade_time - to_milliseconds((luck % 300000)::INT) AS made, delivery_start,
             delivery_end, ({price})::DECIMAL(8, 2) AS price,
             (volume_mw + (luck % 23) / 10)::DECIMAL(8, 1) AS volume_mw, product
      FROM copies ORDER BY luck LIMIT $trades)
ORDER BY trade_id
"""


class Measured(NamedTuple):
    """This holds the times, the counts for each drop and the ledger's size from one measurement."""

    medians: dict[str, Sample]
    per_drop: dict[str, float]  # means
    ledger_bytes: int


def run(scratch: Path) -> None:
    measured = {}
    for size in SIZES:
        days = {each: measure(scratch / f"{each}{size}", size, market=each) for each in MARKETS}
        for market, each in days.items():
            report(f"Ingest of a 5-minute drop into {size:,} trades, {market}", each.medians)
        measured[size] = days["calm"]
    names = sorted({name for each in measured.values() for name in each.per_drop}, key=str.lower)
    rows = [["", *(f"{size:,} trades" for size in SIZES)]]
    rows += [["Ledger bytes", *(f"{each.ledger_bytes:,}" for each in measured.values())]]
    rows += [
        [name, *(f"{each.per_drop.get(name, 0):,.1f}" for each in measured.values())]
        for name in names
    ]
    print(f"\nFor each drop\n{aligned(rows, '<' + '>' * len(SIZES))}", end="")


def measure(folder: Path, trades: int, runs: int = 3 * RUNS, market: str = "calm") -> Measured:
    """Time `runs` drops into a ledger of so many trades, and check the figures against calc's."""
    folder.mkdir()
    held, *drops = _write_files(folder, trades, 1 + runs, market)  # the first is a warm-up
    ledger, meter, totals = folder / "ledger.parquet", Meter(), Counter[str]()
    parameters = {"ServiceStart": str(DAY)}
    with local_stack(parameters, _FIRST_DROP, io.StringIO()) as local, duckdb.connect() as bare:
        stack, waiting = local.stack, iter(enumerate(drops))
        # The day that is held has trades from after its upload, which a true one would not.
        stack.ledger.put(settings_key(PROVIDER), b"format = 1\n[suspect]\nclock_minutes = 1440")
        begin_service(stack, _FIRST_DROP)  # as a publisher's first run does
        meter.attach()
        _ingest(stack, held, _FIRST_DROP, meter)

        def ours() -> Sample:
            place, path = next(waiting)
            local.jump_to(_FIRST_DROP + place * _EVERY)
            sample = _ingest(stack, path, local.now, meter)
            totals.update(meter.counts)
            stack.ledger.download(ledger_key(PROVIDER, DAY), ledger)
            return sample

        def rewrite() -> Sample:
            began, cpu = time.perf_counter(), time.process_time()
            bare.execute(
                f"COPY (FROM read_parquet($ledger)) TO $copy ({PARQUET})",
                {"ledger": str(ledger), "copy": str(folder / "copy.parquet")},
            )
            return Sample(time.perf_counter() - began, time.process_time() - cpu)

        rivals = {"midp, without AWS": ours, "Bare read and rewrite": rewrite}
        in_turn(rivals, runs=1)
        totals.clear()
        medians = in_turn(rivals, runs)
        items = read_periods(stack.table, PROVIDER, *efa_span(DAY))

    expected = calculate_files([held, *drops], PROVIDER, built_in_rules(), None, print)
    if {each.period: each.figures for each in expected} != {
        period: item.figures for period, item in items.items()
    }:
        raise RuntimeError("drop by drop, ingest gave other figures than calc gives all at once")
    per_drop = {name: total / runs for name, total in totals.items()}
    return Measured(medians, per_drop, ledger.stat().st_size)


def _ingest(stack: Stack, path: Path, now: datetime, meter: Meter) -> Sample:
    """Upload and ingest one drop, and return its time outside AWS's calls."""
    key = f"drops/{PROVIDER}/{path.name}"
    upload = Upload(stack.drops.name, key, stack.drops.put(key, path.read_bytes()))
    meter.counts.clear()
    began, cpu = time.perf_counter() - meter.seconds, time.process_time() - meter.cpu_seconds
    receipt = ingest(stack, upload, now)
    sample = Sample(
        time.perf_counter() - meter.seconds - began, time.process_time() - meter.cpu_seconds - cpu
    )
    if receipt.outcome is not DropOutcome.ACCEPTED:
        raise RuntimeError(f"{path.name} was refused: {receipt.problems}")
    meter.counts.update({"Trades": receipt.trades, "Periods changed": receipt.periods_changed})
    return sample


def make_trades(
    database: duckdb.DuckDBPyConnection, folder: Path, trades: int, market: str = "calm"
) -> None:
    """Create the table `trades`, of so many trades that all deliver on one EFA day."""
    base = _base_trades()
    with (folder / "base.csv").open("w", newline="") as file:
        csv.writer(file).writerows([InventedTrade._fields, *base])
    database.execute("SET TimeZone = 'UTC'")
    database.execute(
        _TRADES.format(price=MARKETS[market]),
        {"base": str(folder / "base.csv"), "copies": ceil(trades / len(base)), "trades": trades},
    )


def as_csv(
    database: duckdb.DuckDBPyConnection, path: Path, inside: bool, start: datetime, end: datetime
) -> Path:
    """Write the trades made between these times to CSV, or all the others if not `inside`."""
    database.execute(
        f"""COPY (SELECT * REPLACE ({_iso("trade_time", "%S.%g")}, {_iso("delivery_start")},
                                    {_iso("delivery_end")})
                  FROM trades WHERE (epoch(trade_time) >= $start
                                     AND epoch(trade_time) < $end) = $inside) TO $path""",
        {"start": start.timestamp(), "end": end.timestamp(), "inside": inside, "path": str(path)},
    )
    return path


def _base_trades() -> list[InventedTrade]:
    """Return the demo's trades that deliver on the benchmark's EFA day."""
    return [each for each in trades_of(PROVIDER, DAY) if efa_day(each.delivery_start) == DAY]


def _write_files(folder: Path, trades: int, drops: int, market: str) -> Iterator[Path]:
    """Write and yield the day's history, then each drop of five minutes' trades that it lacks."""
    base, edges = _base_trades(), [_FIRST_DROP + place * _EVERY for place in range(-1, drops)]
    share = sum(edges[0] <= each.trade_time < edges[-1] for each in base) / len(base)
    with duckdb.connect() as database:
        make_trades(database, folder, round(trades / (1 - share)), market)
        yield as_csv(database, folder / "held.csv", False, edges[0], edges[-1])
        for start, end in pairwise(edges):
            yield as_csv(database, folder / f"{end:{STAMP_FORMAT}}_trades.csv", True, start, end)


def _iso(column: str, seconds: str = "%S") -> str:
    """Return SQL that formats a time column in ISO 8601."""
    return f"strftime({column}, '%Y-%m-%dT%H:%M:{seconds}Z') AS {column}"
