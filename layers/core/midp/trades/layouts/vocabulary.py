"""Reads what a cell's words say about a trade, and what a heading's words are about.

Most files need few of these patterns, so each is compiled only when it is first used.
"""

import re
from decimal import Decimal
from enum import Enum, auto
from functools import lru_cache

from midp.tables.headings import key


@lru_cache(maxsize=4096)
def words_of(text: str) -> str:
    """Return the text in lower case, with one space between words: `is void` for `isVoid`."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    return " ".join(re.findall(r"[^\W_]+", parted)).lower()


def is_blank(cell: str) -> bool:
    """Return whether a cell is empty, or a word for no value such as `null`."""
    return key(cell) in ("", "null", "none", "nan", "nat", "na", "unknown", "unspecified")


def is_yes(cell: str) -> bool:
    return key(cell) in ("y", "yes", "t", "true", "x") or cell in ("1", "1.0", "-1")


def is_no(cell: str) -> bool:
    return key(cell) in ("n", "no", "f", "false", "0", "00")


def is_side(cell: str) -> bool:
    """Return whether a cell names the buying or the selling side."""
    return key(cell) in _SIDES


_SIDES = {"b", "s", "buy", "sell", "bought", "sold", "buyer", "seller", "purchase", "sale"}

# Headings.

_ABOUT_SOMETHING_ELSE = (
    r"\b(fee(?!d)|commission|charge|clearing|ccp|counter ?part|cpty|broker|settlement|invoic"
    r"|payment|billing|margin|collateral|credit|tax|vat\b|fx\b|trader(?!e)|desk|book\b|portfolio"
    r"|account|company|entity|member|participant|party|user|customer|client|business|office"
    r"|department|team|strategy|language|locale|time ?zone|in force|prevention|restriction"
    r"|previous|prior|original|domicile|residen|notional|profit|pnl|cost|tick\b|min\b|max\b)"
    r"|^(buyer|seller)( (name|id|code))?$"
    r"|\b(buyer|seller|exchange|venue|home) country|\b(base|home|local|reporting) (currency|ccy)"
    r"|\b(contract|market|product|session) stat(e|us)"
    r"|dead ?line|until|cut ?off|window|(cancell?|revers|recall|void)[ai]ble|\bcan\b|allow"
)
# An order can be cancelled after part of it has traded, and a report can be sent again.
_ABOUT_SOMETHING_NEAR = r"\b(order|report|confirm|nomination|notification|parent)"
_UNDONE_STEM = (
    r"cancel|\b(cncl|cxl|canc)d?\b|revers|\b(is)?void|delet|\b(is)?bust|recall|reject|withdraw"
    r"|annul|rescind|revok|nullif|remov|undone|unwound|invalid|\brgra\b"
)
_SOMEONE = r"(user|trader|member|participant|client|customer|broker|party|counter ?party)"
_HEADINGS = {
    "state": r"(stat(e|us)|action|event|operation|life ?cycle)( ?(code|type|flag|name))?$",
    "amendment": r"revision|\bversion|amend",
    "side": r"\bside\b|buy ?sell|^b s$|direction",
    "id": r"^(id|ref|reference|deal|trade)$",
    "product": r"^(product|contract|instrument)( ?(name|type|code|id|description))?$",
    "kind": r"(trade|trading|deal|transaction) ?(type|kind|category)$|phase$|^kind$",
    "other kind": r"^((business|market|execution|exec) ?(type|kind|category)|type|order ?book)$",
    "venue": r"^((trade|trading|deal|execution|match) ?)?(source|venue|market|segment|mechanism"
    r"|channel|platform|origin|session|category|class|method)( ?(type|code|name))?$",
    "free text": r"comment|\bnotes?\b|remark|\btext|memo|description|reason",
    "person": r"initials|\bby$|operator|author|owner|dealer|approver|analyst|login|\bwho\b",
    "delivery area": r"(bidding|delivery|dlvry|market|price|buy|sell).*(area|zone)|country",
    "place": r"area|zone|country|region|location|market|hub|grid",
    "currency": r"currency|\bccy\b|\bcurr?\b",
    "unit": r"units?\b|\buom\b|measure",
    "price": r"price|\brate\b",
    "undoing": _UNDONE_STEM,
    "undone flag": rf"^((is|was|trade|deal) ?)*({_UNDONE_STEM})\w*( (flag|ind\w*|y n|trade))?$",
    "undone by someone": rf"^(is )?{_SOMEONE} ?({_UNDONE_STEM})\w*( flag)?$"
    rf"|^(is )?({_UNDONE_STEM})\w* by {_SOMEONE}( flag)?$",
    "standing flag": r"^((is|trade|deal) ?)*(active|valid|live|not cancell?ed)( flag)?$",
}


def is_about(heading: str, topic: str) -> bool:
    """Return whether a heading's words suggest a topic, which is a key of `_HEADINGS`."""
    return bool(re.search(_HEADINGS[topic], words_of(heading)))


