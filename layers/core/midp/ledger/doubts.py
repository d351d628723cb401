"""Describes what the reader could not settle about a counted trade. The ledger keeps it as JSON."""

import json
from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from midp.tables.headings import key


class Question(StrEnum):
    """Each member is something that a cell may leave unsettled about its trade."""

    KIND = "kind"  # whether this kind of trade qualifies
    STATE = "state"
    AREA = "area"
    UNIT = "unit"
    AMENDMENT = "amendment"
    UNREAD_ID = "unread id"  # a column that is not taken for the id repeats a value
    SIDES = "sides"
    EQUAL_ROWS = "equal rows"  # they share a guessed id, and count once
    SHARED_ID = "shared id"  # other terms share a guessed id, and each set counts
    REVISED = "revised"  # it replaced a trade of another time that had its guessed id
    STATUS_WORD = "status word"  # the contract lacks it, and the trade is taken to stand
    STRAY_WORD = "stray word"  # the settings exclude it, but only where it names a kind
    LEFT_OUT = "left out"  # by a guess at what the cell means
    MISSING = "missing"  # from a later cumulative drop. It is worked out afresh, and never stored


class CellDoubt(NamedTuple):
    """A cell under this heading leaves this question open about its trade."""

    question: Question
    heading: str
    cell: str = ""

    @property
    def subject(self) -> str:
        """Name the word or the column. All the doubts about one of them are a single suspect."""
        if self.question in (Question.KIND, Question.STATUS_WORD, Question.LEFT_OUT):
            return word_subject(self.heading, self.cell)
        if self.question is Question.MISSING:
            return f"missing since {self.heading}"
        return column_subject(self.heading)


def word_subject(heading: str, word: str) -> str:
    """Return the key under which doubts about one word of one column are grouped."""
    return f"kind {key(word)} in {key(heading)}"


def column_subject(heading: str) -> str:
    """Return the key under which doubts about one column are grouped."""
    return f"column {key(heading)}"


def format_doubts(doubts: Iterable[CellDoubt]) -> str | None:
    """Write the ledger's `doubts` cell, which is null for nearly every trade."""
    ordered = sorted(set(doubts))
    return json.dumps(ordered) if ordered else None


def parse_doubts(text: str) -> list[CellDoubt]:
    """Parse the JSON of the ledger's `doubts` cell."""
    return [CellDoubt(Question(question), *rest) for question, *rest in json.loads(text)]


def add_doubt_sql(question: Question, heading: str, when: str) -> str:
    """Return SQL for a row's `doubts`, with this one added if the condition `when` holds.

    `heading` and `when` are both SQL.
    """
    added = f"json_array('{question}', {heading}, '')::VARCHAR"
    return f"""CASE WHEN {when} AND NOT contains(coalesce(doubts, ''), {added})
                    THEN '[' || {added} || coalesce(', ' || doubts[2:], ']') ELSE doubts END"""
