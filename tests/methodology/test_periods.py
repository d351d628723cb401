from datetime import date, timedelta

import efaciency
import pytest
import sp2ts

from midp.methodology.periods import SettlementPeriod, efa_day, efa_span, period_count, periods_of
from trading import utc


@pytest.mark.parametrize(
    ("day", "periods"), [("2023-10-29", 50), ("2024-03-31", 46), ("2024-04-01", 48)]
)
def test_a_day_has_48_periods_except_when_the_clocks_change(day, periods):
    assert period_count(date.fromisoformat(day)) == periods


@pytest.mark.parametrize(
    ("day", "number", "start"),
    [
        ("2023-10-29", 50, "2023-10-29T23:30Z"),
        ("2020-10-25", 3, "2020-10-25T00:00Z"),
        ("2020-10-25", 5, "2020-10-25T01:00Z"),
        ("2024-04-01", 1, "2024-03-31T23:00Z"),
        ("2024-10-27", 49, "2024-10-27T23:00Z"),
        ("2024-03-31", 3, "2024-03-31T02:00+01:00"),
    ],
)
def test_periods_that_other_software_got_wrong(day, number, start):
    assert SettlementPeriod.of(date.fromisoformat(day), number).start == utc(start)
    period = SettlementPeriod.containing(utc(start) + timedelta(minutes=29, seconds=59.999))
    assert (str(period.day), period.number) == (day, number)


def test_a_short_day_has_no_period_47():
    with pytest.raises(ValueError, match="has periods 1 to 46, not 47"):
        SettlementPeriod.of(date(2024, 3, 31), 47)


def test_gate_closure_is_an_hour_before_the_submission_deadline():
    period = SettlementPeriod.of(date(2026, 11, 18), 19)
    assert (period.gate_closure, period.submission_deadline) == (utc("08:00"), utc("09:00"))


@pytest.mark.parametrize(
    ("day", "start", "end"),
    [
        ("2026-11-18", "2026-11-17T23:00Z", "2026-11-18T23:00Z"),
        ("2026-07-01", "2026-06-30T22:00Z", "2026-07-01T22:00Z"),
        ("2024-03-31", "2024-03-30T23:00Z", "2024-03-31T22:00Z"),
        ("2023-10-29", "2023-10-28T22:00Z", "2023-10-29T23:00Z"),
    ],
)
def test_an_efa_day_runs_from_23_00_uk_time(day, start, end):
    day, instant = date.fromisoformat(day), timedelta(microseconds=1)
    assert efa_span(day) == (utc(start), utc(end))
    assert efa_day(utc(start)) == efa_day(utc(end) - instant) == day
    assert efa_day(utc(start) - instant) == day - timedelta(days=1)


def test_two_other_libraries_agree_on_every_clock_change_weekend_to_2036():
    days = [
        date(year, month, day)
        for year in range(2012, 2037)
        for month in (3, 10)
        for day in range(24, 32)
    ]
    for day in (day for day in days if day.weekday() in (5, 6, 0)):
        for period in periods_of(day):
            assert sp2ts.sp2dt(day, period.number, closed="left") == period.start
            assert efaciency.sp.from_ts(period.start) == period.number
