"""Makes one suspect of each kind of trade, and of each column, that the reader was unsure of."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date

from midp.ledger.doubts import CellDoubt, Question, add_doubt_sql, parse_doubts
from midp.ledger.guessed_ids import FILES_ID
from midp.ledger.merging import sum_contracts
from midp.methodology.calculation import calculate
from midp.methodology.formula import NO_TRADES, Figures
from midp.methodology.periods import SettlementPeriod, periods_between
from midp.methodology.providers import Provider
from midp.methodology.rules import Rules
from midp.output.phrases import listed, printable, quoted
from midp.suspects.suspect import (
    DIGEST,
    MOST_IDS,
    Suspect,
    SuspectCheck,
    SuspectEffect,
    trades_named,
)
from midp.tables.database import Database

# Each is one suspect, and a column of free text may have any number of kinds.
_MOST_SUBJECTS = 20

# Trades that differ in time, price and volume alike are plainly not versions of one trade.
# A reversal that has missed a trade of its id, for having other terms, is a rival too.
_DOUBTED = f"""
WITH trades AS NOT MATERIALIZED (
    SELECT *, {FILES_ID} AS files_id FROM ledger WHERE status = 'active' AND product IS NOT NULL
),
missed AS (
    SELECT *, {FILES_ID} AS files_id
    FROM ledger ANTI JOIN (FROM ledger WHERE status = 'reversed') USING (efa_day, trade_id)
    WHERE status = 'reversal'
),
rivals AS NOT MATERIALIZED (FROM trades UNION ALL FROM missed),
renamed AS (FROM rivals WHERE trade_id <> files_id),
alike AS (
    SELECT efa_day, files_id, true AS is_shared
    FROM rivals SEMI JOIN renamed USING (efa_day, files_id) GROUP BY ALL
    HAVING count(*)
         > least(count(DISTINCT trade_time), count(DISTINCT price), count(DISTINCT volume_mwh))
)
SELECT efa_day, trade_id, {DIGEST} AS digest, delivery_start, delivery_end,
       {add_doubt_sql(Question.SHARED_ID, "id_heading", "is_shared AND id_heading IS NOT NULL")}
       AS doubts
