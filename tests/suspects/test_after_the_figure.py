"""Suspects are looked for only once the figure can go, and a retry still finds them."""

import pytest

from midp.ingestion.price_check import PriceCheck
from midp.projection.feed import read_feed
from trading import trade, utc

HONEST = [trade(f"H{each}", "00:30", price=str(78 + each)) for each in range(5)]
WRONG = trade("WRONG", "00:30", price="800")


class TimedOut(BaseException):
    """Lambda ends the process, so no handler of exceptions runs."""


@pytest.fixture
def time_out(monkeypatch):
    def time_out(times):
        update, left = PriceCheck.update, [TimedOut] * times

        def slow(*arguments):
            if left:
                raise left.pop()
            update(*arguments)

        monkeypatch.setattr(PriceCheck, "update", slow)

    return time_out


def run_until(midp, time):
    while True:
        try:
            return midp.through(time)
        except TimedOut:
            assert read_feed(midp.stack.table, "APXMIDP").holes == {}


@pytest.mark.parametrize("times", [1, 2])
def test_a_timeout_in_the_check_leaves_the_figure_final_and_on_time(midp, time_out, times):
    midp.tick("00:00")
    time_out(times)
    with pytest.raises(TimedOut):
        midp.at("00:30").drop(*HONEST, WRONG)
    run_until(midp, "00:31")
    # Five trades average £80 and one is at £800, all of 50 MWh.
    assert midp.marked()[-1] == (2, ("200.00", "300.000"), False)
    assert midp.alerts("suspect") == []
    run_until(midp, "01:25")
    assert [each["tradeIds"] for each in midp.alerts("suspect")] == [["WRONG"]]


def test_a_withdrawal_is_finished_before_its_check_too(midp, time_out):
    midp.drop(*HONEST)
    midp.drop(WRONG, name="wrong.csv")
    time_out(1)
    with pytest.raises(TimedOut):
        midp.run("withdraw", "wrong.csv", "--reason", "sent in error", "--yes")
    assert read_feed(midp.stack.table, "APXMIDP").holes == {}
    assert midp.figures()[utc("00:30")] == ("80.00", "250.000")
    midp.through("00:25")
    assert midp.findings("suspect") == []
