"""Takes one upload through the ledger to the period items. Any step may be repeated safely."""

from datetime import datetime

from midp.aws.events import Upload
from midp.aws.stack import Stack
from midp.ingestion import day_index
from midp.ingestion.alerts import report_invalid, report_refusal
from midp.ingestion.ledger_days import Alter, Alteration, LedgerDay, Unsendable
from midp.ingestion.manifest import Manifest
from midp.ingestion.reading import Read, read_drop
from midp.ingestion.reasons import reason_in
from midp.ingestion.receipts import Outcome, RawDrop, Receipt, receipt_of, record
from midp.ingestion.requests import Withdrawal, is_withdrawn
from midp.ingestion.settling import settle, wake_corrections
from midp.ingestion.stack_rules import StackRules
from midp.methodology.rules import InvalidRules
from midp.projection.causes import Cause
from midp.projection.feed import advance_feed
from midp.trades.database import Database, open_database
from midp.trades.edit import Edit
from midp.trades.provider_settings import InvalidSettings
from midp.trades.refusal import Problem, Refusal


def ingest(stack: Stack, upload: Upload, now: datetime) -> Receipt:
    """A refusal is an outcome and is not retried. Any other failure is raised, so that it is."""
    try:
        with open_database() as database:
            return _ingest(stack, database, upload, now)
    except Refusal as refusal:
        return _refuse(stack, upload, refusal, now)
    except Unsendable as error:
        problem = Problem(f"{error}; check the file's units")
        return _refuse(stack, upload, Refusal(upload.key.split("/", 2)[2], [problem]), now)
    except (InvalidRules, InvalidSettings) as error:
        # No drop can be taken until they are mended, so waiting for a dead letter is too slow.
        report_invalid(stack, error)
        raise


def merging(raw: RawDrop, read: Read) -> Alter:
    """The alteration that a drop makes, once it has been read into `incoming`."""
    reason = reason_in(read.drop.metadata)

    def alter(edit: Edit, manifest: Manifest) -> Alteration:
        if raw.id in manifest.withdrawn:
            return Alteration()
        has_new_rows = edit.merge()
        # Even with none, since this may be the retry of a run that died before its receipt.
        warnings = edit.unmatched_reversals() if read.contents.reversals else []
        if not has_new_rows:
            # A drop whose rows all lost commits too. A withdrawal that is taking out the winners,
            # and has not seen this drop, must conflict with it.
            must_commit = not edit.has_rows_of([(raw.name, raw.version)])
            return Alteration(must_commit, warnings=warnings)
        causes = [Cause(drop=raw.name, reason=reason, **each._asdict()) for each in edit.changes()]
        return Alteration(True, causes, read.contents.windows, warnings)

    return alter


def _ingest(stack: Stack, database: Database, upload: Upload, now: datetime) -> Receipt:
    rules = StackRules.read(stack).rules
    drop, file, contents = read = read_drop(stack, database, upload, rules)
    raw = RawDrop(key=upload.key, version=file.version, uploaded_at=drop.uploaded_at)
    provider, alter = file.provider, merging(raw, read)

    days = [LedgerDay(stack, database, provider, day, now, alter) for day in contents.efa_days]
    # Every day is prepared before any is stored, since any of them may refuse the file.
    prepared = [(day, day.prepare()) for day in days]
    entry = day_index.IndexedDrop(drop=raw, settings=file.settings.content)
    day_index.enter(stack.table, provider, entry, contents.efa_days)
    # A withdrawal that this check misses will find the entry, and mark each of those ledgers.
    if is_withdrawn(stack, raw):
        return Receipt(drop=raw, outcome=Outcome.WITHDRAWN, at=now)
    moved, warnings = settle(prepared)

    complete_through = drop.vouches_through(contents)
    if complete_through:
        advance_feed(stack.table, provider, complete_through)
    wake_corrections(stack, provider, moved, now)
    receipt = Receipt(
        drop=raw,
        outcome=Outcome.ACCEPTED,
        at=now,
        trades=contents.trades,
        reversals=contents.reversals,
        efa_days=list(contents.efa_days),
        periods_changed=len(moved),
        complete_through=complete_through,
        warnings=[*rules.warnings(), *contents.warnings, *warnings],
        reason=reason_in(drop.metadata),
    )
    record(stack.table, receipt)
    return receipt


def _refuse(stack: Stack, upload: Upload, refusal: Refusal, now: datetime) -> Receipt:
    raw = RawDrop.find(stack.drops, upload.key, upload.version)
    if held := receipt_of(stack.table, raw):
        if held.outcome is not Outcome.REFUSED:
            return held  # an event that is delivered again undoes nothing
    elif day_index.days_of(stack.table, raw) and not is_withdrawn(stack, raw):
        # Some days may have taken it already, and a file is refused whole.
        Withdrawal(drop=raw, reason="the file was refused", was_refused=True).send(stack)
    receipt = Receipt(
        drop=raw,
        outcome=Outcome.REFUSED,
        at=now,
        problems=[str(each) for each in refusal.problems],
        problem_count=refusal.total,
        report=report_refusal(stack, upload, refusal, now),
    )
    record(stack.table, receipt)
    return receipt
