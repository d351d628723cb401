"""From trades to each period's figures. Every figure that midp gives comes from here."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from midp.methodology.formula import Breakdown, Figures, Sums, market_index_data
from midp.methodology.periods import SettlementPeriod, efa_day, efa_span, periods_between
from midp.methodology.products import Product, Window
from midp.methodology.providers import Provider
from midp.methodology.rules import Rules, RuleSet
from midp.methodology.thresholds import liquidity_threshold
from midp.methodology.timebands import Timeband, timeband

# A lot's sums are whole numbers of these parts of a MWh and of a pound.
VOLUME_SCALE = 10**8
VALUE_SCALE = 10**12
_MICROSECOND = timedelta(microseconds=1)


class Lot(NamedTuple):
    """Trades in one contract that share a timeband in every period. One trade is a lot too."""

    traded_at: datetime
    trades: int
    volume: int  # over the whole window
    value: int


class Contract(NamedTuple):
    """A delivery window and its standing trades. It has none if all were reversed."""

    product: Product | None
    window: Window
    lots: list[Lot]


@dataclass(frozen=True)
class PeriodResult:
    """A period's figures, with all that they were worked out from."""

    provider: Provider
    period: SettlementPeriod
    figures: Figures
    breakdown: Breakdown
    rule_set: RuleSet
    liquidity_threshold: Decimal


def calculate(
    provider: Provider, contracts: Iterable[Contract], rules: Rules
) -> list[PeriodResult]:
    """A result for every period that a contract delivers in, oldest first."""
    delivering = defaultdict(list)
    for contract in contracts:
        for period in periods_between(*contract.window):
            delivering[period].append(contract)
    return [
        calculate_period(provider, period, delivering[period], rules)
        for period in sorted(delivering)
    ]


def calculate_period(
    provider: Provider, period: SettlementPeriod, contracts: Iterable[Contract], rules: Rules
) -> PeriodResult:
    rule_set = rules.in_force(period.day)
    breakdown = _break_down(period, contracts, rule_set.reference_time.of(period))
    threshold = liquidity_threshold(rule_set.thresholds, provider, period, rules.holidays)
    figures = market_index_data(breakdown, rule_set, threshold)
    return PeriodResult(provider, period, figures, breakdown, rule_set, threshold)


def _break_down(
    period: SettlementPeriod, contracts: Iterable[Contract], reference: datetime
) -> Breakdown:
    breakdown: dict[tuple[Product | None, Timeband | None], Sums] = {}
    for contract in contracts:
        share = _share(period, contract.window)
        by_band = defaultdict(list)
        for lot in contract.lots if share else ():
            by_band[timeband(lot.traded_at, reference)].append(lot)
        for band, lots in by_band.items():
            trades = sum(lot.trades for lot in lots)
            volume = share * Fraction(sum(lot.volume for lot in lots), VOLUME_SCALE)
            value = share * Fraction(sum(lot.value for lot in lots), VALUE_SCALE)
            if held := breakdown.get((contract.product, band)):
                trades, volume, value = (
                    trades + held.trades,
                    volume + held.volume,
                    value + held.value,
                )
            breakdown[contract.product, band] = Sums(trades, volume, value)
    return breakdown


def _share(period: SettlementPeriod, window: Window) -> Fraction:
    """The part of a contract's energy that is delivered in the period.

    A window that outruns its EFA day is no product. It is tallied in that day alone, so that a
    period's breakdown depends on one day's trades.
    """
    start, end = window
    inside = min(end, period.end, efa_span(efa_day(start))[1]) - max(start, period.start)
    return Fraction(max(inside // _MICROSECOND, 0), (end - start) // _MICROSECOND)
