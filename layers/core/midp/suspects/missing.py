"""Finds the counted trades that a cumulative feed has stopped listing."""

from collections.abc import Callable, Collection
from datetime import datetime

from midp.ledger.doubts import Question
from midp.methodology.providers import Provider
from midp.methodology.rules import Rules
from midp.suspects.doubts import DoubtedTrades
from midp.suspects.suspect import DIGEST, Suspect
from midp.tables.database import Database

# An operator's upload arrives on an odd microsecond, and says nothing of what the feed lists.
_LISTINGS = "FROM ledger WHERE microsecond(arrived_at) % 2 = 0 AND status <> 'reversal'"
# Some feeds leave out the contracts that have delivered. One that still lists an earlier does not.
_MISSING = f"""
WITH earliest AS (
    SELECT DISTINCT delivery_start AS starts, delivery_end AS ends {_LISTINGS} AND issued_at >= $at
),
earlier AS (
    SELECT trade_id, issued_at AS listed_at, drop_name AS listed_in
    FROM (SELECT trade_id, issued_at, drop_name {_LISTINGS} AND issued_at < $at)
    ANTI JOIN (SELECT trade_id {_LISTINGS} AND issued_at >= $at) USING (trade_id)
    QUALIFY row_number() OVER (PARTITION BY trade_id ORDER BY issued_at DESC, drop_name) = 1
)
SELECT efa_day, trade_id, {DIGEST} AS digest, delivery_start, delivery_end,
       json_array(json_array('{Question.MISSING}', listed_at::VARCHAR, listed_in))::VARCHAR
       AS doubts
FROM ledger JOIN earlier USING (trade_id)
WHERE status = 'active' AND product IS NOT NULL AND EXISTS (
    FROM earliest WHERE delivery_start > $at OR (starts <= delivery_start AND ends <= delivery_end)
)
"""
_LISTED_AGAIN = f"""
SELECT trade_id, made_id {_LISTINGS} AND issued_at >= $at
AND (list_contains($ids, trade_id) OR list_contains($ids, made_id))
"""


def missing_trades(
    database: Database,
    provider: Provider,
    rules: Rules,
    latest: datetime,
    is_known: Callable[[str], bool],
) -> list[Suspect]:
    """Return a suspect for each drop that was the last to list trades that move a figure.

    `latest` is when the newest cumulative drop of the day in `ledger` was issued.
    """
    doubted = DoubtedTrades(database, provider, rules, is_known)
    doubted.collect(_MISSING, at=latest)
    return [each for each in doubted.suspects() if each.effects]


def listed_again(database: Database, ids: Collection[str], latest: datetime) -> set[str]:
    """Return the ids, among others, of those trades that the newest cumulative drop lists."""
    return {id for row in database.run(_LISTED_AGAIN, ids=list(ids), at=latest) for id in row}
