"""Finds what the provider's settings decide about one word of one column."""

import re

from midp.tables.headings import key
from midp.trades.layouts import vocabulary
from midp.trades.layouts.columns import Columns
from midp.trades.layouts.labels import labelled_product, names_an_auction
from midp.trades.layouts.vocabulary import is_about, words_of
from midp.trades.provider_settings import Decision, flag_name


def decision_on(columns: Columns, heading: str, cell: str) -> Decision | None:
    """Return the decision in the column's own table, or else one in plain `kinds` that applies."""
    settings = columns.settings
    plain = settings.kinds.get(key(cell))
    if decided := settings.tables.get(key(heading), {}).get(key(cell)):
        return decided
    if plain and (plain is Decision.COUNTED or _is_about_the_kind(columns, heading, cell)):
        return plain
    # Under a heading such as `Broker`, 1 is more likely a number than a yes.
    is_flag = cell.isalpha() or flagged_kind(heading) or is_about(heading, "undoing")
    if is_flag and vocabulary.is_yes(cell):
        return settings.kinds.get(key(heading)) or settings.kinds.get(flag_name(heading))
    return None


def keeps_out(columns: Columns, heading: str, cell: str) -> bool:
    """Say whether the settings do anything but count the trades that have this word."""
    decision = decision_on(columns, heading, cell)
    return columns.settings.knows_contracts and decision not in (None, Decision.COUNTED)


def may_be_a_kind(columns: Columns, heading: str, cell: str) -> bool:
    """Say whether there is any sign that a word in another column is the trade's kind."""
    return not _is_yes_or_no(cell) and _signs_of_a_kind(columns, heading, cell) > 0


def is_kind_column(heading: str) -> bool:
    return is_about(heading, "kind") or is_about(heading, "other kind")


def flagged_kind(heading: str) -> str:
    """Return the doubtful kind that a column of yes and no names, such as `otc`, if it does."""
    words = " ".join(w for w in words_of(heading).split() if w not in ("is", "flag"))
    return words if _is_doubtful(words) else ""


def is_doubted(cell: str, *, lists_kinds: bool = False) -> bool:
    """Say whether the word lists doubt that trades of this kind qualify."""
    if _is_doubtful(cell):
        return True
    return lists_kinds and not vocabulary.is_ordinary_kind(cell) and not labelled_product(cell)


def undated(label: str) -> str:
    """Return a product's name less its date, so that `IDA1` stands for `IDA1-20261118-19`."""
    return re.sub(r"\d{4}[\d\W_]*", "", label).strip(" -_") or label.strip()


def _is_about_the_kind(columns: Columns, heading: str, cell: str) -> bool:
    """Say whether a word under plain `kinds` applies to this cell."""
    is_product = is_about(heading, "product") or heading == columns.heading("product")
    if is_product or is_kind_column(heading):
        return True
    if _is_yes_or_no(cell):
        return vocabulary.is_yes(cell) and bool(flagged_kind(heading))
    if key(heading) in columns.settings.tables:
        return True
    return not is_about(heading, "free text") and _signs_of_a_kind(columns, heading, cell) > 1


def _signs_of_a_kind(columns: Columns, heading: str, cell: str) -> int:
    """Count the signs that a column with no telling heading gives the kind, as `Venue` may."""
    is_only_one = not any(map(is_kind_column, columns.header))
    return is_about(heading, "venue") + _is_doubtful(cell) + is_only_one


def _is_doubtful(cell: str) -> bool:
    return vocabulary.is_doubtful_kind(cell) or names_an_auction(cell)


def _is_yes_or_no(cell: str) -> bool:
    return vocabulary.is_yes(cell) or vocabulary.is_no(cell)
