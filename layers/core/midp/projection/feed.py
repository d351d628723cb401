"""The feed says how far a provider's trades are complete, their holes, and which days changed.

All of it is one item, so that no reader sees the feed move on and misses the hole behind it.
"""

from collections.abc import Callable, Collection, Iterable
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple, Self

from pydantic import BaseModel, Field

from midp.aws.table import DynamoTable, Item, Key
from midp.methodology.periods import DAY, HALF_HOUR, SettlementPeriod, efa_day
from midp.methodology.providers import Provider
from midp.output.phrases import utc_text
from midp.projection.drops import drop_name, stamp_in, time_of_issue
from midp.projection.holes import Gap, Hole, HoleReason
from midp.tables.instants import before_stamp
from midp.trades.shapes import Shape

_CHANGED = "changed_"
# Where format 1 kept the time.
_COMPLETE_THROUGH = "complete_through"
# A drop's message can come back for 7 days from its queue, and then 14 from the dead letters.
_REMEMBERED = 22 * DAY
ALWAYS = datetime.fromtimestamp(0, UTC)
_MOST_SERIES = 3
_MOST_NAMED = 10


class Series(NamedTuple):
    """This stands for keys that are the same up to a stamp, or for one key that is reused."""

    prefix: str
    is_stamped: bool


class DropOrder(NamedTuple):
    """This puts drops in order: by their time of issue, and then by their time of arrival."""

    issued_at: datetime
    arrived_at: datetime


class ClosedHole(NamedTuple):
    """This records when a hole was closed without its drop being taken, and by what."""

    at: datetime
    by: str  # the id of the drop that mended it, if one did


