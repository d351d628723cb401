"""Reads a trade file into the table `incoming`, whole or not at all. Ingest and `calc` share it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, tzinfo
from pathlib import Path
from typing import NamedTuple

from midp.ledger.doubts import parse_doubts
from midp.ledger.merging import NO_ROWS, SCHEMA
from midp.ledger.pieces import Piece
from midp.methodology.products import Window
from midp.methodology.providers import Provider
from midp.methodology.rules import Rules
from midp.output.phrases import count, printable
from midp.tables.database import Database, literal
from midp.tables.formats.csv_file import CsvFiles
from midp.tables.headings import key
from midp.tables.limits import COMMAND_LIMITS, Limits, too_many
from midp.tables.refusal import MOST_LISTED, fault, refusing
from midp.tables.unpacking import Unpacker
from midp.trades import gathering
from midp.trades.layouts.columns import Columns
from midp.trades.layouts.trade_schema import TradeSchema, TradeTable
from midp.trades.provider_settings import NO_SETTINGS, ProviderSettings
from midp.trades.shapes import Shape
from midp.trades.staging import RowTally, TableStager
from midp.trades.windows import ExaminedWindow

_TRADES_WORTH_FREEING = 100_000  # trades; for fewer, the statement costs more than the memory
_WARNINGS_BY_COUNT = {
    "without id": ("row", "without a trade id: identical trades split over two files count once"),
    "no product": ("trade", "in a window that is no product: not priced"),
    "elsewhere": ("row", "of another delivery area: skipped"),
    "copies": ("trade", "repeated among its files or sheets: counted once"),
}


@dataclass(frozen=True)
class TradeFile:
    """This is a file to be read, with whose it is, when it was issued and how to read it."""

    path: Path
    name: str
    provider: Provider
    issued_at: datetime
    zone: tzinfo | None = None  # for times that state none
    version: str | None = None  # of the S3 object
    settings: ProviderSettings = NO_SETTINGS
    limits: Limits = COMMAND_LIMITS
    arrived_at: datetime | None = None  # which decides between drops issued at one time


@dataclass(frozen=True)
class FileSummary:
    """This sums up what an accepted file held."""

    can_hold_trades: bool  # a file of reversals need not have the columns
    trades: int = 0
    reversals: int = 0
    latest_trade_time: datetime | None = None
    last_trade_day: date | None = None
    efa_days: Sequence[date] = ()
    windows: frozenset[Window] = frozenset()
    warnings: Sequence[str] = ()
    foreign_layout: str | None = None  # the other exchange's, if the file is in that
    has_doubts: bool = False  # or may have: a doubtful cell, a guessed id or a late trade
    doubted_columns: Sequence[str] = ()  # the headings of the doubtful cells
    shapes: Mapping[Shape, Columns] = field(default_factory=dict)  # of its tables that have rows
    # How many trades of each contract a guess has kept out of the index.
    guesses: Mapping[ExaminedWindow, int] = field(default_factory=dict)


@dataclass(frozen=True)
class CheckedFile:
    """This is a file that has passed every check. Its SQL is good until the next is checked."""

    contents: FileSummary
    trades: str | None  # SQL that gives the ledger's columns
    needs_merging: bool  # as it has a reversal, or an id more than once
    rows_by_day: Mapping[date, int]

    @property
    def piece(self) -> Piece:
        """This is the file's rows, in the form in which several files are merged."""
        return Piece(self.trades or NO_ROWS, self.rows_by_day, not self.needs_merging)

    def accept(self, database: Database) -> None:
        """Append the file's trades to the table `incoming`."""
        statements = [f"CREATE TABLE IF NOT EXISTS incoming ({SCHEMA})"]
        if self.trades:
            statements.append(f"INSERT INTO incoming BY NAME {self.trades}")
        if self.contents.trades > _TRADES_WORTH_FREEING:
            statements.append("DROP TABLE cells; DROP TABLE IF EXISTS gathered")
        database.run(";".join(statements))