def is_about_something_else(heading: str) -> bool:
    """Say whether a column is about a fee, a counterparty or the like, and not about the trade."""
    return bool(re.search(_ABOUT_SOMETHING_ELSE, words_of(heading)))


def may_be_about_something_else(heading: str) -> bool:
    """Return whether a column may be about an order or a report, and not the trade."""
    return bool(re.search(_ABOUT_SOMETHING_NEAR, words_of(heading)))


def are_two_sides(heading: str, other: str) -> bool:
    """Say whether two columns give the areas of a trade's two sides, as `Buy Area` and its twin."""
    side = r"\b(buy|sell|bid|ask|from|to\b|source|sink|in\b|out\b|leg|origin|destination)|\d$"
    return heading != other and all(re.search(side, words_of(each)) for each in (heading, other))


# States.


class TradeState(Enum):
    """Each member is something that a cell may say about whether its trade stands."""

    STANDS = auto()
    UNDONE = auto()
    MAY_BE_UNDONE = auto()
    NOT_SAID = auto()


# Without spaces. Nord Pool's five states come first, and then EPEX M7's.
STANDING_WORDS = (
    *("active", "completed", "none", "disputed", "notcancelled", "acti", "rrej", "crej"),
    *("new", "added", "add", "created", "create", "insert", "inserted", "original", "trade"),
    *("executed", "traded", "matched", "done", "dealt", "complete", "concluded", "final"),
    *("filled", "fill", "partiallyfilled", "partfilled", "fullyfilled", "partialfill"),
    *("partiallyexecuted", "fullyexecuted", "partiallymatched", "fullymatched"),
    *("confirmed", "booked", "accepted", "approved", "verified", "validated", "valid", "ok"),
    *("live", "open", "normal", "registered", "processed", "success", "successful", "standing"),
    *("cleared", "settled", "delivered", "invoiced", "paid", "nominated", "reported"),
    *("recallrejected", "cancelrejected", "cancellationrejected"),
    *("amended", "amend", "modified", "modify", "updated", "update", "corrected"),
)
REVERSING_WORDS = ("reversed", "cancelled", "canceled", "cncl")
# M7's states of a contract, which closes while its trades stand.
_OF_A_CONTRACT = ("iact", "hibe", "stby", "clsd")

_UNDONE = (
    r"((trade|deal|transaction|was|is|status) )*"
    r"((cancel|cancell?ation|cncl|cxl|cxld|canc|reverse|reversal|void|delete|deletion|bust|recall"
    r"|rgra|remove|withdraw|invalid)( trade| deal| granted| accepted| confirmed)?"
    r"|(cancell?ed|reversed|voided|deleted|busted|recalled|rejected|withdrawn|annulled|rescinded"
    r"|revoked|nullified|removed|undone|unwound)( .*)?)"
)
_NOT_UNDONE = (
    rf"\b(not|non|no|un|never|or|till?|until) ?({_UNDONE_STEM})|(cancell?|revers|recall)[ai]ble"
    r"|(cancel|recall|revers|bust)\w* (request )?(rejected|refused|denied|declined|failed)"
    r"|(rejected|refused|denied|declined|failed) (cancel|recall|revers)|\brobust"
)
# The undoing is only asked for, is of something else, or was made good.
_NOT_PLAIN = (
    r"request|pending|order|remainder|clearing|\bfee|invoice|\bthen\b|\bre(submit|book|instat)"
)


def state_in(cell: str) -> TradeState:
    """Return what a cell's words say about whether its trade stands."""
    words = words_of(cell)
    if key(cell) in (*STANDING_WORDS, *_OF_A_CONTRACT) or re.search(_NOT_UNDONE, words):
        return TradeState.STANDS
    if re.fullmatch(_UNDONE, words) and not re.search(_NOT_PLAIN, words):
        return TradeState.UNDONE
    if re.search(rf"{_UNDONE_STEM}|^(rreq|creq|rsfa)$", words):
        return TradeState.MAY_BE_UNDONE
    return TradeState.NOT_SAID


def is_amendment(cell: str) -> bool:
    """Return whether a cell is a word such as `amended` or `corrected`."""
    pattern = r"(trade )?(amend|modif|updat|correct(ed|ion)|replace)\w*"
    return bool(re.fullmatch(pattern, words_of(cell)))


# Kinds of trade.

_KIND = (
    r"\b(otc|over the counter|bilateral|off ?(exchange|book|market|screen)|pre ?arranged"
    r"|block trade|give ?up|ef[ps]|pnc|day ?ahead)\b"
)
_ORDINARY_KIND = (
    r"((on|exchange|continuous|cont|trading|traded?|regular|normal|standard|ordinary|spot|intra"
    r"|intraday|day|id|idc|within|order|book|orderbook|screen|electronic|limit|market|iceberg"
    r"|power|electricity|energy|physical|outright|block|half|hour|hourly|local|gb|uk|self|maker"
    r"|taker|aggressor|initiator|passive|epex|n2ex|apx|xbid)( |$))+"
)


def is_doubtful_kind(cell: str) -> bool:
    """Say whether a cell names a kind of trade that may not qualify, under any heading."""
    return bool(re.search(_KIND, words_of(cell)))


