"""The ledger: the winning version of each trade, whatever the order in which drops came.

A trade has at most two rows: its winning terms, and the first reversal of it. The terms have the
status `active` or `reversed`; the reversal has `reversal`, and may lack everything but an id and
a delivery start.
"""

from datetime import UTC, date, datetime
from functools import lru_cache
from pathlib import Path

from midp.methodology.calculation import Contract, Lot
from midp.methodology.products import Product
from midp.phrases import listed
from midp.trades.database import Database

LEDGER_FORMAT = 1  # of the columns, and of the manifest in the footer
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
PARQUET = "FORMAT parquet, COMPRESSION zstd, WRITE_BLOOM_FILTER false, PRESERVE_ORDER false"

_ALL_VERSIONS = """
SELECT *, false AS is_new FROM earlier
UNION ALL
SELECT *, true FROM incoming WHERE $day IS NULL OR efa_day = $day
"""

_MERGE = f"""
CREATE OR REPLACE TABLE ledger AS
WITH versions AS NOT MATERIALIZED ({{versions}}),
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
# timebands, as do those made exactly on it, and one time can stand for each such lot: here, the
# middle of the half hour or its start, counted in quarter hours.
_LOTS = """
WITH timed AS (
    SELECT *, epoch_us(trade_time) AS microseconds FROM {trades} WHERE status = 'active'
),
lots AS (
    SELECT product, delivery_start, delivery_end,
           microseconds // 1_800_000_000 * 2 + sign(microseconds % 1_800_000_000) AS quarter_hour,
           count(*) AS trades,
           sum(volume_mwh) AS volume,
           sum(price::DECIMAL(20, 4) * volume_mwh) AS value
    FROM timed GROUP BY ALL
)
-- Without its point, a decimal is a whole number of its smallest unit. Text is fetched fastest.
SELECT product, delivery_start, delivery_end,
       replace(string_agg(concat_ws(' ', quarter_hour, trades, volume, value)), '.', '')
FROM lots GROUP BY ALL
"""

_UNMATCHED_REVERSALS = """
SELECT trade_id FROM ledger
ANTI JOIN (FROM ledger WHERE status = 'reversed') USING (efa_day, trade_id)
WHERE status = 'reversal' AND price IS NULL
ORDER BY trade_id
"""

_ON_TWO_DAYS = """
SELECT trade_id FROM ledger WHERE status = 'active' GROUP BY ALL HAVING count(*) > 1 ORDER BY ALL
"""


def merge_afresh(database: Database, day: date, rows: str = "incoming") -> None:
    """Make the table `ledger` from these rows of the day, and from nothing held."""
    versions = f"SELECT *, true AS is_new FROM {rows} WHERE efa_day = $day"
    database.run(_MERGE.format(versions=versions), day=day)


def contracts_in(database: Database, trades: str, **parameters: object) -> list[Contract]:
    """`trades` is a table or a subquery with the ledger's columns."""
    rows = database.run(_LOTS.format(trades=trades), **parameters)
    return [
        Contract(
            Product(product) if product else None, (start, end), list(map(_lot, lots.split(",")))
        )
        for product, start, end, lots in rows
    ]


def _lot(text: str) -> Lot:
    quarter_hour, trades, volume, value = map(int, text.split())
    return Lot(_instant(quarter_hour), trades, volume, value)


@lru_cache(maxsize=1024)
def _instant(quarter_hour: int) -> datetime:
    return datetime.fromtimestamp(quarter_hour * 15 * 60, UTC)


def manifest_of(database: Database, path: Path) -> bytes:
    query = "SELECT value FROM parquet_kv_metadata($path) WHERE key = 'midp'"
    return bytes(database.one(query, path=str(path))[0])


def write_ledger(
    database: Database, trades: str, path: Path, manifest: str, **parameters: object
) -> None:
    database.run(
        f"COPY ({trades}) TO $path ({PARQUET}, KV_METADATA {{midp: $footer}})",
        path=str(path),
        footer=manifest,
        **parameters,
    )


class Ledger:
    """Merges the trades that have been read (`incoming`) with those held (`earlier`)."""

    def __init__(self, database: Database) -> None:
        self._database = database
        database.run(f"CREATE OR REPLACE TABLE earlier ({SCHEMA})")

    def hold(self, path: Path) -> None:
        """Make `ledger` a stored ledger as it stands, with nothing merged in."""
        self._database.run(
            """CREATE OR REPLACE TABLE ledger AS
               SELECT *, false AS is_new FROM read_parquet($path, hive_partitioning = false)""",
            path=str(path),
        )

    def merge(self, day: date | None = None) -> bool:
        """Merge one EFA day's incoming trades, or all. False if none of them was new."""
        self._database.run(_MERGE.format(versions=_ALL_VERSIONS), day=day)
        return bool(self._database.one("SELECT bool_or(is_new) FROM ledger")[0])

    def contracts(self) -> list[Contract]:
        return contracts_in(self._database, "ledger")

    def unmatched_reversals(self) -> list[str]:
        return unmatched_reversals(self._database)

    def ids_on_two_days(self) -> list[str]:
        doubt = "one id stands on two EFA days and counts on both; reverse it on one"
        return _warning(self._database, _ON_TWO_DAYS, doubt)


def unmatched_reversals(database: Database) -> list[str]:
    doubt = "a reversal matches no trade so far on its EFA day; check its id and delivery_start"
    return _warning(database, _UNMATCHED_REVERSALS, doubt)


def _warning(database: Database, query: str, doubt: str) -> list[str]:
    ids = [row[0] for row in database.run(f"{query} LIMIT {IDS_NAMED + 1}")]
    return [f"{doubt} ({listed(ids, IDS_NAMED)})"] if ids else []
