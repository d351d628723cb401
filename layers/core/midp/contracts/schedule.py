"""Works out from samples how often a feed's drops come, and whether each repeats the last."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from midp.contracts.draft import Draft
from midp.tables.database import Database
from midp.tables.instants import last_stamp
from midp.trades.reader import TradeFile

# A few trades may have been cancelled or amended. A feed of the last few minutes repeats fewer.
_CUMULATIVE_SHARE = 0.95
# A later file may leave out the contracts that have delivered, and the days that it does not cover.
_REPEATED = """
WITH files AS (
    SELECT issued_at, least(min(delivery_start), max(trade_time)) AS first_start,
           list(DISTINCT efa_day) AS days,
           lag(issued_at) OVER (ORDER BY issued_at) AS previous
    FROM incoming WHERE status = 'active' GROUP BY issued_at
),
trades AS (
    SELECT DISTINCT issued_at, efa_day, delivery_start,
           hash(trade_time, delivery_start, delivery_end, price, volume_mwh) AS terms
    FROM incoming WHERE status = 'active'
)
SELECT avg((later.terms IS NOT NULL)::INTEGER)
FROM files JOIN trades AS earlier ON earlier.issued_at = previous
LEFT JOIN trades AS later ON (later.issued_at, later.terms) = (files.issued_at, earlier.terms)
WHERE earlier.delivery_start >= first_start AND list_contains(days, earlier.efa_day)
"""


def propose_feed(database: Database, files: Sequence[TradeFile], draft: Draft) -> None:
    """Add to `[feed]` what the samples show and it lacks. Their trades are in `incoming`."""
    feed, questions = draft.values.setdefault("feed", {}), []
    stamps = sorted({stamp for file in files if (stamp := last_stamp(file.path.name))})
    gaps = Counter(round((b - a).total_seconds() / 60) for a, b in pairwise(stamps))
    every = min(gaps, default=0)
    if gaps[every] > 1 and 1 <= every <= 1440 and not any(gap % every for gap in gaps):
        feed.setdefault("every_minutes", every)
    elif "every_minutes" not in feed:
        questions.append(
            "How many minutes apart do the drops come? The samples' names do not show it. "
            "Set every_minutes, so that a drop that never comes is noticed."
        )
    (share,) = database.one(_REPEATED)
    if share is not None and (share >= _CUMULATIVE_SHARE or not share):
        feed.setdefault("cumulative", bool(share))
    elif "cumulative" not in feed:
        seen = (
            f"A sample repeats {share:.0%} of the one before."
            if share
            else "The samples do not show it."
        )
        questions.append(
            f"Does each drop repeat all the day's trades so far? {seen} "
            "If so, set cumulative = true."
        )
    if questions:
        draft.questions["feed",] = " ".join(questions)
