"""Compares a drop's trades with those held: each is new, amended, repeated or beaten."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

from midp.ledger.guessed_ids import LONG_ID
from midp.ledger.made_ids import WITH_NEW_IDS
from midp.ledger.merging import IS_WINNING, TERMS
from midp.output.phrases import listed, printable, utc_text
from midp.tables.database import Database

MOST_LOSSES = 10
# Of terms that once stood, kept so that a feed that repeats them draws no warning.
_MOST_SUPERSEDED = 500

_VERSION = f"""trade_id, status, revision, trade_time, issued_at, arrived_at, drop_name,
    ({TERMS}) AS terms, (drop_name, drop_version) AS origin"""
_DIGEST = "left(md5(concat({0}.trade_id, {0}.terms)), 12)"

_OUTCOMES = f"""
CREATE OR REPLACE TABLE fared AS
WITH as_named AS (
    SELECT * REPLACE (CASE WHEN long_id IN (SELECT trade_id FROM ledger) THEN long_id
                           ELSE coalesce(new_id, trade_id) END AS trade_id)
    FROM (SELECT *, CASE WHEN id_heading IS NOT NULL THEN {LONG_ID} END AS long_id FROM incoming)
    {WITH_NEW_IDS}
),
offered AS (
    SELECT {_VERSION} FROM as_named WHERE efa_day = $day AND status = 'active'
    QUALIFY 1 = row_number() OVER (PARTITION BY trade_id ORDER BY revision DESC)
),
held AS (SELECT {_VERSION} FROM earlier WHERE {IS_WINNING}),
won AS (SELECT {_VERSION} FROM ledger WHERE {IS_WINNING}),
reversal AS (SELECT {_VERSION} FROM ledger WHERE status = 'reversal')
SELECT offered.trade_id, offered.revision, offered.trade_time, offered.issued_at,
       won.revision AS its_revision, won.issued_at AS its_issue, won.drop_name AS its_drop,
       reversal.drop_name AS reversed_by,
       offered.terms IS NOT DISTINCT FROM won.terms AND reversed_by IS NULL AS stands,
       coalesce(reversal.origin = offered.origin, false) AS reverses_itself,
       -- A later upload may have been merged first.
       CASE WHEN held.trade_id IS NULL OR held.arrived_at > offered.arrived_at THEN 'new'
            WHEN held.origin = offered.origin THEN 'merged already'
            WHEN held.terms IS NOT DISTINCT FROM offered.terms THEN 'repeated'
            WHEN won.origin = offered.origin THEN 'amended'
            WHEN list_contains($superseded, {_DIGEST.format("offered")}) THEN 'repeated'
            ELSE 'beaten' END AS how,
       CASE WHEN how = 'amended' THEN {_DIGEST.format("held")} END AS supersedes
FROM offered JOIN won USING (trade_id)
LEFT JOIN held USING (trade_id) LEFT JOIN reversal USING (trade_id)
"""
_TOTALS = f"""
SELECT count(*) FILTER (how = 'new'),
       count(*) FILTER (how IN ('amended', 'merged already')) + (
           SELECT count(*) FROM ledger ANTI JOIN (FROM earlier WHERE status = 'reversal')
           USING (trade_id) WHERE status = 'reversal'
       ),
       count(*) FILTER (how = 'repeated'),
       count(*) FILTER (how = 'repeated' AND revision <= 1),
       count(*) FILTER (stands),
       max(trade_time) FILTER (how = 'merged already' AND revision <= 1),
       min(supersedes, {_MOST_SUPERSEDED}) FILTER (supersedes IS NOT NULL)
FROM fared
"""
_LOSSES = f"""
SELECT how = 'repeated' OR how = 'new' AND reversed_by IS NULL AS is_old, trade_id,
       revision, issued_at, its_revision, its_issue, its_drop, reversed_by
FROM fared WHERE NOT stands AND NOT reverses_itself ORDER BY ALL LIMIT {MOST_LOSSES + 1}
"""


class BeatenTerms(NamedTuple):
    """A drop offered these terms for a trade, but other terms or a reversal won."""

    is_old: bool  # the feed has sent them before, or has since sent others
    trade_id: str
    revision: int
    issued_at: datetime
    its_revision: int  # these three are of the terms that do
    its_issue: datetime
    its_drop: str
    reversed_by: str | None

    def __str__(self) -> str:
        if self.reversed_by:
            winner = self.reversed_by
            why = "it reversed the trade, and only withdrawing it undoes that"
        elif self.its_revision > self.revision:
            winner = self.its_drop
            why = (
                f"it has revision {self.its_revision}, against {self.revision}; "
                f"give the trade revision {self.its_revision + 1}"
            )
        else:
            winner, why = self.its_drop, "it has the same stamp, and counts as uploaded later"
            if self.its_issue > self.issued_at:
                why = f"it was issued at {utc_text(self.its_issue)}, against "
                why += utc_text(self.issued_at)
            why += f"; give the trade revision {self.its_revision + 1}, or the file a later stamp"
        trade = listed([self.trade_id], 1)
        return printable(f"trade {trade} is unchanged: its terms lose to {winner}, since {why}")


class MergeSummary(NamedTuple):
    """This sums up what a drop's trades did to one day's ledger."""

    adds: bool = False
    amends: bool = False  # or reverses
    repeats: bool = False
    repeats_originals: bool = False  # and not only amendments
    has_standing: bool = False
    latest_merged: datetime | None = None  # trade time, of its own originals that were held
    losses: Sequence[BeatenTerms] = ()  # the first few, with the old ones last
    superseded: Sequence[str] | None = None  # the day's digests, if there are more than before


def summarise_merge(database: Database, day: date, superseded: Sequence[str]) -> MergeSummary:
    """Work out how a day's incoming trades fared in a merge.

    The table `earlier` has the trades' rows from before the merge, and `ledger` from after it.
    `superseded` has the digests of terms that once stood, so that a repeat of them is recognised.
    """
    database.run(_OUTCOMES, day=day, superseded=[*superseded] or [""])
    new, amended, repeated, originals, standing, latest_merged, digests = database.one(_TOTALS)
    return MergeSummary(
        adds=bool(new),
        amends=bool(amended),
        repeats=bool(repeated),
        repeats_originals=bool(originals),
        has_standing=bool(standing),
        latest_merged=latest_merged,
        losses=[BeatenTerms(*row) for row in database.run(_LOSSES)],
        superseded=[*superseded, *digests][-_MOST_SUPERSEDED:] if digests else None,
    )
