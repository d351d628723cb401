"""Picks out, in SQL, the few periods whose trades are worth judging one by one.

The first pass goes by each contract's extremes, and clears a calm or an evenly scattered period.
The second follows the price through each of the rest, and clears a dear or a wandering one.
`find_outliers` has the last word, but sees nothing that is cleared here. So a limit that is
lowered there must be lowered here too.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from midp.methodology.calculation import PeriodResult
from midp.methodology.periods import HALF_HOUR, efa_day
from midp.methodology.products import catalogue
from midp.suspects.prices import LEAST_PEERS, LEAST_STEPS, LIQUID_GAP, SLIP_FACTORS, STEPS_OF_NOISE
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
    "all_mw": "DOUBLE",
}
# Each trade of `ledger`, once for each screened period that it counts in.
COUNTING = """
FROM ledger JOIN priced USING (delivery_start, delivery_end, product)
WHERE status = 'active' AND trade_time BETWEEN opens AND period
"""
AT_THE_STARTS = "epoch(period) IN (SELECT unnest($starts))"
_HOURS = "((epoch(delivery_end) - epoch(delivery_start)) / 3600)"
_QUARTILES = "quantile_disc(price, [0.25, 0.5, 0.75])::DOUBLE[] AS quartiles"
# The narrower side, since wrong prices widen only one, even if they are half of all.
_SCATTER = "least(quartiles[2] - quartiles[1], quartiles[3] - quartiles[2])"
_STRETCH = 9  # seconds with a trade. It is odd, so that two rival prices cannot tie.

_BY_EXTREMES = f"""
WITH contracts AS (
    SELECT delivery_start, delivery_end, product, count(*) AS trades, {_QUARTILES},
           min(price)::DOUBLE AS low, max(price)::DOUBLE AS high,
           max(volume_mwh)::DOUBLE / {_HOURS} AS mw
    FROM ledger
    WHERE status = 'active' AND delivery_end > $first AND delivery_start <= $last
      AND epoch_us(delivery_start) - epoch_us(trade_time) <= $reach
    GROUP BY delivery_start, delivery_end, product
),
bounds AS (
    SELECT *, greatest(high - index_price, index_price - low) AS gap, mw / all_mw AS share
    FROM contracts JOIN priced USING (delivery_start, delivery_end, product)
)
SELECT period,
       bool_or(gap >= $price_gap * {LIQUID_GAP / 2} AND gap * share >= $price_move / 2
               OR gap >= $price_gap * 0.75 AND gap * share >= $price_move / 8
               OR abs(index_price) > $highest_price
               OR mw >= least($large_mw, $highest_mw) OR mw >= {LIQUID_MW} AND share >= 0.04
       ) AS has_heavy_trade,
       has_heavy_trade OR max(gap) >= greatest($price_gap * 2, 3 * arg_max({_SCATTER}, trades))
       AS is_unclear,
       max(high) - min(low) >= $price_gap AS is_wide
