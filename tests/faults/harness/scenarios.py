"""Each sets a stack up, and returns the act whose calls are then failed in turn."""

from datetime import timedelta
from functools import partial

from faults.harness.rig import TICK
from midp.ingestion.drops import OPERATORS
from midp.ingestion.requests.kinds import Recalculation
from trading import native, trade, utc
from watched_stack import ANY_CLOCK

SCENARIOS = []
FIRST = trade("T1", "00:00")
BLOCK = trade("T2", "00:00", hours=1, price="50")
NEXT_EFA_DAY = trade("T3", "23:00", price="-10")
ACCEPTED, UNANSWERED = (100, "accepted"), (100, "unanswered")
THURSDAY = "2026-11-19T"


def scenario(function, shows, **parameters):
    """`shows` must hold of the fault-free outcome, lest the sweep pass by doing nothing."""

    def register(prepare):
        prepare.function, prepare.shows, prepare.parameters = function, shows, parameters
        SCENARIOS.append(prepare)
        return prepare

    return register


def publish_two_periods(rig):
    rig.drop(FIRST, BLOCK)
    rig.tick()
    rig.at("00:30").drop()
    rig.tick()


def publish_wednesday(rig):
    rig.at("23:30").drop(FIRST, NEXT_EFA_DAY)
    rig.tick()


# A reversal that is retried has its ten quiet minutes later, so its alert needs one more tick.
@scenario("ingest", lambda end: len(end.recalculations) == 2 and end.alerts, later_ticks=[2 * TICK])
def a_reversal_of_a_published_block_and_the_first_trade_of_a_new_day(rig):
    rig.midp.configure(ANY_CLOCK)
    publish_two_periods(rig)
    rig.put(BLOCK.but(status="reversed"), trade("unknown", "00:00").reversed(), NEXT_EFA_DAY)
    return partial(rig.receive, "ingest")


@scenario("ingest", lambda end: end.refusals and end.alerts)
def a_refused_drop(rig):
    rig.put(content=native(FIRST.but(price="n/a")))
    return partial(rig.receive, "ingest")


@scenario("ingest", lambda end: len(end.alerts) == 2 and not end.delays and end.told)
def a_refused_drop_sent_again_with_a_suspect_trade(rig):
    name = rig.drop(content=native(FIRST.but(price="n/a")))
    rig.wait(timedelta(seconds=1))
    rig.put(FIRST, FIRST.but(id="WRONG", price="8000"), name=name)
    return partial(rig.receive, "ingest")


@scenario("ingest", lambda end: len(end.told) == 1 and end.figures, start="00:02")
def an_upload_that_releases_a_held_period(rig):
    rig.drop()
    rig.tick()
    rig.put(FIRST, metadata=OPERATORS)
    return partial(rig.receive, "ingest")


@scenario("amend", lambda end: len(end.recalculations["APXMIDP", utc("00:00")]) == 2)
def a_withdrawal_that_brings_back_an_earlier_price(rig):
    rig.drop(FIRST)
    rig.tick()
    rig.withdraw(rig.drop(FIRST.but(price="8000", revision="2")))
    return partial(rig.receive, "amend")


@scenario("amend", lambda end: end.figures and not end.recalculations)
def a_rebuild_from_the_drops(rig):
    rig.drop(FIRST)
    rig.tick()
    Recalculation(provider="APXMIDP", days=[rig.now.date()], rebuild=True).send(rig.midp.stack)
    return partial(rig.receive, "amend")


@scenario("amend", lambda end: end.causes == {"the rules changed"})
def rules_that_reach_a_published_period(rig):
    rig.drop(FIRST)
    rig.tick()
    rig.set_threshold(60)
    return partial(rig.receive, "amend")


@scenario("publish_bmra", lambda end: len(end.told) == 2, Providers="APXMIDP,N2EXMIDP")
def a_period_for_each_provider(rig):
    rig.drop(FIRST)
    rig.drop(provider="N2EXMIDP")
    return partial(rig.wake, "publish_bmra")


@scenario("publish_bmra", lambda end: len(end.delays) == len(end.told) == 2)
def a_late_period_and_a_provisional_one(rig):
    rig.drop(FIRST, BLOCK)
    rig.at("00:50")
    return partial(rig.wake, "publish_bmra")


@scenario("publish_bmra", lambda end: len(end.told) == 1 and end.figures, start="00:02")
def a_released_period(rig):
    an_upload_that_releases_a_held_period(rig)()
    return partial(rig.wake, "publish_bmra")


@scenario("submit_saa", lambda end: len(end.recalculations) == 1 and len(end.told) > 3 * 48)
def a_correction_of_a_reported_day(rig):
    a_daily_report(rig)()
    rig.put(FIRST.but(status="reversed"))
    rig.receive("ingest")
    return partial(rig.receive, "submit_saa")


@scenario("submit_saa", lambda end: len(end.told) > 3 * 48)
def a_daily_report(rig):
    publish_wednesday(rig)
    rig.at(f"{THURSDAY}00:00").drop()
    rig.wake("publish_bmra")
    return partial(rig.wake, "submit_saa")


@scenario("deliver", lambda end: end.answers == [ACCEPTED, (7, "rejected")], delivering=True)
def a_file_accepted_and_its_correction_rejected(rig):
    rig.drop(FIRST)
    rig.wake("publish_bmra")
    rig.put(FIRST.but(price="60", revision="2"))
    rig.receive("ingest")
    rig.receive("submit_saa")
    rig.server.rejections = [100, 7]
    return partial(rig.receive, "deliver")


@scenario("deliver", lambda end: end.answers == [ACCEPTED] and end.alerts, delivering=True)
def a_rename_to_resume_and_a_file_that_answers_nothing(rig):
    rig.drop(FIRST)
    rig.server.fail("RNTO", "before", times=3)
    rig.server.leave(b"Closed for maintenance on Sunday")
    rig.wake("publish_bmra")
    rig.receive("deliver")
    assert (len(rig.server.held("temp")), rig.server.arrived) == (1, [])
    rig.wait(timedelta(minutes=2))
    return partial(rig.wake, "deliver")


@scenario("deliver", lambda end: end.responses == ["MIABR000000001"], delivering=True)
def an_exception_report_to_answer(rig):
    rig.drop(FIRST)
    rig.tick()
    rig.server.report_exception("MIAB0000000001", "out of range")
    return partial(rig.wake, "deliver")


@scenario("deliver", lambda end: end.answers == [UNANSWERED] and end.alerts, delivering=True)
def half_an_hour_of_silence(rig):
    rig.drop(FIRST)
    rig.server.silent = True
    rig.tick()
    rig.server.recover()
    rig.at("00:30")
    return partial(rig.wake, "deliver")
