"""Picks out, in SQL, the few periods whose trades are worth judging one by one.

The first pass goes by the distance from the index, and clears a calm or an evenly scattered period.
The second follows the price through each of the rest, and clears a dear or a wandering one.
`find_outliers` has the last word, but sees nothing that is cleared here. So a limit that is
lowered there must be lowered here too.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import datetime
from typing import NamedTuple

from midp.methodology.calculation import PeriodResult
from midp.methodology.periods import HALF_HOUR, HOUR, efa_day
from midp.methodology.products import catalogue
from midp.suspects.prices import LEAST_PEERS, LEAST_STEPS, LIQUID_GAP, NOISE_FACTOR, SLIP_FACTORS
from midp.suspects.sample import LIQUID_MW
from midp.tables.database import Database
from midp.trades.provider_settings import SuspectLimits

_PRICED = {
    "period": "TIMESTAMP",
    "delivery_start": "TIMESTAMP",
    "delivery_end": "TIMESTAMP",
    "product": "VARCHAR",
    "opens": "TIMESTAMP",
    "index_price": "DOUBLE",
    "hours": "DOUBLE",
    "all_mw": "DOUBLE",
}
# Each trade of `ledger`, once for each screened period that it counts in.
COUNTING = """
FROM ledger JOIN priced USING (delivery_start, delivery_end, product)
WHERE status = 'active' AND trade_time BETWEEN opens AND period
"""
AT_THE_STARTS = "epoch(period) IN (SELECT unnest($starts))"
_SIZED = "price::DOUBLE AS price, volume_mwh::DOUBLE / hours AS mw, mw / all_mw AS share"
_QUARTERS = [0.25, 0.5, 0.75]
# The narrower side, since wrong prices widen only one, even if they are half of all.
_SCATTER = "least(quartiles[2] - quartiles[1], quartiles[3] - quartiles[2])"
_THIN = 100  # trades in a period
_STRETCH = 9  # seconds with a trade. It is odd, so that two rival prices cannot tie.

_BY_EXTREMES = f"""
WITH trades AS (
    SELECT period, index_price, trade_time, {_SIZED}, abs(price::DOUBLE - index_price) AS gap
    {COUNTING}
),
periods AS (
    SELECT period, max(gap) AS widest, max(price) - min(price) AS spread,
           -- Of the first trades only, or a long climb would pass for scatter.
           list_aggregate(min_by(price, trade_time, 200), 'quantile_disc', {_QUARTERS})
           AS quartiles,
           bool_or(gap >= $price_gap * {LIQUID_GAP / 2} AND gap * share >= $price_move / 2
                   OR gap >= $price_gap * 0.75 AND gap * share >= $price_move / 8
                   OR abs(index_price) > $highest_price
                   OR mw >= least($large_mw, $highest_mw) OR mw >= {LIQUID_MW} AND share >= 0.04
           ) AS has_heavy_trade
    FROM trades GROUP BY period
)
SELECT period,
       has_heavy_trade OR widest >= greatest($price_gap * 2, 3.5 * {_SCATTER}) AS is_unclear,
       spread >= $price_gap AS is_wide
