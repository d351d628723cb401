"""This rebuilds a Settlement Day from the raw drops, and compares all that was made of them."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from midp.aws.stack import Stack
from midp.ingestion.ledgers.stack_rules import StackRules
from midp.ingestion.ledgers.stored import fetch_ledger
from midp.ingestion.losses import check_drops_are_listed, check_stores
from midp.ingestion.receipts import receipts_of
from midp.ingestion.requests.rebuilding import RawDay
from midp.ledger.merging import STORED, merge_afresh, sum_contracts
from midp.methodology.calculation import PeriodResult, calculate
from midp.methodology.formula import NO_TRADES
from midp.methodology.periods import DAY, SettlementPeriod, efa_day, periods_of, uk_instant
from midp.methodology.providers import Provider
from midp.output.phrases import Report, count, listed
from midp.projection.drops import RawDrop
from midp.projection.periods import PeriodItem, read_periods
from midp.submissions.log.flat_file import figures_in
from midp.submissions.log.lookup import entries_of_day
from midp.submissions.log.records import File
from midp.tables.database import open_database

_LOOKS = 4
_SECONDS_BETWEEN_LOOKS = 3
_IDS_NAMED = 5

# Ledgers before format 4 kept no superseded terms.
_OF_THE_DAY = """
SELECT {columns} FROM {rows} WHERE status <> 'superseded'
AND delivery_start < $end AND (delivery_start >= $start OR delivery_end > $start)
"""
# What is in doubt about a trade may depend on the order of merging, and moves no figure.
_REBUILT = _OF_THE_DAY.format(columns="* EXCLUDE (is_new, doubts)", rows="ledger")
_DIFFERING_TRADES = """
WITH rebuilt AS ({rebuilt}), stored AS ({stored}),
differing AS ((FROM rebuilt EXCEPT ALL FROM stored) UNION ALL (FROM stored EXCEPT ALL FROM rebuilt))
SELECT CASE WHEN trade_id NOT IN (SELECT trade_id FROM stored) THEN 'missing'
            WHEN trade_id NOT IN (SELECT trade_id FROM rebuilt) THEN 'in no drop'
            ELSE 'not as in the drops' END,
       count(*), min(trade_id, {named})
FROM (SELECT DISTINCT trade_id FROM differing) GROUP BY ALL ORDER BY ALL
"""

Index = tuple[Decimal, Decimal]


class _SentIndex(NamedTuple):
    price_and_volume: Index
    file: str  # its name


class RebuildDifference(NamedTuple):
    """This is one way in which a ledger, a period item or a sent file differs from the rebuild."""

    provider: Provider
    place: str  # ledger, period item, or a recipient
    period: SettlementPeriod | None
    rebuilt: Index | None
    found: Index | None
    detail: str = ""


@dataclass
class Verification:
    """This holds what was checked for one provider's Settlement Day, and what differed."""

    provider: Provider
    drops: set[RawDrop] = field(default_factory=set)
    trades: int = 0
    submitted: int = 0  # figures, counted for each recipient
    differences: list[RebuildDifference] = field(default_factory=list)
    unfinished: list[RawDrop] = field(default_factory=list)  # if anything differs
    faulty_days: list[date] = field(default_factory=list)  # EFA days whose ledger or items differ


def verify_day(stack: Stack, provider: Provider, day: date, report: Report) -> Verification:
    """Rebuild a Settlement Day, and compare it with the ledgers, items and submitted files.

    It changes nothing, and looks again if a difference may be due to a drop being taken.
    """
    check_stores(stack, provider)
    verification = Verification(provider)
    # A Settlement Day's last hour lies in the next EFA day.
    for each in (day, day + DAY):
        with open_database() as database:
            raw = RawDay(stack, database, provider, each, report)
            if stored := fetch_ledger(stack, database, provider, each, "listed"):
                check_drops_are_listed(stack, database, provider, each, stored.path)
            raw.gather()
            for looks in range(1, _LOOKS + 1):
                comparison = _RebuildComparison(raw, day)
                differences = list(comparison.differences())
                unfinished = _unfinished_drops(raw) if differences else []
                if not differences or looks == _LOOKS:
                    break
                # On a live day, a drop may be part of the way through.
                if unfinished:
                    time.sleep(_SECONDS_BETWEEN_LOOKS)
                if not raw.gather() and not unfinished:
                    break
        verification.drops.update(raw.drops.values())
        verification.trades += comparison.trades
        verification.submitted += comparison.submitted
        verification.differences += differences
        verification.unfinished += unfinished
        if any(one.place in ("ledger", "period item") for one in differences):
            verification.faulty_days.append(each)
    return verification


