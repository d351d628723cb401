"""Which drops touched which EFA days, whether or not any of their rows won.

A drop is entered before any ledger takes it, so a ledger never holds a drop that is not here.
"""

from collections.abc import Sequence
from datetime import date

from pydantic import BaseModel

from midp.aws.table import Key, Table, Write
from midp.ingestion.receipts import LAST_PLACE, RawDrop
from midp.methodology.providers import Provider


class IndexedDrop(BaseModel):
    drop: RawDrop
    settings: str | None  # the provider's, as they were when it was read


class _Touched(BaseModel):
    days: list[date] = []


def enter(table: Table, provider: Provider, entry: IndexedDrop, days: Sequence[date]) -> None:
    if days:
        table.write([Write(_touched_key(entry.drop), _Touched(days=list(days)))])
    for day in days:
        table.write([Write(_day_key(provider, day, entry.drop.place), entry)])


def drops_of(table: Table, provider: Provider, day: date) -> list[IndexedDrop]:
    """In the order of upload, withdrawn ones included."""
    first, last = _day_key(provider, day, "0"), _day_key(provider, day, LAST_PLACE)
    return list(table.between(first, last, IndexedDrop))


def days_of(table: Table, drop: RawDrop) -> list[date]:
    return table.get(_touched_key(drop)).model(_Touched).days


def _day_key(provider: Provider, day: date, place: str) -> Key:
    return Key(f"DAY#{provider}#{day}", place)


def _touched_key(drop: RawDrop) -> Key:
    return Key(f"TOUCHED#{drop.id}", "days")
