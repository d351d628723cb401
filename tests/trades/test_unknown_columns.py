"""A column that the layout does not know is judged by its cells."""

import re

import pytest

from judging import BOTH, THE_FIRST, TWO_TRADES, export, outcome, two_trades
from midp.tables.refusal import Refusal
from midp.trades.layouts.cell_verdicts import UnreadColumn
from midp.trades.layouts.columns import recognise
from midp.trades.provider_settings import NO_SETTINGS
from trade_files import parquet, xlsx

# A heading, and its cells in two trades.
HARMLESS = [
    ("Action", "Buy", "Sell"),
    ("Event", "NEW", "Partially filled"),
    ("orderState", "FILLED", "PARTIALLY_FILLED"),
    ("Settlement Status", "Settled", "Rejected"),
    ("Clearing Status", "Pending", "CANCELLED"),
    ("Lifecycle", "Recall rejected", "Not cancelled"),
    ("Business Area", "Trading", "FR"),
    ("Business Unit", "Power Europe", "Power Europe"),
    ("Counterparty Country", "DE", "France"),
    ("Fee Currency", "EUR", "EUR"),
    ("cancellationDeadLine", "2026-11-18T07:20:00Z", "2026-11-18T07:30:00Z"),
    ("Cancellable", "Y", "N"),
    ("isCancelled", "false", "0"),
    ("Voided At", "NULL", "0001-01-01T00:00:00"),
    ("Valid", "Y", "1"),
    ("Order Type", "Immediate or Cancel", "Good till cancelled"),
    ("Trader", "FR", "MW"),
    ("Seller", "FR", "DE"),
    ("Notional Currency", "EUR", "EUR"),
    ("Contact", "Ida Smith", "Bob"),
    ("Initials", "FR", "JB"),
    ("Cross Zone", "NO", "NO"),
    ("Region", "SE", "NW"),
    ("Country", "GB", "United Kingdom"),
    ("Ccy", "GBP", "£"),
    ("Qty Unit", "MW", "lots"),
    ("Price Unit", "GBP/MWh", "MWh"),
    ("Trade Type", "Exchange", "Continuous"),
    ("Note", "Friday, robust demand", "Holiday"),
    ("Amendment", "3", "3"),
    ("Initials", "FR", "FR"),
    ("Entered By", "GB", "DE"),
    ("Initials", "KW", "KW"),
    ("OTC Fee Paid", "Y", "Y"),
    ("Fee Type", "OTC", "OTC"),
]
REFUSED = [
    ("Event", "NEW", "CANCELLED"),
    ("Column 9", "", "Voided"),
    ("Comment", "ok", "Cancelled by the exchange"),
    ("Action", "Insert", "Delete"),
    ("msgType", "TradeCreated", "TradeBusted"),
    ("isCancelled", "false", "true"),
    ("DELETED_FLAG", "", "X"),
    ("Valid", "Y", "N"),
    ("Country", "GB", "FR"),
    ("Zone", "UK", "NO"),
    ("Column 9", "France", "France"),
    ("Hub", "", "10YFR-RTE------C"),
    ("Market", "EPEX GB", "DE-LU"),
    ("Ccy", "GBP", "EUR"),
    ("Column 9", "€", "€"),
    ("Quoted in", "GBP/MWh", "p/kWh"),
    ("Qty Unit", "MW", "kW"),
    ("Basis", "MWh", "MWh"),
]
UNCLEAR = [
    ("Where", "UK", "NO"),
    ("Column 9", "", "NL"),
    ("User Cancelled", "N", "Y"),
    ("OrderStatus", "Done", "Pulled"),
    ("Order Status", "Filled", "Cancelled"),
    ("Status Code", "", "Z"),
    ("Event", "NEW", "Cancel requested"),
    ("Event", "NEW", "AMEND"),
    ("Voided At", "", "08:05"),
    ("Comment", "", "should have been cancelled"),
    ("Comment", "", "Cancelled order remainder"),
    ("Bidding Zone", "GB", "Z17"),
    ("Ccy", "GBP", "XYZ"),
    ("Amendment", "0", "1"),
]


def verdicts(heading, *cells):
    columns = recognise(export(heading).strip().split(","), NO_SETTINGS)
    assert columns.unused == [5]
    return UnreadColumn(columns, 5, sorted({each for each in cells if each})).verdicts()


def test_no_number_of_harmless_columns_refuses_a_file_or_raises_a_suspect():
    headings, *rows = (",".join(f'"{c}"' for c in each) for each in zip(*HARMLESS, strict=True))
    found = outcome(two_trades(headings, *rows))
    assert (found.index, found.suspects) == (BOTH, [])


@pytest.mark.parametrize(
    ("headings", "first", "second"),
    [
        ("state", "IACT", "IACT"),
        ("State", "Executed", "Settled"),
        ("tradeId,state", "1,ACTI", "2,RREJ"),
        ("version", "v2", "FIX.4.4"),
        ("transaction_id", "501", "501"),
        ("Deal No", "1.36E+09", "1.36E+09"),
        ("Reference", "EPEX", "EPEX"),
        ("State,State", "Done,Done", "Done,Done"),
        ("buyArea,sellArea", "FR,GB", "10YGB----------A,NL"),
        ("Energy,Energy Unit", "30,MWh", "10,MWh"),
    ],
)
def test_cells_overrule_a_heading_that_looks_like_a_field(headings, first, second):
    found = outcome(two_trades(headings, first, second))
    assert (found.index, found.suspects) == (BOTH, [])


