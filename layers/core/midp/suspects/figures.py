"""Looks for the trades that distort a figure, in the periods that the screen leaves in doubt."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from itertools import groupby
from statistics import median
from typing import Any, NamedTuple

from midp.methodology.calculation import Contract, Lot, PeriodResult, calculate_period
from midp.methodology.periods import HOUR, SettlementPeriod, efa_day
from midp.methodology.products import Product
from midp.methodology.rules import Rules
from midp.methodology.timebands import timeband
from midp.output.phrases import printable
from midp.suspects.market import DeliverySeconds, OtherContracts, Quote, read_quotes
from midp.suspects.outliers import Outlier, PeriodVerdict, find_outliers
from midp.suspects.prices import NearbyMarket
from midp.suspects.sample import WeightedTrade
from midp.suspects.screen import AT_THE_STARTS, COUNTING, screen_periods
from midp.suspects.suspect import (
    DIGEST,
    OF_THE_DROP,
    Suspect,
    SuspectCheck,
    SuspectEffect,
    pounds,
    trades_named,
)
from midp.tables.database import Database
from midp.trades.provider_settings import SuspectLimits

# A file is suspect as a whole when this much of it is.
_MOST_OF_A_DROP, _LEAST_OF_A_DROP = 0.8, 3
# Past this many, a file's suspects of one kind are told as one.
_MOST_LISTED_SINGLY = 10
# A market in turmoil may jump by this many times its price, and these pounds more.
_MOST_OF_A_JUMP, _ANY_JUMP = 5, 60
_OUTWEIGHS = 3  # times their median effect, for one of them to be told singly all the same

_TRADES = f"""
SELECT period, trade_id, {DIGEST}, drop_name, drop_version, trade_time, delivery_start,
       delivery_end, product, price, volume_mwh
{COUNTING} AND {AT_THE_STARTS} ORDER BY period, trade_time, trade_id
"""
_OF_A_DROP = f"SELECT count(DISTINCT trade_id) {COUNTING} AND efa_day = $day AND {OF_THE_DROP}"


class _DropVersion(NamedTuple):
    """This identifies one upload of a file."""

    name: str
    version: str | None


_NO_DROP = _DropVersion("", None)


class _CountedTrade(NamedTuple):
    """This is a row of the ledger that counts in a period that is being judged."""

    id: str
    digest: str
    drop_name: str
    drop_version: str | None
    traded_at: datetime
    start: datetime
    end: datetime
    product: Product
    price: Decimal
    volume_mwh: Decimal

    @property
    def drop(self) -> _DropVersion:
        return _DropVersion(self.drop_name, self.drop_version)

    @property
    def hours(self) -> float:
        return (self.end - self.start) / HOUR

    @property
    def mw(self) -> float:
        return float(self.volume_mwh) / self.hours

    def sample(self, weight: float) -> WeightedTrade:
        """Return the trade in floats, with its weight in one period, for the checks to judge."""
        window = DeliverySeconds(self.start.timestamp(), self.end.timestamp())
        second = self.traded_at.timestamp() // 1
        return WeightedTrade(self.id, self.drop, window, second, float(self.price), self.mw, weight)

    @property
    def contract(self) -> Contract:
        """This is the trade as a contract of its own, from which a figure can be recalculated."""
        lot = Lot.of_trade(self.traded_at, self.price, self.volume_mwh)
        return Contract(Product(self.product), (self.start, self.end), [lot])


class ScreenedPeriod(NamedTuple):
    """This holds a period whose trades were looked at one by one, and the verdict on them."""

    result: PeriodResult
    trades: dict[WeightedTrade, _CountedTrade]
    verdict: PeriodVerdict


def distorting_trades(
    database: Database, results: Sequence[PeriodResult], rules: Rules, limits: SuspectLimits
) -> list[Suspect]:
    """Return the suspects among the trades of the table `ledger` that count in these results."""
    in_doubt = screen_periods(database, results, limits).in_doubt
    judged = judge_periods(database, results, in_doubt, limits)
    days = groupby(judged, lambda each: _day_of(each.result))
    return [
        each for day, periods in days for each in suspects_among(database, day, [*periods], rules)
    ]


def judge_periods(
    database: Database,
    results: Sequence[PeriodResult],
    starts: Collection[datetime],
    limits: SuspectLimits,
) -> list[ScreenedPeriod]:
    """Judge each trade of the periods with these starts, among results that have been screened."""
    priced = {each.period.start: each for each in results}
    rows = database.run(_TRADES, starts=[each.timestamp() for each in starts]) if starts else []
    judged = []
    for _, of_the_day in groupby(_by_period(rows).items(), lambda each: efa_day(each[0])):
        periods = dict(of_the_day)
        others = _other_contracts(database, periods)
        judged += [_judge(priced[start], periods[start], others, limits) for start in periods]
    return judged


def confirmed_trades(
    periods: Sequence[ScreenedPeriod], ids: Collection[str], limits: SuspectLimits
) -> set[str]:
    """Return those of these trades that later ones have followed, and that are no longer far."""
    followed, far = set(), set()
    for _, trades, verdict in periods:
        for trade in (each for each in trades if each.id in ids):
            if trade in verdict.far:
                far.add(trade.id)
            elif verdict.sound.is_confirmed(trade, limits):
                followed.add(trade.id)
    return followed - far


def _day_of(result: PeriodResult) -> date:
    """Return the EFA day of a result's period."""
    return efa_day(result.period.start)


