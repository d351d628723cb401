"""A stack that commit 8d5a48a left, as make_format_1.py describes, carries on under this code."""

import json
from pathlib import Path

import duckdb
import pytest

from midp.aws.events import Upload
from midp.ingestion.ingest import ingest
from operating import midp, parameters, write  # noqa: F401
from released.stored_state import restore
from trading import trade, utc

pytestmark = pytest.mark.long

STATE = Path(__file__).with_name("format-1.json.gz")
# As that release submitted them. Today's order of drops would give 9500.00 and 70.00.
SUBMITTED = {
    utc("00:00"): ("80.00", "50.000"),
    utc("00:30"): ("95.00", "50.000"),
    utc("01:00"): ("700.00", "50.000"),
    utc("2026-11-19T00:00"): ("80.00", "50.000"),
}
REASON = ("--reason", "after the upgrade", "--yes")


@pytest.fixture
def upgraded(midp):  # noqa: F811
    restore(midp.local, STATE)
    assert midp.figures() == SUBMITTED
    return midp


def verified(stack):
    return all("no difference" in stack.run("verify", f"2026-11-{day}") for day in (18, 19))


def test_upgrading_alone_changes_no_figure_and_sends_nothing_again(upgraded):
    before = upgraded.objects("")
    upgraded.through("2026-11-19T09:15")
    assert (upgraded.objects(""), upgraded.figures()) == (before, SUBMITTED)
    assert upgraded.complete_through() == utc("2026-11-19T09:00")
    assert upgraded.findings() == [("refused", "refused.csv")]
    assert verified(upgraded)
    explained = upgraded.run("explain", "2026-11-18", 1)
    assert explained.says("the same as last submitted")
    assert explained.says("reversed by 20261118T000500Z_2.csv")


def test_nor_does_announcing_every_old_drop_again(upgraded):
    stack, notices = upgraded.stack, upgraded.notices()
    for key, version, _ in stack.drops.versions_under("drops/"):
        ingest(stack, Upload(stack.drops.name, key, version), upgraded.local.now)
    upgraded.through("2026-11-19T09:05")
    assert (upgraded.figures(), upgraded.notices()) == (SUBMITTED, notices)
    assert upgraded.findings("refused", "hole") == [("refused", "refused.csv")]
    assert verified(upgraded)


def test_the_feed_and_the_sequence_numbers_go_on(upgraded):
    sent = len(upgraded.received("bmra"))
    upgraded.at("2026-11-19T09:30").drop(trade("NEW", "2026-11-19T09:30", price="61"))
    upgraded.tick("2026-11-19T09:30")
    assert upgraded.marked()[sent:] == [(20, ("61.00", "50.000"), False)]
    assert upgraded.received("bmra")[-1].sequence == sent + 1
    assert verified(upgraded)


def test_old_trades_can_be_corrected_reversed_and_brought_back(upgraded):
    upgraded.run("upload", write("20261118T002500Z.csv", trade("TIED", "00:30", price="96")))
    upgraded.run("reverse", "KEPT", "--date", "2026-11-18", *REASON)
    upgraded.run("withdraw", "20261118T000500Z_2.csv", *REASON)
    now = SUBMITTED | {utc("00:00"): ("50.00", "50.000"), utc("00:30"): ("96.00", "50.000")}
    assert upgraded.figures() == now
    report = upgraded.received("saa")[-1].index
    assert [report[each] for each in (1, 2, 3)] == list(now.values())[:3]
    assert verified(upgraded)


def test_a_review_reads_ledgers_of_both_formats_together(upgraded, tmp_path):
    upgraded.drop(trade("NEW", "2026-11-19T09:30", price="61"))
    formats = []
    for key in upgraded.stack.ledger.list("ledger/"):
        (tmp_path / key).parent.mkdir(parents=True)
        (tmp_path / key).write_bytes(upgraded.stack.ledger.read(key))
        query = "SELECT decode(value) ->> 'format' FROM parquet_kv_metadata(?) WHERE key = 'midp'"
        formats += duckdb.execute(query, [str(tmp_path / key)]).fetchone()
    assert formats == ["1", "4"]
    both = [trade("A", "02:00"), trade("B", "2026-11-19T02:00")]
    span = ("--from", "2026-11-18", "--to", "2026-11-19", "--out", "review")
    for more, standing in (((), 5), (("--trades", write("more.csv", *both)), 7)):
        upgraded.run("review", *span, "--trades", "ledger", *more)
        review = json.loads(Path("review/review.json").read_text())
        # The trades span 68 periods, to 10:00 on the 19th.
        assert review["defaultedPeriods"] == {"APXMIDP": 68 - standing}


def test_a_feed_that_was_running_gets_no_hole_from_the_upgrade(upgraded):
    upgraded.configure("[feed]\nevery_minutes = 5")
    upgraded.at("2026-11-19T09:30").drop()
    upgraded.tick("2026-11-19T09:30")
    assert upgraded.marked()[-1] == (20, ("0.00", "0.000"), False)
    assert upgraded.findings("hole") == []
