"""What a ledger says of itself in its Parquet footer: its version, and when each period changed.

Because this is committed with the trades, anyone who reads a ledger can tell which period items
are behind it, whatever crashed or raced before.
"""

import hashlib
import json
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Self

from pydantic import BaseModel

from midp.errors import check_format
from midp.methodology.calculation import PeriodResult
from midp.methodology.formula import NO_TRADES
from midp.methodology.periods import SettlementPeriod
from midp.projection.causes import RULES_CHANGED, Cause, History
from midp.projection.periods import PeriodItem
from midp.trades.ledger import Change

FORMAT = 1


class PeriodState(BaseModel):
    version: int = 0  # in which anything in the period's item last changed
    item_digest: str = ""
    rules_digest: str = ""
    index: tuple[Decimal, Decimal] = NO_TRADES.index
    index_version: int = 0
    history: History = History()


class Manifest(BaseModel):
    format: int = FORMAT
    version: int = 0
    periods: dict[datetime, PeriodState] = {}

    @classmethod
    def read(cls, text: bytes, key: str) -> Self:
        check_format(json.loads(text)["format"], FORMAT, key)
        return cls.model_validate_json(text)

    def followed_by(
        self, results: Sequence[PeriodResult], changes: Sequence[Change], drop: str, now: datetime
    ) -> "Manifest":
        version = self.version + 1
        causes = [Cause(version=version, drop=drop, **change._asdict()) for change in changes]
        periods = {}
        for result in results:
            period = result.period
            state = self.periods.get(period.start, PeriodState())
            item_digest, rules_digest = _digests(result)
            if item_digest != state.item_digest:
                new = [cause for cause in causes if _touches(cause, period)]
                if state.rules_digest not in ("", rules_digest):
                    new.append(Cause(version=version, kind=RULES_CHANGED))
                # Until a period starts nothing is submitted, so nothing needs explaining.
                history = state.history.extended(new, keep_earlier=now >= period.start)
                index = result.figures.index
                state = PeriodState(
                    version=version,
                    item_digest=item_digest,
                    rules_digest=rules_digest,
                    index=index,
                    index_version=state.index_version if index == state.index else version,
                    history=history,
                )
            periods[period.start] = state
        return Manifest(version=version, periods=periods)

    def item_for(self, result: PeriodResult) -> PeriodItem:
        state = self.periods[result.period.start]
        update = {"version": state.version, "history": state.history}
        return PeriodItem.of(result).model_copy(update=update)


def _touches(cause: Cause, period: SettlementPeriod) -> bool:
    return any(start < period.end and period.start < end for start, end in cause.windows)


def _digests(result: PeriodResult) -> tuple[str, str]:
    weighting = result.rule_set.model_dump_json(include={"reference_time", "weights"})
    rules = f"{weighting} {result.liquidity_threshold}"
    cells = sorted(
        f"{product} {band} {sums.trades} {sums.volume} {sums.value}"
        for (product, band), sums in result.breakdown.items()
    )
    return _digest(f"{result.rule_set} {rules} {cells} {result.figures}"), _digest(rules)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]
