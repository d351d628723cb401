"""What is ambiguous, broken or too large is refused, and the message says where and what to do."""

import gzip
import json
from dataclasses import replace
from datetime import date, datetime

import pytest

from midp.tables.limits import DROP_LIMITS
from midp.tables.refusal import Refusal
from midp.trades.provider_settings import InvalidSettings, load_settings
from trade_files import (
    DAY,
    epex,
    nord_pool,
    nord_pool_contract,
    parquet,
    read,
    rows,
    text,
    xls,
    xlsx,
    zipped,
)
from trading import native, real_data, trade

T1 = [trade()]
ONE = text(rows(T1))
MAPPING = """[columns]
trade_time = "a"
delivery_start = "b"
delivery_end = "c"
price = "d"
"""


def message(content, **options):
    with pytest.raises(Refusal) as raised:
        read(content, **options)
    return str(raised.value)


def changed(place, *values):
    table = rows([trade(f"T{number}") for number in range(len(values))])
    for row, value in zip(table[1:], values, strict=True):
        row[place] = value
    return table


def with_a_stray_cell():
    import io

    import openpyxl

    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "trade_id", "x"
    book.save(out)
    return out.getvalue()


def locked():
    archive = bytearray(zipped({"a.csv": ONE}))
    archive[archive.index(b"PK\x01\x02") + 8] |= 1
    return bytes(archive)


def american():
    return text(rows([trade(start="2026-03-04T00:00Z")], lambda time: f"{time:%m/%d/%Y %H:%M:%S}"))


