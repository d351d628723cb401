"""Merges any number of files' rows, a few days at a time so that memory does not grow with them.

Every version of a trade is on one EFA day, so days merge apart just as they would together.
"""

import glob
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

from midp.ledger.guessed_ids import FILES_ID
from midp.ledger.made_ids import ARE_MIXED
from midp.ledger.merging import IDS_NAMED, NO_ROWS, merge_into, unmatched_reversals
from midp.methodology.periods import DAY
from midp.output.phrases import Warn, listed
from midp.tables.database import Database, literal

ROWS_AT_ONCE = 500_000
_QUICK_TO_WRITE = """FORMAT parquet, COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 256,
                     WRITE_BLOOM_FILTER false, PRESERVE_ORDER false"""

# Two ids with one hash only send the rows the long way round.
_NEEDS_MERGING = f"""
SELECT count(*) > count(DISTINCT hash({FILES_ID})) OR bool_or(status = 'reversal') OR {ARE_MIXED}
FROM ({NO_ROWS} UNION ALL BY NAME {{rows}})
"""
_TWICE_IN_THE_LEDGER = """
SELECT trade_id FROM ledger WHERE status = 'active' GROUP BY ALL HAVING count(*) > 1
"""
_STOOD_EARLIER = """
SELECT trade_id FROM ({earlier}) SEMI JOIN (FROM ledger WHERE status = 'active') USING (trade_id)
GROUP BY trade_id, efa_day HAVING bool_and(status = 'active')
"""
_ON_TWO_DAYS = "one id stands on two EFA days and counts on both; reverse it on one"


class Piece(NamedTuple):
    """A piece holds the checked rows of one or more files, with the ledger's columns."""

    source: Path | str  # a Parquet file, or SQL
    rows: Mapping[date, int]  # by EFA day
    is_merged: bool = False  # it has no id twice, and no reversal


NO_PIECE = Piece(Path(), {})  # having no days, it is never read


def spill_to_disk(database: Database, rows: str, path: Path) -> None:
    """Write the rows of the SQL `rows` to a temporary Parquet file, to free memory."""
    database.run(f"COPY ({rows}) TO $path ({_QUICK_TO_WRITE})", path=str(path))


def split_into_batches(
    pieces: Sequence[Piece], first: date = date.min, last: date = date.max
) -> list[list[date]]:
    """Split the pieces' days, oldest first, into batches small enough to merge at once."""
    rows: Counter[date] = Counter()
    for piece in pieces:
        rows.update({day: each for day, each in piece.rows.items() if first <= day <= last})
    if rows and any(isinstance(piece.source, str) for piece in pieces):
        return [sorted(rows)]  # they are in memory already, and each batch would scan them all
    batches: list[list[date]] = []
    held = 0
    for day in sorted(rows):
        held += rows[day]
        if held > ROWS_AT_ONCE or not batches:
            batches.append([])
            held = rows[day]
        batches[-1].append(day)
    return batches


def merge_in_batches(
    database: Database, pieces: Sequence[Piece], batches: Sequence[Sequence[date]], warn: Warn
) -> Iterator[Sequence[date]]:
    """Merge each batch of days, and yield it while the view `ledger` has its trades.

    Warn of reversals that match no trade, and of ids that stand on two days.
    """
    twice: set[str] = set()
    pieces = [each for each in pieces if each.rows]
    for days in batches:
        rows = _rows_sql(pieces, days[0], days[-1])
        is_lone = len(pieces) == 1 and pieces[0].is_merged
        needs_merging = not is_lone and database.one(_NEEDS_MERGING.format(rows=rows))[0]
        if needs_merging:
            versions = f"SELECT *, true AS is_new FROM ({NO_ROWS} UNION ALL BY NAME {rows})"
            merge_into(database, "merged", versions)
        database.run(f"CREATE OR REPLACE VIEW ledger AS {'FROM merged' if needs_merging else rows}")

        queries = [_TWICE_IN_THE_LEDGER] if needs_merging else []
        if days is not batches[0] and not is_lone:
            earlier = _rows_sql(pieces, batches[0][0], days[0] - DAY)
            queries.append(_STOOD_EARLIER.format(earlier=earlier))
        for query in queries:
            first = f"SELECT DISTINCT trade_id FROM ({query}) ORDER BY 1 LIMIT {IDS_NAMED + 1}"
            twice.update(each for (each,) in database.run(first))
        for warning in unmatched_reversals(database) if needs_merging else ():
            warn(warning)
        yield days
    if twice:
        warn(f"{_ON_TWO_DAYS} ({listed(sorted(twice), IDS_NAMED)})")


def _rows_sql(pieces: Sequence[Piece], first: date, last: date) -> str:
    """Return SQL for the pieces' rows from the `first` EFA day to the `last`."""
    sources = [each.source for each in pieces if any(first <= day <= last for day in each.rows)]
    queries = [f"FROM ({each})" for each in sources if isinstance(each, str)]
    # DuckDB would take a * or [ in a name for a pattern.
    if paths := [literal(glob.escape(str(each))) for each in sources if isinstance(each, Path)]:
        options = "hive_partitioning = false, union_by_name = true"
        queries.append(f"FROM read_parquet([{', '.join(paths)}], {options})")
    rows = " UNION ALL BY NAME ".join(queries) or NO_ROWS
    return f"FROM ({rows}) WHERE efa_day BETWEEN '{first}' AND '{last}'"
