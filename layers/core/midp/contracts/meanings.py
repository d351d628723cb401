"""Says which of a feed's columns decide whether a trade counts, and what their words mean."""

import re

from midp.contracts.draft import Draft
from midp.ledger.doubts import Question
from midp.output.phrases import quoted
from midp.tables.headings import key
from midp.trades.layouts import kinds, vocabulary
from midp.trades.layouts.cell_verdicts import CellVerdict, UnreadColumn
from midp.trades.layouts.labels import may_be_day_ahead, names_an_auction
from midp.trades.layouts.unread import places_to_judge
from midp.trades.layouts.vocabulary import TradeState, is_about
from midp.trades.provider_settings import Decision
from midp.trades.words import ColumnWords

# A column with more holds names, times or free text, which no contract can list.
_MOST_WORDS = 20
_DECIDING_HEADINGS = (
    "state",
    "undone flag",
    "undone by someone",
    "standing flag",
    "delivery area",
    "currency",
    "venue",
)


def describe_column(column: ColumnWords, draft: Draft) -> None:
    """List a column's words if they decide anything. Otherwise ignore it, unless it has a role."""
    heading, role, values = column.heading, column.role, draft.values
    columns, words = column.columns, column.deciding
    is_judged = column.place in (*places_to_judge(columns), columns.phase_place)
    verdicts = UnreadColumn(columns, column.place, column.words).verdicts() if is_judged else []
    is_decided = any(
        kinds.decision_on(columns, heading, each) for each in (*words, *words.values())
    )
    is_deciding = bool(verdicts) or is_decided or key(heading) in columns.settings.tables
    if role == "status":
        _list_statuses(column, draft)
    elif role == "area" or (
        role == "product" and (is_deciding or any(map(kinds.is_doubted, words)))
    ):
        _list_words(column, verdicts, draft)
    elif role:
        return
    elif not (is_deciding or (is_judged and _may_decide(heading))):
        values["ignore"].append(heading)
    elif _cannot_be_listed(column) and key(heading) not in columns.settings.tables:
        values["optional"].append(heading)
        draft.questions["optional",] = (
            "Do these columns matter? They may come and go, and midp goes on guessing at the cells "
            "of any that has no role and no list of words. Put such a column under ignore if it "
            "says nothing about whether a trade counts."
        )
    else:
        _list_words(column, verdicts, draft)


def _may_decide(heading: str) -> bool:
    is_of_kinds = kinds.is_kind_column(heading) or bool(kinds.flagged_kind(heading))
    return is_of_kinds or any(is_about(heading, each) for each in (*_DECIDING_HEADINGS, "undoing"))


def _cannot_be_listed(column: ColumnWords) -> bool:
    """Say whether the column's words are too many, or mean nothing without another column."""
    heading = column.heading
    is_flag = is_about(heading, "undone flag") or is_about(heading, "undone by someone")
    has_times = any(re.search(r"\d[:/-]\d", each) for each in column.deciding.values())
    is_one_side = is_about(heading, "place") and any(
        vocabulary.are_two_sides(heading, other) for other in column.columns.header
    )
    is_open = is_about(heading, "free text") or (is_about(heading, "undoing") and not is_flag)
    return len(set(column.deciding.values())) > _MOST_WORDS or has_times or is_one_side or is_open


def _list_statuses(column: ColumnWords, draft: Draft) -> None:
    statuses = draft.values["statuses"]
    for word in column.words:
        if key(word) in map(key, statuses):
            continue
        is_reversal = key(word) in vocabulary.REVERSING_WORDS
        statuses[word] = "reversed" if is_reversal else "active"
        if not is_reversal and vocabulary.state_in(word) is not TradeState.STANDS:
            draft.questions["statuses", word] = (
                f"Does a trade stand if its {quoted(column.heading)} is {quoted(word)}? "
                'If not, write "reversed".'
            )


def _list_words(column: ColumnWords, verdicts: list[CellVerdict], draft: Draft) -> None:
    heading, tables = column.heading, draft.values["kinds"]
    own = (
        name
        for name, each in tables.items()
        if key(name) == key(heading) and isinstance(each, dict)
    )
    name = next(own, heading)
    if not isinstance(tables.get(name), dict):  # a plain word that named this flag gives way
        tables[name] = {}
    table = tables[name]
    for cell, word in column.deciding.items():
        if key(word) in map(key, table):
            continue
        decided = [kinds.decision_on(column.columns, heading, each) for each in (cell, word)]
        table[word], is_sure = _guess(
            column, cell, [each for each in verdicts if cell in each.cells]
        )
        if any(decided):
            table[word] = decided[0] or decided[1]
        elif not is_sure:
            other = "excluded" if table[word] is Decision.COUNTED else "counted"
            draft.questions["kinds", name, word] = (
                f"Is this right for a trade whose {quoted(heading)} is {quoted(word)}? "
                f'If not, write "{other}".'
            )


def _guess(column: ColumnWords, cell: str, verdicts: list[CellVerdict]) -> tuple[Decision, bool]:
    """Return what `calc` does with a word's trades, and whether it is sure."""
    if column.role == "area":
        is_here = re.fullmatch(rf"\W*({vocabulary.GREAT_BRITAIN})\W*", cell.lower())
        return Decision.COUNTED if is_here else Decision.EXCLUDED, True
    if column.names_products and names_an_auction(cell):
        return Decision.DAY_AHEAD if may_be_day_ahead(cell) else Decision.EXCLUDED, False
    if any(each.is_plain or each.question is Question.LEFT_OUT for each in verdicts):
        return Decision.EXCLUDED, True
    lists_kinds = kinds.is_kind_column(column.heading) or is_about(column.heading, "venue")
    return Decision.COUNTED, not (verdicts or kinds.is_doubted(cell, lists_kinds=lists_kinds))
