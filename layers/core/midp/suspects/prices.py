"""Finds which of a period's trades are far from the going price when they were made.

On a volatile day a period's median says little, so a trade is judged by those made around it.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from itertools import pairwise
from math import inf
from statistics import median, quantiles
from typing import NamedTuple

from midp.suspects.market import MINUTE, MOST_OF_THE_WAY, DeliverySeconds, OtherContracts
from midp.suspects.sample import WeightedTrade, is_liquid
from midp.trades.provider_settings import SuspectLimits

LIQUID_GAP = 1 / 3  # of `price_gap`
# What a misplaced point or pence for pounds multiplies a price by, and then the other slips.
ENLARGING_FACTORS = (10, 100, 1000)
SLIP_FACTORS = (*ENLARGING_FACTORS, -1, 0.1, 0.01, 0.001)
_DEVIATIONS = 8  # from the median, in median absolute deviations
_PULL_FACTOR = 10  # times the pull on the price that nine in ten trades do not pass
_GROSS = 5  # times the going price, a gap that no scatter explains
LEAST_PEERS = 4  # other trades in a contract, for it to have a price of its own
_MOST_NEIGHBOURS, _LEAST_NEIGHBOURS = 10, 3  # on each side, in time
_RECENT = 5 * MINUTE
_SCATTER_TRADES = 50  # on each side, that show how widely prices scatter
# Prices that scatter evenly range over about this many times the lower quartile of their steps.
NOISE_FACTOR, LEAST_STEPS = 8, 20
_NEAR_TENFOLD = 7
_LEAST_SHARE_OF_PRICE = 1 / 4
_SWING_FACTOR = 1.25
_FOLLOWERS, _FOLLOWED_WITHIN = 3, 20 * MINUTE

NearbyMarket = Callable[[DeliverySeconds], OtherContracts]


class Tick(NamedTuple):
    """A tick is the median price of one second's trades, so that one order has one vote."""

    time: float
    price: float


class PriceCentre(NamedTuple):
    """This holds some prices' median, and their median absolute deviation from it."""

    level: float
    deviation: float


class GoingPrice(NamedTuple):
    """This is what a contract was trading at around one time."""

    levels: Sequence[float]  # one, or several if it was on the move
    deviation: float
    is_fresh: bool  # it was trading within minutes

    def nearest_to(self, price: float) -> float:
        """Return the price within the range of `levels` that is nearest to this one."""
        return min(max(price, min(self.levels)), max(self.levels))


