"""Checks one table, and leaves its trades ready to be selected."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, tzinfo
from functools import cache
from typing import NamedTuple

from midp.ledger.guessed_ids import resolve_equal_rows_sql
from midp.ledger.made_ids import NO_ID
from midp.ledger.merging import TERMS, TERMS_HASH
from midp.methodology.providers import Provider
from midp.methodology.rules import Rules
from midp.output.phrases import listed
from midp.tables.database import Database, literal
from midp.tables.formats.csv_file import CsvFiles
from midp.tables.limits import Limits, too_many
from midp.tables.refusal import MOST_LISTED, Faults, fault
from midp.trades import windows
from midp.trades.layouts.columns import Columns
from midp.trades.layouts.labels import labelled_product, names_an_auction
from midp.trades.layouts.trade_schema import TradeTable
from midp.trades.layouts.unread import judge_unread, remark_sql
from midp.trades.provider_settings import ProviderSettings
from midp.trades.rows import checks
from midp.trades.rows.clean import load_clean_rows
from midp.trades.rows.lenient import load_lenient_rows

_ROWS = """
SELECT row, {file_index} AS file_index,
       {trade_id} AS trade_id, {status} AS status, {revision} AS revision,
       {trade_time} AS trade_time, delivery_start, {delivery_end} AS delivery_end,
       {label} AS label, remark, {price} AS price, {volume} AS volume, {volume_unit} AS is_mw
FROM cells WHERE {area} IS NOT false
"""
_FIELDS = (
    *("trade_id", "status", "revision", "trade_time", "delivery_end"),
    *("price", "volume", "volume_unit", "area"),
)

_COUNTS_BY_CONTRACT = """
SELECT file_index, delivery_start, delivery_end, label, remark, status,
       count(*), count(trade_id), max(trade_time)
FROM ({rows}) WHERE delivery_start IS NOT NULL GROUP BY ALL LIMIT {most}
"""
# Two ids with one hash only send the rows the long way round.
_REPEATS_AND_SKIPPED_ROWS = """
SELECT (SELECT count(*) - count(DISTINCT hash(trade_id))
        FROM ({rows}) WHERE trade_id IS NOT NULL),
       (SELECT list((file_index, copies)) FROM (
            SELECT {file_index} AS file_index, sum(copies)::BIGINT AS copies
            FROM cells WHERE NOT {area} GROUP BY ALL HAVING count(*) > 0
       ))
"""

_ROWS_WITH_WINDOWS = """
({rows}) AS rows JOIN windows
  ON rows.delivery_start = windows.delivery_start
 AND rows.delivery_end IS NOT DISTINCT FROM windows.delivery_end
 AND rows.label IS NOT DISTINCT FROM windows.label
 AND rows.remark IS NOT DISTINCT FROM windows.remark
"""
_TRADES = f"""
SELECT row, file_index, efa_day, trade_id, status, revision, trade_time,
       rows.delivery_start, rows.delivery_end, product, price,
       CASE WHEN is_mw THEN (volume::DECIMAL(20, 6) * hours)::DECIMAL(18, 8)
            ELSE volume::DECIMAL(18, 8) END AS volume_mwh,
       left_out, doubts, CASE WHEN trade_id IS NOT NULL THEN {{id_heading}} END AS id_heading
FROM {_ROWS_WITH_WINDOWS}
"""

_VERSION = "file_index, efa_day, trade_id, revision"
_CONTRADICTIONS = f"""
WITH trades AS NOT MATERIALIZED ({{trades}}),
booked AS NOT MATERIALIZED (
    FROM trades WHERE status = 'active' AND trade_id IS NOT NULL AND id_heading IS NULL
),
repeated AS (SELECT {_VERSION} FROM booked GROUP BY ALL HAVING count(*) > 1)
SELECT row, 'trade_id' AS field,
       'an earlier row has this id and revision with other terms; an amendment needs a higher one'
       AS cause
FROM booked SEMI JOIN repeated USING ({_VERSION})
QUALIFY {TERMS_HASH}
     <> first({TERMS_HASH}) OVER (PARTITION BY {_VERSION} ORDER BY row)
UNION ALL
SELECT row, 'status',
       'without a trade id, this may or may not reverse an identical row; give the trades ids'
