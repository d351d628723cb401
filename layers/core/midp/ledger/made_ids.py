"""Gives an id to a row that came without one, and matches it with the same trade under its own id.

A made id holds a hash of the row's terms, and its place among its file's trades of those terms.
The first such row is the same trade as the first id that has had those terms, the second as the
second, and so on. Every row of a matched trade takes that id, and keeps its own in `made_id`.
Each merge matches them afresh, so the order of drops does not matter and a withdrawal undoes it.
"""

from midp.ledger.guessed_ids import TERMS_DIGEST
from midp.tables.database import Database

# Begins the id that is made for a trade that came without one.
NO_ID = "no-id:"
_IS_MADE = f"starts_with(trade_id, '{NO_ID}')"
# An aggregate, which says whether some rows came with an id and some without.
ARE_MIXED = (
    f"coalesce(bool_or({_IS_MADE} OR made_id IS NOT NULL) AND NOT bool_and({_IS_MADE}), false)"
)
# Joins rows that may have a made id to the id that the table `ledger` now gives them, as `new_id`.
WITH_NEW_IDS = """LEFT JOIN (
    SELECT DISTINCT made_id AS trade_id, trade_id AS new_id FROM ledger WHERE made_id IS NOT NULL
) USING (trade_id)"""

# A trade that is left out has no product, and may still be matched. Two rows that an earlier
# release stored are not, since no upgrade may move a figure.
_MATCH = f"""
UPDATE {{table}} AS rows SET made_id = rows.trade_id, trade_id = matches.id
FROM (
    WITH described AS (SELECT *, {TERMS_DIGEST} AS digest FROM {{table}} WHERE price IS NOT NULL),
    ids AS (
        SELECT efa_day, digest, trade_id AS id, min(product) AS its_product,
               max(reader) AS its_reader,
               row_number() OVER (
                   PARTITION BY efa_day, digest ORDER BY bool_and(status = 'superseded'), trade_id
               ) AS place
        FROM described WHERE NOT {_IS_MADE} GROUP BY efa_day, digest, trade_id
    )
    SELECT efa_day, trade_id, min(id) AS id FROM described JOIN ids USING (efa_day, digest)
    WHERE {_IS_MADE} AND ends_with(trade_id, concat('#', place))
      AND coalesce(product = its_product, true) AND coalesce(reader, its_reader) IS NOT NULL
    GROUP BY ALL
) AS matches
WHERE rows.efa_day = matches.efa_day AND rows.trade_id = matches.trade_id
"""
_CHOOSE = """
UPDATE {table} AS rows SET status = chosen.status
FROM (
    SELECT rowid AS row,
           CASE WHEN status IN ('reversal', 'superseded') THEN status
                WHEN row_number() OVER (
                    trade ORDER BY status IN ('reversal', 'superseded'), {precedence}, made_id
                ) > 1 THEN 'superseded'
                WHEN bool_or(status = 'reversal') OVER trade THEN 'reversed'
                ELSE 'active' END AS status
    FROM {table} WINDOW trade AS (PARTITION BY efa_day, trade_id)
    QUALIFY count(made_id) OVER trade > 0
) AS chosen
WHERE rows.rowid = chosen.row
"""


def match_made_ids(database: Database, table: str, precedence: str) -> None:
    """Make one trade of each row without an id and its match, in a table that has been merged.

    `precedence` orders the versions of a trade, with the one that stands first.
    """
    if database.one(f"SELECT {ARE_MIXED} FROM {table}")[0]:
        database.run(f"{_MATCH};{_CHOOSE}".format(table=table, precedence=precedence))
