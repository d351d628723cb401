"""Accounts for the trades that were made before a feed began, which its first drop may not hold."""

from datetime import datetime, timedelta
from typing import NamedTuple

from midp.ingestion.reading import Read
from midp.methodology.periods import efa_day
from midp.projection.feed import Feed
from midp.submissions.account import Account
from midp.tables.database import Database

# An amendment keeps its trade's time, and so says nothing of how far back a file goes.
_OLDEST = """
SELECT min(trade_time), min(trade_time) FILTER (delivery_end > $owed_from)
FROM incoming WHERE status = 'active' AND revision <= 1
"""


class OldestTrades(NamedTuple):
    """When the oldest unamended trades of a drop were made."""

    of_all: datetime | None = None
    of_owed_periods: datetime | None = None


def find_oldest_trades(database: Database, account: Account) -> OldestTrades:
    return OldestTrades(*database.one(_OLDEST, owed_from=account.owed_from))


def note_feed_start(feed: Feed, account: Account, read: Read, oldest: OldestTrades) -> None:
    """Open or close the gap before the feed's first drop, for a drop that vouches for the feed.

    Call it before the feed takes the drop's stamp.
    """
    drop, stamp = read.drop, read.drop.issued_at
    counts_from = account.owed_from - feed.reach
    is_first = feed.begins_with(stamp, counts_from)
    first_stamp = stamp if is_first else feed.first_stamp_after_gap(counts_from)
    if first_stamp is None:
        return
    # Under one of the feed's own stamps, an operator's file is only that drop.
    if drop.by_operator and (drop.complete_through or not drop.stamp or stamp > first_stamp):
        whole_through = _exported_through(feed, read, oldest, first_stamp)
        can_begin = whole_through is not None
    else:
        made = oldest.of_owed_periods if drop.by_operator else oldest.of_all
        reaches_back = made and made < counts_from < stamp <= first_stamp
        whole_through = stamp if reaches_back or read.file.settings.feed.cumulative else None
        can_begin = (read.contents.last_trade_day or efa_day(stamp)) >= efa_day(stamp)
    if is_first and not can_begin:
        feed.whole_from = None  # history says nothing of the trading since
        return
    if is_first:
        feed.begin(min(stamp, whole_through or stamp), counts_from)
    # The start may since have been moved earlier, to within reach of the feed's beginning.
    if is_first or first_stamp + feed.reach >= account.first_unsent.start:
        feed.open_gap_before_start(account.owed_from, account.now)
    if whole_through:
        feed.close_gap_before_start(whole_through)


def _exported_through(
    feed: Feed, read: Read, oldest: OldestTrades, first_stamp: datetime
) -> datetime | None:
    """The time up to which an operator's file holds the earlier trades, if it holds any."""
    claimed, latest = read.drop.complete_through, read.contents.latest_trade_time
    made = oldest.of_all if claimed else oldest.of_owed_periods
    if not (made and latest) or made > first_stamp - (feed.every or timedelta()):
        return None
    # A thin market's last trade may be hours old, but one from days ago ends an earlier export.
    return claimed or (first_stamp if latest + feed.reach >= first_stamp else latest)
