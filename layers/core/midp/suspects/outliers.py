"""Finds which of a period's trades are far from the others, and matter to its figure.

Medians are used throughout, so that several wrong trades do not hide each other.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from statistics import median, median_low
from typing import NamedTuple

from midp.suspects.market import MINUTE
from midp.suspects.prices import (
    ENLARGING_FACTORS,
    NearbyMarket,
    PeriodPrices,
    far_in_price,
    looks_mistyped,
)
from midp.suspects.sample import LIQUID_MW, LIQUID_TRADES, WeightedTrade
from midp.suspects.suspect import SuspectCheck
from midp.trades.provider_settings import SuspectLimits

_LEAST_SHARE = 0.2  # of the volume, for a large trade to matter
_SIZE_FACTOR = 10  # times the median size
_LEAST_OF_A_DROP = 3  # trades, for it to be judged as a whole
_EDGE = 15  # trades at the start or end of a drop, which give its price there
_ABRUPT = 5  # times the price at which the drop before left off


class Outlier(NamedTuple):
    """This says how a trade is far from the others, and how much that moves the index."""

    check: SuspectCheck  # price or size
    usual: float | None  # the going price or the median size, if there are others to go by
    move: float  # of the index in £/MWh, if the trade were left out or had the going price


class PeriodVerdict(NamedTuple):
    """This sorts a period's trades into suspects, harmless outliers and sound trades."""

    suspects: Mapping[WeightedTrade, Outlier]
    far: Collection[WeightedTrade]  # these, and any others that are far but do not matter
    sound: PeriodPrices  # the rest


def find_outliers(
    trades: Sequence[WeightedTrade], others: NearbyMarket, limits: SuspectLimits
) -> PeriodVerdict:
    """Find the outliers in price or size among a period's trades, given oldest first."""
    of_wrong_drops = _in_another_unit(trades, others, limits)
    far = of_wrong_drops | _over_the_limits(trades, others, limits)
    rest = [each for each in trades if each not in far]
    far |= dict.fromkeys(_far_in_size(rest, limits), SuspectCheck.SIZE)
    far |= dict.fromkeys(far_in_price(rest, others, limits), SuspectCheck.PRICE)

    rest = [each for each in trades if each not in far]
    sound = PeriodPrices(rest, others)
    if not rest:
        weighted = sum(each.mw * each.weight for each in far)
        alone = {
            each: Outlier(check, None, abs(each.price) * each.mw * each.weight / weighted)
            for each, check in far.items()
        }
        return PeriodVerdict(alone, far, sound)
    if not far:
        return PeriodVerdict({}, far, sound)
    effects = _OutlierImpact(rest, {each: sound.going_price(each) for each in far}, limits)
    found = effects.those_that_matter(far)
    drops = {each.drop for each in found}
    found += [each for each in of_wrong_drops if each.drop in drops]
    usual_size = median(each.mw for each in rest)
    suspects = {
        each: Outlier(
            far[each],
            effects.going[each] if far[each] is SuspectCheck.PRICE else usual_size,
            effects.move([each], far[each]),
        )
        for each in found
    }
    return PeriodVerdict(suspects, far, sound)


def _over_the_limits(
    trades: Sequence[WeightedTrade], others: NearbyMarket, limits: SuspectLimits
) -> dict[WeightedTrade, SuspectCheck]:
    """Return the trades that pass the provider's highest price or size, and which.

    A high price is let off if it is within twice the going price, which `others` helps to find.
    """
    found = {each: SuspectCheck.SIZE for each in trades if each.mw > limits.highest_mw}
    over = [each for each in trades if abs(each.price) > limits.highest_price]
    believable = [each for each in trades if abs(each.price) <= limits.highest_price]
    if over and believable:
        # In a true shortage, the dearest trades may pass the limit.
        prices = PeriodPrices(believable, others)
        over = [each for each in over if abs(each.price) > 2 * abs(prices.going_price(each))]
    return found | dict.fromkeys(over, SuspectCheck.PRICE)


def _in_another_unit(
    trades: Sequence[WeightedTrade], others: NearbyMarket, limits: SuspectLimits
) -> dict[WeightedTrade, SuspectCheck]:
    """Return the trades of any drop whose prices or sizes all seem to be in a wrong unit.

    Each drop has one vote on what is usual, however large it is.
    """
    drops = defaultdict(list)
    for each in trades:
        drops[each.drop].append(each)
    voters = [each for each in drops.values() if len(each) >= _LEAST_OF_A_DROP]
    if len(voters) < 2:
        return {}
    sizes = [median(each.mw for each in drop) for drop in voters]
    most = max(200 * _median_by_magnitude(sizes), limits.large_mw)
    large = [drop for drop, size in zip(voters, sizes, strict=True) if size > most]
    prices = [_median_price(drop) for drop in voters]
    usual = prices.index(_median_by_magnitude(prices))
    dear = [
        *_drops_with_price_leaps(voters[usual:], others, limits),
        *_drops_with_price_leaps([drop[::-1] for drop in voters[usual::-1]], others, limits),
    ]
    found = {each: SuspectCheck.SIZE for drop in large for each in drop}
    return found | {each: SuspectCheck.PRICE for drop in dear for each in drop}


