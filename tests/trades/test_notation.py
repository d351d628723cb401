"""How single cells may be written, and where only the rest of the file can tell."""

from decimal import Decimal

import pytest

from reference import UK
from trade_files import (
    epex,
    figures,
    nord_pool,
    nord_pool_contract,
    parquet,
    read,
    rows,
    text,
    xlsx,
    zipped,
)
from trading import native, trade, utc


def table_with(column, *values):
    table = rows([trade(f"T{number:02}") for number in range(len(values))])
    for row, value in zip(table[1:], values, strict=True):
        row[table[0].index(column)] = value
    return table


def held(column, *values, delimiter=",", **options):
    _, found = read(text(table_with(column, *values), delimiter=delimiter), column, **options)
    return [value for (value,) in found]


def test_one_time_may_be_written_in_many_ways():
    ways = [
        *("2026-09-17T07:05:09Z", "2026-09-17t07:05:09z", "20260917T070509Z"),
        *("2026-09-17 08:05:09+01", "2026-09-17T08:05:09+0100", "2026-09-17 12:35:09 +05:30"),
        *("2026-09-17 03:35:09-03:30", "2026-09-17 07:05:09 UTC", "2026-09-17 08:05:09 GMT+1"),
        *("2026-09-17 08:05:09 BST", "2026/09/17 08:05:09", "2026-09-17T07:05:09.0000000Z"),
        *("17/09/2026 08:05:09", "17/9/26 8:05:09", "17.09.2026 08:05:09", "17-09-2026 08:05:09"),
        *("17 Sep 2026 08:05:09", "17-SEPT-26 08:05:09", "Thursday, 17th September 2026 08:05:09"),
        *("Sep 17, 2026 8:05:09 AM", "September 17, 2026, 8:05:09\u202fam", "2026-Sep-17 08:05:09"),
    ]
    assert held("trade_time", *ways, zone=UK) == [utc("2026-09-17T07:05:09")] * len(ways)


def test_noon_midnight_and_fractions_are_read_as_on_a_clock():
    times = {
        "17/11/2026 12:05:00 AM": "2026-11-17T00:05",
        "17/11/2026 12:05:00 PM": "2026-11-17T12:05",
        "17/11/2026 24:00": "2026-11-18T00:00",
        "17/11/2026 01:00:00,25": "2026-11-17T01:00:00.250",
        "2026-11-17T01:00:00.0000001Z": "2026-11-17T01:00:00.000001",
    }
    assert held("trade_time", *times) == [utc(each) for each in times.values()]


def test_a_spreadsheets_count_of_days_is_read_unless_it_was_rounded():
    assert held("trade_time", "46344.3417027778", "46344.35") == [utc("08:12:03.120"), utc("08:24")]
    assert held("trade_time", "46344.375") == [utc("09:00")]


def test_local_times_either_side_of_a_clock_change_take_their_own_offset():
    times = held("trade_time", "25/10/2026 00:59:59", "25/10/2026 02:00:00", zone=UK)
    assert times == [utc("2026-10-24T23:59:59"), utc("2026-10-25T02:00")]


def test_dates_are_month_first_only_if_the_settings_say_so():
    times = held("trade_time", "11/12/2026 08:00:00", settings='date_order = "month-first"')
    assert times == [utc("2026-11-12T08:00")]


def test_one_price_may_be_written_in_many_ways():
    ways = ["-1234.5", "-1,234.50", "\u22121234.5", "(1,234.50)", "1234.5-", "-£1,234.50"]
    ways += ["£-1234.5", "(£1,234.50)", "-1\xa0234.5", "-1'234.5", "-1234.5 GBP", "-1.2345E+03"]
    assert held("price", *ways) == [Decimal("-1234.5")] * len(ways)


@pytest.mark.parametrize(
    ("values", "options", "first"),
    [
        (["1,234", "81.25"], {}, "1234"),
        (["1,234", "81,25"], {}, "1.234"),
        (["1,234", "0,125"], {"delimiter": ";"}, "1.234"),
        (["1.234", "81,25"], {"delimiter": ";"}, "1234"),
        (["1.234", "81.25"], {"delimiter": ";"}, "1.234"),
        (["1.234", " 5 "], {}, "1.234"),
        (["1,234"], {"settings": 'decimal_mark = "."'}, "1234"),
        (["1.234"], {"settings": 'decimal_mark = ","'}, "1234"),
    ],
)
def test_other_numbers_or_the_settings_tell_thousands_from_decimals(values, options, first):
    assert held("price", *values, **options)[0] == Decimal(first)


def test_a_workbooks_number_has_a_decimal_point_whatever_the_settings():
    book = xlsx({"a": table_with("price", 1.234, "£5")})
    assert read(book, "price", settings='decimal_mark = ","')[1] == [(Decimal("1.234"),), (5,)]


def test_ids_stay_text():
    ids = ['="007"', "'0070", " 07 ", "1E5", "7.0", "a.b"]
    assert held("trade_id", *ids) == ["007", "0070", "07", "1E5", "7", "a.b"]


def test_a_whole_number_stored_as_a_float_is_the_same_id():
    table = table_with("trade_id", 1363439822.0)
    stored = parquet(table, "* REPLACE (trade_id::DOUBLE AS trade_id)")
    assert read(xlsx({"a": table}))[1] == read(stored)[1] == [("1363439822",)]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (text(table_with("trade_time", "18/11/2026 08:00")), "trade times have no seconds"),
        (
            text(table_with("trade_time", "11/12/2026 08:00:00")).replace(
                "2026-11-18", "2026-12-11"
            ),
            "dates such as 11/12/2026 08:00:00 were read day first",
        ),
        (text(rows([trade()]))[:-2], "if the file was cut off, its last cell may be wrong"),
        (text(rows([trade("é")])).encode("cp1252"), "read as Windows-1252"),
        (zipped({"a.csv": native(trade()), "b.pdf": ""}), "no trade file: b.pdf"),
        (zipped(dict.fromkeys("ab", native(trade()))), "1 trade repeated among its files"),
        (xlsx({"a": rows([trade()]), "b": rows([trade("T2")])}, hidden="b"), "hidden: sheet b"),
        (xlsx({"a": rows([trade()]), "b": rows([trade("T2")])[1:]}), "no known header: sheet b"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_what_could_hide_a_wrong_figure_draws_one_warning(content, warning):
    contents, _ = read(content)
    (found,) = contents.warnings
    assert (contents.trades, warning in found) == (1, True)


def test_a_nord_pool_trade_without_a_state_draws_a_warning():
    contents, _ = read(nord_pool([nord_pool_contract(trade(), tradeState=None)]))
    assert "1 trade without a tradeState: taken to stand" in contents.warnings


def test_another_exchanges_layout_draws_a_warning():
    warnings = []
    figures(epex([trade()]), provider="N2EXMIDP", warn=warnings.append)
    assert "EPEX SPOT's layout, but its trades count for N2EXMIDP" in warnings[0]
