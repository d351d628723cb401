"""A correction either takes effect or says why not, and never passes for the feed."""

import shlex
from datetime import timedelta

import pytest

from midp.ingestion.receipts import receipt_of
from midp.projection.drops import RawDrop
from operating import write
from trading import calc, native, rule_set, trade, utc
from watched_stack import failing, sent_by

pytestmark = pytest.mark.long

WRONG, OTHER = trade("T1", price="9500"), trade("T2", "09:30", lead=timedelta(hours=2))
RIGHT = WRONG.but(price="95")
NAME = "20261118T083000Z_trades.csv"


def price(midp):
    return midp.figures()[utc("09:00")][0]


@pytest.mark.parametrize("seconds", [0, 60])
def test_a_fix_that_keeps_its_stamped_name_wins_each_time(midp, seconds):
    midp.at("08:30").drop(WRONG, name=NAME)
    for fixed in ("95", "96", "97", "98", "99"):
        midp.local.jump_to(midp.local.now + timedelta(seconds=seconds))
        midp.run("upload", write(NAME, WRONG.but(price=fixed)))
        assert price(midp) == f"{fixed}.00"
    midp.run("verify", "2026-11-18")


@pytest.mark.parametrize("name", ["fix.csv", "20261118T083500Z_fix.csv", "20261118T093000Z.csv"])
def test_a_fix_beats_an_original_that_was_stamped_an_hour_ahead(midp, name):
    midp.at("08:30").drop(WRONG, name="20261118T093000Z.csv")
    midp.at("08:35").run("upload", write(name, RIGHT))
    assert price(midp) == "95.00"


@pytest.mark.parametrize(
    ("original", "name", "why"),
    [
        ([WRONG.but(revision="3")], "fix.csv", "it has revision 3, against 1"),
        (
            [WRONG],
            "20261118T080000Z.csv",
            "issued at 2026-11-18T08:30:00Z, against 2026-11-18T08:00",
        ),
        ([WRONG, WRONG.reversed()], "fix.csv", "it reversed the trade"),
    ],
)
@pytest.mark.parametrize("rest", [[], [OTHER]])
def test_a_fix_that_loses_says_which_trade_to_what_and_why(midp, original, name, why, rest):
    midp.at("08:30").drop(*original, OTHER, name=NAME)
    before = midp.figures()
    done = midp.at("08:35").run("upload", write(name, RIGHT, *rest), "--format", "json", status=1)
    (row,) = done.json()
    for text in (row["warnings"], done.err):
        assert f"trade T1 is unchanged: its terms lose to {NAME}" in text
        assert why in text
    assert midp.figures() == before


def test_a_file_with_new_trades_is_a_correction_only_if_it_has_a_reason(midp):
    midp.at("08:30").drop(WRONG.but(revision="2"))
    assert "trade T1" in midp.run("upload", write("older.csv", RIGHT, OTHER)).err
    midp.run("upload", write("fix.csv", RIGHT, trade("T3")), "--reason", "a typo", status=1)


def test_an_overlapping_feed_is_quiet_about_what_it_only_repeats(midp):
    first, amended, gone = trade("T1"), trade("T1", price="81", revision="2"), trade("T3")
    cancelled = gone.but(status="cancelled")
    files = [
        (first, OTHER, gone),
        (first, OTHER, gone),
        (first, amended, OTHER, cancelled),
        (first, OTHER, gone),
        (amended, OTHER, cancelled, trade("T4")),
    ]
    for minute, rows in enumerate(files):
        name = f"20261118T083{minute}00Z.csv"
        assert midp.at(f"08:3{minute}").run("upload", write(name, *rows)).err == ""
    assert midp.complete_through() == utc("08:34")


def test_putting_back_terms_that_were_amended_is_no_mere_repeat(midp):
    midp.at("08:30").drop(RIGHT)
    midp.at("08:31").drop(WRONG.but(revision="2"))
    assert "revision 2" in midp.at("08:32").run("upload", write("back.csv", RIGHT), status=1).err


def test_a_reversal_with_full_terms_that_matches_no_trade_warns(midp):
    midp.at("08:30").drop(RIGHT)
    file = write("reversal.csv", RIGHT.but(id="T01", status="reversed"))
    for command in ("upload", "calc"):
        assert "a reversal matches no trade so far on its EFA day" in midp.run(command, file).err


AMENDED = RIGHT.but(price="96")


@pytest.mark.parametrize(
    ("rows", "metadata", "expected"),
    [
        ([AMENDED], {}, "08:30"),
        ([AMENDED.but(revision="2")], {}, "08:30"),
        ([AMENDED.but(revision="0")], {}, "08:30"),
        ([AMENDED, OTHER], {}, "08:30"),
        ([RIGHT.but(status="reversed"), OTHER], {}, "08:30"),
        ([trade("NEW")], {"reason": "missed"}, "08:30"),
        ([], {"reason": "none"}, "08:30"),
        ([AMENDED], {"complete-through": "2026-11-18T09:40Z"}, "09:40"),
        ([RIGHT.reversed()], {"complete-through": "2026-11-18T09:40Z"}, "09:40"),
        ([AMENDED, trade("NEW")], {}, "10:00"),
        ([RIGHT, OTHER], {}, "10:00"),
    ],
)
def test_a_correction_vouches_only_through_a_time_that_it_gives(midp, rows, metadata, expected):
    midp.at("08:30").drop(RIGHT, OTHER)
    midp.at("10:00").drop(*rows, metadata=metadata)
    assert midp.complete_through() == utc(expected)


