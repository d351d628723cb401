"""Changes a stored ledger. Only the trades concerned are loaded; the rest pass from file to file.

Their rows are in the table `earlier` as they were, and in `ledger` as they are to be.
"""

from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

from midp.ledger.comparison import MergeSummary, summarise_merge
from midp.ledger.guessed_ids import FILES_ID
from midp.ledger.made_ids import ARE_MIXED, NO_ID, WITH_NEW_IDS
from midp.ledger.merging import (
    IDS_NAMED,
    NO_ROWS,
    SCHEMA,
    STORED,
    TERMS,
    merge_afresh,
    merge_with_earlier,
    sum_contracts,
    unmatched_reversals,
    write_ledger,
)
from midp.methodology.calculation import Contract
from midp.methodology.products import Window
from midp.tables.database import Database

_OF_DROPS = "list_contains($drops, concat(drop_version, ' ', drop_name))"
_FIRST_IDS = f"min(left(trade_id, 40), {IDS_NAMED}) FILTER (NOT starts_with(trade_id, '{NO_ID}'))"

# Trades that share a guessed id are edited together, whatever ids they have been given.
_IDS = f"SELECT {FILES_ID} AS files_id"
_INCOMING_IDS = f"{_IDS} FROM incoming WHERE efa_day = $day"
_IS_FIRST_SEEN = f"""(price IS NULL AND {FILES_ID} IN ({_IDS} FROM incoming)
    OR (drop_name, drop_version)
    IS NOT DISTINCT FROM (SELECT (drop_name, drop_version) FROM incoming LIMIT 1))"""
_ARE_ALL_NEW = """
SELECT count(*) > 0 AND count(*) = count(DISTINCT trade_id) AND bool_and(status = 'active')
FROM incoming WHERE efa_day = $day
"""
_NONE_IS_HELD = (
    f"NOT EXISTS (SELECT 1 FROM {STORED} SEMI JOIN ({_INCOMING_IDS}) ON {FILES_ID} = files_id)"
)
_ADDITIONS = f"""
SELECT 'added', NULL, NULL, delivery_start, delivery_end, count(*), {_FIRST_IDS}
FROM incoming WHERE efa_day = $day GROUP BY ALL ORDER BY ALL
"""
_CHANGES = f"""
WITH before AS (
    SELECT coalesce(new_id, trade_id) AS trade_id, {TERMS}
    FROM earlier {WITH_NEW_IDS} WHERE status = 'active'
),
after AS (SELECT trade_id, {TERMS} FROM ledger WHERE status = 'active'),
gone AS (FROM before EXCEPT FROM after),
come AS (FROM after EXCEPT FROM before)
SELECT CASE WHEN gone.trade_id IS NULL THEN 'added'
            WHEN come.trade_id IS NULL THEN 'reversed'
            ELSE 'amended' END,
       gone.delivery_start, gone.delivery_end, come.delivery_start, come.delivery_end,
       count(*), {_FIRST_IDS}
FROM gone FULL JOIN come USING (trade_id)
GROUP BY ALL ORDER BY ALL
"""


class TradeChange(NamedTuple):
    """These trades were added, amended or reversed by one edit, and share their windows."""

    kind: str
    windows: list[Window]  # where they delivered before and deliver now
    trades: int
    first_ids: list[str]