REFUSED = {
    "line 1, column Price (€/MWh): prices must be in GBP": lambda: ONE.replace(
        "price", "Price (€/MWh)"
    ),
    "column Price p/kWh: prices must be in GBP per MWh": lambda: ONE.replace(
        "price", "Price p/kWh"
    ),
    'line 2, column price, value "€80": prices must be in GBP': lambda: text(changed(4, "€80")),
    'line 3, column Currency, value "EUR": prices must be in GBP': lambda: epex(T1, Currency="EUR"),
    'column currency, value "USD": prices must be in GBP': lambda: ONE.replace(
        "mw\n", "mw,currency\n"
    ).replace("100\n", "100,USD\n"),
    "column volume_kwh: the volume must be in MW or MWh": lambda: ONE.replace("_mw", "_kwh"),
    "line 2, column Volume: the volume has no unit": lambda: epex(T1).replace("VolumeUnit", "x"),
    'column VolumeUnit, value "KW": expected MW or MWH': lambda: epex(T1, VolumeUnit="KW"),
    "line 3, column VolumeUnit: this value is needed": lambda: epex(T1, VolumeUnit=""),
    "the volume's own column is in the other unit": lambda: epex(T1).replace(
        "Volume,", "Volume MW,"
    ),
    "expected MW of at most 6 digits": lambda: epex(T1, VolumeUnit="MW", Volume="0.1234567"),
    "line 3, column DeliveryArea: every row needs this value": lambda: epex(T1, DeliveryArea=""),
    'value "N/A": expected a delivery area': lambda: epex(T1, DeliveryArea="N/A"),
    "line 3, column TradeId: every row needs this value": lambda: epex(T1, TradeId=""),
    "column TradeId: the EPEX SPOT layout needs this column": lambda: epex(T1).replace(
        "TradeId", "x", 1
    ),
    'line 4, column TradeId, value "T1": an earlier row has this id': lambda: epex(T1).replace(
        ",80,", ",81,", 1
    ),
    "it has no GB trades, only 2 rows of other": lambda: epex(
        T1, DeliveryArea="FR", Currency="EUR"
    ),
    'line 2, column trade_id, value "1.36E+09": a spreadsheet has taken this id': lambda: text(
        changed(0, "1.36E+09")
    ),
    'value "1,363,439,822": a spreadsheet has taken': lambda: text(changed(0, "1,363,439,822")),
    'sheet a, line 2, column trade_id, value "1.234568E+16": a spreadsheet': lambda: xlsx(
        {"a": changed(0, 12345678901234567)}
    ),
    'value "1,234": this may be a decimal or have a thousands separator': lambda: text(
        changed(4, "1,234")
    ),
    'value "1.234": this may be a decimal': lambda: text(changed(4, "1.234"), delimiter=";"),
    'line 4, column price, value "7,5": expected a decimal point': lambda: text(
        changed(4, "1.5", "2.5", "7,5")
    ),
    'value "1,23,4": expected a number': lambda: text(changed(4, "1,23,4")),
    'column volume_mw, value "£5": expected a number': lambda: text(changed(5, "£5")),
    "no such time, as dates are read day first; set date_order": lambda: text(
        changed(1, "11/18/2026 08:00")
    ),
    "they look month first; set date_order": american,
    'value "26-11-18 08:00": expected a time such as': lambda: text(changed(1, "26-11-18 08:00")),
    'value "2026-11-18T08:00:00 CETZ": expected a time': lambda: text(
        changed(1, "2026-11-18T08:00:00 CETZ")
    ),
    'value "15:03.1": this time has lost its date': lambda: text(changed(1, "15:03.1")),
    "this is a spreadsheet's number for a time": lambda: text(changed(1, "46344.3417")),
    "every one is at midnight, so the times look lost": lambda: xlsx(
        {"a": changed(1, date(2026, 11, 18))}
    ),
    'value "2026-07-01 08:00:00": this summer time has no zone': lambda: xls(
        changed(1, datetime(2026, 7, 1, 8))
    ),
    'line 3, column price, value "volume_mw"': lambda: (
        ONE + ONE.replace("price,volume_mw", "volume_mw,price")
    ),
    "line 1: this looks like a trade, but is above the header": lambda: text(rows(T1)[::-1]),
    'line 5, column price, value "x"': lambda: "A title\n\n\n" + text(changed(4, "x")),
    'line 3, column price, value "y"': lambda: text(changed(4, "1", "y")).encode("utf-16"),
    "line 2, column trade_id: this is not text": lambda: ONE.encode("utf-8-sig").replace(
        b"T1", b"\xa3"
    ),
    "line 4, column SelfTrade: the row ends after 10 of 16 cells; if the file was cut": lambda: (
        epex(T1)[:-22]
    ),
    "line 2: the line is over the limit of 65,536": lambda: text(changed(0, "7" * 70_000)),
    "line 3: the line is over the limit of 65,536": lambda: text(
        changed(0, "1", "7" * 70_000) + rows(DAY)[1:]
    ),
    "no kind of file that midp reads": lambda: b"7z\xbc\xaf\x27\x1c\x00\x04",
    "this archive is damaged or cut off": lambda: gzip.compress(ONE.encode())[:-9],
    "a.zip: this archive is damaged": lambda: zipped({"a.zip": zipped({"b": ONE})[:-30]}),
    "a.csv: it has a password": locked,
    "it holds no trade file": lambda: zipped({".DS_Store": ""}),
    'b.txt, line 1, value "Hello": this header is of no known layout': lambda: zipped(
        {"a.csv": ONE, "b.txt": "Hello"}
    ),
    'y.zip, d/b.csv, line 2, column price, value "x"': lambda: zipped(
        {"a.csv": ONE, "y.zip": zipped({"d/b.csv": text(changed(4, "x"))})}
    ),
    'b.csv, value "T1": a.csv has this id and revision with other terms': lambda: zipped(
        {"a.csv": ONE, "b.csv": ONE.replace(",80,", ",81,")}
    ),
    "archives are nested more than 2 deep": lambda: zipped(
        {"a": zipped({"b": zipped({"c": ONE})})}
    ),
    "this workbook is damaged": lambda: xls(rows(T1))[:700],
    'sheet a, line 1, value "Hello": this header is of no known': lambda: xlsx({"a": [["Hello"]]}),
    "clear any stray cells out to XFD1048576": with_a_stray_cell,
    "this Parquet file is damaged or cut off": lambda: parquet(rows(T1))[:-20],
    'row 2, column price, value "nan": expected a number': lambda: parquet(
        changed(4, "1", "nan"), "* REPLACE (price::DOUBLE AS price)"
    ),
    "line 4: this is not well-formed JSON": lambda: nord_pool([], indent=1).replace("[]", "[\n{")[
        :-2
    ],
    'trade T2, line 34, column tradeState, value "Odd": expected active': lambda: nord_pool(
        [nord_pool_contract(trade()), nord_pool_contract(trade("T2"), tradeState="Odd")], indent=1
    ),
    'column priceUnit, value "EUR/MWh": prices must be in GBP': lambda: nord_pool(
        [nord_pool_contract(trade())]
    ).replace("GBP", "EUR"),
}


@pytest.mark.parametrize("expected", REFUSED)
def test_the_message_says_where_and_why(expected):
    assert expected in message(REFUSED[expected]())