FROM trades WHERE trade_id IS NULL AND status = 'reversal'
AND (file_index, {TERMS_HASH}) IN (
    SELECT (file_index, {TERMS_HASH}) FROM trades WHERE trade_id IS NULL AND status = 'active'
)
"""

_ALIKE = f"PARTITION BY file_index, {TERMS}"
_WITH_MADE_IDS = f"""
SELECT * REPLACE (coalesce(
    trade_id,
    concat('{NO_ID}', left({TERMS_HASH}, 20), '#', {{places_taken}} + row_number() OVER (
        {_ALIKE} ORDER BY trade_id NULLS FIRST, left_out DESC NULLS FIRST, doubts
    ))
) AS trade_id) FROM ({{trades}})
"""
# Equal rows of one file are separate trades, so one without an id takes a place after the others.
_PLACES_TAKEN = f"count(DISTINCT trade_id) OVER ({_ALIKE})"
# Last, so that the id made for a trade is the same whether or not its kind is excluded.
_QUALIFYING = """
SELECT * EXCLUDE (row) REPLACE (CASE WHEN left_out IS NULL THEN product END AS product),
       {reader}::INTEGER AS reader
FROM ({trades})
"""


class LatestTrade(NamedTuple):
    """This says when a contract was last traded, and on which EFA day it delivers."""

    time: datetime
    efa_day: date


@dataclass
class RowTally:
    """This counts what one table held, or several."""

    counts: Counter[str] = field(default_factory=Counter)
    rows_by_day: Counter[date] = field(default_factory=Counter)
    left_out: Counter[str] = field(default_factory=Counter)  # by reason
    guesses: Counter[windows.ExaminedWindow] = field(default_factory=Counter)  # trades kept out
    deliveries: set[windows.ExaminedWindow] = field(default_factory=set)
    latest: list[LatestTrade] = field(default_factory=list)  # of each active group
    warnings: list[str] = field(default_factory=list)

    def count(
        self,
        delivery: windows.ExaminedWindow,
        status: str,
        rows: int,
        with_id: int,
        latest: datetime,
    ) -> None:
        """Add the rows of one contract and status. `latest` is the last of their trade times."""
        self.deliveries.add(delivery)
        self.counts[status] += rows
        self.rows_by_day[delivery.efa_day] += rows
        self.counts["without id"] += rows - with_id
        if status != "active":
            return
        self.latest.append(LatestTrade(latest, delivery.efa_day))
        if delivery.guess:
            self.guesses[delivery] += rows
        if delivery.left_out:
            self.left_out[delivery.left_out] += rows
        elif not delivery.product:
            self.counts["no product"] += rows
        elif delivery.doubts or (latest and latest > delivery.start):
            self.counts["doubted"] += rows


class StagedTrades(NamedTuple):
    """This holds a checked table's trades, and a tally for each file that it came from."""

    trades: str | None  # SQL that is good until the next table is staged. None if it has no rows
    tallies: list[RowTally]  # by `file_index`