def is_only_a_doubtful_kind(words: str) -> bool:
    """Say whether the words name such a kind and nothing more, unlike `OTC Fee`."""
    return bool(re.fullmatch(f"{_KIND}( trade| deal)?", words))


def is_ordinary_kind(cell: str) -> bool:
    """Return whether a cell is a harmless word for a kind of trade, such as `spot`."""
    is_ordinary = (
        re.fullmatch(_ORDINARY_KIND, words_of(cell)) or state_in(cell) is TradeState.STANDS
    )
    return bool(is_ordinary) or is_side(cell) or is_blank(cell)


# Areas.

# The last are EIC codes: of the grid, and of the price zones of N2EX and APX.
GREAT_BRITAIN = r"(gb|uk)([^a-z].*)?|great.?britain|united.?kingdom|10ygb.*|10y1001a1001a5(7g|8e)"
_IN_BRITAIN = (
    rf"\W*({GREAT_BRITAIN}|gbr|britain|england|scotland|wales|london|nget|neso|national grid)\W*"
)
_ABROAD = (
    r"france|germany|netherlands|holland|belgium|luxembourg|(northern)?ireland|norway|sweden"
    r"|denmark|finland|austria|switzerland|spain|portugal|italy|poland|czechia|hungary|estonia"
    r"|latvia|lithuania|amprion|tennet\w*|50hertz|transnetbw|no[1-5]|se[1-4]|dk[12]|delu|deat(lu)?"
    r"|czechrepublic|slovakia|slovenia|croatia|romania|bulgaria|greece|french|german|dutch|belgian"
    r"|irish|nordics?|10y[a-z1]\w{2,12}"
)
_COUNTRY_CODES = {
    *("fr", "de", "nl", "dk", "fi", "pl", "ch", "ie", "lu", "cz", "hu", "lt", "lv", "sem", "isem"),
    *("fra", "deu", "ger", "nld", "bel", "irl", "nor", "swe", "dnk", "aut", "che", "esp", "rte"),
}
# Each is also a common word, a compass point or a unit.
_UNCLEAR_COUNTRY_CODES = {
    "no",
    "it",
    "se",
    "at",
    "be",
    "es",
    "pt",
    "ee",
    "ni",
    "ro",
    "si",
    "sk",
    "gr",
}


class Place(Enum):
    """Each member is something that a cell may say about where its trade delivers."""

    BRITAIN = auto()
    ABROAD = auto()
    COUNTRY_CODE = auto()  # which may be someone's initials
    UNCLEAR_CODE = auto()
    NOT_SAID = auto()


def place_in(cell: str) -> Place:
    """Return whether a cell names Britain, somewhere abroad, or no place."""
    if re.fullmatch(_IN_BRITAIN, cell.lower()):
        return Place.BRITAIN
    name = key(re.sub(r"(?i)\b(epex|spot|power|intraday|area|zone)\b", "", cell.replace("_", " ")))
    if re.fullmatch(_ABROAD, name):
        return Place.ABROAD
    if name in _COUNTRY_CODES:
        return Place.COUNTRY_CODE
    return Place.UNCLEAR_CODE if name in _UNCLEAR_COUNTRY_CODES else Place.NOT_SAID


# Currencies and units.

_MONEY = (
    r"(?P<currency>£|gbp|pounds?|sterling|pence|gbx|p(?=(per)?[kmg]wh)|€|\$|euros?|eur|usd|dollars?"
    r"|nok|sek|dkk|chf|pln|czk|huf|jpy|cad|aud)(per)?(?P<unit>[kmg]wh|therm|th)?"
)
_POUNDS_IN = {
    **dict.fromkeys(("£", "gbp", "pound", "pounds", "sterling"), Decimal(1)),
    **dict.fromkeys(("pence", "gbx", "p"), Decimal("0.01")),
}
_IN_A_MWH = {"kwh": Decimal(1000), "mwh": Decimal(1), "gwh": Decimal("0.001")}


def pounds_a_mwh_in_cell(cell: str) -> Decimal | None:
    """Return what one of a cell's unit of price is in £/MWh: 0 if foreign, and None if no unit."""
    found = re.fullmatch(_MONEY, key(cell.replace("GBp", "pence")))
    if not found:
        return None
    return _POUNDS_IN.get(found["currency"], Decimal(0)) * _IN_A_MWH.get(found["unit"] or "mwh", 0)


def volume_unit_in(cell: str) -> str | None:
    """Return the unit of power or energy that is all that a cell holds, such as `kwh`."""
    name = re.sub(r"^(?=kilo|mega|giga)(.)...watts?", r"\1w", key(cell))
    found = re.fullmatch(r"([kmg]w)(h|hours?)?|therms?|mmbtu", name)
    if not found or not found[1]:
        return found[0] if found else None
    return f"{found[1]}h" if found[2] else found[1]


# Of a column with very many different cells, those that match this are looked at first.
WORTH_A_LOOK = rf"{_UNDONE_STEM}|otc|auct|^10y|^\D{{2,12}}\d?$"
