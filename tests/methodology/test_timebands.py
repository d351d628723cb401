from datetime import date, timedelta

import pytest

from midp.methodology.periods import SettlementPeriod
from midp.methodology.timebands import ReferenceTime, timeband
from trading import calc, native, trade, utc

MILLISECOND = timedelta(milliseconds=1)
NOTHING = ("0.00", "0.000")


@pytest.mark.parametrize(
    ("band", "hours"), list(enumerate([1, 2, 3, 4, 8, 12, 16, 20, 24], start=1))
)
def test_a_band_includes_its_longest_lead_and_not_a_millisecond_more(band, hours):
    edge = utc("09:00") - timedelta(hours=hours)
    assert timeband(edge, utc("09:00")) == band
    assert timeband(edge - MILLISECOND, utc("09:00")) == band + 1


def test_a_trade_at_the_reference_time_is_in_band_1_and_a_later_one_in_none():
    assert timeband(utc("09:00"), utc("09:00")) == 1
    assert timeband(utc("09:00") + MILLISECOND, utc("09:00")) is None


@pytest.mark.parametrize(
    ("traded_at", "band"),
    [
        ("2026-07-09T00:00:00+01:00", 10),
        ("2026-07-08T23:59:59+01:00", 11),
        ("2026-07-08T00:00:00+01:00", 11),
        ("2026-07-07T23:59:59+01:00", 12),
        ("2026-07-07T00:00:00+01:00", 12),
        ("2026-07-06T23:59:59+01:00", None),
    ],
)
def test_past_24_hours_the_band_follows_the_uk_calendar(traded_at, band):
    assert timeband(utc(traded_at), utc("2026-07-10T12:00+01:00")) == band


def test_over_24_hours_within_the_25_hour_day_is_band_10():
    assert timeband(utc("2023-10-29T00:10+01:00"), utc("2023-10-29T23:30Z")) == 10


def test_bands_count_elapsed_time_across_a_clock_change():
    assert timeband(utc("2024-03-31T00:00Z"), utc("2024-03-31T03:00+01:00")) == 2


@pytest.mark.parametrize(
    ("reference", "edge"),
    [(ReferenceTime.GATE_CLOSURE, "07:00"), (ReferenceTime.SUBMISSION_DEADLINE, "08:00")],
)
def test_the_mids_example_for_period_1_holds_at_07_00_only_under_gate_closure(reference, edge):
    period_1 = reference.of(SettlementPeriod.of(date(2026, 11, 19), 1))
    assert timeband(utc(edge) - timedelta(seconds=1), period_1) == 8
    assert timeband(utc(edge), period_1) == 7


def test_the_mids_example_of_a_trade_at_13_00_for_period_10_next_day_is_band_7():
    assert timeband(utc("13:00"), SettlementPeriod.of(date(2026, 11, 19), 10).start) == 7


def test_a_trade_exactly_eight_hours_ahead_counts():
    on_the_edge = trade("T1", lead=timedelta(hours=8), price="10")
    beyond = trade("T2", lead=timedelta(hours=8) + MILLISECOND, price="90")
    assert calc(native(on_the_edge, beyond)) == {utc("09:00"): ("10.00", "50.000")}


def test_each_period_of_a_block_is_judged_on_its_own():
    block = trade(hours=2, lead=timedelta(hours=7, minutes=15))
    assert list(calc(native(block)).values()) == [("80.00", "50.000")] * 2 + [NOTHING] * 2


def test_a_block_traded_during_delivery_counts_for_its_later_periods():
    block = trade(hours=1, lead=-timedelta(minutes=10))
    assert list(calc(native(block)).values()) == [NOTHING, ("80.00", "50.000")]


def test_a_trade_a_nanosecond_late_does_not_count():
    late = "T1,2026-11-18T09:00:00.000000001Z,2026-11-18T09:00:00Z,2026-11-18T09:30:00Z,80,100,,,"
    assert calc(native(late)) == {utc("09:00"): NOTHING}