class PriceHistory:
    """This holds some trades in the order they were made, by which to judge any one trade."""

    def __init__(self, trades: Sequence[WeightedTrade], others: NearbyMarket) -> None:
        self._trades, self._others = trades, others
        seconds = defaultdict(list)
        for each in trades:
            seconds[each.time].append(each.price)
        self._ticks = [Tick(time, median(prices)) for time, prices in seconds.items()]
        self._times = list(seconds)

    @cached_property
    def noise(self) -> float:
        """How far prices range by chance, judged by the steps from one second's trade to the next.

        A few neighbours may agree by luck, so on a scattered day they would make some trades look
        wrong. Neither a market on the move nor a run of slips lengthens the shorter steps.
        """
        pairs = (pair for pair in pairwise(self._trades) if pair[0].time != pair[1].time)
        steps = sorted(abs(later.price - earlier.price) for earlier, later in pairs)
        if len(steps) < LEAST_STEPS:
            return 0
        # Slips that alternate with sound trades lengthen every step, but widen only one side.
        low, middle, high = quantiles(each.price for each in self._trades)
        return NOISE_FACTOR * min(steps[len(steps) // 4], middle - low, high - middle)

    def going_price(self, trade: WeightedTrade) -> GoingPrice:
        """Estimate the going price when a trade was made, from the trades around it."""
        before, after = self._around(trade)
        if len(before) + len(after) < _LEAST_NEIGHBOURS:
            prices = [each.price for each in self._trades if each is not trade] or [trade.price]
            level, deviation = median_and_deviation(prices)
            return GoingPrice(
                [level], deviation, is_fresh=self._ticks[0].time == self._ticks[-1].time
            )
        near = [*before, *after]
        level, deviation = median_and_deviation([each.price for each in near])
        levels = [level]
        # Trades that follow a jump confirm it, before there are enough to outvote the earlier.
        if _MOST_NEIGHBOURS // 2 <= len(after) < len(before):
            levels.append(median(each.price for each in after))
        is_fresh = max(trade.time - near[0].time, near[-1].time - trade.time) <= _RECENT
        if not is_fresh:
            # Few trades are recent, so bring each up to date by what other contracts have done.
            change = self._others(trade.window).change
            moved = median_and_deviation(
                [each.price + change(each.time, trade.time) for each in near]
            )
            levels.append(moved.level)
            deviation = min(deviation, moved.deviation)
        return GoingPrice(levels, deviation, is_fresh)

    def _around(self, trade: WeightedTrade) -> tuple[list[Tick], list[Tick]]:
        """Return the nearest ticks before a trade, and the nearest after it."""
        times, time = self._times, trade.time
        end, start = bisect_left(times, time), bisect_right(times, time)
        earlier = _clamped(end - bisect_left(times, time - _RECENT))
        later = _clamped(bisect_right(times, time + _RECENT) - start)
        return self._ticks[max(end - earlier, 0) : end], self._ticks[start : start + later]

    def stands_out(
        self, trade: WeightedTrade, going: GoingPrice, least: float, liquid: bool
    ) -> bool:
        """Return whether a price is at least `least` off, and far beyond the usual scatter.

        The scatter is that of the nearest trades, and of a hundred or so. In a liquid period it is
        also enough to be beyond the noise, and to pull the index far harder than the others do.
        """
        place = bisect_left(self._trades, trade.time, key=lambda each: each.time)
        wider = self._trades[max(place - _SCATTER_TRADES, 0) : place + _SCATTER_TRADES]
        level, deviation = median_and_deviation([each.price for each in wider])
        gap = min(abs(trade.price - each) for each in (level, going.nearest_to(trade.price)))
        pulls = sorted(abs(each.price - level) * each.mw for each in wider)
        heavy = _PULL_FACTOR * pulls[len(pulls) * 9 // 10] if liquid and gap >= self.noise else inf
        scatter = max(deviation, going.deviation)
        return gap >= least and (gap >= _DEVIATIONS * scatter or gap * trade.mw >= heavy)

    def is_followed(self, trade: WeightedTrade) -> bool:
        """Return whether the next trades, or else other contracts, neared this trade's price."""
        before, _ = self._around(trade)
        level = median([each.price for each in before] or [trade.price])
        gap, until = trade.price - level, trade.time + _FOLLOWED_WITHIN
        later = self._ticks[
            bisect_right(self._times, trade.time) : bisect_right(self._times, until)
        ]
        changes = [each.price - level for each in later[: 2 * _MOST_NEIGHBOURS]]
        if len(changes) < _FOLLOWERS and before:
            change = self._others(trade.window).change
            times = (trade.time + minutes * MINUTE for minutes in (2, 5, 10, 15))
            changes += [change(before[len(before) // 2].time, time) for time in times]
        return sum(each * gap >= gap * gap * MOST_OF_THE_WAY for each in changes) >= _FOLLOWERS


class PeriodPrices:
    """This holds the trades of a period that are not in doubt, to judge a price against."""

    def __init__(self, trades: Sequence[WeightedTrade], others: NearbyMarket) -> None:
        self._trades, self._others = trades, others

    @cached_property
    def _own(self) -> dict[DeliverySeconds, PriceHistory]:
        """This has a history for each contract with enough trades.

        A block is priced for all its hours, and not only for this period.
        """
        contracts = defaultdict(list)
        for each in self._trades:
            contracts[each.window].append(each)
        return {
            window: PriceHistory(own, self._others)
            for window, own in contracts.items()
            if len(own) > LEAST_PEERS
        }

    @cached_property
    def _all(self) -> PriceHistory:
        """This is the history of all the period's trades, whatever their contract."""
        return PriceHistory(self._trades, self._others)

    def _history_for(self, trade: WeightedTrade) -> PriceHistory:
        """Return the history of the trade's contract, or the period's if that has few trades."""
        return self._own.get(trade.window) or self._all

    def going_price(self, trade: WeightedTrade) -> float:
        """Return the going price when this trade was made."""
        return self._history_for(trade).going_price(trade).levels[-1]

    def is_far(self, trade: WeightedTrade, limits: SuspectLimits, liquid: bool) -> bool:
        """Return whether a trade is further from the going price than the market explains."""
        history = self._history_for(trade)
        going = history.going_price(trade)
        level = going.nearest_to(trade.price)
        gap = abs(trade.price - level)
        if gap < limits.price_gap * LIQUID_GAP:
            return False
        is_clear = (
            gap >= max(limits.price_gap, history.noise) and gap > _DEVIATIONS / 2 * going.deviation
        )
        latest = going.levels[-1]
        is_slip = looks_mistyped(trade.price, latest, limits) or _is_tenfold(
            trade.price, latest, limits
        )
        if is_clear and is_slip and gap >= abs(trade.price - latest) / 3:
            return True
        if not going.is_fresh and self._is_a_slip_of_the_market(trade, going, limits):
            return True
        if liquid:
            least = limits.price_gap * (LIQUID_GAP if trade.window in self._own else 1)
            least = max(least, abs(level) * _LEAST_SHARE_OF_PRICE)
        else:
            least = max(limits.price_gap, 2 * abs(level))
        is_gross = is_clear and gap >= _GROSS * max(abs(level), limits.price_gap)
        if not is_gross and not (gap >= least and history.stands_out(trade, going, least, liquid)):
            return False
        scatter = self._scatter_of_a_swing(trade, limits)
        is_in_the_dark = not going.is_fresh and (scatter or not liquid)
        return gap >= scatter and not (is_in_the_dark and self._is_matched(trade, level))

    def is_confirmed(self, trade: WeightedTrade, limits: SuspectLimits) -> bool:
        """Return whether later trades went to this price, or the market soon went as far."""
        gap = abs(trade.price - self.going_price(trade))
        is_in_a_swing = gap < self._scatter_of_a_swing(trade, limits)
        return is_in_a_swing or self._history_for(trade).is_followed(trade)

    def _scatter_of_a_swing(self, trade: WeightedTrade, limits: SuspectLimits) -> float:
        """Return how widely honest prices scatter because the market is swinging, or else 0."""
        swing = self._others(trade.window).swing(trade.time)
        return swing * _SWING_FACTOR if swing >= limits.price_gap else 0

    def _is_a_slip_of_the_market(
        self, trade: WeightedTrade, going: GoingPrice, limits: SuspectLimits
    ) -> bool:
        """Return whether a price is tenfold what other contracts have fallen to.

        This catches a mistyped price that looks right beside its own contract's stale trades.
        """
        level = self._others(trade.window).level_at(trade.time)
        if level is None or abs(going.levels[0]) < abs(level) + limits.price_gap:
            return False
        return _is_tenfold(trade.price, level, limits) and not self._is_matched(trade, level)

    def _is_matched(self, trade: WeightedTrade, level: float) -> bool:
        """Return whether another contract went most of the way to this price at about that time."""
        span = trade.time - _FOLLOWED_WITHIN, trade.time + _FOLLOWED_WITHIN
        return self._others(trade.window).reached(level, trade.price, *span)


def far_in_price(
    trades: Sequence[WeightedTrade], others: NearbyMarket, limits: SuspectLimits
) -> list[WeightedTrade]:
    """Return those of a period's trades, given in the order they were made, whose price is far."""
    prices = [each.price for each in trades]
    if len(prices) < 3:
        return _far_of_two(trades, others, limits)
    spread, weighted = max(prices) - min(prices), [each.mw * each.weight for each in trades]
    if spread < limits.price_gap and spread * max(weighted) < limits.price_move * sum(weighted):
        return []  # no one of them could matter
    centre, liquid = median(prices), is_liquid(trades)
    everything = PeriodPrices(trades, others)

    def is_doubted(trade: WeightedTrade) -> bool:
        """Return whether a trade's price looks wrong beside all the period's trades."""
        # In a steady market, not even a long run of slips is taken for the going price.
        is_slip = looks_mistyped(trade.price, centre, limits)
        if is_slip and others(trade.window).swing(trade.time) < limits.price_gap:
            return True
        return everything.is_far(trade, limits, liquid)

    doubted = list(filter(is_doubted, trades))
    if not doubted:
        return []
    # Wrong trades must neither vouch for each other nor make their neighbours look wrong.
    set_aside = set(doubted)
    rest = PeriodPrices([each for each in trades if each not in set_aside] or trades, others)
    return [each for each in doubted if rest.is_far(each, limits, liquid)]


def _far_of_two(
    trades: Sequence[WeightedTrade], others: NearbyMarket, limits: SuspectLimits
) -> list[WeightedTrade]:
    """Return the dearer of a period's only two trades, if it looks like the other mistyped."""
    if len(trades) < 2:
        return []
    usual, other = sorted(trades, key=lambda each: abs(each.price))
    if not looks_mistyped(other.price, usual.price, limits, ENLARGING_FACTORS):
        return []
    moved = others(other.window).change(usual.time, other.time)
    return [other] if abs(moved) < abs(other.price - usual.price) / 3 else []


def looks_mistyped(
    price: float, usual: float, limits: SuspectLimits, factors: Sequence[float] = SLIP_FACTORS
) -> bool:
    """Return whether a price is about the usual one times one of `factors`, as if mistyped.

    Near zero any price may be, so none is.
    """
    if abs(price - usual) < limits.price_gap or abs(usual) < limits.price_gap / 4:
        return False
    return any(abs(price / factor - usual) <= abs(usual) / 4 for factor in factors)


def _is_tenfold(price: float, usual: float, limits: SuspectLimits) -> bool:
    """Return whether a price is roughly ten times the usual one, or more.

    The margin allows for a market on the move.
    """
    return abs(usual) >= limits.price_gap / 4 and price / usual >= _NEAR_TENFOLD


def median_and_deviation(prices: Collection[float]) -> PriceCentre:
    """Return the median, and the median absolute deviation from it."""
    centre = median(prices)
    return PriceCentre(centre, median([abs(each - centre) for each in prices]))


def _clamped(recent: int) -> int:
    """Limit a count of recent ticks to the least and most neighbours that are used."""
    return min(max(recent, _LEAST_NEIGHBOURS), _MOST_NEIGHBOURS)
