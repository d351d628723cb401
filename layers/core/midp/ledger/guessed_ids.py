"""Keeps apart the trades that share an id which was only guessed from a column's heading.

`Trade No` may start again in each file, and `transaction_id` may number a batch. So such an id
amends nothing without a higher revision, and each set of terms under it is a trade. The earliest
keeps the id. Each other gets a long one, such as `7~3fa9c2d1e07b44c8`, to be reversed by.
"""

from midp.ledger.doubts import Question, add_doubt_sql
from midp.tables.database import Database

# Without the product, so that a trade is the same one once the settings have excluded its kind.
# It is long enough for one id to be given to millions of trades.
AMOUNTS_AND_TIMES = "trade_time, delivery_start, delivery_end, price, volume_mwh"
TERMS_DIGEST = f"left(md5(concat_ws('|', {AMOUNTS_AND_TIMES})), 16)"
LONG_ID = f"trade_id || '~' || {TERMS_DIGEST}"
# The id as its file gave it. Most have no ~, and are spared the pattern.
FILES_ID = f"""CASE WHEN contains(trade_id, '~')
                    THEN regexp_replace(trade_id, '~{"[0-9a-f]" * 16}$', '') ELSE trade_id END"""

_VERSION = f"hash(trade_id, revision, id_heading IS NULL, {AMOUNTS_AND_TIMES})"
_ID = "PARTITION BY efa_day, files_id"
# A row is dropped for one above it that has a higher revision, a certain id or the same terms.
_STANDING = f"""
SELECT * REPLACE ({
    add_doubt_sql(
        Question.REVISED, "id_heading", "id_heading IS NOT NULL AND replaces_another_time"
    )
} AS doubts)
FROM (
    SELECT *, max(revision) OVER ({_ID}) AS top_revision,
           min(revision) OVER ({_ID}) < revision
           AND min(revision) OVER ({_ID}, trade_time) = revision AS replaces_another_time,
           row_number() OVER ({_ID} ORDER BY {{precedence}}) AS rank
    FROM doubted WHERE status <> 'reversal' AND NOT is_addressed
)
WHERE revision = top_revision
QUALIFY rank = min(rank) OVER ({_ID}, digest)
    AND rank <= coalesce(min(rank) FILTER (id_heading IS NULL) OVER ({_ID}), rank)
"""
# A reversal that states its terms is for the trade that has them, if any does.
_IS_FOR_ITS_TERMS = "id_heading IS NOT NULL AND price IS NOT NULL AND volume_mwh IS NOT NULL"

