"""Merges rows into a ledger: each trade's winning version, in whatever order drops came.

A trade has a row for its winning terms, with the status `active` or `reversed`. The first reversal
of it has `reversal`, and may lack everything but an id and a delivery start. Any other terms that
it has had are kept as `superseded`, so that a row without an id can still be matched with them.
A trade whose id was guessed or made may have more rows: see guessed_ids.py and made_ids.py.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime
from functools import lru_cache
from pathlib import Path

from midp.ledger.guessed_ids import (
    AMOUNTS_AND_TIMES,
    FILES_ID,
    TERMS_DIGEST,
    has_shared_guessed_ids,
    separate_shared_ids_sql,
)
from midp.ledger.made_ids import match_made_ids
from midp.methodology.calculation import Contract, Lot
from midp.methodology.products import Product
from midp.output.phrases import listed
from midp.tables.database import Database, literal

# Of the columns, and of the manifest in the footer. Format 1 ends before `arrived_at`,
# format 2 after it, and format 3 after `id_heading`.
LEDGER_FORMAT = 4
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
    issued_at      TIMESTAMP,
    arrived_at     TIMESTAMP,  -- NULL for a command's file, or a drop that was taken in format 1
    left_out       VARCHAR,  -- why a trade has no product, if that is not for its window
    doubts         VARCHAR,  -- as in doubts.py
    id_heading     VARCHAR,  -- of the column that gave the id, if it is only guessed to hold one
    made_id        VARCHAR,  -- of a row that came without an id, and has taken its match's
    reader         INTEGER  -- the version that read the row, from 4 on
"""
TERMS = "trade_time, delivery_start, delivery_end, product, price, volume_mwh"
TERMS_HASH = f"md5(concat_ws('|', {TERMS}))"
IS_WINNING = "status IN ('active', 'reversed')"
IDS_NAMED = 3
# The limit ends early the vain attempt at a dictionary of ids or of times.
PARQUET = """FORMAT parquet, COMPRESSION zstd, DICTIONARY_SIZE_LIMIT 2000,
             WRITE_BLOOM_FILTER false, PRESERVE_ORDER false"""

NO_ROWS = f"SELECT unnest(NULL::STRUCT({SCHEMA})) WHERE false"
# The rows of the ledger at $stored, of any format.
STORED = f"({NO_ROWS} UNION ALL BY NAME FROM read_parquet($stored, hive_partitioning = false))"

_INCOMING = "SELECT *, true AS is_new FROM {rows}"
_AS_READ = """
SELECT * REPLACE (coalesce(made_id, trade_id) AS trade_id, NULL::VARCHAR AS made_id,
                  CASE WHEN status = 'reversal' THEN status ELSE 'active' END AS status)
FROM ({versions})
"""

_PRECEDENCE = f"""revision DESC, issued_at DESC, arrived_at DESC NULLS LAST,
    CASE WHEN arrived_at IS NOT NULL THEN drop_name END DESC,
    {TERMS_HASH} DESC, drop_name, drop_version, doubts, is_new"""