@dataclass(frozen=True)
class TableStager:
    """This checks tables one at a time, for one provider under its rules and settings."""

    database: Database
    provider: Provider
    rules: Rules
    settings: ProviderSettings
    zone: tzinfo | None
    limits: Limits

    def stage(self, table: TradeTable) -> StagedTrades:
        """Check a table's rows and return its trades, or raise its Faults."""
        if not table.has_rows:
            return StagedTrades(None, [RowTally(warnings=self._warnings(table, []))])
        marks = judge_unread(self.database, table)
        examiner = windows.WindowExaminer(self.provider, self.rules, table.columns, marks)
        remark = remark_sql(table.columns, marks)
        is_clean = load_clean_rows(table, self.settings, remark)
        if is_clean and (staged := self._check([table], examiner, is_numbered=False)):
            return staged
        warnings = load_lenient_rows(
            self.database, table, self.settings, self.zone, self.provider, self.rules, remark
        )
        staged = self._check([table], examiner, is_numbered=True)
        assert staged
        staged.tallies[0].warnings += warnings
        return staged

    def stage_together(self, table: CsvFiles[Columns]) -> StagedTrades | None:
        """Check files that have no column to judge. Return None unless every row is clean."""
        if not load_clean_rows(table, self.settings, remark_sql(table.columns, [])):
            return None
        examiner = windows.WindowExaminer(self.provider, self.rules, table.columns)
        return self._check(table.files, examiner, is_numbered=False)

    def _check(
        self, tables: Sequence[TradeTable], examiner: windows.WindowExaminer, *, is_numbered: bool
    ) -> StagedTrades | None:
        """Check the windows and ids of the rows in `cells`, and return them as trades.

        At a fault, raise Faults if the rows are numbered, and otherwise return None.
        """
        database, columns, most = self.database, examiner.columns, self.limits.windows
        fields = {name: checks.value(columns, name) for name in _FIELDS}
        fields["file_index"] = "file_index" if len(tables) > 1 else "0"
        rows = _ROWS.format(**fields, label=checks.label(columns))
        groups = database.run(_COUNTS_BY_CONTRACT.format(rows=rows, most=most + 1))
        if len(groups) > most:
            raise fault(too_many("different contracts", most))

        tallies = [RowTally() for _ in tables]
        examine = cache(examiner.examine)
        for file_index, start, end, label, remark, *counted in groups:
            tallies[file_index].count(examine(start, end, label, remark), *counted)
        deliveries = {delivery for each in tallies for delivery in each.deliveries}
        database.create("windows", windows.COLUMNS, [each[:-1] for each in deliveries])
        if is_numbered:
            misplaced = (
                f"SELECT row, field, cause FROM {_ROWS_WITH_WINDOWS} WHERE cause IS NOT NULL"
            )
            self._refuse_any(tables[0], f"FROM problems UNION ALL {misplaced.format(rows=rows)}")
        elif any(each.cause for each in deliveries):
            return None

        is_guessed = "trade_id" in columns.guessed
        id_heading = literal(columns.heading("trade_id")) if is_guessed else "NULL::VARCHAR"
        trades = _TRADES.format(rows=rows, id_heading=id_heading)
        repeats, skipped = database.one(_REPEATS_AND_SKIPPED_ROWS.format(rows=rows, **fields))
        counts = sum((each.counts for each in tallies), Counter[str]())
        if repeats or (counts["without id"] and counts["reversal"]):
            contradictions = _CONTRADICTIONS.format(trades=trades)
            if is_numbered:
                self._refuse_any(tables[0], contradictions)
            elif database.run(f"FROM ({contradictions}) LIMIT 1"):
                return None

        for file_index, copies in skipped or ():
            tallies[file_index].counts["elsewhere"] = copies
        for table, tally in zip(tables, tallies, strict=True):
            tally.counts.update(repeats=repeats, doubted=is_guessed)
            tally.warnings = self._warnings(table, [each.label or "" for each in tally.deliveries])
        if is_guessed and repeats:
            trades = resolve_equal_rows_sql(trades)
        is_current = self.settings.knows_contracts
        if counts["without id"]:
            has_ids = counts["without id"] < counts["active"] + counts["reversal"]
            taken = _PLACES_TAKEN if has_ids and is_current else 0
            trades = _WITH_MADE_IDS.format(trades=trades, places_taken=taken)
        reader = self.settings.reader if is_current else "NULL"
        trades = _QUALIFYING.format(trades=trades, reader=reader)
        return StagedTrades(trades if groups else None, tallies)

    def _refuse_any(self, table: TradeTable, problems: str) -> None:
        """Raise Faults if the SQL `problems` gives any `row`, `field` and `cause`."""
        in_order = sorted(table.columns.places, key=table.columns.places.__getitem__)
        first = self.database.run(
            f"""SELECT *, (SELECT count(*) FROM ({problems})) FROM ({problems})
                ORDER BY row, list_position({in_order}, field), field LIMIT {MOST_LISTED}"""
        )
        if not first:
            return
        columns, records = table.columns, table.find({row for row, *_ in first})
        found = []
        for row, name, cause, _ in first:
            cells = records[row].cells
            text = (cells[columns.places[name]] or "") if name in columns.places else None
            found.append(records[row].problem(cause, columns.heading(name), text))
        raise Faults(found, total=first[0][-1])

    def _warnings(self, table: TradeTable, labels: Sequence[str]) -> list[str]:
        """Return a table's warnings, such as of ignored columns or unknown products."""
        columns, layout = table.columns, table.columns.layout
        warnings = list(table.warnings)
        if unused := [columns.header[place] for place in columns.unused]:
            warnings.append(f"columns ignored: {listed(unused, 10)}")
        unknown = {each for each in set(labels) if each.strip() and not labelled_product(each)}
        unknown = {each for each in unknown if not names_an_auction(each)}
        if unknown and not layout.free_form_products:
            names = listed(sorted(unknown), 3)
            warnings.append(f"product names not known, so classified by window alone: {names}")
        if columns.is_foreign_to(self.provider):
            warnings.append(
                f"this is {layout.name}'s layout, but its trades count for {self.provider}"
            )
        return warnings
