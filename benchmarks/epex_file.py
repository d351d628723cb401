"""This script writes seeded trades in EPEX's layout, 60,000 a day.

Run it as `python -m benchmarks.epex_file TRADES PATH [MARKET]`.
If PATH is a folder, it gets a file for each day.
"""

import sys
from pathlib import Path

import duckdb

from benchmarks.markets import MARKETS

SEED = 7
A_DAY = 60_000
# From the first EFA day of November 2026, leaving out 28 March 2027, when the clocks go forward.
_TRADES = """
COPY (
    WITH draws AS (
        SELECT n, n // 60000 AS day,
               md5($seed || ':' || n) AS digest,
               [('0x' || substr(digest, i, 6))::BIGINT FOR i IN [1, 7, 13, 19, 25]] AS draw
        FROM range($first, $last) AS numbers(n)
    ),
    contracts AS (
        SELECT *, CASE WHEN draw[1] % 100 < 78 THEN 30 WHEN draw[1] % 100 < 84 THEN 60
                       WHEN draw[1] % 100 < 93 THEN 120 ELSE 240 END AS minutes,
               TIMESTAMP '2026-10-31 23:00' + to_days(day) + to_hours(if(day < 147, 0, 23))
               + to_minutes(draw[2] % (1440 // minutes) * minutes) AS delivery_start
        FROM draws
    ),
    trades AS (
        -- Most trading is in the last hours, and some is too early to count.
        SELECT *, delivery_start - INTERVAL 15 MINUTES
                  - to_milliseconds((pow(draw[3] / 16777216, 4) * 14 * 3600000)::BIGINT)
               AS traded_at,
               draw[4] AS luck, (luck % 18000 - 2000) * 0.01 AS calm,
               unnest(['BUY', 'SELL']) AS side
        FROM contracts
    )
    SELECT 1700000000 + n AS TradeId, NULL AS RemoteTradeId, side AS Side,
           CASE minutes WHEN 30 THEN 'GB_Half_Hour_Power' WHEN 60 THEN 'GB_Hour_Power'
                ELSE 'GB_' || minutes // 60 || '_Hour_Power' END AS Product,
           strftime(delivery_start, '%Y-%m-%dT%H:%M:%SZ') AS DeliveryStart,
           strftime(delivery_start + to_minutes(minutes), '%Y-%m-%dT%H:%M:%SZ') AS DeliveryEnd,
           strftime(traded_at, '%Y-%m-%dT%H:%M:%S.%gZ') AS ExecutionTime,
           'GB' AS DeliveryArea, 'CONT' AS TradePhase, 'N' AS UserDefinedBlock, 'N' AS SelfTrade,
           {price} AS Price, 'GBP' AS Currency,
           (1 + draw[5] % 250) * (minutes // 30) * 0.05 AS Volume, 'MWH' AS VolumeUnit,
           15000000000 + 2 * n + (side = 'SELL')::INTEGER AS OrderID
    FROM trades ORDER BY day, traded_at, n, side
) TO $path (HEADER)
"""


def write(path: Path, first: int, last: int, market: str) -> None:
    """Write the trades numbered from `first` up to `last` as one CSV file."""
    query = _TRADES.format(price=MARKETS[market])
    duckdb.execute(query, {"seed": str(SEED), "first": first, "last": last, "path": str(path)})


if __name__ == "__main__":
    trades, target = int(sys.argv[1]), Path(sys.argv[2])
    market = sys.argv[3] if len(sys.argv) > 3 else "calm"
    if target.is_dir():
        for start in range(0, trades, A_DAY):
            write(target / f"{start // A_DAY:03}.csv", start, min(start + A_DAY, trades), market)
    else:
        write(target, 0, trades, market)
