"""This module sums a provider's trades without any rule, so that they are scanned only once.

Times are counted from the start of the span. A trade's is in ticks: twice the half hours, plus
one unless it is exactly on a half hour. Every timeband's edges are on half hours, so the trades of
one contract and one tick, a lot, share their timebands.
"""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from math import lcm
from typing import NamedTuple

import duckdb

from midp.methodology.calculation import VALUE_SCALE
from midp.methodology.periods import DAY, HALF_HOUR, efa_span
from midp.review.inputs.span import DaySpan
from midp.tables.database import Database

# Every product's count of half hours divides this, so a period's share of a contract is whole.
SHARES = lcm(1, 2, 4, 6, 8, 10, 14, 16, 18, 24, 32, 46, 48, 50)
# Sums reach Python as whole numbers of these parts of a MWh and of a pound.
PARTS = SHARES * VALUE_SCALE
TICKS = 2  # in a half hour

_TABLE = """
CREATE OR REPLACE TABLE lots (
    product VARCHAR, standing BOOLEAN, first INTEGER, periods INTEGER, tick INTEGER,
    trades INTEGER, volume DECIMAL(38, 8), value DECIMAL(38, 12)  -- in each period, times SHARES
);
CREATE OR REPLACE TABLE left_out (reason VARCHAR, first INTEGER, trades BIGINT, mwh DECIMAL(38, 8))
"""
_ADD = f"""
INSERT INTO lots
WITH summed AS (
    SELECT product, status, delivery_start, delivery_end,
           time_bucket(INTERVAL 30 MINUTES, trade_time) AS half_hour,
           trade_time = half_hour AS on_the_edge,
           count(*) AS trades, sum(volume_mwh) AS volume, sum({{price}} * volume_mwh) AS value
    FROM {{rows}} GROUP BY ALL
)
SELECT product, status = 'active',
       (epoch_ms(delivery_start) - $origin) // 1800000,
       if(product IS NULL, 1, epoch_ms(delivery_end - delivery_start) // 1800000) AS periods,
       (epoch_ms(half_hour) - $origin) // 1800000 * {TICKS} + if(on_the_edge, 0, 1),
       trades, volume * ({SHARES} // periods), value * ({SHARES} // periods)
FROM summed WHERE status IN ('active', 'reversed')
"""
# Ledgers before format 3 lack the column.
_ADD_LEFT_OUT = """
INSERT INTO left_out
SELECT left_out, (epoch_ms(delivery_start) - $origin) // 1800000, count(*), sum(volume_mwh)
FROM (SELECT NULL::VARCHAR AS left_out WHERE false UNION ALL BY NAME FROM {rows})
WHERE status = 'active' AND left_out IS NOT NULL GROUP BY ALL
"""
_LEFT_OUT = """
SELECT reason, sum(trades)::BIGINT, sum(mwh) FROM left_out
WHERE first >= $start AND first < $stop GROUP BY ALL ORDER BY ALL
"""
_WITHIN = f"""(
    SELECT * REPLACE (first - {{origin}} AS first, tick - {TICKS} * {{origin}} AS tick)
    FROM lots WHERE first >= {{start}} AND first < {{stop}}
)"""
_EXTENT = "SELECT min(first), max(first + periods) - 1 FROM lots WHERE product IS NOT NULL"
_CONTINUOUS = (
    "SELECT coalesce(sum(volume * periods), 0) FROM lots WHERE standing AND product <> 'A'"
)
_CONTRACTS = """
SELECT DISTINCT unnest(range(first, first + periods)) AS place
FROM (SELECT DISTINCT first, periods FROM {lots} WHERE product IS NOT NULL)
"""
_TALLY = """
SELECT coalesce(sum(trades) FILTER (standing), 0),
       coalesce(sum(trades) FILTER (NOT standing), 0),
       coalesce(sum(trades) FILTER (standing AND product IS NULL), 0)
FROM {lots} WHERE first + periods > 0 AND first < $size
"""