@pytest.mark.parametrize(
    "document",
    [
        {"status": 401, "title": "Unauthorized"},
        {"data": {"contracts": [nord_pool_contract(trade())]}},
        {"contracts": [{"orders": []}]},
        {"contracts": "none"},
        [],
    ],
)
def test_other_json_does_not_pass_for_a_heartbeat(document):
    assert "not an answer of Nord Pool's intraday trades API" in message(json.dumps(document))


def test_epexs_real_french_file_is_recognised_and_has_no_gb_trades():
    content = real_data("epex-continuous-trades-FR-2-rows.csv").read_bytes()
    assert "it has no GB trades, only 2 rows of other delivery areas" in message(content)


def test_a_column_that_the_settings_name_must_be_there():
    found = message("a,b,c,d,e\n", settings=f'{MAPPING}volume_mw = "e"\nstatus = "State"')
    assert "column State: the provider's own layout needs this column" in found


def test_the_settings_cannot_overrule_the_unit_in_a_heading():
    found = message("a,b,c,d,e (MWh)\n", settings=f'{MAPPING}volume_mw = "e (MWh)"')
    assert "the provider's settings call this volume_mw" in found


TWO = [trade(), trade("T2", "23:00")]


@pytest.mark.parametrize(
    ("limit", "most", "content", "cause"),
    [
        ("file_bytes", len(ONE), lambda: ONE, "its size is over the limit"),
        ("unpacked_bytes", len(ONE), lambda: zipped({"a": ONE}), "unpacked, it is over the limit"),
        ("unpacked_bytes", len(ONE), lambda: gzip.compress(ONE.encode()), "unpacked, it is over"),
        ("rows", 2, lambda: native(*TWO), "more rows than the limit of 1"),
        ("rows", 2, lambda: parquet(rows(TWO)), "more rows than the limit of 1"),
        ("rows", 2, lambda: zipped({"a": ONE, "b": ONE}), "more rows than the limit of 1"),
        ("days", 2, lambda: native(*TWO), "more delivery days than the limit of 1"),
        ("windows", 2, lambda: native(*TWO), "more different contracts than the limit of 1"),
        ("members", 2, lambda: zipped({"a": ONE, "b": ONE}), "more files than the limit of 1"),
        ("json_bytes", len(nord_pool([])), lambda: nord_pool([]), "as JSON, its size is over"),
        ("workbook_bytes", len(xls(rows(T1))), lambda: xls(rows(T1)), "as a workbook, its size"),
    ],
)
def test_a_file_is_taken_at_a_limit_and_refused_past_it(limit, most, content, cause):
    read(content(), limits=replace(DROP_LIMITS, **{limit: most}))
    assert cause in message(content(), limits=replace(DROP_LIMITS, **{limit: most - 1}))


@pytest.mark.parametrize(
    ("toml", "cause"),
    [
        ("format = ", "is not a TOML file"),
        ('timezone = "UTC"', "format: Field required"),
        ("format = 2", "format: Input should be 1"),
        ('format = 1\ntimezone = "Mars"', "timezone: expected a time zone"),
        ('format = 1\nzone = "UTC"', "zone: Extra inputs are not permitted"),
        (f"format = 1\n{MAPPING}", "needs volume_mw or volume_mwh"),
        (f'format = 1\n{MAPPING}size = "e"', "columns has 'size'; expected any of"),
        (f'format = 1\n{MAPPING}volume = "e"', "needs volume_mw or volume_mwh"),
        ("format = 1\ncontract = true", "a contract names every column; add trade_time"),
        ('format = 1\nignore = ["a"]\nkinds.A.b = "counted"', "under both kinds and ignore"),
        ('format = 1\nkinds.A = { b = "counted", B = "excluded" }', "a name of its own"),
        ('format = 1\nkinds.A.b.c = "counted"', "'b' should be 'counted'"),
        (f'format = 1\n{MAPPING}volume_mw = "D"', "a heading of its own"),
        ('format = 1\ncolumns = { volume_mw = "a", volume_mwh = "b" }', "volume_mw or volume_mwh"),
        ('format = 1\nkinds = { OTC = "maybe" }', "'counted', 'excluded' or"),
        ('format = 1\nkinds = { OTC = "counted", otc = "excluded" }', "a name of its own"),
    ],
)
def test_invalid_settings_are_explained(toml, cause):
    with pytest.raises(InvalidSettings, match=cause):
        load_settings(toml.encode(), "settings.toml")
