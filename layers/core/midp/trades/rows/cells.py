"""Says in SQL what each kind of cell may hold. Text that is not understood gives NULL."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from midp.tables.database import literal
from midp.tables.headings import KEY_SQL, key
from midp.tables.numbers import NOT_POUNDS, NumberFormat
from midp.trades.layouts.columns import Columns
from midp.trades.layouts.vocabulary import GREAT_BRITAIN, REVERSING_WORDS, STANDING_WORDS
from midp.trades.provider_settings import Decision

PRICE, MW, MWH = NumberFormat(8, 4, is_money=True), NumberFormat(6, 6), NumberFormat(7, 8)


class ScaledNumber(NamedTuple):
    """This describes a number that is held in one unit, and may be written in another."""

    held: NumberFormat
    scale: Decimal  # a power of ten

    @property
    def written(self) -> NumberFormat:
        """This gives the digits that the number may have in the file, before it is scaled."""
        digits, places, is_money = self.held
        shift = self.scale.adjusted()
        return NumberFormat(digits - shift, places + shift, is_money)

    def convert(self, written: str) -> str:
        """Return SQL that scales the SQL `written` to the unit that is held."""
        if self.scale == 1:
            return written
        wide = f"DECIMAL(30, {self.written.places})"
        return f"(({written})::{wide} * {self.scale:f})::{self.held.sql_type}"


def number_kinds(columns: Columns) -> dict[str, ScaledNumber]:
    """Return the digits and scale of the price and the volume, if the file has them."""
    kinds = {
        "price": ScaledNumber(PRICE, columns.layout.price_scale),
        "volume": ScaledNumber(MW if columns.unit == "mw" else MWH, columns.layout.volume_scale),
    }
    return {field: kind for field, kind in kinds.items() if field in columns.places}


class WordParser(NamedTuple):
    """This reads a cell that has few possible values. Each `{0}` in `sql` stands for its text."""

    sql: str
    cause: str


_STATUSES = {
    **dict.fromkeys(REVERSING_WORDS, "reversed"),
    **dict.fromkeys(STANDING_WORDS, "active"),
}
_REVISION = r"""try_cast(
    regexp_extract({0}, '(?i)^(?:v|r|ver|rev)?[ .]?(\d{{1,9}})([.,]00?)?$', 1) AS INTEGER)"""
_JOINERS = r"[ _./()-]"
_BARE = f"regexp_replace(lower({{0}}), '{_JOINERS}', '', 'g')"


def is_great_britain(text: str) -> str:
    """Return the SQL condition that the SQL `text` names Great Britain."""
    return rf"regexp_full_match({text}, '(?i)\W*({GREAT_BRITAIN})\W*')"


def word_parsers(columns: Columns) -> dict[str, WordParser]:
    """Return how to read each field that holds a word, such as the status or the area.

    A column that is only guessed to hold a state or a revision may hold any text.
    """
    settings = columns.settings
    found = _strict_word_parsers(settings.statuses)
    if columns.takes_any_status:
        found["status"] = WordParser(f"coalesce({found['status'].sql}, 'active')", "")
    if "revision" in columns.guessed:
        found["revision"] = WordParser(f"coalesce({_REVISION}, 1)", "")
    elif settings.is_contract:
        found["revision"] = found["revision"]._replace(sql=_REVISION)
    if areas := settings.tables.get(key(columns.heading("area"))):
        stated = _looked_up({word: each != Decision.EXCLUDED for word, each in areas.items()})
        found["area"] = found["area"]._replace(sql=f"coalesce({stated}, {found['area'].sql})")
    return found


def _looked_up(values: Mapping[str, bool]) -> str:
    """Return an SQL template for the value that has the text's key, or NULL if none has."""
    return f"{list(values.values())}[list_position({list(values)}, {KEY_SQL})]"


def _strict_word_parsers(statuses: Mapping[str, str]) -> dict[str, WordParser]:
    """Return how to read each field that holds a word, accepting only known words.

    Each tries its usual spelling first, which spares clean files the rest.
    """
    meanings = {
        re.sub(_JOINERS, "", word.lower()): "active" if meaning == "active" else "reversal"
        for word, meaning in {**_STATUSES, **statuses}.items()
    }
    known = ", ".join(map(literal, meanings)).replace("{", "{{").replace("}", "}}")
    return {
        "status": WordParser(
            f"""CASE WHEN {{0}} = 'active' THEN '{meanings["active"]}'
                     WHEN {{0}} = 'ACTI' THEN '{meanings["acti"]}'
                     ELSE {list(meanings.values())}[list_position([{known}], {_BARE})] END""",
            "expected active, reversed or cancelled; "
            "name other words under statuses in the provider's settings",
        ),
        "revision": WordParser(
            r"try_cast(regexp_extract({0}, '^(\d{{1,9}})([.,]00?)?$', 1) AS INTEGER)",
            "expected a whole number of at most 9 digits",
        ),
        "area": WordParser(
            f"""CASE WHEN {{0}} = 'GB' OR {{0}} = 'UK' THEN true
                     WHEN regexp_matches({{0}}, '^\\d*[A-Za-z]')
                      AND {_BARE} NOT IN ('na', 'null', 'nan', 'none')
                     THEN {is_great_britain("{0}")} END""",
            "expected a delivery area such as GB",
        ),
        "currency": WordParser(
            f"""CASE WHEN {{0}} = 'GBP' THEN true
                     WHEN regexp_full_match({_BARE}, '(gbp|£|sterling|pounds)((per)?mwh)?')
                     THEN true END""",
            NOT_POUNDS,
        ),
        # True for MW.
        "volume_unit": WordParser(
            f"""CASE WHEN {{0}} = 'MWH' THEN false WHEN {{0}} = 'MW' THEN true
                     ELSE list_position(['mw', 'mwh'], {_BARE}) = 1 END""",
            "expected MW or MWH",
        ),
        "user_defined": WordParser(
            f"""CASE WHEN {{0}} = 'N' THEN false
                     ELSE {_BARE} IN ('y', 'yes', 'true', '1') END""",
            "expected Y or N",
        ),
    }
