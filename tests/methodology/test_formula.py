from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import pytest

from midp.methodology.formula import Figures, market_price
from trading import calc, native, results, rule_set, trade, utc


def only(*trades, **options):
    (result,) = results(native(*trades), **options)
    return result.figures


def text(figures):
    return tuple(map(str, (*figures.index, figures.traded_price, figures.traded_volume)))


def test_the_price_is_weighted_by_volume():
    figures = only(trade("T1", price="100", mw="60"), trade("T2", price="50", mw="20"))
    assert text(figures) == ("87.50", "40.000", "87.50", "40.000")


def test_weights_move_the_price_but_never_the_volume():
    near = trade("T1", price="100", mw="30")
    far = trade("T2", price="40", mw="30", lead=timedelta(hours=1.5))
    unweighted = trade("T3", price="999", lead=timedelta(hours=2.5))
    figures = only(near, far, unweighted, rules=rule_set({"H": [1, "0.25"]}))
    assert text(figures)[:2] == ("88.00", "30.000")  # (100 + 40 / 4) / 1.25


def test_exactly_25_mwh_passes():
    assert text(only(trade(mw="50")))[:2] == ("80.00", "25.000")


def test_the_threshold_is_tested_before_rounding():
    figures = only(trade(mw="49.999999"))
    assert text(figures) == ("0.00", "0.000", "80.00", "25.000")
    assert figures.defaulted


@pytest.mark.parametrize(
    ("price", "written"),
    [
        ("-1.005", "-1.01"),
        ("1.005", "1.01"),
        ("2.675", "2.68"),
        ("1.0049", "1.00"),
        ("-0.004", "0.00"),
    ],
)
def test_halves_round_away_from_zero_and_zero_has_no_sign(price, written):
    assert text(only(trade(price=price)))[0] == written


def test_volume_is_rounded_once_at_the_end():
    trades = [trade(f"T{number}", mw="20.001") for number in range(3)]
    assert text(only(*trades))[1] == "30.002"  # 30.0015, where three rounded parts make 30.003


def test_a_price_of_zero_is_not_a_default():
    figures = only(trade("T1", price="-5"), trade("T2", price="5"))
    assert (text(figures)[:2], figures.defaulted) == (("0.00", "100.000"), False)


def test_with_no_weighted_trade_the_price_is_zero_even_with_no_threshold():
    figures = only(trade(lead=timedelta(hours=9)), rules=rule_set(thresholds=""))
    assert text(figures) == ("0.00", "0.000", "0.00", "0.000")


def test_a_window_that_is_no_product_is_counted_but_never_priced():
    (result,) = results(native(trade("T1"), trade("T2", hours=0.25, price="999")))
    assert text(result.figures)[:2] == ("80.00", "50.000")
    assert result.breakdown[None, 1] == (1, 25, 24975)


def test_the_auction_has_no_weight_though_the_continuous_hour_has():
    trades = trade("T1", hours=1), trade("T2", hours=1, price="999", product="Day Ahead Auction")
    assert set(calc(native(*trades)).values()) == {("80.00", "50.000")}


def test_a_user_defined_block_counts_as_the_product_of_its_window():
    named = trade(start="23:30", product="20261118 23:30-20261119 00:00")
    assert calc(native(named)) == {utc("23:30"): ("80.00", "50.000")}


def test_a_third_of_a_megawatt_hour_is_not_rounded_on_the_way():
    # Each of six periods gets 150.003 / 6 = 25.0005 MWh, from parts that no decimal can hold.
    window = "2023-10-28T23:00:00Z,2023-10-29T00:00:00Z,2023-10-29T03:00:00Z"
    file = "trade_time,delivery_start,delivery_end,price,volume_mwh\n"
    file += f"{window},80,50.002\n{window},80,50.002\n{window},80,49.999\n"
    assert list(calc(file).values()) == [("80.00", "25.001")] * 6


def test_the_largest_price_and_volume_are_summed_exactly():
    trades = [trade(f"T{n}", price="99999999.9849", mw="999999.999999") for n in range(19)]
    assert text(only(*trades))[:2] == ("99999999.98", "9500000.000")


def submitted(price, volume):
    return Figures(Decimal(price), Decimal(volume), Decimal(price), Decimal(volume))


def test_the_market_price_of_2020_02_26_period_4():
    price = market_price([submitted("12.13", "331.70"), submitted("20.13", "97.00")])
    assert round(price, 5) == Fraction("13.94012")


def test_the_market_price_is_undefined_when_every_provider_defaults():
    assert market_price([submitted("0", "0")] * 2) is None
