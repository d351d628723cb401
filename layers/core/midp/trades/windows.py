"""Checks each distinct delivery window of a file, and finds its product and EFA day."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from midp.errors import InputError
from midp.ledger.doubts import CellDoubt, format_doubts
from midp.methodology.periods import efa_day, uk_date
from midp.methodology.products import Product
from midp.methodology.providers import Provider
from midp.methodology.rules import Rules
from midp.trades.layouts.columns import Columns
from midp.trades.layouts.unread import DoubtMark, doubts_in_remark
from midp.trades.qualifying import qualify

_LONGEST = timedelta(days=400)

COLUMNS = {
    "delivery_start": "TIMESTAMP",
    "delivery_end": "TIMESTAMP",
    "label": "VARCHAR",
    "remark": "VARCHAR",
    "efa_day": "DATE",
    "product": "VARCHAR",
    "hours": "DECIMAL(8, 4)",
    "left_out": "VARCHAR",
    "doubts": "VARCHAR",
    "field": "VARCHAR",
    "cause": "VARCHAR",
}


class ExaminedWindow(NamedTuple):
    """This is one examined window, as a row of COLUMNS.

    `field` and `cause` are set if it is at fault.
    """

    start: datetime
    end: datetime | None  # a reversal need not give it
    label: str | None
    remark: str | None
    efa_day: date
    product: Product | None = None
    hours: Decimal | None = None
    left_out: str | None = None
    doubts: str | None = None
    field: str | None = None
    cause: str | None = None
    guess: CellDoubt | None = None  # which keeps its trades out of the index; not one of COLUMNS


class WindowExaminer(NamedTuple):
    """Examines the windows of one table."""

    provider: Provider
    rules: Rules
    columns: Columns
    marks: Sequence[DoubtMark] = ()

    def examine(
        self, start: datetime, end: datetime | None, label: str | None, remark: str | None = None
    ) -> ExaminedWindow:
        """Return a window's EFA day, product and doubts, or the fault that refuses its rows."""
        delivery = ExaminedWindow(start, end, label, remark, efa_day(start))
        try:
            self.rules.in_force(uk_date(start))
        except InputError as error:
            return delivery._replace(field="delivery_start", cause=str(error))
        if end is None:
            return delivery
        if end <= start:
            cause = "delivery must end after it starts"
            return delivery._replace(field="delivery_end", cause=cause)
        if end - start > _LONGEST:
            cause = f"delivery lasts over {_LONGEST.days} days; check the year"
            return delivery._replace(field="delivery_end", cause=cause)
        doubts = doubts_in_remark(self.columns, self.marks, remark) if remark else []
        try:
            found = qualify(self.provider, (start, end), label or "", doubts, self.columns)
        except InputError as error:
            return delivery._replace(field="product", cause=str(error))
        # Exact for every product. Other windows are never priced.
        hours = round(Decimal((end - start) // timedelta(seconds=1)) / 3600, 4)
        return delivery._replace(
            product=found.product,
            hours=hours,
            left_out=found.left_out,
            doubts=format_doubts(found.doubts),
            guess=found.guess if found.product else None,
        )