class LedgerEdit:
    """An edit is a pending change to one EFA day's ledger, which `save` writes to a new file.

    Until it is told to do something, it leaves every trade as it is.
    """

    def __init__(self, database: Database, day: date, stored: Path | None) -> None:
        self._database, self._day = database, day
        self._stored = {"stored": str(stored)} if stored else {}
        self._taken = 0
        self._edited = NO_ROWS
        self._only_adds = False

    @property
    def stored(self) -> Path | None:
        """This is the ledger file that is being edited, or None if the day has none yet."""
        return Path(self._stored["stored"]) if self._stored else None

    def merge(self) -> bool:
        """Merge in the day's rows of the table `incoming`, and return whether any was new."""
        if self._has_mixed_ids():
            self._take(f"{_IDS} FROM {STORED}")
            return merge_with_earlier(self._database, self._day)
        # Most drops only add trades, and then there is nothing to merge.
        query = f"SELECT ({_ARE_ALL_NEW}) AND {_NONE_IS_HELD if self._stored else 'true'}"
        (self._only_adds,) = self._database.one(query, day=self._day, **self._stored)
        if self._only_adds:
            self._edited = f"FROM incoming WHERE efa_day = '{self._day}'"
            return True
        self._take(_INCOMING_IDS, day=self._day)
        return merge_with_earlier(self._database, self._day)

    def has_rows_of(self, drops: Sequence[tuple[str, str | None]]) -> bool:
        """Return whether the stored ledger has a row from any of these (name, version) drops."""
        if not self._stored:
            return False
        query = f"SELECT count(*) FROM {STORED} WHERE {_OF_DROPS}"
        return bool(self._database.one(query, drops=_drop_keys(drops), **self._stored)[0])

    def restore(self, drops: Sequence[tuple[str, str | None]]) -> None:
        """Rebuild, from `incoming` alone, each trade that has a row from one of these drops."""
        if self._has_mixed_ids():
            self.restore_all()
            return
        self._take(f"{_IDS} FROM {STORED} WHERE {_OF_DROPS}", drops=_drop_keys(drops))
        rows = f"incoming SEMI JOIN ({_IDS} FROM earlier) ON {FILES_ID} = files_id"
        merge_afresh(self._database, self._day, rows)

    def restore_all(self) -> None:
        """Discard every stored trade, and rebuild the day from the table `incoming` alone."""
        self._take(f"{_IDS} FROM {STORED}")
        merge_afresh(self._database, self._day)

    def changes(self) -> list[TradeChange]:
        """Return the trades that the edit adds, amends or reverses, grouped by window."""
        run, changes = self._database.run, []
        rows = run(_ADDITIONS, day=self._day) if self._only_adds else run(_CHANGES)
        for kind, *edges, trades, ids in rows:
            windows = [(start, end) for start, end in (edges[:2], edges[2:]) if start]
            changes.append(TradeChange(kind, windows, trades, ids or []))
        return changes

    def unmatched_reversals(self) -> list[str]:
        """Return a warning if any of the merged reversals matches no trade.

        A cancelled trade that an overlapping feed only lists again draws none.
        """
        return [] if self._only_adds else unmatched_reversals(self._database, _IS_FIRST_SEEN)

    def comparison(self, superseded: Sequence[str]) -> MergeSummary:
        """Return how the incoming trades fared. Call it after `merge`."""
        if self._only_adds:
            return MergeSummary(adds=True, has_standing=True)
        return summarise_merge(self._database, self._day, superseded)

    def contracts(self, start: datetime, end: datetime) -> list[Contract]:
        """Return the edited ledger's summed contracts that deliver between these times."""
        trades = f"(FROM ({self._rows()}) WHERE delivery_start < $end AND delivery_end > $start)"
        return sum_contracts(self._database, trades, start=start, end=end, **self._stored)

    def save(self, path: Path, manifest: str) -> None:
        """Write the edited ledger to a Parquet file, with the manifest in its footer."""
        write_ledger(self._database, self._rows(), path, manifest, **self._stored)

    def _has_mixed_ids(self) -> bool:
        """Say whether the day has rows with ids and rows without, so that any two may match."""
        held = f"UNION ALL BY NAME FROM {STORED}" if self._stored else ""
        query = f"SELECT {ARE_MIXED} FROM (FROM incoming WHERE efa_day = $day {held})"
        return bool(self._database.one(query, day=self._day, **self._stored)[0])

    def _take(self, ids: str, **parameters: object) -> None:
        """Load into `earlier` the stored rows whose ids the SQL `ids` selects."""
        self._database.run(f"CREATE OR REPLACE TABLE earlier ({SCHEMA})")
        self._edited = "SELECT * EXCLUDE (is_new) FROM ledger"
        if self._stored:
            rows = f"FROM {STORED} SEMI JOIN ({ids}) ON {FILES_ID} = files_id"
            query = f"INSERT INTO earlier BY NAME {rows}"
            (self._taken,) = self._database.one(query, **self._stored, **parameters)

    def _rows(self) -> str:
        """Return SQL for the whole ledger after the edit: untouched rows, and edited ones."""
        if not self._stored:
            return self._edited
        rest = f"{STORED} ANTI JOIN earlier USING (trade_id)" if self._taken else STORED
        return f"FROM {rest} UNION ALL {self._edited}"


def _drop_keys(drops: Sequence[tuple[str, str | None]]) -> list[str]:
    """Return each (name, version) drop as the one string by which SQL matches it."""
    return [f"{version or ''} {name}" for name, version in drops]
