"""Dates and numbers as Elexon and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal

from midp.errors import InputError

_MONTHS = "january february march april may june july august september october november december"
_MIDNIGHT = r"(?:[T ]0?0:00(?::00(?:\.0+)?)?(?:Z|[+-]\d\d:?\d\d)?)?"
_DATES = [
    re.compile(pattern + _MIDNIGHT, re.ASCII | re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d?)[-/. ](?P<month>\d\d?|[a-z]{3,9})[-/. ](?P<year>\d\d|\d{4})",
        r"(?P<month>[a-z]{3,9}) (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]
_SPREADSHEET_DAY_0 = date(1899, 12, 30)
_PLAIN = re.compile(r"-?\d{1,12}(\.\d{1,6})?", re.ASCII)
_NUMBER = re.compile(
    r"[+-]?((\d+|[1-9]\d{0,2}([, ']\d{3})+)(\.\d*)?|\.\d+)(e[+-]?\d\d?)?", re.ASCII | re.IGNORECASE
)
_SWAP_MARKS = str.maketrans(",.", ".,")
_TYPOGRAPHY = str.maketrans("\u2212\u00a0\u202f\u2019", "-  '", "£")
_BLANKS = {"", "null", "nan", "n/a", "#n/a", "na"}
_FLOAT_NOISE = Decimal("1e-10")


def parse_day(text: str) -> date:
    """A date in figures is day first, unless it starts with its year."""
    if serial := re.fullmatch(r"([3-7]\d{4})(\.0*)?", text, re.ASCII):
        return _SPREADSHEET_DAY_0 + timedelta(days=int(serial[1]))
    parts = next(filter(None, (form.fullmatch(text) for form in _DATES)), None)
    if not parts:
        raise InputError("expected a date such as 2024-01-31, 31/01/2024 or 31 January 2024")
    year = int(parts["year"]) + 2000 * (len(parts["year"]) == 2)
    if not 2000 <= year < 2100:
        raise InputError("expected a year from 2000 to 2099")
    try:
        return date(year, _month(parts["month"]), int(parts["day"]))
    except ValueError:
        raise InputError("no such date; the day comes before the month") from None


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return [name.startswith(text.lower()) for name in _MONTHS.split()].index(True) + 1


def parse_period(text: str) -> int:
    if not (whole := re.fullmatch(r"(\d{1,3})([.,]0*)?", text, re.ASCII)):
        raise InputError("expected a Settlement Period, from 1 to 50")
    return int(whole[1])


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that most of these numbers show. 1,234 shows none: it reads either way."""
    points = commas = 0
    for text in texts:
        if "," in text or "." in text:
            points += _is_number(text)
            commas += _is_number(text.translate(_SWAP_MARKS))
    return None if points == commas else "." if points > commas else ","


def _is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text.translate(_TYPOGRAPHY).strip()))


def parse_number(text: str, mark: str | None = ".") -> Decimal | None:
    """None where the cell holds nothing, which is not zero. `mark` is the file's decimal mark."""
    if mark == "." and _PLAIN.fullmatch(text):
        return Decimal(text) + 0  # the sum turns -0 into 0
    if text.lower() in _BLANKS:
        return None
    if mark is None and re.search("[.,]", text):
        raise InputError("the file does not show whether its decimal mark is a point or a comma")
    text = text.translate(_TYPOGRAPHY).strip()
    text = re.sub(r"^\((.*)\)$", r"-\1", text.translate(_SWAP_MARKS) if mark == "," else text)
    if not _NUMBER.fullmatch(text):
        raise InputError(f"expected a number such as 81{mark or '.'}25")
    exact = Decimal(re.sub("[, ']", "", text))
    if abs(exact) >= 10**12:
        raise InputError("expected a number of at most 12 digits before the point")
    held = round(exact, 6)
    if held != exact and abs(held - exact) < _FLOAT_NOISE:
        exact = held.normalize()
    return exact + 0
