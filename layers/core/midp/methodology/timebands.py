"""Timebands (MIDS 4.4.1): how long before a period's reference time a trade was made."""

from bisect import bisect_left
from datetime import datetime, timedelta
from enum import StrEnum

from midp.methodology.periods import SettlementPeriod, uk_date

Timeband = int
TIMEBANDS = range(1, 13)

# The longest lead of each of bands 1 to 9, which the band includes.
_SHORT_TERM = [timedelta(hours=hours) for hours in (1, 2, 3, 4, 8, 12, 16, 20, 24)]
# Past 24 hours, by UK calendar days. Only the 25-hour day holds such a lead within one day.
_LONGER_DATED = {0: 10, 1: 10, 2: 11, 3: 12}


class ReferenceTime(StrEnum):
    SUBMISSION_DEADLINE = "submission-deadline"
    GATE_CLOSURE = "gate-closure"

    def of(self, period: SettlementPeriod) -> datetime:
        if self is ReferenceTime.GATE_CLOSURE:
            return period.gate_closure
        return period.submission_deadline


def timeband(traded_at: datetime, reference: datetime) -> Timeband | None:
    """None for a trade made after the reference time, or over three calendar days before it."""
    if traded_at > reference:
        return None
    lead = reference - traded_at
    if lead <= _SHORT_TERM[-1]:
        return bisect_left(_SHORT_TERM, lead) + 1
    return _LONGER_DATED.get((uk_date(reference) - uk_date(traded_at)).days)