def test_nor_does_it_vouch_on_its_retry_or_when_it_is_sent_again(midp):
    midp.at("08:30").drop(RIGHT)
    with failing("dynamodb", "PutItem", "DROP#"):
        midp.at("10:00").drop(AMENDED.but(revision="2"))
    assert midp.take_failures()
    midp.at("10:06").drop(AMENDED.but(revision="2"))
    assert (price(midp), midp.complete_through()) == ("96.00", utc("08:30"))


def test_a_dead_feed_stays_dead_after_a_fix_but_not_after_a_plain_upload(midp):
    midp.drop(trade("T1", "00:00"))
    midp.tick("00:00")
    midp.at("01:00").run("upload", write("20261118T010000Z.csv", trade("T1", "00:00", price="70")))
    midp.tick("01:00")
    assert midp.marked()[2:] == [(2, ("0.00", "0.000"), True)]
    midp.run("upload", write("20261118T010000Z_feed.csv", trade("T2", "01:00")))
    midp.tick("01:05")
    assert midp.marked()[3:] == [(3, ("80.00", "50.000"), False)]


def test_a_cumulative_feed_vouches_though_its_only_news_is_an_amendment(midp):
    midp.configure("[feed]\ncumulative = true").at("08:30").drop(RIGHT, OTHER)
    midp.at("08:35").drop(AMENDED, OTHER)
    assert midp.complete_through() == utc("08:35")


EVENING = trade("T1", "22:30", lead=timedelta(hours=1))
NIGHT = EVENING.but(start=utc("23:00"), end=utc("23:30"))


@pytest.mark.parametrize(("was", "now"), [(EVENING, NIGHT), (NIGHT, EVENING)])
@pytest.mark.parametrize("revision", ["", "2"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_trade_moved_across_23_00_alerts_with_the_command_that_counts_it_once(
    midp, was, now, revision, order
):
    drops = [("20261118T214000Z.csv", was), ("20261118T215000Z.csv", now.but(revision=revision))]
    for name, row in drops[::order]:
        midp.at("22:00").drop(row, name=name)
    (alert,) = midp.alerts("suspect")
    (suspect,) = alert["suspects"]
    assert (suspect["check"], suspect["tradeIds"]) == ("two days", ["T1"])
    midp.run(*shlex.split(suspect["commands"][0])[1:], "--yes")
    assert midp.figures() == {was.start: ("0.00", "0.000"), now.start: ("80.00", "50.000")}
    assert midp.findings("suspect") == []


def test_one_id_on_two_days_in_one_file_is_two_trades(midp):
    both = {utc("22:30"): ("80.00", "50.000"), utc("23:00"): ("70.00", "50.000")}
    midp.at("22:00").drop(EVENING, NIGHT.but(price="70"))
    assert midp.figures() == calc(native(EVENING, NIGHT.but(price="70"))) == both
    assert midp.alerts() == []


def test_an_id_that_is_used_again_the_next_day_raises_nothing(midp):
    midp.at("08:30").drop(trade("1"))
    midp.at("2026-11-19T08:30").drop(trade("1", "2026-11-19T09:00"))
    assert midp.alerts() == []


def test_explain_shows_who_sent_each_drop_and_request(midp, tmp_path):
    (tmp_path / "rules.toml").write_text(rule_set(thresholds="{ mwh = 10 }"))
    with sent_by(midp, "AWS:FEED"):
        midp.at("08:30").drop(RIGHT, trade("T2"), name=NAME)
        midp.drop(trade("T3"), name="extra.csv")
    for principal, command in {
        "AWS:DESK1": ("reverse", "T2", "--date", "2026-11-18"),
        "AWS:DESK2": ("withdraw", "extra.csv"),
        "AWS:DESK3": ("rules", "apply", "rules.toml"),
    }.items():
        midp.local.jump_to(midp.local.now + timedelta(minutes=1))
        with sent_by(midp, principal):
            midp.run(*command, "--reason", "checked", "--yes")
    explained = midp.run("explain", "2026-11-18", 19, "--format", "json").json()
    assert [each["sentBy"] for each in explained["sources"]] == ["AWS:FEED", "AWS:DESK1"]
    assert [
        (each["request"], each["reason"], each["sentBy"]) for each in explained["requests"]
    ] == [
        ("withdraw extra.csv", "checked", "AWS:DESK2"),
        ("change the rules", "checked", "AWS:DESK3"),
    ]
    text = midp.run("explain", "2026-11-18", 19)
    assert all(each in text for each in ("AWS:FEED", "AWS:DESK1", "AWS:DESK2", "AWS:DESK3"))


def test_a_withdrawn_drops_receipt_still_says_who_uploaded_it(midp):
    with sent_by(midp, "AWS:FEED"):
        midp.at("08:30").drop(RIGHT, name=NAME)
    with sent_by(midp, "AWS:DESK"):
        midp.run("withdraw", NAME, "--reason", "checked", "--yes")
    drop = RawDrop.find(midp.stack.drops, f"drops/APXMIDP/{NAME}", None)
    receipt = receipt_of(midp.stack.table, drop)
    assert (receipt.outcome, receipt.sent_by) == ("withdrawn", "AWS:FEED")
