"""The price formula (MIDS A1.3), in exact fractions."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from midp.methodology.products import Product
from midp.methodology.rules import RuleSet
from midp.methodology.timebands import Timeband

PRICE_PLACES = 2
VOLUME_PLACES = 3


class Sums(NamedTuple):
    """What some trades deliver in one period."""

    trades: int
    volume: Fraction  # Σ V, in MWh
    value: Fraction  # Σ P·V, in pounds


# A period's trades by product and timeband. None is no product, or no timeband.
Breakdown = Mapping[tuple[Product | None, Timeband | None], Sums]


@dataclass(frozen=True)
class Figures:
    """A period's Market Index Data, rounded as it is submitted."""

    price: Decimal
    volume: Decimal
    traded_price: Decimal
    traded_volume: Decimal

    @property
    def index(self) -> tuple[Decimal, Decimal]:
        """The Market Index Price and Volume: the two figures that settlement uses."""
        return self.price, self.volume

    @property
    def defaulted(self) -> bool:
        return self.volume == 0


def market_index_data(
    breakdown: Breakdown, rules: RuleSet, liquidity_threshold: Decimal
) -> Figures:
    weighted_value = weighted_volume = traded_volume = Fraction(0)
    for (product, band), sums in breakdown.items():
        weight = rules.weight(product, band)
        if weight > 0:
            weighted_value += sums.value * Fraction(weight)
            weighted_volume += sums.volume * Fraction(weight)
            traded_volume += sums.volume
    traded_price = weighted_value / weighted_volume if weighted_volume else Fraction(0)

    traded = rounded(traded_price, PRICE_PLACES), rounded(traded_volume, VOLUME_PLACES)
    index = NO_TRADES.index if Fraction(liquidity_threshold) > traded_volume else traded
    return Figures(*index, *traded)


def market_price(submitted: list[Figures]) -> Fraction | None:
    """The price that settlement takes from all providers (BSC Section T); None with no volume."""
    volume = sum(Fraction(each.volume) for each in submitted)
    value = sum(Fraction(each.price) * Fraction(each.volume) for each in submitted)
    return Fraction(value, volume) if volume else None


def rounded(exact: Fraction, places: int) -> Decimal:
    """Halves go away from zero. Working in integers, the result is never -0."""
    units = int(abs(exact) * 10**places + Fraction(1, 2))
    return Decimal(f"{-units if exact < 0 else units}E-{places}")


NO_TRADES = Figures(Decimal("0.00"), Decimal("0.000"), Decimal("0.00"), Decimal("0.000"))
