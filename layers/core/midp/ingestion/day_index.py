"""This records which drops touched which EFA days, whether or not any of their rows won.

A drop is entered before any ledger takes it, so a ledger never holds a drop that is not here.
"""

from datetime import date, datetime
from typing import Self

from pydantic import BaseModel

from midp.aws.table import DynamoTable, Key, Write
from midp.ingestion.receipts import LAST_PLACE
from midp.methodology.providers import Provider
from midp.projection.drops import RawDrop
from midp.trades.reader_version import CURRENT_READER, ReaderVersion


class IndexedDrop(BaseModel):
    """This lists a drop, with all that is needed to read it again just as it was first read."""

    drop: RawDrop
    settings: str | None  # the provider's, as they were when it was read
    arrived_at: datetime | None = None  # None if it was taken in format 1
    reader: ReaderVersion | None = None  # the first two releases did not record it

    @classmethod
    def new(cls, drop: RawDrop, settings: bytes | None, arrived_at: datetime | None) -> Self:
        """Describe a drop that today's reader is about to take."""
        return cls(drop=drop, settings=settings, arrived_at=arrived_at, reader=CURRENT_READER)

    @property
    def is_format_1(self) -> bool:
        """This is true if the drop was taken while ledgers were in format 1."""
        return self.arrived_at is None

    @property
    def read_by(self) -> ReaderVersion:
        """This is the version of the reader that first read it, inferred if none was recorded."""
        if self.reader:
            return self.reader
        return ReaderVersion.FIRST if self.is_format_1 else ReaderVersion.USUAL_NAMES


class TouchedDays(BaseModel):
    """This records a drop's EFA days, and whether it added trades or only amended them.

    It is what the first attempt found, since a later one would find the drop's own rows.
    """

    days: list[date] = []
    adds: bool | None = None  # None if it was taken in format 1
    only_amends: bool = False
    follows: datetime | None = None  # how far the feed was complete before the drop

    @property
    def is_format_1(self) -> bool:
        """This is true if the drop was taken in format 1, which did not record `adds`."""
        return bool(self.days) and self.adds is None


def enter(table: DynamoTable, entry: IndexedDrop, touched: TouchedDays) -> None:
    """Store the days that a drop touched, and list the drop under each of them."""
    if touched.days:
        table.write([Write(_touched_key(entry.drop), touched)])
    for day in touched.days:
        table.write([Write(_day_key(Provider(entry.drop.folder), day, entry.drop.place), entry)])


def drops_of(table: DynamoTable, provider: Provider, day: date) -> list[IndexedDrop]:
    """List the drops that touched an EFA day, in the order of upload, withdrawn ones included."""
    first, last = _day_key(provider, day, "0"), _day_key(provider, day, LAST_PLACE)
    return list(table.between(first, last, IndexedDrop))


def listed_entry(table: DynamoTable, drop: RawDrop, touched: TouchedDays) -> IndexedDrop | None:
    """Return the entry that an earlier attempt at the drop made, if one got that far."""
    if not touched.days:
        return None
    item = table.get(_day_key(Provider(drop.folder), touched.days[0], drop.place))
    return item.model(IndexedDrop) if item else None


def touched_by(table: DynamoTable, drop: RawDrop) -> TouchedDays:
    """Read the record of the days that a drop touched. It is empty if the drop is not listed."""
    return table.get(_touched_key(drop)).model(TouchedDays)


def days_of(table: DynamoTable, drop: RawDrop) -> list[date]:
    """Return the EFA days under which a drop is listed."""
    return touched_by(table, drop).days


def _day_key(provider: Provider, day: date, place: str) -> Key:
    return Key(f"DAY#{provider}#{day}", place)


def _touched_key(drop: RawDrop) -> Key:
    return Key(f"TOUCHED#{drop.id}", "days")
