"""Works out what each trade that delivers in a period adds, or why it is left out."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from midp.ledger.made_ids import NO_ID
from midp.ledger.merging import IS_WINNING
from midp.methodology.calculation import Contract, Lot, PeriodResult, calculate_period
from midp.methodology.periods import SettlementPeriod, efa_day
from midp.methodology.products import Product
from midp.methodology.providers import Provider
from midp.methodology.rules import Rules, RuleSet
from midp.methodology.timebands import ReferenceTime, Timeband
from midp.oversight.working import Line, product_name
from midp.tables.database import Database

REFERENCE_NAMES = {
    ReferenceTime.SUBMISSION_DEADLINE: "the Submission Deadline",
    ReferenceTime.GATE_CLOSURE: "Gate Closure",
}

# A trade that came already reversed has its terms in its reversal, if anywhere.
_DELIVERING = f"""
WITH day AS (FROM ledger WHERE efa_day = $day),
terms AS (FROM day WHERE {IS_WINNING}),
reversals AS (
    FROM day WHERE status = 'reversal'
    QUALIFY row_number() OVER (PARTITION BY trade_id ORDER BY issued_at, revision DESC) = 1
),
trades AS (
    SELECT terms.*, reversals.drop_name AS reversed_by, reversals.drop_version AS reversal_version
    FROM terms LEFT JOIN reversals USING (trade_id)
    UNION ALL BY NAME
    SELECT *, drop_name AS reversed_by, drop_version AS reversal_version
    FROM reversals ANTI JOIN terms USING (trade_id)
)
SELECT trade_id, revision, trade_time, delivery_start, delivery_end, product, price, volume_mwh,
       drop_name, drop_version, reversed_by, reversal_version, left_out
FROM trades
WHERE delivery_start < $end AND delivery_end > $start
  AND trade_time IS NOT NULL AND price IS NOT NULL AND volume_mwh IS NOT NULL
ORDER BY trade_time, trade_id
"""


class LedgerTrade(NamedTuple):
    """Holds a trade's winning terms, as the ledger has them."""

    id: str | None
    revision: int | None
    traded_at: datetime
    delivery_start: datetime
    delivery_end: datetime
    product: Product | None
    price: Decimal
    volume_mwh: Decimal  # over the whole window
    source: str
    source_version: str | None
    reversed_by: str | None
    reversal_version: str | None
    left_out: str | None = None  # why it has no product, if that is not for its window
    reversal_reason: str | None = None  # as the operator gave it
    sent_by: str | None = None  # the principals that uploaded the two drops
    reversal_sent_by: str | None = None

    @property
    def contract(self) -> Contract:
        """This is the trade alone, as a contract that the methodology can calculate with."""
        lot = Lot.of_trade(self.traded_at, self.price, self.volume_mwh)
        return Contract(self.product, (self.delivery_start, self.delivery_end), [lot])


class TradeContribution(NamedTuple):
    """Holds a trade with what it adds to a period, or the reason why it is left out."""

    trade: LedgerTrade
    line: Line  # what it delivers in the period, with a weight of 0 if it is left out
    left_out: str | None  # the reason


class JudgedPeriod(NamedTuple):
    """Holds a period's result, and each trade's part in it."""

    result: PeriodResult
    trades: list[TradeContribution]


def read_delivering(database: Database, period: SettlementPeriod) -> list[LedgerTrade]:
    """Read the trades in the table `ledger` that deliver in the period, oldest first."""
    rows = database.run(_DELIVERING, day=efa_day(period.start), start=period.start, end=period.end)
    return [
        trade._replace(
            id=None if str(trade.id).startswith(NO_ID) else trade.id,
            product=Product(trade.product) if trade.product else None,
        )
        for trade in (LedgerTrade(*row) for row in rows)
    ]


def judge(
    provider: Provider, period: SettlementPeriod, trades: Iterable[LedgerTrade], rules: Rules
) -> JudgedPeriod:
    """Calculate the period's result, and each trade's part by calculating that trade alone."""
    standing, judged = [], []
    for trade in trades:
        contract = trade.contract
        alone = calculate_period(provider, period, [contract], rules)
        (((product, band), sums),) = alone.breakdown.items()
        reason = _reason_left_out(trade, band, period, alone.rule_set)
        weight = Decimal(0) if reason else alone.rule_set.weight(product, band)
        judged.append(TradeContribution(trade, Line(product, band, weight, *sums), reason))
        if trade.reversed_by is None:
            standing.append(contract)
    return JudgedPeriod(calculate_period(provider, period, standing, rules), judged)


def _reason_left_out(
    trade: LedgerTrade, band: Timeband | None, period: SettlementPeriod, rule_set: RuleSet
) -> str | None:
    """Return why a trade adds nothing to the period's figures, or None if it counts."""
    if trade.reversed_by is not None:
        return f"reversed: {trade.reversal_reason}" if trade.reversal_reason else "reversed"
    if rule_set.weight(trade.product, band) > 0:
        return None
    if trade.product is None:
        return trade.left_out or "its delivery window is no product"
    if trade.traded_at > rule_set.reference_time.of(period):
        return f"traded after {REFERENCE_NAMES[rule_set.reference_time]}"
    if not any(rule_set.weights.get(trade.product, ())):
        return f"{product_name(trade.product)} has no weight"
    if band is None:
        return "traded over three days ahead"
    return f"timeband {band} has no weight"
