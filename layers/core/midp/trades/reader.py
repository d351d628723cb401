"""Reads a trade file into the table `incoming`, whole or not at all. Ingest and `calc` share it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from pathlib import Path

from midp.errors import InputError
from midp.methodology.products import Window
from midp.methodology.providers import Provider
from midp.methodology.rules import Rules
from midp.phrases import count, listed
from midp.trades import windows
from midp.trades.cells import Kind, kinds
from midp.trades.csv_file import CsvFile
from midp.trades.database import Database
from midp.trades.labels import labelled_product
from midp.trades.layouts import TRADE_FIELDS, recognise
from midp.trades.ledger import NO_ID, SCHEMA, TERMS, TERMS_HASH
from midp.trades.limits import COMMAND_LIMITS, Limits
from midp.trades.provider_settings import NO_SETTINGS, ProviderSettings
from midp.trades.refusal import MOST_LISTED, Problem, Refusal

_ROWS = """
CREATE OR REPLACE VIEW rows AS
SELECT cells.rowid AS row, cells.* REPLACE (coalesce(status, 'active') AS status,
                                            coalesce(revision, 1) AS revision),
       windows.efa_day, windows.product, windows.hours, windows.field, windows.cause
FROM cells LEFT JOIN windows
  ON cells.delivery_start = windows.delivery_start
 AND cells.delivery_end IS NOT DISTINCT FROM windows.delivery_end
 AND cells.label IS NOT DISTINCT FROM windows.label
WHERE NOT is_blank
"""

_TRADES = """
CREATE OR REPLACE TABLE trades AS
SELECT row, efa_day, trade_id, status, revision, trade_time, delivery_start, delivery_end, product,
       price, coalesce(volume_mwh, volume_mw::DECIMAL(20, 6) * hours)::DECIMAL(18, 8) AS volume_mwh
FROM rows
"""

_CONTRADICTIONS = f"""
INSERT INTO problems
WITH booked AS (FROM trades WHERE status = 'active' AND trade_id IS NOT NULL),
repeated AS (SELECT trade_id, revision FROM booked GROUP BY ALL HAVING count(*) > 1)
SELECT row, 'trade_id',
       'an earlier row has this id and revision with other terms; an amendment needs a higher one'
FROM booked SEMI JOIN repeated USING (trade_id, revision)
QUALIFY {TERMS_HASH} <> first({TERMS_HASH}) OVER (PARTITION BY trade_id, revision ORDER BY row)
UNION ALL
SELECT row, 'status',
       'without a trade id, this may or may not reverse an identical row; give the trades ids'
FROM trades WHERE trade_id IS NULL AND status = 'reversal'
AND {TERMS_HASH} IN (SELECT {TERMS_HASH} FROM trades WHERE trade_id IS NULL AND status = 'active')
"""

_ACCEPT = f"""
INSERT INTO incoming BY NAME
WITH identified AS (
    FROM trades WHERE trade_id IS NOT NULL
    UNION ALL
    SELECT * REPLACE (
        concat('{NO_ID}', left({TERMS_HASH}, 20), '#', row_number() OVER (PARTITION BY {TERMS}))
        AS trade_id
    ) FROM trades WHERE trade_id IS NULL
)
SELECT * EXCLUDE (row), $name AS drop_name, $version AS drop_version, $issued_at AS issued_at
FROM identified
"""

_SUMMARY = """
SELECT count(*) FILTER (status = 'active'),
       count(*) FILTER (status = 'reversal'),
       max(trade_time) FILTER (status = 'active'),
       max(efa_day) FILTER (status = 'active'),
       count(*) FILTER (trade_id IS NULL),
       count(*) FILTER (status = 'active' AND product IS NULL)
FROM trades
"""


@dataclass(frozen=True)
class TradeFile:
    path: Path
    name: str
    provider: Provider
    issued_at: datetime
    zone: tzinfo | None = None  # for times that state none
    version: str | None = None  # of the S3 object
    settings: ProviderSettings = NO_SETTINGS
    limits: Limits = COMMAND_LIMITS


@dataclass(frozen=True)
class Contents:
    """What an accepted file held."""

    can_hold_trades: bool  # a file of reversals need not have the columns
    trades: int = 0
    reversals: int = 0
    latest_trade_time: datetime | None = None
    last_trade_day: date | None = None
    efa_days: Sequence[date] = ()
    windows: frozenset[Window] = frozenset()
    warnings: Sequence[str] = ()


def read_trades(database: Database, file: TradeFile, rules: Rules) -> Contents:
    """Add the file's trades to `incoming`, or raise a Refusal and add none."""
    return _Reading(database, file, rules).read()


