from datetime import date

import pytest

from midp.methodology.periods import periods_of
from midp.methodology.rules import load_rules
from midp.methodology.thresholds import liquidity_threshold
from trading import rule_set

BY_PERIOD = ", ".join(f"{{ mwh = {number}, periods = [{number}] }}" for number in range(1, 49))


def thresholds(entries, day, provider="APXMIDP", more=""):
    rules = load_rules((rule_set(thresholds=entries) + more).encode(), "rules.toml")
    day = date.fromisoformat(day)
    given = rules.in_force(day).thresholds
    return [liquidity_threshold(given, provider, each, rules.holidays) for each in periods_of(day)]


def test_a_short_day_skips_the_normal_days_periods_3_and_4():
    assert thresholds(BY_PERIOD, "2024-03-31") == [1, 2, *range(5, 49)]


def test_a_long_day_repeats_the_normal_days_periods_3_and_4():
    assert thresholds(BY_PERIOD, "2023-10-29") == [1, 2, 3, 4, 3, 4, *range(5, 49)]


@pytest.mark.parametrize("own", ['day_type = "long-day"', "from = 2023-10-29, to = 2023-10-29"])
def test_thresholds_for_the_clock_change_day_itself_use_its_own_numbers(own):
    entries = f"{{ mwh = 99, periods = [5, 50], {own} }}, {BY_PERIOD}"
    assert thresholds(entries, "2023-10-29") == [1, 2, 3, 4, 99, 4, *range(5, 48), 99]
    assert thresholds(entries, "2023-10-30") == list(range(1, 49))


def test_where_none_is_given_the_threshold_is_zero():
    assert thresholds("{ mwh = 30, periods = [2] }", "2026-11-18") == [0, 30] + [0] * 46


@pytest.mark.parametrize(
    ("condition", "applies", "does_not"),
    [
        ("from = 2026-11-18", "2026-11-18", "2026-11-17"),
        ("to = 2026-11-18", "2026-11-18", "2026-11-19"),
        ('day_type = "business-day"', "2026-12-24", "2026-12-25"),
        ('day_type = "non-business-day"', "2026-11-21", "2026-11-20"),
        ('day_type = "sunday"', "2026-11-22", "2026-11-21"),
        ('day_type = "short-day"', "2026-03-29", "2026-10-25"),
    ],
)
def test_a_later_entry_wins_on_the_days_it_names(condition, applies, does_not):
    entries = f"{{ mwh = 25 }}, {{ mwh = 40, {condition} }}"
    assert (set(thresholds(entries, applies)), set(thresholds(entries, does_not))) == ({40}, {25})


def test_day_types_follow_the_operators_holidays():
    entries = '{ mwh = 40, day_type = "non-business-day" }'
    assert set(thresholds(entries, "2026-11-18", more="[holidays]\nadd = [2026-11-18]")) == {40}


def test_a_threshold_may_differ_by_provider():
    entries = '{ mwh = 25 }, { mwh = 5, provider = "N2EXMIDP" }'
    assert set(thresholds(entries, "2026-11-18", "N2EXMIDP")) == {5}
    assert set(thresholds(entries, "2026-11-18", "APXMIDP")) == {25}
