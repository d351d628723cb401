"""Finds the reversals that match no trade, and the trades that they may have been meant for."""

from collections.abc import Collection, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

from midp.ledger.merging import IS_WINNING, STORED, TERMS
from midp.methodology.periods import HALF_HOUR, SettlementPeriod, efa_span, periods_between
from midp.output.phrases import listed, printable
from midp.suspects.suspect import DIGEST, OF_THE_DROP, trades_named
from midp.tables.database import Database

_MOST_FOLLOWED = 1000  # of one drop's reversals
_MOST_NAMED = 3
# An id less its case, spacing, punctuation and leading zeros.
_PLAIN_ID = r"""regexp_replace(
    regexp_replace(lower(trade_id), '[^\pL\pN]', '', 'g'), '(^|\D)0+(\d)', '\1\2', 'g'
)"""
_UNMATCHED = f"""
WITH described AS (SELECT *, {_PLAIN_ID} AS plain_id, ({TERMS}) AS terms FROM ledger),
trades AS (SELECT *, {DIGEST} AS digest FROM described WHERE {IS_WINNING}),
unmatched AS (FROM described ANTI JOIN trades USING (trade_id) WHERE {{which}})
"""
# A trade that was made and cancelled between two drops comes only as a reversal, with its terms.
_IN_THE_DROP = f"""{_UNMATCHED.format(which=OF_THE_DROP)}
SELECT trade_id FROM unmatched
WHERE trade_time IS NULL OR price IS NULL OR trade_time < $sent_through
   OR plain_id IN (SELECT plain_id FROM trades)
   OR terms IN (SELECT terms FROM trades WHERE NOT ({OF_THE_DROP}))
ORDER BY trade_id LIMIT {_MOST_FOLLOWED}
"""
_WITH_NEAR_MATCHES = f"""{_UNMATCHED.format(which="list_contains($ids, trade_id)")},
candidates AS (
    SELECT u.trade_id AS reversal, t.*, 1 AS distance
    FROM unmatched u JOIN trades t USING (plain_id)
    UNION ALL
    SELECT u.trade_id, t.*, 2 FROM unmatched u JOIN trades t USING (terms)
    UNION ALL
    SELECT u.trade_id, t.*, 3 FROM unmatched u JOIN trades t USING (delivery_start)
    WHERE least(length(u.plain_id), length(t.plain_id)) >= 3
      AND (t.status = 'active' OR list_contains($named, t.trade_id))
      AND (damerau_levenshtein(u.plain_id, t.plain_id) = 1
           OR contains(u.plain_id, t.plain_id) OR contains(t.plain_id, u.plain_id))
    -- Among numbered trades many are that near, and none of them is a better guess.
    QUALIFY count(*) OVER (PARTITION BY u.trade_id) = 1
),
nearest AS (
    FROM candidates
    QUALIFY 1 = row_number() OVER (
        PARTITION BY reversal
        ORDER BY NOT list_contains($named, trade_id), distance, status, trade_id
    )
)
SELECT u.trade_id, u.drop_name, coalesce(n.delivery_start, u.delivery_start),
       coalesce(n.delivery_end, u.delivery_end), n.trade_id, n.digest
FROM unmatched u LEFT JOIN nearest n ON n.reversal = u.trade_id
WHERE n.status IS DISTINCT FROM 'reversed'
ORDER BY n.trade_id IS NULL, u.trade_id
"""
_STANDING = f"""
SELECT trade_id FROM {STORED} WHERE status = 'active' AND list_contains($ids, trade_id) ORDER BY ALL
"""


class UnmatchedReversal(NamedTuple):
    """This is a reversal that matches no trade, with the trade it may have been meant for."""

    id: str
    drop: str
    start: datetime  # of its near match's delivery, or else of its own
    end: datetime | None
    near_id: str | None
    near_digest: str | None

    def periods(self, efa_day: date) -> list[SettlementPeriod]:
        """Return the periods of this EFA day in which the trade to be reversed would deliver."""
        end = min(self.end or self.start + HALF_HOUR, efa_span(efa_day)[1])
        return list(periods_between(self.start, end))


def unmatched_in_drop(
    database: Database, sent_through: datetime | None, **drop: object
) -> list[str]:
    """Return the ids of a drop's reversals in `ledger` that should match a trade, and do not.

    `sent_through` is the time up to which earlier drops should have brought every trade.
    """
    return [id for (id,) in database.run(_IN_THE_DROP, sent_through=sent_through, **drop)]


def still_unmatched(
    database: Database, ids: Sequence[str], named: Collection[str]
) -> list[UnmatchedReversal]:
    """Return those of these reversals that still match no trade in `ledger`.

    One whose near match has been reversed is left out. `named` has the near matches that were given
    before, so that they are given again.
    """
    rows = database.run(_WITH_NEAR_MATCHES, ids=list(ids), named=[*named] or [""])
    return [UnmatchedReversal(*row) for row in rows]


def standing_in(database: Database, ledger: Path, ids: Sequence[str]) -> list[str]:
    """Return those of the ids that are of active trades in another day's stored ledger."""
    return [id for (id,) in database.run(_STANDING, ids=list(ids), stored=str(ledger))]


def describe_unmatched(
    found: Sequence[UnmatchedReversal], day: date, elsewhere: dict[date, list[str]]
) -> str:
    """Word a suspect's reason for these reversals, with any near matches.

    `elsewhere` has those of their ids that stand on other EFA days.
    """
    ids = [each.id for each in found]
    sentences = [
        f"{printable(found[0].drop)} reverses {trades_named(ids)}, which EFA day {day} does not "
        "have, so a cancelled trade may still count"
    ]
    near = [(each.id, each.near_id) for each in found if each.near_id]
    for id, match in near[:_MOST_NAMED]:
        sentences.append(f"{listed([id], 1)} may mean {listed([match], 1)}, which stands")
    for other, standing in elsewhere.items():
        sentences.append(f"EFA day {other} has {trades_named(standing)}, so check the date")
    return "; ".join(sentences)
