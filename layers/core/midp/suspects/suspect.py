"""Defines a suspect, which is some trades that look wrong for one reason, and its wording."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from midp.ledger.merging import TERMS
from midp.methodology.formula import Figures
from midp.methodology.periods import SettlementPeriod
from midp.output.phrases import count, listed

MOST_IDS = 50  # that are kept of one suspect
_MOST_PERIODS_NAMED = 4
# Tells whether a trade has been amended since.
DIGEST = f"left(md5(concat_ws('|', {TERMS})), 12)"
OF_THE_DROP = "drop_name = $name AND drop_version IS NOT DISTINCT FROM $version"


class SuspectCheck(StrEnum):
    """Each member is a check that can raise a suspect."""

    PRICE = "price"
    SIZE = "size"
    UNIT = "unit"
    CLOCK = "clock"
    FAR_AHEAD = "far ahead"
    TWO_DAYS = "two days"
    LAYOUT = "layout"
    DEFAULT = "default"
    MARKET_MOVE = "market move"
    OVERFLOW = "overflow"
    UNMATCHED = "unmatched reversal"
    AFTER_START = "after start"
    KIND = "kind"
    COLUMN = "column"
    FEED_CHANGE = "feed change"
    LEFT_OUT = "left out"
    MISSING = "missing"


class SuspectEffect(NamedTuple):
    """This holds a period's figures with a suspect's trades, and without them."""

    counting: Figures
    without: Figures
    ids: Sequence[str]  # of the trades that count in this period


class MarketMove(NamedTuple):
    """This says when the whole market moved, by its trades' times, and which way."""

    at: datetime
    rose: bool


class Suspect(NamedTuple):
    """A suspect is some trades that look wrong for one reason. They are still counted."""

    check: SuspectCheck
    day: date  # the EFA day
    reason: str
    trades: Mapping[str, str]  # the digest of each, by its id
    effects: Mapping[SettlementPeriod, SuspectEffect | None]
    drop: str = ""  # if the fault is the whole file's
    drop_version: str | None = None
    subject: str = ""  # the kind of trade or the column, if the settings can decide it
    weight: float = 0  # the most by which it moves a period's price, in £/MWh
    may_be_the_market: bool = False  # its price is no further than a market can jump
    move: MarketMove | None = None

    def ids_in(self, period: SettlementPeriod) -> Sequence[str]:
        """Return the ids of the suspect's trades in a period, or all of them if that is unknown."""
        effect = self.effects[period]
        return effect.ids if effect else list(self.trades)

    @property
    def text(self) -> str:
        """This is the reason and then the effect, as an operator reads them."""
        return f"{self.reason}. {self.effect}".strip()

    @property
    def effect(self) -> str:
        """This sentence gives the figures with and without the trades.

        It is empty if none is known.
        """
        them = "it" if len(self.trades) == 1 else "them"
        told = [
            f"{period} is {_describe_figures(each.counting)}, "
            f"against {_describe_figures(each.without)} without {them}"
            for period, each in sorted(self.effects.items())
            if each
        ]
        more = len(told) - _MOST_PERIODS_NAMED
        if more > 0:
            told[_MOST_PERIODS_NAMED:] = [f"and {count(more, 'more period')}"]
        return f"On the trades so far, {'; '.join(told)}." if told else ""


def trades_named(ids: Sequence[str], total: int | None = None) -> str:
    """Name trades in a message, as `trade A1` or as a count with the first few ids."""
    total = total or len(ids)
    return f"trade {listed(ids, 1)}" if total == 1 else f"{total:,} trades ({listed(ids, 3)})"


def pounds(price: float | Decimal) -> str:
    """Format a price for a message, such as `-£1,234.50`."""
    sign = "-" if price < 0 else ""
    return f"{sign}£{abs(price):,.2f}"


def _describe_figures(figures: Figures) -> str:
    """Put a period's price and volume, or its default, in words."""
    if figures.defaulted:
        return "a default to zero"
    return f"{pounds(figures.price)} on {figures.volume:,} MWh"
