"""The fast way into `cells`: one pass, which gives up at the first row that is not clean.

Clean text is text that DuckDB's casts neither round nor misread. Rows are not numbered, since a
file with anything to report is read again by `odd_rows`.
"""

import duckdb

from midp.trades.cells import Number, number_kinds, words
from midp.trades.checks import row_checks, value
from midp.trades.headings import TIMES
from midp.trades.provider_settings import ProviderSettings
from midp.trades.table import Table

# The cast checks the rest of a time in UTC, for less than a pattern costs. The length keeps out
# digits past the microsecond. A direct cast to TIMESTAMP would drop an offset.
_TIME = r"""make_timestamp(epoch_us(try_cast(CASE
    WHEN ends_with({0}, 'Z') AND strlen({0}) BETWEEN 20 AND 27 THEN {0}
    WHEN regexp_full_match({0}, '\d{{4}}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{{1,6}})?[+-]0\d:[0-5]\d')
    THEN {0} END AS TIMESTAMPTZ)))"""
# Neither padding nor anything that a spreadsheet makes of a number.
_ID = r"CASE WHEN regexp_full_match({0}, '\w[\w:/#-]*') THEN {0} END"


def load_clean_rows(table: Table, settings: ProviderSettings) -> bool:
    """False if the table has a row that is not clean."""
    mark = settings.decimal_mark or ("," if table.has_semicolons else ".")
    if mark != "." and not table.stores_numbers:
        return False
    columns = table.columns
    conversions = {
        "trade_id": _ID,
        "product": "{0}",
        **dict.fromkeys(TIMES, _TIME),
        **{field: _number(kind) for field, kind in number_kinds(columns).items()},
        **{field: word.sql for field, word in words(settings.statuses).items()},
    }
    places = columns.places
    converted = [
        f"{conversions[field].format(f'c{place}')} AS {field}, c{place}"
        for field, place in places.items()
    ]
    faults = [f"{field} IS NULL AND c{place} IS NOT NULL" for field, place in places.items()]
    faults += [check.fails for check in row_checks(columns)]
    # An exchange lists a trade once for each side.
    copies, grouping = ("count(*)", "GROUP BY ALL") if columns.is_exchanges_own else ("1", "")
    try:
        table.load(
            f"""CREATE OR REPLACE TABLE cells AS
                SELECT CASE WHEN ({" OR ".join(faults)}) AND {value(columns, "area")} IS NOT false
                       THEN 'odd' END::BIGINT AS row,  -- the cast fails, which ends the pass
                       {", ".join(places)}, {copies} AS copies
                FROM (SELECT {", ".join(converted)} FROM source) {grouping}"""
        )
    except duckdb.ConversionException:
        return False
    return True


def _number(kind: Number) -> str:
    clean = rf"-?\d{{{{1,{kind.digits}}}}}(\.\d{{{{1,{kind.places}}}}}0*)?"
    return f"CASE WHEN regexp_full_match({{0}}, '{clean}') THEN {{0}}::{kind.sql_type} END"
