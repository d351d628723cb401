"""Looks at the cells of the columns that are not read, and refuses the table or marks its rows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from midp.ledger.doubts import CellDoubt, Question
from midp.tables.database import Database, literal
from midp.tables.headings import KEY_SQL, key
from midp.tables.refusal import Faults, Problem
from midp.trades.layouts import kinds, vocabulary
from midp.trades.layouts.built_in import TRADE_FIELDS
from midp.trades.layouts.cell_verdicts import CellVerdict, UnreadColumn
from midp.trades.layouts.columns import Columns
from midp.trades.layouts.trade_schema import TradeTable
from midp.trades.provider_settings import flag_name
from midp.trades.rows.cells import word_parsers

_MOST_CELLS = 200  # that are judged of one column, besides those that the settings decide
_DISTINCT_CELLS = f"""(
    SELECT {{place}}, cell FROM (SELECT DISTINCT c{{place}} AS cell FROM unread)
    WHERE cell IS NOT NULL
    ORDER BY CASE WHEN len($decided) > 0 THEN list_contains($decided, {KEY_SQL.format("cell")}) END
             DESC, regexp_matches(lower(replace(cell, '_', ' ')), $worth_a_look) DESC, cell
    LIMIT {_MOST_CELLS} + len($decided)
)"""
# An id has a digit, and few rows share one. A code for the exchange or the day is no id.
_REPEATED_IDS = """
SELECT min(cell, 50) FILTER (rows > 1 AND regexp_matches(cell, '\\d')) FROM (
    SELECT c{place} AS cell, count(*) AS rows FROM unread WHERE cell IS NOT NULL GROUP BY cell
) HAVING 2 * count(*) >= sum(rows)
"""
_HAS_EVERY_TRADE_TWICE = """
SELECT min(sides) = 2 FROM (SELECT count(DISTINCT c{place}) AS sides FROM unread GROUP BY terms)
"""


class DoubtMark(NamedTuple):
    """This attaches a doubt to the rows that meet a condition."""

    condition: str  # SQL over the table's own columns
    doubt: CellDoubt


def remark_sql(columns: Columns, marks: Sequence[DoubtMark]) -> str:
    """Return SQL for a row's remark, which carries its doubts through the reading.

    It has the numbers of the row's marks, and then any phase after an equals sign. Most are NULL.
    """
    parts = [
        f"CASE WHEN {each.condition} THEN '{number} ' END" for number, each in enumerate(marks)
    ]
    # An exchange's own file is large, so its phase is not worth a pass of its own.
    if (place := columns.phase_place) is not None:
        usual = "" if kinds.keeps_out(columns, columns.layout.phase, "CONT") else "CONT"
        parts.append(f"CASE WHEN c{place} <> '{usual}' THEN '=' || c{place} END")
    if len(parts) > 1:
        return f"nullif(concat({', '.join(parts)}), '')"
    return parts[0] if parts else "NULL::VARCHAR"


def doubts_in_remark(columns: Columns, marks: Sequence[DoubtMark], remark: str) -> list[CellDoubt]:
    """Decode a row's remark, as `remark_sql` wrote it, into the row's doubts."""
    numbers, _, phase = remark.partition("=")
    doubts = [marks[int(each)].doubt for each in numbers.split()]
    heading = columns.layout.phase
    if kinds.decision_on(columns, heading, phase) or kinds.is_doubted(phase, lists_kinds=True):
        doubts.append(CellDoubt(Question.KIND, heading, phase.strip(' "')))
    return doubts


def places_to_judge(columns: Columns) -> list[int]:
    """Return the places of the columns whose cells must be looked at before a table is read."""
    if not columns.settings.judges_cells or not columns.can_hold_trades:
        return []
    places = [at for at in columns.unused if _is_worth_judging(columns, columns.header[at])]
    # These have their words decided as their rows are read.
    read = columns.phase_place, columns.places.get("product"), columns.places.get("area")
    tables = columns.settings.tables
    places += [
        at for at, name in enumerate(columns.header) if key(name) in tables and at not in read
    ]
    if columns.takes_any_status:
        places.append(columns.places["status"])
    return list(dict.fromkeys(places))


def _is_worth_judging(columns: Columns, heading: str) -> bool:
    """Say whether a column is about the trade, as `Order Book` is and `Book` is not."""
    if not vocabulary.is_about_something_else(heading):
        return True
    decided = columns.settings.kinds
    return columns.settings.knows_contracts and (
        vocabulary.is_about(heading, "other kind")
        or vocabulary.is_about(heading, "undone by someone")
        or vocabulary.is_only_a_doubtful_kind(kinds.flagged_kind(heading))
        or key(heading) in decided
        or flag_name(heading) in decided
    )


def judge_unread(database: Database, table: TradeTable) -> list[DoubtMark]:
    """Judge the cells of the unread columns, and return marks for the rows left in doubt.

    Refuse the table if a cell plainly says that a trade must not be counted as it would be.
    """
    columns = table.columns
    places = places_to_judge(columns)
    if not places:
        return []
    table.load(_select_unread(columns, places))
    unread = _distinct_cells(database, columns, places)
    marks, problems = [], []
    for column in unread:
        for verdict in column.verdicts():
            condition = _condition(column, verdict, unread)
            cell = verdict.cells[0]
            if verdict.is_of_area:  # the row's other side may be in GB
                (cell,) = database.one(f"SELECT min(c{column.place}) FROM unread WHERE {condition}")
            if cell is not None and verdict.is_plain:
                cause = column.cause_of_refusal(verdict.question, cell)
                problems.append(Problem(cause, column=column.heading, value=cell))
            elif cell is not None:
                doubt = CellDoubt(verdict.question, column.heading, verdict.kind or cell)
                marks.append(DoubtMark(condition, doubt))
        if "trade_id" not in columns.places and column.place in columns.unused:
            marks += _marks_of_doubled_trades(database, column)
    database.run("DROP TABLE unread")
    if problems:
        raise Faults(problems)
    return marks


def _select_unread(columns: Columns, places: Sequence[int]) -> str:
    """Return SQL that copies these columns to the table `unread`, for the rows that count.

    A repeated header, a reversal and another area's row do not.
    """
    fields, meanings = columns.places, word_parsers(columns)
    counts = [f"trim(c{fields['price']}) NOT IN ('', {literal(columns.heading('price'))})"]
    for field, unwanted in (("status", "'reversal'"), ("area", "false")):
        if field in fields:
            word = meanings[field].sql.format(f"trim(c{fields[field]})")
            counts.append(f"{word} IS DISTINCT FROM {unwanted}")
    terms = ", ".join(f"c{fields[field]}" for field in (*TRADE_FIELDS, "volume"))
    trimmed = ", ".join(f"nullif(trim(c{place}), '') AS c{place}" for place in places)
    return f"""CREATE OR REPLACE TABLE unread AS SELECT {trimmed}, terms
               FROM (SELECT *, hash({terms}) AS terms, {" AND ".join(counts)} AS counts FROM source)
               WHERE counts"""


def _distinct_cells(
    database: Database, columns: Columns, places: Sequence[int]
) -> list[UnreadColumn]:
    """Return each of these columns of `unread`, with its distinct cells up to a limit."""
    query = " UNION ALL ".join(_DISTINCT_CELLS.format(place=place) for place in places)
    settings, cells = columns.settings, defaultdict(list)
    decided = [word for words in settings.tables.values() for word in words]
    decided += settings.kinds if settings.knows_contracts else ()
    found = database.run(query, worth_a_look=vocabulary.WORTH_A_LOOK, decided=decided)
    for place, cell in sorted(found):
        if key(cell) in decided or not vocabulary.is_blank(cell):
            cells[place].append(cell)
    return [UnreadColumn(columns, place, each) for place, each in cells.items()]


def _condition(column: UnreadColumn, verdict: CellVerdict, unread: Sequence[UnreadColumn]) -> str:
    """Return SQL for the rows that a verdict is about. A trade is GB's if either side is."""
    conditions = [_is_among(column.place, verdict.cells)]
    for other in unread if verdict.is_of_area else ():
        here = [c for c in other.cells if vocabulary.place_in(c) is vocabulary.Place.BRITAIN]
        if here and vocabulary.are_two_sides(column.heading, other.heading):
            conditions.append(f"({_is_among(other.place, here)}) IS NOT true")
    return " AND ".join(conditions)


def _is_among(place: int, cells: Sequence[str]) -> str:
    """Return the SQL condition that the column at `place` holds one of these cells."""
    return f"trim(c{place}) IN ({', '.join(map(literal, cells))})"


def _marks_of_doubled_trades(database: Database, column: UnreadColumn) -> Iterator[DoubtMark]:
    """Yield a mark if the column suggests that trades are listed twice.

    It may repeat an id, or give both sides. Without ids, such a trade would count twice.
    """
    place, heading = column.place, column.heading
    if vocabulary.is_about(heading, "id"):
        for (ids,) in database.run(_REPEATED_IDS.format(place=place)):
            if ids:
                yield DoubtMark(_is_among(place, ids), CellDoubt(Question.UNREAD_ID, heading))
    is_side = vocabulary.is_about(heading, "side") or all(map(vocabulary.is_side, column.cells))
    if is_side and database.one(_HAS_EVERY_TRADE_TWICE.format(place=place))[0]:
        yield DoubtMark("true", CellDoubt(Question.SIDES, heading))