class _Reading:
    def __init__(self, database: Database, file: TradeFile, rules: Rules) -> None:
        self.database, self.file, self.rules = database, file, rules
        self.source = CsvFile(database, file.path, file.name)
        self.columns = recognise(file.name, self.source.header, self.source.header_line)
        self.kinds = kinds(file.zone or file.settings.zone)

    def read(self) -> Contents:
        run = self.database.run
        run(f"CREATE TABLE IF NOT EXISTS incoming ({SCHEMA})")
        if not self.source.has_rows:
            return Contents(self.columns.can_hold_trades)
        run("CREATE OR REPLACE TABLE problems (row BIGINT, field VARCHAR, cause VARCHAR)")
        self._load_cells()
        self._parse_odd_cells()
        deliveries = self._examine_windows()
        run(_ROWS)
        self._check_rows()
        self._refuse_if_problems()
        run(_TRADES)
        run(_CONTRADICTIONS)
        self._refuse_if_problems()

        run(_ACCEPT, name=self.file.name, version=self.file.version, issued_at=self.file.issued_at)
        return self._summarise(deliveries)

    def _load_cells(self) -> None:
        """Each field gets its value where the text is clean, and else keeps it as <field>_odd."""
        places = self.columns.places

        def text(field: str) -> str:
            return f"c{places[field]}" if field in places else "NULL::VARCHAR"

        def trimmed(field: str) -> str:
            return f"nullif(trim({text(field)}), '')"

        selected = [f"{trimmed('trade_id')} AS trade_id", f"{trimmed('product')} AS label"]
        for field, kind in self.kinds.items():
            selected.append(f"{kind.convert(text(field))} AS {field}")
            selected.append(f"CASE WHEN {field} IS NULL THEN {trimmed(field)} END AS {field}_odd")
        selected.append(f"coalesce({', '.join(map(trimmed, places))}) IS NULL AS is_blank")
        self.source.load(
            f"CREATE OR REPLACE TABLE cells AS SELECT {', '.join(selected)} FROM source"
        )

    def _parse_odd_cells(self) -> None:
        counts = ", ".join(f"count({field}_odd)" for field in self.kinds)
        odd = self.database.one(f"SELECT {counts} FROM cells")
        for (field, kind), number in zip(self.kinds.items(), odd, strict=True):
            if number:
                self._parse_field(field, kind)

    def _parse_field(self, field: str, kind: Kind) -> None:
        run = self.database.run
        parsed: list[tuple[str, object, str | None]] = []
        for (text,) in run(f"SELECT DISTINCT {field}_odd FROM cells WHERE {field}_odd IS NOT NULL"):
            try:
                parsed.append((text, kind.parse(text.strip()), None))
            except InputError as error:
                parsed.append((text, None, str(error)))
        columns = {"text": "VARCHAR", "value": kind.sql_type, "cause": "VARCHAR"}
        self.database.create("parsed", columns, parsed)
        run(f"UPDATE cells SET {field} = value FROM parsed WHERE {field}_odd = text")
        run(f"""INSERT INTO problems SELECT cells.rowid, '{field}', cause
                FROM cells JOIN parsed ON {field}_odd = text WHERE cause IS NOT NULL""")

    def _examine_windows(self) -> list[windows.Delivery]:
        distinct = self.database.run(
            """SELECT DISTINCT delivery_start, delivery_end, label FROM cells
               WHERE delivery_start IS NOT NULL"""
        )
        deliveries = [
            windows.examine(start, end, label, self.file.provider, self.rules)
            for start, end, label in distinct
        ]
        self.database.create("windows", windows.COLUMNS, deliveries)
        return deliveries

    def _check_rows(self) -> None:
        volume = self.columns.volume
        checks = [
            "SELECT row, field, cause FROM rows WHERE cause IS NOT NULL",
            f"""SELECT rowid, '{volume}', 'expected a volume above zero, even for a sale'
                FROM cells WHERE {volume} <= 0""",
        ]
        for field in (*TRADE_FIELDS, volume):
            condition = f"{field} IS NULL AND {field}_odd IS NULL AND NOT is_blank"
            cause = "every row needs this value"
            if field != "delivery_start":
                condition += " AND (status IS DISTINCT FROM 'reversal' OR trade_id IS NULL)"
                cause = "this value is needed, except in a reversal that gives a trade id"
            checks.append(f"SELECT rowid, '{field}', '{cause}' FROM cells WHERE {condition}")
        self.database.run(f"INSERT INTO problems {' UNION ALL '.join(checks)}")

    def _refuse_if_problems(self) -> None:
        first = self.database.run(
            f"SELECT *, count(*) OVER () FROM problems ORDER BY row, field LIMIT {MOST_LISTED}"
        )
        if not first:
            return
        records = self.source.find({row for row, *_ in first})
        problems = []
        for row, field, cause, _ in first:
            line, cells = records[row]
            value = cells[self.columns.places[field]] if field in self.columns.places else None
            problems.append(Problem(cause, line, self.columns.heading(field), value))
        raise Refusal(self.file.name, problems, total=first[0][-1])

    def _summarise(self, deliveries: list[windows.Delivery]) -> Contents:
        trades, reversals, latest, last_day, without_id, no_product = self.database.one(_SUMMARY)
        warnings = []
        if without_id:
            warnings.append(
                f"{count(without_id, 'row')} without a trade id: "
                "identical trades split over two files count once"
            )
        if no_product:
            warnings.append(
                f"{count(no_product, 'trade')} in a window that is no product: not priced"
            )
        if unused := self.columns.unused:
            warnings.append(f"columns ignored: {listed(unused, 10)}")
        unknown = {
            each.label for each in deliveries if each.label and not labelled_product(each.label)
        }
        if unknown and not self.columns.layout.free_form_products:
            names = listed(sorted(unknown), 3)
            warnings.append(f"product names not known, so classified by window alone: {names}")
        return Contents(
            self.columns.can_hold_trades,
            trades,
            reversals,
            latest,
            last_day,
            efa_days=sorted({each.efa_day for each in deliveries}),
            windows=frozenset((each.start, each.end) for each in deliveries if each.end),
            warnings=warnings,
        )
