"""What the trades give: each provider's figures, where the data has gaps, and who traded when."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from typing import Any

from midp.methodology.periods import DAY, HALF_HOUR, efa_day
from midp.methodology.products import Product
from midp.methodology.providers import Provider
from midp.methodology.rules import Rules
from midp.review.flows import Flow
from midp.review.lots import SUMS, Lots
from midp.review.market import Market, Series
from midp.review.pricing import Priced, Pricing, stretches
from midp.review.span import Span

# A provider with less than this part of the volume leaves the totals standing when it has a gap.
_MINOR = 100

_HELD = """place >= $start AND place < $stop
           AND place NOT IN (SELECT unnest(from_json($gaps, '["INTEGER"]')))"""
_FLOWS = f"SELECT product, band, hour, number, {SUMS} FROM {{view}} WHERE {_HELD} GROUP BY ALL"
_MONTHS = f"""
SELECT product, band, month, {SUMS} FROM {{view}}_cells JOIN {{view}}_periods USING (place)
WHERE {_HELD} GROUP BY ALL
"""


@dataclass(frozen=True)
class Exchange:
    """One provider, under the rules in force."""

    pricing: Pricing
    priced: Priced
    covered: list[bool]  # by place; False is a gap in the data

    def series(self, priced: Priced) -> Series:
        pairs = zip(priced.figures, self.covered, strict=True)
        return [figures[:2] if covered else None for figures, covered in pairs]

    def flows(self, rules: Rules) -> Iterator[Flow]:
        for product, band, weighted, (hour, number, _, volume, value) in self._rows(_FLOWS, rules):
            yield Flow(product, band, hour, number, weighted, int(volume), int(value))

    def monthly_volumes(self, rules: Rules) -> Iterator[tuple[Product, str, int]]:
        """Of the trades that have weight. A month is such as 2022-02."""
        for product, _, weighted, (month, _, volume, _) in self._rows(_MONTHS, rules):
            if weighted:
                yield product, f"{month // 100}-{month % 100:02}", int(volume)

    def _rows(self, query: str, rules: Rules) -> Iterator[tuple[Product, Any, bool, list[Any]]]:
        lots, query = self.pricing.lots, query.format(view=self.pricing.view(rules))
        gaps = json.dumps([place for place, covered in enumerate(self.covered) if not covered])
        products = {product.value: product for product in Product}
        for rule_set, places in stretches(lots.span, rules):
            weights = rule_set.whole_weights()
            parameters = {"start": places.start, "stop": places.stop, "gaps": gaps}
            for id, band, *rest in lots.database.connection.execute(query, parameters).fetchall():
                yield products[id], band, (id, band) in weights, rest


@dataclass(frozen=True)
class Trading:
    exchanges: Mapping[Provider, Exchange]
    market: Market  # under the rules in force
    rules: Rules

    @cached_property
    def flows(self) -> list[Flow]:
        return [flow for each in self.exchanges.values() for flow in each.flows(self.rules)]

    def under(self, rules: Rules) -> tuple[Market, dict[Provider, Priced]]:
        """The same periods, under other rules."""
        priced = {name: each.pricing.price(rules) for name, each in self.exchanges.items()}
        series = {name: each.series(priced[name]) for name, each in self.exchanges.items()}
        return Market(self.market.span, series, self.market.needed), priced


def study_trades(
    lots: Mapping[Provider, Lots],
    rules: Rules,
    what_ifs: Sequence[Rules],
    published: Market,
    now: datetime | None,
) -> Trading:
    """`now` is given for a live stack, whose periods are not complete until they start."""
    span, exchanges = published.span, {}
    for provider in sorted(lots):
        pricing = Pricing(provider, lots[provider], [rules, *what_ifs])
        priced = pricing.price(rules)
        covered = _covered(span, lots[provider].places())
        for place, index in enumerate(published.series.get(provider, ())):
            if index and index[1] and not priced.trades[place]:
                covered[place] = False  # Elexon was sent a volume, so trades are missing
        if now:
            started = max((now - span.start) // HALF_HOUR + 1, 0)
            covered[started:] = [False] * len(covered[started:])
        exchanges[provider] = Exchange(pricing, priced, covered)

    series = {name: each.series(each.priced) for name, each in exchanges.items()}
    volumes = {name: sum(index[1] for index in each if index) for name, each in series.items()}
    needed = frozenset(
        name
        for name, volume in volumes.items()
        if any(series[name]) and volume * _MINOR >= sum(volumes.values())
    )
    return Trading(exchanges, Market(span, series, needed), rules)


def _covered(span: Span, traded: list[int]) -> list[bool]:
    """Periods with no trade are a lull only between trades, and if no whole EFA day is empty."""
    known = set(traded)
    for before, after in pairwise(traded):
        if after > before + 1:
            next_day = efa_day(span.start_of(before)) + DAY
            if efa_day(span.start_of(after)) <= next_day:
                known.update(range(before, after))
    return [place in known for place in range(len(span))]
