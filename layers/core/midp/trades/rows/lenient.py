"""Fills `cells` the tolerant way, which numbers the rows and lists their faults in `problems`.

Each distinct number and time is understood once, in SQL.
"""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, tzinfo

from midp.methodology.periods import UK
from midp.methodology.providers import Provider
from midp.methodology.rules import Rules
from midp.output.phrases import count
from midp.tables.database import Database, literal
from midp.tables.headings import unclear_zone_in
from midp.tables.instants import TO_GIVE_A_ZONE
from midp.tables.numbers import read_numbers
from midp.tables.refusal import Faults, Problem
from midp.tables.times import occurs_twice, read_times
from midp.trades.layouts.built_in import TIMES
from midp.trades.layouts.columns import Columns
from midp.trades.layouts.trade_schema import TradeTable
from midp.trades.provider_settings import ProviderSettings
from midp.trades.rows.cells import number_kinds, word_parsers
from midp.trades.rows.checks import label, row_checks, value
from midp.trades.rows.repeated_hour import resolve_repeated_hour
from midp.trades.windows import WindowExaminer

_PADDING = literal(' \t\r\n"\xa0\u202f\u200b\ufeff')
# Most cells have no padding, and comparing their ends costs less than trimming them.
_TRIMMED = f"""CASE WHEN {{0}} BETWEEN '#' AND '~' AND right({{0}}, 1) BETWEEN '#' AND '~'
                    THEN {{0}} ELSE nullif(trim({{0}}, {_PADDING}), '') END"""
# People keep an id from being taken for a number by writing ="007" or '007. Where a
# column of whole numbers has a gap, pandas writes 7 as 7.0.
_ID = r"""nullif(regexp_replace(trade_id, '^="|^''|^([1-9]\d*)[.,]00?$', '\1'), '')"""
_SPOILT_ID = r"(?i)\d[.,]\d+e[+-]?\d+|\de\+\d+|\d{16,}[.,]00?|\d{1,3}(,\d{3})+(\.0+)?"
_SPOILT_ID_CAUSE = (
    "a spreadsheet has taken this id for a number and rewritten it; "
    "export the file again, or import the column as text"
)
_WINTER = datetime(2026, 1, 15)
_REPEATED_HOUR = (
    "timed in the hour that the clocks repeat: a delivery was read as the product that it fits, "
    "and a trade's time as the earlier, which under the rules in force gives the same figures"
)
_NO_SECONDS = (
    "trade times have no seconds; if a spreadsheet dropped them, a trade made just after "
    "a period's reference time counts when it should not"
)


def load_lenient_rows(
    database: Database,
    table: TradeTable,
    settings: ProviderSettings,
    zone: tzinfo | None,
    provider: Provider,
    rules: Rules,
    remark: str,
) -> list[str]:
    """Fill the tables `cells` and `problems` from untidy text, and return any warnings.

    `zone` is for times whose cell, heading and layout give none.
    """
    columns = table.columns
    places = columns.places
    texts = ", ".join(f"{_TRIMMED.format(f'c{at}')} AS {field}" for field, at in places.items())
    table.load(f"CREATE OR REPLACE TABLE texts AS SELECT {texts}, {remark} AS remark FROM source")

    known = word_parsers(columns)
    meanings = {field: word for field, word in known.items() if field in places}
    is_here = f"{meanings['area'].sql.format('area')} IS NOT false" if "area" in places else "true"
    # Joining files end to end repeats their header.
    is_header = " AND ".join(f"{field} = {literal(columns.heading(field))}" for field in places)
    database.run(
        f"""CREATE OR REPLACE VIEW filled AS SELECT rowid AS row, *, {is_here} AS is_here FROM texts
            WHERE coalesce({", ".join(places)}) IS NOT NULL
              AND ({is_header}) IS NOT true"""
    )
    times = [field for field in TIMES if field in places]
    stated = {field: _stated_zone(columns, field, zone) for field in times}
    usual = UTC if columns.is_exchanges_own else zone
    zones = {field: stated[field] or usual for field in times}
    read = read_times(
        database, _distinct_texts_sql(times), zones, settings.notation, events="trade_time"
    )
    if read.needed_a_zone and settings.judges_cells:
        _refuse_unclear_zones([columns.heading(field) for field in times if not zones[field]])
    warnings = [_NO_SECONDS] if read.lacks_seconds else []
    if read.read_day_first:
        warnings.append(
            f"dates such as {read.read_day_first} were read day first; "
            "to confirm or change that, set date_order in the provider's settings"
        )
    if read.needed_a_zone and zone and str(zone) != str(usual) and not all(stated.values()):
        warnings.append(f"{columns.layout.name} writes UTC, so its times were not read as {zone}")
    if numbers := number_kinds(columns):
        written = {field: kind.written for field, kind in numbers.items()}
        read_numbers(database, table, _distinct_texts_sql(numbers), written, settings.notation)

    values = {"trade_id": _ID, "product": "product"}
    is_spoilt = f"regexp_full_match(trade_id, '{_SPOILT_ID}')"
    causes = {"trade_id": f"CASE WHEN {is_spoilt} THEN '{_SPOILT_ID_CAUSE}' END"}
    if "trade_id" in columns.guessed:
        causes.clear()  # trades that share such an id are kept apart by their terms
    joins = []
    for field in (*times, *numbers):
        source = f"(FROM read_times WHERE field = '{field}')" if field in times else f"read_{field}"
        joins.append(f"LEFT JOIN {source} AS of_{field} ON filled.{field} = of_{field}.text")
        values[field], causes[field] = f"of_{field}.value", f"of_{field}.cause"
    for field, kind in numbers.items():
        values[field] = kind.convert(values[field])
    for field, word in meanings.items():
        values[field] = word.sql.format(f"filled.{field}")
        is_unknown = f"filled.{field} IS NOT NULL AND {values[field]} IS NULL"
        causes[field] = f"CASE WHEN {is_unknown} THEN {literal(word.cause)} END"
    again = {f"{field}_again": f"of_{field}.again" for field in times if read.has_repeats}
    _create_cells_and_problems(database, table, values | again, causes, " ".join(joins))
    if again:
        warnings += _settle_repeats(database, table, zones, provider, rules)
    if columns.is_exchanges_own:
        database.run(
            f"""CREATE OR REPLACE TABLE cells AS
                SELECT min(row) AS row, {", ".join(places)}, max(remark) AS remark,
                       count(*) AS copies
                FROM cells GROUP BY ALL"""
        )
    return warnings


