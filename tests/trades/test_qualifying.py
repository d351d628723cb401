"""Auctions never count as continuous products, and other kinds count until the settings decide."""

import json
import re
from datetime import timedelta

import pytest

from command_line import run_midp
from judging import BOTH, THE_FIRST, export, outcome, two_trades
from midp.methodology.products import Product
from midp.methodology.providers import Provider
from midp.trades.layouts.columns import recognise
from midp.trades.provider_settings import NO_SETTINGS
from midp.trades.qualifying import OTHER_AUCTION, qualify
from trade_files import epex, nord_pool, nord_pool_contract
from trading import HEADER, native, trade

# 50 MWh at £80, and 150 MWh at £95.
CONTINUOUS, OTHER = trade("1"), trade("2", price="95", mw="300")
ALONE, TOGETHER = ("80.00", "50.000"), ("91.25", "200.000")


def product_of(label, hours):
    window, columns = trade(hours=hours), recognise(HEADER.split(","), NO_SETTINGS)
    found = qualify(Provider.EPEX, (window.start, window.end), label, [], columns)
    return found.left_out or found.product


@pytest.mark.parametrize("hours", [0.5, 1, 2])
@pytest.mark.parametrize(
    "label",
    [
        *("IDA1", "ida-2", "IDA 3", "GBIDA1", "GB_IDA2_30", "SEM-GB IDA", "IDA1-261118-19"),
        *("GB IDA2 Intraday Auction", "IntradayAuction", "HH_AUCTION", "AUCT", "Auktion"),
        *("GB Half Hour Day Ahead Auction", "30 min DA auction"),
    ],
)
def test_an_auction_that_the_mids_does_not_list_is_left_out_whatever_its_window(label, hours):
    assert product_of(label, hours) == OTHER_AUCTION


@pytest.mark.parametrize("label", ["Auction", "Day Ahead", "N2EX Day-Ahead Auction", "DA auction"])
def test_the_day_ahead_auction_is_hourly_and_keeps_its_product(label):
    assert (product_of(label, 1), product_of(label, 0.5)) == (Product.AUCTION, OTHER_AUCTION)


@pytest.mark.parametrize("label", ["Friday 1", "Holiday HH", "Intraday", "Non-auction", "Idaho"])
def test_a_name_that_only_sounds_like_an_auction_counts(label):
    assert product_of(label, 0.5) is Product.HALF_HOUR


@pytest.mark.parametrize(
    ("file", "index"),
    [
        (native(CONTINUOUS, OTHER.but(product="IDA1")), ALONE),
        (epex([CONTINUOUS]) + epex([OTHER], Product="GB_IDA1", UserDefinedBlock="Y"), ALONE),
        (two_trades("Instrument Name", "HH", "Intraday Auction 2"), THE_FIRST),
    ],
    ids=["native", "a user-defined block", "under another heading"],
)
def test_an_auctions_trade_is_not_priced(file, index):
    found = outcome(file)
    assert (found.index, found.suspects) == (index, [])
    assert f"1 trade left out: {OTHER_AUCTION}" in " ".join(found.warnings)


def with_column(heading, first, second):
    lines = native(CONTINUOUS, OTHER).decode().splitlines()
    return "".join(f"{a},{b}\n" for a, b in zip(lines, (heading, first, second), strict=True))


