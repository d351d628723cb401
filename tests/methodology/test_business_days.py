from datetime import date

import pytest

from midp.methodology.business_days import Calendar
from midp.methodology.duties import report_deadline
from trading import utc


@pytest.mark.parametrize(
    ("day", "following"),
    [
        ("2022-06-01", "2022-06-06"),
        ("2022-09-16", "2022-09-20"),
        ("2020-05-07", "2020-05-11"),
        ("2023-05-05", "2023-05-09"),
        ("2023-12-23", "2023-12-27"),
        ("2024-03-28", "2024-04-02"),  # Easter Monday is no holiday in Scotland
    ],
)
def test_the_next_business_day_skips_weekends_and_bank_holidays(day, following):
    assert str(Calendar().next_business_day(date.fromisoformat(day))) == following


@pytest.mark.parametrize("day", [date(2022, 5, 30), date(2020, 5, 4)])
def test_the_usual_date_of_a_moved_holiday_is_a_business_day(day):
    assert Calendar().is_business_day(day)


def test_operators_can_add_and_remove_holidays():
    calendar = Calendar(add=[date(2026, 12, 24)], remove=[date(2026, 12, 28)])
    assert calendar.next_business_day(date(2026, 12, 23)) == date(2026, 12, 28)


def test_the_report_is_due_by_the_end_of_the_next_business_day_in_uk_time():
    assert report_deadline(date(2026, 7, 3), Calendar()) == utc("2026-07-06T23:00Z")
