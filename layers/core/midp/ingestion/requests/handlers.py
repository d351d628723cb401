"""This carries out an operator's request, or a change of rules. Any step is safe to repeat."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from itertools import groupby

from midp.aws.events import Upload
from midp.aws.stack import RULES_KEY, Stack
from midp.ingestion.alerts import report_invalid
from midp.ingestion.copies import (
    ACKNOWLEDGEMENTS,
    SETTINGS,
    WITHDRAWALS,
    is_restored,
    keep_object_copy,
)
from midp.ingestion.day_index import days_of
from midp.ingestion.doubt_check import end_decided_doubts
from midp.ingestion.ingest import ingest
from midp.ingestion.ledgers.commit import CommittedDay, commit_day, wake_resubmission
from midp.ingestion.ledgers.revising import Alter, LedgerDay, leave_alone
from midp.ingestion.ledgers.stack_rules import StackRules, find_outdated_days
from midp.ingestion.losses import check_drop_is_listed, check_ledger_bucket
from midp.ingestion.reading import provider_settings
from midp.ingestion.reasons import reason_in
from midp.ingestion.receipts import DropOutcome, Receipt, receipt_of, record
from midp.ingestion.releasing import cancel_release
from midp.ingestion.requests.checkpoints import Checkpoints, OutOfTime
from midp.ingestion.requests.kinds import (
    DAYS,
    RECOVERIES,
    RESUMPTIONS,
    Acknowledgement,
    Recalculation,
    RecoveryRequest,
    Resumption,
    Withdrawal,
)
from midp.ingestion.requests.log import (
    CompletedRequest,
    RequestSummary,
    keep_request_copy,
    log_request,
    settings_request,
)
from midp.ingestion.requests.rebuilding import RawDay
from midp.ingestion.suspect_detector import SuspectDetector
from midp.methodology.periods import SettlementPeriod, days_from, efa_day
from midp.methodology.providers import Provider
from midp.methodology.rules import InvalidRules
from midp.output.phrases import listed
from midp.projection.feed import Feed, revise_feed
from midp.projection.holes import HoleReason
from midp.projection.suspicions import Ending, SuspectDay, revise_suspicions
from midp.submissions.facts import read_account
from midp.tables.database import open_database
from midp.trades.provider_settings import NO_SETTINGS, InvalidSettings, settings_key

_DAYS_A_REQUEST = 30


def carry_out(stack: Stack, upload: Upload, now: datetime) -> int:
    """Carry out what the object asks, and return the number of periods whose index moved."""
    if upload.key.startswith(RESUMPTIONS):
        earlier = Resumption.read(stack, upload.key, upload.version)
        upload = Upload(upload.bucket, earlier.request, None, principal=earlier.sent_by)
    elif upload.key.startswith((WITHDRAWALS, ACKNOWLEDGEMENTS)) and _was_restored(stack, upload):
        return 0
    try:
        return _dispatch(stack, upload, now)
    except OutOfTime:
        Resumption(request=upload.key, sent_by=upload.principal).send(stack)
        return 0


def _dispatch(stack: Stack, upload: Upload, now: datetime) -> int:
    """Pass a request to the handler for its key, and return the number of periods that moved."""
    key, version = upload.key, upload.version
    if key.startswith(WITHDRAWALS):
        return _withdraw(stack, Withdrawal.read(stack, key, version), upload, now)
    if key.startswith(DAYS):
        return _recalculate(stack, Recalculation.read(stack, key, version), upload, now)
    if key.startswith(RECOVERIES):
        return _recover(stack, RecoveryRequest.read(stack, key, version), upload, now)
    if key.startswith(ACKNOWLEDGEMENTS):
        _acknowledge(stack, Acknowledgement.read(stack, key, version), upload, now)
    elif key == RULES_KEY:
        _request_recalculations(stack, upload.principal)
    if key == RULES_KEY or key.startswith(SETTINGS):
        keep_object_copy(stack, key)
    for provider in stack.settings.providers:
        if key == settings_key(provider):
            _take_settings(stack, provider, upload, now)
    return 0


def _take_settings(stack: Stack, provider: Provider, upload: Upload, now: datetime) -> None:
    """End the suspects that a provider's settings now decide, and log who changed them and why."""
    with suppress(InvalidSettings):  # ingest and the doctor tell of that
        end_decided_doubts(stack, provider, provider_settings(stack, provider), now)
    found = stack.ledger.describe(upload.key, upload.version)
    if found and not is_restored(found.metadata):
        what, reason = "change the provider's settings", reason_in(found.metadata)
        done = RequestSummary(at=now, what=what, reason=reason, sent_by=upload.principal)
        key = settings_request(upload.key, upload.version)
        _log(stack, CompletedRequest(key=key, done=done, provider=provider, days=[efa_day(now)]))


