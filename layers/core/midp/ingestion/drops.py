"""A drop is an uploaded trade file. Its key and metadata say whose it is, and how recent."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from functools import partial
from typing import Self, TypeVar

from midp.errors import InputError
from midp.methodology.periods import efa_day
from midp.methodology.providers import Provider
from midp.trades.instants import last_stamp, parse_instant, parse_zone
from midp.trades.reader import Contents
from midp.trades.refusal import Problem, Refusal

PREFIX = "drops/"

Parsed = TypeVar("Parsed")


def drop_key(provider: Provider, name: str) -> str:
    return f"{PREFIX}{provider}/{name}"


def provider_of(key: str, served: Collection[Provider]) -> Provider:
    folder, _, name = key.removeprefix(PREFIX).partition("/")
    if folder not in served or not name:
        places = " or ".join(f"{PREFIX}{provider}/" for provider in served)
        raise Refusal(
            key, [Problem(f"it is under no provider of this stack; upload it to {places}")]
        )
    return Provider(folder)


@dataclass(frozen=True)
class Drop:
    name: str
    uploaded_at: datetime
    metadata: Mapping[str, str]
    stamp: datetime | None = None
    complete_through: datetime | None = None
    zone: tzinfo | None = None

    @classmethod
    def of(
        cls,
        key: str,
        uploaded_at: datetime,
        metadata: Mapping[str, str],
        usual: tzinfo | None = None,
    ) -> Self:
        """`usual` is the zone in the provider's settings."""

        def read(what: str, text: str | None, parse: Callable[[str], Parsed]) -> Parsed | None:
            try:
                return None if text is None else parse(text)
            except InputError as error:
                raise Refusal(key, [Problem(f"in its {what}, {error}", value=text)]) from None

        name = key.split("/", 2)[2]
        zone = read("metadata timezone", metadata.get("timezone"), parse_zone)
        through = metadata.get("complete-through")
        return cls(
            name,
            uploaded_at.astimezone(UTC),
            metadata,
            read("name", name, last_stamp),
            read("metadata complete-through", through, partial(parse_instant, zone=zone or usual)),
            zone,
        )

    @property
    def issued_at(self) -> datetime:
        return self.stamp or self.uploaded_at

    def vouches_through(self, contents: Contents) -> datetime | None:
        """The time up to which the provider has now sent every trade, if this drop shows one."""
        if contents.last_trade_day is None:
            is_heartbeat = contents.can_hold_trades and not contents.reversals
            if not is_heartbeat:
                return None
        elif self.stamp and contents.last_trade_day < efa_day(self.stamp):
            return None  # history, which says nothing of today's trading
        claimed = self.complete_through or self.stamp or contents.latest_trade_time
        return min(claimed or self.uploaded_at, self.uploaded_at)