_MERGE = f"""
WITH versions AS NOT MATERIALIZED ({{versions}}),
contested AS (
    SELECT efa_day, trade_id FROM versions GROUP BY ALL HAVING count(*) > 1
),
winners AS (
    SELECT * FROM versions SEMI JOIN contested USING (efa_day, trade_id)
    QUALIFY 1 = row_number() OVER (
        PARTITION BY efa_day, trade_id, status = 'reversal', {{variant}}
        ORDER BY CASE WHEN status = 'reversal' THEN issued_at END, {_PRECEDENCE}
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
_VERSION = f"hash(efa_day, {FILES_ID}, {AMOUNTS_AND_TIMES})"
# A row gives back any long id that a merge gave it, which depends on the order of the drops.
_KEEP_SUPERSEDED = f"""
INSERT INTO {{table}} BY NAME
SELECT * REPLACE (
    'superseded' AS status,
    CASE WHEN ends_with(trade_id, '~' || {TERMS_DIGEST}) THEN {FILES_ID} ELSE trade_id END
    AS trade_id
) FROM ({{versions}})
WHERE status = 'active' AND {_VERSION} NOT IN (SELECT {_VERSION} FROM {{table}} WHERE {IS_WINNING})
QUALIFY 1 = row_number() OVER (PARTITION BY {_VERSION} ORDER BY {_PRECEDENCE})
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
WHERE status = 'reversal' AND {which}
ORDER BY trade_id
"""


def merge_into(database: Database, table: str, versions: str, **parameters: object) -> None:
    """Create `table` with the winning version of each trade among the rows `versions`.

    `versions` is SQL that gives the ledger's columns, and `is_new`.
    """
    versions = _AS_READ.format(versions=versions)
    if has_shared_guessed_ids(database, versions, **parameters):
        apart = separate_shared_ids_sql(versions, _PRECEDENCE)
        database.run(f"CREATE OR REPLACE TABLE kept_apart AS {apart}", **parameters)
        merge = _MERGE.format(versions="FROM kept_apart", variant="variant")
        ledger = f"SELECT * EXCLUDE (variant) FROM ({merge})"
        database.run(f"CREATE OR REPLACE TABLE {table} AS {ledger}; DROP TABLE kept_apart")
    else:
        merge = _MERGE.format(versions=versions, variant="NULL")
        database.run(f"CREATE OR REPLACE TABLE {table} AS {merge}", **parameters)
    database.run(_KEEP_SUPERSEDED.format(table=table, versions=versions), **parameters)
    match_made_ids(database, table, _PRECEDENCE)


def merge_afresh(database: Database, day: date, rows: str = "incoming") -> None:
    """Make the table `ledger` from these rows of one EFA day, and from nothing held."""
    versions = f"{_INCOMING.format(rows=rows)} WHERE efa_day = $day"
    merge_into(database, "ledger", versions, day=day)


def merge_with_earlier(database: Database, day: date) -> bool:
    """Merge a day's `incoming` rows and `earlier` into the table `ledger`.

    Return whether any incoming row won a place in it.
    """
    versions = f"""SELECT *, false AS is_new FROM earlier
                   UNION ALL {_INCOMING.format(rows="incoming")} WHERE efa_day = $day"""
    merge_into(database, "ledger", versions, day=day)
    return bool(database.one("SELECT bool_or(is_new) FROM ledger")[0])


def load_ledger_table(database: Database, path: Path) -> None:
    """Load a stored ledger into the table `ledger` as it stands, with nothing merged in."""
    database.run(
        f"CREATE OR REPLACE TABLE ledger AS SELECT *, false AS is_new FROM {STORED}",
        stored=str(path),
    )


@contextmanager
def viewing_ledger(database: Database, path: Path) -> Iterator[None]:
    """Make `ledger` a view of a stored ledger, for the length of the `with` block.

    It is not loaded, which suits a few queries of a few columns.
    """
    rows = STORED.replace("$stored", literal(str(path)))
    database.run(f"DROP TABLE IF EXISTS ledger; CREATE VIEW ledger AS FROM {rows}")
    try:
        yield
    finally:
        database.run("DROP VIEW ledger")


def sum_contracts(database: Database, trades: str, **parameters: object) -> list[Contract]:
    """Sum active trades into contracts, with a lot for each half hour of trading.

    `trades` is a table or a subquery with the ledger's columns.
    """
    rows = database.run(_LOTS.format(trades=trades), **parameters)
    return [
        Contract(
            Product(product) if product else None,
            (start, end),
            list(map(_parse_lot, lots.split(","))),
        )
        for product, start, end, lots in rows
    ]


def _parse_lot(text: str) -> Lot:
    """Parse one lot from the four whole numbers that the query `_LOTS` writes for it."""
    quarter_hour, trades, volume, value = map(int, text.split())
    return Lot(_instant(quarter_hour), trades, volume, value)


@lru_cache(maxsize=1024)
def _instant(quarter_hour: int) -> datetime:
    """Convert a count of quarter hours since 1970 to a time."""
    return datetime.fromtimestamp(quarter_hour * 15 * 60, UTC)


def read_manifest_bytes(database: Database, path: Path) -> bytes:
    """Return the manifest from a stored ledger's Parquet footer."""
    query = "SELECT value FROM parquet_kv_metadata($path) WHERE key = 'midp'"
    return bytes(database.one(query, path=str(path))[0])


def write_ledger(
    database: Database, trades: str, path: Path, manifest: str, **parameters: object
) -> None:
    """Write the rows of the SQL `trades` as Parquet, with the manifest in the footer."""
    database.run(
        f"COPY ({trades}) TO $path ({PARQUET}, KV_METADATA {{midp: $footer}})",
        path=str(path),
        footer=manifest,
        **parameters,
    )


def unmatched_reversals(database: Database, which: str = "true") -> list[str]:
    """Return a warning that names the reversals in `ledger` with no trade, if any.

    `which` is an SQL condition that chooses the reversals to look at.
    """
    doubt = "a reversal matches no trade so far on its EFA day; check its id and delivery_start"
    query = f"{_UNMATCHED_REVERSALS.format(which=which)} LIMIT {IDS_NAMED + 1}"
    ids = [row[0] for row in database.run(query)]
    return [f"{doubt} ({listed(ids, IDS_NAMED)})"] if ids else []