def _was_restored(stack: Stack, upload: Upload) -> bool:
    """Say whether a recovery put this request back, in which case it must not be done again."""
    found = stack.ledger.describe(upload.key)
    return found is not None and is_restored(found.metadata)


def _log(stack: Stack, request: CompletedRequest) -> None:
    """Record in the table that a request has been carried out, and keep a second copy."""
    log_request(stack.table, request)
    keep_request_copy(stack, request)


def _withdraw(stack: Stack, request: Withdrawal, upload: Upload, now: datetime) -> int:
    """Take a drop out of each of its days' ledgers, and return how many periods moved."""
    check_drop_is_listed(stack, request.drop)
    drop, days = request.drop, days_of(stack.table, request.drop)
    earlier = receipt_of(stack.table, drop)
    receipt = Receipt(
        drop=drop,
        outcome=DropOutcome.WITHDRAWN,
        at=now,
        efa_days=days,
        reason=request.reason,
        sent_by=earlier.sent_by if earlier else None,
    )
    if drop.folder not in list(Provider):
        record(stack.table, receipt)
        return 0
    provider, own = Provider(drop.folder), request.hole_id
    account = read_account(stack, provider, now, Feed())
    unsent = account.first_unsent.start
    cancel_release(stack, account, drop)

    def begin(feed: Feed) -> None:
        """Open a hole, since until this is done the figures hold trades known to be wrong."""
        feed.open(own, HoleReason.WITHDRAWING, drop.key, drop.uploaded_at, now, unsent)
        hole = feed.holes[own]
        hole.days, hole.last_trade_at, hole.by_operator = days, now, True

    if days:
        revise_feed(stack.table, provider, begin)
    days_changed = _LedgerChanges(stack, provider, upload, now)
    for day in days:
        days_changed.alter(day, lambda raw: raw.withdrawing([drop], request.reason))
    done = RequestSummary(
        at=now, what=f"withdraw {drop.name}", reason=request.reason, sent_by=upload.principal
    )
    revise_feed(stack.table, provider, lambda feed: request.close_holes(feed, now))
    receipt.periods_changed = len(days_changed.moved)
    logged = CompletedRequest(
        key=upload.key,
        done=done,
        provider=provider,
        days=days or [efa_day(drop.uploaded_at)],
        receipt=None if request.was_refused else receipt,
    )
    _log(stack, logged)
    return days_changed.finish()


def _recalculate(stack: Stack, request: Recalculation, upload: Upload, now: datetime) -> int:
    """Recalculate or rebuild the request's days, and return how many periods moved."""
    days_changed = _LedgerChanges(stack, request.provider, upload, now)
    for day in request.days:
        if request.rebuild:
            check_ledger_bucket(stack, request.provider)
            days_changed.alter(day, lambda raw: raw.rebuilding(request.reason), repairs=True)
        else:
            days_changed.alter(day, lambda raw: leave_alone)
    what = "rebuild the day" if request.rebuild else "change the rules"
    sent_by = upload.principal if request.rebuild else request.asked_by
    done = RequestSummary(at=now, what=what, reason=request.reason, sent_by=sent_by)
    _log(
        stack,
        CompletedRequest(key=upload.key, done=done, provider=request.provider, days=request.days),
    )
    return days_changed.finish()


def _recover(stack: Stack, request: RecoveryRequest, upload: Upload, now: datetime) -> int:
    """Rebuild lost ledgers, rewrite period items and take drops again, as a recovery asks.

    Return how many periods moved in the days that were rebuilt or rewritten.
    """
    # The trades are as they were, and so are their suspects.
    provider = request.provider
    days_changed = _LedgerChanges(stack, provider, upload, now, looks_for_suspects=False)
    for day in request.lost_ledgers:
        days_changed.alter(day, lambda raw: raw.rebuilding(request.reason), repairs=True)
    for day in request.days:
        days_changed.alter(day, lambda raw: leave_alone)
    for retake in request.drops:
        drop = retake.drop
        again = Upload(stack.drops.name, drop.key, drop.version, drop.uploaded_at)
        try:
            ingest(stack, again, now, tries=1, entry=retake.entry)
        except Exception:
            if not retake.is_queued:
                raise
    done = RequestSummary(
        at=now, what="rebuild the day", reason=request.reason, sent_by=upload.principal
    )
    logged = CompletedRequest(
        key=upload.key, done=done, provider=provider, days=request.lost_ledgers
    )
    log_request(stack.table, logged)
    return days_changed.finish()


