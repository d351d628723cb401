"""Judges one column that is not read, by its distinct cells. It does no I/O.

A cell refuses the file only if it plainly says that a trade is undone, elsewhere, or in another
currency or unit. One that may say so leaves a doubt, and any other is harmless.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple

from midp.ledger.doubts import Question
from midp.output.phrases import quoted
from midp.tables.headings import key, size_of
from midp.trades.layouts import kinds, vocabulary
from midp.trades.layouts.columns import Columns
from midp.trades.layouts.vocabulary import Place, TradeState, is_about, place_in, state_in, words_of

# A column with more is a description, whatever its heading.
_MOST_KINDS = 20
_LONGEST_CODE = 4


class _CellUnit(Enum):
    """Each member is a way in which a cell's unit compares with the one the file is read in."""

    SAME = auto()
    OTHER = auto()
    NOT_SAID = auto()


class CellVerdict(NamedTuple):
    """This holds some of a column's cells, and what they may mean for their trades."""

    question: Question
    cells: Sequence[str]
    is_plain: bool = False  # so the file is refused
    kind: str = ""  # if the heading names it, and the cells only say yes
    guessed: Question | None = None  # what the word lists made of a word that the settings lack

    @property
    def is_of_area(self) -> bool:
        return Question.AREA in (self.question, self.guessed)


