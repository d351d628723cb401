"""Fills `cells` the fast way, in one pass that gives up at the first row that is not clean.

Clean text is text that DuckDB's casts neither round nor misread. Rows are not numbered, since a
file with anything to report is read again by `lenient`.
"""

import duckdb

from midp.tables.formats.csv_file import CsvFiles
from midp.tables.instants import YEARS
from midp.tables.numbers import NumberFormat
from midp.trades.layouts.built_in import TIMES
from midp.trades.layouts.kinds import keeps_out
from midp.trades.layouts.labels import EPEX_NAMES
from midp.trades.layouts.trade_schema import TradeTable
from midp.trades.provider_settings import ProviderSettings
from midp.trades.rows.cells import number_kinds, word_parsers
from midp.trades.rows.checks import row_checks, value

# The cast checks the rest of a time in UTC, for less than a pattern costs. The length keeps out
# digits past the microsecond. A direct cast to TIMESTAMP would drop an offset.
_TIME = r"""make_timestamp(epoch_us(CASE
    WHEN ends_with({0}, 'Z') AND strlen({0}) BETWEEN 20 AND 27 THEN try_cast({0} AS TIMESTAMPTZ)
    WHEN regexp_full_match({0}, '\d{{4}}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{{1,6}})?[+-]0\d:[0-5]\d')
    THEN try_cast({0} AS TIMESTAMPTZ) END))"""
# Neither padding nor anything that a spreadsheet makes of a number.
_ID = r"CASE WHEN regexp_full_match({0}, '\w[\w:/#-]*') THEN {0} END"
# DuckDB groups and keeps a text of up to 12 bytes for less than a longer one.
_SHORTENED = " ".join(f"WHEN '{name}' THEN '{product}'" for name, product in EPEX_NAMES.items())


def load_clean_rows(table: TradeTable, settings: ProviderSettings, remark: str) -> bool:
    """Fill the table `cells` in one pass, or return False if a row is not clean.

    `remark` is SQL for each row's remark, which carries its doubts.
    """
    mark = settings.decimal_mark or ("," if table.separator == ";" else ".")
    if mark != "." and not table.stores_numbers:
        return False
    columns, is_paired = table.columns, table.columns.is_exchanges_own
    is_label_decided = any(
        keeps_out(columns, columns.heading("product"), each)
        for name, product in EPEX_NAMES.items()
        for each in (name, product)
    )
    shortens = is_paired and not is_label_decided
    conversions = {
        "trade_id": _ID,
        "product": f"CASE {{0}} {_SHORTENED} ELSE {{0}} END" if shortens else "{0}",
        **dict.fromkeys(TIMES, _TIME),
        **{
            field: kind.convert(_number_sql(kind.written))
            for field, kind in number_kinds(columns).items()
        },
        **{field: word.sql for field, word in word_parsers(columns).items()},
    }
    places = columns.places
    # An exchange lists a trade once for each side. Short texts are as cheap to match as their
    # values, so they are converted afterwards, once a trade.
    late = [field for field in ("trade_id", "price", "volume") if field in places and is_paired]
    origin = ["file_index"] if isinstance(table, CsvFiles) else []
    early = [field for field in places if field not in late]

    def converted(fields: list[str]) -> str:
        """Return the SQL select list that converts these fields from their text."""
        return ", ".join(
            f"{conversions[each].format(f'c{places[each]}')} AS {each}" for each in fields
        )

    def stop_at_fault(fields: list[str], *faults: str) -> str:
        """Return SQL that is NULL for a clean row, and for any other fails and ends the pass."""
        unread = [f"{each} IS NULL AND c{places[each]} IS NOT NULL" for each in fields]
        is_odd, is_here = " OR ".join([*unread, *faults]), value(columns, "area")
        return f"CASE WHEN ({is_odd}) AND {is_here} IS NOT false THEN 'odd' END::BIGINT"

    faults = [check.fails for check in row_checks(columns)]
    years = f"'{YEARS[0]}-01-02' AND '{YEARS[-1]}-12-31'"
    faults += [f"{field} NOT BETWEEN {years}" for field in TIMES if field in places]
    rows = f"SELECT *, {converted(early)}, {remark} AS remark, 1 AS copies FROM source"
    unchecked = early
    if is_paired:
        keys = ", ".join([*origin, *early, *(f"c{places[each]}" for each in late)])
        trades = f"""SELECT {keys}, max(remark) AS remark, count(*) AS copies
                     FROM ({rows}) WHERE {stop_at_fault(early)} IS NULL GROUP BY ALL"""
        rows, unchecked = f"SELECT *, {converted(late)} FROM ({trades})", late
    row = stop_at_fault(unchecked, *faults)
    try:
        table.load(
            f"""CREATE OR REPLACE TABLE cells AS
                SELECT {row} AS row, {", ".join([*origin, *places])}, remark, copies
                FROM ({rows})"""
        )
    except duckdb.ConversionException:
        return False
    return True


def _number_sql(kind: NumberFormat) -> str:
    """Return an SQL template that casts a plainly written number, and gives NULL otherwise."""
    clean = rf"-?\d{{{{1,{kind.digits}}}}}(\.\d{{{{1,{kind.places}}}}}0*)?"
    return f"CASE WHEN regexp_full_match({{0}}, '{clean}') THEN {{0}}::{kind.sql_type} END"
