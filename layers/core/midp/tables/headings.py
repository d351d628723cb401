"""Reads what a column's heading says: its name, and any zone, unit or currency.

Trade files and published files are both read through this module.
"""

import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo
from decimal import Decimal
from enum import Enum
from functools import lru_cache
from zoneinfo import ZoneInfo

from midp.methodology.periods import UK

_UK_TIME = "bst|london"
# Exchanges write CET all year, and mean the clock that goes forward in summer.
_CENTRAL_TIME = "ces?t|mes?z|central ?european(?: ?summer)?"
_NAMED_ZONES = {
    _UK_TIME: "Europe/London",
    _CENTRAL_TIME: "Europe/Brussels",
    "ees?t": "Europe/Helsinki",
}
# Each of these names more than one zone, or is used for both a winter and a summer clock.
_UNCLEAR_ZONE = re.compile(r"\b([ecmp][sd]t|ist|ae[sd]t|jst|sgt|hkt|msk)\b")
_OFFSET = re.compile(r"(?:utc|gmt|[(\[]) ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?(?![\d:])")

_POUNDS = "£|gbp|pounds?|sterling"
_PENCE = "pence|gbx"
_OTHER_CURRENCY = r"€|\$|¥|euros?|eur|usd|dollars?|nok|sek|dkk|chf|pln|czk|huf|jpy|cad|aud|cny"
_CURRENCY = f"{_POUNDS}|{_PENCE}|{_OTHER_CURRENCY}"
_UNIT = "[kmgt]wh?"
_STATED_CURRENCY = re.compile(
    rf"[£€$¥]|\b(?:{_CURRENCY}|cents?)\b"
    rf"|(?:{_CURRENCY}|(?:\b|(?<=price))p)(?= ?(?:per)? ?(?:{_UNIT})?$)"
    rf"|\b(?:p|ct?)(?= ?(?:per)? ?{_UNIT}\b)"
)
_STATED_UNIT = re.compile(rf"\b{_UNIT}\b|{_UNIT}$")
_SIZES = {"k": Decimal("0.001"), "m": Decimal(1), "g": Decimal(1000), "t": Decimal(1_000_000)}


class HeadingMeasure(Enum):
    """Each member is a quantity that a column may hold.

    Its value matches what may follow the column's name in a heading's key.
    """

    TIME = f"(in)?(utc|gmt|uk(local)?|{_UK_TIME}|{_CENTRAL_TIME}|ees?t){{1,2}}(time)?"
    PRICE = f"(in)?(p|{_CURRENCY})?((per)?{_UNIT})?"
    VOLUME = f"(in)?{_UNIT}"


KEY_SQL = r"regexp_replace(lower({0}), '[^\pL\pN£€$]', '', 'g')"  # what `key` does, as a template


@lru_cache(maxsize=1024)
def key(heading: str) -> str:
    """Strip a heading of case, spaces and punctuation, so that `Trade ID` matches `trade_id`."""
    return re.sub(r"[^\w£€$]|_", "", heading.replace("Â£", "£")).lower()


def bare_name(heading: str) -> str:
    """Return a heading's letters, less any in brackets: `price` for `Price (£/MWh)`."""
    return re.sub(r"\(.*\)|\[.*\]|[^a-z]", "", _normalised(heading), flags=re.DOTALL)


def has_name(heading: str, name: str, measure: HeadingMeasure | None = None) -> bool:
    """Return whether a heading's key is `name`, alone or before a unit or zone of `measure`."""
    if not heading.startswith(name):
        return False
    rest = heading.removeprefix(name)
    return not rest or bool(measure and re.fullmatch(measure.value, rest))


def mentions(heading: str, name: str) -> bool:
    """Return whether some run of a heading's whole words spells this bare name."""
    return bool(re.search(rf"\b{' ?'.join(name)}\b", _words(heading)))


def plainest(headings: Mapping[int, str], measure: HeadingMeasure | None) -> list[int]:
    """Of several columns with one name, return the places of those that need least converting.

    Of `Price (EUR)` and `Price (GBP)`, or `Volume` and `Volume (MW)`, one is plainly meant.
    """
    if len(headings) < 2 or measure is None:
        return list(headings)
    ranks = {place: _rank(heading, measure) for place, heading in headings.items()}
    return [place for place, rank in ranks.items() if rank == min(ranks.values())]


