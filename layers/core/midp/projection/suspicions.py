"""This stores what looks wrong in each EFA day's trades. It changes and holds up no figure."""

from collections.abc import Callable, Iterable
from datetime import date, datetime

from pydantic import BaseModel

from midp.aws.table import DynamoTable, Item, Key
from midp.methodology.periods import SettlementPeriod
from midp.methodology.providers import Provider
from midp.output.phrases import command_line, printable

CONFIRMED = "later trades confirmed it"


class Ending(BaseModel, defer_build=True):
    """This says when and how a suspicion ended."""

    at: datetime
    how: str
    is_acknowledged: bool = False


class Suspicion(BaseModel, defer_build=True):
    """This is a suspect as it is stored, with its id, its alert and how it ended."""

    id: str
    check: str
    day: date  # the EFA day
    reason: str  # which names the trades
    effect: str = ""
    weight: float = 0  # the most by which it moved a period's price when found, in £/MWh
    trades: dict[str, str] = {}  # a digest of each one's terms, by its id
    starts: list[datetime] = []  # of the periods that it bears on
    drop: str = ""  # if the fault is the whole drop's
    drop_version: str | None = None
    subject: str = ""  # the kind of trade or the column, if the settings can decide it
    reversals: list[str] = []  # the ids that match no trade. `trades` then has the near matches
    moved_at: datetime | None = None  # if it tells of a move of the whole market
    rose: bool = False  # in that move
    is_confirmed: bool = False  # already, so that it ends as soon as it has been told
    version: int = 0  # of the ledger that it was found in
    found_at: datetime
    quiet_until: datetime | None = None  # it may yet end by itself, and nobody need be told
    alert: str = ""  # the id of the one that told of it
    alerted_at: datetime | None = None
    ending: Ending | None = None

    @property
    def periods(self) -> list[SettlementPeriod]:
        return [SettlementPeriod.containing(each) for each in self.starts]

    @property
    def text(self) -> str:
        """This gives the reason and the effect together, safe to print."""
        return printable(f"{self.reason}. {self.effect}".strip())

    @property
    def stands(self) -> bool:
        """Whether it is open or acknowledged, so that the same thing is not raised again."""
        return not self.ending or self.ending.is_acknowledged

    @property
    def is_about_the_feed(self) -> bool:
        """Whether it asks what the provider's files mean, and blames no trade."""
        return self.check in ("feed change", "left out")

    def is_raised(self, now: datetime) -> bool:
        """Say whether the suspicion has outlasted its quiet time, if it had one."""
        until = self.ending.at if self.ending else now
        return not self.quiet_until or until >= self.quiet_until

    def remedies(self, provider: Provider) -> list[str]:
        """Return the commands that take the trades out, should they be wrong, the best first."""
        options = ["--provider", provider, "--reason", "Entered in error"]
        which = [f"--version={self.drop_version}"] if self.drop_version else []
        found = [command_line("withdraw", [self.drop], which + options)] if self.drop else []
        # A column is in doubt as a whole, and its reason says which setting decides it.
        if self.trades and self.check != "column":
            # With the EFA day as its date, an id that is used on two days is never mistaken.
            options = ["--date", str(self.day), *options]
            found.append(command_line("reverse", list(self.trades), options))
        return found


class SuspectDay(BaseModel, defer_build=True):
    """This holds all the suspicions of a provider's EFA day, open or ended."""

    suspicions: list[Suspicion] = []

    @property
    def open(self) -> list[Suspicion]:
        """These are the suspicions that have not ended."""
        return [each for each in self.suspicions if not each.ending]

    def next_id(self, provider: Provider, day: date) -> str:
        """Return the id for the day's next suspicion, such as N261118-S3."""
        return f"{provider[0]}{day:%y%m%d}-S{len(self.suspicions) + 1}"


def revise_suspicions(
    table: DynamoTable, provider: Provider, day: date, edit: Callable[[SuspectDay], object]
) -> SuspectDay:
    """Apply an edit to a day's stored suspicions, keep a second copy, and return the result."""
    key = suspect_day_key(provider, day)
    held, revision = table.update_with_retry(
        key, lambda item: item.model(SuspectDay), edit, keep_copy=True
    )
    mark_if_open(table, provider, day, held, revision)
    return held


def mark_if_open(
    table: DynamoTable, provider: Provider, day: date, held: SuspectDay, revision: int
) -> None:
    """Add the day to the provider's list of suspect days, if it has an open suspicion."""
    if held.open:
        table.raise_mark(suspect_days_key(provider), day.isoformat(), revision)


def suspicions_of(table: DynamoTable, provider: Provider, days: Iterable[date]) -> list[Suspicion]:
    """Read all the suspicions of these EFA days, open or ended."""
    items = table.get_all([suspect_day_key(provider, day) for day in days]).values()
    return [each for item in items for each in item.model(SuspectDay).suspicions]


def open_suspicions(table: DynamoTable, provider: Provider) -> list[Suspicion]:
    """Read all of a provider's open suspicions, heaviest first."""
    days = suspect_days(table.get(suspect_days_key(provider)))
    return heaviest_first(each for each in suspicions_of(table, provider, days) if not each.ending)


def standing_suspicions(
    table: DynamoTable, provider: Provider, days: Iterable[date]
) -> list[Suspicion]:
    """Read what must not be raised again: all that is open, or was acknowledged on these days."""
    ended = (each for each in suspicions_of(table, provider, days) if each.ending and each.stands)
    return [*ended, *open_suspicions(table, provider)]


def heaviest_first(suspicions: Iterable[Suspicion]) -> list[Suspicion]:
    """Sort suspicions by how far each moved a price, the furthest first."""
    return sorted(suspicions, key=lambda each: -each.weight)


def suspect_days(item: Item) -> dict[date, int]:
    """Return the days that may have an open suspicion, each with the revision at which it had."""
    return {date.fromisoformat(name): each for name, each in sorted(item.marks().items())}


def mark_cleared(table: DynamoTable, provider: Provider, day: date, revision: int) -> None:
    """Take a day off the list of suspect days, unless it has been marked since this revision."""
    table.clear_mark(suspect_days_key(provider), day.isoformat(), revision)


def suspect_days_key(provider: Provider) -> Key:
    """Return the key of the item that lists the days with an open suspicion."""
    return Key(f"STATE#{provider}", "suspect days")


def suspect_day_key(provider: Provider, day: date) -> Key:
    """Return the key of the item that holds one EFA day's suspicions."""
    return Key(f"SUSPECT#{provider}", day.isoformat())