# Without its point, a decimal is a whole number of its smallest unit.
SUMS = """sum(trades)::BIGINT,
          replace(sum(volume)::VARCHAR, '.', '') || '0000', replace(sum(value)::VARCHAR, '.', '')"""


class LeftOutTrades(NamedTuple):
    """This counts the standing trades that a label or a kind keeps out of the index."""

    reason: str
    trades: int
    mwh: Decimal


class TradeCounts(NamedTuple):
    """This counts a provider's trades over a span."""

    standing: int
    reversed: int
    no_product: int  # standing, but in no product's window


class Lots:
    """This holds one provider's trades in DuckDB, summed by contract and half hour of trading."""

    def __init__(self, database: Database, span: DaySpan) -> None:
        self.database, self.span = database, span
        database.run(_TABLE)

    def add(self, rows: str, **parameters: object) -> None:
        """Sum a ledger's rows into the lots. `rows` is a table or a table function."""
        parameters["origin"] = int(self.span.start.timestamp()) * 1000
        try:
            self.database.run(_ADD.format(rows=rows, price="price"), **parameters)
        except duckdb.OutOfRangeException:
            # A trade worth £1 million needs 128 bits, which is slower.
            self.database.run(_ADD.format(rows=rows, price="price::DECIMAL(20, 4)"), **parameters)
        if self.database.run("SELECT 1 FROM lots WHERE product IS NULL LIMIT 1"):
            self.database.run(_ADD_LEFT_OUT.format(rows=rows), **parameters)

    def extent(self) -> DaySpan | None:
        """Return the span of Settlement Days in which any product delivers, if there is one."""
        first, last = self.database.one(_EXTENT)
        return None if first is None else DaySpan(self.span.day_of(first), self.span.day_of(last))

    def continuous_volume(self) -> Decimal:
        """Return the volume outside the auction, in no particular unit, to compare providers."""
        return Decimal(self.database.one(_CONTINUOUS)[0])


@dataclass(frozen=True)
class LotsInSpan:
    """This is a view of the lots that bear on one span, with times counted from its start."""

    lots: Lots
    span: DaySpan

    @property
    def database(self) -> Database:
        return self.lots.database

    @property
    def name(self) -> str:
        """This is the prefix for the names of its tables."""
        return f"days_{self.span.first:%Y%m%d}_{self.span.last:%Y%m%d}"

    @cached_property
    def rows(self) -> str:
        """This is SQL for its lots.

        It reaches into the next EFA day, which has the last hour of the last Settlement Day.
        """
        instants = self.span.start, efa_span(self.span.first)[0], efa_span(self.span.last + DAY)[1]
        origin, start, stop = ((each - self.lots.span.start) // HALF_HOUR for each in instants)
        return _WITHIN.format(origin=origin, start=start, stop=stop)

    @cached_property
    def places(self) -> list[int]:
        """This lists in order the places where a product delivers, even if reversed.

        Some lie outside the span.
        """
        found = self.database.connection.execute(_CONTRACTS.format(lots=self.rows)).fetchall()
        return sorted(place for (place,) in found)

    def tally(self) -> TradeCounts:
        """Count the trades that stand, those reversed, and those in no product's window."""
        query = _TALLY.format(lots=self.rows)
        standing, reversed, no_product = self.database.one(query, size=len(self.span))
        left_out = sum(each.trades for each in self.left_out)
        return TradeCounts(standing, reversed, no_product - left_out)

    @cached_property
    def left_out(self) -> list[LeftOutTrades]:
        """This counts the span's trades that are kept out of the index, by reason."""
        start = (self.span.start - self.lots.span.start) // HALF_HOUR
        rows = self.database.run(_LEFT_OUT, start=start, stop=start + len(self.span))
        return [LeftOutTrades(*row) for row in rows]
