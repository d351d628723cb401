"""The Settlement Date and Period that every published file has in each row."""

from datetime import date

from midp.errors import InputError
from midp.methodology.periods import check_period
from midp.published.cells import parse_day, parse_period
from midp.published.sheet import Sheet

PERIOD_HEADINGS = {
    "Settlement Date": ("settlementdate",),
    "Settlement Period": ("settlementperiod",),
}


def periods_in(sheet: Sheet) -> list[tuple[date, int]]:
    days = sheet.column("Settlement Date", parse_day)
    periods = list(zip(days, sheet.column("Settlement Period", parse_period), strict=True))
    for period in dict.fromkeys(periods):
        try:
            check_period(*period)
        except InputError as error:
            raise InputError(f"{sheet.place(periods.index(period))}: {error}") from None
    return periods
