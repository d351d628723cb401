"""A stack that commit e3fdbc0 left, as make_format_3.py describes, carries on under this code."""

from pathlib import Path

import pytest

from operating import midp  # noqa: F401
from released.stored_state import restore
from trading import trade, utc

EIGHTY = ("80.00", "50.000")
# As that release gave them, rightly or not.
HELD = {
    utc("00:30"): EIGHTY,
    utc("01:00"): ("90.00", "100.000"),
    utc("01:30"): EIGHTY,
    utc("02:00"): EIGHTY,
    utc("02:30"): ("80.00", "100.000"),
    utc("03:00"): ("82.00", "50.000"),
    utc("03:30"): EIGHTY,
}


@pytest.fixture
def parameters():
    return {"Flag": "OPER"}


@pytest.fixture
def upgraded(midp):  # noqa: F811
    restore(midp.local, Path(__file__).with_name("format-3.json.gz"))
    return midp


def test_no_figure_moves_when_a_drop_comes_or_the_day_is_rebuilt(upgraded):
    assert upgraded.figures() == HELD
    assert "no difference" in upgraded.run("verify", "2026-11-18")
    upgraded.at("03:05").drop(trade("NEW", "03:30", price="90"))
    assert upgraded.figures() == HELD | {utc("03:30"): ("85.00", "100.000")}
    assert "no difference" in upgraded.run("verify", "2026-11-18")
    assert upgraded.alerts() == []


def test_a_stored_trade_is_matched_when_it_comes_again_with_an_id(upgraded):
    upgraded.at("03:05").drop(trade("502", "03:30"))
    assert upgraded.figures() == HELD
    assert "no difference" in upgraded.run("verify", "2026-11-18")


def test_its_open_suspect_is_still_ended_by_the_settings(upgraded):
    assert upgraded.findings("suspect") == [("suspect", "A261118-S1")]
    upgraded.configure('[kinds."Trade Type"]\nOTC = "counted"').at("03:05").drop()
    assert upgraded.findings("suspect") == []
