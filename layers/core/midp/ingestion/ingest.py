"""Takes one upload through the ledger to the period items. Any step may be repeated safely."""

from dataclasses import dataclass
from datetime import datetime

from midp.aws.events import Upload
from midp.aws.stack import Stack
from midp.ingestion.ledger_days import Merged, Merging
from midp.ingestion.reading import read_drop
from midp.ingestion.receipts import Outcome, RawDrop, Receipt, record
from midp.ingestion.rejection import report_invalid, report_refusal
from midp.methodology.periods import SettlementPeriod
from midp.methodology.providers import Provider
from midp.methodology.rules import InvalidRules
from midp.projection.feed import advance_feed, mark_changed
from midp.projection.periods import mark_projected, projected_version, write_period
from midp.submissions.records import read_progress
from midp.trades.database import Database, open_database
from midp.trades.provider_settings import InvalidSettings
from midp.trades.refusal import Refusal


@dataclass(frozen=True)
class Accepted:
    trades: int
    reversals: int
    periods_changed: int
    complete_through: datetime | None
    warnings: list[str]


def ingest(stack: Stack, upload: Upload, now: datetime) -> Accepted | Refusal:
    """A refusal is an outcome and is not retried. Any other failure is raised, so that it is."""
    try:
        with open_database() as database:
            return _ingest(stack, database, upload, now)
    except Refusal as refusal:
        report = report_refusal(stack, upload, refusal, now)
        found = stack.drops.describe(upload.key, upload.version)
        assert found
        receipt = Receipt(
            drop=RawDrop(key=upload.key, version=found.version, uploaded_at=found.uploaded_at),
            outcome=Outcome.REFUSED,
            at=now,
            problems=[str(each) for each in refusal.problems],
            problem_count=refusal.total,
            report=report,
        )
        record(stack.table, receipt)
        return refusal
    except (InvalidRules, InvalidSettings) as error:
        # No drop can be taken until they are mended, so waiting for a dead letter is too slow.
        report_invalid(stack, error)
        raise


def _ingest(stack: Stack, database: Database, upload: Upload, now: datetime) -> Accepted:
    rules = stack.rules()
    drop, file, contents = read_drop(stack, database, upload, rules)
    provider = file.provider

    merging = Merging(stack, database, file, contents, now)
    # Every day is prepared before any is stored, since any of them may refuse the file.
    prepared = [merging.prepare(day) for day in contents.efa_days]
    warnings = [*rules.warnings(), *contents.warnings]
    changed = []
    for merged in map(merging.commit, prepared):
        changed += _project(stack, provider, merged)
        warnings += merged.warnings

    complete_through = drop.vouches_through(contents)
    if complete_through:
        advance_feed(stack.table, provider, complete_through)
    if _any_was_submitted(stack, provider, changed, now):
        stack.corrections.send({"provider": provider})
    raw = RawDrop(key=upload.key, version=file.version, uploaded_at=drop.uploaded_at)
    record(stack.table, Receipt(drop=raw, outcome=Outcome.ACCEPTED, at=now))
    return Accepted(contents.trades, contents.reversals, len(changed), complete_through, warnings)


def _project(stack: Stack, provider: Provider, merged: Merged) -> list[SettlementPeriod]:
    """Write the items that are behind the ledger. Returns the periods whose index moved."""
    table, manifest = stack.table, merged.manifest
    projected = projected_version(table, provider, merged.day)
    moved = []
    for result in merged.results:
        state = manifest.periods[result.period.start]
        if state.version > projected:
            write_period(table, provider, manifest.item_for(result))
        if state.index_version > projected:
            moved.append(result.period)
    if merged.day >= stack.settings.service_start:
        mark_changed(table, provider, merged.day, manifest.version)
    mark_projected(table, provider, merged.day, manifest.version)
    return moved


def _any_was_submitted(
    stack: Stack, provider: Provider, periods: list[SettlementPeriod], now: datetime
) -> bool:
    owed = [
        each for each in periods if stack.settings.service_start <= each.day and each.start <= now
    ]
    return bool(owed) and min(owed).start < read_progress(stack.table, provider).submitted_until
