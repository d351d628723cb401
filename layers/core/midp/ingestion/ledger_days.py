"""Merges a drop into one EFA day's ledger in S3. The conditional put is the commit."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from midp.aws.clients import Conflict
from midp.aws.stack import Stack
from midp.ingestion.manifest import Manifest
from midp.ingestion.stored import ledger_key
from midp.methodology.calculation import Contract, PeriodResult, calculate
from midp.methodology.periods import HALF_HOUR, efa_day
from midp.submissions.flat_file import TooWide, figure_fields
from midp.trades.database import Database
from midp.trades.ledger import Ledger
from midp.trades.reader import Contents, TradeFile
from midp.trades.refusal import Problem, Refusal

_ATTEMPTS = 20


@dataclass(frozen=True)
class Merged:
    """A day's ledger with the drop merged in."""

    day: date
    manifest: Manifest
    results: list[PeriodResult]
    warnings: list[str]
    replaces: str | None  # the ETag of the ledger that was read
    path: Path | None  # None if the drop changed nothing


@dataclass(frozen=True)
class Merging:
    """A drop that has been read into the database, on its way into the ledger."""

    stack: Stack
    database: Database
    file: TradeFile
    contents: Contents
    now: datetime

    def prepare(self, day: date) -> Merged:
        """Work out the day's next ledger, and store nothing."""
        provider = self.file.provider
        key, path = ledger_key(provider, day), self.database.scratch / f"{day}.parquet"
        ledger, before = Ledger(self.database), Manifest()
        if held := self.stack.ledger.download(key, path):
            before = Manifest.read(ledger.manifest_of(path), key)
            ledger.load(path)
        # Read after the ledger, so that a later version is never worked out to earlier rules.
        rules = self.stack.rules()

        has_new_rows = ledger.merge(day)
        # A period that an amendment or a reversal has emptied must go back to zero.
        windows = [(start, start + HALF_HOUR) for start in before.periods]
        windows += [window for window in self.contents.windows if efa_day(window[0]) == day]
        contracts = ledger.contracts() + [Contract(None, window, []) for window in windows]
        results = [
            each
            for each in calculate(provider, contracts, rules)
            if efa_day(each.period.start) == day
        ]
        self._check_that_figures_fit(results)

        after = before.followed_by(results, ledger.changes(), self.file.name, self.now)
        etag = held.etag if held else None
        if not has_new_rows and after.periods == before.periods:
            return Merged(day, before, results, [], etag, path=None)
        ledger.save(path, after.model_dump_json())
        warnings = ledger.unmatched_reversals() if self.contents.reversals else []
        return Merged(day, after, results, warnings, etag, path)

    def commit(self, merged: Merged) -> Merged:
        """Store the ledger. If another drop got there first, merge into that one instead."""
        key = ledger_key(self.file.provider, merged.day)
        for _ in range(_ATTEMPTS):
            try:
                if merged.path:
                    self.stack.ledger.replace(key, merged.path, merged.replaces)
                return merged
            except Conflict:
                merged = self.prepare(merged.day)
        raise Conflict(f"{key}: other drops won {_ATTEMPTS} times in a row")

    def _check_that_figures_fit(self, results: list[PeriodResult]) -> None:
        """A figure that could not be written would stop every later submission."""
        for result in results:
            try:
                figure_fields(result.figures)
            except TooWide as error:
                problem = Problem(f"in {result.period}, {error}; check the file's units")
                raise Refusal(self.file.name, [problem]) from None
