import random
import subprocess
import sys
from datetime import timedelta
from fractions import Fraction
from pathlib import Path

import pytest

import reference
from trading import native, real_data, rule_set, trade, utc

HOUR = timedelta(hours=1)
TRADES = [
    trade("A", price="80.10", mw="30"),
    trade("B", hours=2, price="-5", mw="21", lead=8 * HOUR),
    trade("early", lead=8 * HOUR + timedelta(milliseconds=1)),
    trade("after", lead=-timedelta(seconds=1)),
    trade("ancient", lead=100 * HOUR),
    trade("peak", start="07:00", hours=12),
    trade("custom", hours=1.5),
    trade("wrong", price="950"),
    trade("elsewhere", start="09:30"),
]


@pytest.fixture
def files(run):
    Path("trades.csv").write_bytes(native(*TRADES))
    Path("later.csv").write_bytes(native(trade("wrong").reversed()))
    return "trades.csv later.csv"


def test_every_trade_of_the_period_is_counted_or_has_its_reason_and_source(run, files):
    rows = run(f"explain 2026-11-18 19 {files} --format csv").csv()
    assert {row["TradeId"]: (row["Counted"], row["Reason"], row["ReversedBy"]) for row in rows} == {
        "A": ("true", "", ""),
        "B": ("true", "", ""),
        "early": ("false", "timeband 6 has no weight", ""),
        "after": ("false", "traded after the Submission Deadline", ""),
        "ancient": ("false", "traded over three days ahead", ""),
        "peak": ("false", "Peak has no weight", ""),
        "custom": ("false", "its delivery window is no product", ""),
        "wrong": ("false", "reversed", "later.csv"),
    }
    assert {row["Source"] for row in rows} == {"trades.csv"}


def test_the_table_has_every_number_of_the_arithmetic(run, files):
    printed = run(f"explain 2026-11-18 19 {files}")
    # 15 MWh at 80.10 and 10.5 MWh at -5
    for text in [
        "from 2019-04-18",
        "4 Hour Block: 1 in timebands 1 to 5",
        "Half Hour 1 (0-1 h) 1 1 15.000 1,201.50",
        "2 Hour Block 5 (4-8 h) 1 1 10.500 -52.50",
        "TOTAL COUNTED 2 25.500 1,149.00",
        "1,149.00 / 25.500 = 45.058823... = 45.06",
        "25.500 is at least 25 MWh",
        "1 trade, 50.000 MWh: reversed by later.csv",
    ]:
        assert printed.says(text), text


@pytest.mark.parametrize(
    ("trades", "text"),
    [
        ([trade(mw="50")], "25.000 is at least 25 MWh"),
        ([trade(mw="49.9999")], "Defaulted: 24.99995 MWh counted, below the threshold of 25 MWh"),
        ([trade(lead=9 * HOUR)], "Defaulted: none of its trades counts"),
        ([trade(start="10:00")], "Defaulted: no trade stands for it"),
        ([trade(price="-1.005")], "= -1.005 = -1.01"),
        ([trade(status="reversed")], "reversed by trades.csv"),
    ],
)
def test_an_edge_is_shown_before_it_is_rounded(run, trades, text):
    Path("trades.csv").write_bytes(native(*trades))
    assert run("explain 2026-11-18 19 trades.csv").says(text)


def test_an_auditor_gets_the_references_figures_from_the_printed_trades_or_sums(run):
    chance, row = random.Random(5), [1, "0.5", "0.125", 0, 1]
    shapes = [("09:00", 0.5), ("09:00", 1), ("09:00", 2), ("07:00", 4), ("07:00", 12)]
    trades = [
        trade(
            f"T{number}",
            *chance.choice(shapes),
            lead=timedelta(minutes=chance.randrange(-60, 600, 5)),
            price=f"{chance.randrange(-50, 300)}.{chance.randrange(10_000):04}",
            mw=f"{chance.randrange(1, 90)}.{chance.randrange(10)}",
        )
        for number in range(300)
    ]
    Path("trades.csv").write_bytes(native(*trades))
    Path("rules.toml").write_text(rule_set(dict.fromkeys("H12P", row), reference="gate-closure"))
    in_force = HOUR, dict.fromkeys("H12P", row + [0] * 7), 25
    expected = reference.figures(trades, rules=lambda start: in_force)[utc("09:00")]

    command = "explain 2026-11-18 19 trades.csv --rules rules.toml"
    document = run(f"{command} --format json").json()
    assert (document["price"], document["volume"], len(document["trades"])) == (*expected, 300)
    for part in ("trades", "breakdown"):
        sums = [
            [Fraction(each[key]) for key in ("value", "volume", "weight")]
            for each in document[part]
        ]
        value, divisor = sum(pv * w for pv, _, w in sums), sum(v * w for _, v, w in sums)
        volume = sum(v for _, v, w in sums if w)
        assert (reference.half_up(value / divisor, 2), reference.half_up(volume, 3)) == expected
    assert Fraction(document["arithmetic"]["weightedValue"]) == value
    table = run(command)
    assert table.says("traded after Gate Closure")
    assert table.says("V*W P*V*W")


def test_a_share_that_recurs_is_exact_in_json(run):
    Path("trades.csv").write_text(
        "trade_time,delivery_start,delivery_end,price,volume_mwh\n"
        "2026-03-28T22:00Z,2026-03-28T23:00Z,2026-03-29T02:00Z,60,200\n"
    )
    document = run("explain 2026-03-29 1 trades.csv --format json").json()
    assert (document["arithmetic"]["tradedVolume"], document["volume"]) == ("100/3", "33.333")
    assert run("explain 2026-03-29 1 trades.csv").says("Recurring decimals")


def test_a_real_period_is_explained_to_the_published_figures(run):
    path = real_data("epex-gb-trades-2023-12-23.csv")
    printed = run("explain 2023-12-23 20", path)
    assert printed.says("Price 55.78 £/MWh, Market Index Volume 1,593.850 MWh")
    assert len(printed.splitlines()) < 80


def test_a_trade_id_stays_text(run):
    Path("trades.csv").write_bytes(native(trade("=1+1\x1b[2J")))
    assert "\x1b" not in run("explain 2026-11-18 19 trades.csv")
    assert run("explain 2026-11-18 19 trades.csv --format csv").csv()[0]["TradeId"][0] == "'"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("2026-03-29 47 trades.csv", "2026-03-29 has periods 1 to 46, not 47"),
        ("2026-02-30 1 trades.csv", "DATE 2026-02-30: no such date"),
        ("2011-01-01 1 trades.csv", "no rule set covers 2011-01-01"),
        ("2026-11-18 1 trades.csv --stack live", "--stack is for a stack"),
        ("2026-11-18 1 --rules rules.toml", "--rules is for trade files"),
    ],
)
def test_a_wrong_request_is_told_why(run, files, arguments, cause):
    assert cause in run(f"explain {arguments}", status=2).err


def test_plain_files_need_nothing_of_aws(run, files):
    Path("ours.csv").write_text(run(f"calc {files} --format csv"))
    script = f"""
import sys
sys.modules.update(boto3=None, botocore=None)
from midp.cli.app import app
app("explain 2026-11-18 19 {files}".split(), standalone_mode=False)
app("reconcile ours.csv ours.csv".split(), standalone_mode=False)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, encoding="utf-8")
    assert "45.06" in done.stdout, done.stderr
    assert "No difference" in done.stdout, done.stderr
