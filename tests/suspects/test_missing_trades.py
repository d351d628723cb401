"""A trade that a cumulative feed stops listing still counts, and is a suspect."""

import shlex

import pytest

from feeds import A, B, C, index, matches, send, told
from judging import export
from trading import trade

AMENDED = "07:20,82,100"


@pytest.fixture
def parameters():
    return {"start": "07:00"}


@pytest.fixture
def midp(midp):
    return midp.configure("[feed]\ncumulative = true")


@pytest.mark.parametrize(
    ("headings", "before", "after", "counting", "without"),
    [
        ("", [A, B], [A, AMENDED], "£83.33 on 150.000", ("81.00", "100.000")),
        ("", [A, B, B], [A, B], "£85.33 on 150.000", ("84.00", "100.000")),
        ("tradeId", [f"{A},1", f"{B},2"], [f"{A},1"], "£84.00 on 100.000", ("80.00", "50.000")),
    ],
    ids=["amended", "one of two equal trades", "cancelled, with ids"],
)
def test_its_alert_has_both_figures_and_the_command(
    midp, headings, before, after, counting, without
):
    assert send(midp, "07:25", headings, *before) == []
    midp.at("07:30").drop(content=export(headings, *after).encode())
    ((suspect,),) = [each["suspects"] for each in midp.alerts("suspect")]
    assert f"{counting} MWh, against £{without[0]} on {without[1]} MWh" in suspect["effect"]
    assert send(midp, "07:35", headings, *after) == []
    midp.run(*shlex.split(suspect["commands"][0])[1:], "--yes")
    assert (index(midp), midp.findings("suspect")) == (without, [])
    assert send(midp, "07:40", headings, *after) == []


def test_a_file_that_was_cut_short_removes_nothing_and_the_next_ends_the_suspect(midp):
    send(midp, "07:35", "", A, B, C)
    assert matches(send(midp, "07:40", "", A), ("missing", "2 trades"))
    assert (index(midp), len(midp.findings("suspect"))) == (("89.33", "150.000"), 1)
    assert (send(midp, "07:45", "", A, B, C), midp.findings("suspect")) == ([], [])
    assert matches(send(midp, "07:50", "", A, B), ("missing", "had trade no-id"))


def test_one_that_is_acknowledged_is_not_raised_again(midp):
    send(midp, "07:25", "", A, B)
    send(midp, "07:30", "", A)
    midp.run("acknowledge", "A261118-S1", "--reason", "it stands", "--yes")
    assert (send(midp, "07:35", "", A, C), midp.findings("suspect")) == ([], [])


def test_drops_out_of_order_raise_nothing(midp):
    assert send(midp, "07:35", "", A, B, C) == []
    assert send(midp, "07:36", "", A, B, name="20261118T072500Z.csv") == []
    assert send(midp, "07:37", "", A, name="20261118T071500Z.csv") == []


def test_a_late_drop_can_show_that_a_trade_has_gone(midp):
    send(midp, "07:35", "", A, C)
    assert matches(send(midp, "07:36", "", A, B, name="20261118T072500Z.csv"), ("missing", "0725"))


def test_a_feed_may_leave_out_what_has_delivered(midp):
    early, block, late = trade("1", "08:00"), trade("2", "07:00", hours=4), trade("3", "08:30")
    midp.at("07:50").drop(early, block, late)
    midp.at("08:31").drop(block, late)
    midp.at("08:32").drop(trade("4"))
    assert told(midp) == []


def test_but_one_that_lists_the_contract_still_has_lost_its_trade(midp):
    midp.at("07:50").drop(trade("1", "08:00"), trade("2", "08:00", price="81"))
    midp.at("08:31").drop(trade("1", "08:00"))
    assert matches(told(midp), ("missing", "trade 2"))


def test_other_ordinary_drops_raise_nothing(midp):
    midp.configure('feed.cumulative = true\ncolumns.trade_id = "tradeId"')
    too_early = "00:01,70,100"  # it has no weight
    assert send(midp, "07:25", "tradeId", f"{A},1", f"{B},2", f"{too_early},0") == []
    assert send(midp, "07:26", "tradeId") == []
    assert send(midp, "07:31", "tradeId", f"{C},3", metadata={"operator": "true"}) == []
    assert send(midp, "07:35", "tradeId", f"{A},1", f"{AMENDED},2") == []
    midp.drop(content=b"trade_id,delivery_start,status\n1,2026-11-18T09:00Z,reversed\n")
    assert send(midp, "07:40", "tradeId", f"{AMENDED},2") == []


def test_a_feed_that_is_not_cumulative_misses_nothing(midp):
    midp.configure("")
    assert send(midp, "07:15", "", A) + send(midp, "07:25", "", B) == []
