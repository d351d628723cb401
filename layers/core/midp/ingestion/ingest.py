"""This takes one upload through the ledger to the period items. Any step is safe to repeat."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

from midp.alerts import acquire_alert_slot, alert_to_holes
from midp.aws.events import Upload
from midp.aws.stack import Stack
from midp.errors import NeedsRecovery
from midp.ingestion import day_index
from midp.ingestion.alerts import report_invalid, report_refusal, report_unrecorded
from midp.ingestion.attempt import Attempt
from midp.ingestion.closed_market import alert_to_trades_while_closed
from midp.ingestion.copies import DropCopy, keep_drop_copy
from midp.ingestion.day_index import IndexedDrop, TouchedDays
from midp.ingestion.drops import Arrival, provider_of
from midp.ingestion.feed_start import find_oldest_trades
from midp.ingestion.ledgers.commit import CommittedDay, commit_day, wake_resubmission
from midp.ingestion.ledgers.manifest import Manifest
from midp.ingestion.ledgers.revising import Alter, Alteration, LedgerDay, Revision, UnsendableFigure
from midp.ingestion.ledgers.stack_rules import StackRules
from midp.ingestion.losses import check_drops_are_listed, check_ledger_bucket, pause_and_alert
from midp.ingestion.reading import ParsedDrop, entry_for, fetch_drop, read_fetched
from midp.ingestion.receipts import DropOutcome, Receipt, add_suspects, receipt_of, record
from midp.ingestion.releasing import release_priced_periods
from midp.ingestion.requests.kinds import Withdrawal, is_withdrawn
from midp.ingestion.suspect_detector import SuspectDetector
from midp.ledger.comparison import MOST_LOSSES, BeatenTerms, MergeSummary
from midp.ledger.editing import LedgerEdit
from midp.methodology.rules import InvalidRules
from midp.projection.causes import Cause
from midp.projection.drops import RawDrop
from midp.projection.feed import ALWAYS, Feed
from midp.tables.database import Database, open_database
from midp.tables.refusal import Problem, Refusal
from midp.trades.provider_settings import InvalidSettings


def ingest(
    stack: Stack, upload: Upload, now: datetime, tries: int = 1, entry: IndexedDrop | None = None
) -> Receipt:
    """Take a drop or refuse it. Any other failure is raised, so that the drop is tried again.

    `entry` says how an earlier release read the drop, if the table has lost that.
    """
    try:
        provider = provider_of(upload.key, stack.settings.providers)
    except Refusal as refusal:
        return _refuse(stack, upload, Arrival.find(stack.drops, upload), refusal, now)
    attempt = Attempt(stack, provider, upload, now, entry=entry)
    try:
        held = receipt_of(stack.table, Arrival.find(stack.drops, upload).raw) if tries > 1 else None
        attempt.begin(is_taken=held is not None and held.outcome is DropOutcome.ACCEPTED)
        return _take_or_refuse(attempt)
    except Exception as failure:
        with suppress(Exception):  # the first failure is the one to log
            _note_failure(attempt, failure, tries)
        raise


def merging(raw: RawDrop, read: ParsedDrop) -> Alter:
    """Return the function that merges a drop, already read into `incoming`, into a day's ledger."""

    def alter(edit: LedgerEdit, manifest: Manifest) -> Alteration:
        """Merge the drop's rows, unless it has been withdrawn, and report what changed."""
        if raw.id in manifest.withdrawn:
            return Alteration()
        has_new_rows = edit.merge()
        # Even with none, since this may be the retry of a run that died before its receipt.
        warnings = edit.unmatched_reversals() if read.contents.reversals else []
        comparison = edit.comparison(manifest.superseded)
        done = Alteration(must_commit=True, warnings=warnings, comparison=comparison)
        if not has_new_rows:
            # A drop whose rows all lost commits too. A withdrawal that is taking out the winners,
            # and has not seen this drop, must conflict with it.
            return done._replace(must_commit=not edit.has_rows_of([(raw.name, raw.version)]))
        reason = read.drop.reason
        causes = [Cause(drop=raw.name, reason=reason, **each._asdict()) for each in edit.changes()]
        return done._replace(causes=causes, windows=read.contents.windows)

    return alter


