"""How far a provider's trades are complete, and which EFA days have changed."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Self

from midp.aws.table import Item, Key, Table
from midp.methodology.periods import SettlementPeriod
from midp.methodology.providers import Provider

_COMPLETE_THROUGH = "complete_through"
_CHANGED = "changed_"


@dataclass(frozen=True)
class Feed:
    complete_through: datetime | None
    # The days not yet compared with what was submitted, and the ledger version fully projected.
    changed: dict[date, int]

    def covers(self, period: SettlementPeriod) -> bool:
        return self.complete_through is not None and self.complete_through >= period.start

    @classmethod
    def of(cls, item: Item) -> Self:
        marks = item.marks()
        seconds = marks.pop(_COMPLETE_THROUGH, None)
        return cls(
            None if seconds is None else datetime.fromtimestamp(seconds, UTC),
            {date.fromisoformat(name.removeprefix(_CHANGED)): each for name, each in marks.items()},
        )


def advance_feed(table: Table, provider: Provider, complete_through: datetime) -> None:
    table.raise_mark(feed_key(provider), _COMPLETE_THROUGH, int(complete_through.timestamp()))


def mark_changed(table: Table, provider: Provider, efa_day: date, version: int) -> None:
    table.raise_mark(feed_key(provider), f"{_CHANGED}{efa_day}", version)


def mark_compared(table: Table, provider: Provider, efa_day: date, version: int) -> None:
    table.clear_mark(feed_key(provider), f"{_CHANGED}{efa_day}", version)


def feed_key(provider: Provider) -> Key:
    return Key(f"STATE#{provider}", "feed")