def _by_period(rows: list[tuple[Any, ...]]) -> dict[datetime, list[_CountedTrade]]:
    """Group the rows of the query `_TRADES` as trades, by their period's start."""
    periods = groupby(rows, lambda row: row[0])
    return {start: [_CountedTrade(*row[1:]) for row in its_rows] for start, its_rows in periods}


def _other_contracts(database: Database, starts: Collection[datetime]) -> NearbyMarket:
    """Return a function that gives the prices of the contracts near a delivery window.

    It reads the market around these periods only when it is first called.
    """

    @cache
    def quotes() -> list[Quote]:
        return read_quotes(database, starts)

    return cache(lambda window: OtherContracts(quotes(), window))


def _judge(
    result: PeriodResult, trades: list[_CountedTrade], others: NearbyMarket, limits: SuspectLimits
) -> ScreenedPeriod:
    """Weigh one period's trades, and find the outliers among those that have a weight."""
    rule_set = result.rule_set
    reference = rule_set.reference_time.of(result.period)
    samples = {
        each.sample(float(weight)): each
        for each in trades
        if (weight := rule_set.weight(each.product, timeband(each.traded_at, reference)))
    }
    return ScreenedPeriod(result, samples, find_outliers(list(samples), others, limits))


def suspects_among(
    database: Database, day: date, periods: Sequence[ScreenedPeriod], rules: Rules
) -> Iterator[Suspect]:
    """Yield the suspects in these periods of one EFA day, grouped by the drop they came in."""
    found = [
        (each.trades[sample], how)
        for each in periods
        for sample, how in each.verdict.suspects.items()
    ]
    # A block is told of as it is in the period that it moves most.
    far = dict(sorted(found, key=lambda each: each[1].move))
    alike = defaultdict(list)
    for trade in sorted(far, key=lambda each: (-far[each].move, each.id)):
        alike[far[trade].check, trade.drop].append(trade)

    def size_of(drop: _DropVersion) -> int:
        """Count the drop's trades that count in this day's figures."""
        return int(database.one(_OF_A_DROP, day=day, name=drop.name, version=drop.version)[0])

    def suspect(
        check: SuspectCheck, trades: list[_CountedTrade], reason: str, drop: _DropVersion = _NO_DROP
    ) -> Suspect:
        """Build one suspect of these trades, with their effect on each period."""
        named = {each.id: each.digest for each in trades}
        effects = dict(_effects(periods, set(trades), rules))
        moves = [float(abs(e.counting.price - e.without.price)) for e in effects.values()]
        how = far[trades[0]]
        weight = max(how.move, *moves)
        gap = abs(float(trades[0].price) - (how.usual or 0))
        could_be = (
            check is SuspectCheck.PRICE and gap < _MOST_OF_A_JUMP * abs(how.usual or 0) + _ANY_JUMP
        )
        return Suspect(
            check, day, reason, named, effects, *drop, weight=weight, may_be_the_market=could_be
        )

    for (check, drop), trades in alike.items():
        if len(trades) >= _LEAST_OF_A_DROP and len(trades) >= _MOST_OF_A_DROP * size_of(drop):
            reason = f"{printable(drop.name)} may be in the wrong unit: {_describe(trades, far)}"
            yield suspect(SuspectCheck.UNIT, trades, reason, drop)
        else:
            for some in _group_for_reporting(trades, far):
                yield suspect(check, some, _describe(some, far))


def _group_for_reporting(
    trades: list[_CountedTrade], far: dict[_CountedTrade, Outlier]
) -> list[list[_CountedTrade]]:
    """Split one drop's outliers, given heaviest first, into groups that each make a suspect.

    A few are one each. Many make a single suspect, apart from any that far outweighs the rest.
    """
    if len(trades) <= _MOST_LISTED_SINGLY:
        return [[each] for each in trades]
    heavy = _OUTWEIGHS * median(far[each].move for each in trades)
    singly = [[each] for each in trades[:_MOST_LISTED_SINGLY] if far[each].move > heavy]
    return [*singly, trades[len(singly) :]]


def _effects(
    periods: Sequence[ScreenedPeriod], suspects: set[_CountedTrade], rules: Rules
) -> Iterator[tuple[SettlementPeriod, SuspectEffect]]:
    """Yield each period that these trades count in, with its figures with and without them."""
    for result, trades, _ in periods:
        if ids := [each.id for each in trades.values() if each in suspects]:
            others = [each.contract for each in trades.values() if each not in suspects]
            without = calculate_period(result.provider, result.period, others, rules)
            yield result.period, SuspectEffect(result.figures, without.figures, ids)


def _describe(trades: list[_CountedTrade], far: dict[_CountedTrade, Outlier]) -> str:
    """Say in words how these trades' price or size differs from the other trades'."""
    check, usual, _ = far[trades[0]]
    is_price = check is SuspectCheck.PRICE
    write = pounds if is_price else lambda mw: f"{round(mw, 3):,.10g} MW"
    value = median(float(each.price) if is_price else each.mw for each in trades)
    verb = f"{'is' if len(trades) == 1 else 'are typically'} {'at' if is_price else 'for'}"
    others = "which is beyond the provider's limit"
    if usual is not None:
        others = f"where the period's other trades are around {write(usual)}"
    return f"{trades_named([each.id for each in trades])} {verb} {write(value)}, {others}"