_RENAMED = f"""
WITH given AS NOT MATERIALIZED (
    SELECT *, {FILES_ID} AS files_id FROM ({{versions}})
),
guessed AS (SELECT DISTINCT efa_day, files_id FROM given WHERE id_heading IS NOT NULL),
repeated AS (
    SELECT efa_day, files_id FROM given SEMI JOIN guessed USING (efa_day, files_id)
    GROUP BY ALL HAVING count(*) > 1
),
doubted AS (
    SELECT *, {TERMS_DIGEST} AS digest, files_id || '~' || digest AS long_id,
           -- It was sent with a long id, and was not just given one by an earlier merge.
           id_heading IS NULL AND trade_id <> files_id
           AND (status = 'reversal' OR trade_id <> long_id) AS is_addressed
    FROM given SEMI JOIN repeated USING (efa_day, files_id)
),
standing AS ({_STANDING}),
reversals AS (FROM doubted WHERE status = 'reversal' AND NOT is_addressed),
tops AS (SELECT DISTINCT efa_day, files_id, top_revision FROM standing),
aimed AS (
    SELECT *, {_IS_FOR_ITS_TERMS} AND revision <= coalesce(top_revision, revision) AS has_terms
    FROM reversals LEFT JOIN tops USING (efa_day, files_id)
),
named AS (
    -- Trades of one instant all get long ids, unless a reversal has named their id alone.
    SELECT * REPLACE ('active' AS status),
              CASE WHEN trade_time = min(trade_time) OVER ({_ID})
                    AND long_id NOT IN (SELECT trade_id FROM doubted WHERE is_addressed)
                    AND (count(*) OVER ({_ID}, trade_time) = 1
                         OR (efa_day, files_id)
                            IN (SELECT (efa_day, files_id) FROM aimed WHERE NOT has_terms))
                   THEN files_id ELSE long_id END AS name
    FROM standing
),
targets AS (
    SELECT aimed.efa_day, aimed.long_id,
           first(named.name ORDER BY named.trade_time IS DISTINCT FROM aimed.trade_time, named.name)
           AS name
    FROM aimed JOIN named USING (efa_day, files_id, delivery_start, price, volume_mwh) GROUP BY ALL
),
renamed AS (
    SELECT *, CASE WHEN count(*) OVER (PARTITION BY efa_day, name) > 1 THEN digest END AS variant
    FROM named
    UNION ALL BY NAME
    SELECT * REPLACE (
        CASE WHEN NOT has_terms THEN files_id ELSE coalesce(name, long_id) END AS name
    ), CASE WHEN id_heading IS NOT NULL THEN concat(digest, revision) END AS variant
    FROM aimed LEFT JOIN targets USING (efa_day, long_id)
    UNION ALL BY NAME
    SELECT *, trade_id AS name FROM doubted WHERE is_addressed
)
SELECT * EXCLUDE (files_id) FROM given ANTI JOIN repeated USING (efa_day, files_id)
UNION ALL BY NAME
SELECT * EXCLUDE (files_id, digest, long_id, is_addressed, top_revision, replaces_another_time,
                  rank, has_terms, name)
         REPLACE (name AS trade_id)
FROM renamed
"""


_IN_A_FILE = "PARTITION BY file_index, efa_day, trade_id, status, revision"
_EQUAL_ROWS = f"""
SELECT * EXCLUDE (is_copied, copy, is_shared) REPLACE (
    CASE WHEN is_copied AND is_shared AND copy > 1 THEN concat({LONG_ID}, '#', copy)
         ELSE trade_id END AS trade_id,
    {add_doubt_sql(Question.EQUAL_ROWS, "id_heading", "is_copied AND NOT is_shared")} AS doubts
)
FROM (
    SELECT *, count(*) OVER equal > 1 AND status = 'active' AND trade_id IS NOT NULL AS is_copied,
           row_number() OVER (equal ORDER BY left_out, doubts) AS copy,
           count(*) OVER equal < count(*) OVER ({_IN_A_FILE}) AS is_shared
    FROM ({{trades}})
    WINDOW equal AS ({_IN_A_FILE}, {TERMS_DIGEST})
)
"""


def resolve_equal_rows_sql(trades: str) -> str:
    """Return SQL for one table's trades, having decided on equal rows that share a guessed id.

    They are one trade, and in doubt, unless the table shows that the id is also given to others.
    """
    return _EQUAL_ROWS.format(trades=trades)


def has_shared_guessed_ids(database: Database, versions: str, **parameters: object) -> bool:
    """Say whether any guessed id among these rows is given to more than plain repeats."""
    queries = (
        f"SELECT 1 FROM ({versions}) WHERE id_heading IS NOT NULL LIMIT 1",  # most have none
        f"""SELECT 1 FROM ({versions}) GROUP BY efa_day, {FILES_ID}
            HAVING count(id_heading) > 0 AND min({_VERSION}) <> max({_VERSION}) LIMIT 1""",
    )
    return all(database.run(each, **parameters) for each in queries)


def separate_shared_ids_sql(versions: str, precedence: str) -> str:
    """Return SQL for these rows, with an id of its own for each trade that shares a guessed one.

    `precedence` orders the versions of a trade, with the one that stands first. Rows of one id
    that differ in the added column `variant` must all be kept: they are reversals, or reversed,
    and a drop that comes late may yet show them to be of different trades.
    """
    return _RENAMED.format(versions=versions, precedence=precedence)
