"""This keeps a suspect for each drop's unmatched reversals, until their trades come.

A reversal may rightly come before its trade, so the suspect is quiet at first.
"""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

from midp.aws.stack import Stack
from midp.ingestion.ledgers.stored import fetch_ledger
from midp.ingestion.reading import ParsedDrop
from midp.ledger.merging import viewing_ledger
from midp.methodology.duties import NEXT_RUN
from midp.methodology.periods import DAY
from midp.methodology.providers import Provider
from midp.projection.periods import projected_version
from midp.projection.suspicions import Ending, SuspectDay, Suspicion, revise_suspicions
from midp.submissions.account import Account
from midp.suspects.reversals import (
    UnmatchedReversal,
    describe_unmatched,
    standing_in,
    still_unmatched,
    unmatched_in_drop,
)
from midp.suspects.suspect import MOST_IDS, SuspectCheck
from midp.tables.database import Database

_QUIET_FOR = timedelta(minutes=10)
# A trade that is made just before a drop is cut may be left to the next one.
_CUT_OFF = timedelta(minutes=5)


@dataclass(frozen=True)
class ReversalCheck:
    """This checks one EFA day's ledger for reversals that match no trade."""

    stack: Stack
    database: Database
    provider: Provider
    day: date  # the EFA day
    now: datetime
    account: Account | None  # if a drop changed the day

    def run(
        self, ledger: Path, version: int, read: ParsedDrop | None, follows: datetime | None
    ) -> SuspectDay:
        """Bring the day's suspects up to this version of its ledger, adding any for the drop.

        `follows` is how far the feed was complete before the drop.
        """
        stack, database = self.stack, self.database
        with viewing_ledger(database, ledger):
            ids = self._new_ids(read, follows) if read and read.contents.reversals else []
            held = self._revise(ids, version)
        # The trade's own drop may have been merged meanwhile, and found no suspect to end.
        is_behind = ids and projected_version(stack.table, self.provider, self.day) > version
        if is_behind and (last := fetch_ledger(stack, database, self.provider, self.day, "last")):
            with viewing_ledger(database, last.path):
                held = self._revise([], last.manifest.version)
        return held

    def _new_ids(self, read: ParsedDrop, through: datetime | None) -> list[str]:
        """Return the ids of the drop's reversals that match no trade, and deserve a suspect."""
        is_in_turn = through and through < read.drop.issued_at and not read.drop.by_operator
        sent_through = through - _CUT_OFF if through and is_in_turn else None
        drop = {"name": read.file.name, "version": read.file.version}
        return unmatched_in_drop(self.database, sent_through, **drop)

    def _revise(self, new_ids: list[str], version: int) -> SuspectDay:
        """Store a suspect for any of these ids that has none, and refresh the day's open ones."""

        def edit(held: SuspectDay) -> None:
            known = {id for each in held.suspicions for id in each.reversals}
            ids = [id for id in new_ids if id not in known]
            if ids and still_unmatched(self.database, ids, ()):
                held.suspicions.append(
                    Suspicion(
                        id=held.next_id(self.provider, self.day),
                        check=SuspectCheck.UNMATCHED,
                        day=self.day,
                        reason="",
                        reversals=ids,
                        found_at=self.now,
                        quiet_until=self.now + _QUIET_FOR,
                    )
                )
            for each in held.open:
                if each.reversals and each.version < version:
                    self._refresh(each, version)

        return revise_suspicions(self.stack.table, self.provider, self.day, edit)

    def _refresh(self, suspicion: Suspicion, version: int) -> None:
        """End the suspicion if none of its reversals is still unmatched, or else reword it."""
        found = still_unmatched(self.database, suspicion.reversals, suspicion.trades)
        suspicion.version = version
        if not found:
            how = "its trade came or was reversed, or the reversal was withdrawn"
            suspicion.ending = Ending(at=self.now, how=how)
            return
        suspicion.reason = describe_unmatched(found, self.day, self._on_other_days(found))
        near = (each for each in found[:MOST_IDS] if each.near_id)
        suspicion.trades = {str(each.near_id): str(each.near_digest) for each in near}
        suspicion.starts = sorted({p.start for each in found for p in each.periods(self.day)})
        if self.account and suspicion.quiet_until:
            # The last run before a period goes is the last chance to tell of it.
            unsent = (each for each in suspicion.starts if each >= self.account.first_unsent.start)
            suspicion.quiet_until = min([suspicion.quiet_until, *(s - NEXT_RUN for s in unsent)])

    def _on_other_days(self, found: list[UnmatchedReversal]) -> dict[date, list[str]]:
        """Return the unmatched ids that are active trades on the day before or after, by day."""
        ids, elsewhere = [each.id for each in found if not each.near_id], {}
        for other in (self.day - DAY, self.day + DAY) if ids else ():
            stored = fetch_ledger(self.stack, self.database, self.provider, other, "beside")
            if stored and (standing := standing_in(self.database, stored.path, ids)):
                elsewhere[other] = standing
        return elsewhere