FROM trades LEFT JOIN alike USING (efa_day, files_id)
WHERE (doubts IS NOT NULL OR is_shared AND id_heading IS NOT NULL) AND {{which}}
"""
_WITH_THESE_DOUBTS = "FROM doubted WHERE list_contains($texts, doubts)"
_BY_CONTRACT = f"""
SELECT efa_day, delivery_start, delivery_end, count(*), min((trade_id, digest), {MOST_IDS})
{_WITH_THESE_DOUBTS} GROUP BY ALL ORDER BY ALL
"""
_THE_OTHERS = f"(FROM ledger ANTI JOIN ({_WITH_THESE_DOUBTS}) USING (efa_day, trade_id))"

_MISSING = (
    "{drop} had {trades}, which a later cumulative drop lacks. That is how a cancellation looks, "
    "or an amendment without ids, but the file may have been cut short, so nothing is removed"
)
_OR_IGNORE = "or list it under ignore"
_DECIDE = 'put {cell} = "counted" or "excluded" under [kinds.{heading}]'
_WORDING = {
    Question.KIND: (
        "has {cell} for {trades}, a kind that may not qualify, and is counted",
        _DECIDE,
    ),
    Question.STRAY_WORD: (
        "has {cell} for {trades}, and is counted, since a word under plain [kinds] applies only "
        "in a column about the kind",
        f"{_DECIDE}, {_OR_IGNORE}",
    ),
    Question.STATUS_WORD: (
        "has {cell} for {trades}, which may mean undone, and is counted",
        'put {cell} = "active" or "reversed" under [statuses]',
    ),
    Question.STATE: (
        "has {cell} for {trades}, which may mean undone, and is counted",
        f"{_DECIDE}, or put status = {{heading}} under columns and its words under statuses, "
        + _OR_IGNORE,
    ),
    Question.AREA: (
        "has {cell} for {trades}, which may be outside GB, and is counted",
        f"put area = {{heading}} under columns, {_OR_IGNORE}",
    ),
    Question.UNIT: (
        "has {cell} for {trades}, which may be another currency or unit, and is counted",
        "list it under ignore if prices and volumes are as their headings say",
    ),
    Question.AMENDMENT: (
        "has {cell} for {trades}, which may amend a trade that is counted as well",
        f"name the trade_id and the revision under columns, {_OR_IGNORE}",
    ),
    Question.UNREAD_ID: (
        "repeats its values in {trades}, and each row is counted",
        f"put trade_id = {{heading}} under columns if it identifies a trade, {_OR_IGNORE}",
    ),
    Question.SIDES: (
        "has a buyer's row and a seller's for all of {trades}, and each row is counted",
        f"name a trade_id under columns so that each pair counts once, {_OR_IGNORE}",
    ),
    Question.EQUAL_ROWS: (
        "was taken for the trade id, so equal rows count once as {trades}",
        "put trade_id = {heading} under columns to agree, "
        "or list it under ignore to count each row",
    ),
    Question.SHARED_ID: (
        "gives one id to different terms with no new revision, and {trades} each count",
        "put trade_id = {heading} under columns if a later row amends an earlier, "
        "or list it under ignore if they are separate trades",
    ),
    Question.REVISED: (
        "was taken for the trade id, so {trades} replaced a lower revision made at another time",
        "put trade_id = {heading} under columns to agree, "
        "or list it under ignore if they are separate trades",
    ),
}


@dataclass
class _DoubtGroup:
    """This collects the trades that one kind or one column leaves in doubt."""

    doubt: CellDoubt
    day: date = date.max
    total: int = 0
    trades: dict[str, str] = field(default_factory=dict)
    periods: set[SettlementPeriod] = field(default_factory=set)
    effects: dict[SettlementPeriod, SuspectEffect | None] = field(default_factory=dict)

    def suspect(self) -> Suspect:
        """Return these trades as one suspect, whose reason says which setting would settle it."""
        question, heading, cell = self.doubt
        trades, subject = trades_named(list(self.trades), self.total), self.doubt.subject
        if question is Question.MISSING:
            reason = printable(_MISSING.format(trades=trades, drop=listed([cell], 1)))
            return Suspect(
                SuspectCheck.MISSING, self.day, reason, self.trades, self.effects, subject=subject
            )
        finding, remedy = (
            each.format(
                heading=quoted(heading),
                cell=quoted(listed([cell], 1)),
                trades=trades,
            )
            for each in _WORDING[question]
        )
        reason = (
            f"column {listed([heading], 1)} {finding}; in the provider's settings, {remedy}. "
            "A stack applies them from its next drop"
        )
        check = SuspectCheck.KIND if question is Question.KIND else SuspectCheck.COLUMN
        effects = self.effects or dict.fromkeys(sorted(self.periods))
        return Suspect(check, self.day, printable(reason), self.trades, effects, subject=subject)


class DoubtedTrades:
    """Gathers the doubts of the table `ledger`, which may hold a few days at a time."""

    def __init__(
        self,
        database: Database,
        provider: Provider,
        rules: Rules,
        is_known: Callable[[str], bool] = lambda subject: False,
    ) -> None:
        self._database, self._provider, self._rules = database, provider, rules
        self._is_known = is_known
        self._gathered: dict[str, _DoubtGroup] = {}

    def gather(self, which: str = "true", **parameters: object) -> None:
        """Add the doubts of the rows that meet `which`, apart from those on known subjects."""
        self.collect(_DOUBTED.format(which=which), **parameters)

    def collect(self, rows: str, **parameters: object) -> None:
        """Add the doubts of these rows, which are SQL for the columns that `_DOUBTED` gives."""
        database = self._database
        database.run(f"CREATE OR REPLACE TABLE doubted AS {rows}", **parameters)
        texts = defaultdict(list)
        for (text,) in database.run("SELECT DISTINCT doubts FROM doubted ORDER BY ALL"):
            for doubt in parse_doubts(text):
                has_room = doubt.subject in self._gathered or len(self._gathered) < _MOST_SUBJECTS
                if has_room and not self._is_known(doubt.subject):
                    self._gathered.setdefault(doubt.subject, _DoubtGroup(doubt))
                    texts[doubt.subject].append(text)
        if texts:
            counting = calculate(self._provider, sum_contracts(database, "ledger"), self._rules)
            figures = {each.period: each.figures for each in counting}
            for subject, its_texts in texts.items():
                self._add(self._gathered[subject], its_texts, figures)

    def suspects(self) -> Iterator[Suspect]:
        """Yield one suspect for each kind and column that has been gathered."""
        return (each.suspect() for each in self._gathered.values())

    def _add(
        self, gathered: _DoubtGroup, texts: list[str], counting: dict[SettlementPeriod, Figures]
    ) -> None:
        """Add to `gathered` the trades whose `doubts` cell is in `texts`, and their effect.

        `counting` has each period's figures with those trades counted.
        """
        ids_by_period: dict[SettlementPeriod, list[str]] = defaultdict(list)
        for day, start, end, total, first in self._database.run(_BY_CONTRACT, texts=texts):
            gathered.day = min(gathered.day, day)
            gathered.total += total
            gathered.trades.update(first[: MOST_IDS - len(gathered.trades)])
            for period in periods_between(start, end):
                ids_by_period[period] += [id for id, _ in first]
        gathered.periods.update(ids_by_period)

        others = sum_contracts(self._database, _THE_OTHERS, texts=texts)
        without = {
            each.period: each.figures for each in calculate(self._provider, others, self._rules)
        }
        for period, ids in ids_by_period.items():
            effect = SuspectEffect(counting[period], without.get(period, NO_TRADES), ids[:MOST_IDS])
            if effect.counting != effect.without:
                gathered.effects[period] = effect
