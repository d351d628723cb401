"""One provider's figures under any rules. DuckDB only adds up; the methodology does the rest."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache
from itertools import groupby
from typing import NamedTuple

from midp.methodology.formula import price_formula
from midp.methodology.providers import Provider
from midp.methodology.rules import Rules, RuleSet
from midp.methodology.thresholds import liquidity_thresholds
from midp.methodology.timebands import ReferenceTime
from midp.review.banding import band_lots
from midp.review.lots import PARTS, SUMS, Lots
from midp.review.span import Span

_WEIGHTS = {"product": "VARCHAR", "band": "INTEGER", "weight": "BIGINT"}

# The breakdowns are made once for each reference time, and every set of weights reuses them.
_CELLS = """
CREATE OR REPLACE TABLE {view}_cells AS
SELECT place, product, band,
       sum(trades)::INTEGER AS trades, sum(volume) AS volume, sum(value) AS value
FROM {view} WHERE product IN ({products}) AND band <= {band} GROUP BY ALL
"""
_BY_WEIGHT = f"""
SELECT place, weight, {SUMS} FROM {{view}}_cells JOIN weights USING (product, band)
WHERE place >= $start AND place < $stop GROUP BY ALL
"""


class Priced(NamedTuple):
    """Each list is by place."""

    figures: list[tuple[int, int, int, int]]  # as the price formula gives them
    trades: list[int]  # that have weight
    weighed: list[list[tuple[int, int, int]]]  # what the price formula was given


class Pricing:
    def __init__(self, provider: Provider, lots: Lots, candidates: Sequence[Rules]) -> None:
        """`candidates` are all the rules that will be asked for."""
        self.provider, self.lots = provider, lots
        self._weighted = {
            cell
            for rules in candidates
            for rule_set, _ in stretches(lots.span, rules)
            for cell in rule_set.whole_weights()
        }
        self._views: dict[tuple[ReferenceTime, ...], str] = {}

    def view(self, rules: Rules) -> str:
        """The name of a view of the lots, in the timebands of these rules."""
        references = tuple(rules.in_force(day).reference_time for day in self.lots.span.days)
        if references not in self._views:
            view = self._views[references] = f"deliveries_{len(self._views)}"
            band_lots(self.lots, references, view)
            products = ", ".join({f"'{product}'" for product, _ in self._weighted}) or "NULL"
            band = max((band or 0 for _, band in self._weighted), default=0)
            self.lots.database.run(_CELLS.format(view=view, products=products, band=band))
        return self._views[references]

    def price(self, rules: Rules) -> Priced:
        database, span = self.lots.database, self.lots.span
        query = _BY_WEIGHT.format(view=self.view(rules))
        trades = [0] * len(span)
        weighed: list[list[tuple[int, int, int]]] = [[] for _ in trades]
        for rule_set, places in stretches(span, rules):
            weights = [(*cell, weight) for cell, weight in rule_set.whole_weights().items()]
            database.create("weights", _WEIGHTS, weights)
            found = database.connection.execute(query, {"start": places.start, "stop": places.stop})
            for place, weight, number, volume, value in found.fetchall():
                trades[place] += number
                weighed[place].append((weight, int(volume), int(value)))
        limits = map(in_parts, thresholds(span, self.provider, rules))
        figures = [
            price_formula(each, limit, PARTS) for each, limit in zip(weighed, limits, strict=True)
        ]
        return Priced(figures, trades, weighed)


def stretches(span: Span, rules: Rules) -> Iterator[tuple[RuleSet, range]]:
    """Each rule set that is in force in the span, with its places."""
    for rule_set, days in groupby(span.days, rules.in_force):
        places = [span.days[day] for day in days]
        yield rule_set, range(places[0].start, places[-1].stop)


def thresholds(span: Span, provider: Provider, rules: Rules) -> list[Decimal]:
    """The Liquidity Threshold at each place."""
    found: list[Decimal] = []
    for day in span.days:
        found += liquidity_thresholds(rules.in_force(day).thresholds, provider, day, rules.holidays)
    return found


@cache
def in_parts(mwh: Decimal) -> int:
    dividend, divisor = mwh.as_integer_ratio()
    return dividend * PARTS // divisor