def _take_or_refuse(attempt: Attempt) -> Receipt:
    """Merge the drop or, if its content is at fault, refuse it. Return its receipt."""
    stack, upload = attempt.stack, attempt.upload
    arrival = attempt.arrival = Arrival.find(stack.drops, upload)
    attempt.narrow()
    try:
        with open_database() as database:
            return _take(attempt, arrival, database)
    except Refusal as error:
        refusal = error
    except UnsendableFigure as error:
        refusal = Refusal(arrival.raw.name, [Problem(f"{error}; check the file's units")])
    check_ledger_bucket(stack, attempt.provider)  # the fault may be only in lost settings
    receipt = _refuse(stack, upload, arrival, refusal, attempt.now)
    attempt.end(receipt)
    _keep_copy(attempt, receipt)
    return receipt


def _keep_copy(attempt: Attempt, receipt: Receipt) -> None:
    """Store the second copy of a refused or accepted drop's record, with the feed as it stands."""
    copy = DropCopy(receipt=receipt, feed=attempt.account.feed)
    if receipt.outcome is DropOutcome.REFUSED:
        keep_drop_copy(attempt.stack, copy)
    elif receipt.outcome is DropOutcome.ACCEPTED and attempt.touched:
        copy.entry, copy.touched = attempt.entry, attempt.touched
        keep_drop_copy(attempt.stack, copy)


def _check_stores(attempt: Attempt, day: LedgerDay, revision: Revision) -> None:
    """Look for a loss, if a day's ledger is missing or is ahead of the table."""
    stack, provider = attempt.stack, attempt.provider
    if not revision.stored:
        check_ledger_bucket(stack, provider)
    elif revision.before.version > revision.projected and not attempt.account.progress.loss:
        try:
            check_drops_are_listed(stack, day.database, provider, day.day, revision.stored.path)
        except NeedsRecovery as loss:  # the ledger is whole, so the drop can still be merged
            pause_and_alert(stack, provider, loss.cause, attempt.now)


def _take(attempt: Attempt, arrival: Arrival, database: Database) -> Receipt:
    """Read the drop, merge it into each day's ledger, and store and return its receipt.

    Then close its hole and wake the publishers. Only after that are suspects looked for.
    """
    stack, provider, now, raw = attempt.stack, attempt.provider, attempt.now, arrival.raw
    rules = attempt.rules = StackRules.read(stack).rules
    earlier = day_index.touched_by(stack.table, raw)
    entry = attempt.entry = attempt.entry or entry_for(stack, arrival, earlier)
    path = database.scratch / "drop"
    found = fetch_drop(attempt.upload, path)
    drop, _, contents = read = attempt.read = read_fetched(database, entry, path, found, rules)
    attempt.oldest = find_oldest_trades(database, attempt.account)
    attempt.narrow()

    alter = merging(raw, read)
    days = [LedgerDay(stack, database, provider, day, now, alter) for day in contents.efa_days]
    # Every day is prepared before any is stored, since any of them may refuse the file.
    prepared = [day.prepare() for day in days]
    for day, revision in zip(days, prepared, strict=True):
        _check_stores(attempt, day, revision)
    summaries = [each.done.comparison for each in prepared]
    touched = earlier if earlier.days else _classify_drop(read, summaries, attempt.account.feed)
    touched.days = list(contents.efa_days)
    day_index.enter(stack.table, entry, touched)
    attempt.touched = touched
    # A withdrawal that this check misses will find the entry, and mark each of those ledgers.
    if is_withdrawn(stack, raw):
        receipt = Receipt(drop=raw, outcome=DropOutcome.WITHDRAWN, at=now)
        attempt.end(receipt)
        return receipt
    settled = [commit_day(day, revision) for day, revision in zip(days, prepared, strict=True)]

    moved = {period for each in settled for period in each.moved}
    losses = _losing_rows(settled, drop.reason, arrival.by_operator)
    warnings = [*rules.warnings(), *contents.warnings]
    warnings += [warning for each in settled for warning in each.done.warnings]
    warnings += map(str, losses[:MOST_LOSSES])
    if len(losses) > MOST_LOSSES:
        warnings.append("more trades lose in the same way")
    if arrival.by_operator:
        warnings += release_priced_periods(stack, attempt.account, raw, database, rules)
    receipt = Receipt(
        **_receipt_fields(arrival, attempt.upload, now),
        outcome=DropOutcome.ACCEPTED,
        trades=contents.trades,
        reversals=contents.reversals,
        efa_days=touched.days,
        periods_changed=len(moved),
        complete_through=drop.vouches_through(contents, touched.only_amends),
        warnings=warnings,
        reason=drop.reason,
        lost_a_correction=bool(losses and (drop.reason or not touched.adds)),
    )
    record(stack.table, receipt.model_copy(update={"awaits_suspects": arrival.by_operator}))
    attempt.end(receipt)
    attempt.wake_publisher()
    wake_resubmission(stack, provider, moved, now)
    _keep_copy(attempt, receipt)

    if touched.adds:  # a feed that repeats the day would alert with every drop
        alert_to_trades_while_closed(stack, database, attempt.account, raw)
    limits, account = read.file.settings.suspect, attempt.account
    watch = SuspectDetector(stack, database, provider, rules, limits, now, account, touched.follows)
    receipt.suspects = watch.examine(settled, read, is_first_look=not earlier.days)
    if arrival.by_operator:
        add_suspects(stack.table, raw, receipt.suspects)
    if receipt.complete_through:
        watch.look_ahead(account, receipt.complete_through)
    watch.finish()
    return receipt


