"""Throttling, paged answers and long outages."""

from collections import Counter
from datetime import timedelta
from itertools import count

import pytest

from faults import stores
from faults.mishaps import outage, throttled
from faults.outcome import Recoveries, outcome_at_rest
from faults.rig import RETRIES
from faults.scenarios import BLOCK, FIRST, NEXT_EFA_DAY, THURSDAY, publish_two_periods
from trading import trade, utc


def a_working_day(rig, carry):
    """Two periods and a correction, then a report and its correction. Returns the outcome."""
    rig.drop(FIRST, BLOCK, NEXT_EFA_DAY)
    rig.at("23:00").drop()
    rig.tick()
    start = rig.moment()

    def live_through_it():
        for time, rows in [
            ("23:30", [BLOCK.but(price="60", revision="2")]),
            (f"{THURSDAY}00:00", [trade("T4", f"{THURSDAY}00:00")]),
            (f"{THURSDAY}00:30", [BLOCK.but(status="reversed"), trade("T5", f"{THURSDAY}00:30")]),
        ]:
            rig.at(time).drop(*rows)
            rig.tick()

    live_through_it()
    expected, _ = Recoveries(rig).run()
    assert len(expected.told["saa", "APXMIDP", utc("00:00")]) == 2
    rig.return_to(start)
    with rig.wire.carrying(carry):
        live_through_it()
    return expected


def test_throttling_that_botocore_outlasts_changes_nothing(rig):
    services = set()

    def twice(attempt):
        services.add(attempt.call.service)
        return throttled(attempt) if len(attempt.call.attempts) <= 2 else attempt.send()

    def carry(call):
        return call.make(None if call.operation == "TransactWriteItems" else twice)

    expected = a_working_day(rig, carry)
    assert rig.midp.take_failures() == []
    assert services >= {"s3", "dynamodb", "sns", "sqs"}
    assert Recoveries(rig).run()[0] == expected


@pytest.mark.parametrize("one_in", [3, 11])
def test_throttling_that_outlasts_botocore_loses_nothing(rig, one_in):
    calls = count(1)
    expected = a_working_day(
        rig, lambda call: call.make(None if next(calls) % one_in else throttled)
    )
    assert rig.midp.take_failures()
    stores.redrive()
    assert Recoveries(rig).run()[0].figures == expected.figures


def test_keys_that_a_throttled_batch_leaves_unread_do_not_pass_for_absent(rig):
    left = []

    def carry(call):
        if call.operation != "BatchGetItem":
            return call.make()
        ((table, request),) = call.params["RequestItems"].items()
        first, *rest = request["Keys"]
        call.params = {"RequestItems": {table: request | {"Keys": [first]}}}
        left.extend(rest)
        return call.make() | {"UnprocessedKeys": {table: request | {"Keys": rest}} if rest else {}}

    expected = a_working_day(rig, carry)
    assert left
    assert rig.midp.take_failures() == []
    assert Recoveries(rig).run()[0] == expected


def test_answers_that_come_an_item_to_a_page_change_nothing(rig):
    later_pages = Counter()

    def carry(call):
        if call.operation == "Query":
            call.params = call.params | {"Limit": 1}
            later_pages[call.keys[0][0].split("#")[0]] += "ExclusiveStartKey" in call.params
        elif call.operation.startswith("ListObject"):
            call.params = call.params | {"MaxKeys": 1}
        # With S3 down for one tick, the next has a backlog to read from the log.
        backlog = rig.now == utc("23:30") and call.function != "ingest"
        return outage("s3")(call) if backlog else call.make()

    expected = a_working_day(rig, carry)
    assert later_pages["PERIOD"] > 5
    assert later_pages["LOG"] > 2
    assert Recoveries(rig).run()[0].told == expected.told


@pytest.mark.parametrize("down", ["lambda", "dynamodb", "s3"])
def test_after_three_days_of_outage_all_that_was_missed_goes_in_order(rig, down):
    publish_two_periods(rig)
    began = rig.now
    later = [trade(f"L{day}", f"2026-11-{day}T12:00", price=str(day)) for day in (18, 19, 20)]
    with rig.wire.carrying(outage(down)):
        for rows in [[BLOCK.but(status="reversed"), later[0]], [], [later[1]], [], [later[2]], []]:
            rig.wait(timedelta(hours=12))
            rig.put(*rows)
            if down != "lambda":
                rig.tick()
    assert rig.now - began == timedelta(days=3)

    rig.midp.take_failures()
    rig.wait(RETRIES)
    rig.tick()
    assert bool(stores.redrive()) == (down != "lambda")
    rig.settle()
    outcome = outcome_at_rest(rig)
    assert len(outcome.figures) == 4
    assert len(outcome.recalculations) >= 2
    # It is now Saturday, so Friday's report is not yet due.
    assert {start.day for recipient, _, start in outcome.told if recipient == "saa"} == {18, 19}
    firsts = dict.fromkeys((file.day, *file.index) for file in rig.files("bmra"))
    assert list(firsts) == sorted(firsts)
    if down != "s3":  # then the publishers did run, and told of each period as it fell behind
        assert len(rig.midp.notices("delay")) == 2  # for the BMRA's periods, and for the reports