def _stated_zone(columns: Columns, field: str, given: tzinfo | None) -> tzinfo | None:
    """Return the zone in a heading. The user's own may say whether `CET` changes in summer."""
    stated = columns.rules.zone_in(columns.heading(field))
    if given and stated and stated not in (UTC, UK):
        return given if given.utcoffset(_WINTER) == stated.utcoffset(_WINTER) else stated
    return stated


def _refuse_unclear_zones(headings: Iterable[str]) -> None:
    """Raise Faults for each heading whose zone is ambiguous, such as EST."""
    cause = f"names more than one zone; {TO_GIVE_A_ZONE}"
    unclear = {heading: zone for heading in headings if (zone := unclear_zone_in(heading))}
    if unclear:
        raise Faults([Problem(f"{zone} {cause}", column=name) for name, zone in unclear.items()])


def _distinct_texts_sql(fields: Iterable[str]) -> str:
    """Return SQL for each distinct `field` and `text` in these fields of GB's rows."""
    return " UNION ALL ".join(
        f"""SELECT DISTINCT '{field}' AS field, {field} AS text FROM filled
            WHERE is_here AND {field} IS NOT NULL"""
        for field in fields
    )


def _create_cells_and_problems(
    database: Database,
    table: TradeTable,
    values: dict[str, str],
    causes: dict[str, str],
    joins: str,
) -> None:
    """Create `cells` with each row's values, and `problems` with each cell's first fault.

    `values` and `causes` are SQL by field, over `filled` and the tables that `joins` adds.
    """
    columns = table.columns
    kept = [field for field in values if field.removesuffix("_again") in columns.places]
    selected = [f"{values[field]} AS {field}" for field in kept]
    selected += [
        f"{causes.get(field, 'NULL')}::VARCHAR AS {field}_cause" for field in columns.places
    ]
    # A cell has one problem at most: that it is not understood, else the first check that it fails.
    verdicts = {field: [f"{field}_cause"] for field in columns.places}
    for field, fails, cause in row_checks(columns):
        verdicts.setdefault(field, []).append(f"CASE WHEN {fails} THEN {literal(cause)} END")
    judged = ", ".join(f"coalesce({', '.join(each)})" for each in verdicts.values())
    fields = ", ".join(kept)
    database.run(
        f"""CREATE OR REPLACE TABLE cells AS
            SELECT row, {fields}, remark, 1 AS copies,
                   CASE WHEN {value(columns, "area")} IS NOT false
                         AND coalesce({judged}) IS NOT NULL THEN [{judged}] END AS causes
            FROM (SELECT row, remark, {", ".join(selected)} FROM filled {joins});

            CREATE OR REPLACE TABLE problems AS
            FROM (SELECT row, unnest({list(verdicts)}) AS field, unnest(causes) AS cause
                  FROM cells WHERE causes IS NOT NULL)
            WHERE cause IS NOT NULL;

            DROP TABLE texts; DROP TABLE read_times"""
    )


def _settle_repeats(
    database: Database,
    table: TradeTable,
    zones: Mapping[str, tzinfo | None],
    provider: Provider,
    rules: Rules,
) -> list[str]:
    """Correct `cells` where a repeated hour can be settled, and add the rest to `problems`."""
    columns = table.columns
    times = ", ".join(
        f"{field} AS {name}, {field}_again AS {name}_again"
        if field in zones
        else f"NULL::TIMESTAMP AS {name}, NULL::TIMESTAMP AS {name}_again"
        for field, name in zip(TIMES, ("traded", "start", "finish"), strict=True)
    )
    rows = f"""SELECT row, {times}, {label(columns)} AS label,
                      {value(columns, "status")} = 'active' AS is_priced
               FROM cells WHERE causes IS NULL AND {value(columns, "area")} IS NOT false"""
    settled = resolve_repeated_hour(database, rows, WindowExaminer(provider, rules, columns))
    end = ", delivery_end = finish" if "delivery_end" in zones else ""
    (taken,) = database.one(
        f"""UPDATE cells SET delivery_start = start {end}
            FROM {settled} AS settled WHERE cells.row = settled.row"""
    )
    for field, zone in zones.items():
        database.run(
            f"INSERT INTO problems SELECT row, field, $cause FROM {settled} WHERE field = $field",
            cause=occurs_twice(table, zone),
            field=field,
        )
    return [f"{count(taken, 'row')} {_REPEATED_HOUR}"] if taken else []
