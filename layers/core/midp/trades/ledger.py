"""The ledger: the winning version of each trade, whatever the order in which drops came.

A trade has at most two rows: its winning terms, and the first reversal of it. The terms have the
status `active` or `reversed`; the reversal has `reversal`, and may lack everything but an id and
a delivery start.
"""

from collections import defaultdict
from datetime import date
from pathlib import Path
from typing import NamedTuple

from midp.methodology.calculation import Contract, Lot
from midp.methodology.products import Product, Window
from midp.phrases import listed
from midp.trades.database import Database

SCHEMA = """
    efa_day        DATE,
    trade_id       VARCHAR,
    status         VARCHAR,
    revision       INTEGER,
    trade_time     TIMESTAMP,
    delivery_start TIMESTAMP,
    delivery_end   TIMESTAMP,
    product        VARCHAR,
    price          DECIMAL(12, 4),
    volume_mwh     DECIMAL(18, 8),  -- over the whole window
    drop_name      VARCHAR,
    drop_version   VARCHAR,
    issued_at      TIMESTAMP
"""
TERMS = "trade_time, delivery_start, delivery_end, product, price, volume_mwh"
TERMS_HASH = f"md5(concat_ws('|', {TERMS}))"
# Begins the id that is made for a trade that came without one.
NO_ID = "no-id:"
IDS_NAMED = 3

_MERGE = f"""
CREATE OR REPLACE TABLE ledger AS
WITH versions AS NOT MATERIALIZED (
    SELECT *, false AS is_new FROM earlier
    UNION ALL
    SELECT *, true FROM incoming WHERE $day IS NULL OR efa_day = $day
),
contested AS (
    SELECT efa_day, trade_id FROM versions GROUP BY ALL HAVING count(*) > 1
),
winners AS (
    SELECT * FROM versions SEMI JOIN contested USING (efa_day, trade_id)
    QUALIFY 1 = row_number() OVER (
        PARTITION BY efa_day, trade_id, status = 'reversal'
        ORDER BY CASE WHEN status = 'reversal' THEN issued_at END,
                 revision DESC, issued_at DESC, {TERMS_HASH} DESC,
                 drop_name, drop_version, is_new
    )
)
SELECT * FROM versions ANTI JOIN contested USING (efa_day, trade_id)
UNION ALL
SELECT * REPLACE (
    CASE WHEN status = 'reversal' THEN status
         WHEN bool_or(status = 'reversal') OVER (PARTITION BY efa_day, trade_id) THEN 'reversed'
         ELSE 'active' END AS status
) FROM winners
"""

# Every timeband's edges fall on a half hour. So the trades made inside one half hour share their
# timebands, as do those made exactly on it, and one time can stand for each such lot.
_LOTS = """
WITH timed AS (
    SELECT *, time_bucket(INTERVAL 30 MINUTES, trade_time) AS half_hour
    FROM ledger WHERE status = 'active'
),
lots AS (
    SELECT product, delivery_start, delivery_end, half_hour, trade_time = half_hour AS on_the_edge,
           min(trade_time) AS traded_at,
           count(*) AS trades,
           sum(volume_mwh) AS volume,
           sum(price::DECIMAL(20, 4) * volume_mwh) AS value
    FROM timed GROUP BY ALL
)
-- Without its point, a decimal is a whole number of its smallest unit.
SELECT product, delivery_start, delivery_end, traded_at, trades,
       replace(volume::VARCHAR, '.', '')::HUGEINT, replace(value::VARCHAR, '.', '')::HUGEINT
FROM lots
"""