def read_trades(database: Database, file: TradeFile, rules: Rules) -> FileSummary:
    """Add the file's trades to `incoming`, or raise a Refusal and add none."""
    checked = check_trades(database, file, rules)
    checked.accept(database)
    return checked.contents


def check_trades(database: Database, file: TradeFile, rules: Rules) -> CheckedFile:
    """Check a file without adding it to `incoming`, or raise a Refusal."""
    with refusing(file.name, TradeSchema.file_noun):
        return _TradeFileReader(database, file, rules).read()


class CheckedFiles(NamedTuple):
    """These files have passed every check in one scan."""

    contents: list[FileSummary]
    piece: Piece  # of all their rows


def check_together(
    database: Database, files: Sequence[TradeFile], table: CsvFiles[Columns], rules: Rules
) -> CheckedFiles | None:
    """Check files of one layout and settings in one scan. Return None if a row is not clean."""
    readings = [_TradeFileReader(database, file, rules) for file in files]
    staged = readings[0].staging.stage_together(table)
    if not staged:
        return None
    rows_by_day: Counter[date] = Counter()
    for reading, tally in zip(readings, staged.tallies, strict=True):
        reading.add(table.columns, tally)
        reading.check_for_gb_trades()
        rows_by_day.update(tally.rows_by_day)
    trades = _with_origins(staged.trades, files) if staged.trades else NO_ROWS
    # The ids that are made for rows without one may be the same in two files.
    reasons_to_merge = ("reversal", "repeats", "without id")
    is_merged = not any(each.counts[why] for each in staged.tallies for why in reasons_to_merge)
    piece = Piece(trades, rows_by_day, is_merged)
    return CheckedFiles([each.contents() for each in readings], piece)


def _with_origins(trades: str, files: Sequence[TradeFile]) -> str:
    """Return SQL for the trades, with the ledger's columns that say which file gave each."""

    def text(value: str | None) -> str:
        return literal(value.encode(errors="backslashreplace").decode()) if value else "NULL"

    def time(value: datetime | None) -> str:
        return f"'{value.astimezone(UTC).replace(tzinfo=None)}'" if value else "NULL"

    def by_file(kind: str, values: list[str]) -> str:
        """Return SQL of type `kind` that picks a row's value by its `file_index`."""
        if len(set(values)) == 1:
            return f"{values[0]}::{kind}"
        return f"([{', '.join(values)}]::{kind}[])[file_index::BIGINT + 1]"

    return f"""SELECT * EXCLUDE (file_index),
        {by_file("VARCHAR", [text(each.name) for each in files])} AS drop_name,
        {by_file("VARCHAR", [text(each.version) for each in files])} AS drop_version,
        {by_file("TIMESTAMP", [time(each.issued_at) for each in files])} AS issued_at,
        {by_file("TIMESTAMP", [time(each.arrived_at) for each in files])} AS arrived_at
        FROM ({trades})"""


class _StagedPart(NamedTuple):
    """This is one member or sheet of a file, with SQL for its trades."""

    name: str
    trades: str