@pytest.mark.parametrize(("heading", "first", "second"), REFUSED)
def test_a_cell_that_plainly_undoes_or_moves_a_trade_is_plain(heading, first, second):
    assert [second] in [each.cells for each in verdicts(heading, first, second) if each.is_plain]


@pytest.mark.parametrize(("heading", "first", "second"), UNCLEAR)
def test_a_cell_that_may_do_so_is_a_doubt(heading, first, second):
    assert [(v.cells, v.is_plain) for v in verdicts(heading, first, second)] == [([second], False)]


@pytest.mark.parametrize(
    ("heading", "first", "second", "more"),
    [
        ("Event", "NEW", "CANCELLED", ""),
        ("Country", "GB", "FR", ""),
        ("State", "Done", "Void", ""),
        ("Is Void", "N", "Y", 'N = "active"'),
    ],
)
def test_a_refusal_names_the_column_the_cell_and_settings_that_work(heading, first, second, more):
    file = two_trades(heading, first, second)
    with pytest.raises(Refusal, match=f'column {heading}, value "{second}"') as raised:
        outcome(file)
    advice = str(raised.value)
    column = "".join(re.findall(r'put (\w+ = "[^"]+") under columns', advice))
    word = "".join(re.findall(r'"\w+" = "reversed"', advice))
    assert (
        outcome(file, settings=f"[columns]\n{column}\n[statuses]\n{word}\n{more}")[0] == THE_FIRST
    )
    ignoring = outcome(file, settings=re.search(r"ignore = \[.*\]", advice)[0])
    assert (ignoring.index, ignoring.suspects) == (BOTH, [])


@pytest.mark.parametrize(
    ("heading", "first", "second"), [("Ccy", "GBP", "EUR"), ("Basis", "MW", "kW")]
)
def test_another_currency_or_unit_is_refused_with_the_column_and_the_cell(heading, first, second):
    cause = f'column {heading}, value "{second}".*another currency or unit.*ignore = '
    with pytest.raises(Refusal, match=cause):
        outcome(two_trades(heading, first, second))


def test_a_unit_among_other_words_is_only_a_doubt():
    found = verdicts("Remark", "GBP", "EUR", "see the desk")
    assert [(each.cells, each.is_plain) for each in found] == [(["EUR"], False)]


def test_the_settings_words_for_states_hold_in_a_column_that_is_not_read():
    settings = '[statuses]\nA = "active"\nZ = "reversed"'
    found = outcome(two_trades("Event", "A", "A"), settings=settings)
    assert (found.index, found.suspects) == (BOTH, [])
    with pytest.raises(Refusal, match='column Event, value "Z"'):
        outcome(two_trades("Event", "A", "Z"), settings=settings)


@pytest.mark.parametrize("save", [parquet, lambda rows: xlsx({"Trades": rows})])
def test_one_such_cell_is_found_among_many_others_in_any_format(save):
    rows = [f"07:10,80,60,A note of number {number}" for number in range(500)]
    file = export("Note", *rows, "07:20,85,20,Voided")
    with pytest.raises(Refusal, match='column Note, value "Voided"'):
        outcome(save([line.split(",") for line in file.splitlines()]))


def test_a_trade_with_no_side_in_great_britain_is_refused():
    with pytest.raises(Refusal, match='column sellArea, value "NL"'):
        outcome(two_trades("buyArea,sellArea", "FR,GB", "FR,NL"))


def test_the_cells_of_a_row_that_does_not_count_say_nothing():
    found = outcome(two_trades("State,Event,Ccy", "Done,NEW,GBP", "Cancelled,Deleted,EUR"))
    assert (found.index, found.suspects) == (THE_FIRST, [])


@pytest.mark.parametrize("ending", ["Z", " UTC"], ids=["in one pass", "leniently"])
def test_a_doubt_is_one_suspect_that_names_the_column_and_its_trades(ending):
    files = [
        two_trades("tradeId,State", "1,ACTI", "2,RREQ").replace("Z", ending),
        export("tradeId,State", "07:30,81.25,20,3,{it's odd}"),
    ]
    found = outcome(*files)
    assert (found.index, found.suspect_ids) == (("81.25", "50.000"), [["2", "3"]])
    (suspect,) = found.suspects
    assert 'column State has "RREQ" for 2 trades (2, 3)' in suspect
    assert "against £80.00 on 30.000 MWh without them" in suspect


@pytest.mark.parametrize(("heading", "cells"), [("Side", ("Buy", "Sell")), ("ID", ("7", "7"))])
def test_rows_that_may_list_each_trade_twice_are_counted_and_suspect(heading, cells):
    found = outcome(export(heading, *(f"{TWO_TRADES[0]},{cell}" for cell in cells)))
    assert found.index == ("80.00", "60.000")
    assert [f"column {heading} " in each for each in found.suspects] == [True]


def test_the_settings_may_name_one_column_of_a_built_in_layout():
    settings = '[columns]\nstatus = "orderState"\nvolume_mwh = "Energy"'
    file = two_trades("orderState,Energy", "FILLED,45", "Cancelled,10")
    assert outcome(file, settings=settings).index == ("80.00", "45.000")
    # A file without those columns, such as an operator's correction, is read as ever.
    assert outcome(export("", *TWO_TRADES), settings=settings).index == BOTH