_CHANGES = f"""
WITH touched AS (SELECT DISTINCT trade_id FROM ledger WHERE is_new),
before AS (FROM earlier SEMI JOIN touched USING (trade_id) WHERE status = 'active'),
after AS (FROM ledger SEMI JOIN touched USING (trade_id) WHERE status = 'active'),
gone AS (SELECT trade_id, {TERMS} FROM before EXCEPT SELECT trade_id, {TERMS} FROM after),
come AS (SELECT trade_id, {TERMS} FROM after EXCEPT SELECT trade_id, {TERMS} FROM before)
SELECT CASE WHEN gone.trade_id IS NULL THEN 'added'
            WHEN come.trade_id IS NULL THEN 'reversed'
            ELSE 'amended' END,
       gone.delivery_start, gone.delivery_end, come.delivery_start, come.delivery_end,
       count(*),
       min(left(trade_id, 40), {IDS_NAMED}) FILTER (NOT starts_with(trade_id, '{NO_ID}'))
FROM gone FULL JOIN come USING (trade_id)
GROUP BY ALL ORDER BY ALL
"""

_UNMATCHED_REVERSALS = """
SELECT trade_id FROM ledger
ANTI JOIN (FROM ledger WHERE status = 'reversed') USING (efa_day, trade_id)
WHERE status = 'reversal' AND is_new AND price IS NULL
ORDER BY trade_id
"""

_ON_TWO_DAYS = """
SELECT trade_id FROM ledger WHERE status = 'active' GROUP BY ALL HAVING count(*) > 1 ORDER BY ALL
"""


class Change(NamedTuple):
    """Trades that a merge added, amended or reversed alike."""

    kind: str
    windows: list[Window]  # where they delivered before and deliver now
    trades: int
    first_ids: list[str]


class Ledger:
    """Merges the trades that have been read (`incoming`) with those held (`earlier`)."""

    def __init__(self, database: Database) -> None:
        self._database = database
        database.run(f"CREATE OR REPLACE TABLE earlier ({SCHEMA})")

    def load(self, path: Path) -> None:
        self._database.run(
            "INSERT INTO earlier BY NAME FROM read_parquet($path, hive_partitioning = false)",
            path=str(path),
        )

    def hold(self, path: Path) -> None:
        """Make `ledger` a stored ledger as it stands, with nothing merged in."""
        self._database.run(
            """CREATE OR REPLACE TABLE ledger AS
               SELECT *, false AS is_new FROM read_parquet($path, hive_partitioning = false)""",
            path=str(path),
        )

    def manifest_of(self, path: Path) -> bytes:
        query = "SELECT value FROM parquet_kv_metadata($path) WHERE key = 'midp'"
        return bytes(self._database.one(query, path=str(path))[0])

    def merge(self, day: date | None = None) -> bool:
        """Merge one EFA day's incoming trades, or all. False if none of them was new."""
        self._database.run(_MERGE, day=day)
        return bool(self._database.one("SELECT bool_or(is_new) FROM ledger")[0])

    def save(self, path: Path, manifest: str) -> None:
        self._database.run(
            """COPY (SELECT * EXCLUDE (is_new) FROM ledger) TO $path
               (FORMAT parquet, COMPRESSION zstd, KV_METADATA {midp: $manifest})""",
            path=str(path),
            manifest=manifest,
        )

    def contracts(self) -> list[Contract]:
        lots = defaultdict(list)
        for product, start, end, *lot in self._database.run(_LOTS):
            lots[product, start, end].append(Lot(*lot))
        return [
            Contract(Product(product) if product else None, (start, end), each)
            for (product, start, end), each in lots.items()
        ]

    def changes(self) -> list[Change]:
        changes = []
        for kind, *edges, trades, ids in self._database.run(_CHANGES):
            windows = [(start, end) for start, end in (edges[:2], edges[2:]) if start]
            changes.append(Change(kind, windows, trades, ids or []))
        return changes

    def unmatched_reversals(self) -> list[str]:
        doubt = "a reversal matches no trade so far on its EFA day; check its id and delivery_start"
        return self._warning(_UNMATCHED_REVERSALS, doubt)

    def ids_on_two_days(self) -> list[str]:
        doubt = "one id stands on two EFA days and counts on both; reverse it on one"
        return self._warning(_ON_TWO_DAYS, doubt)

    def _warning(self, query: str, doubt: str) -> list[str]:
        ids = [row[0] for row in self._database.run(f"{query} LIMIT {IDS_NAMED + 1}")]
        return [f"{doubt} ({listed(ids, IDS_NAMED)})"] if ids else []