KINDS = {
    "OTC": with_column("trade_type", "Exchange", "OTC"),
    "Off-book": with_column("Venue", "", "Off-book"),
    "Sleeve": with_column("Deal Type", "Regular", "Sleeve"),
    "BILATERAL": with_column("isBilateral", "N", "Y"),
    "Off Book": with_column("Off Book", "N", "Y"),
    "otc": with_column("Business Type", "A01", "OTC"),
    "auction": with_column("Order Book", "Continuous", "Auction"),
    "User Cancelled": with_column("User Cancelled", "N", "Y"),
    "OTC HH": native(CONTINUOUS, OTHER.but(product="OTC HH")),
    "AUCT": epex([CONTINUOUS]) + epex([OTHER], TradePhase="AUCT").split("\n", 2)[2],
    "Auction": nord_pool(
        [
            nord_pool_contract(CONTINUOUS, tradePhase="Continuous"),
            nord_pool_contract(OTHER, tradePhase="Auction"),
        ]
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_counts_and_is_a_suspect_until_the_settings_decide(kind):
    found = outcome(KINDS[kind])
    assert (found.index, found.suspect_ids) == (TOGETHER, [["2"]])
    advice = r'put (".*") = "counted" or "excluded" under (\[kinds\.".*"\])'
    word, table = re.search(advice, found.suspects[0]).groups()
    for decision, index in (("counted", TOGETHER), ("excluded", ALONE)):
        for line in (f"{table}\n{word}", f'[kinds]\n"{kind.lower()}"'):
            decided = outcome(KINDS[kind], settings=f'{line} = "{decision}"')
            assert (decided.index, decided.suspects) == (index, [])


def test_each_kind_is_one_suspect_however_many_files_and_days_have_it():
    days = [trade(f"T{day}", f"2026-11-{day}T09:00") for day in (18, 19, 20)]
    files = [epex([each], TradePhase="AUCT") for each in days]
    found = outcome(*files, epex([trade("B")], TradePhase="BALA"))
    assert ['"AUCT" for 3 trades' in found.suspects[0], len(found.suspects)] == [True, 2]


def test_a_kind_whose_trades_are_all_reversed_is_no_suspect():
    found = outcome(KINDS["OTC"], native(OTHER.reversed()))
    assert (found.index, found.suspects) == (ALONE, [])


def test_the_settings_can_exclude_a_kind_that_midp_takes_for_ordinary():
    file = two_trades("Source", "Screen", "Voice")
    assert outcome(file).index == BOTH
    assert outcome(file, settings='kinds = { Voice = "excluded" }').index == THE_FIRST


@pytest.mark.parametrize(
    ("headings", "first", "second", "word", "index", "suspects"),
    [
        ("Trade Type,Order Entry", "Regular,Manual", "Manual,API", "Manual", THE_FIRST, 0),
        ("Trade Type,Order Entry", "Regular,API", "Regular,Manual", "Manual", BOTH, 0),
        ("Order Entry", "API", "Manual", "Manual", BOTH, 1),
        ("Trade Type,Source", "Regular,API", "Regular,Manual", "Manual", BOTH, 1),
        ("Trade Type,Venue", "Regular,Screen", "Regular,OTC", "OTC", THE_FIRST, 0),
        ("Comment", "", "OTC", "OTC", BOTH, 1),
        ("Trade Type,Aggressor", "Regular,N", "N,N", "N", THE_FIRST, 0),
        ("Aggressor", "N", "N", "N", BOTH, 0),
        ("Trade Type,Broker", "Regular,1", "Broker,2", "Broker", THE_FIRST, 0),
    ],
)
def test_a_plain_word_applies_only_in_a_column_about_the_kind(
    headings, first, second, word, index, suspects
):
    found = outcome(two_trades(headings, first, second), settings=f'kinds.{word} = "excluded"')
    assert (found.index, len(found.suspects)) == (index, suspects)


@pytest.mark.parametrize("heading", ["Order Entry", "Desk", "Comment"])
def test_a_table_decides_its_own_column_and_no_other(heading):
    file = two_trades(f"Other,{heading}", "Manual,API", "API,manual")
    found = outcome(file, settings=f'[kinds."{heading}"]\nManual = "excluded"')
    assert (found.index, found.suspects) == (THE_FIRST, [])


def test_a_word_is_decided_however_many_others_its_column_has():
    others = [f"07:10,80,2,A{each}" for each in range(300)]
    file = export("Desk", *others, "07:20,85,20,Z-9999999")
    assert outcome(file, settings='kinds.Desk.Z9999999 = "excluded"').index == ("80.00", "300.000")


@pytest.mark.parametrize("table", ["kinds", "kinds.product"])
@pytest.mark.parametrize(
    ("label", "word"),
    [("Continuous (post-auction)",) * 2, ("Auction",) * 2, ("IDA1-20261118-19", "IDA1")],
)
def test_the_settings_can_count_what_is_taken_for_an_auction(table, label, word):
    file = native(CONTINUOUS, OTHER.but(product=label))
    assert outcome(file).index == ALONE
    found = outcome(file, settings=f'[{table}]\n"{word}" = "counted"')
    assert (found.index, found.suspects) == (TOGETHER, [])


@pytest.mark.parametrize(
    ("heading", "first", "second", "role"),
    [("Event", "Cancelled", "New", ""), ("Zone", "FR", "GB", ""), ("Zone", "FR", "GB", "area")],
)
def test_the_settings_outrank_even_a_plain_word(heading, first, second, role):
    settings = f'columns.{role} = "{heading}"\n' if role else ""
    settings += f'[kinds.{heading}]\n{first} = "counted"\n{second} = "excluded"'
    found = outcome(two_trades(heading, first, second), settings=settings)
    assert (found.index, found.suspects) == (THE_FIRST, [])


@pytest.mark.parametrize(
    "line", ["TradePhase.CONT", "Product.GB_Half_Hour_Power", "GB_Half_Hour_Power"]
)
def test_the_settings_outrank_an_exchanges_own_words(line):
    found = outcome(epex([CONTINUOUS]), settings=f'kinds.{line} = "excluded"')
    assert found.index == ("0.00", "0.000")


@pytest.mark.parametrize(("seconds_late", "suspects"), [(0, []), (1, [["2"]])])
def test_a_trade_made_after_its_delivery_began_is_a_suspect(seconds_late, suspects):
    late = trade("2", hours=2, lead=timedelta(seconds=-seconds_late))
    assert outcome(native(CONTINUOUS, late)).suspect_ids == suspects


def test_explain_and_the_review_say_what_was_left_out_and_why(tmp_path, monkeypatch, capsys):
    def run(command):
        return run_midp(capsys, command.split(), 0)

    monkeypatch.chdir(tmp_path)
    others = OTHER.but(product="IDA2"), trade("3", product="OTC"), trade("4", hours=3)
    (tmp_path / "trades.csv").write_bytes(native(CONTINUOUS, *others))
    (tmp_path / "kinds.toml").write_text('format = 1\nkinds = { OTC = "excluded" }')
    excluded = "the provider's settings exclude the kind OTC"

    explained = run("explain 2026-11-18 19 trades.csv --settings kinds.toml")
    assert explained.says(f"1 trade, 150.000 MWh: {OTHER_AUCTION}")
    assert explained.says(f"1 trade, 50.000 MWh: {excluded}")

    run(
        "review --trades trades.csv --settings kinds.toml --from 2026-11-18 --to 2026-11-18 --out r"
    )
    text = (tmp_path / "r/review.json").read_text()
    data = json.loads(text)
    assert [(e["reason"], e["trades"], e["volume"]) for e in data["tradesLeftOut"]] == [
        (excluded, 1, 50),
        (OTHER_AUCTION, 1, 150),
    ]
    assert data["trades"]["APXMIDP"]["noProduct"] == 1


def test_the_review_warns_of_a_kind_that_is_undecided(tmp_path, capsys):
    (tmp_path / "trades.csv").write_text(KINDS["OTC"])
    options = ["--trades", tmp_path / "trades.csv", "--out", tmp_path / "review"]
    printed = run_midp(
        capsys, ["review", *options, "--from", "2026-11-18", "--to", "2026-11-18"], 0
    )
    assert "column trade_type leaves trades in doubt" in printed.err