FROM bounds GROUP BY period HAVING has_heavy_trade OR max(gap) >= $price_gap * 2
"""


def _looks_like_a_slip(usual: str) -> str:
    """Return SQL that is true of any `price` that prices.py could take for `usual` mistyped."""
    slips = (f"abs(price / {each} - {usual}) <= abs({usual}) * 0.3" for each in SLIP_FACTORS)
    return f"""(abs(price - {usual}) >= $price_gap * 0.9 AND abs({usual}) >= $price_gap / 5
                AND (price / {usual} >= 6 OR {" OR ".join(slips)}))"""


_BY_NEIGHBOURS = f"""
WITH trades AS MATERIALIZED (
    SELECT period, hash(delivery_start, delivery_end) AS contract, index_price,
           epoch_ms(trade_time) // 1000 AS second, price::DOUBLE AS price,
           volume_mwh::DOUBLE / {_HOURS} AS mw, mw / all_mw AS share
    {COUNTING} AND {AT_THE_STARTS}
),
periods AS (
    SELECT period, quartiles[2] AS centre, {_SCATTER} AS scatter,
           sizes[1] AS small_mw, sizes[2] AS usual_mw, sizes[3] AS big_mw
    FROM (SELECT period, {_QUARTILES}, quantile_disc(mw, [0.05, 0.5, 0.85]) AS sizes
          FROM trades GROUP BY period)
),
-- One trade, drawn by lot, votes for each second, so that an order's many fills have one vote.
votes AS MATERIALIZED (
    SELECT *, (row_number() OVER in_turn - 1) // {_STRETCH} AS stretch,
           abs(vote - lag(vote) OVER in_turn) AS step
    FROM (SELECT period, contract, second, arg_min(price, hash(second, price)) AS vote
          FROM trades GROUP BY ALL)
    WINDOW in_turn AS (PARTITION BY period, contract ORDER BY second)
),
-- A stretch goes by its own votes and its two neighbours'. A sliding median costs far more.
stretches AS MATERIALIZED (
    SELECT period, contract, stretch + side AS stretch, count(*) AS voters,
           quantile_disc(vote, 0.5) AS level,
           if(voters < {_STRETCH}, 0, mad(vote)) AS deviation,
           least(deviation, median(step)) AS jitter  -- which a moving market does not widen
    FROM votes, (VALUES (-1), (0), (1)) AS sides(side) GROUP BY 1, 2, 3
),
-- A long run of slips sets the level, but begins or ends with a leap, or fills its contract.
contracts AS (
    SELECT period, contract, greatest(max(leap), min(abs(level - centre))) AS leap
    FROM (SELECT *, abs(level - lag(level) OVER (PARTITION BY period, contract ORDER BY stretch))
                 AS leap FROM stretches)
    JOIN periods USING (period) GROUP BY ALL
),
noises AS (
    SELECT period, contract,
           if(count(step) < {LEAST_STEPS}, 0, {STEPS_OF_NOISE * 0.75} * quantile_disc(step, 0.25))
           AS noise
    FROM votes GROUP BY ALL
),
compared AS (
    SELECT *, abs(price - centre) AS from_centre,
           greatest(abs(price - level), if(voters <= {LEAST_PEERS}, from_centre, 0)) AS gap,
           greatest(gap, least(abs(price - index_price), 2 * gap)) * share AS pull,
           gap >= greatest($price_gap / 4, abs(level) / 5) AS is_off,
           gap >= noise AND ({_looks_like_a_slip("level")}
                             OR gap >= 4 * greatest(abs(level), $price_gap)) AS is_slip,
           is_off AND (gap >= if(is_slip, 3, 6) * jitter OR gap * mw >= 10 * jitter * big_mw)
           AS may_be_far,
           is_off AND gap >= $price_gap * 0.9
           AND gap >= if(is_slip, 4 * deviation, 8 * greatest(deviation, scatter)) AS adds_up,
           {_looks_like_a_slip("centre")}
           AND from_centre BETWEEN greatest(4 * deviation, noise) AND 1.25 * leap AS is_in_a_run,
           mw >= 8 * usual_mw AND (mw >= $large_mw OR mw >= {LIQUID_MW} AND share >= 0.04)
           AS is_large,
           mw > $highest_mw OR usual_mw > greatest($large_mw, 100 * small_mw)
           OR abs(price) > $highest_price
              AND (abs(price) > 1.5 * abs(level) OR abs(level) > $highest_price) AS is_beyond_belief
    FROM trades JOIN votes USING (period, contract, second)
    JOIN stretches USING (period, contract, stretch)
    JOIN contracts USING (period, contract) JOIN noises USING (period, contract)
    JOIN periods USING (period)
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
    rule_sets = {each.rule_set.first_day: each.rule_set for each in results}
    extremes = database.run(
        _BY_EXTREMES,
        first=min(each.period.start for each in results),
        last=max(each.period.start for each in results),
        reach=max(each.reach for each in rule_sets.values()) // timedelta(microseconds=1),
        **bounds,
    )
    unclear = [start.timestamp() for start, _, is_unclear, _ in extremes if is_unclear]
    found = database.run(_BY_NEIGHBOURS, starts=unclear, **bounds) if unclear else []
    return Screening(
        [start for (start,) in found], [start for start, *_, is_wide in extremes if is_wide]
    )


def _priced_rows(results: Collection[PeriodResult]) -> Iterator[tuple[object, ...]]:
    """Yield a row of the table `priced` for each period of each contract that has a weight."""
    alike = defaultdict(list)
    for each in results:
        alike[efa_day(each.period.start), each.rule_set.first_day].append(each)
    for (day, _), some in alike.items():
        rule_set, figures = some[0].rule_set, {each.period.start: each.figures for each in some}
        reach, weighted = rule_set.reach, {product for product, _ in rule_set.whole_weights()}
        for (start, end), products in catalogue(some[0].provider, day).items():
            for product in weighted.intersection(products):
                for at in (start + n * HALF_HOUR for n in range((end - start) // HALF_HOUR)):
                    if index := figures.get(at):
                        yield at, start, end, product, at - reach, index.price, 2 * index.volume
