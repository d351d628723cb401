"""This tracks an attempt at a drop in the feed, where it is a hole until it has been taken."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime

from midp.aws.events import Upload
from midp.aws.stack import Stack
from midp.ingestion.day_index import IndexedDrop, TouchedDays
from midp.ingestion.drops import Arrival
from midp.ingestion.feed_start import OldestTrades, note_feed_start
from midp.ingestion.reading import ParsedDrop
from midp.ingestion.receipts import DropOutcome, Receipt, later_receipts
from midp.methodology.periods import DAY, uk_date
from midp.methodology.providers import Provider
from midp.methodology.rules import Rules
from midp.output.phrases import one_line
from midp.projection.drops import drop_id
from midp.projection.feed import DropOrder, Feed, revise_feed
from midp.projection.holes import HoleExtent, HoleReason
from midp.submissions.account import Account, DutyState
from midp.submissions.facts import read_account

_LONGEST_DETAIL = 200
# One that this drop overtook on its way to S3 is then there for the publisher to find.
_SECONDS_FOR_AN_EARLIER_DROP = 5


@dataclass
class Attempt:
    """This holds what one attempt has learnt of a drop, and keeps the drop's hole up to date.

    The more that is known, the fewer periods the hole holds up.
    """

    stack: Stack
    provider: Provider
    upload: Upload
    now: datetime
    arrival: Arrival | None = None
    rules: Rules | None = None
    read: ParsedDrop | None = None
    entry: IndexedDrop | None = None  # how it is to be read
    touched: TouchedDays | None = None  # once it is listed
    oldest: OldestTrades = field(default_factory=OldestTrades)
    account: Account = field(init=False)  # with the feed as this attempt last left it
    _has_begun: bool = False

    @property
    def unsent(self) -> datetime:
        """This is the start of the first period that had not gone when the attempt began."""
        return self.account.first_unsent.start

    def begin(self, *, is_taken: bool = False) -> None:
        """Read the account and open the drop's hole. Call it before any slow or risky step.

        A drop that an earlier attempt has taken needs no hole, since its trades count already.
        """
        key, at, now = self.upload.key, self.upload.at or self.now, self.now
        self.account = read_account(self.stack, self.provider, now, Feed())

        def open_hole(feed: Feed) -> None:
            self.account.note_closures(feed)  # or the stamps of that time would be missed
            if not is_taken:
                feed.open(self._id, HoleReason.READING, key, at, now, self.unsent)

        self._revise_feed(open_hole)
        self._has_begun = True

    def narrow(self) -> None:
        """Limit the hole of an operator's upload to the days that it is known to hold.

        Such an upload may be years of history, and must not hold up live periods.
        """
        if self.arrival and self.arrival.by_operator:
            self._revise_feed(self._update_hole)

    def fail(self, failure: Exception) -> Feed:
        """Mark the drop's hole as failing, with the error's text, and return the feed."""
        if not self._has_begun:
            self.begin()

        def edit(feed: Feed) -> None:
            hole = feed.holes.get(self._id)
            if hole and hole.trouble is not HoleReason.REFUSED:
                hole.trouble, hole.detail = (
                    HoleReason.FAILING,
                    _shorten(str(failure) or repr(failure)),
                )
            self._update_hole(feed)

        return self._revise_feed(edit)

    def end(self, receipt: Receipt) -> None:
        """Close the drop's hole and move the feed on. Call it only once the receipt is stored.

        The hole of a provider's refused drop stays open, marked as refused.
        """
        is_hole = receipt.outcome is DropOutcome.REFUSED and receipt.is_hole
        # What mends it may have overtaken it.
        later = list(later_receipts(self.stack.table, receipt.drop)) if is_hole else []

        def edit(feed: Feed) -> None:
            if hole := feed.holes.get(self._id):
                was_told = hole.alerted and hole.trouble is HoleReason.REFUSED
                hole.trouble, hole.alerted = HoleReason.REFUSED, was_told or not receipt.alert_waits
                hole.detail = _shorten(receipt.summary)
            if not is_hole:
                feed.holes.pop(self._id, None)
            self._update_hole(feed)
            for each in (receipt, *later):
                if each.outcome is DropOutcome.ACCEPTED and each.arrived_at:
                    feed.mend(
                        each.drop.id, each.drop.key, each.arrived_at, each.by_operator, self.now
                    )
            if receipt.outcome is DropOutcome.ACCEPTED and self.read:
                self._advance_feed(feed, receipt, self.read)

        self._revise_feed(edit)

    def wake_publisher(self) -> None:
        """Wake publish_bmra if the drop has completed a period, so that it need not wait."""
        duty = self.account.in_turn(self.account.first_unsent)
        if duty.state is DutyState.DUE and not duty.doubted:
            self.stack.periods.send({"provider": self.provider}, _SECONDS_FOR_AN_EARLIER_DROP)

    @property
    def _id(self) -> str:
        return drop_id(self.upload.key, self.upload.version)

    def _revise_feed(self, edit: Callable[[Feed], None]) -> Feed:
        """Apply an edit to the stored feed, keep the result in `account`, and return it."""
        feed = revise_feed(self.stack.table, self.provider, edit)
        self.account = replace(self.account, feed=feed)
        return feed

    def _update_hole(self, feed: Feed) -> None:
        """Copy what is now known of the drop into its hole, and update the feed's reach."""
        if self.rules:
            feed.reach = self.rules.reach_from(uk_date(self.now) - DAY)
        hole, arrival = feed.holes.get(self._id), self.arrival
        if not (hole and arrival):
            return
        hole.arrived_at, hole.by_operator = arrival.at, arrival.by_operator
        if not arrival.by_operator:
            feed.fill(hole.issued_at)
        if self.read:
            contents = self.read.contents
            hole.days, hole.last_trade_at = list(contents.efa_days), contents.latest_trade_time
        elif arrival.by_operator and hole.extent is HoleExtent.UNKNOWN:
            hole.limit_to_no_days()
        feed.close_superseded_holes(self.now)

    def _advance_feed(self, feed: Feed, receipt: Receipt, read: ParsedDrop) -> None:
        """Move the feed on for an accepted drop: its stamp, name and complete-through time."""
        drop, file, contents = read
        settings, through = file.settings.feed, receipt.complete_through
        feed.every = settings.every
        if contents.can_hold_trades and (drop.stamp or through):
            feed.fill(drop.issued_at)
        if through:
            note_feed_start(feed, self.account, read, self.oldest)
        # A provider's drop that only amends has its place among the stamps, though it vouches
        # for nothing.
        is_in_turn = through or (
            drop.stamp and contents.can_hold_trades and not receipt.by_operator
        )
        if is_in_turn and feed.whole_from:
            if drop.issued_at >= self.account.owed_from - feed.reach:
                feed.note_stamp(drop.issued_at, self.now, self.unsent)
            elif feed.last_stamp:  # the start has been moved later, and may be moved back
                feed.last_stamp = max(feed.last_stamp, drop.issued_at)
        if through:
            feed.advance(through)
        if is_in_turn and not receipt.by_operator:
            feed.note_name(receipt.drop.key)
        if settings.cumulative and through and receipt.arrived_at:
            issue = DropOrder(drop.issued_at, receipt.arrived_at)
            feed.note_cumulative(contents.efa_days, issue, self.now)


def _shorten(text: str) -> str:
    """Return the text as one line, cut to fit a hole's detail."""
    return one_line(text)[:_LONGEST_DETAIL]