def _acknowledge(stack: Stack, request: Acknowledgement, upload: Upload, now: datetime) -> None:
    """End the suspects and close the gaps that an operator has acknowledged, and log it."""
    provider, table = request.provider, stack.table
    by = f" by {upload.principal}" if upload.principal else ""
    ending = Ending(
        at=now, how=f"acknowledged{by} (reason: {request.reason})", is_acknowledged=True
    )

    def end_suspicions(held: SuspectDay) -> None:
        for each in held.open:
            if each.id in request.suspicions:
                each.ending = ending

    days = set(request.suspicions.values())
    for day in sorted(days):
        revise_suspicions(table, provider, day, end_suspicions)
    revise_feed(table, provider, lambda feed: request.close_holes(feed, now))
    for gap in request.gaps:
        days.update(days_from(efa_day(gap.after), efa_day(gap.before)))
    names = [*request.suspicions, *(gap.name for gap in request.gaps)]
    what = f"acknowledge {listed(names, 10)}"
    done = RequestSummary(at=now, what=what, reason=request.reason, sent_by=upload.principal)
    _log(stack, CompletedRequest(key=upload.key, done=done, provider=provider, days=sorted(days)))


class _LedgerChanges:
    """This changes the ledgers of a request's EFA days, and collects the periods that move."""

    def __init__(
        self,
        stack: Stack,
        provider: Provider,
        request: Upload,
        now: datetime,
        *,
        looks_for_suspects: bool = True,
    ) -> None:
        self._stack, self._provider, self._now = stack, provider, now
        self._checkpoints = Checkpoints(stack.ledger, request.key)
        self._looks_for_suspects = looks_for_suspects
        self._days: list[date] = []
        self.moved: set[SettlementPeriod] = set()

    def alter(self, day: date, how: Callable[[RawDay], Alter], *, repairs: bool = False) -> None:
        """Commit the change that `how` makes to a day, and write its items.

        With `repairs`, every item is written again, whatever the ledger says of it.
        """
        stack, provider, now = self._stack, self._provider, self._now
        with open_database() as database:
            alter = how(RawDay(stack, database, provider, day, checkpoints=self._checkpoints))
            ledger_day = LedgerDay(stack, database, provider, day, now, alter, repairs)
            self.moved |= commit_day(ledger_day, ledger_day.prepare()).moved
        self._days.append(day)

    def finish(self) -> int:
        """Wake submit_saa if need be, then look for suspects. Return how many periods moved."""
        wake_resubmission(self._stack, self._provider, self.moved, self._now)
        watches = [self._examine(day) for day in self._days if self._looks_for_suspects]
        for watch in watches:
            watch.finish()
        return len(self.moved)

    def _examine(self, day: date) -> SuspectDetector:
        stack, provider, now = self._stack, self._provider, self._now
        settings, rules = NO_SETTINGS, StackRules.read(stack).rules
        with suppress(InvalidSettings):  # a withdrawal need not wait for them to be mended
            settings = provider_settings(stack, provider)
        with open_database() as database:
            watch = SuspectDetector(stack, database, provider, rules, settings.suspect, now)
            if not watch.is_history(day):
                ledger_day = LedgerDay(stack, database, provider, day, now)
                stands = ledger_day.preview()
                watch.examine([CommittedDay(ledger_day, stands.done, stands, set())])
        return watch


def _request_recalculations(stack: Stack, asked_by: str | None) -> None:
    """Send requests to recalculate the days that were worked out to other rules.

    Years of days would outlast one run, so each request takes only a few.
    """
    rules = StackRules.read(stack)
    try:
        behind = find_outdated_days(stack, rules)
    except InvalidRules as error:
        report_invalid(stack, error)
        return  # mending the object announces it again
    for provider, group in groupby(behind, lambda each: each.provider):
        days = [each.day for each in group]
        for first in range(0, len(days), _DAYS_A_REQUEST):
            some = days[first : first + _DAYS_A_REQUEST]
            request = Recalculation(
                provider=provider, days=some, reason=rules.reason, asked_by=asked_by
            )
            request.send(stack)