def _classify_drop(read: ParsedDrop, days: Sequence[MergeSummary], feed: Feed) -> TouchedDays:
    """Work out whether a drop adds trades or only amends, by how it compares with each ledger."""
    adds, amends = any(day.adds for day in days), any(day.amends for day in days)
    # Once the table is lost, a drop meets its own rows. Those made since the feed's time were new.
    through = feed.complete_through or ALWAYS
    adds = adds or any(day.latest_merged and day.latest_merged > through for day in days)
    if read.file.settings.feed.cumulative:
        is_feed = any(day.repeats for day in days)
    else:
        is_feed = any(day.repeats_originals for day in days) and not amends
    only_amends = bool(days) and not adds and not is_feed
    return TouchedDays(adds=adds, only_amends=only_amends, follows=feed.complete_through)


def _losing_rows(
    settled: Sequence[CommittedDay], reason: str, by_operator: bool
) -> list[BeatenTerms]:
    """List the drop's rows that lost to terms already in the ledger, to warn of them.

    Terms that a feed merely repeats are left out, unless an operator meant them to count.
    """
    days = [each.done.comparison for each in settled]
    is_meant = reason or (by_operator and not any(day.has_standing for day in days))
    return [loss for day in days for loss in day.losses if is_meant or not loss.is_old]


def _receipt_fields(arrival: Arrival, upload: Upload, now: datetime) -> dict[str, Any]:
    """Return the fields that accepted and refused receipts share, as keyword arguments."""
    return {
        "drop": arrival.raw,
        "at": now,
        "sent_by": upload.principal,
        "by_operator": arrival.by_operator,
        "arrived_at": arrival.at,
    }


def _refuse(
    stack: Stack, upload: Upload, arrival: Arrival, refusal: Refusal, now: datetime
) -> Receipt:
    """Report a drop's refusal, and store and return its receipt.

    A drop that has already been accepted or withdrawn keeps its receipt. One that some days have
    taken is withdrawn from them.
    """
    raw = arrival.raw
    if held := receipt_of(stack.table, raw):
        if held.outcome is not DropOutcome.REFUSED:
            return held  # an event that is delivered again undoes nothing
    elif day_index.days_of(stack.table, raw) and not is_withdrawn(stack, raw):
        # Some days may have taken it already, and a file is refused whole.
        Withdrawal(drop=raw, reason="the file was refused", was_refused=True).send(stack)
    is_providers = raw.folder in stack.settings.providers and not arrival.by_operator
    is_hole = held.is_hole if held else is_providers
    report, alert_waits = report_refusal(stack, upload, refusal, now, is_hole)
    receipt = Receipt(
        **_receipt_fields(arrival, upload, now),
        outcome=DropOutcome.REFUSED,
        problems=[str(each) for each in refusal.problems],
        problem_count=refusal.total,
        report=report,
        alert_waits=alert_waits,
        is_hole=is_hole,
    )
    record(stack.table, receipt)
    return receipt


def _note_failure(attempt: Attempt, failure: Exception, tries: int) -> None:
    """Mark the drop's hole as failing, and send whichever alerts the failure calls for."""
    stack, now = attempt.stack, attempt.now
    try:
        alert_to_holes(stack, attempt.provider, attempt.fail(failure), now)
    except Exception:
        if tries == 2:
            report_unrecorded(stack, attempt.provider, attempt.upload, failure)
    if isinstance(failure, InvalidRules | InvalidSettings) and acquire_alert_slot(stack, now):
        # No drop can be taken until they are mended, so even one more attempt is too slow.
        report_invalid(stack, failure)
