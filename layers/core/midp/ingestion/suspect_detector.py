"""This keeps each day's suspicions in step with its ledger, and tells operators of new ones."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import partial
from pathlib import Path

from midp.alerts import alert_to_suspects
from midp.aws.stack import Stack
from midp.ingestion.default_check import about_to_default
from midp.ingestion.doubt_check import doubts_of_drop, end_decided_doubts
from midp.ingestion.drops import drop_key, is_operators_arrival
from midp.ingestion.feed_check import check_feed
from midp.ingestion.ledgers.commit import CommittedDay
from midp.ingestion.ledgers.stored import fetch_ledger
from midp.ingestion.price_check import PriceCheck
from midp.ingestion.reading import ParsedDrop
from midp.ingestion.reversal_check import ReversalCheck
from midp.ingestion.suspect_records import record_suspects
from midp.ledger.made_ids import WITH_NEW_IDS
from midp.ledger.merging import sum_contracts, viewing_ledger
from midp.methodology.calculation import PeriodResult, calculate
from midp.methodology.periods import DAY, efa_day, periods_between
from midp.methodology.providers import Provider
from midp.methodology.rules import Rules
from midp.output.phrases import printable
from midp.projection.drops import drop_id
from midp.projection.suspicions import (
    Ending,
    SuspectDay,
    Suspicion,
    revise_suspicions,
    suspect_days,
    suspect_days_key,
    suspicions_of,
)
from midp.submissions.account import Account
from midp.suspects.missing import listed_again, missing_trades
from midp.suspects.suspect import DIGEST, OF_THE_DROP, Suspect, SuspectCheck
from midp.suspects.times import far_ahead, on_two_days, timed_after
from midp.tables.database import Database
from midp.trades.provider_settings import SuspectLimits

_STANDING = f"""
SELECT id, {DIGEST} FROM (SELECT id, id AS trade_id FROM unnest($ids) AS ids(id)) AS named
{WITH_NEW_IDS}
JOIN ledger ON ledger.trade_id = coalesce(new_id, named.trade_id) WHERE status = 'active'
"""


@dataclass
class SuspectDetector:
    """This looks for suspects in the ledgers that a drop or a request has changed.

    A failure in `examine` is raised only at `finish`, so that what was found is still told.
    """

    stack: Stack
    database: Database
    provider: Provider
    rules: Rules
    limits: SuspectLimits
    now: datetime
    account: Account | None = None  # if a drop changed the days
    follows: datetime | None = None  # how far the feed was complete before that drop
    _failure: Exception | None = None
    _found: dict[str, Suspicion] = field(default_factory=dict)  # by id

    def examine(
        self,
        days: Sequence[CommittedDay],
        read: ParsedDrop | None = None,
        *,
        is_first_look: bool = False,
    ) -> list[str]:
        """Check the changed days, store their suspects, and return the text of the new ones.

        `read` is the drop that changed the days, if one did. `is_first_look` says that no earlier
        attempt took it, so only the periods that just changed need checking.
        """
        try:
            for each in days:
                if each.revision.file and not self.is_history(each.day.day):
                    with viewing_ledger(self.database, each.revision.file):
                        held = self._examine_day(each, read, is_first_look)
                        if read and read.file.settings.feed.cumulative:
                            self._check_missing(each, held)
                    if (read and read.contents.reversals) or any(e.reversals for e in held.open):
                        self._check_reversals(each, each.revision.file, read)
            if read and read.contents.foreign_layout and days:
                self._add([_wrong_layout_suspect(read)])
            if read:
                end_decided_doubts(self.stack, self.provider, read.file.settings, self.now)
            live = [each.day.day for each in days if not self.is_history(each.day.day)]
            if read and live and self.account:
                check_feed(self.stack, self.database, read, self.account.feed, live, self._add)
        except Exception as failure:
            self._failure = failure
        return [each.text for each in self._found.values()]

    def look_ahead(self, account: Account, through: datetime) -> None:
        """Record a suspect if a period is about to default, with the feed complete to `through`."""
        if self.limits.defaults and (found := about_to_default(self.stack, account, through)):
            self._add([found])

    def finish(self) -> None:
        """Alert the operators to the new suspects, and then raise any failure from `examine`."""
        stack, provider = self.stack, self.provider
        if self._found:
            days = suspect_days(stack.table.get(suspect_days_key(provider)))
            alert_to_suspects(stack, provider, days, self.now, can_wait=True)
        if self._failure:
            raise self._failure

    def is_history(self, day: date) -> bool:
        """Say whether a day is too old to check: before the provider's start and yesterday."""
        return day < min(self.stack.settings.start_of(self.provider), efa_day(self.now) - DAY)

    def _examine_day(
        self, settled: CommittedDay, read: ParsedDrop | None, is_first_look: bool
    ) -> SuspectDay:
        """Check one day's `ledger` table, update its stored suspects, and return that record."""
        day, version = settled.day.day, settled.revision.manifest.version
        results = settled.revision.results
        if not is_first_look:  # an earlier attempt may have changed other periods, and then died
            results = calculate(self.provider, sum_contracts(self.database, "ledger"), self.rules)
        provider = self.provider
        neighbours = partial(suspicions_of, self.stack.table, provider, (day - DAY, day + DAY))
        prices = PriceCheck(
            self.database, provider, day, version, results, self.rules, self.limits, neighbours
        )
        found = list(self._suspects_in_drop(day, read)) if read else []

        def edit(held: SuspectDay) -> None:
            self._end_what_has_gone(held, settled, results)
            prices.update(held, [each for each in found if each.day == day], self.now)

        held = self._revise(day, edit)
        self._add([each for each in found if each.day != day])
        return held

    def _check_missing(self, settled: CommittedDay, before: SuspectDay) -> None:
        """Update the day's suspects about trades that its latest cumulative drop lacks."""
        day, version = settled.day.day, settled.revision.manifest.version
        latest = self.account.feed.cumulative.get(day) if self.account else None
        if not latest or is_operators_arrival(latest.arrived_at):
            return
        known = {each.subject for each in before.suspicions if each.stands}
        database, at = self.database, latest.issued_at
        found = missing_trades(database, self.provider, self.rules, at, known.__contains__)

        def edit(held: SuspectDay) -> None:
            for each in held.open:
                is_missing = each.check == SuspectCheck.MISSING and each.version < version
                if is_missing and listed_again(database, each.trades, at) >= each.trades.keys():
                    each.ending = Ending(at=self.now, how="a later drop has its trades again")
            record_suspects(held, found, self.provider, version, self.now)

        if found or before.open:
            self._revise(day, edit)

    def _check_reversals(
        self, settled: CommittedDay, ledger: Path, read: ParsedDrop | None
    ) -> None:
        """Update the day's suspects about reversals that match no trade."""
        day, version = settled.day.day, settled.revision.manifest.version
        check = ReversalCheck(self.stack, self.database, self.provider, day, self.now, self.account)
        self._note_new(check.run(ledger, version, read, self.follows))

    def _suspects_in_drop(self, day: date, read: ParsedDrop) -> Iterator[Suspect]:
        """Yield the suspects among the drop's own rows: odd times, doubts, and ids on two days."""
        database, drop = self.database, {"name": read.file.name, "version": read.file.version}
        yield from far_ahead(database, self.limits, OF_THE_DROP, **drop)
        yield from doubts_of_drop(self.stack, database, read, self.rules)
        uploaded_at, latest = read.drop.uploaded_at, read.contents.latest_trade_time
        if latest and latest > uploaded_at:
            yield from timed_after(database, self.limits, uploaded_at, **drop)
        for other in (day - DAY, day + DAY) if read.contents.trades else ():
            # Under another name, since this drop's own ledgers are still in use.
            if stored := fetch_ledger(self.stack, database, self.provider, other, "beside"):
                yield from on_two_days(database, day, other, stored.path, **drop)

    def _end_what_has_gone(
        self, held: SuspectDay, settled: CommittedDay, results: list[PeriodResult]
    ) -> None:
        """End each open suspect whose trades or drop have gone, or whose period now has a price."""
        manifest = settled.revision.manifest
        ids = [id for each in held.open for id in each.trades]
        standing = set(self.database.run(_STANDING, ids=ids)) if ids else set()
        priced = {each.period.start for each in results if not each.figures.defaulted}
        for each in held.open:
            if each.version > manifest.version or each.reversals:
                continue
            if each.trades and standing.isdisjoint(each.trades.items()):
                each.ending = Ending(at=self.now, how="reversed, amended or withdrawn")
            elif each.drop_version and self._drop_id(each) in manifest.withdrawn:
                each.ending = Ending(at=self.now, how="withdrawn")
            elif each.check == SuspectCheck.DEFAULT and priced.issuperset(each.starts):
                each.ending = Ending(at=self.now, how="more trades came")

    def _drop_id(self, suspicion: Suspicion) -> str:
        """Return the id of the drop that a suspicion blames."""
        return drop_id(drop_key(self.provider, suspicion.drop), suspicion.drop_version)

    def _add(self, found: list[Suspect]) -> None:
        """Store each of these suspects in the record of its own EFA day."""
        for day in dict.fromkeys(each.day for each in found):
            own = [each for each in found if each.day == day]
            add = partial(
                record_suspects, found=own, provider=self.provider, version=0, now=self.now
            )
            self._revise(day, add)

    def _revise(self, day: date, edit: Callable[[SuspectDay], None]) -> SuspectDay:
        """Edit a day's stored suspects, note those that need an alert, and return the record."""
        held = revise_suspicions(self.stack.table, self.provider, day, edit)
        self._note_new(held)
        return held

    def _note_new(self, held: SuspectDay) -> None:
        """Remember which of the day's suspicions need an alert, and forget those that do not."""
        for each in held.suspicions:
            if each.ending or each.alerted_at or not each.is_raised(self.now):
                self._found.pop(each.id, None)
            else:
                self._found[each.id] = each


def _wrong_layout_suspect(read: ParsedDrop) -> Suspect:
    """Build the suspect for a drop that is in another provider's layout."""
    file, contents = read.file, read.contents
    reason = (
        f"{printable(file.name)} is in {contents.foreign_layout}'s layout, but its trades count "
        f"for {file.provider}; it may be under the wrong prefix"
    )
    periods = {each for window in contents.windows for each in periods_between(*window)}
    day = contents.efa_days[0]
    effects = dict.fromkeys(each for each in periods if efa_day(each.start) == day)
    return Suspect(SuspectCheck.LAYOUT, day, reason, {}, effects, file.name, file.version)
