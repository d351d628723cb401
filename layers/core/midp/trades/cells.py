"""What each kind of cell may hold.

DuckDB converts the text that matches a kind's `clean` pattern, which admits nothing that its casts
would round or misread. Any other text comes to Python, to be understood or refused with a reason.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from decimal import Decimal
from functools import partial
from zoneinfo import ZoneInfo

from midp.errors import InputError
from midp.methodology.periods import UK

_TIME = re.compile(
    r"(?P<clock>\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,6}(?P<finer>\d*))?)?) ?"
    r"(?P<zone>Z|UTC|GMT|[+-](0\d|1[0-4])(:?[0-5]\d)?)?",
    re.ASCII | re.IGNORECASE,
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.ASCII | re.IGNORECASE)
# A spreadsheet's binary floats miss their decimal value by less than this.
_FLOAT_NOISE = Decimal("1e-10")
_STATUSES = {"active": "active", "reversed": "reversal", "cancelled": "reversal"}


@dataclass(frozen=True)
class Kind:
    sql_type: str
    clean: str
    parse: Callable[[str], object]
    cast: str = "try_cast({text} AS {sql_type})"

    def convert(self, text: str) -> str:
        """The SQL that converts the column `text` where it is clean."""
        cast = self.cast.format(text=text, sql_type=self.sql_type)
        return f"CASE WHEN regexp_full_match({text}, '{self.clean}') THEN {cast} END"


def kinds(zone: tzinfo | None) -> dict[str, Kind]:
    """By field. `zone` is for times that state none."""
    time = Kind(
        "TIMESTAMP",
        r"20\d\d-\d\d-\d\d[T ]([01]\d|2[0-3]):\d\d:\d\d(\.\d{1,6})?(Z|[+-]0\d:[0-5]\d)",
        partial(parse_time, zone=zone),
        # A direct cast to TIMESTAMP would drop the offset.
        "make_timestamp(epoch_us(try_cast({text} AS TIMESTAMPTZ)))",
    )
    return {
        "trade_time": time,
        "delivery_start": time,
        "delivery_end": time,
        "price": _decimal(digits=8, places=4, sign="-?"),
        "volume_mw": _decimal(digits=6, places=6),
        "volume_mwh": _decimal(digits=7, places=8),
        "status": Kind("VARCHAR", "active", _parse_status),
        "revision": Kind("INTEGER", r"\d{1,9}", _parse_revision),
    }


def _decimal(digits: int, places: int, sign: str = "") -> Kind:
    return Kind(
        f"DECIMAL({digits + places}, {places})",
        rf"{sign}\d{{1,{digits}}}(\.\d{{1,{places}}})?",
        partial(_parse_decimal, digits=digits, places=places),
    )


def _parse_decimal(text: str, digits: int, places: int) -> str:
    if not _NUMBER.fullmatch(text):
        raise InputError("expected a number such as 81.25")
    exact = Decimal(text)
    if abs(exact) >= 10**digits - _FLOAT_NOISE:
        raise InputError(f"expected a number of at most {digits} digits before the point")
    held = round(exact, places)
    if abs(held - exact) >= _FLOAT_NOISE:
        raise InputError(f"expected at most {places} decimal places")
    return f"{held:f}"


def _parse_status(text: str) -> str:
    if text.lower() not in _STATUSES:
        raise InputError("expected active, reversed or cancelled")
    return _STATUSES[text.lower()]


def _parse_revision(text: str) -> int:
    if not (whole := re.fullmatch(r"(\d{1,9})(\.0*)?", text, re.ASCII)):
        raise InputError("expected a whole number of at most 9 digits")
    return int(whole[1])


def parse_time(text: str, zone: tzinfo | None) -> datetime:
    parts = _TIME.fullmatch(text)
    if not parts:
        raise InputError("expected a time such as 2026-11-18T09:00:00Z")
    offset = re.sub("UTC|GMT", "Z", (parts["zone"] or "").upper())
    try:
        moment = datetime.fromisoformat(parts["clock"].upper() + offset)
    except ValueError as error:
        raise InputError(f"no such time: {error}") from None
    if not 2000 <= moment.year < 2100:
        raise InputError("expected a year from 2000 to 2099")
    if not moment.microsecond and (parts["finer"] or "").strip("0"):
        # Times are held to the microsecond, but one just past an edge must stay past it.
        moment = moment.replace(microsecond=1)
    return (moment if offset else _place(moment, zone)).astimezone(UTC)


def _place(clock: datetime, zone: tzinfo | None) -> datetime:
    first, second = (clock.replace(tzinfo=zone or UK, fold=fold) for fold in (0, 1))
    if zone is None and (first.utcoffset() or second.utcoffset()):
        raise InputError(
            "this summer time has no zone; add Z or an offset, or name the zone with --timezone "
            "(in S3, the metadata timezone)"
        )
    if first.utcoffset() != second.utcoffset():
        how_often = "twice" if first.timestamp() < second.timestamp() else "never"
        raise InputError(f"this time occurs {how_often} in {zone}; add its offset")
    return first


def parse_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError("expected a time zone such as UTC or Europe/London") from None
