"""Which drops touched which EFA days, whether or not any of their rows won.

A drop is entered before any ledger takes it, so a ledger never holds a drop that is not here.
"""

from datetime import date, datetime

from pydantic import BaseModel

from midp.aws.table import Key, Table, Write
from midp.ingestion.receipts import LAST_PLACE
from midp.methodology.providers import Provider
from midp.projection.drops import RawDrop


class IndexedDrop(BaseModel):
    drop: RawDrop
    settings: str | None  # the provider's, as they were when it was read
    arrived_at: datetime | None = None  # None if it was taken in format 1


class Touched(BaseModel):
    """What the first attempt at a drop found. A later one would find the drop's own rows."""

    days: list[date] = []
    adds: bool | None = None  # None if it was taken in format 1
    only_amends: bool = False

    @property
    def is_format_1(self) -> bool:
        return bool(self.days) and self.adds is None


def enter(table: Table, entry: IndexedDrop, touched: Touched) -> None:
    if touched.days:
        table.write([Write(_touched_key(entry.drop), touched)])
    for day in touched.days:
        table.write([Write(_day_key(Provider(entry.drop.folder), day, entry.drop.place), entry)])


def drops_of(table: Table, provider: Provider, day: date) -> list[IndexedDrop]:
    """In the order of upload, withdrawn ones included."""
    first, last = _day_key(provider, day, "0"), _day_key(provider, day, LAST_PLACE)
    return list(table.between(first, last, IndexedDrop))


def touched_by(table: Table, drop: RawDrop) -> Touched:
    return table.get(_touched_key(drop)).model(Touched)


def days_of(table: Table, drop: RawDrop) -> list[date]:
    return touched_by(table, drop).days


def _day_key(provider: Provider, day: date, place: str) -> Key:
    return Key(f"DAY#{provider}#{day}", place)


def _touched_key(drop: RawDrop) -> Key:
    return Key(f"TOUCHED#{drop.id}", "days")
