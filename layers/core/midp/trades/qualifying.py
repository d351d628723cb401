"""Decides which product a row is, and whether its label or its kind leaves it out of the index."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from midp.ledger.doubts import CellDoubt, Question
from midp.methodology.products import Product, Window, classify, could_be
from midp.methodology.providers import Provider
from midp.output.phrases import listed
from midp.tables.headings import key
from midp.trades.layouts.columns import Columns
from midp.trades.layouts.kinds import decision_on, is_doubted, undated
from midp.trades.layouts.labels import labelled_product, may_be_day_ahead, names_an_auction
from midp.trades.layouts.vocabulary import is_about, is_yes
from midp.trades.provider_settings import Decision

OTHER_AUCTION = "traded in an auction that the MIDS does not list"


class Qualification(NamedTuple):
    """This holds a row's product, why it is left out if it is, and its remaining doubts."""

    product: Product | None  # as its window and label say, even if it is left out
    left_out: str | None = None
    doubts: Sequence[CellDoubt] = ()
    guess: CellDoubt | None = None  # the cell for which the word lists keep it out of the index


def qualify(
    provider: Provider,
    window: Window,
    label: str,
    doubts: Sequence[CellDoubt],
    columns: Columns,
) -> Qualification:
    """Decide a row's product, and whether its label or its kind leaves it out of the index.

    Raise InputError if the label names a product that the window cannot be.
    """
    settings, labelled = columns.settings, labelled_product(label)
    if not settings.judges_cells:
        return Qualification(classify(provider, window, labelled))
    named = CellDoubt(Question.KIND, columns.heading("product"), label.strip())
    if not settings.knows_contracts:
        return _by_word_lists(provider, window, named, doubts, settings.kinds)._replace(guess=None)

    if not decision_on(columns, named.heading, label):
        named = named._replace(cell=undated(label))
    decisions = {
        each: decision_on(columns, each.heading, each.cell)
        for each in (named, *doubts)
        if each.question is Question.KIND
    }
    by_window = classify(provider, window)
    for each, decision in decisions.items():
        if decision is Decision.EXCLUDED:
            kind = each.heading if is_yes(each.cell) else each.cell
            return Qualification(by_window, _excluded(kind))
    undecided = [each for each in doubts if not decisions.get(each)]
    if guess := next((each for each in doubts if each.question is Question.LEFT_OUT), None):
        why = f"column {listed([guess.heading], 1)} has {listed([guess.cell], 1)}"
        return Qualification(by_window, f"{why}, taken to mean undone or outside GB", guess=guess)
    fits_auction = could_be(provider, window, Product.AUCTION)
    if Decision.DAY_AHEAD in decisions.values():
        product, why_not = (Product.AUCTION, None) if fits_auction else (by_window, OTHER_AUCTION)
        return Qualification(product, why_not, undecided)
    # A label that is counted says no more than which product it names, if it names one.
    is_spent = decisions[named] and (
        not labelled or (labelled is Product.AUCTION and not fits_auction)
    )
    found = _by_word_lists(
        provider, window, named._replace(cell="" if is_spent else label), undecided, {}
    )
    if found.guess:
        cell = undated(found.guess.cell)
        found = found._replace(guess=CellDoubt(Question.LEFT_OUT, found.guess.heading, cell))
    return found


def _by_word_lists(
    provider: Provider,
    window: Window,
    label: CellDoubt,
    doubts: Sequence[CellDoubt],
    kinds: Mapping[str, Decision],
) -> Qualification:
    """Guess whether a row is of an auction. Then apply `kinds` in any column, as reader 3 did."""
    labelled = labelled_product(label.cell)
    if not doubts and labelled is not Product.AUCTION and (labelled or not label.cell):
        return Qualification(classify(provider, window, labelled))  # as nearly every row is

    of_kinds = (each for each in doubts if each.question is Question.KIND)
    names = [label, *(each for each in of_kinds if is_about(each.heading, "product"))]
    if auction := next((each for each in names if names_an_auction(each.cell)), None):
        if may_be_day_ahead(auction.cell) and could_be(provider, window, Product.AUCTION):
            guess = None if labelled_product(auction.cell) else auction
            return _by_kind(Product.AUCTION, doubts, kinds)._replace(guess=guess)
        return Qualification(classify(provider, window), OTHER_AUCTION, guess=auction)

    if not labelled and (key(label.cell) in kinds or is_doubted(label.cell)):
        doubts = [*doubts, label._replace(cell=label.cell.strip())]
    return _by_kind(classify(provider, window, labelled), doubts, kinds)


def _by_kind(
    product: Product | None, doubts: Sequence[CellDoubt], kinds: Mapping[str, Decision]
) -> Qualification:
    """Apply decisions on kinds of trade, and keep the doubts that remain."""
    undecided = []
    for doubt in doubts:
        names_kind = doubt.question is Question.KIND
        if names_kind and product is Product.AUCTION and names_an_auction(doubt.cell):
            continue  # that is what its product says already
        decision = kinds.get(key(doubt.cell)) if names_kind else None
        if decision is Decision.EXCLUDED:
            return Qualification(product, _excluded(doubt.cell))
        if decision is None:
            undecided.append(doubt)
    return Qualification(product, None, undecided)


def _excluded(kind: str) -> str:
    return f"the provider's settings exclude the kind {listed([kind], 1)}"
