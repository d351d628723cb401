"""On a stack, a doubtful kind or column is one suspect, and a drop keeps its first reading."""

from datetime import timedelta

from judging import export, two_trades
from midp.aws.events import Upload
from midp.ingestion import day_index
from midp.ingestion.ingest import ingest
from midp.ingestion.receipts import DropOutcome
from midp.projection.drops import RawDrop
from midp.trades.reader_version import ReaderVersion
from trading import trade, utc

SUSPECT = ("suspect", "A261118-S1")
OTC = two_trades("Trade Type", "Exchange", "OTC")


def checks(midp):
    return [each["check"] for alert in midp.alerts("suspect") for each in alert["suspects"]]


def index(midp):
    return midp.figures()[utc("09:00")]


def is_as_its_drops_say(midp):
    return "no difference" in midp.run("verify", "2026-11-18")


def test_a_kind_alerts_once_until_it_is_acknowledged_and_then_no_more_that_day(midp):
    midp.at("08:00").drop(content=OTC)
    (alert,) = midp.alerts("suspect")
    assert '"OTC" = "counted" or "excluded"' in alert["message"]
    tomorrow = export("Trade Type", "07:40,90,60,otc").replace("18T09", "19T09")
    midp.at("08:05").drop(content=OTC + tomorrow)
    assert (checks(midp), midp.findings("suspect")) == ([], [SUSPECT])
    midp.run("acknowledge", SUSPECT[1], "--reason", "They qualify", "--yes")
    midp.at("08:10").drop(content=OTC + tomorrow)
    assert (checks(midp), midp.findings("suspect"), index(midp)) == ([], [], ("81.25", "40.000"))


def test_settings_end_the_suspect_and_move_no_figure_until_the_trades_are_sent_again(midp):
    midp.at("08:00").drop(content=OTC)
    assert checks(midp) == ["kind"]
    midp.configure('kinds = { OTC = "excluded" }').at("08:05").drop()
    assert (midp.findings("suspect"), index(midp)) == ([], ("81.25", "40.000"))
    assert is_as_its_drops_say(midp)
    midp.at("08:10").drop(content=OTC)
    assert (checks(midp), index(midp)) == ([], ("80.00", "30.000"))
    assert midp.run("explain", "2026-11-18", 19).says("settings exclude the kind OTC")


def test_an_unclear_column_and_a_late_trade_alert_and_leave_no_hole(midp):
    midp.at("09:10").drop(content=two_trades("Event", "NEW", "Under review"))
    late = trade("LATE", hours=2, lead=timedelta(minutes=-5))
    midp.drop(late, metadata={"operator": "true"})
    assert (checks(midp), index(midp)) == (["column", "after start"], ("81.25", "40.000"))
    assert [kind for kind, _ in midp.findings("suspect", "refused")] == ["suspect"] * 2


def test_a_feed_that_numbers_each_file_afresh_loses_nothing_and_stays_complete(midp):
    midp.at("08:00").drop(content=two_trades("Trade No", 1, 2), name="first.csv")
    midp.run("reverse", "2", "--date", "2026-11-18", "--reason", "Wrong", "--yes")
    midp.at("08:30").drop(content=export("Trade No", "08:10,100,40,1", "08:20,110,40,2"))
    # £2,400 for the first file's 30 MWh that stand, and £4,200 for the second's 40.
    assert (index(midp), midp.complete_through()) == (("94.29", "70.000"), utc("08:30"))
    assert (checks(midp), is_as_its_drops_say(midp)) == ([], True)
    assert "is unchanged" not in str(midp.logged())


def test_withdrawing_a_drop_leaves_the_other_trades_of_its_guessed_ids(midp):
    midp.at("08:00").drop(content=export("Trade No,Rev", "07:10,70,60,1,1"), name="first.csv")
    midp.at("08:10").drop(content=export("Trade No,Rev", "07:20,80,60,1,2"))
    midp.at("08:20").drop(content=export("Trade No,Rev", "07:20,90,60,1,2"), name="wrong.csv")
    assert (index(midp), checks(midp)) == (("85.00", "60.000"), ["column"])
    midp.run("withdraw", "wrong.csv", "--reason", "Sent in error", "--yes")
    assert (index(midp), is_as_its_drops_say(midp)) == (("80.00", "30.000"), True)


def test_a_drop_that_an_earlier_reader_took_gives_the_same_when_it_is_read_again(midp, monkeypatch):
    file = two_trades("name,Event", "HH,CANCELLED", "IDA1,NEW")
    with monkeypatch.context() as earlier:
        earlier.setattr(day_index, "CURRENT_READER", ReaderVersion.USUAL_NAMES)
        midp.at("08:00").drop(content=file, name="old.csv")
    assert is_as_its_drops_say(midp)
    raw = RawDrop.find(midp.stack.drops, "drops/APXMIDP/old.csv", None)
    again = ingest(midp.stack, Upload(midp.stack.drops.name, raw.key, raw.version), utc("08:05"))
    assert again.outcome is DropOutcome.ACCEPTED
    assert (index(midp), midp.rejected()) == (("81.25", "40.000"), [])