FROM periods WHERE has_heavy_trade OR widest >= $price_gap * 2
"""


def _looks_like_a_slip(usual: str) -> str:
    """Return SQL that is true of any `price` that prices.py could take for `usual` mistyped."""
    slips = (f"abs(price / {each} - {usual}) <= abs({usual}) * 0.3" for each in SLIP_FACTORS)
    return f"""if(abs(price - {usual}) >= greatest($price_gap * 0.9, noise),
                  abs({usual}) >= $price_gap / 5 AND (price / {usual} >= 6 OR {" OR ".join(slips)}),
                  false)"""


_BY_NEIGHBOURS = f"""
WITH counted AS (
    SELECT period, hash(period, delivery_start, delivery_end) AS contract, index_price, {_SIZED},
           epoch_ms(trade_time) // 1000 AS second
    {COUNTING} AND {AT_THE_STARTS}
),
-- One trade, drawn by lot, votes for each second, so that an order's many fills have one vote.
trades AS MATERIALIZED (
    SELECT * EXCLUDE (second), (dense_rank() OVER in_turn - 1) // {_STRETCH} AS stretch,
           second IS DISTINCT FROM lag(second) OVER by_lot AS votes,
           abs(price - lag(price) OVER by_lot) AS step
    FROM counted
    WINDOW in_turn AS (PARTITION BY contract ORDER BY second),
           by_lot AS (PARTITION BY contract ORDER BY second, hash(second, price))
),
periods AS (
    SELECT period, size, quartiles[2] AS centre, {_SCATTER} AS scatter,
           sizes[1] AS small_mw, sizes[2] AS usual_mw, sizes[3] AS big_mw
    FROM (SELECT period, count(*) AS size, quantile_disc(price, {_QUARTERS}) AS quartiles,
                 quantile_disc(mw, [0.05, 0.5, 0.85]) AS sizes
          FROM trades GROUP BY period)
),
contracts AS (
    SELECT period, contract, quantile_disc(step, 0.25) AS short_step,
           quantile_disc(price, {_QUARTERS}) AS quartiles, count(step) AS steps
    FROM trades WHERE votes GROUP BY period, contract
),
-- A stretch goes by its own votes and its two neighbours'. A sliding median costs far more.
stretches AS (
    SELECT contract, stretch + side AS stretch, count(*) AS voters,
           quantile_disc(price, 0.5) AS level, if(voters < {_STRETCH}, 0, mad(price)) AS deviation
    FROM trades, (VALUES (-1), (0), (1)) AS sides(side) WHERE votes GROUP BY 1, 2
),
-- A long run of slips sets the level, but begins or ends with a leap, or fills its contract.
surroundings AS MATERIALIZED (
    SELECT * EXCLUDE (period, change, quartiles, steps),
           if(steps < {LEAST_STEPS}, 0, {NOISE_FACTOR * 0.75} * least(short_step, {_SCATTER}))
           AS noise,
           least(deviation, 2 * short_step) AS jitter,  -- which a moving market does not widen
           greatest(max(change) OVER own, min(abs(level - centre)) OVER own) AS leap
    FROM (SELECT *, abs(level - lag(level) OVER (PARTITION BY contract ORDER BY stretch)) AS change
          FROM stretches)
    JOIN contracts USING (contract) JOIN periods USING (period)
    WINDOW own AS (PARTITION BY contract)
),
compared AS (
    SELECT *, abs(price - centre) AS from_centre,
           greatest(abs(price - level), if(voters <= {LEAST_PEERS}, from_centre, 0)) AS gap,
           greatest(gap, least(abs(price - index_price), 2 * gap)) * share AS pull,
           gap >= greatest($price_gap / 4, abs(level) / 5) AS is_off,
           {_looks_like_a_slip("level")}
           OR gap >= greatest(4 * abs(level), 4 * $price_gap, noise) AS is_slip,
           -- In a thin period a few neighbours may agree by luck, so its scatter excuses nothing.
           gap >= noise AND size < {_THIN} AS is_exposed,
           if(gap >= noise, gap * mw / big_mw, 0) AS heft, greatest(deviation, scatter) AS width,
           is_off AND (is_exposed OR gap >= if(is_slip, 3, 6) * jitter OR heft >= 10 * jitter)
           AS may_be_far,
           is_off AND gap >= $price_gap * 0.9
           AND (is_exposed OR gap >= if(is_slip, 4 * deviation, 8 * width)
                OR gap >= 4 * width AND heft >= 15 * width) AS adds_up,
           {_looks_like_a_slip("centre")} AND from_centre BETWEEN 4 * deviation AND 1.25 * leap
           AS is_in_a_run,
           mw >= 8 * usual_mw AND (mw >= $large_mw OR mw >= {LIQUID_MW} AND share >= 0.04)
           AS is_large,
           mw > $highest_mw OR usual_mw > greatest($large_mw, 100 * small_mw)
           OR abs(price) > $highest_price
              AND (abs(price) > 1.5 * abs(level) OR abs(level) > $highest_price) AS is_beyond_belief
    FROM trades JOIN surroundings USING (contract, stretch)
)
-- No WHERE here: DuckDB would push it into a join, and take several times as long over it.
SELECT period FROM compared GROUP BY period
HAVING bool_or(is_beyond_belief) OR sum(share) FILTER (is_large) >= 0.15
    OR $price_move * 0.75 <= greatest(
        max(pull) FILTER (may_be_far),
        sum(pull) FILTER (adds_up AND price > level),
        sum(pull) FILTER (adds_up AND price < level),
        sum(from_centre * share) FILTER (is_in_a_run),
        max(abs(price - index_price) * share) FILTER (is_large),
        abs(sum((price - index_price) * share) FILTER (is_large)))
"""


class Screening(NamedTuple):
    """The starts of the periods that need a closer look, for either of two reasons."""

    in_doubt: list[datetime]  # a trade may distort the figure
    wide: list[datetime]  # prices range so far that the market may have moved


def screen_periods(
    database: Database, results: Collection[PeriodResult], limits: SuspectLimits
) -> Screening:
    """Screen the trades of `ledger` in some periods, and leave the table that `COUNTING` needs."""
    # A default is 0 whatever its trades' prices. It is looked at again when more trades come.
    results = [each for each in results if not each.figures.defaulted]
    if not results:
        return Screening([], [])
    database.create("priced", _PRICED, list(_priced_rows(results)))
    names = ("price_gap", "price_move", "highest_price", "large_mw", "highest_mw")
    bounds = {name: float(getattr(limits, name)) for name in names}
    extremes = database.run(_BY_EXTREMES, **bounds)
    unclear = [start.timestamp() for start, is_unclear, _ in extremes if is_unclear]
    found = database.run(_BY_NEIGHBOURS, starts=unclear, **bounds) if unclear else []
    return Screening(
        [start for (start,) in found], [start for start, _, is_wide in extremes if is_wide]
    )


def _priced_rows(results: Collection[PeriodResult]) -> Iterator[tuple[object, ...]]:
    """Yield a row of the table `priced` for each period of each contract that has a weight."""
    alike = defaultdict(list)
    for each in results:
        alike[efa_day(each.period.start), each.rule_set.first_day].append(each)
    for (day, _), some in alike.items():
        rule_set, figures = some[0].rule_set, {each.period.start: each.figures for each in some}
        reach, weights = rule_set.reach, rule_set.whole_weights()
        weighted = {product for product, _ in weights}
        # Volume is not weighted, so with unequal weights a trade may have more than its share.
        evenness = min(weights.values()) / max(weights.values())
        for (start, end), products in catalogue(some[0].provider, day).items():
            for product in weighted.intersection(products):
                for at in (start + n * HALF_HOUR for n in range((end - start) // HALF_HOUR)):
                    if index := figures.get(at):
                        hours, all_mw = (end - start) / HOUR, 2 * float(index.volume) * evenness
                        yield at, start, end, product, at - reach, index.price, hours, all_mw