def _rank(heading: str, measure: HeadingMeasure) -> int:
    """Rank a heading by how much converting its unit or zone needs, with 0 for the least."""
    if measure is HeadingMeasure.PRICE:
        pounds = pounds_a_mwh_in(heading)
        return 0 if pounds in (None, 1) else 1 if pounds else 2
    if measure is HeadingMeasure.VOLUME:
        unit = unit_in(heading)
        return 1 if unit is None else 0 if size_of(unit) == 1 else 2
    usual: list[tzinfo | None] = [UTC, None, UK]
    zone = zone_in(heading)
    return usual.index(zone) if zone in usual else len(usual)


@lru_cache(maxsize=1024)
def zone_in(heading: str) -> tzinfo | None:
    """Return the zone that a heading states: by a name such as CET, an offset, or its IANA name."""
    for name in re.findall(r"[A-Z][a-z]+/[A-Z][A-Za-z_]+", heading):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(name)
    words = _words(heading)
    # A name goes before an offset, since `CET (UTC+1)` and `GMT/BST` still change in summer.
    for pattern, name in _NAMED_ZONES.items():
        if re.search(rf"(\b|time|start|end|gmt|cet)({pattern})(time)?\b", words):
            return ZoneInfo(name)
    if offset := _OFFSET.search(_normalised(heading)):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-ahead if offset[1] == "-" else ahead) if ahead else UTC
    if re.search(r"uk ?(local)? ?(time)?$|\buk (local|time)\b(?! (utc|gmt))", words):
        return UK
    return UTC if re.search(r"\b(utc|gmt)\b|(utc|gmt)$", words) else None


def unclear_zone_in(heading: str) -> str | None:
    """Return an abbreviation such as EST, if that is all that a heading says of its zone."""
    found = None if zone_in(heading) else _UNCLEAR_ZONE.search(_words(heading))
    return found[0].upper() if found else None


def unit_in(heading: str) -> str | None:
    """Return the unit of power or energy that a heading states, in lower case, such as `mwh`."""
    units: list[str] = _STATED_UNIT.findall(_words(heading))
    return units[-1] if units else None


def size_of(unit: str) -> Decimal:
    """Return how many MW, or MWh, one of this unit is."""
    return _SIZES[unit[0]]


def currency_in(heading: str) -> str | None:
    """Return the currency that a heading states: GBP, pence, or another as it is written."""
    stated: list[str] = _STATED_CURRENCY.findall(_words(heading))
    if not stated:
        return None
    if re.fullmatch(_POUNDS, stated[-1]):
        return "GBP"
    return "pence" if re.fullmatch(f"p|{_PENCE}", stated[-1]) else stated[-1].upper()


def pounds_a_mwh_in(heading: str) -> Decimal | None:
    """Return the factor that converts a price under this heading to £/MWh.

    It is 0 for another currency, and None if the heading states no currency or other unit.
    """
    currency, size = currency_in(heading), size_of(unit_in(heading) or "mwh")
    if currency is None and size == 1:
        return None
    pounds = {None: "1", "GBP": "1", "pence": "0.01"}.get(currency, "0")
    return Decimal(pounds) / size


def _normalised(heading: str) -> str:
    """Return a heading in lower case, with garbled currency signs mended."""
    # UTF-8 that was read as Windows-1252 spoils both signs. GBp is the markets' code for pence.
    mended = heading.replace("Â£", "£").replace("â\u201a¬", "€").replace("\u2212", "-")
    return unicodedata.normalize("NFKC", re.sub(r"GBp(?![a-z])", " pence ", mended)).lower()


@lru_cache(maxsize=1024)
def _words(heading: str) -> str:
    """Return the heading in lower case, with a space between words and its units as symbols."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-VX-Z])", " ", re.sub(r"(?<=\b\w)\.", "", heading))
    words = " ".join(re.findall(r"[^\W_]+|[£€$¥]", _normalised(parted)))
    words = re.sub(r"\b(?=kilo|mega|giga|tera)(.)... ?watts?", r"\1w", words)
    words = re.sub(r"([kmgt]w) ?(hours?|hrs?|h)\b", r"\1h", words)
    return re.sub(r"([kmgt]w)h (per )?(hour|hr|h)\b", r"\1", words)
