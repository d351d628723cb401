"""This reverses trades by their ids, with a drop like any other."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

from midp.aws.bucket import ObjectDetails
from midp.aws.stack import Stack
from midp.corrections.effects import PeriodEffect, effects_on
from midp.corrections.uploading import upload_file
from midp.errors import InputError
from midp.ingestion.day_index import IndexedDrop
from midp.ingestion.drops import drop_key
from midp.ingestion.ingest import merging
from midp.ingestion.ledgers.revising import LedgerDay
from midp.ingestion.ledgers.stack_rules import StackRules
from midp.ingestion.ledgers.stored import load_ledger
from midp.ingestion.reading import provider_settings, read_fetched
from midp.ingestion.reasons import reason_metadata
from midp.ledger.made_ids import WITH_NEW_IDS
from midp.ledger.merging import IS_WINNING
from midp.methodology.periods import DAY, uk_date
from midp.methodology.providers import Provider
from midp.output.phrases import listed, utc_text
from midp.projection.drops import RawDrop
from midp.tables.database import Database
from midp.tables.instants import STAMP_FORMAT

_TRADES = f"""
SELECT asked, terms.trade_id, delivery_start, delivery_end, price, volume_mwh, drop_name,
       (SELECT min(drop_name) FROM ledger WHERE trade_id = terms.trade_id AND status = 'reversal')
FROM (SELECT asked, asked AS trade_id FROM unnest($ids) AS ids(asked)) {WITH_NEW_IDS}
JOIN ledger AS terms ON terms.trade_id = coalesce(new_id, asked) WHERE {IS_WINNING}
"""


class TradeToReverse(NamedTuple):
    """This is a trade as its ledger has it, with the drop that reversed it if one has."""

    provider: Provider
    id: str
    delivery_start: datetime
    delivery_end: datetime
    price: Decimal
    volume_mwh: Decimal
    drop: str
    reversed_by: str | None


def find_trades(
    stack: Stack, database: Database, providers: Sequence[Provider], ids: Sequence[str], day: date
) -> list[TradeToReverse]:
    """Find the trades with these ids that deliver on the Settlement Day or its EFA day.

    Raise if an id is not found, or if the trades are not all one provider's.
    """
    found: dict[tuple[Provider, str], TradeToReverse] = {}
    for provider in providers:
        for efa_day in (day, day + DAY):
            if load_ledger(stack, database, provider, efa_day):
                for asked, *row in database.run(_TRADES, ids=list(ids)):
                    trade = TradeToReverse(provider, *row)
                    if uk_date(trade.delivery_start) <= day:
                        found.setdefault((provider, asked), trade)
    if missing := [each for each in ids if all((one, each) not in found for one in providers)]:
        raise InputError(
            f"no trade of {' or '.join(providers)} that delivers on {day} has the id "
            f"{listed(missing, 10)}; `midp explain {day} PERIOD` lists a period's trades"
        )
    if len({provider for provider, _ in found}) > 1:
        raise InputError("both providers have such trades; choose one with --provider")
    return sorted(set(found.values()))


@dataclass(frozen=True)
class Reversal:
    """This is a file that reverses some trades, ready to be previewed or uploaded."""

    stack: Stack
    database: Database
    provider: Provider
    path: Path
    reason: str
    now: datetime

    @classmethod
    def of(
        cls,
        stack: Stack,
        database: Database,
        trades: Sequence[TradeToReverse],
        reason: str,
        now: datetime,
    ) -> "Reversal":
        """Write the CSV file that reverses these trades to the scratch folder."""
        path = database.scratch / f"reversal-{now:{STAMP_FORMAT}}-{uuid4().hex[:6]}.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(("trade_id", "delivery_start", "status"))
            writer.writerows(
                (each.id, utc_text(each.delivery_start), "reversed") for each in trades
            )
        return cls(stack, database, trades[0].provider, path, reason, now)

    def effects(self) -> list[PeriodEffect]:
        """Preview the effect on each period, by merging the very file as ingest will."""
        stack, database, provider = self.stack, self.database, self.provider
        raw = RawDrop(key=drop_key(provider, self.path.name), version=None, uploaded_at=self.now)
        about = ObjectDetails("", None, self.now, reason_metadata(self.reason))
        settings, rules = provider_settings(stack, provider), StackRules.read(stack)
        entry = IndexedDrop.new(raw, settings.content, self.now)
        read = read_fetched(database, entry, self.path, about, rules.rules)
        days = [
            LedgerDay(stack, database, provider, day, self.now, merging(raw, read))
            for day in read.contents.efa_days
        ]
        return [effect for day in days for effect in effects_on(day, rules)]

    def send(self) -> RawDrop:
        """Upload the file as an operator's drop, with its reason."""
        return upload_file(self.stack, self.provider, self.path, reason_metadata(self.reason))
