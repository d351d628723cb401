"""show, explain and reconcile, which only read, on one stack with one story."""

from pathlib import Path

import pytest

from trading import trade
from watched_stack import ANY_CLOCK, watched_stack

PORTAL = (
    "Settlement Date,Settlement Period,Market Index Data Provider Id,"
    "Market Index Volume (MWh),Market Index Price (£/MWh)\n"
)
WRONG = trade("wrong", start="00:30", price="950")


@pytest.fixture(scope="module", autouse=True)
def story():
    """Period 1 is ordinary, 2 corrected, 3 thin, 4 provisional at first, 5 late and 6 owed."""
    with watched_stack(Providers="APXMIDP,N2EXMIDP") as midp:
        midp.configure(ANY_CLOCK)
        midp.drop(trade("old", start="2026-11-17T12:00", price="70"), name="history.csv")
        midp.drop(trade("N", start="00:00", price="20.13", mw="194"), provider="N2EXMIDP")
        midp.drop(
            trade("A", start="00:00", price="12.13", mw="663.4"),
            trade("B", start="00:30"),
            WRONG,
            trade("thin", start="01:00", mw="20"),
            trade("ahead", start="04:00"),
            name="20261118T000000Z_trades.csv",
        )
        midp.tick("00:00")
        for time in ("00:30", "01:00"):
            midp.at(time).drop()
            midp.tick(time)
        midp.at("01:10").drop(WRONG.reversed(), name="reversals.csv", metadata={"reason": "typo"})
        midp.tick("01:50")
        midp.at("02:00").drop()
        midp.tick("02:35")
        midp.at("02:40")
        yield midp


def test_show_marks_each_period_and_tells_missing_from_zero(run):
    rows = run("show 2026-11-18 --provider apxmidp --format csv").csv()
    assert len(rows) == 48
    assert [(row["Price"], row["MarginSeconds"], row["Marks"]) for row in rows[:9]] == [
        ("12.13", "1800", ""),
        ("80.00", "1800", "corrected"),
        ("0.00", "1800", "defaulted"),
        ("0.00", "600", "defaulted; was provisional"),
        ("0.00", "-300", "late; defaulted"),
        ("0.00", "", "owed"),
        ("", "", "trading"),
        ("", "", "trading"),
        ("80.00", "", "trading"),
    ]
    assert rows[2]["TradedVolume"] == "10.000"


def test_the_market_price_is_over_all_providers_and_undefined_without_volume(run):
    rows = run("show 2026-11-18 --provider N2EXMIDP --format json").json()
    assert [row["marketPrice"] for row in rows[:3]] == ["13.94012", "80.00000", None]
    assert rows[1]["marks"] == "late; defaulted; provisional"


def test_shows_table_has_both_providers_the_deadlines_and_the_notices(run):
    printed = run("show 2026-11-18")
    assert printed.says("1 00:00 GMT 12.13 331.700 20.13 97.000 13.94012")
    assert printed.says("APXMIDP BMRA 5 of 48 periods, 1 LATE 5 min late")
    assert printed.says("APXMIDP SAA not yet 2026-11-20 00:00 GMT")
    assert printed.says("recalculation")


def test_a_day_before_the_service_started_shows_what_is_held_and_owes_nothing(run):
    rows = run("show 2026-11-17 --provider APXMIDP --format json").json()
    assert [(row["settlementPeriod"], row["price"]) for row in rows if row["price"]] == [
        (25, "70.00")
    ]
    assert not any(row["marks"] for row in rows)


def test_a_day_with_no_figures_is_said_to_have_none(run):
    printed = run("show 2026-10-25")
    assert (printed, "no figures for 2026-10-25" in printed.err) == ("", True)
    assert len(run("show 2026-10-25 --format csv").csv()) == 2 * 50


def test_explain_gives_every_version_submitted_and_why_it_changed(run):
    document = run("explain 2026-11-18 2 --format json").json()
    assert [
        (each["price"], each["volume"], each["recordedAt"]) for each in document["versions"]
    ] == [
        ("515.00", "100.000", "2026-11-18T00:30:00Z"),
        ("80.00", "50.000", "2026-11-18T01:10:00Z"),
    ]
    assert [each["cause"] for each in document["notices"]] == [
        "1 trade reversed (wrong) by reversals.csv (reason: typo)"
    ]
    assert [(each["file"], each["counted"], each["reversals"]) for each in document["sources"]] == [
        ("20261118T000000Z_trades.csv", 1, 0),
        ("reversals.csv", 0, 1),
    ]
    assert document["doubts"] == []
    assert [each["reason"] for each in document["trades"]] == [None, "reversed: typo"]
    printed = run("explain 2026-11-18 2")
    assert printed.says("the same as last submitted")
    assert printed.says("50.000 MWh: reversed by reversals.csv (reason: typo)")
    assert printed.says("515.00 100.000 30 min")


def test_explain_says_why_a_period_defaulted(run):
    assert run("explain 2026-11-18 3").says("10 MWh counted, below the threshold of 25 MWh")
    printed = run("explain 2026-11-18 3 --provider N2EXMIDP")
    assert printed.says("no trade stands for it")
    assert printed.says("the trade feed is complete only through 2026-11-18T00:00:00Z")


def test_explain_works_the_market_price(run):
    assert run("explain 2026-11-18 1").says(
        "(12.13 * 331.700 + 20.13 * 97.000) / 428.700 = 13.940123..."
    )


def test_explain_does_not_pass_off_an_unknown_period_as_a_default(run):
    assert run("explain 2026-11-01 3").says("the stack has no trades for 2026-11-01 period 3")


def test_reconcile_takes_what_the_stack_submitted_or_held_before_it_started(run):
    Path("elexon.csv").write_text(
        PORTAL
        + "17 November 2026,25,APXMIDP ,50,70\n"
        + "18 November 2026,1,APXMIDP ,331.7,12.13\n"
        + "18 November 2026,2,APXMIDP ,100,515\n"
        + "18 November 2026,3,APXMIDP ,0,0\n"
        + "18 November 2026,4,APXMIDP ,0,0\n",
        encoding="latin-1",
    )
    command = "reconcile elexon.csv --provider APXMIDP"
    assert run(command, status=1).says("1 difference in 5 figures")
    rows = run(f"{command} --to 2026-11-18 --format csv", status=1).csv()
    assert [(row["SettlementPeriod"], row["OurPrice"], row["Difference"]) for row in rows] == [
        ("2", "80.00", "price and volume"),
        ("5", "0.00", "missing from published"),
    ]
    printed = run("reconcile --stack midp elexon.csv elexon.csv --from 2026-11-17 --to 2026-11-17")
    assert printed.says("No difference in 1 figure.")
    assert printed.says("Ours: stack midp")


@pytest.mark.parametrize("command", ["status", "show 2026-11-18", "explain 2026-11-18 1"])
def test_a_stack_that_does_not_exist_is_named(run, command):
    assert "there is no stack other" in run(f"{command} --stack other", status=2).err