def _drops_with_price_leaps(
    drops: Sequence[list[WeightedTrade]], others: NearbyMarket, limits: SuspectLimits
) -> Iterator[list[WeightedTrade]]:
    """Yield each drop whose prices start at a multiple of where the last sound one left off.

    A market may also rise tenfold, but it passes through the prices between.
    """
    sound = drops[0]
    for last, drop in pairwise(drops):
        left_off, began = _median_price(sound[-_EDGE:]), _median_price(drop[:_EDGE])
        pairs = (began, left_off), (_median_price(drop), _median_price(sound))
        is_multiple = any(looks_mistyped(*pair, limits, ENLARGING_FACTORS) for pair in pairs)
        leaps = is_multiple and abs(began) >= _ABRUPT * abs(left_off)
        since, until = sorted((last[-1].time, drop[0].time))
        if leaps and last is sound:
            # This period may not have traded meanwhile, while others did at the prices between.
            part_way = left_off + (began - left_off) / 3
            leaps = not others(drop[0].window).reached(left_off, part_way, since, until - MINUTE)
        if leaps:
            yield drop
        else:
            sound = drop


def _median_price(trades: Sequence[WeightedTrade]) -> float:
    """Return the trades' median price."""
    return median(each.price for each in trades)


def _far_in_size(trades: Sequence[WeightedTrade], limits: SuspectLimits) -> list[WeightedTrade]:
    """Return the trades that are large, and many times the period's median size."""
    if not trades:
        return []
    # One other trade is little to go by.
    times = _SIZE_FACTOR if len(trades) > 2 else _SIZE_FACTOR**2 / 2
    least = times * median_low(each.mw for each in trades)
    large = sorted((each for each in trades if each.mw >= least), key=lambda each: -each.mw)
    taken = sum(each.mw >= limits.large_mw for each in large)
    # So is one that outweighs all the smaller trades together, if those make a liquid period.
    left = sum(each.mw for each in trades)
    for place, each in enumerate(large, start=1):
        left -= each.mw
        if each.mw >= left >= LIQUID_MW and len(trades) - place >= LIQUID_TRADES:
            taken = max(taken, place)
    return large[:taken]


class _OutlierImpact:
    """This estimates what far trades do to the figure that the rest would give."""

    def __init__(
        self,
        rest: Sequence[WeightedTrade],
        going: Mapping[WeightedTrade, float],
        limits: SuspectLimits,
    ) -> None:
        self.going, self._limits = going, limits
        self._weighted = sum(each.mw * each.weight for each in rest)
        self._price = sum(each.price * each.mw * each.weight for each in rest) / self._weighted
        self._volume = sum(each.mw for each in rest)

    def move(self, some: Collection[WeightedTrade], check: SuspectCheck) -> float:
        """Return how far these trades move the index.

        After a spike a wrong price may lie near the index, and yet hold it far from the truth.
        """
        pull = abs(sum((each.price - self._price) * each.mw * each.weight for each in some))
        if check is SuspectCheck.PRICE:
            error = sum((each.price - self.going[each]) * each.mw * each.weight for each in some)
            pull = max(abs(error), min(pull, 2 * abs(error)))
        return pull / (self._weighted + sum(each.mw * each.weight for each in some))

    def those_that_matter(self, far: Mapping[WeightedTrade, SuspectCheck]) -> list[WeightedTrade]:
        """Return the far trades that move the figure enough to report.

        A trade may do so alone, or with others that are plainly wrong in the same way.
        """
        alike = defaultdict(list)
        for each, check in far.items():
            alike[check, check is SuspectCheck.PRICE and each.price > self.going[each]].append(each)
        found = []
        for (check, _), group in alike.items():
            found += [each for each in group if self._matter([each], check)]
            lesser = [each for each in group if not self._matter([each], check)]
            if check is SuspectCheck.PRICE:
                lesser = list(filter(self._is_plainly_wrong, lesser))
            found += lesser if self._matter(lesser, check) else []
        return found

    def _is_plainly_wrong(self, trade: WeightedTrade) -> bool:
        """Return whether the trade is at least `price_gap` from the going price."""
        return abs(trade.price - self.going[trade]) >= self._limits.price_gap

    def _matter(self, some: Collection[WeightedTrade], check: SuspectCheck) -> bool:
        """Return whether these trades together move the price, or swell the volume, enough."""
        swells = sum(each.mw for each in some) >= _LEAST_SHARE * self._volume
        return self.move(some, check) >= self._limits.price_move or (
            swells and check is SuspectCheck.SIZE
        )


def _median_by_magnitude(values: Collection[float]) -> float:
    """Return the median by size. Of two it is the smaller, since most slips enlarge a number."""
    return sorted(values, key=abs)[(len(values) - 1) // 2]
