"""A stack that commit be1df96 left, as make_format_2.py describes, carries on under this code."""

from pathlib import Path

import pytest

from operating import midp, write  # noqa: F401
from recipient import receive
from released.stored_state import restore
from trading import trade, utc

STATE = Path(__file__).with_name("format-2.json.gz")
THURSDAY, FRIDAY, NORD_POOL = "2026-11-19T", "2026-11-20T", "N2EXMIDP"
ZERO, EIGHTY = ("0.00", "0.000"), ("80.00", "50.000")
HELD = {
    "APXMIDP": {
        utc("00:00"): EIGHTY,
        utc(f"{THURSDAY}09:00"): ZERO,
        utc(f"{FRIDAY}00:00"): ("60.00", "50.000"),
    },
    NORD_POOL: {utc("09:00"): EIGHTY, utc(f"{FRIDAY}00:30"): EIGHTY},
}


@pytest.fixture
def parameters():
    return {"Flag": "OPER", "Providers": f"APXMIDP,{NORD_POOL}"}


@pytest.fixture
def upgraded(midp):  # noqa: F811
    restore(midp.local, STATE)
    before = set(midp.stack.outbox.list("outbox/"))

    def sent_since():
        """The recipient, provider, day and figures of each new file."""
        keys = sorted(set(midp.stack.outbox.list("outbox/")) - before)
        files = ((key.split("/")[1], receive(midp.stack.outbox.read(key))) for key in keys)
        return [(to, file.provider, file.day.day, file.index) for to, file in files]

    midp.sent_since = sent_since
    return midp


def figures(stack):
    return {provider: stack.figures(provider) for provider in HELD}


def test_the_commands_show_what_was_left_to_do(upgraded):
    assert figures(upgraded) == HELD
    assert set(upgraded.findings("held back", "owed", "provisional", "refused", "stopped")) == {
        ("held back", "2026-11-18 periods 1 to 18"),
        ("held back", "2026-11-18 periods 20 to 48"),
        ("held back", "2026-11-20 period 1"),
        ("owed", "2026-11-19 period 19"),
        ("provisional", "2026-11-20 period 2"),
        ("refused", "20261120T002500Z.csv"),
    }


def test_the_first_runs_send_only_that_and_the_sequence_numbers_go_on(upgraded):
    for time in ("00:58", "00:59"):
        for function in ("publish_bmra", "submit_saa"):
            upgraded.at(FRIDAY + time).local.invoke(function, {})
    assert upgraded.sent_since() == [
        ("bmra", "APXMIDP", 19, {19: ZERO}),
        *(("bmra", NORD_POOL, 19, {number: ZERO}) for number in range(1, 49)),
    ]
    files = [receive(each) for each in upgraded.objects("outbox/bmra/")]
    for provider in HELD:
        own = [
            each.sequence for each in files if (each.provider, each.header[9]) == (provider, "OPER")
        ]
        assert own == list(range(1, len(own) + 1))
    assert (figures(upgraded), upgraded.alerts()) == (HELD, [])
    assert all("no difference" in upgraded.run("verify", f"2026-11-{d}") for d in (18, 19, 20))


def test_a_feed_that_had_only_just_begun_gets_no_hole_from_the_upgrade(upgraded):
    later = trade("LATER", f"{FRIDAY}01:00", price="61")
    upgraded.at(f"{FRIDAY}01:00").drop(later, provider=NORD_POOL)
    upgraded.tick(f"{FRIDAY}01:00")
    assert (3, ("61.00", "50.000"), False) in upgraded.marked(NORD_POOL)
    assert (upgraded.findings("hole"), upgraded.alerts()) == ([], [])


def test_its_hole_can_be_mended_and_its_holds_released(upgraded):
    upgraded.run(
        "upload",
        write("20261120T002500Z.csv", trade("LATE", f"{FRIDAY}00:30")),
        "--provider",
        "APXMIDP",
    )
    upgraded.run("upload", write("more.csv", trade("MORE", "10:00")), "--provider", NORD_POOL)
    upgraded.at(f"{FRIDAY}00:58").local.invoke("publish_bmra", {})
    assert ("bmra", "APXMIDP", 20, {2: EIGHTY}) in upgraded.sent_since()
    assert [each for each in upgraded.sent_since() if each[2] == 18] == [
        ("bmra", NORD_POOL, 18, {21: EIGHTY})
    ]
    assert upgraded.findings("provisional", "refused") == []