def _unfinished_drops(raw: RawDay) -> list[RawDrop]:
    """Return the day's drops that have no receipt, since ingest has not finished with them."""
    receipts = receipts_of(raw.stack.table, list(raw.drops.values()))
    return [drop for drop, receipt in receipts.items() if receipt is None]


class _RebuildComparison:
    """This rebuilds and compares the part of a Settlement Day that lies in one EFA day."""

    def __init__(self, raw: RawDay, day: date) -> None:
        self._raw, self._day = raw, day
        self._stack, self._database, self._provider = raw.stack, raw.database, raw.provider
        self._periods = [each for each in periods_of(day) if efa_day(each.start) == raw.day]
        self._span = {"start": uk_instant(day), "end": uk_instant(day + DAY)}
        merge_afresh(raw.database, raw.day)
        rules = StackRules.read(raw.stack).rules
        results = calculate(raw.provider, sum_contracts(raw.database, "ledger"), rules)
        self._results = {each.period: each for each in results}
        query = f"SELECT count(*) FROM ({_REBUILT}) WHERE status = 'active'"
        self.trades: int = raw.database.one(query, **self._span)[0]
        self.submitted = 0

    def differences(self) -> Iterator[RebuildDifference]:
        """Yield how the ledger, period items and last files sent differ from the rebuild."""
        yield from self._ledger_differences()
        yield from self._item_differences()
        for recipient, told in _last_submitted(self._stack, self._provider, self._day).items():
            for period in self._periods:
                if period.number in told:
                    self.submitted += 1
                    index, file = told[period.number]
                    yield from self._compare(recipient, period, index, f"in {file}")

    def _ledger_differences(self) -> Iterator[RebuildDifference]:
        """Yield a difference for each way in which stored trades are missing, extra or changed."""
        stored = fetch_ledger(self._stack, self._database, self._provider, self._raw.day)
        rows, parameters = f"{_REBUILT} LIMIT 0", {}
        if stored:
            rows = _OF_THE_DAY.format(columns="* EXCLUDE (doubts)", rows=STORED)
            parameters = {"stored": str(stored.path)}
        query = _DIFFERING_TRADES.format(rebuilt=_REBUILT, stored=rows, named=_IDS_NAMED + 1)
        for how, trades, ids in self._database.run(query, **self._span, **parameters):
            detail = f"{count(trades, 'trade')} {how} ({listed(ids, _IDS_NAMED)})"
            yield RebuildDifference(self._provider, "ledger", None, None, None, detail)

    def _item_differences(self) -> Iterator[RebuildDifference]:
        """Yield a difference for each period whose item is missing or is not as rebuilt."""
        first, last = self._periods[0], self._periods[-1]
        items = read_periods(self._stack.table, self._provider, first.start, last.end)
        for period in self._periods:
            item = items[period]
            faults = _faults_of(item, self._results.get(period)) if period in items else "missing"
            if faults and (period in items or period in self._results):
                rebuilt, found = self._index(period), item.figures.index
                yield RebuildDifference(
                    self._provider, "period item", period, rebuilt, found, faults
                )

    def _compare(
        self, place: str, period: SettlementPeriod, found: Index, detail: str
    ) -> Iterator[RebuildDifference]:
        """Yield a difference if the price and volume found are not the period's rebuilt ones."""
        if found != self._index(period):
            yield RebuildDifference(
                self._provider, place, period, self._index(period), found, detail
            )

    def _index(self, period: SettlementPeriod) -> Index:
        """Return a period's rebuilt price and volume."""
        result = self._results.get(period)
        return (result.figures if result else NO_TRADES).index


def _faults_of(item: PeriodItem, result: PeriodResult | None) -> str:
    """Name the parts of a period item that differ from the rebuilt result, or return "".

    A period whose trades were all taken out keeps an item, which must be empty.
    """
    expected = PeriodItem.of(result) if result else PeriodItem(start=item.start)
    parts = {"figures": "figures", "cells": "sums"}
    if result:
        parts |= dict.fromkeys(("rule_set", "reference_time", "liquidity_threshold"), "rules")
    differing = [parts[name] for name in parts if getattr(item, name) != getattr(expected, name)]
    return f"other {', '.join(dict.fromkeys(differing))}" if differing else ""


def _last_submitted(
    stack: Stack, provider: Provider, day: date
) -> Mapping[str, dict[int, _SentIndex]]:
    """Return the price and volume in the last file's own bytes, by recipient and period.

    The traded price and volume are left out, since a change in them alone is not resubmitted.
    """
    told: dict[str, dict[int, _SentIndex]] = {}
    for entry in entries_of_day(stack, provider, day):
        if isinstance(file := entry.item, File):
            for number, figures in figures_in(file.content):
                told.setdefault(file.recipient, {})[number] = _SentIndex(figures.index, file.name)
    return told