@dataclass(frozen=True)
class UnreadColumn:
    """This holds the distinct cells of a column that gives none of the layout's fields."""

    columns: Columns
    place: int
    cells: Sequence[str]  # each once, and none blank

    @property
    def heading(self) -> str:
        return self.columns.header[self.place]

    def verdicts(self) -> list[CellVerdict]:
        """Return what the cells may say of their trades' state, area, unit or kind."""
        found = [*self._states(), *self._areas(), *self._units(), *self._kinds()]
        heading = self.heading
        is_lifted = vocabulary.is_about_something_else(heading) and not self._is_status
        if vocabulary.may_be_about_something_else(heading) or is_lifted:
            found = [each._replace(is_plain=False) for each in found]
        if self.columns.settings.knows_contracts:
            found = [each for guess in found for each in self._under_settings(guess)]
            kept_out = self._where(lambda cell: kinds.keeps_out(self.columns, heading, cell))
            found += [CellVerdict(Question.KIND, [cell]) for cell in kept_out]
        return [each for each in found if each.cells]

    @property
    def _is_status(self) -> bool:
        return self.place == self.columns.places.get("status")

    def _under_settings(self, guess: CellVerdict) -> Iterator[CellVerdict]:
        """Yield what is left of a guess, once the settings have had their say.

        Where they list the column's words, each word that they lack is a doubt of its own.
        """
        settings, heading = self.columns.settings, self.heading
        is_listed = key(heading) in settings.tables or (self._is_status and settings.is_contract)
        cells = [
            cell
            for cell in guess.cells
            if not kinds.decision_on(self.columns, heading, cell)
            or not (is_listed or settings.is_contract or vocabulary.is_yes(cell))
        ]
        if guess.is_plain and guess.question is not Question.UNIT:
            question = Question.LEFT_OUT if is_listed or settings.is_contract else None
        elif not guess.is_plain and is_listed:
            question = Question.STATUS_WORD if self._is_status else Question.KIND
        else:
            question = Question.KIND if guess.question is Question.KIND else None
        if question:
            yield from (CellVerdict(question, [cell], guessed=guess.question) for cell in cells)
        else:
            yield guess._replace(cells=cells)

    def cause_of_refusal(self, question: Question, cell: str) -> str:
        """Say what the cell means, and which setting settles it."""
        heading, word = quoted(self.heading), quoted(cell)
        if question is Question.STATE:
            meaning, remedy = "is undone", f"put status = {heading} under columns"
            if self._is_status:
                remedy = f'put {word} = "reversed" under statuses'
            elif key(cell) not in vocabulary.REVERSING_WORDS:
                remedy += f' and its words under statuses, such as {word} = "reversed"'
        elif question is Question.AREA:
            meaning = "delivers outside GB"
            remedy = f"put area = {heading} under columns to skip such rows"
        else:
            meaning = "is in another currency or unit"
            remedy = "give the file's columns and the scale that fits (only pounds can be read)"
        return (
            f"this says that the trade {meaning}, but it would be counted; in the provider's "
            f"settings, {remedy}, or put ignore = [{heading}] if it means nothing of the kind"
        )

    def _where(self, test: Callable[[str], object]) -> list[str]:
        """Return the cells that pass a test."""
        return [cell for cell in self.cells if test(cell)]

    def _states(self) -> Iterator[CellVerdict]:
        """Yield verdicts on the cells that may say that a trade is undone or amended."""
        heading = self.heading
        if is_about(heading, "standing flag"):
            yield CellVerdict(Question.STATE, self._where(vocabulary.is_no), is_plain=True)
        elif is_about(heading, "undone flag"):
            yield CellVerdict(Question.STATE, self._where(vocabulary.is_yes), is_plain=True)

        states = {cell: self._state_of(cell) for cell in self.cells}
        yield CellVerdict(
            Question.STATE, self._where(lambda c: states[c] is TradeState.UNDONE), True
        )
        yield CellVerdict(
            Question.STATE, self._where(lambda c: states[c] is TradeState.MAY_BE_UNDONE)
        )

        if "trade_id" not in self.columns.places:
            amending = self._where(vocabulary.is_amendment)
            if is_about(heading, "amendment"):
                amending = sorted(self.cells, key=lambda cell: (len(cell), cell))[1:]
            yield CellVerdict(Question.AMENDMENT, amending)

    def _state_of(self, cell: str) -> TradeState:
        """Return whether a cell says that its trade stands, given the column's heading.

        Under a heading about a trade's state, a word that is not known is itself a doubt.
        """
        state = state_in(cell)
        if is_about(self.heading, "state") or self._is_status:
            meanings = {key(word): each for word, each in self.columns.settings.statuses.items()}
            if meaning := meanings.get(key(cell)):
                return TradeState.STANDS if meaning == "active" else TradeState.UNDONE
            is_harmless = vocabulary.is_side(cell)
        elif is_about(self.heading, "undoing") and not is_about(self.heading, "standing flag"):
            # What databases write for a time that has not come.
            is_harmless = vocabulary.is_no(cell) or cell.startswith(("0001-", "1970-", "9999-"))
        else:
            is_harmless = True
        return (
            TradeState.MAY_BE_UNDONE if state is TradeState.NOT_SAID and not is_harmless else state
        )

    def _areas(self) -> Iterator[CellVerdict]:
        """Yield verdicts on the cells that may say that a trade delivers outside GB."""
        if "area" in self.columns.places:
            return
        places = {cell: place_in(cell) for cell in self.cells}
        found = set(places.values())
        is_area, has_britain = is_about(self.heading, "delivery area"), Place.BRITAIN in found
        is_all_places = Place.NOT_SAID not in found
        abroad = {Place.ABROAD}
        if is_all_places or has_britain or is_about(self.heading, "place"):
            abroad.add(Place.COUNTRY_CODE)
        if is_area or (is_all_places and found != {Place.UNCLEAR_CODE}):
            abroad.add(Place.UNCLEAR_CODE)
        outside = self._where(lambda cell: places[cell] in abroad)
        is_place = is_area or is_about(self.heading, "place")
        if self.columns.settings.knows_contracts and not is_place:
            codes = [cell for cell in outside if len(key(cell)) <= _LONGEST_CODE]
            outside = [cell for cell in outside if cell not in codes]
            if not is_about(self.heading, "person"):
                yield CellVerdict(Question.AREA, codes)
        yield CellVerdict(Question.AREA, outside, is_plain=True)
        if is_area or (has_britain and is_place):
            known = {Place.BRITAIN, *abroad}
            yield CellVerdict(Question.AREA, self._where(lambda c: places[c] not in known))

    def _units(self) -> Iterator[CellVerdict]:
        """Yield verdicts on the cells that may state another currency or unit."""
        units = {cell: self._compare_unit(cell) for cell in self.cells}
        others = self._where(lambda cell: units[cell] is _CellUnit.OTHER)
        is_currency = is_about(self.heading, "currency")
        may_be_initials = self.columns.settings.knows_contracts and is_about(self.heading, "person")
        if may_be_initials or self._describes_another_column():
            return
        if (
            _CellUnit.NOT_SAID not in units.values()
            or is_currency
            or is_about(self.heading, "unit")
        ):
            yield CellVerdict(Question.UNIT, others, is_plain=True)
        elif _CellUnit.SAME in units.values():
            yield CellVerdict(Question.UNIT, others)
        if is_currency and "currency" not in self.columns.places:
            yield CellVerdict(
                Question.UNIT, self._where(lambda cell: units[cell] is _CellUnit.NOT_SAID)
            )

    def _compare_unit(self, cell: str) -> _CellUnit:
        """Return whether a cell states the unit in which the file is read, another, or none."""
        layout = self.columns.layout
        pounds = vocabulary.pounds_a_mwh_in_cell(cell)
        if pounds is not None:
            is_beside_pounds = not pounds and "currency" in self.columns.places
            is_same = is_beside_pounds or pounds in (layout.price_scale, Decimal(1))
            return _CellUnit.SAME if is_same else _CellUnit.OTHER
        unit = vocabulary.volume_unit_in(cell)
        if unit is None:
            return _CellUnit.NOT_SAID
        if is_about(self.heading, "price"):
            is_same = unit in ("mw", "mwh") or layout.price_scale != 1
        elif "volume_unit" in self.columns.places or unit == self.columns.unit:
            is_same = True
        else:
            is_same = f"m{unit[1:]}" == self.columns.unit and size_of(unit) == layout.volume_scale
        return _CellUnit.SAME if is_same else _CellUnit.OTHER

    def _describes_another_column(self) -> bool:
        """Return whether this column is about another unread one, as `Energy Unit` is."""
        described = words_of(self.heading).rpartition(" ")[0]
        return described in (words_of(self.columns.header[each]) for each in self.columns.unused)

    def _kinds(self) -> Iterator[CellVerdict]:
        """Yield verdicts on the cells that name a kind of trade that may not qualify."""
        columns, heading = self.columns, self.heading
        is_current = columns.settings.knows_contracts
        if flagged := kinds.flagged_kind(heading):
            yield CellVerdict(Question.KIND, self._where(vocabulary.is_yes), kind=flagged.upper())
        lists_kinds = is_about(heading, "kind") and len(self.cells) <= _MOST_KINDS
        for cell in self.cells:
            is_named = key(cell) in columns.settings.kinds
            if is_current and is_named:
                is_stray = not kinds.decision_on(columns, heading, cell)
                if is_stray and kinds.may_be_a_kind(columns, heading, cell):
                    yield CellVerdict(Question.STRAY_WORD, [cell])
            elif is_named or kinds.is_doubted(cell, lists_kinds=lists_kinds):
                yield CellVerdict(Question.KIND, [cell])
