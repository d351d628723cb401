"""Carries out an operator's request, or a change of rules. Any of it may be repeated safely."""

from datetime import datetime
from itertools import groupby

from pydantic import BaseModel

from midp.aws.events import Upload
from midp.aws.stack import RULES_KEY, Stack
from midp.aws.table import Key, Table, Write
from midp.ingestion.alerts import report_invalid
from midp.ingestion.day_index import days_of
from midp.ingestion.ledger_days import LedgerDay, leave_alone
from midp.ingestion.rebuilding import RawDay
from midp.ingestion.receipts import Outcome, Receipt, record
from midp.ingestion.requests import DAYS, WITHDRAWALS, Recalculation, Withdrawal
from midp.ingestion.settling import settle, wake_corrections
from midp.ingestion.stack_rules import StackRules, days_behind
from midp.methodology.periods import SettlementPeriod
from midp.methodology.providers import Provider
from midp.methodology.rules import InvalidRules
from midp.trades.database import open_database

_DAYS_A_REQUEST = 30


class _Done(BaseModel):
    at: datetime | None = None


def amend(stack: Stack, upload: Upload, now: datetime) -> int:
    """Returns the number of periods whose index moved."""
    if upload.key.startswith(WITHDRAWALS):
        return _withdraw(stack, Withdrawal.read(stack, upload.key, upload.version), now)
    if upload.key.startswith(DAYS):
        moved = _recalculate(stack, Recalculation.read(stack, upload.key, upload.version), now)
        stack.table.write([Write(_done_key(upload.key), _Done(at=now))])
        return moved
    if upload.key == RULES_KEY:
        _share_out_days_behind(stack)
    return 0


def is_done(table: Table, request_key: str) -> bool:
    """Whether a Recalculation has been carried out."""
    return table.get(_done_key(request_key)).model(_Done).at is not None


def _withdraw(stack: Stack, request: Withdrawal, now: datetime) -> int:
    drop, days = request.drop, days_of(stack.table, request.drop)
    moved: set[SettlementPeriod] = set()
    for day in days:
        provider = Provider(drop.folder)
        with open_database() as database:
            alter = RawDay(stack, database, provider, day).withdrawing([drop], request.reason)
            moved |= _settle(LedgerDay(stack, database, provider, day, now, alter))
    if not request.was_refused:
        receipt = Receipt(
            drop=drop,
            outcome=Outcome.WITHDRAWN,
            at=now,
            efa_days=days,
            periods_changed=len(moved),
            reason=request.reason,
        )
        record(stack.table, receipt)
    if moved:
        wake_corrections(stack, Provider(drop.folder), moved, now)
    return len(moved)


def _recalculate(stack: Stack, request: Recalculation, now: datetime) -> int:
    provider = request.provider
    moved: set[SettlementPeriod] = set()
    for day in request.days:
        with open_database() as database:
            raw = RawDay(stack, database, provider, day)
            alter = raw.rebuilding(request.reason) if request.rebuild else leave_alone
            moved |= _settle(LedgerDay(stack, database, provider, day, now, alter, request.rebuild))
    wake_corrections(stack, provider, moved, now)
    return len(moved)


def _settle(day: LedgerDay) -> set[SettlementPeriod]:
    return settle([(day, day.prepare())]).moved


def _share_out_days_behind(stack: Stack) -> None:
    """Years of days would outlast one run, so they become requests of their own."""
    try:
        behind = days_behind(stack, StackRules.read(stack))
    except InvalidRules as error:
        report_invalid(stack, error)
        return  # mending the object announces it again
    for provider, group in groupby(behind, lambda each: each[0]):
        days = [day for _, day in group]
        for first in range(0, len(days), _DAYS_A_REQUEST):
            Recalculation(provider=provider, days=days[first : first + _DAYS_A_REQUEST]).send(stack)


def _done_key(request_key: str) -> Key:
    return Key("REQUEST", request_key)