class _TradeFileReader:
    """This checks the tables of one file, and keeps their running totals."""

    def __init__(self, database: Database, file: TradeFile, rules: Rules) -> None:
        self.database, self.file = database, file
        zone = file.zone or file.settings.zone
        self.staging = TableStager(database, file.provider, rules, file.settings, zone, file.limits)
        self.gathering = gathering.TableGatherer(database)
        self.tally = RowTally()
        self.can_hold_trades = False
        self.shapes: dict[Shape, Columns] = {}
        self.foreign_layout: str | None = None
        # The latest table's name and trades. Most files have one, which need not be copied.
        self.staged: _StagedPart | None = None

    def read(self) -> CheckedFile:
        """Unpack the file and check all its tables, or raise Faults."""
        file, counts = self.file, self.tally.counts
        subject = TradeSchema(self.database, file.settings, file.limits)
        unpacking = Unpacker(self.database, subject, file.limits, self._take)
        unpacking.walk(file.path)
        self.tally.warnings += unpacking.warnings
        self.check_for_gb_trades()
        trades = self.staged.trades if self.staged else None
        if self.gathering.names:
            self._gather()
            counts["copies"] = self.gathering.drop_copies()
            trades = gathering.TRADES
        needs_merging = bool(counts["reversal"] or counts["repeats"] or self.gathering.names)
        trades = trades and _with_origins(trades, [file])
        return CheckedFile(self.contents(), trades, needs_merging, self.tally.rows_by_day)

    def _take(self, name: str, table: TradeTable) -> None:
        """Check and count the next table of the file."""
        self._gather()
        trades, (tally,) = self.staging.stage(table)
        self.staged = _StagedPart(name, trades) if trades else None
        self.add(table.columns, tally)

    def check_for_gb_trades(self) -> None:
        """Refuse the file if all its rows are of other delivery areas."""
        elsewhere = self.tally.counts["elsewhere"]
        if elsewhere and not self.tally.deliveries:
            raise fault(
                f"it has no GB trades, only {count(elsewhere, 'row')} of other delivery areas; "
                "send the file for GB"
            )

    def add(self, columns: Columns, tally: RowTally) -> None:
        """Count one more table of the file, and refuse the file if it is now over a limit."""
        self.can_hold_trades |= columns.can_hold_trades
        if columns.is_foreign_to(self.file.provider):
            self.foreign_layout = columns.layout.name
        rows, without_id = (
            tally.counts["active"] + tally.counts["reversal"],
            tally.counts["without id"],
        )
        if rows:
            id_heading = columns.heading("trade_id") if without_id < rows else ""
            headings = tuple(sorted(filter(key, columns.header), key=key))
            self.shapes[Shape(headings, columns.can_hold_trades, id_heading, without_id > 0)] = (
                columns
            )
        self.tally.guesses.update(tally.guesses)
        self.tally.counts.update(tally.counts)
        self.tally.rows_by_day.update(tally.rows_by_day)
        self.tally.left_out.update(tally.left_out)
        self.tally.deliveries |= tally.deliveries
        self.tally.latest += tally.latest
        self.tally.warnings += tally.warnings
        self._check_limits()

    def _gather(self) -> None:
        """Copy the last table's trades to `gathered`, before another table overwrites them."""
        if self.staged:
            self.gathering.add(*self.staged)
            self.staged = None

    def _check_limits(self) -> None:
        """Refuse the file if it has too many rows, delivery days or contracts."""
        limits, counts, deliveries = self.file.limits, self.tally.counts, self.tally.deliveries
        for what, found, most in (
            ("rows", counts["active"] + counts["reversal"], limits.rows),
            ("delivery days", len({each.efa_day for each in deliveries}), limits.days),
            ("different contracts", len(deliveries), limits.windows),
        ):
            if found > most:
                raise fault(too_many(what, most))

    def contents(self) -> FileSummary:
        """Sum up the tables read so far, with their warnings."""
        counts, deliveries, latest = self.tally.counts, self.tally.deliveries, self.tally.latest
        warnings = [
            f"{count(counts[name], noun)} {what}"
            for name, (noun, what) in _WARNINGS_BY_COUNT.items()
            if counts[name]
        ]
        left_out = self.tally.left_out.most_common(MOST_LISTED)
        warnings += [f"{count(trades, 'trade')} left out: {why}" for why, trades in left_out]
        warnings += list(dict.fromkeys(map(printable, self.tally.warnings)))[:MOST_LISTED]
        doubts = {each.doubts for each in deliveries if each.doubts}
        return FileSummary(
            self.can_hold_trades,
            counts["active"] - counts["copies"],
            counts["reversal"],
            max((each.time for each in latest), default=None),
            max((each.efa_day for each in latest), default=None),
            efa_days=sorted({each.efa_day for each in deliveries}),
            windows=frozenset((each.start, each.end) for each in deliveries if each.end),
            warnings=warnings,
            foreign_layout=self.foreign_layout,
            doubted_columns=sorted(
                {each.heading for text in doubts for each in parse_doubts(text)}
            ),
            has_doubts=bool(counts["doubted"]),
            shapes=self.shapes,
            guesses=self.tally.guesses,
        )
