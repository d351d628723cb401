"""Published system prices, with the Net Imbalance Volume."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from midp.errors import InputError
from midp.methodology.periods import period_count
from midp.published.cells import parse_day, parse_period
from midp.published.sheet import Sheet, read_sheet

PERIOD_HEADINGS = {
    "Settlement Date": ("settlementdate",),
    "Settlement Period": ("settlementperiod",),
}
_SELL, _BUY, _NIV = "System Sell Price", "System Buy Price", "Net Imbalance Volume"
_HEADINGS = PERIOD_HEADINGS | {
    _SELL: ("systemsellprice", "ssp", "systemprice", "imbalanceprice"),
    _BUY: ("systembuyprice", "sbp"),
    _NIV: ("netimbalancevolume", "niv"),
}


class SystemPrice(NamedTuple):
    sell: Decimal
    buy: Decimal  # the same since November 2015
    net_imbalance_volume: Decimal | None


def read_system_prices(paths: Iterable[Path]) -> dict[tuple[date, int], SystemPrice]:
    """By Settlement Day and period. A later file wins, and a row with no price is missing."""
    prices: dict[tuple[date, int], SystemPrice] = {}
    for path in paths:
        sheet = read_sheet(path, _HEADINGS, "system prices", optional=[_BUY, _NIV])
        periods = read_periods(sheet)
        columns = dict.fromkeys((_SELL, _BUY, _NIV), [None] * len(periods))
        present = [field for field in columns if field in sheet.cells]
        numbers = columns | dict(zip(present, sheet.numbers(*present), strict=True))
        found: dict[tuple[date, int], SystemPrice] = {}
        for row, (period, sell, buy, volume) in enumerate(
            zip(periods, *numbers.values(), strict=True)
        ):
            if sell is not None:
                price = SystemPrice(sell, sell if buy is None else buy, volume)
                if found.setdefault(period, price) != price:
                    raise contradiction(sheet, row, periods.index(period))
        prices |= found
    return prices


def read_periods(sheet: Sheet) -> list[tuple[date, int]]:
    days = sheet.column("Settlement Date", parse_day)
    periods = list(zip(days, sheet.column("Settlement Period", parse_period), strict=True))
    for day, number in dict.fromkeys(periods):
        if not 1 <= number <= period_count(day):
            cause = f"{day} has periods 1 to {period_count(day)}, not {number}"
            raise InputError(f"{sheet.place(periods.index((day, number)))}: {cause}")
    return periods


def contradiction(sheet: Sheet, row: int, earlier: int) -> InputError:
    other = f"{sheet.unit} {sheet.lines[earlier]}"
    return InputError(f"{sheet.place(row)} contradicts {other}; remove the wrong one")
