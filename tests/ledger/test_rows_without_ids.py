"""A row with no id is the same trade as a row of another file that has an id and equal terms."""

from collections import Counter
from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from judging import export, outcome
from operating import midp, parameters  # noqa: F401
from trading import calc, native, trade, utc

BARE, ONE, TWO = trade(""), trade("1"), trade("2")


def index(*files):
    return calc(*(native(*rows) for rows in files))[utc("09:00")]


@pytest.mark.parametrize(
    ("files", "trades"),
    [
        ([[BARE], [ONE]], 1),
        ([[BARE, BARE], [ONE]], 2),
        ([[BARE], [ONE, TWO]], 2),
        ([[BARE, BARE], [ONE], [TWO]], 2),
        ([[ONE], [TWO]], 2),
        ([[BARE, ONE]], 2),
        ([[BARE, ONE], [BARE]], 2),
        ([[BARE.but(at=utc("08:16"))], [ONE]], 2),
    ],
    ids=[
        "an id is gained or lost",
        "one of two twins gains an id",
        "a twin is added as ids begin",
        "twins gain ids one at a time",
        "two ids",
        "equal rows in one file",
        "equal rows in one file, and one of them again",
        "other terms",
    ],
)
def test_rows_are_matched_one_for_one_in_any_order(files, trades):
    for order in permutations(files):
        assert index(*order) == ("80.00", f"{50 * trades}.000")


def test_what_becomes_of_the_trade_with_the_id_becomes_of_its_match_in_any_order():
    for order in permutations([[BARE], [ONE], [ONE.but(price="90", revision="2")]]):
        assert index(*order) == ("90.00", "50.000")
    for reversal in (ONE.reversed(), BARE.but(status="reversed")):
        for order in permutations([[BARE], [ONE], [reversal]]):
            assert index(*order) == ("0.00", "0.000")


def test_a_guessed_id_is_matched_too():
    files = export("", "07:10,80,60"), export("Deal No", "07:10,80,60,7", "07:20,85,20,8")
    found = outcome(*files)
    assert (found.index, found.suspects) == (("81.25", "40.000"), [])


@settings(max_examples=25)
@given(
    st.lists(st.sampled_from(["70", "80"]), min_size=1, max_size=5),
    st.lists(st.tuples(st.integers(1, 5), st.booleans()), min_size=2, max_size=4),
)
def test_a_cumulative_feed_counts_each_trade_once_however_often_its_ids_come_and_go(prices, drops):
    made = [trade(f"T{number}", price=price) for number, price in enumerate(prices)]
    files = [[t if has_ids else t.but(id="") for t in made[:size]] for size, has_ids in drops]
    counted = Counter(prices[: max(size for size, _ in drops)])
    mean = (70 * counted["70"] + 80 * counted["80"]) / counted.total()
    assert index(*files) == (f"{mean:.2f}", f"{50 * counted.total()}.000")


def held(stack):
    assert "no difference" in stack.run("verify", "2026-11-18")
    return stack.figures()[utc("09:00")]


def test_naming_the_id_column_as_an_alert_advises_doubles_nothing(midp):  # noqa: F811
    file = export("Ref", "07:10,80,60,R1", "07:20,85,20,R2")
    midp.at("08:00").drop(content=file)
    midp.configure('[columns]\ntrade_id = "Ref"').at("08:05").drop(content=file)
    assert held(midp) == ("81.25", "40.000")
    midp.run("reverse", "R2", "--date", "2026-11-18", "--reason", "Wrong", "--yes")
    assert held(midp) == ("80.00", "30.000")


@pytest.mark.parametrize("withdrawn", ["bare.csv", "ids.csv"])
def test_withdrawing_either_drop_leaves_the_other_ones_trades(midp, withdrawn):  # noqa: F811
    midp.at("08:20").drop(BARE, BARE.but(price="60"), name="bare.csv")
    midp.at("08:25").drop(ONE, TWO.but(price="100"), name="ids.csv")
    assert held(midp) == ("80.00", "150.000")
    midp.run("withdraw", withdrawn, "--reason", "Sent in error", "--yes")
    assert held(midp) == ({"bare.csv": "90.00", "ids.csv": "70.00"}[withdrawn], "100.000")
