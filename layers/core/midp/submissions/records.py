"""The record of what has been submitted. Nothing in a provider's log is ever deleted."""

from datetime import UTC, date, datetime, timedelta
from enum import StrEnum

from pydantic import BaseModel

from midp.aws.table import Key, Table
from midp.methodology.formula import Figures
from midp.methodology.periods import DAY, uk_instant
from midp.methodology.providers import Provider
from midp.submissions.notices import Notice

_NEVER = datetime.min.replace(tzinfo=UTC)


class Recipient(StrEnum):
    BMRA = "BMRA"
    SAA = "SAA"
    BSCCO = "BSCCo"


class Progress(BaseModel):
    """Where a provider's submissions stand. Each change must be made to the latest revision."""

    revision: int = 0
    published_until: datetime | None = None  # the end of the last period given to the BMRA
    reported_through: date | None = None
    # Delay notices have covered everything up to these.
    warned_until: datetime | None = None
    warned_through: date | None = None
    sequences: dict[str, int] = {}  # the last number used, by route
    logged: int = 0  # the last entry's serial
    sent: int = 0  # every entry up to this one has gone

    @property
    def submitted_until(self) -> datetime:
        """No period from this time on has gone to anyone."""
        reported = uk_instant(self.reported_through + DAY) if self.reported_through else _NEVER
        return max(self.published_until or _NEVER, reported)


class Submitted(BaseModel):
    figures: Figures
    version: int  # of the ledger


class SubmittedDay(BaseModel):
    """What the recipients were last told about a Settlement Day, by period number."""

    bmra: dict[int, Submitted] = {}
    report: dict[int, Submitted] = {}


class Due(BaseModel):
    last_call: datetime
    deadline: datetime


class File(BaseModel):
    recipient: Recipient
    name: str
    sequence: int
    day: date
    period: int | None  # None in a daily report
    provisional: bool
    due: Due | None  # None in a resubmission
    content: str


class Entry(BaseModel):
    """A file or a notice in a provider's log, fixed before it is sent."""

    provider: Provider
    serial: int
    created_at: datetime
    item: File | Notice
    revision: int = 0
    claimed_at: datetime | None = None  # by a run that is about to announce the notice
    announced: bool = False  # through SNS
    sent_at: datetime | None = None

    @property
    def key(self) -> Key:
        return _entry_key(self.provider, self.serial)

    @property
    def margin(self) -> timedelta | None:
        """How long before its deadline it went. None if it has no deadline, or has not gone."""
        if isinstance(self.item, File) and self.item.due and self.sent_at:
            return self.item.due.deadline - self.sent_at
        return None

    @property
    def location(self) -> str:
        """Its key in the outbox bucket."""
        if isinstance(self.item, File):
            return f"outbox/{self.item.recipient.lower()}/{self.item.name}"
        return f"notices/{self.item.id}.json"


def progress_key(provider: Provider) -> Key:
    return Key(f"STATE#{provider}", "progress")


def day_key(provider: Provider, day: date) -> Key:
    return Key(f"SUBMITTED#{provider}", day.isoformat())


def read_progress(table: Table, provider: Provider) -> Progress:
    return table.get(progress_key(provider)).model(Progress)


def read_log(table: Table, provider: Provider, first: int, last: int) -> list[Entry]:
    if first > last:
        return []
    return list(table.between(_entry_key(provider, first), _entry_key(provider, last), Entry))


def _entry_key(provider: Provider, serial: int) -> Key:
    return Key(f"LOG#{provider}", f"{serial:012}")