class Feed(BaseModel):
    """This holds how far a provider's trades are complete, and the holes in them."""

    complete_through: datetime | None = None
    holes: dict[str, Hole] = {}  # by the drop's id
    # Holes that something else closed, which another attempt at their drop must not open again.
    closed: dict[str, ClosedHole] = {}
    # How long before a period a trade can count in it. Until the rules are known, the most.
    reach: timedelta = timedelta(days=4, hours=2)
    every: timedelta | None = None  # from the provider's settings
    last_stamp: datetime | None = None
    # Each trade made since then has come, or has a hole. None until the feed has begun.
    whole_from: datetime | None = None
    every_at_start: timedelta | None = None  # without it, the earlier stamps are no hole
    start_alerted: bool = False  # of the trades that may be missing all the same
    cumulative: dict[date, DropOrder] = {}  # the latest drop that held all of each EFA day
    series: list[Series] = []  # of the provider's own drops, the latest first
    shapes: list[Shape] = []  # that its drops have had, the newest last
    announced: list[str] = []  # the subjects of the departures that have been told, and not settled
    # The days not yet compared with what was submitted, and the ledger version fully projected.
    changed: dict[date, int] = Field({}, exclude=True)

    @classmethod
    def of(cls, item: Item) -> Self:
        """Build the feed from its item in the table, with the marks of the days that changed."""
        feed, marks = item.model(cls), item.marks()
        if seconds := marks.pop(_COMPLETE_THROUGH, None):
            feed.advance(datetime.fromtimestamp(seconds, UTC))
        if "whole_from" not in feed.model_fields_set and (seconds or feed.series):
            feed.whole_from = ALWAYS  # it was running under a release that kept no such time
        feed.changed = {date.fromisoformat(k.removeprefix(_CHANGED)): v for k, v in marks.items()}
        return feed

    def covers(self, period: SettlementPeriod) -> bool:
        """Say whether the feed is complete through the period's start, holes apart."""
        return self.complete_through is not None and self.complete_through >= period.start

    def holds_up(self, hole: Hole, period: SettlementPeriod) -> bool:
        """Say whether a hole puts the period in doubt, with no cumulative drop to replace it."""
        is_reached = hole.reaches(period, self.reach)
        return is_reached and not self._is_superseded(hole, efa_day(period.start))

    def is_final(self, period: SettlementPeriod) -> bool:
        """Say whether the feed is complete through the period's start, with no hole in it."""
        return self.covers(period) and not self.holes_in([period])

    @property
    def in_doubt_since(self) -> datetime:
        """Any file that is provisional for a doubt that still stands is later than this time."""
        return min([self.complete_through or ALWAYS, *(hole.since for hole in self.holes.values())])

    def in_doubt(self, periods: Iterable[SettlementPeriod]) -> list[SettlementPeriod]:
        """Return those of the periods that are not final."""
        return [each for each in periods if not self.is_final(each)]

    def holes_in(self, periods: Collection[SettlementPeriod]) -> list[Hole]:
        """Return the holes that hold up any of these periods, oldest first."""
        found = (h for h in self.holes.values() if any(self.holds_up(h, p) for p in periods))
        return sorted(found, key=lambda hole: hole.issued_at)

    def why_in_doubt(self, periods: Collection[SettlementPeriod]) -> str:
        """Say in words why these periods are not final, for a notice or an operator."""
        reasons = []
        if self.complete_through is None:
            reasons.append("has not started")
        elif not all(map(self.covers, periods)):
            reasons.append(f"is complete only through {utc_text(self.complete_through)}")
        if holes := self.holes_in(periods):
            named = ", ".join(map(str, holes[:_MOST_NAMED]))
            if len(holes) > _MOST_NAMED:
                named += f", and {len(holes) - _MOST_NAMED:,} more"
            reasons.append(f"has {'holes' if holes[1:] else 'a hole'} ({named})")
        return f"the trade feed {' and '.join(reasons)}"

    def advance(self, complete_through: datetime) -> None:
        """Move the complete-through time forward to this one. It never moves back."""
        whole = complete_through.replace(microsecond=0)
        self.complete_through = max(whole, self.complete_through or whole)

    def open(
        self, id: str, trouble: HoleReason, key: str, at: datetime, now: datetime, unsent: datetime
    ) -> None:
        """Open a hole for the drop uploaded `at`, unless it has one or was closed for good.

        `unsent` is the start of the first period that has not gone.
        """
        if id in self.closed:
            return
        if hole := self.holes.get(id):
            hole.trouble = trouble if hole.trouble is HoleReason.WAITING else hole.trouble
            return
        issued_at, through = time_of_issue(stamp_in(drop_name(key)), at), self.complete_through
        if through and through < issued_at:
            since = through + timedelta(seconds=1)
        else:  # it was overtaken, or the feed has not started
            since = issued_at - HALF_HOUR
        self.holes[id] = Hole(
            trouble=trouble,
            key=key,
            opened_at=now,
            # Until its turn within that second is known, no other upload passes for a later one.
            arrived_at=at.replace(microsecond=999_999),
            issued_at=issued_at,
            since=min(since, unsent),
            first_held=unsent,
        )

    def close(self, id: str, now: datetime, by: str = "") -> None:
        """Close a hole for good, though its drop has not been taken, so no retry reopens it."""
        hole = self.holes.pop(id, None)
        if hole and hole.is_providers_drop and self.last_stamp:
            self.note_stamp(hole.issued_at, now, hole.first_held)  # or it would be missed next
        self.closed = {k: each for k, each in self.closed.items() if now - each.at < _REMEMBERED}
        self.closed.setdefault(id, ClosedHole(now, by))

    def mend(
        self, id: str, key: str, arrived_at: datetime, by_operator: bool, now: datetime
    ) -> None:
        """Close the holes that an accepted upload of the same name stands in for."""
        earlier = sorted(
            (hole.arrived_at, its_id)
            for its_id, hole in self.holes.items()
            if hole.key == key and hole.arrived_at < arrived_at
            if hole.trouble is not HoleReason.WITHDRAWING
        )
        if not stamp_in(drop_name(key)):
            # Each upload of such a name is another file, so only an operator mends one at a time.
            is_spent = any(each.by == id for each in self.closed.values())
            earlier = earlier[:1] if by_operator and not is_spent else []
        for _, its_id in earlier:
            self.close(its_id, now, by=id)

    def note_cumulative(self, days: Iterable[date], issue: DropOrder, now: datetime) -> None:
        """Record a drop that holds all trades so far for these days, and close holes it covers."""
        for day in days:
            self.cumulative[day] = max(issue, self.cumulative.get(day, issue))
        self.close_superseded_holes(now)
        oldest = min([now - 2 * DAY, *(hole.issued_at for hole in self.holes.values())])
        self.cumulative = {day: at for day, at in self.cumulative.items() if at.issued_at >= oldest}

    def close_superseded_holes(self, now: datetime) -> None:
        """Close each hole for all of whose days a later cumulative drop has come."""
        for id, hole in list(self.holes.items()):
            days = hole.efa_days(self.reach)
            if days and all(self._is_superseded(hole, day) for day in days):
                self.close(id, now)

    def note_name(self, key: str) -> None:
        """Remember the pattern of a drop's key, so that unseen drops like it can be looked for."""
        prefix = before_stamp(key)
        own = Series(prefix or key, prefix is not None)
        self.series = list(dict.fromkeys([own, *self.series]))[:_MOST_SERIES]

    def note_stamp(self, stamp: datetime, now: datetime, unsent: datetime) -> None:
        """Record that a drop with this stamp has come, and open a hole for any that it skipped."""
        self.fill(stamp)
        last, self.last_stamp = self.last_stamp, max(stamp, self.last_stamp or stamp)
        if self.every and last and last < stamp:
            self.open_missing(Gap(after=last, before=stamp, every=self.every), now, unsent)

    def note_no_trading(
        self,
        start: datetime,
        through: datetime,
        usual: timedelta,
        owed_from: datetime,
        unsent: datetime,
    ) -> None:
        """Take it that no trade was made between these times, as an operator has said.

        If the feed had already fallen silent, the drops from before the start are missing.
        `usual` is how far behind it may be, if it is not known how often its drops come.
        """
        last = self.complete_through or owed_from
        if last < start:
            silence = Gap(after=last, before=start, every=self.every or usual)
            self.open_missing(silence, through, unsent)
        if self.last_stamp:
            self.last_stamp = max(self.last_stamp, through)
        self.advance(through)

    def fill(self, stamp: datetime) -> None:
        """Take this stamp out of any gap that holds it, since its drop is no longer missing."""
        for id, hole in list(self.holes.items()):
            if hole.gap and hole.gap.holds(stamp):
                del self.holes[id]
                for gap in hole.gap.split(stamp):
                    self.open_gap(gap, hole.opened_at, hole.first_held, hole.alerted)

    def open_missing(self, whole: Gap, now: datetime, unsent: datetime) -> None:
        """Open a gap, less the stamps of the drops that have come and are holes of their own."""
        gaps = [whole]
        for hole in self.holes.values():
            if hole.is_providers_drop:
                gaps = [side for gap in gaps for side in gap.split(hole.issued_at)]
        for gap in gaps:
            self.open_gap(gap, now, unsent)

    def open_gap(self, gap: Gap, now: datetime, unsent: datetime, alerted: bool = False) -> None:
        """Open a hole for a gap, if at least one drop should have come in it."""
        if gap.size:
            self.holes[f"missing-{utc_text(gap.after)}"] = Hole(
                trouble=HoleReason.MISSING,
                gap=gap,
                opened_at=now,
                arrived_at=gap.stamp(gap.size),
                issued_at=gap.stamp(gap.size),
                since=min(gap.after + timedelta(seconds=1), unsent),
                first_held=unsent,
                alerted=alerted,
            )

    def _is_superseded(self, hole: Hole, day: date) -> bool:
        """Say whether a later cumulative drop has supplied the hole's trades for this EFA day."""
        latest = self.cumulative.get(day)
        if latest is None or hole.by_operator:
            return False
        return latest.issued_at >= hole.issued_at and latest.arrived_at > hole.arrived_at


def read_feed(table: DynamoTable, provider: Provider) -> Feed:
    return Feed.of(table.get(feed_key(provider)))


def revise_feed(table: DynamoTable, provider: Provider, edit: Callable[[Feed], object]) -> Feed:
    """Apply an edit to the stored feed, again if another writer wins, and return the result."""
    return table.update_with_retry(feed_key(provider), Feed.of, edit)[0]


def advance_feed(table: DynamoTable, provider: Provider, complete_through: datetime) -> None:
    """Move the stored feed's complete-through time forward to this one."""
    revise_feed(table, provider, lambda feed: feed.advance(complete_through))


def mark_changed(table: DynamoTable, provider: Provider, efa_day: date, version: int) -> None:
    """Mark an EFA day as changed in this ledger version, to be compared with what was sent."""
    table.raise_mark(feed_key(provider), f"{_CHANGED}{efa_day}", version)


def mark_compared(table: DynamoTable, provider: Provider, efa_day: date, version: int) -> None:
    """Clear an EFA day's mark of change, unless a later version has since raised it."""
    table.clear_mark(feed_key(provider), f"{_CHANGED}{efa_day}", version)


def feed_key(provider: Provider) -> Key:
    return Key(f"STATE#{provider}", "feed")
